//! A column's heading, taken apart into words and a unit.

use std::fmt;

use anyhow::{Result, bail};

use super::table::excerpt;
use super::units::{Quantity, Unit};

#[derive(Clone, Debug)]
pub struct Column {
    /// From 0.
    pub index: usize,
    pub written: String,
    /// The same in lower case.
    pub text: String,
    /// `pose.position_x [m]` has `pose`, `position` and `x`.
    pub words: Vec<String>,
    /// As written: it may be one that we do not know.
    pub unit: Option<String>,
}

pub fn words_of(text: &str) -> Vec<String> {
    let separates = |c: char| !c.is_alphanumeric() && !"^°".contains(c);
    text.split(separates).filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

/// `timeMs` and `yawDeg` have lost their capitals by now. `times` is no time in seconds.
fn split_unit(word: &str) -> Option<(String, String)> {
    ["time", "timestamp", "yaw", "heading"].into_iter().find_map(|stem| {
        let suffix = word.strip_prefix(stem).filter(|suffix| suffix.len() > 1 && Unit::named(suffix).is_some())?;
        Some((stem.to_owned(), suffix.to_owned()))
    })
}

impl Column {
    pub fn new(index: usize, written: &str) -> Self {
        let text = &written.to_lowercase()[..];
        let bracketed = text.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '[']));
        let (name, mut unit) = match bracketed {
            // An index, as in `position[0]`, is part of the name.
            Some((name, inside)) if inside.parse::<u32>().is_err() => (name, Some(inside.trim().to_owned())),
            _ => match text.strip_suffix("rad/s").or(text.strip_suffix("rad_s")) {
                Some(name) => (name, Some("rad/s".to_owned())),
                None => (text, None),
            },
        };

        let mut words = words_of(name);
        if let Some((stem, suffix)) = words.last().and_then(|word| split_unit(word)) {
            words.splice(words.len() - 1.., [stem, suffix]);
        }
        if unit.is_none() && words.len() > 1 {
            unit = words.pop_if(|word| Unit::named(word).is_some());
        }
        Self {
            index,
            written: written.to_owned(),
            text: text.to_owned(),
            words,
            unit: unit.filter(|unit| !unit.is_empty()),
        }
    }

    pub fn all<Name: AsRef<str>>(names: &[Name]) -> Vec<Self> {
        names.iter().enumerate().map(|(index, name)| Self::new(index, name.as_ref())).collect()
    }

    /// Whether the whole name is one of these.
    pub fn is(&self, names: &[&str]) -> bool {
        names.contains(&self.words.concat().as_str())
    }

    pub fn has_word(&self, wanted: &[&str]) -> bool {
        self.words.iter().any(|word| wanted.contains(&word.as_str()))
    }

    /// The flag's unit for this quantity, or else the heading's.
    pub fn stated_unit(&self, quantity: Quantity, flagged: &[Unit]) -> Result<Option<Unit>> {
        if let Some(unit) = Unit::among(flagged, quantity) {
            return Ok(Some(unit));
        }
        let Some(name) = &self.unit else { return Ok(None) };
        match Unit::named(name) {
            Some(unit) if unit.quantity == quantity => Ok(Some(unit)),
            _ => bail!("`{}` is not a known unit for {self}; give one with --units", excerpt(name)),
        }
    }
}

impl fmt::Display for Column {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.text.is_empty() {
            write!(formatter, "column {}", self.index + 1)
        } else {
            write!(formatter, "`{}`", excerpt(&self.written))
        }
    }
}

/// The first few, and how many more.
pub fn list<Item: fmt::Display>(items: impl IntoIterator<Item = Item>) -> String {
    const SHOWN: usize = 4;
    let mut items = items.into_iter();
    let shown: Vec<String> = items.by_ref().take(SHOWN).map(|item| item.to_string()).collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
