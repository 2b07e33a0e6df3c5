//! What loggers call their columns.

use crate::input::column::Column;
use crate::input::units::Unit;

const AXES: [&str; 4] = ["x", "y", "z", "w"];
/// May be joined to an axis, as in `px`, `posX`, `qw` and Vicon's `TX` and `RX`.
const JOINED: [&str; 13] =
    ["p", "t", "q", "r", "pos", "position", "state", "loc", "trans", "translation", "quat", "rot", "orientation"];
const POSITION: [&str; 10] =
    ["p", "t", "pos", "position", "state", "loc", "location", "trans", "translation", "stateestimatez"];
const WANTED: [&str; 14] = [
    "ref",
    "reference",
    "target",
    "ctrltarget",
    "controller",
    "des",
    "desired",
    "d",
    "sp",
    "set",
    "setpoint",
    "cmd",
    "command",
    "goal",
];
const OTHER_VECTORS: [&str; 19] = [
    "v", "a", "w", "b", "q", "r", "f", "dot", "rate", "omega", "twist", "linear", "jerk", "snap", "std", "sigma",
    "bias", "wind", "speed",
];
const OTHER_PREFIXES: [&str; 14] =
    ["vel", "acc", "gyr", "mag", "ang", "rot", "quat", "orient", "euler", "force", "torque", "err", "var", "cov"];
const YAW: [&str; 3] = ["yaw", "heading", "psi"];
/// May stand beside `yaw` and leave it the vehicle's own.
const ATTITUDE: [&str; 10] =
    ["stabilizer", "stateestimate", "att", "attitude", "euler", "pose", "rot", "rotation", "orientation", "angle"];
const VEHICLE: [&str; 14] = [
    "vehicle",
    "drone",
    "robot",
    "agent",
    "uav",
    "quad",
    "cf",
    "crazyflie",
    "object",
    "body",
    "rigidbody",
    "subject",
    "sys",
    "childframe",
];

/// Columns that differ only in their axis.
pub struct Vector<'a> {
    pub stem: Vec<String>,
    /// For x, y, z and w. More than one is a repeated name.
    pub parts: [Vec<&'a Column>; 4],
}

fn any_of(words: &[String], wanted: &[&str]) -> bool {
    words.iter().any(|word| wanted.contains(&word.as_str()))
}

/// The name without its axis, and the axis.
fn component(column: &Column) -> Option<(Vec<String>, usize)> {
    let (last, before) = column.words.split_last()?;
    let (first, after) = column.words.split_first()?;
    let joined = |words: &[String], word: &str| [words, &[word.to_owned()]].concat();
    let is_label = |word: &str| ["pos", "position"].contains(&word) || word.parse::<u32>().is_ok();

    AXES.iter().enumerate().find_map(|(axis, letter)| {
        let stem = match (last.strip_suffix(letter), first.strip_prefix(letter)) {
            (Some(""), _) => before.to_vec(),
            (Some(prefix), _) if JOINED.contains(&prefix) => joined(before, prefix),
            // What follows an axis may be a unit that we do not know, so only known words may.
            (_, Some("")) if after.iter().all(|word| is_label(word) || WANTED.contains(&word.as_str())) => {
                after.to_vec()
            }
            (_, Some(suffix)) if is_label(suffix) => joined(after, suffix),
            _ if *last == axis.to_string() && any_of(before, &["p", "pos", "position"]) => before.to_vec(),
            _ => return None,
        };
        Some((stem, axis))
    })
}

pub fn vectors(columns: &[Column]) -> Vec<Vector<'_>> {
    let mut vectors: Vec<Vector<'_>> = Vec::new();
    for column in columns {
        let Some((stem, axis)) = component(column) else { continue };
        let place = vectors.iter().position(|vector| vector.stem == stem).unwrap_or_else(|| {
            vectors.push(Vector { stem, parts: Default::default() });
            vectors.len() - 1
        });
        vectors[place].parts[axis].push(column);
    }
    vectors
}

impl Vector<'_> {
    /// Whether it has its first `count` parts.
    pub fn has(&self, count: usize) -> bool {
        self.parts[..count].iter().all(|part| !part.is_empty())
    }

    /// A setpoint, as against where the vehicle was.
    pub fn is_wanted(&self) -> bool {
        any_of(&self.stem, &WANTED)
    }

    /// How sure it is to be the path: 0 is surest.
    pub fn position_rank(&self) -> Option<u8> {
        let has_other_prefix = self.stem.iter().any(|word| OTHER_PREFIXES.iter().any(|other| word.starts_with(other)));
        let says_position = any_of(&self.stem, &POSITION);
        match self.stem.concat().as_str() {
            "" => Some(0),
            "stateestimate" => Some(1),
            _ if self.has(4) || has_other_prefix => None,
            // EuRoC's `p_RS_R` names its frames with letters.
            _ if any_of(&self.stem, &OTHER_VECTORS) && !any_of(&self.stem[..1], &POSITION) => None,
            _ if self.is_wanted() => Some(4),
            _ if says_position => Some(2),
            _ => Some(3),
        }
    }
}

/// Whether it is the heading of the vehicle whose position has this stem.
pub fn is_yaw(column: &Column, stem: &[String]) -> bool {
    let fits = |word: &String| YAW.contains(&word.as_str()) || ATTITUDE.contains(&word.as_str()) || stem.contains(word);
    column.has_word(&YAW) && column.words.iter().all(fits)
}

pub fn is_plain_yaw(column: &Column) -> bool {
    column.is(&YAW)
}

/// Such as `q2` or `quaternion[2]`.
pub fn is_quaternion_part(column: &Column, number: usize) -> bool {
    let name = column.words.concat();
    name.strip_suffix(&number.to_string()).is_some_and(|stem| ["q", "quat", "quaternion"].contains(&stem))
}

/// Whether it may tell one vehicle's rows from another's.
pub fn is_id(column: &Column) -> bool {
    let name = column.words.concat();
    let owner = ["id", "name"].iter().find_map(|label| name.strip_suffix(label)).unwrap_or(&name);
    !name.is_empty() && (owner.is_empty() || VEHICLE.contains(&owner))
}

/// The Crazyflie's logs give angles in degrees.
pub fn is_crazyflie(column: &Column) -> bool {
    column.has_word(&["stateestimate", "stateestimatez", "stabilizer", "kalman", "ctrltarget"])
}

/// What its logger counts time in, if the name gives the logger away. `timestamp_sample` is PX4's.
pub fn ticks(column: &Column) -> Option<Unit> {
    let px4 = column.is(&["timestampsample"]).then_some(Unit::MICROSECOND);
    px4.or(is_crazyflie(column).then_some(Unit::MILLISECOND))
}

pub fn is_known(column: &Column) -> bool {
    component(column).is_some() || column.has_word(&YAW) || column.has_word(&["north", "east"])
}
