//! Finds a table's time column, works out its unit, and reads it.

use std::time::UNIX_EPOCH;

use anyhow::Result;

use super::column::Column;
use super::table::Row;
use super::units::{Quantity, Unit};
use crate::statistics::median;

/// s since 1970: from 1985 to 2096.
const EPOCH: std::ops::Range<f64> = 5e8..4e9;
/// With this many rows, whole numbers far apart are more likely ticks than seconds.
const LOG_ROWS: usize = 20;
const PLAIN_NAMES: [&str; 2] = ["t", "time"];
const STAMP_NAMES: [&str; 9] = ["timestamp", "stamp", "ts", "tick", "sec", "secs", "seconds", "elapsed", "timeelapsed"];

/// Seconds from the first row, for each row, and how they were read.
pub struct Times {
    pub seconds: Vec<f64>,
    /// The first row's stamp, in seconds.
    pub first: f64,
    pub account: String,
    /// They were taken as seconds for want of a unit, and they look like a log's.
    pub may_be_ticks: bool,
    /// Why they are not to be taken as seconds without further evidence.
    pub doubt: Option<String>,
}

/// How sure the name is to mean the time: 0 is surest.
pub fn rank(column: &Column) -> Option<u8> {
    if column.is(&PLAIN_NAMES) {
        Some(0)
    } else if column.is(&STAMP_NAMES) {
        Some(1)
    } else {
        let tells_time = |word: &String| word.contains("time") || word == "stamp";
        column.words.iter().any(tells_time).then_some(2)
    }
}

/// The surest, and of those the first. A name such as `hold_time` counts only if its values rise.
pub fn find<'a>(columns: &'a [Column], rows: &[Row]) -> Option<&'a Column> {
    let rises = |column: &Column| {
        let stamps: Vec<f64> = rows.iter().map_while(|row| stamp(row, column).ok()).collect();
        let falls = stamps.windows(2).filter(|pair| pair[1] < pair[0]).count();
        stamps.len() == rows.len() && 10 * falls < rows.len() && stamps.last() > stamps.first()
    };
    let ranked = columns.iter().filter_map(|column| Some((rank(column)?, column)));
    ranked.filter(|&(rank, column)| rank < 2 || rises(column)).min_by_key(|&(rank, _)| rank).map(|(_, column)| column)
}

/// ROS splits a stamp into seconds and nanoseconds.
pub fn fraction_of<'a>(time: &Column, columns: &'a [Column]) -> Option<&'a Column> {
    let stem = time.text.strip_suffix("secs").or(time.text.strip_suffix("sec"))?;
    let is_fraction = |column: &&Column| matches!(column.text.strip_prefix(stem), Some("nanosec" | "nsec" | "nsecs"));
    columns.iter().find(is_fraction)
}

/// s, from `2026-03-01T12:00:00.25` or `12:00:00.25`.
fn calendar_time(cell: &str) -> Option<f64> {
    let cell = cell.replace(',', ".");
    let dated = if cell.contains('-') { cell } else { format!("1970-01-01 {cell:0>8}") };
    let moment = humantime::parse_rfc3339_weak(&dated).ok()?;
    Some(moment.duration_since(UNIX_EPOCH).ok()?.as_secs_f64())
}

fn stamp(row: &Row, column: &Column) -> Result<f64> {
    row.number(column.index).or_else(|error| calendar_time(row.text(column.index)).ok_or(error))
}

/// For a heading that names none. `ticks` is what this kind of log counts in, if that is known.
fn infer_unit(first: f64, step: f64, ticks: Option<Unit>) -> Option<Unit> {
    let units = [Unit::SECOND, Unit::MILLISECOND, Unit::MICROSECOND, Unit::NANOSECOND];
    let of_epoch = units.into_iter().find(|unit| EPOCH.contains(&(first * unit.factor)));
    of_epoch.or(ticks.filter(|_| step >= 1.0))
}

/// `rows` is not empty.
pub fn read(time: &Column, columns: &[Column], rows: &[Row], flagged: &[Unit], ticks: Option<Unit>) -> Result<Times> {
    let stamps: Vec<f64> = rows.iter().map(|row| stamp(row, time)).collect::<Result<_>>()?;
    let is_calendar = rows[0].number(time.index).is_err();
    let stated = if is_calendar { Some(Unit::SECOND) } else { time.stated_unit(Quantity::Time, flagged)? };
    let step = median(stamps.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0));
    let known = stated.or(infer_unit(stamps[0], step, ticks));
    let unit = known.unwrap_or(Unit::SECOND);

    let (is_long, is_stamp) = (rows.len() >= LOG_ROWS, !time.is(&PLAIN_NAMES));
    let may_be_ticks = known.is_none() && (is_long || is_stamp);
    let doubt = (known.is_none() && is_long && is_stamp && step >= 1.0)
        .then(|| format!("{time} rises by {step:.0} a row, and names no unit; say which with --units s, ms, us or ns"));

    let mut seconds: Vec<f64> = stamps.iter().map(|stamp| (stamp - stamps[0]) * unit.factor).collect();
    let mut account = format!("time {time} in {}", unit.name);

    if let Some(fraction) = fraction_of(time, columns) {
        let first = rows[0].number(fraction.index)?;
        for (time, row) in seconds.iter_mut().zip(rows) {
            *time += (row.number(fraction.index)? - first) * Unit::NANOSECOND.factor;
        }
        account += &format!(" and {fraction}");
    }
    Ok(Times { seconds, first: stamps[0] * unit.factor, account, may_be_ticks, doubt })
}
