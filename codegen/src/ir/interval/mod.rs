//! Intervals that are rounded outwards, so the true value always lies inside.
//!
//! The rules are those of Moore, Kearfott and Cloud, "Introduction to Interval Analysis" (2009). Each end is computed
//! to the nearest number, and then stepped one place outwards.

use std::f64::consts::{PI, TAU};

use num_traits::{ToPrimitive, Zero};

use super::{Algebra, Function, Rational};

/// `libm` aims at one or two units in the last place; allow it eight.
const LIBM_ERROR: f64 = 8.0 * f64::EPSILON;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ZERO: Self = Self::point(0.0);

    pub const fn point(value: f64) -> Self {
        Self { low: value, high: value }
    }

    pub fn around(centre: f64, radius: f64) -> Self {
        Self { low: centre - radius, high: centre + radius }
    }

    pub fn of_rational(value: &Rational) -> Self {
        let nearest = value.to_f64().unwrap_or(f64::NAN);
        let is_exact = value.is_zero() || (value.is_integer() && nearest.abs() < 1e15);
        if is_exact { Self::point(nearest) } else { Self { low: nearest.next_down(), high: nearest.next_up() } }
    }

    pub fn middle(self) -> f64 {
        self.low / 2.0 + self.high / 2.0
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    pub fn excludes_zero(self) -> bool {
        self.low > 0.0 || self.high < 0.0
    }

    /// An upper bound on the absolute value.
    pub fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    pub fn halves(self) -> [Self; 2] {
        [Self { high: self.middle(), ..self }, Self { low: self.middle(), ..self }]
    }

    fn absolute(self) -> Self {
        Self { low: self.low.max(-self.high).max(0.0), high: self.magnitude() }
    }

    fn not_below(self, floor: f64) -> Self {
        Self { low: self.low.max(floor), ..self }
    }

    fn hull(values: &[f64], relative_error: f64) -> Option<Self> {
        let low = values.iter().copied().fold(f64::INFINITY, f64::min);
        let high = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let low = (low - low.abs() * relative_error).next_down();
        let high = (high + high.abs() * relative_error).next_up();
        values.iter().chain([&low, &high]).all(|value| value.is_finite()).then_some(Self { low, high })
    }

    fn corners(self, other: Self, operation: impl Fn(f64, f64) -> f64, error: f64) -> Option<Self> {
        let (a, b, c, d) = (self.low, self.high, other.low, other.high);
        let values = [operation(a, c), operation(a, d), operation(b, c), operation(b, d)];
        // Rounding never changes a sign, and a root of the result may depend on that.
        let floor = if a >= 0.0 && c >= 0.0 && values.iter().all(|&value| value >= 0.0) { 0.0 } else { f64::MIN };
        Some(Self::hull(&values, error)?.not_below(floor))
    }

    /// Of a sine or cosine, whose crests are at `crest` and whole turns from it.
    fn wave(self, function: Function, crest: f64) -> Option<Self> {
        let margin = 1e-9 * (1.0 + self.magnitude());
        let passes = |phase: f64| ((self.high + margin - phase) / TAU).floor() >= (self.low - margin - phase) / TAU;
        let mut values = vec![function.apply(self.low, 0.0), function.apply(self.high, 0.0)];
        values.extend(passes(crest).then_some(1.0));
        values.extend(passes(crest + PI).then_some(-1.0));
        Self::hull(&values, LIBM_ERROR)
    }
}

pub struct Intervals;

impl Algebra for Intervals {
    type Number = Interval;

    fn constant(&mut self, value: &Rational) -> Option<Interval> {
        Some(Interval::of_rational(value)).filter(|interval| interval.magnitude().is_finite())
    }

    fn integer(&mut self, value: i64) -> Option<Interval> {
        Some(Interval::point(value as f64))
    }

    fn pi(&mut self) -> Option<Interval> {
        Interval::hull(&[PI], 0.0)
    }

    fn neg(&mut self, a: &Interval) -> Interval {
        Interval { low: -a.high, high: -a.low }
    }

    fn add(&mut self, &a: &Interval, &b: &Interval) -> Option<Interval> {
        if a == Interval::ZERO || b == Interval::ZERO {
            return Some(if a == Interval::ZERO { b } else { a });
        }
        // A sum that comes out as zero is exact.
        let outwards = |sum: f64, step: fn(f64) -> f64| if sum == 0.0 { sum } else { step(sum) };
        let sum =
            Interval { low: outwards(a.low + b.low, f64::next_down), high: outwards(a.high + b.high, f64::next_up) };
        sum.magnitude().is_finite().then_some(sum)
    }

    fn mul(&mut self, &a: &Interval, &b: &Interval) -> Option<Interval> {
        if a == Interval::ZERO || b == Interval::ZERO { Some(Interval::ZERO) } else { a.corners(b, |a, b| a * b, 0.0) }
    }

    fn square(&mut self, a: &Interval) -> Option<Interval> {
        self.mul(&a.absolute(), &a.absolute())
    }

    fn div(&mut self, &a: &Interval, &b: &Interval) -> Option<Interval> {
        match a {
            _ if !b.excludes_zero() => None,
            Interval::ZERO => Some(a),
            _ => a.corners(b, |a, b| a / b, 0.0),
        }
    }

    fn call(&mut self, function: Function, &a: &Interval, &b: &Interval) -> Option<Interval> {
        use Function::*;
        if let Some(exact) = function.exact_value(false).filter(|_| a == Interval::ZERO) {
            return self.integer(exact);
        }
        let at_ends = |a: Interval| [function.apply(a.low, b.low), function.apply(a.high, b.high)];
        // Not `apply`, whose fading would hide a pole.
        let power = |exponent: Interval| a.corners(exponent, libm::pow, LIBM_ERROR).filter(|_| a.low >= 0.0);
        match function {
            Sin => a.wave(function, PI / 2.0),
            Cos => a.wave(function, 0.0),
            Tan => {
                self.call(Sin, &a, &a).zip(self.call(Cos, &a, &a)).and_then(|(sine, cosine)| self.div(&sine, &cosine))
            }
            Abs => Some(a.absolute()),
            Cosh => Interval::hull(&at_ends(a.absolute()), LIBM_ERROR),
            Exp | Sqrt => Some(Interval::hull(&at_ends(a), LIBM_ERROR)?.not_below(0.0)),
            Log | Tanh | Atan | Asin | Acos | Sinh => Interval::hull(&at_ends(a), LIBM_ERROR),
            Sign | Step | Excess | Finite | Min | Max | Rint => {
                Some(at_ends(a)).map(|[low, high]| Interval { low, high })
            }
            InverseRoot(halves) => power(Interval::point(-f64::from(halves) / 2.0)),
            PowSlope if a == Interval::ZERO && b.high < 0.0 => Some(a),
            Pow | PowSlope if a == Interval::ZERO && b.low > 0.0 => Some(a),
            Pow | PowSlope => power(b),
            Atan2 if a == Interval::ZERO && b.low >= 0.0 => Some(a),
            Atan2 if a != Interval::ZERO && !a.excludes_zero() && b.low <= 0.0 => Interval::hull(&[-PI, PI], 0.0),
            Atan2 => a.corners(b, |y, x| libm::atan2(y + 0.0, x), LIBM_ERROR),
        }
    }
}

#[cfg(test)]
mod tests;
