//! Links to what is not this program: a firmware on a serial port, and a simulator that speaks MAVLink.

pub mod firmware;
pub mod mavlink;

use std::time::Duration;

pub fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|seconds| (0.1..=3600.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected 0.1 to 3600 s".into())
}
