//! Finds the row that names the columns, and what the rows round it add.

use anyhow::{Result, bail, ensure};

use crate::column::Column;
use crate::table::Table;
use crate::units::{Quantity, Unit};

pub struct Header {
    pub line: usize,
    pub columns: Vec<Column>,
    /// The file has none, so the names follow from its width.
    pub assumed: bool,
    /// Hz: Vicon writes it on a line of its own, and counts frames.
    pub frame_rate: Option<f64>,
}

/// The place of the last heading that has two known names.
pub fn with_known_names(table: &Table, is_known: &dyn Fn(&Column) -> bool) -> Option<usize> {
    table.headings.iter().rposition(|(_, names)| Column::all(names).into_iter().filter(is_known).count() >= 2)
}

impl Header {
    /// Itself, unless its names cannot be those of the table's cells.
    pub fn fitting(self, table: &Table) -> Result<Self> {
        if let Some(row) = table.rows.iter().find(|row| row.width() > self.columns.len()) {
            bail!(
                "line {}: {} cells, but line {} has {}; with decimal commas, split cells by semicolons",
                row.line,
                row.width(),
                self.line,
                self.columns.len()
            );
        }

        // Spaces leave no empty cells, so a spare word would shift every name after it.
        let widest = table.rows.iter().map(|row| row.width()).fold(0, usize::max);
        ensure!(
            !table.split_by_spaces || self.columns.len() <= widest,
            "line {}: {} names for {widest} columns; a name cannot hold a space where spaces split the cells",
            self.line,
            self.columns.len()
        );
        Ok(self)
    }
}

/// The header at this place among the headings.
pub fn written(table: &Table, place: usize) -> Result<Header> {
    let (above, (line, names), below) =
        (&table.headings[..place], &table.headings[place], &table.headings[place + 1..]);
    let mut columns = Column::all(names);

    let repeats_x = ["x", "tx"].iter().any(|x| names.iter().filter(|name| name.eq_ignore_ascii_case(x)).count() > 1);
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
        *column = Column::new(column.index, format!("{owner} {}", column.written).trim());
    }
}

/// A row of text between the header and the data gives units, or is a remark, or is damaged data.
fn add_units(columns: &mut [Column], line: usize, cells: &[String]) -> Result<()> {
    let units: Vec<&str> = cells.iter().map(|cell| cell.trim_matches(['(', ')', '[', ']', '-'])).collect();
    let known = units.iter().filter(|unit| Unit::named(unit).is_some()).count();
    let filled = units.iter().filter(|unit| !unit.is_empty()).count();
    let has_time = units.iter().any(|unit| Unit::named(unit).is_some_and(|unit| unit.quantity == Quantity::Time));
    if known < filled.min(2) && !has_time {
        ensure!(cells.len() != columns.len(), "line {line}: expected numbers or units below the header");
        return Ok(());
    }

    for (column, unit) in columns.iter_mut().zip(units).filter(|(_, unit)| !unit.is_empty()) {
        column.unit = Some(unit.to_lowercase());
    }
    Ok(())
}
