//! Decides which column is which: the user's choice first, then the names. A tie is refused.

use anyhow::{Context, Result, bail, ensure};

use super::names::{self, Vector};
use crate::input::clock;
use crate::input::column::{Column, list, words_of};
use crate::input::table::{Row, excerpt};
use koopman_tables::statistics::median;

const ROLES: [&str; 10] = ["t", "x", "y", "z", "yaw", "qx", "qy", "qz", "qw", "id"];

/// One `ROLE=COLUMN` of `--columns`.
#[derive(Clone)]
pub struct Choice {
    role: String,
    column: String,
}

impl Choice {
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.to_lowercase();
        let parts = text.split_once('=').filter(|(role, _)| ROLES.contains(&role.trim()));
        let (role, column) = parts.ok_or(format!("expected ROLE=COLUMN, where ROLE is one of {}", ROLES.join(", ")))?;
        Ok(Self { role: role.trim().into(), column: column.trim().into() })
    }

    pub fn names(&self, column: &Column) -> bool {
        !column.words.is_empty() && (column.text == self.column || column.words == words_of(&self.column))
    }

    fn resolve<'a>(&self, columns: &'a [Column]) -> Result<Option<&'a Column>> {
        if self.column == "none" {
            return Ok(None);
        }
        let numbered = || columns.get(self.column.parse::<usize>().ok()?.checked_sub(1)?);
        let found = columns.iter().find(|column| self.names(column)).or_else(numbered);
        let missing = || format!("--columns names `{}`, but the columns are {}", excerpt(&self.column), list(columns));
        found.map(Some).with_context(missing)
    }
}

pub enum Heading<'a> {
    None,
    Angle(&'a Column),
    /// x, y, z and w.
    Quaternion([&'a Column; 4]),
    /// Vicon's RX, RY and RZ: the axis, times the angle.
    RotationVector([&'a Column; 3]),
}

pub struct Roles<'a> {
    pub time: Option<&'a Column>,
    pub position: [&'a Column; 3],
    /// The names say so.
    pub north_east_down: bool,
    pub heading: Heading<'a>,
    pub id: Option<&'a Column>,
}

impl<'a> Heading<'a> {
    pub fn columns(&self) -> Vec<&'a Column> {
        match *self {
            Self::None => Vec::new(),
            Self::Angle(column) => vec![column],
            Self::Quaternion(columns) => columns.to_vec(),
            Self::RotationVector(columns) => columns.to_vec(),
        }
    }
}

struct Finder<'a, 'b> {
    columns: &'a [Column],
    choices: &'b [Choice],
    vectors: Vec<Vector<'a>>,
}

/// `wanted_id` picks among vehicles that stand side by side, if no column tells their rows apart.
pub fn assign<'a>(
    columns: &'a [Column],
    rows: &[Row],
    choices: &[Choice],
    wanted_id: Option<&str>,
) -> Result<Roles<'a>> {
    let mut finder = Finder { columns, choices, vectors: names::vectors(columns) };
    let varies = |column: &&Column| rows.iter().any(|row| row.text(column.index) != rows[0].text(column.index));
    let ids = || columns.iter().filter(|column| names::is_id(column));
    let repeats = |column: &&Column| varies(column) && super::vehicles::holds_several(column, rows);
    let id = finder.chosen("id")?.unwrap_or_else(|| ids().find(repeats).or(ids().next()));

    if let Some(wanted) = wanted_id.filter(|_| id.is_none()) {
        let words = words_of(wanted);
        finder.vectors.retain(|vector| words.iter().all(|word| vector.stem.contains(word)));
        ensure!(!finder.vectors.is_empty(), "--id is `{}`, but no column is named for it", excerpt(wanted));
    }

    let (position, north_east_down) = finder.position()?;
    let time = finder.chosen("t")?.unwrap_or_else(|| clock::find(columns, rows));
    Ok(Roles { time, position, north_east_down, heading: finder.heading(position[0], rows)?, id })
}

/// The first `N` parts, which it has.
fn parts<'a, const N: usize>(vector: &Vector<'a>) -> Result<[&'a Column; N]> {
    if let Some(repeated) = vector.parts[..N].iter().find(|part| part.len() > 1) {
        let numbers = list(repeated.iter().map(|column| column.index + 1));
        bail!("columns {numbers} each give {}; choose by number, as in --columns x=2,y=3,z=4", repeated[0]);
    }
    Ok(std::array::from_fn(|axis| vector.parts[axis][0]))
}

/// Those with the least rank.
fn best<Item, Rank: Ord + Copy>(ranked: impl Iterator<Item = (Rank, Item)>) -> Vec<Item> {
    let ranked: Vec<(Rank, Item)> = ranked.collect();
    let least = ranked.iter().map(|(rank, _)| *rank).min();
    ranked.into_iter().filter(|(rank, _)| Some(*rank) == least).map(|(_, item)| item).collect()
}

impl<'a> Finder<'a, '_> {
    /// The outer `None` is no choice, and the inner one the choice of none.
    fn chosen(&self, role: &str) -> Result<Option<Option<&'a Column>>> {
        self.choices.iter().rfind(|choice| choice.role == role).map(|choice| choice.resolve(self.columns)).transpose()
    }

    fn chosen_each<const N: usize>(&self, roles: [&str; N]) -> Result<[Option<&'a Column>; N]> {
        let mut columns = [None; N];
        for (column, role) in columns.iter_mut().zip(roles) {
            *column = self.chosen(role)?.flatten();
        }
        Ok(columns)
    }

    fn compass(&self, directions: [&str; 3]) -> Option<[&'a Column; 3]> {
        let named = |direction: &str| {
            let fits = |word: &String| [direction, "pos", "position", "local"].contains(&word.as_str());
            self.columns.iter().find(|column| column.has_word(&[direction]) && column.words.iter().all(fits))
        };
        Some([named(directions[0])?, named(directions[1])?, named(directions[2])?])
    }

    fn position(&self) -> Result<([&'a Column; 3], bool)> {
        let chosen = self.chosen_each(["x", "y", "z"])?;
        if let [Some(x), Some(y), Some(z)] = chosen {
            return Ok(([x, y, z], false));
        }

        let is_whole =
            |vector: &&Vector<'a>| (0..3).all(|axis| chosen[axis].is_some() || !vector.parts[axis].is_empty());
        let ranked = self.vectors.iter().filter(is_whole).filter_map(|vector| Some((vector.position_rank()?, vector)));
        let first_part = |vector: &Vector<'a>| vector.parts.iter().flatten().next().map(ToString::to_string);
        match best(ranked)[..] {
            [vector] => {
                let completed = std::array::from_fn(|axis| match chosen.get(axis) {
                    Some(&Some(column)) => vec![column],
                    _ => vector.parts[axis].clone(),
                });
                let position = parts(&Vector { stem: Vec::new(), parts: completed })?;
                Ok((position, position[0].has_word(&["ned"])))
            }
            [] => {
                let down = self.compass(["north", "east", "down"]).map(|position| (position, true));
                let up = self.compass(["east", "north", "up"]).map(|position| (position, false));
                down.or(up).with_context(|| self.no_position())
            }
            ref several => bail!(
                "several positions stand side by side ({}); choose one by a word of its name with --id, \
                 or with --columns x=NAME,y=NAME,z=NAME",
                list(several.iter().filter_map(|vector| first_part(vector)))
            ),
        }
    }

    fn no_position(&self) -> String {
        let plain = self.vectors.iter().find(|vector| vector.stem.is_empty());
        let missing = plain.and_then(|vector| (0..3).find(|&axis| vector.parts[axis].is_empty()));
        match missing.map(|axis| ROLES[1 + axis]) {
            Some(axis) => format!("the header has no column `{axis}`; name it with --columns {axis}=NAME"),
            None => format!(
                "no position among {}; name the columns, as in --columns t=NAME,x=NAME,y=NAME,z=NAME",
                list(self.columns)
            ),
        }
    }

    /// `q0` to `q3` have w first, unless the vehicle is clearly more upright with w last.
    fn numbered_quaternion(&self, rows: &[Row]) -> Option<[&'a Column; 4]> {
        let part = |number: usize| self.columns.iter().find(|column| names::is_quaternion_part(column, number));
        let first = usize::from(part(0).is_none());
        let [a, b, c, d] = [part(first)?, part(first + 1)?, part(first + 2)?, part(first + 3)?];

        let (w_first, w_last) = ([b, c, d, a], [a, b, c, d]);
        Some(if uprightness(rows, w_last) > uprightness(rows, w_first) + 0.05 { w_last } else { w_first })
    }

    fn heading(&self, x: &Column, rows: &[Row]) -> Result<Heading<'a>> {
        if let Some(choice) = self.chosen("yaw")? {
            return Ok(choice.map_or(Heading::None, Heading::Angle));
        }
        match self.chosen_each(["qx", "qy", "qz", "qw"])? {
            [Some(x), Some(y), Some(z), Some(w)] => return Ok(Heading::Quaternion([x, y, z, w])),
            [None, None, None, None] => {}
            _ => bail!("--columns must name all of qx, qy, qz and qw, or none"),
        }

        let yaws = self.columns.iter().filter(|column| names::is_yaw(column, &x.words));
        let shared = |words: &[String]| words.iter().filter(|word| x.words.contains(word)).count();
        let nearest = |words: &[String]| std::cmp::Reverse(shared(words));
        let yaws = best(yaws.map(|column| ((!names::is_plain_yaw(column), nearest(&column.words)), column)));

        let is_wanted = self
            .vectors
            .iter()
            .any(|vector| vector.is_wanted() && vector.parts[0].iter().any(|own| own.index == x.index));
        let quaternions = self.vectors.iter().filter(|vector| vector.has(4) && !vector.stem.is_empty());
        let quaternions = quaternions.filter(|vector| vector.is_wanted() == is_wanted);
        let quaternions = best(quaternions.map(|vector| (nearest(&vector.stem), vector)));

        // Vicon's `RX` goes with its `TX`.
        let partner = x.text.strip_suffix("tx").map(|owner| format!("{owner}rx"));
        let is_partner = |vector: &&Vector<'a>| vector.has(3) && Some(&vector.parts[0][0].text) == partner.as_ref();

        Ok(match (&yaws[..], &quaternions[..]) {
            ([yaw], _) if names::is_plain_yaw(yaw) => Heading::Angle(yaw),
            (_, [quaternion]) => Heading::Quaternion(parts(quaternion)?),
            ([yaw], _) => Heading::Angle(yaw),
            ([], []) => match self.vectors.iter().find(is_partner) {
                Some(rotation) => Heading::RotationVector(parts(rotation)?),
                None => self.numbered_quaternion(rows).map_or(Heading::None, Heading::Quaternion),
            },
            _ => bail!(
                "several columns give a heading ({}); choose with --columns yaw=NAME, yaw=none, or qx=NAME and so on",
                list(yaws.iter().copied().chain(quaternions.iter().map(|vector| vector.parts[3][0])))
            ),
        })
    }
}

/// How upright the quaternions in these columns are as a rule: 1 is level, and 0 is upside down.
pub fn uprightness(rows: &[Row], [.., z, w]: [&Column; 4]) -> f64 {
    median(rows.iter().filter_map(|row| numbers(row, [z, w]).ok()).map(|[z, w]| z * z + w * w))
}

pub fn numbers<const N: usize>(row: &Row, columns: [&Column; N]) -> Result<[f64; N]> {
    let mut values = [0.0; N];
    for (value, column) in values.iter_mut().zip(columns) {
        *value = row.number(column.index)?;
    }
    Ok(values)
}
