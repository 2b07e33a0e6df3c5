//! Reads the rows as points in SI, and gives an account of how.

use anyhow::{Error, Result, ensure};
use koopman_controller::Attitude;
use nalgebra::{UnitQuaternion, Vector3, Vector4};

use super::header::Header;
use super::names;
use super::origin::Origin;
use super::roles::{Heading, Roles, numbers, uprightness};
use crate::input::clock::{self, Times};
use crate::input::column::{Column, list};
use crate::input::table::Row;
use crate::input::units::{Quantity, Unit};
use crate::trajectory::{PathFlags, Point, heading};

/// A quaternion whose length is further than this from 1 is something else.
const UNIT_LENGTH_TOLERANCE: f64 = 0.1;

pub struct Points {
    pub points: Vec<Point>,
    /// How many rows have an empty or NaN cell, and what is wrong with the first.
    pub incomplete: Option<(usize, Error)>,
    /// Absent where neither the file nor a flag gives one.
    pub length_unit: Option<Unit>,
    pub angle_unit: Option<Unit>,
    pub origin: Origin,
}

/// From the time column, or else by counting frames or rows at a known rate.
pub fn times(header: &Header, roles: &Roles<'_>, rows: &[Row], flags: &PathFlags) -> Result<Option<Times>> {
    if let Some(time) = roles.time.filter(|_| flags.sample_rate.is_none()) {
        let ticks = header.columns.iter().find_map(names::ticks);
        return clock::read(time, &header.columns, rows, &flags.units, ticks).map(Some);
    }
    let Some(rate) = flags.sample_rate.or(header.frame_rate) else { return Ok(None) };

    let frame = header.columns.iter().find(|column| column.is(&["frame"]));
    let count = |(index, row): (usize, &Row)| frame.map_or(Ok(index as f64), |frame| row.number(frame.index));
    let counts: Vec<f64> = rows.iter().enumerate().map(count).collect::<Result<_>>()?;
    let counted = frame.map_or("the rows".to_owned(), ToString::to_string);
    Ok(Some(Times {
        seconds: counts.iter().map(|count| (count - counts[0]) / rate).collect(),
        first: counts[0] / rate,
        account: format!("time from {counted} at {rate} Hz"),
        may_be_ticks: false,
        doubt: None,
    }))
}

fn length_unit(column: &Column, flagged: &[Unit]) -> Result<Option<Unit>> {
    let compressed = column.has_word(&["stateestimatez"]).then_some(Unit::MILLIMETRE);
    Ok(column.stated_unit(Quantity::Length, flagged)?.or(compressed))
}

fn angle_unit(heading: &Heading<'_>, flagged: &[Unit]) -> Result<Option<Unit>> {
    match *heading {
        Heading::Angle(column) | Heading::RotationVector([_, _, column]) => {
            Ok(column.stated_unit(Quantity::Angle, flagged)?.or(names::is_crazyflie(column).then_some(Unit::DEGREE)))
        }
        Heading::None | Heading::Quaternion(_) => Ok(None),
    }
}

/// `z_down` is for a body frame whose z points down in a world whose z points up.
fn yaw(row: &Row, source: &Heading<'_>, factor: f64, z_down: bool) -> Result<f64> {
    Ok(match *source {
        Heading::None => 0.0,
        Heading::Angle(column) => row.number(column.index)? * factor,
        Heading::RotationVector(columns) => {
            heading(UnitQuaternion::new(Vector3::from(numbers(row, columns)?) * factor).into())
        }
        Heading::Quaternion(columns) => {
            let parts = numbers(row, columns)?;
            let length = Vector4::from(parts).norm();
            ensure!(
                (length - 1.0).abs() <= UNIT_LENGTH_TOLERANCE,
                "line {}: {} have a length of {length:.3}, so they are no rotation; leave them out with --columns yaw=none",
                row.line,
                list(columns)
            );
            let [x, y, z, w] = parts;
            heading(Attitude::from_xyzw(if z_down { [-w, -z, y, x] } else { parts }))
        }
    })
}

pub fn read(roles: &Roles<'_>, rows: &[Row], times: Option<&Times>, flagged: &[Unit]) -> Result<Points> {
    let mut factors = Vector3::zeros();
    for (factor, column) in factors.iter_mut().zip(roles.position) {
        *factor = length_unit(column, flagged)?.map_or(1.0, |unit| unit.factor);
    }
    let angle_unit = angle_unit(&roles.heading, flagged)?;
    let z_down = matches!(roles.heading, Heading::Quaternion(parts) if uprightness(rows, parts) < 0.1);
    let position = |row: &Row| -> Result<Vector3<f64>> {
        Ok(Vector3::from(numbers(row, roles.position)?).component_mul(&factors))
    };
    let origin = Origin::of(rows.iter().map(position).filter_map(Result::ok));
    let value = |row: &Row| -> Result<Vector4<f64>> {
        let heading = angle_unit.map_or(1.0, |unit| unit.factor);
        origin.place(position(row)?.push(yaw(row, &roles.heading, heading, z_down)?), row.line)
    };

    // A tracker that has lost its object writes nothing, NaN, or a quaternion of zeros.
    let used = [&roles.position[..], &roles.heading.columns()].concat();
    let is_dropout = |row: &Row| {
        let no_rotation = matches!(roles.heading, Heading::Quaternion(parts) if numbers(row, parts).is_ok_and(|parts| parts == [0.0; 4]));
        let no_fix = origin.is_moved() && position(row).is_ok_and(|position| position == Vector3::zeros());
        no_rotation || no_fix || used.iter().any(|column| row.is_missing(column.index))
    };

    let (mut points, mut incomplete) = (Vec::new(), None);
    for (index, row) in rows.iter().enumerate() {
        let time = times.map_or(0.0, |times| times.seconds[index]);
        match value(row) {
            Ok(value) => points.push(Point { line: row.line, time, value }),
            Err(error) if is_dropout(row) => incomplete.get_or_insert((0, error)).0 += 1,
            Err(error) => return Err(error),
        }
    }
    Ok(Points { points, incomplete, length_unit: length_unit(roles.position[0], flagged)?, angle_unit, origin })
}
