//! The units that a heading or a flag may name.

use std::f64::consts::TAU;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    Time,
    Length,
    Angle,
    RotorSpeed,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub name: &'static str,
    pub quantity: Quantity,
    /// To SI.
    pub factor: f64,
}

impl Unit {
    pub const SECOND: Self = Self::new("s", Quantity::Time, 1.0);
    pub const MILLISECOND: Self = Self::new("ms", Quantity::Time, 1e-3);
    pub const MICROSECOND: Self = Self::new("µs", Quantity::Time, 1e-6);
    pub const NANOSECOND: Self = Self::new("ns", Quantity::Time, 1e-9);
    pub const METRE: Self = Self::new("m", Quantity::Length, 1.0);
    pub const MILLIMETRE: Self = Self::new("mm", Quantity::Length, 1e-3);
    pub const RADIAN: Self = Self::new("rad", Quantity::Angle, 1.0);
    pub const DEGREE: Self = Self::new("degrees", Quantity::Angle, TAU / 360.0);
    pub const RADIAN_PER_SECOND: Self = Self::new("rad/s", Quantity::RotorSpeed, 1.0);
    pub const RPM: Self = Self::new("rpm", Quantity::RotorSpeed, TAU / 60.0);

    const fn new(name: &'static str, quantity: Quantity, factor: f64) -> Self {
        Self { name, quantity, factor }
    }

    pub fn named(name: &str) -> Option<Self> {
        Some(match name.trim().to_lowercase().as_str() {
            "s" | "sec" | "secs" | "second" | "seconds" => Self::SECOND,
            "ms" | "msec" | "millis" | "milliseconds" => Self::MILLISECOND,
            "us" | "µs" | "μs" | "usec" | "micros" | "microseconds" => Self::MICROSECOND,
            "ns" | "nsec" | "nsecs" | "nanosec" | "nanoseconds" => Self::NANOSECOND,
            "m" | "metres" | "meters" => Self::METRE,
            "cm" => Self::new("cm", Quantity::Length, 1e-2),
            "mm" => Self::MILLIMETRE,
            "ft" | "feet" => Self::new("ft", Quantity::Length, 0.3048),
            "rad" | "radians" => Self::RADIAN,
            "deg" | "degrees" | "°" => Self::DEGREE,
            "rad/s" => Self::RADIAN_PER_SECOND,
            "rpm" => Self::RPM,
            _ => return None,
        })
    }

    /// Parses a flag's value.
    pub fn parse(text: &str) -> Result<Self, String> {
        Self::named(text).ok_or("expected s, ms, us, ns, m, cm, mm, ft, rad, deg, rad/s or rpm".into())
    }

    /// The one of `units` that measures `quantity`.
    pub fn among(units: &[Self], quantity: Quantity) -> Option<Self> {
        units.iter().copied().rfind(|unit| unit.quantity == quantity)
    }
}

/// A length, in the unit that suits it.
pub fn metres(length: f64) -> String {
    match length * 1e3 {
        ..1.0 => format!("{:.3} mm", length * 1e3),
        ..1000.0 => format!("{:.1} mm", length * 1e3),
        _ => format!("{length:.2} m"),
    }
}
