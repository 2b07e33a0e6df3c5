//! A CSV file as rows of numbers, whatever its delimiter and decimal mark.

use anyhow::{Result, bail, ensure};

/// Of a path, or of commands to replay.
pub const MAX_ROWS: usize = 100_000;
const MAX_COLUMNS: usize = 256;
/// In the order of trial: a file with semicolons may also hold commas.
const DELIMITERS: [u8; 4] = *b";\t, ";
/// How far down the first row of numbers is sought.
const MAX_PREAMBLE_LINES: usize = 1000;
/// Fewer numbers than this do not make a row of data: a title may hold a year.
const LEAST_NUMBERS: usize = 2;

pub struct Row {
    pub line: usize,
    cells: csv::StringRecord,
}

pub struct Table {
    /// The rows of text above the data; one of them may be the header.
    pub headings: Vec<(usize, Vec<String>)>,
    pub rows: Vec<Row>,
    pub split_by_spaces: bool,
}

/// A user's text, made short and safe for a message.
pub fn excerpt(text: &str) -> String {
    text.chars().take(40).collect::<String>().escape_debug().to_string()
}

fn parse_number(cell: &str) -> Option<f64> {
    cell.trim().replace('−', "-").replace(',', ".").parse().ok()
}

impl Row {
    /// Without the empty cells that a trailing delimiter leaves.
    pub fn width(&self) -> usize {
        self.cells.len() - self.cells.iter().rev().take_while(|cell| cell.is_empty()).count()
    }

    /// With them.
    pub fn cells(&self) -> usize {
        self.cells.len()
    }

    pub fn text(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or_default()
    }

    /// Empty, or a logger's word for no value.
    pub fn is_missing(&self, column: usize) -> bool {
        ["", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"].contains(&self.text(column).to_lowercase().as_str())
    }

    pub fn number(&self, column: usize) -> Result<f64> {
        let cell = self.text(column);
        let place = || format!("line {}, column {}", self.line, column + 1);
        ensure!(!cell.is_empty(), "{}: a number is missing", place());
        match parse_number(cell) {
            Some(value) if value.is_finite() => Ok(value),
            _ => bail!("{}: `{}` is not a finite number", place(), excerpt(cell)),
        }
    }

    fn is_comment(&self) -> bool {
        // What a spreadsheet writes for a failed formula: #N/A, #REF!, #NAME? and their translations.
        let is_error = |cell: &str| {
            !cell.contains(' ') && cell.to_uppercase() == cell && (cell.ends_with(['!', '?']) || cell.starts_with("#N"))
        };
        self.cells.get(0).is_some_and(|cell| cell.starts_with('#') && !is_error(cell) || cell.starts_with("```"))
    }

    /// Mostly numbers; or a few among text and blanks, under a row of just its own width.
    fn is_data(&self, width_above: usize) -> bool {
        let numbers = self.cells.iter().filter(|cell| parse_number(cell).is_some()).count();
        let fits_header = numbers > LEAST_NUMBERS && (self.width()..=self.cells.len()).contains(&width_above);
        !self.is_comment() && numbers >= LEAST_NUMBERS && (2 * numbers >= self.width() || fits_header)
    }
}

fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Result<Row>> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .trim(csv::Trim::All)
        .from_reader(text.as_bytes());
    // The reader's own line count is from before the blank lines that it skips.
    let (mut line, mut counted) = (1, 0);
    reader.into_records().map(move |record| {
        let mut cells = record?;
        let start = cells.position().map_or(counted, |position| position.byte() as usize);
        let start = start + text.as_bytes()[start..].iter().take_while(|&&byte| byte == b'\n').count();
        line += text.as_bytes()[counted..start].iter().filter(|&&byte| byte == b'\n').count();
        counted = start;
        if delimiter == b' ' {
            cells = cells.iter().filter(|cell| !cell.is_empty()).collect();
        }
        Ok(Row { line, cells })
    })
}

pub fn parse(text: &str, max_rows: usize) -> Result<Table> {
    let has_data = |&delimiter: &u8| {
        let mut above = 0;
        let mut top = rows(text, delimiter).take(MAX_PREAMBLE_LINES).flatten();
        top.any(|row| row.is_data(std::mem::replace(&mut above, row.width())))
    };
    let Some(delimiter) = DELIMITERS.into_iter().find(has_data) else {
        bail!("found no row of numbers; expected cells split by commas, semicolons, tabs or spaces");
    };
    let mut table = Table { headings: Vec::new(), rows: Vec::new(), split_by_spaces: delimiter == b' ' };
    for row in rows(text, delimiter) {
        let row = row?;
        ensure!(
            row.width() <= MAX_COLUMNS || row.is_comment(),
            "line {}: more than the limit of {MAX_COLUMNS} columns",
            row.line
        );
        if row.width() > 0
            && table.rows.is_empty()
            && !row.is_data(table.headings.last().map_or(0, |(_, names)| names.len()))
        {
            let is_marker = |name: &String| delimiter == b' ' && ["%", "//", ";"].contains(&name.as_str());
            let names = row.cells.iter().take(row.width()).map(|cell| cell.trim_start_matches(['#', ' ']).to_owned());
            let names = names.skip_while(|name| name.is_empty() && row.is_comment() || is_marker(name));
            table.headings.push((row.line, names.collect()));
        } else if row.width() > 0 && !row.is_comment() {
            ensure!(table.rows.len() < max_rows, "line {}: more than the limit of {max_rows} rows", row.line);
            table.rows.push(row);
        }
    }
    Ok(table)
}
