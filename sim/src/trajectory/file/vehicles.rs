//! Tells apart the rows of several vehicles in one file.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};

use crate::input::column::{Column, list};
use crate::input::table::{Row, excerpt};

const MOST_LABELLED_ROWS: usize = 100;

fn ids<'a>(column: &Column, rows: &'a [Row]) -> BTreeSet<&'a str> {
    rows.iter().map(|row| row.text(column.index)).filter(|id| !id.is_empty()).collect()
}

/// A column that numbers or labels the waypoints has about as many values as rows.
pub fn holds_several(column: &Column, rows: &[Row]) -> bool {
    let labelled = rows.iter().filter(|row| !row.text(column.index).is_empty()).count();
    (2..=labelled / 2).contains(&ids(column, rows).len())
}

/// A `name` beside a few times that always rise is a place's or a phase's, such as `home` or `climb`.
pub fn labels_waypoints(column: &Column, time: Option<&Column>, rows: &[Row]) -> bool {
    let rises =
        |time: &Column| rows.windows(2).all(|pair| pair[0].number(time.index).ok() < pair[1].number(time.index).ok());
    column.is(&["name"]) && rows.len() <= MOST_LABELLED_ROWS && time.is_some_and(rises)
}

/// Keeps the rows of the `wanted` vehicle.
pub fn select(column: &Column, rows: &mut Vec<Row>, wanted: Option<&str>) -> Result<()> {
    let ids = ids(column, rows);
    let first = excerpt(ids.first().unwrap_or(&""));
    let found = list(ids.iter().map(|id| excerpt(id)));

    let Some(wanted) = wanted else {
        ensure!(
            !holds_several(column, rows),
            "the column {column} holds several vehicles ({found}); choose one, as in --id {first}, \
             or fly every row with --columns id=none"
        );
        return Ok(());
    };
    rows.retain(|row| row.text(column.index).eq_ignore_ascii_case(wanted));
    ensure!(!rows.is_empty(), "--id is `{}`, but the column {column} holds {found}", excerpt(wanted));
    Ok(())
}
