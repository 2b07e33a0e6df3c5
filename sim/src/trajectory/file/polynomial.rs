//! Crazyswarm's format: a duration, and eight coefficients for each of x, y, z and yaw.

use anyhow::{Context, Result, ensure};
use nalgebra::Vector4;

use super::origin::Origin;
use crate::input::column::Column;
use crate::input::table::Row;
use crate::input::units::{Quantity, Unit};
use crate::trajectory::{Piece, SHORTEST_PIECE};

pub const WIDTH: usize = 33;
const AXES: [&str; 4] = ["x", "y", "z", "yaw"];

pub fn names() -> Vec<String> {
    let coefficients = AXES.into_iter().flat_map(|axis| (0..8).map(move |power| format!("{axis}^{power}")));
    std::iter::once("duration".to_owned()).chain(coefficients).collect()
}

/// As in [`names`]; `x3` is `x^3`.
pub fn name(column: &Column) -> Option<String> {
    let [word] = &column.words[..] else { return None };
    let stem = word.trim_end_matches(|c: char| c.is_ascii_digit());
    let (axis, power) = (stem.trim_end_matches('^'), &word[stem.len()..]);
    if word == "duration" {
        return Some(word.clone());
    }
    (AXES.contains(&axis) && !power.is_empty()).then(|| format!("{axis}^{power}"))
}

/// `x0` alone may be the first of several vehicles.
pub fn is_header(columns: &[Column]) -> bool {
    let has = |wanted: &str| columns.iter().any(|column| name(column).as_deref() == Some(wanted));
    has("x^0") && (has("duration") || columns.iter().any(|column| column.text.contains('^')))
}

/// Each of [`names`], as its place and its factor to SI.
pub fn places(columns: &[Column], units: &[Unit]) -> Result<Vec<(usize, f64)>> {
    let place = |wanted: &String| {
        let mut matching = columns.iter().filter(|column| name(column).as_ref() == Some(wanted));
        let column = matching.next().with_context(|| format!("the header has no column `{wanted}`"))?;
        ensure!(matching.next().is_none(), "two columns give `{wanted}`");

        let quantity = match wanted.as_str() {
            "duration" => Quantity::Time,
            _ if wanted.starts_with("yaw") => Quantity::Angle,
            _ => Quantity::Length,
        };
        Ok((column.index, column.stated_unit(quantity, units)?.map_or(1.0, |unit| unit.factor)))
    };
    names().iter().map(place).collect()
}

pub fn pieces(rows: &[Row], places: &[(usize, f64)]) -> Result<(Vec<Piece>, Origin)> {
    let mut pieces: Vec<Piece> = rows.iter().map(|row| piece(row, places)).collect::<Result<_>>()?;
    let end = |piece: &Piece| piece.derivatives(piece.duration)[0];
    let origin = Origin::of(pieces.iter().flat_map(|piece| [piece.coefficients[0].xyz(), end(piece).xyz()]));
    for (piece, row) in pieces.iter_mut().zip(rows) {
        origin.place(end(piece), row.line)?;
        piece.coefficients[0] = origin.place(piece.coefficients[0], row.line)?;
    }
    Ok((pieces, origin))
}

fn piece(row: &Row, places: &[(usize, f64)]) -> Result<Piece> {
    let values: Vec<f64> =
        places.iter().map(|&(index, factor)| Ok(row.number(index)? * factor)).collect::<Result<_>>()?;
    let (line, duration) = (row.line, values[0]);
    ensure!(duration >= SHORTEST_PIECE, "line {line}: a piece lasts at least {SHORTEST_PIECE} s, not {duration}");

    let coefficients = std::array::from_fn(|power| Vector4::from_fn(|axis, _| values[1 + 8 * axis + power]));
    Ok(Piece { duration, coefficients })
}
