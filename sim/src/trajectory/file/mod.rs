//! From a file's text to what it holds: polynomial pieces, waypoints, or a measured path.
//!
//! `header` finds the names, `roles` gives each column its meaning, `vehicles` picks the rows, and `points`
//! reads them. What comes out is in SI with z up, with headings that do not wrap. What is ambiguous is refused.

mod header;
mod names;
mod origin;
mod points;
mod polynomial;
mod roles;
mod vehicles;
mod yaw;

use std::f64::consts::FRAC_PI_2;

use anyhow::{Context, Result, bail, ensure};
use header::Header;
use nalgebra::Vector4;
use points::Points;
pub use roles::Choice;
use roles::{Heading, Roles};

use super::flags::{ReadAs, Turns};
use super::{MAX_DURATION, PathFlags, Piece, Point, SHORTEST_PIECE, measured};
use crate::input::clock::{self, Times};
use crate::input::column::{Column, list};
use crate::input::table::{self, Row, excerpt};
use crate::input::units::Unit;
use koopman_tables::statistics::quantile;

/// m/s: a log that keeps up more than this is not in metres and seconds.
const ABSURD_SPEED: f64 = 100.0;
/// m/s and s: one that stays under this speed, with rows this far apart, more likely counts milliseconds.
const CRAWL: f64 = 0.005;
const LEAST_TICKS: f64 = 4.0;
/// m/s: a path that reaches this with its stamps taken as seconds would be too fast with them as milliseconds.
const WALK: f64 = 0.05;

pub enum Content {
    Pieces(Vec<Piece>),
    /// At least two, in order of time.
    Waypoints(Vec<Point>),
    /// At least two, whose times are yet to be chosen.
    Untimed(Vec<Point>),
    /// As they were logged.
    Samples(Vec<Point>),
}

/// The content, and the clauses of a line that says how it was read.
pub fn parse(text: &str, flags: &PathFlags) -> Result<(Content, Vec<String>)> {
    let table = table::parse(text, table::MAX_ROWS)?;
    ensure!(!table.rows.is_empty(), "found no row of numbers");
    let header = header::find(&table, &flags.columns)?;

    let (content, mut account) = if polynomial::is_header(&header.columns) {
        pieces(&header, &table.rows, flags)?
    } else {
        path(&header, table.rows, flags)?
    };
    if header.assumed && flags.columns.is_empty() {
        account.insert(1, "no header, so the columns are assumed".into());
    }
    Ok((content, account))
}

/// Its own inverse, but for the heading's origin at north.
fn from_north_east_down(value: Vector4<f64>, north: f64) -> Vector4<f64> {
    Vector4::new(value.y, value.x, -value.z, north - value.w)
}

fn frame(north_east_down: bool) -> &'static str {
    if north_east_down { "north-east-down" } else { "z up" }
}

fn pieces(header: &Header, rows: &[Row], flags: &PathFlags) -> Result<(Content, Vec<String>)> {
    let places = polynomial::places(&header.columns, &flags.units).with_context(|| format!("line {}", header.line))?;
    let (mut pieces, origin) = polynomial::pieces(rows, &places)?;

    if flags.ned {
        for (power, coefficient) in pieces.iter_mut().flat_map(|piece| piece.coefficients.iter_mut().enumerate()) {
            *coefficient = from_north_east_down(*coefficient, if power == 0 { FRAC_PI_2 } else { 0.0 });
        }
    }
    let mut account = vec![format!("{} polynomial pieces", pieces.len()), frame(flags.ned).into()];
    account.extend(origin.account());
    account.extend(unused(&header.columns, |column| places.iter().any(|&(index, _)| index == column.index)));
    Ok((Content::Pieces(pieces), account))
}

fn unused(columns: &[Column], is_used: impl Fn(&Column) -> bool) -> Option<String> {
    let names = list(columns.iter().filter(|column| !column.text.is_empty() && !is_used(column)));
    (!names.is_empty()).then(|| format!("not used: {names}"))
}

fn path(header: &Header, mut rows: Vec<Row>, flags: &PathFlags) -> Result<(Content, Vec<String>)> {
    let roles = roles::assign(&header.columns, &rows, &flags.columns, flags.id.as_deref());
    let roles = roles.with_context(|| format!("line {}", header.line))?;
    if let Some(id) = roles.id.filter(|id| flags.id.is_some() || !vehicles::labels_waypoints(id, roles.time, &rows)) {
        vehicles::select(id, &mut rows, flags.id.as_deref())?;
    }

    let times = points::times(header, &roles, &rows, flags)?;
    ensure!(
        times.is_some() || !header.columns.iter().any(|column| column.is(&["duration"])),
        "line {}: waypoints take a time `t`; `duration` goes with the coefficients x^0 … yaw^7",
        header.line
    );
    let mut read = points::read(&roles, &rows, times.as_ref(), &flags.units)?;
    let is_measured = is_measured(&read.points, &roles, times.is_some(), flags)?;
    let skipped = match read.incomplete.take() {
        Some((_, error)) if !is_measured => return Err(error),
        incomplete => incomplete.map(|(count, _)| format!("{count} incomplete rows skipped")),
    };
    ensure!(read.points.len() >= 2, "line {}: a path needs at least two waypoints; repeat one to hover", rows[0].line);
    if let Some(times) = &times {
        check_scale(&read, times, is_measured)?;
    }

    let heading = settle_heading(&mut read, &roles.heading, is_measured, flags.turns)?;
    let north_east_down = flags.ned || roles.north_east_down;
    if north_east_down {
        read.points.iter_mut().for_each(|point| point.value = from_north_east_down(point.value, FRAC_PI_2));
    }

    let mut account = vec![format!("{} {}", read.points.len(), if is_measured { "samples" } else { "waypoints" })];
    account
        .extend(roles.id.zip(flags.id.as_ref()).map(|(column, id)| format!("those whose {column} is {}", excerpt(id))));
    account.extend(times.as_ref().map(|times| times.account.clone()));
    account.extend([position_account(&roles, &read, north_east_down), heading]);
    account.extend(read.origin.account());
    account.extend(skipped);
    account.extend(unused(&header.columns, |column| is_used(column, header, &roles, flags)));

    let content = match times {
        _ if is_measured => Content::Samples(read.points),
        Some(_) => Content::Waypoints(rising(read.points)?),
        None => Content::Untimed(read.points),
    };
    Ok((content, account))
}

fn is_used(column: &Column, header: &Header, roles: &Roles<'_>, flags: &PathFlags) -> bool {
    let mut used = [&roles.position[..], &roles.heading.columns()].concat();
    used.extend(roles.time.filter(|_| flags.sample_rate.is_none()));
    used.extend(roles.time.and_then(|time| clock::fraction_of(time, &header.columns)));
    used.extend(roles.id.filter(|_| flags.id.is_some()));

    let counts_frames = column.is(&["frame"]) && flags.sample_rate.or(header.frame_rate).is_some();
    counts_frames || used.iter().any(|own| own.index == column.index)
}

fn position_account(roles: &Roles<'_>, read: &Points, north_east_down: bool) -> String {
    let unit = read.length_unit.unwrap_or(Unit::METRE).name;
    let underground = quantile(read.points.iter().map(|point| point.value.z), 0.5) < -0.2;
    let hint = if underground && !north_east_down && !read.origin.is_moved() {
        " (it is mostly below 0: see --ned)"
    } else {
        ""
    };
    format!("position {} in {unit}, {}{hint}", list(roles.position), frame(north_east_down))
}

fn is_measured(points: &[Point], roles: &Roles<'_>, is_timed: bool, flags: &PathFlags) -> Result<bool> {
    let has_attitude = matches!(roles.heading, Heading::Quaternion(_) | Heading::RotationVector(_));
    match flags.read_as {
        Some(ReadAs::Samples) if !is_timed => bail!("samples need times; name their column, or give --sample-rate"),
        Some(kind) => Ok(kind == ReadAs::Samples),
        None => Ok(is_timed && measured::is_dense(points, has_attitude)),
    }
}

/// Catches a wrong unit of time or length.
fn check_scale(read: &Points, times: &Times, is_measured: bool) -> Result<()> {
    let steps = || read.points.windows(2).filter(|pair| pair[1].time > pair[0].time);
    let speed = quantile(steps().map(|pair| pair[0].distance(&pair[1]) / (pair[1].time - pair[0].time)), 0.75);
    let step = quantile(steps().map(|pair| pair[1].time - pair[0].time), 0.5);
    if let Some(doubt) = times.doubt.as_ref().filter(|_| speed < WALK) {
        bail!("{doubt}");
    }

    let duration = times.seconds.iter().fold(0.0, |longest: f64, time| longest.max(time.abs()));
    ensure!(
        duration <= MAX_DURATION,
        "with {}, the trajectory lasts {duration:.6e} s, and the limit is {MAX_DURATION} s; \
         if that unit is wrong, give --units ms, us or ns",
        times.account
    );

    ensure!(
        !(times.may_be_ticks && step >= LEAST_TICKS && speed > 0.0 && speed < CRAWL),
        "with {}, it would crawl at {:.1} mm/s; say which unit the times have, with --units s, ms, us or ns",
        times.account,
        speed * 1e3
    );
    if is_measured {
        measured::check_one_vehicle(&read.points)?;
        ensure!(
            speed <= ABSURD_SPEED || read.length_unit.is_some(),
            "in metres, it would move at {speed:.0} m/s; give the unit, as in --units mm"
        );
    }
    Ok(())
}

/// Unwraps the headings, and says where they came from.
fn settle_heading(read: &mut Points, source: &Heading<'_>, is_measured: bool, turns: Option<Turns>) -> Result<String> {
    let column = match *source {
        Heading::None => return Ok("no heading".into()),
        Heading::Angle(column) => column,
        Heading::Quaternion([.., w]) => {
            yaw::unwrap(&mut read.points);
            return Ok(format!("heading from the quaternion whose w is {w}"));
        }
        Heading::RotationVector(columns) => {
            yaw::unwrap(&mut read.points);
            return Ok(format!("heading from the rotation vector {}", list(columns)));
        }
    };
    if let Some(point) = yaw::suspect(&read.points, is_measured).filter(|_| read.angle_unit.is_none()) {
        bail!(
            "line {}: a heading of {} looks like degrees; call the column `yaw_deg` (or `yaw_rad`, if it is not), \
             or give --units deg",
            point.line,
            point.value.w
        );
    }

    let shortens = turns.map_or(is_measured || yaw::is_wrapped(&read.points), |turns| turns == Turns::Short);
    let way = match yaw::has_long_turn(&read.points) {
        true if shortens => ", turning the short way (see --turns)",
        true => ", turning as far as is written (see --turns)",
        false => "",
    };
    if shortens {
        yaw::unwrap(&mut read.points);
    }
    Ok(format!("heading {column} in {}{way}", read.angle_unit.unwrap_or(Unit::RADIAN).name))
}

/// Drops rows that are written twice.
fn rising(mut points: Vec<Point>) -> Result<Vec<Point>> {
    points.dedup_by(|next, last| next.time == last.time && next.value == last.value);
    ensure!(points.len() >= 2, "every waypoint has the same time");

    if let Some([last, next]) = points.windows(2).find(|pair| pair[1].time - pair[0].time < 0.999 * SHORTEST_PIECE) {
        bail!(
            "line {}: time must rise by at least {SHORTEST_PIECE} s, but goes from {} to {} s after the start",
            next.line,
            last.time,
            next.time
        );
    }
    Ok(points)
}
