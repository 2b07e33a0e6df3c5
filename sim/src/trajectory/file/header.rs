//! Finds the row that names a path's columns, or assumes one.

use anyhow::{Result, bail};

use super::names;
use super::polynomial;
use super::roles::Choice;
use crate::input::column::Column;
pub use crate::input::header::Header;
use crate::input::table::Table;
use crate::input::{clock, header};

const TUM: [&str; 8] = ["timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw"];

pub fn find(table: &Table, choices: &[Choice]) -> Result<Header> {
    let is_known = |column: &Column| {
        let chosen = choices.iter().any(|choice| choice.names(column));
        chosen || clock::rank(column).is_some() || names::is_known(column) || polynomial::name(column).is_some()
    };

    // Headings that we do not know may be in any order, so nothing is assumed under them.
    let width = table.rows[0].width();
    let unknown = || {
        let last = table.headings.len().checked_sub(1)?;
        (table.headings[last].1.len() == width && width != polynomial::WIDTH).then_some(last)
    };
    let header = match header::with_known_names(table, &is_known).or_else(unknown) {
        Some(place) => header::written(table, place)?,
        None => assumed(table, !choices.is_empty())?,
    };
    header.fitting(table)
}

fn assumed(table: &Table, columns_are_chosen: bool) -> Result<Header> {
    let (line, width) = (table.rows[0].line, table.rows[0].width());
    let columns = match width {
        _ if columns_are_chosen => Column::all(&vec![""; table.rows.iter().map(|row| row.width()).fold(0, usize::max)]),
        polynomial::WIDTH => Column::all(&polynomial::names()),
        3 => Column::all(&["x", "y", "z"]),
        4 | 5 => Column::all(&["t", "x", "y", "z", "yaw"][..width]),
        // With commas it might as well be EuRoC's, whose quaternion has w first.
        8 if table.split_by_spaces => Column::all(&TUM),
        _ => bail!(
            "line {line}: {width} columns and no header; add one, or number them, as in --columns t=1,x=2,y=3,z=4"
        ),
    };
    Ok(Header { line, columns, assumed: true, frame_rate: None })
}
