//! The flags that say how to read a path and how to change it.

use nalgebra::Vector3;

use super::demand::MAX_SLOWING;
use super::file::Choice;
use crate::input::units::Unit;
use crate::input::within;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum ReadAs {
    /// Pass through each, from rest to rest
    Waypoints,
    /// A measured path: smooth it
    Samples,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Turns {
    /// From 170° to −170° is a turn of 20°
    Short,
    /// It is a turn of −340°
    AsWritten,
}

#[derive(Clone, Copy)]
pub enum Slowing {
    By(f64),
    AsNeeded,
}

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "The trajectory")]
pub struct PathFlags {
    /// Move it by this many metres
    #[arg(long, value_name = "X,Y,Z", default_value = "0,0,0", value_parser = offset, allow_hyphen_values = true)]
    pub offset: Vector3<f64>,
    /// Take this many times as long; `auto` slows it as much as the vehicle needs
    #[arg(long, value_name = "FACTOR|auto", value_parser = slowing)]
    pub slow: Option<Slowing>,
    /// How far it may be from the straight legs between waypoints [default: a quarter of the shortest leg nearby]
    #[arg(long, value_name = "METRES", value_parser = within(0.0..=1e6, " m"))]
    pub corridor: Option<f64>,
    /// Which column is t, x, y, z, yaw, qx, qy, qz, qw or id: a name, a number from 1, or `none`
    #[arg(long, value_name = "ROLE=COLUMN,…", value_delimiter = ',', value_parser = Choice::parse)]
    pub columns: Vec<Choice>,
    /// The file's units, such as ms,mm,deg; they override its headings
    #[arg(long, value_name = "UNIT,…", value_delimiter = ',', value_parser = Unit::parse)]
    pub units: Vec<Unit>,
    /// The file is north-east-down, with its heading clockwise from north
    #[arg(long)]
    pub ned: bool,
    /// Which vehicle, in a file that holds several
    #[arg(long, value_name = "VALUE")]
    pub id: Option<String>,
    /// Take times from the `frame` column, or from the count of rows, at this rate
    #[arg(long, value_name = "HZ", value_parser = within(1e-3..=1e5, " Hz"))]
    pub sample_rate: Option<f64>,
    /// What the rows are [default: samples if they are dense]
    #[arg(long, value_name = "KIND")]
    pub read_as: Option<ReadAs>,
    /// How the heading goes from row to row [default: short, if the file wraps its angles]
    #[arg(long, value_name = "WAY")]
    pub turns: Option<Turns>,
    /// Smooth samples as if they had at least this much noise on each axis
    #[arg(long, value_name = "METRES", value_parser = within(0.0..=100.0, " m"))]
    pub smooth: Option<f64>,
}

fn offset(text: &str) -> Result<Vector3<f64>, String> {
    let coordinate = |part: &str| part.trim().parse().ok().filter(|value: &f64| value.abs() <= 1e6);
    let parts: Option<Vec<f64>> = text.split(',').map(coordinate).collect();
    let parts = parts.filter(|parts| parts.len() == 3);
    parts.map(Vector3::from_vec).ok_or("expected three numbers within ±1e6, such as 0,0,10".into())
}

fn slowing(text: &str) -> Result<Slowing, String> {
    if text.eq_ignore_ascii_case("auto") {
        return Ok(Slowing::AsNeeded);
    }
    within(0.01..=MAX_SLOWING, ", or auto")(text).map(Slowing::By)
}
