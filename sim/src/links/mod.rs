//! Links to what is not this program: a firmware on a serial port, and a simulator that speaks MAVLink.

pub mod firmware;
pub mod mavlink;

use std::time::Duration;

use crate::input::within;

pub fn seconds(text: &str) -> Result<Duration, String> {
    within(0.1..=3600.0, " s")(text).map(Duration::from_secs_f64)
}
