//! Rotor commands from a table: which column is which rotor, in what unit, and for how long each row holds.

use anyhow::{Context, Result, bail, ensure};
use koopman_controller::{Attitude, State, Vehicle};
use nalgebra::Vector3;

use super::clock;
use super::column::{Column, list, words_of};
use super::table::{self, Row, Table, excerpt};
use super::units::{Quantity, Unit};
use super::vehicle::place;
use koopman_tables::statistics::{median, quantile};

/// s.
const MAX_DURATION: f64 = 3600.0;
/// Words that say that numbered columns are speeds, and words that say that they are not.
const SPEEDS: [&str; 7] = ["speed", "speeds", "rpm", "omega", "w", "n", "vel"];
const ROTORS: [&str; 7] = ["m", "motor", "motors", "rotor", "rotors", "esc", "prop"];
const NOT_SPEEDS: [&str; 8] = ["pwm", "thrust", "force", "throttle", "duty", "current", "voltage", "temperature"];
/// As `fly` logs it.
const STATE: [&str; 13] = ["x", "y", "z", "vx", "vy", "vz", "qw", "qx", "qy", "qz", "wx", "wy", "wz"];

#[derive(clap::Args)]
pub struct SpeedFlags {
    /// The rotors' columns, in the vehicle's order: names, or numbers from 1
    #[arg(long, value_name = "COLUMN,…", value_delimiter = ',')]
    rotors: Vec<String>,
    /// The file's units, such as ms,rpm; they override its headings
    #[arg(long, value_name = "UNIT,…", value_delimiter = ',', value_parser = Unit::parse)]
    units: Vec<Unit>,
}

pub struct Commands {
    /// rad/s for each rotor, and the time in s until which they hold.
    pub rows: Vec<(Vec<f64>, f64)>,
    /// The first row's, in a log of ours.
    pub start: Option<State<f64>>,
    pub account: String,
}

/// Without a time column, there is a row for each period of `rate`.
pub fn parse(text: &str, vehicle: &Vehicle<f64>, rate: f64, flags: &SpeedFlags) -> Result<Commands> {
    let table = table::parse(text, table::MAX_ROWS)?;
    let columns = header(&table, vehicle.rotors.as_slice().len())?;
    let time = clock::find(&columns, &table.rows);
    let rotors = rotor_columns(&columns, time, vehicle, &flags.rotors)?;

    let (speeds, unit) = read_speeds(&table.rows, &rotors, vehicle, &flags.units)?;
    let (ends, timing) = match time {
        Some(time) => {
            let times = clock::read(time, &columns, &table.rows, &flags.units, None)?;
            if let Some(doubt) = times.doubt {
                bail!(doubt);
            }
            (ends(&table.rows, &times.seconds, rate)?, times.account)
        }
        None => ((1..=speeds.len()).map(|row| row as f64 / rate).collect(), format!("no times, so --rate {rate}")),
    };

    let start = start(&columns, &table.rows[0])?;
    let account = format!(
        "{} rows over {:.2} s; {timing}; speeds {} in {}; starting {}",
        speeds.len(),
        ends[ends.len() - 1],
        list(&rotors),
        unit.name,
        if start.is_some() { "in its first state" } else { "still at the origin" }
    );
    Ok(Commands { rows: speeds.into_iter().zip(ends).collect(), start, account })
}

fn header(table: &Table, rotors: usize) -> Result<Vec<Column>> {
    let first = table.rows.first().context("found no row of numbers")?;
    let fits = |(_, names): &&(usize, Vec<String>)| (first.width()..=first.cells()).contains(&names.len());
    let bare = |unit: &String| unit.trim_matches(['(', ')', '[', ']', '-']).to_owned();
    let is_units =
        |names: &[String]| names.iter().map(bare).all(|name| name.is_empty() || Unit::named(&name).is_some());
    let mut fitting = table.headings.iter().rev().filter(fits);

    let columns = match fitting.next() {
        Some((_, units)) if is_units(units) => {
            let names = fitting.next().map_or(vec![String::new(); units.len()], |(_, names)| names.clone());
            let joined = |(name, unit): (&String, &String)| format!("{name} [{}]", bare(unit));
            Column::all(&names.iter().zip(units).map(joined).collect::<Vec<_>>())
        }
        Some((_, names)) => Column::all(names),
        None if first.width() == rotors + 1 => Column::all(&[vec!["t"], vec![""; rotors]].concat()),
        None => Column::all(&vec![""; first.width()]),
    };
    if let Some(row) = table.rows.iter().find(|row| row.width() > columns.len()) {
        bail!("line {}: {} cells, but line {} has {}", row.line, row.width(), first.line, columns.len());
    }
    Ok(columns)
}

/// The name without its number, and the number: `motor.m3` has `motor`, `m` and 3.
fn numbered(column: &Column) -> Option<(Vec<String>, u32)> {
    let place = column.words.iter().rposition(|word| word.ends_with(|c: char| c.is_ascii_digit()))?;
    let letters = column.words[place].trim_end_matches(|c: char| c.is_ascii_digit());
    let number = column.words[place][letters.len()..].parse().ok()?;

    let mut stem = column.words.clone();
    stem[place] = letters.to_owned();
    stem.extend(column.unit.clone());
    Some((stem, number))
}

/// Each set of columns that differ only in their number, in the order of those numbers, with its name.
fn series(columns: &[Column]) -> Vec<(Vec<String>, Vec<&Column>)> {
    let mut all: Vec<_> = columns.iter().filter_map(|column| Some((numbered(column)?, column))).collect();
    all.sort_by(|a, b| a.0.cmp(&b.0));
    let sets = all.chunk_by(|a, b| a.0.0 == b.0.0);
    sets.map(|set| (set[0].0.0.clone(), set.iter().map(|(_, column)| *column).collect())).collect()
}

/// Columns such as `front_left` or `rpm_fl`, one for each rotor.
fn by_place<'a>(columns: &'a [Column], vehicle: &Vehicle<f64>) -> Option<Vec<&'a Column>> {
    let find = |place: String| {
        let initials: String = place.split(' ').filter_map(|word| word.chars().next()).collect();
        let joined = place.replace(' ', "");
        let fits = |column: &&Column| {
            let name = column.words.concat().replace("back", "rear");
            let as_back = initials.strip_prefix('r').map(|side| format!("b{side}")).unwrap_or_default();
            name.contains(&joined) || column.has_word(&[&initials, &as_back])
        };
        let found: Vec<&Column> = columns.iter().filter(fits).collect();
        (found.len() == 1).then(|| found[0])
    };
    let rotors = vehicle.rotors.as_slice();
    (rotors.len() == 4).then(|| rotors.iter().map(place).map(find).collect())?
}

fn rotor_columns<'a>(
    columns: &'a [Column],
    time: Option<&Column>,
    vehicle: &Vehicle<f64>,
    chosen: &[String],
) -> Result<Vec<&'a Column>> {
    let count = vehicle.rotors.as_slice().len();
    if !chosen.is_empty() {
        ensure!(chosen.len() == count, "--rotors names {} columns for {count} rotors", chosen.len());
        let resolve = |name: &String| {
            let named =
                columns.iter().find(|column| column.text == name.to_lowercase() || column.words == words_of(name));
            let found = named.or_else(|| columns.get(name.parse::<usize>().ok()?.checked_sub(1)?));
            found.with_context(|| format!("--rotors names `{}`, but the columns are {}", excerpt(name), list(columns)))
        };
        return chosen.iter().map(resolve).collect();
    }

    let others: Vec<&Column> =
        columns.iter().filter(|column| time.is_none_or(|time| time.index != column.index)).collect();
    let says = |stem: &[String], words: &[&str]| stem.iter().any(|word| words.contains(&word.as_str()));
    let mut sets = series(columns);
    sets.retain(|(stem, set)| set.len() == others.len() || says(stem, &SPEEDS) || says(stem, &ROTORS));
    if sets.iter().any(|(stem, _)| says(stem, &SPEEDS)) {
        sets.retain(|(stem, _)| says(stem, &SPEEDS));
    }

    let cure = "name the columns with --rotors, or the vehicle with --vehicle";
    let found = match &sets[..] {
        [(_, set)] => set.clone(),
        [] => by_place(columns, vehicle).unwrap_or(others),
        several => bail!("{} may each be a rotor's speed; {cure}", list(several.iter().map(|(_, set)| set[0]))),
    };
    ensure!(found.len() == count, "{} speeds for {count} rotors ({}); {cure}", found.len(), list(&found));
    if let Some(column) = found.iter().find(|column| NOT_SPEEDS.iter().any(|word| column.text.contains(word))) {
        bail!("{column} is not a speed; convert it to rad/s or rpm, or name the columns with --rotors");
    }
    Ok(found)
}

/// rad/s by rows, and the first column's unit.
fn read_speeds(
    rows: &[Row],
    columns: &[&Column],
    vehicle: &Vehicle<f64>,
    flagged: &[Unit],
) -> Result<(Vec<Vec<f64>>, Unit)> {
    let unit_of = |column: &&Column| {
        let in_name = column.text.contains("rpm").then_some(Unit::RPM);
        Ok(column.stated_unit(Quantity::RotorSpeed, flagged)?.or(in_name))
    };
    let units: Vec<Option<Unit>> = columns.iter().map(unit_of).collect::<Result<_>>()?;
    let read = |row: &Row| -> Result<Vec<f64>> {
        let speed = |(column, unit): (&&Column, &Option<Unit>)| {
            Ok(row.number(column.index)? * unit.map_or(1.0, |unit| unit.factor))
        };
        columns.iter().zip(&units).map(speed).collect()
    };
    let speeds: Vec<Vec<f64>> = rows.iter().map(read).collect::<Result<_>>()?;

    if units[0].is_none() {
        let turning = || speeds.iter().flatten().copied().filter(|&speed| speed > 0.0);
        let (typical, top) = (median(turning()), vehicle.max_speed);
        ensure!(
            typical <= 1.5 * top,
            "a typical speed is {typical:.0}, and the vehicle's top speed is {top:.0} rad/s; \
             give --units rpm if they are in rpm, or else --units rad/s"
        );
        ensure!(
            typical == 0.0 || quantile(turning(), 1.0) > 1.0,
            "no speed is above 1, so they look like shares of full throttle; convert them, or give --units rad/s"
        );
    }
    Ok((speeds, units[0].unwrap_or(Unit::RADIAN_PER_SECOND)))
}

/// A row holds until the next, and the last for a usual step.
fn ends(rows: &[Row], times: &[f64], rate: f64) -> Result<Vec<f64>> {
    if let Some(place) = times.windows(2).position(|pair| pair[1] < pair[0]) {
        bail!("line {}: time must not fall", rows[place + 1].line);
    }
    let step = median(times.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0));
    ensure!(step > 0.0 || times.len() == 1, "every row has the same time");

    let last = times[times.len() - 1];
    ensure!(
        last <= MAX_DURATION,
        "the commands last {last:.6e} s, and the limit is {MAX_DURATION} s; if times are not in s, give --units ms, us or ns"
    );
    Ok([&times[1..], &[last + if step > 0.0 { step } else { 1.0 / rate }]].concat())
}

fn start(columns: &[Column], row: &Row) -> Result<Option<State<f64>>> {
    let found = STATE.iter().map(|name| columns.iter().find(|column| column.text == *name));
    let Some(found) = found.collect::<Option<Vec<_>>>() else { return Ok(None) };
    let values: Vec<f64> = found.iter().map(|column| row.number(column.index)).collect::<Result<_>>()?;

    let quaternion = nalgebra::Vector4::from_column_slice(&values[6..10]);
    ensure!((quaternion.norm() - 1.0).abs() < 0.1, "line {}: qw, qx, qy and qz are no rotation", row.line);
    let vector = |first: usize| Vector3::from_column_slice(&values[first..first + 3]);
    let attitude = Attitude::from_wxyz(quaternion.normalize().into());
    Ok(Some(State { position: vector(0), velocity: vector(3), attitude, angular_velocity: vector(10) }))
}
