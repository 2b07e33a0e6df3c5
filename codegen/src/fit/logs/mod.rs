//! From files to runs.
//!
//! In: tables as people save them, and the [`Channel`]s to look for. Out: [`Run`]s in seconds and the model's units, with
//! angles that do not wrap and no gap, and an account of how each file was read. What is ambiguous is refused.

mod columns;
mod gaps;
mod turns;

use std::path::Path;

use anyhow::{Context, bail, ensure};
pub use columns::Channel;
use columns::{Source, Sources, TIME_NAMES, headings};
use koopman_tables::column::{Column, list};
use koopman_tables::statistics::median;
use koopman_tables::table::{self, Row, Table};
use koopman_tables::units::Unit;
use koopman_tables::{MAX_TABLE_BYTES, clock, header, read_text};

use super::request::Request;
use super::run::Run;
use crate::analyse::figure;
use crate::error::{Error, Result};

const MAX_ROWS: usize = 1_000_000;
/// A shorter stretch is left out.
const LEAST_ROWS: usize = 20;
/// Times with no unit are doubted if rows are this many of the controller's periods apart.
const SLOWEST_LOG: f64 = 200.0;
/// s: a first stamp past this is a date, and no time that the equations read.
const DATE: f64 = 1e8;
/// Squares of larger values, summed over the rows, would overflow.
const LARGEST: f64 = 1e30;

/// What to look for.
#[derive(Default)]
pub struct Wanted {
    pub channels: Vec<Channel>,
    /// Groups of channels.
    pub quaternions: Vec<[usize; 4]>,
    /// The controller's.
    pub rate: Option<f64>,
}

pub struct Log {
    pub name: String,
    times: Vec<f64>,
    lines: Vec<usize>,
    /// By channel.
    pub series: Vec<Option<Vec<f64>>>,
    pub account: Vec<String>,
    headings: String,
}

/// Which channels drive the plant, the first `inputs` of them as its inputs, and which are read from it.
pub struct Roles {
    pub drives: Vec<usize>,
    pub inputs: usize,
    pub readings: Vec<usize>,
}

impl Wanted {
    pub fn read_all(&self, paths: &[impl AsRef<Path>], request: &Request) -> Result<Vec<Log>> {
        let names = || self.channels.iter().flat_map(|channel| [&*channel.name, &*channel.alias]).chain(TIME_NAMES);
        if let Some((name, _)) = request.columns.iter().find(|(name, _)| !names().any(|known| known == name)) {
            let error = Error::new(format!("--column: `{}` is no state, sensor or input", table::excerpt(name)));
            return Err(error.suggest(name, self.channels.iter().map(|channel| &*channel.name).chain(["t"])));
        }
        let read = |path: &Path| {
            let (name, text) = (path.display().to_string(), read_text(path, MAX_TABLE_BYTES)?);
            self.parse(&name, &text, request).context(name)
        };
        paths.iter().map(|path| read(path.as_ref()).map_err(|cause| Error::new(format!("{cause:#}")))).collect()
    }

    fn parse(&self, name: &str, text: &str, request: &Request) -> anyhow::Result<Log> {
        let table = table::parse(text, MAX_ROWS)?;
        ensure!(
            table.rows.len() >= LEAST_ROWS,
            "it has {} rows of numbers, and a fit needs {LEAST_ROWS}",
            table.rows.len()
        );
        let columns = self.columns(&table, request)?;
        let sources = columns::assign(&self.channels, &columns, &table.rows, &request.columns)?;
        let (times, timing) = self.times(sources.time.as_ref(), &columns, &table.rows, request)?;
        let lines = table.rows.iter().map(|row| row.line).collect();
        let account = vec![format!("{} rows", table.rows.len()), timing];
        let mut log =
            Log { name: name.to_owned(), times, lines, series: Vec::new(), account, headings: headings(&columns) };
        log.check_times()?;
        self.read_series(&mut log, &sources, &table.rows)?;
        let unused = sources.unused(&columns);
        log.account.extend((!unused.is_empty()).then(|| format!("not used: {}", list(&unused))));
        Ok(log)
    }

    fn columns(&self, table: &Table, request: &Request) -> anyhow::Result<Vec<Column>> {
        let is_known =
            |column: &Column| clock::rank(column).is_some() || self.channels.iter().any(|one| one.resembles(column));
        let first = &table.rows[0];
        let fitting =
            || table.headings.iter().position(|(_, names)| (first.width()..=first.cells()).contains(&names.len()));
        match header::with_known_names(table, &is_known).or_else(fitting) {
            Some(place) => Ok(header::written(table, place)?.fitting(table)?.columns),
            None if !request.columns.is_empty() => Ok(Column::all(&vec![""; first.cells()])),
            None => bail!(
                "line {}: no row above this names the columns; add one, or number them, as in --column t=1",
                first.line
            ),
        }
    }

    fn times(
        &self,
        time: Option<&Source>,
        columns: &[Column],
        rows: &[Row],
        request: &Request,
    ) -> anyhow::Result<(Vec<f64>, String)> {
        let time = match (request.sample_rate, time) {
            (Some(rate), _) => {
                return Ok(((0..rows.len()).map(|row| row as f64 / rate).collect(), format!("at {rate} Hz")));
            }
            (None, Some(time)) => time,
            (None, None) => {
                bail!("none of {} is the time; give --column t=COLUMN, or --sample-rate", headings(columns))
            }
        };
        let units = Vec::from_iter(time.scale.map(|_| Unit::SECOND).or(request.units));
        let read = clock::read(&time.column, columns, rows, &units, None)?;
        let step = median(read.seconds.windows(2).map(|pair| pair[1] - pair[0]));
        let is_too_slow = read.may_be_ticks && self.rate.is_some_and(|rate| step * rate > SLOWEST_LOG);
        if read.doubt.is_some() || is_too_slow {
            bail!(
                "{} rises by {} a row, and names no unit; say which with --units s, ms, us or ns",
                time.column,
                figure(step)
            );
        }
        let ([factor, offset], first) =
            (time.scale.unwrap_or([1.0, 0.0]), if read.first < DATE { read.first } else { 0.0 });
        Ok((read.seconds.iter().map(|seconds| factor * (first + seconds) + offset).collect(), read.account))
    }

    fn read_series(&self, log: &mut Log, sources: &Sources, rows: &[Row]) -> anyhow::Result<()> {
        for (channel, source) in self.channels.iter().zip(&sources.channels) {
            let name = &channel.name;
            let Some(source) = source else {
                ensure!(!channel.is_required, "{}", log.lacks(name));
                log.series.push(None);
                continue;
            };
            let (mut series, converted) = source.read(channel, rows)?;
            if let Some(row) = series.iter().position(|value| value.abs() > LARGEST) {
                bail!("line {}: `{name}` is past the limit of {LARGEST:e}", rows[row].line);
            }
            let is_empty = series.iter().all(|value| value.is_nan());
            ensure!(
                !(is_empty && channel.is_required),
                "column {}, which is `{name}`, has no numbers",
                source.column.index + 1
            );
            log.account.extend((source.column.written != *name).then(|| format!("`{name}` is {}", source.column)));
            log.account.extend(converted);
            log.series.push((!is_empty).then(|| std::mem::take(&mut series)));
        }
        for group in
            self.quaternions.iter().filter(|group| group.iter().all(|&at| log.series[at].is_some())).collect::<Vec<_>>()
        {
            let mut parts = group.map(|at| log.series[at].take().unwrap_or_default());
            turns::align(&mut parts);
            group.iter().zip(parts).for_each(|(&at, part)| log.series[at] = Some(part));
        }
        Ok(())
    }

    /// The logs' runs. What is done to make them goes into each log's account.
    pub fn runs(&self, logs: &mut [Log], roles: &Roles) -> Result<Vec<Run>> {
        let of_log =
            |log: &mut Log| log.runs(self, roles).map_err(|cause| Error::new(format!("{}: {cause}", log.name)));
        Ok(logs.iter_mut().map(of_log).collect::<Result<Vec<_>>>()?.concat())
    }
}

impl Log {
    pub fn lacks(&self, name: &str) -> String {
        format!("there is no column `{name}`; say which it is with --column {name}=COLUMN, of {}", self.headings)
    }

    /// A clock that goes back to its start opens another run. One that only stumbles is damaged.
    fn check_times(&self) -> anyhow::Result<()> {
        let mut start = self.times[0];
        for (pair, line) in self.times.windows(2).zip(&self.lines[1..]) {
            ensure!(pair[1].abs() < LARGEST, "line {line}: the time is past the limit of {LARGEST:e}");
            if pair[1] < pair[0] {
                ensure!(
                    pair[1] - start <= (pair[0] - start) / 2.0,
                    "line {line}: the time goes back, from {} to {}",
                    pair[0],
                    pair[1]
                );
                start = pair[1];
            }
        }
        let rises = self.times.windows(2).filter(|pair| pair[1] > pair[0]).count();
        ensure!(
            3 * rises >= self.times.len(),
            "most rows repeat the time before them; log it with more digits, or give --sample-rate"
        );
        Ok(())
    }

    fn runs(&mut self, wanted: &Wanted, roles: &Roles) -> anyhow::Result<Vec<Run>> {
        let mut whole = Run {
            name: String::new(),
            times: self.times.clone(),
            drives: Vec::new(),
            inputs: roles.inputs,
            readings: Vec::new(),
        };
        for &at in &roles.drives {
            let series = self.series[at].take().with_context(|| self.lacks(&wanted.channels[at].name))?;
            whole.drives.push(gaps::held(&series));
        }
        ensure!(
            roles.readings.iter().any(|&at| self.series[at].is_some()),
            "{}",
            self.lacks(&wanted.channels[roles.readings[0]].name)
        );
        for &at in &roles.readings {
            let name = &wanted.channels[at].name;
            self.account.extend(self.series[at].is_none().then(|| format!("no `{name}`")));
            let is_slow = self.series[at].as_mut().is_some_and(|series| gaps::drop_repeats(series));
            self.account
                .extend(is_slow.then(|| format!("`{name}` is slower than the log, and its repeats are left out")));
            let wild = self.series[at].as_mut().map_or(0, |series| gaps::drop_wild(series));
            self.account.extend((wild > 0).then(|| format!("{wild} wild reading(s) of `{name}` left out")));
            whole.readings.push(self.series[at].take().unwrap_or(vec![f64::NAN; self.times.len()]));
        }

        let (mut runs, mut unwrapped) = (Vec::new(), Vec::new());
        for rows in gaps::stretches(&whole.times, &whole.drives).into_iter().filter(|rows| rows.len() >= LEAST_ROWS) {
            let name = match rows.len() == whole.rows() {
                true => self.name.clone(),
                false => format!("{}, lines {} to {}", self.name, self.lines[rows.start], self.lines[rows.end - 1]),
            };
            let mut run = whole.part(name, rows.clone());
            for (&at, series) in roles.readings.iter().zip(&mut run.readings) {
                let name = format!("`{}`", wanted.channels[at].name);
                if turns::unwrap(&wanted.channels[at], series)? && !unwrapped.contains(&name) {
                    unwrapped.push(name);
                }
            }
            runs.push((self.lines[rows.start], run));
        }
        ensure!(!runs.is_empty(), "it has no {LEAST_ROWS} rows together with no gap in the time or the inputs");
        let left_out = whole.rows() - runs.iter().map(|(_, run)| run.rows()).sum::<usize>();
        let breaks = list(runs[1..].iter().map(|(line, _)| line));
        self.account.extend((runs.len() > 1).then(|| format!("a new run follows a gap or a restart at line {breaks}")));
        self.account.extend((left_out > 0).then(|| format!("{left_out} rows left out, in or between gaps")));
        self.account.extend((!unwrapped.is_empty()).then(|| format!("unwrapped {}", list(unwrapped))));
        Ok(runs.into_iter().map(|(_, run)| run).collect())
    }
}
