//! Real numbers known exactly, or within bounds: the only number system in
//! which anything is proved nonzero.

use std::f64::consts::PI;
use std::fmt;

use num_traits::{One, Signed, ToPrimitive, Zero};

use super::{Algebra, Function, Rational};

/// Past this size an exact number becomes an interval.
const MAX_EXACT_BITS: u64 = 1024;
/// `libm` aims at one or two units in the last place; allow it eight.
const LIBM_ERROR: f64 = 8.0 * f64::EPSILON;

#[derive(Clone, Debug, PartialEq)]
pub enum Enclosure {
    Exact(Rational),
    /// Rounded outwards, so the true value lies inside.
    Between(f64, f64),
}

impl Enclosure {
    pub fn bounds(&self) -> (f64, f64) {
        match self {
            Self::Exact(value) if value.is_zero() => (0.0, 0.0),
            Self::Exact(value) => {
                let nearest = value.to_f64().unwrap_or(f64::NAN);
                (nearest.next_down(), nearest.next_up())
            }
            &Self::Between(low, high) => (low, high),
        }
    }

    pub fn is_zero(&self) -> bool {
        matches!(self, Self::Exact(value) if value.is_zero())
    }

    pub fn is_positive(&self) -> bool {
        match self {
            Self::Exact(value) => value.is_positive(),
            &Self::Between(low, _) => low > 0.0,
        }
    }

    pub fn excludes_zero(&self) -> bool {
        self.is_positive() || Enclosures.neg(self).is_positive()
    }

    /// An upper bound on the absolute value.
    pub fn magnitude(&self) -> f64 {
        let (low, high) = self.bounds();
        low.abs().max(high.abs())
    }

    fn exact(value: Rational) -> Option<Self> {
        let large = value.numer().bits() + value.denom().bits() > MAX_EXACT_BITS;
        let exact = Self::Exact(value);
        if large { Self::around(&<[f64; 2]>::from(exact.bounds()), 0.0) } else { Some(exact) }
    }

    fn around(values: &[f64], relative_error: f64) -> Option<Self> {
        let low = values.iter().copied().fold(f64::INFINITY, f64::min);
        let high = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let low = (low - low.abs() * relative_error).next_down();
        let high = (high + high.abs() * relative_error).next_up();
        values.iter().chain([&low, &high]).all(|value| value.is_finite()).then_some(Self::Between(low, high))
    }

    fn corners(&self, other: &Self, operation: fn(f64, f64) -> f64) -> Option<Self> {
        let ((a, b), (c, d)) = (self.bounds(), other.bounds());
        Self::around(&[operation(a, c), operation(a, d), operation(b, c), operation(b, d)], 0.0)
    }
}

impl fmt::Display for Enclosure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exact(value) => write!(formatter, "{value}"),
            Self::Between(low, high) => write!(formatter, "[{low:e}, {high:e}]"),
        }
    }
}

pub struct Enclosures;

impl Algebra for Enclosures {
    type Number = Enclosure;

    fn constant(&mut self, value: &Rational) -> Option<Enclosure> {
        Enclosure::exact(value.clone())
    }

    fn pi(&mut self) -> Option<Enclosure> {
        Enclosure::around(&[PI], 0.0)
    }

    fn neg(&mut self, a: &Enclosure) -> Enclosure {
        match a {
            Enclosure::Exact(value) => Enclosure::Exact(-value),
            Enclosure::Between(low, high) => Enclosure::Between(-high, -low),
        }
    }

    fn add(&mut self, a: &Enclosure, b: &Enclosure) -> Option<Enclosure> {
        match (a, b) {
            (zero, other) | (other, zero) if zero.is_zero() => Some(other.clone()),
            (Enclosure::Exact(a), Enclosure::Exact(b)) => Enclosure::exact(a + b),
            _ => a.corners(b, |a, b| a + b),
        }
    }

    fn mul(&mut self, a: &Enclosure, b: &Enclosure) -> Option<Enclosure> {
        match (a, b) {
            (zero, _) | (_, zero) if zero.is_zero() => Some(zero.clone()),
            (Enclosure::Exact(a), Enclosure::Exact(b)) => Enclosure::exact(a * b),
            _ => a.corners(b, |a, b| a * b),
        }
    }

    fn div(&mut self, a: &Enclosure, b: &Enclosure) -> Option<Enclosure> {
        match (a, b) {
            _ if !b.excludes_zero() => None,
            (zero, _) if zero.is_zero() => Some(zero.clone()),
            (Enclosure::Exact(a), Enclosure::Exact(b)) => Enclosure::exact(a / b),
            _ => a.corners(b, |a, b| a / b),
        }
    }

    fn call(&mut self, function: Function, a: &Enclosure) -> Option<Enclosure> {
        if let Enclosure::Exact(value) = a
            && (value.is_zero() || value.is_one())
            && let Some(exact) = function.exact_value(value.is_one().into())
        {
            return self.integer(exact as i64);
        }
        let (low, high) = a.bounds();
        match function {
            Function::Sin | Function::Cos => {
                // Neither moves faster than its argument.
                let reach = (high - low).next_up() + LIBM_ERROR;
                let start = function.apply(low);
                Enclosure::around(&[(start - reach).max(-1.0), (start + reach).min(1.0)], LIBM_ERROR)
            }
            Function::Tan => {
                let (sine, cosine) = (self.call(Function::Sin, a)?, self.call(Function::Cos, a)?);
                self.div(&sine, &cosine)
            }
            _ => Enclosure::around(&[function.apply(low), function.apply(high)], LIBM_ERROR),
        }
    }
}
