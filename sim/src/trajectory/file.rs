//! The two CSV formats: waypoints, and Crazyswarm's polynomial pieces.

use std::f64::consts::TAU;

use anyhow::{Context, Result, bail, ensure};
use nalgebra::Vector4;

use super::spline::{Waypoint, through};
use super::{Piece, whole_turns};
use crate::input::table::{self, Row, Table};

/// s.
const MAX_DURATION: f64 = 3600.0;
const SHORTEST_PIECE: f64 = 1e-3;
/// m or rad.
const MAX_COORDINATE: f64 = 1e6;
const AXES: [&str; 4] = ["x", "y", "z", "yaw"];
const POLYNOMIAL_WIDTH: usize = 33;
/// A waypoint file with no times is flown at this mean speed in m/s, and slower over short legs.
const UNTIMED_SPEED: f64 = 1.0;
/// s, for a repeated waypoint with no time.
const UNTIMED_PAUSE: f64 = 1.0;

/// Where a quantity stands, and the factor to SI.
type Column = (usize, f64);

pub fn parse(text: &str) -> Result<Vec<Piece>> {
    let table = table::parse(text)?;
    let first = table.rows.first().context("found no row of numbers")?;
    let names_columns =
        |(_, names): &&(usize, Vec<String>)| names.iter().filter(|name| meaning(name).is_some()).count() >= 2;
    let (line, names) = match table.headings.iter().rfind(names_columns) {
        Some(header) => header.clone(),
        None => (first.line, assumed_header(&table)?),
    };
    // Such a row is damaged data, or gives units that would be missed.
    let is_harmless = |cell: &String| ["s", "m", "rad", ""].contains(&cell.trim_matches(['(', ')', '[', ']']));
    let below_header = |(at, cells): &&(usize, Vec<String>)| *at > line && cells.len() == names.len();
    if let Some((at, _)) = table.headings.iter().filter(below_header).find(|(_, cells)| !cells.iter().all(is_harmless))
    {
        bail!("line {at}: expected numbers below the header; units go in it, as in `x (mm)`");
    }
    if let Some(row) = table.rows.iter().find(|row| row.width() > names.len()) {
        bail!(
            "line {}: {} cells, but line {line} has {}; with decimal commas, split cells by semicolons",
            row.line,
            row.width(),
            names.len()
        );
    }
    let find = |wanted: &str| column(&names, wanted).with_context(|| format!("line {line}"));
    let require =
        |wanted: &str| find(wanted)?.with_context(|| format!("line {line}: the header has no column `{wanted}`"));
    let pieces = if find("x^0")?.is_some() {
        polynomial_pieces(
            &table.rows,
            &polynomial_header().iter().map(|name| require(name)).collect::<Result<Vec<_>>>()?,
        )?
    } else {
        ensure!(
            find("duration")?.is_none(),
            "line {line}: waypoints take a time `t`; `duration` goes with the coefficients x^0 … yaw^7"
        );
        through(&waypoints(
            &table.rows,
            find("t")?,
            [Some(require("x")?), Some(require("y")?), Some(require("z")?), find("yaw")?],
        )?)
    };
    for name in names.iter().filter(|name| !name.is_empty() && meaning(name).is_none()) {
        eprintln!("note: line {line}: the column `{}` is not used", name.escape_debug());
    }
    let duration: f64 = pieces.iter().map(|piece| piece.duration).sum();
    ensure!(duration <= MAX_DURATION, "the trajectory lasts {duration:.6e} s, and the limit is {MAX_DURATION} s");
    Ok(pieces)
}

fn polynomial_header() -> Vec<String> {
    let coefficients = AXES.into_iter().flat_map(|axis| (0..8).map(move |power| format!("{axis}^{power}")));
    std::iter::once("duration".to_owned()).chain(coefficients).collect()
}

fn assumed_header(table: &Table) -> Result<Vec<String>> {
    let (line, width) = (table.rows[0].line, table.rows[0].width());
    // Headings that we do not know may be in any order, so waypoints are not guessed under them.
    if let Some((line, _)) =
        table.headings.last().filter(|(_, names)| names.len() == width && width != POLYNOMIAL_WIDTH)
    {
        bail!("line {line}: unknown column names; expected t, x, y, z and optionally yaw");
    }
    let names: &[&str] = match width {
        POLYNOMIAL_WIDTH => return Ok(polynomial_header()),
        3 => &AXES[..3],
        4 | 5 => &["t", "x", "y", "z", "yaw"][..width],
        _ => bail!(
            "line {line}: {width} columns; expected x,y,z or t,x,y,z[,yaw], or {POLYNOMIAL_WIDTH} for polynomial pieces"
        ),
    };
    Ok(names.iter().map(|&name| name.to_owned()).collect())
}

/// A heading's quantity and unit: `x`, `x (m)`, `yaw_deg`, `x^3`.
fn meaning(heading: &str) -> Option<(String, &str)> {
    let (name, unit) = heading.split_once(['(', '[', '_', ' ', '/']).unwrap_or((heading, ""));
    let unit = unit.trim_matches(['(', ')', '[', ']', ' ']);
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let quantity = match (name, stem.trim_end_matches('^')) {
        ("t" | "time", _) => "t".to_owned(),
        ("heading" | "psi", _) => "yaw".to_owned(),
        _ if name == "duration" || AXES.contains(&name) => name.to_owned(),
        (_, axis) if AXES.contains(&axis) => format!("{axis}^{}", &name[stem.len()..]),
        _ => return None,
    };
    Some((quantity, unit))
}

fn column(names: &[String], wanted: &str) -> Result<Option<Column>> {
    let mut matching = names
        .iter()
        .enumerate()
        .filter_map(|(at, name)| meaning(name).filter(|(quantity, _)| quantity == wanted).map(|(_, unit)| (at, unit)));
    let Some((at, unit)) = matching.next() else { return Ok(None) };
    ensure!(matching.next().is_none(), "two columns give `{wanted}`");
    let factor = match (wanted, unit) {
        (_, "") | ("t" | "duration", "s" | "sec") | ("x" | "y" | "z", "m") | ("yaw", "rad") => 1.0,
        ("t" | "duration", "ms") | ("x" | "y" | "z", "mm") => 1e-3,
        ("x" | "y" | "z", "cm") => 1e-2,
        ("yaw", "deg" | "°") => TAU / 360.0,
        _ => bail!("`{}` is not a known unit for `{wanted}`", unit.escape_debug()),
    };
    Ok(Some((at, factor)))
}

fn read(row: &Row, (column, factor): Column) -> Result<f64> {
    Ok(row.number(column)? * factor)
}

fn polynomial_pieces(rows: &[Row], columns: &[Column]) -> Result<Vec<Piece>> {
    let piece = |row: &Row| {
        let values: Vec<f64> = columns.iter().map(|&column| read(row, column)).collect::<Result<_>>()?;
        ensure!(
            values[0] >= SHORTEST_PIECE,
            "line {}: a piece lasts at least {SHORTEST_PIECE} s, not {}",
            row.line,
            values[0]
        );
        let piece = Piece {
            duration: values[0],
            coefficients: std::array::from_fn(|power| Vector4::from_fn(|axis, _| values[1 + 8 * axis + power])),
        };
        let in_range = [0.0, piece.duration]
            .iter()
            .all(|&time| piece.derivatives(time)[0].iter().all(|value| value.abs() <= MAX_COORDINATE));
        ensure!(in_range, "line {}: the piece leaves the range of ±{MAX_COORDINATE}", row.line);
        Ok(piece)
    };
    rows.iter().map(piece).collect()
}

fn waypoints(rows: &[Row], time_column: Option<Column>, axes: [Option<Column>; 4]) -> Result<Vec<Waypoint>> {
    ensure!(rows.len() >= 2, "line {}: a path needs at least two waypoints; repeat one to hover", rows[0].line);
    let mut waypoints: Vec<Waypoint> = Vec::new();
    for row in rows {
        let mut point = Vector4::zeros();
        for (value, column) in point.iter_mut().zip(axes) {
            *value = column.map_or(Ok(0.0), |column| read(row, column))?;
        }
        ensure!(point.amax() <= MAX_COORDINATE, "line {}: a coordinate is outside ±{MAX_COORDINATE}", row.line);
        let mut time = time_column.map_or(Ok(0.0), |column| read(row, column))?;
        if let Some(last) = waypoints.last() {
            point.w -= whole_turns(point.w - last.point.w);
            let distance = (point - last.point).norm();
            if time_column.is_none() {
                time = last.time
                    + if distance < 1e-6 {
                        UNTIMED_PAUSE
                    } else {
                        (distance / UNTIMED_SPEED).max(1.5 * distance.sqrt())
                    };
            } else if time == last.time && distance == 0.0 {
                continue;
            }
            let step = time - last.time;
            ensure!(
                step >= 0.999 * SHORTEST_PIECE,
                "line {}: time must rise by at least {SHORTEST_PIECE} s, but goes from {} to {time}",
                row.line,
                last.time
            );
        }
        waypoints.push(Waypoint { time, point, stop: false });
    }
    ensure!(waypoints.len() >= 2, "every waypoint has the same time");
    Ok(waypoints)
}
