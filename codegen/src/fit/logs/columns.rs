//! Finds each name's column, and the scale that brings it to the model's units.

use anyhow::{Result, anyhow, bail, ensure};
use koopman_tables::column::{Column, list, words_of};
use koopman_tables::table::{Row, excerpt};
use koopman_tables::units::{Quantity, Unit};
use koopman_tables::{clock, statistics};

use crate::ir::Doubles;
use crate::model::read_terms;

/// What `--column` may call the time, unless the model has its own.
pub const TIME_NAMES: [&str; 2] = ["t", "time"];

/// Something that a log may hold.
#[derive(Clone, Default)]
pub struct Channel {
    pub name: String,
    /// Another spelling, such as `v_x` for `v[0]`.
    pub alias: String,
    pub is_required: bool,
    /// What the model says. It may say neither.
    pub is_angle: bool,
    pub is_no_angle: bool,
    /// The largest that the model's `[box]` or limits expect it to be.
    pub size: Option<f64>,
}

/// `factor · column + offset`.
#[derive(Clone)]
pub struct Source {
    pub column: Column,
    /// `None` unless the user gave one.
    pub scale: Option<[f64; 2]>,
    /// The whole heading is the name, so no part of it is a unit.
    is_literal: bool,
}

pub struct Sources {
    pub time: Option<Source>,
    pub channels: Vec<Option<Source>>,
}

impl Channel {
    /// The heading has this name, but for case, punctuation and a unit.
    pub fn resembles(&self, column: &Column) -> bool {
        let is_it = |name: &String| {
            let name = words_of(name).concat();
            !name.is_empty() && [column.words.concat(), words_of(&column.text).concat()].contains(&name)
        };
        is_it(&self.name) || is_it(&self.alias)
    }

    /// The heading opens with this name in its own case, and has only a unit after it.
    fn heads(&self, column: &Column) -> bool {
        column.written.starts_with(&self.name) && self.resembles(column)
    }
}

/// `chosen` holds the names and columns of `--column`.
pub fn assign(channels: &[Channel], columns: &[Column], rows: &[Row], chosen: &[(String, String)]) -> Result<Sources> {
    let mut sources = Sources { time: None, channels: vec![None; channels.len()] };
    for (name, text) in chosen {
        let source =
            Some(chosen_source(columns, text).map_err(|cause| anyhow!("--column {}: {cause}", excerpt(name)))?);
        match channels.iter().position(|channel| [&channel.name, &channel.alias].contains(&name)) {
            Some(at) => sources.channels[at] = source,
            None => sources.time = source,
        }
    }
    sources.claim(channels, columns, |channel, column| column.written == channel.name)?;
    sources.claim(channels, columns, Channel::heads)?;
    // Before names of another case, since a temperature `T` is no time `t`.
    if sources.time.is_none() {
        let free = sources.unused(columns);
        sources.time =
            clock::find(&free, rows).map(|column| Source { column: column.clone(), scale: None, is_literal: false });
    }
    sources.claim(channels, columns, Channel::resembles)?;
    Ok(sources)
}

impl Sources {
    pub fn unused(&self, columns: &[Column]) -> Vec<Column> {
        let is_used = |column: &Column| {
            self.channels.iter().chain([&self.time]).flatten().any(|one| one.column.index == column.index)
        };
        columns.iter().filter(|column| !is_used(column) && !column.text.is_empty()).cloned().collect()
    }

    fn claim(
        &mut self,
        channels: &[Channel],
        columns: &[Column],
        matches: fn(&Channel, &Column) -> bool,
    ) -> Result<()> {
        for (at, channel) in channels.iter().enumerate() {
            let found: Vec<Column> =
                self.unused(columns).into_iter().filter(|column| matches(channel, column)).collect();
            if self.channels[at].is_some() || found.is_empty() {
                continue;
            }
            let (name, places) = (&channel.name, list(found.iter().map(|column| column.index + 1)));
            ensure!(
                found.len() == 1,
                "columns {places} could each be `{name}`; choose one, as in --column {name}={}",
                found[0].index + 1
            );
            let is_literal = words_of(name) == words_of(&found[0].text);
            self.channels[at] = Some(Source { column: found[0].clone(), scale: None, is_literal });
        }
        Ok(())
    }
}

/// A heading or a number, and then any arithmetic. The longest start of `text` that names a column is the column.
fn chosen_source(columns: &[Column], text: &str) -> Result<Source> {
    let named = |head: &str| {
        let like = Channel { name: head.to_owned(), ..Channel::default() };
        let is_plain = !head.contains(['*', '/', '+']);
        let mut found = columns.iter().find(|column| column.written == head);
        found = found.or(head.parse::<usize>().ok().and_then(|number| columns.get(number.checked_sub(1)?)));
        found.or(columns.iter().find(|column| is_plain && like.resembles(column)))
    };
    let mut ends = text.match_indices(['*', '/', '+', '-']).map(|(at, _)| at).chain([text.len()]).rev();
    let Some((column, tail)) = ends.find_map(|end| Some((named(text[..end].trim())?, &text[end..]))) else {
        bail!("there is no column `{}`; there are {}", excerpt(text), headings(columns));
    };
    let scale = (!tail.is_empty()).then(|| scale_of(tail)).transpose()?;
    Ok(Source { column: column.clone(), scale, is_literal: false })
}

fn scale_of(tail: &str) -> Result<[f64; 2]> {
    let unreadable = || anyhow!("`{}` is not a scale such as *0.001 - pi", excerpt(tail));
    let ends =
        read_terms("--column", [&[], &[]], &[format!("0{tail}"), format!("1{tail}")]).map_err(|_| unreadable())?;
    match ends.graph.evaluate(&ends.roots, &mut Doubles, &|_| 0.0).as_deref() {
        Some(&[offset, one]) if (one - offset).is_normal() => Ok([one - offset, offset]),
        _ => Err(unreadable()),
    }
}

pub fn headings(columns: &[Column]) -> String {
    const SHOWN: usize = 24;
    let shown: Vec<String> = columns.iter().take(SHOWN).map(ToString::to_string).collect();
    format!("{}{}", shown.join(", "), if columns.len() > SHOWN { " and more" } else { "" })
}

impl Source {
    /// The series in the model's units, with NaN for an empty cell, and what was done to it.
    pub fn read(&self, channel: &Channel, rows: &[Row]) -> Result<(Vec<f64>, Option<String>)> {
        let cell =
            |row: &Row| if row.is_missing(self.column.index) { Ok(f64::NAN) } else { row.number(self.column.index) };
        let mut series: Vec<f64> = rows.iter().map(cell).collect::<Result<_>>()?;
        let (mut scale, mut note) = (self.scale.unwrap_or([1.0, 0.0]), None);
        if let Some((unit, factor)) = self.unit().filter(|_| self.scale.is_none()) {
            // A model has no units of its own, but its ranges show whether it counts in those of the log.
            let largest = statistics::quantile(series.iter().map(|one| one.abs()).filter(|one| !one.is_nan()), 0.9);
            let misfit = |factor: f64| channel.size.map(|size| libm::log(factor * largest / size).abs());
            let is_as_written = !channel.is_angle && misfit(1.0) < misfit(factor);
            scale[0] = if is_as_written { 1.0 } else { factor };
            let done = if is_as_written { "stays in" } else { "is brought to SI from" };
            note = Some(format!("`{}` {done} {}", channel.name, excerpt(unit)));
        }
        series.iter_mut().for_each(|value| *value = scale[0] * *value + scale[1]);
        Ok((series, note))
    }

    /// A unit that is not SI, or a rate of one, with its factor.
    fn unit(&self) -> Option<(&str, f64)> {
        let text = self.column.unit.as_deref().filter(|_| !self.is_literal)?;
        let unit = Unit::named(text.strip_suffix("/s").unwrap_or(text))?;
        (unit.factor != 1.0 && unit.quantity != Quantity::Time).then_some((text, unit.factor))
    }
}
