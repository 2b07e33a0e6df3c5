//! Flags that take a number within a range.

use std::ops::RangeInclusive;

/// Parses a flag's value.
pub fn within(range: RangeInclusive<f64>, unit: &'static str) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        text.parse().ok().filter(|value| range.contains(value)).ok_or(format!(
            "expected {} to {}{unit}",
            range.start(),
            range.end()
        ))
    }
}
