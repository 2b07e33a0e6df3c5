//! Tells apart the rows of several vehicles in one file.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};

use crate::input::column::{Column, list};
use crate::input::table::{Row, excerpt};

fn ids<'a>(column: &Column, rows: &'a [Row]) -> BTreeSet<&'a str> {
    rows.iter().map(|row| row.text(column.index)).filter(|id| !id.is_empty()).collect()
}

/// A column that numbers or labels the waypoints has about as many values as rows.
pub fn holds_several(column: &Column, rows: &[Row]) -> bool {
    let labelled = rows.iter().filter(|row| !row.text(column.index).is_empty()).count();
    (2..=labelled / 2).contains(&ids(column, rows).len())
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
