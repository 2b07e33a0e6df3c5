//! The one error type, and its rendering with a source excerpt.

use std::fmt;
use std::ops::Range;
use std::path::Path;

use miette::{Diagnostic, GraphicalReportHandler, GraphicalTheme, NamedSource, SourceSpan};

/// Longer lines are not excerpted: the position alone is given.
const MAX_EXCERPT_LINE: usize = 400;

pub type Result<T> = std::result::Result<T, Error>;

/// Why a model could not be read, proved or written.
///
/// Both `Display` and `Debug` give the full report (file, line, column, cause
/// and fix), so a `build.rs` can simply return it.
pub struct Error(Box<Report>);

#[derive(Debug, thiserror::Error, Diagnostic)]
#[error("{message}")]
struct Report {
    message: String,
    #[help]
    help: Option<String>,
    #[source_code]
    source_code: Option<NamedSource<String>>,
    #[label]
    span: Option<SourceSpan>,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Report { message: message.into(), help: None, source_code: None, span: None }))
    }

    /// What no model should be able to cause.
    pub(crate) fn internal(message: &str) -> Self {
        Self::new(message).help("this is a fault in the generator: please report it, with the model file")
    }

    pub(crate) fn io(action: &str, path: &Path, cause: impl fmt::Display) -> Self {
        Self::new(format!("cannot {action} {}: {cause}", path.display()))
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Suggests the nearest of `known`, or lists them.
    pub(crate) fn suggest<'a>(self, unknown: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let known: Vec<&str> = known.into_iter().collect();
        let typed: String = unknown.to_lowercase().chars().take(80).collect();
        let nearest = known.iter().map(|name| (strsim::damerau_levenshtein(&typed, &name.to_lowercase()), name)).min();
        match nearest {
            Some((distance, name)) if distance <= typed.chars().count().div_ceil(3) => {
                self.help(format!("did you mean `{name}`?"))
            }
            Some(_) => self.help(format!("expected one of: {}", known[..known.len().min(40)].join(", "))),
            None => self,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        GraphicalReportHandler::new_themed(GraphicalTheme::unicode_nocolor())
            .with_wrap_lines(false)
            .with_context_lines(0)
            .render_report(&mut text, self.0.as_ref())?;
        formatter.write_str(text.trim_start().trim_start_matches("× ").trim_end())
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}

pub type Span = Range<usize>;

/// A model's text, and the name that errors call it by.
#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    pub fn error(&self, span: &Span, message: impl fmt::Display) -> Error {
        let start = (0..=span.start.min(self.text.len())).rfind(|&at| self.text.is_char_boundary(at)).unwrap_or(0);
        let line_start = self.text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = self.text[start..].find('\n').map_or(self.text.len(), |at| start + at);
        let line = self.text[..start].matches('\n').count() + 1;
        let column = self.text[line_start..start].chars().count() + 1;
        let mut error = Error::new(format!("{}:{line}:{column}: {message}", self.name));
        let end = span.end.clamp(start, line_end);
        let printable = !self.text[line_start..line_end].contains(|c: char| c.is_control() && c != '\t');
        if line_end - line_start <= MAX_EXCERPT_LINE && printable && self.text.is_char_boundary(end) {
            error.0.source_code = Some(NamedSource::new(&self.name, self.text.clone()));
            error.0.span = Some((start..end).into());
        }
        error
    }
}
