//! Typed access to the TOML of a model file, keeping every position.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result, Source, Span};

/// A string or number from the file.
#[derive(Clone, Debug)]
pub struct Text {
    pub value: String,
    pub span: Span,
    /// Where `value` starts in the file, if no escape has altered it.
    start: Option<usize>,
}

impl Text {
    pub fn new(source: &Source, value: &str, span: Span) -> Self {
        let start = source.text.get(span.clone()).and_then(|raw| raw.find(value)).map(|at| span.start + at);
        Self { value: value.to_owned(), span, start }
    }

    /// The place in the file of a part of `value`.
    pub fn locate(&self, part: Span) -> Span {
        self.start.map_or(self.span.clone(), |start| start + part.start..start + part.end)
    }
}

pub fn parse(source: &Source) -> Result<Spanned<DeValue<'_>>> {
    let table = DeTable::parse(&source.text).map_err(|error| {
        let span = error.span().unwrap_or(0..0);
        let help = if source.text.get(span.clone()).is_some_and(|text| !text.is_ascii()) {
            "TOML needs straight quotes round expressions and round keys that are not ASCII: \"θ\" = \"ω\""
        } else {
            "a model file is TOML, with expressions in quotes: theta = \"omega\""
        };
        source.error(&span, error.message()).help(help)
    })?;
    Ok(Spanned::new(0..0, DeValue::Table(table.into_inner())))
}

/// A value anywhere in the file.
#[derive(Clone, Copy)]
pub struct Item<'a> {
    pub source: &'a Source,
    pub value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Item<'a> {
    pub fn span(&self) -> Span {
        self.value.span()
    }

    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        self.source.error(&self.span(), message)
    }

    fn mismatch(&self, expected: &str) -> Error {
        self.error(format!("expected {expected}, found a TOML {}", self.value.get_ref().type_str()))
    }

    pub fn get(&self, key: &str) -> Option<Self> {
        self.value.get_ref().get(key).map(|value| Self { value, ..*self })
    }

    pub fn require(&self, key: &str, example: &str) -> Result<Self> {
        self.get(key)
            .ok_or_else(|| self.error(format!("`{key}` is missing")).help(format!("add, for example: {example}")))
    }

    /// A table's entries, in the file's order.
    pub fn entries(&self) -> Result<Vec<(Text, Self)>> {
        let table = self.value.get_ref().as_table().ok_or_else(|| self.mismatch("a table"))?;
        let mut entries: Vec<(Text, Self)> = table
            .iter()
            .map(|(key, value)| (Text::new(self.source, key.get_ref(), key.span()), Self { value, ..*self }))
            .collect();
        entries.sort_by_key(|(key, _)| key.span.start);
        Ok(entries)
    }

    /// The entries of the table at `key`; none if it is absent.
    pub fn section(&self, key: &str) -> Result<Vec<(Text, Self)>> {
        self.get(key).map_or(Ok(Vec::new()), |table| table.entries())
    }

    pub fn allow_only(&self, keys: &[&str]) -> Result<()> {
        match self.entries()?.into_iter().find(|(key, _)| !keys.contains(&key.value.as_str())) {
            Some((key, _)) => Err(self
                .source
                .error(&key.span, format!("unknown key `{}`", key.value.escape_debug()))
                .suggest(&key.value, keys.iter().copied())),
            None => Ok(()),
        }
    }

    pub fn is_list(&self) -> bool {
        self.value.get_ref().is_array()
    }

    pub fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }

    /// Itself, or everything in a list of lists.
    pub fn leaves(&self) -> Vec<Self> {
        if self.is_list() { self.list().iter().flatten().flat_map(Self::leaves).collect() } else { vec![*self] }
    }

    /// Every key and string in it, however deep.
    pub fn texts(&self) -> Vec<Text> {
        match (self.is_table().then(|| self.entries().unwrap_or_default()), self.value.get_ref()) {
            (Some(entries), _) => {
                entries.into_iter().flat_map(|(key, item)| [vec![key], item.texts()].concat()).collect()
            }
            (_, DeValue::Array(array)) => array.iter().flat_map(|value| Self { value, ..*self }.texts()).collect(),
            (_, DeValue::String(text)) => vec![Text::new(self.source, text, self.span())],
            _ => Vec::new(),
        }
    }

    pub fn list(&self) -> Result<Vec<Self>> {
        let array = self.value.get_ref().as_array().ok_or_else(|| self.mismatch("a list in [ ]"))?;
        Ok(array.iter().map(|value| Self { value, ..*self }).collect())
    }

    pub fn flag(&self) -> Result<bool> {
        self.value.get_ref().as_bool().ok_or_else(|| self.mismatch("true or false"))
    }

    /// TOML's own `inf` or `-inf`.
    pub fn infinity(&self) -> Option<f64> {
        self.value.get_ref().as_float()?.as_str().parse().ok().filter(|number: &f64| number.is_infinite())
    }

    pub fn index(&self) -> Result<usize> {
        let integer = self.value.get_ref().as_integer().filter(|integer| integer.radix() == 10);
        integer
            .and_then(|integer| integer.as_str().parse().ok())
            .ok_or_else(|| self.error("expected a whole number, 0 or more"))
    }

    pub fn string(&self) -> Result<Text> {
        let value = self.value.get_ref().as_str().ok_or_else(|| self.mismatch("a string in quotes"))?;
        Ok(Text::new(self.source, value, self.span()))
    }

    /// A string, or a number as it was typed.
    pub fn expression(&self) -> Result<Text> {
        let value = match self.value.get_ref() {
            DeValue::String(text) => text,
            DeValue::Integer(integer) if integer.radix() == 10 => integer.as_str(),
            DeValue::Float(float) if !float.as_str().ends_with(['f', 'n']) => float.as_str(),
            DeValue::Integer(_) | DeValue::Float(_) => return Err(self.error("expected a finite decimal number")),
            _ => return Err(self.mismatch("a number, or an expression in quotes")),
        };
        Ok(Text::new(self.source, value, self.span()))
    }
}
