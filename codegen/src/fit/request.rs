//! The flags of `fit`.

use std::path::PathBuf;

use koopman_tables::units::{Quantity, Unit};

/// The highest power in a dictionary. Past it, monomials are too alike to tell apart.
pub const MAX_DEGREE: u8 = 7;

/// Fits a model's parameters to logs or, with no model, finds its equations
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("subject").args(["model", "states"]).required(true))]
pub struct Request {
    /// A model file whose parameters are guesses
    #[arg(long, value_name = "FILE")]
    pub(super) model: Option<PathBuf>,
    /// A table with a time, the inputs, and states or sensors; give it once for each log
    #[arg(long = "log", value_name = "FILE", required = true, num_args = 1..)]
    pub(super) logs: Vec<PathBuf>,
    /// A log to judge the fit by, and not to fit [default: a second fit, without a part of the logs, is judged on that part]
    #[arg(long = "test", value_name = "FILE", num_args = 1..)]
    pub(super) tests: Vec<PathBuf>,
    /// The model file to write
    #[arg(long, value_name = "FILE")]
    pub(super) out: PathBuf,
    /// The page of measured beside simulated [default: as --out, ending in .html]
    #[arg(long, value_name = "FILE")]
    pub(super) page: Option<PathBuf>,

    /// Parameters to leave as they are
    #[arg(
        long,
        value_name = "NAME,…",
        value_delimiter = ',',
        conflicts_with = "states",
        help_heading = "With a model"
    )]
    pub(super) fix: Vec<String>,
    /// A parameter's range, such as mass=0.1:2 or drag=0:
    #[arg(long = "bound", value_name = "NAME=LOW:HIGH", value_parser = bound, conflicts_with = "states", help_heading = "With a model")]
    pub(super) bounds: Vec<(String, [f64; 2])>,

    /// The states, each of which is a column
    #[arg(long, value_name = "NAME,…", value_delimiter = ',', help_heading = "With no model")]
    pub(super) states: Vec<String>,
    /// The inputs, likewise
    #[arg(
        long,
        value_name = "NAME,…",
        value_delimiter = ',',
        conflicts_with = "model",
        help_heading = "With no model"
    )]
    pub(super) inputs: Vec<String>,
    /// The states to control, one for each input [default: the first that can be]
    #[arg(
        long,
        value_name = "NAME,…",
        value_delimiter = ',',
        conflicts_with = "model",
        help_heading = "With no model"
    )]
    pub(super) outputs: Vec<String>,
    /// The highest degree of the dictionary's products [default: 3, or less if that is too many terms]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(0..=i64::from(MAX_DEGREE)), conflicts_with = "model", help_heading = "With no model")]
    pub(super) degree: Option<u8>,
    /// One more term for the dictionary, such as "sin(theta)"
    #[arg(
        long = "term",
        value_name = "EXPRESSION",
        allow_hyphen_values = true,
        conflicts_with = "model",
        help_heading = "With no model"
    )]
    pub(super) terms: Vec<String>,

    /// Where a name is in the logs: a heading, or a number from 1, and then any scale, as in "theta=encoder*2*pi/4096 - pi"
    #[arg(long = "column", value_name = "NAME=COLUMN", value_parser = pair, help_heading = "Reading logs")]
    pub(super) columns: Vec<(String, String)>,
    /// The unit of the logs' time: s, ms, us or ns; it overrides their headings
    #[arg(long, value_name = "UNIT", value_parser = time_unit, help_heading = "Reading logs")]
    pub(super) units: Option<Unit>,
    /// Rows in a second, for logs with no time
    #[arg(long, value_name = "HZ", value_parser = positive, conflicts_with = "units", help_heading = "Reading logs")]
    pub(super) sample_rate: Option<f64>,
}

fn pair(text: &str) -> Result<(String, String), String> {
    let (name, rest) = text.split_once('=').ok_or("expected a name, `=`, and what it is")?;
    Ok((name.trim().to_owned(), rest.trim().to_owned()))
}

fn bound(text: &str) -> Result<(String, [f64; 2]), String> {
    let (name, range) = pair(text)?;
    let end = |text: &str, open: f64| if text.trim().is_empty() { Some(open) } else { text.trim().parse().ok() };
    let ends = range.split_once([':', ',']).or(range.split_once(".."));
    match ends.and_then(|(low, high)| end(low, f64::NEG_INFINITY).zip(end(high, f64::INFINITY))) {
        Some((low, high)) if low < high => Ok((name, [low, high])),
        _ => Err("expected NAME=LOW:HIGH, with LOW under HIGH; either may be left out".into()),
    }
}

fn time_unit(text: &str) -> Result<Unit, String> {
    Unit::named(text).filter(|unit| unit.quantity == Quantity::Time).ok_or("expected s, ms, us or ns".into())
}

fn positive(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|number: &f64| number.is_normal() && *number > 0.0)
        .ok_or("expected a positive number".into())
}
