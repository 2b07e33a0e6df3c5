//! Finds the row that names the columns, and what the rows round it add.

use anyhow::{Result, bail, ensure};

use super::names;
use super::polynomial;
use super::roles::Choice;
use crate::input::clock;
use crate::input::column::Column;
use crate::input::table::Table;
use crate::input::units::Unit;

const TUM: [&str; 8] = ["timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw"];

pub struct Header {
    pub line: usize,
    pub columns: Vec<Column>,
    /// The file has none, so the names follow from its width.
    pub assumed: bool,
    /// Hz: Vicon writes it on a line of its own, and counts frames.
    pub frame_rate: Option<f64>,
}

pub fn find(table: &Table, choices: &[Choice]) -> Result<Header> {
    let is_known = |column: &Column| {
        let chosen = choices.iter().any(|choice| choice.names(column));
        chosen || clock::rank(column).is_some() || names::is_known(column) || polynomial::name(column).is_some()
    };
    let names_columns =
        |(_, names): &(usize, Vec<String>)| Column::all(names).into_iter().filter(is_known).count() >= 2;

    // Headings that we do not know may be in any order, so nothing is assumed under them.
    let width = table.rows[0].width();
    let unknown = || {
        let last = table.headings.len().checked_sub(1)?;
        (table.headings[last].1.len() == width && width != polynomial::WIDTH).then_some(last)
    };
    let header = match table.headings.iter().rposition(names_columns).or_else(unknown) {
        Some(place) => written(table, place)?,
        None => assumed(table, !choices.is_empty())?,
    };

    if let Some(row) = table.rows.iter().find(|row| row.width() > header.columns.len()) {
        bail!(
            "line {}: {} cells, but line {} has {}; with decimal commas, split cells by semicolons",
            row.line,
            row.width(),
            header.line,
            header.columns.len()
        );
    }

    // Spaces leave no empty cells, so a spare word would shift every name after it.
    let widest = table.rows.iter().map(|row| row.width()).fold(0, usize::max);
    ensure!(
        !table.split_by_spaces || header.columns.len() <= widest,
        "line {}: {} names for {widest} columns; a name cannot hold a space where spaces split the cells",
        header.line,
        header.columns.len()
    );
    Ok(header)
}

fn written(table: &Table, place: usize) -> Result<Header> {
    let (above, (line, names), below) =
        (&table.headings[..place], &table.headings[place], &table.headings[place + 1..]);
    let mut columns = Column::all(names);

    let repeats_x = ["x", "tx"].iter().any(|x| names.iter().filter(|name| name == x).count() > 1);
    if let Some((_, owners)) = above.last().filter(|_| repeats_x) {
        prefix_owners(&mut columns, owners);
    }
    for (line, cells) in below {
        add_units(&mut columns, *line, cells)?;
    }

    let lone_number = |(_, cells): &(usize, Vec<String>)| cells.first().filter(|_| cells.len() == 1)?.parse().ok();
    let is_vicon = columns.iter().any(|column| column.is(&["subframe"]));
    let frame_rate = above.iter().find_map(lone_number).filter(|&rate: &f64| is_vicon && rate > 0.0);
    Ok(Header { line: *line, columns, assumed: false, frame_rate })
}

/// Motion capture names each object once, above the first of its columns.
fn prefix_owners(columns: &mut [Column], owners: &[String]) {
    let mut owner = "";
    for column in columns {
        owner = owners.get(column.index).filter(|name| !name.is_empty()).map_or(owner, String::as_str);
        *column = Column::new(column.index, format!("{owner} {}", column.text).trim());
    }
}

/// A row of text between the header and the data gives units, or is a remark, or is damaged data.
fn add_units(columns: &mut [Column], line: usize, cells: &[String]) -> Result<()> {
    let units: Vec<&str> = cells.iter().map(|cell| cell.trim_matches(['(', ')', '[', ']', '-'])).collect();
    let known = units.iter().filter(|unit| Unit::named(unit).is_some()).count();
    let filled = units.iter().filter(|unit| !unit.is_empty()).count();
    if known < filled.min(2) {
        ensure!(cells.len() != columns.len(), "line {line}: expected numbers or units below the header");
        return Ok(());
    }

    for (column, unit) in columns.iter_mut().zip(units).filter(|(_, unit)| !unit.is_empty()) {
        column.unit = Some(unit.to_owned());
    }
    Ok(())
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
