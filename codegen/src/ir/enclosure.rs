//! Real numbers that stay exact for as long as they can, and then become intervals.

use std::fmt;

use num_traits::{One, Signed, ToPrimitive, Zero};

use super::{Algebra, Function, Interval, Intervals, Rational};

/// Past this size an exact number becomes an interval.
const MAX_EXACT_BITS: u64 = 1024;

#[derive(Clone, Debug, PartialEq)]
pub enum Enclosure {
    Exact(Rational),
    Between(Interval),
}

impl Enclosure {
    /// Exactly this number, or zero if it is not finite.
    pub fn of_float(value: f64) -> Self {
        Self::Exact(Rational::from_float(value).unwrap_or_default())
    }

    pub fn bounds(&self) -> Interval {
        match self {
            Self::Exact(value) => Interval::of_rational(value),
            &Self::Between(interval) => interval,
        }
    }

    pub fn nearest(&self) -> f64 {
        match self {
            Self::Exact(value) => value.to_f64().unwrap_or(f64::NAN),
            Self::Between(interval) => interval.middle(),
        }
    }

    pub fn is_zero(&self) -> bool {
        matches!(self, Self::Exact(value) if value.is_zero())
    }

    pub fn is_positive(&self) -> bool {
        match self {
            Self::Exact(value) => value.is_positive(),
            Self::Between(interval) => interval.low > 0.0,
        }
    }

    pub fn excludes_zero(&self) -> bool {
        self.is_positive() || Enclosures.neg(self).is_positive()
    }

    fn exact(value: Rational) -> Option<Self> {
        let large = value.numer().bits() + value.denom().bits() > MAX_EXACT_BITS;
        if large { Intervals.constant(&value).map(Self::Between) } else { Some(Self::Exact(value)) }
    }

    fn between(interval: Option<Interval>) -> Option<Self> {
        interval.map(|interval| if interval == Interval::ZERO { Self::of_float(0.0) } else { Self::Between(interval) })
    }
}

impl fmt::Display for Enclosure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exact(value) => write!(formatter, "{value}"),
            Self::Between(Interval { low, high }) => write!(formatter, "[{low:e}, {high:e}]"),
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
        Enclosure::between(Intervals.pi())
    }

    fn neg(&mut self, a: &Enclosure) -> Enclosure {
        match a {
            Enclosure::Exact(value) => Enclosure::Exact(-value),
            Enclosure::Between(interval) => Enclosure::Between(Intervals.neg(interval)),
        }
    }

    fn add(&mut self, a: &Enclosure, b: &Enclosure) -> Option<Enclosure> {
        match (a, b) {
            (zero, other) | (other, zero) if zero.is_zero() => Some(other.clone()),
            (Enclosure::Exact(a), Enclosure::Exact(b)) => Enclosure::exact(a + b),
            _ => Enclosure::between(Intervals.add(&a.bounds(), &b.bounds())),
        }
    }

    fn mul(&mut self, a: &Enclosure, b: &Enclosure) -> Option<Enclosure> {
        match (a, b) {
            (zero, _) | (_, zero) if zero.is_zero() => Some(zero.clone()),
            (Enclosure::Exact(a), Enclosure::Exact(b)) => Enclosure::exact(a * b),
            _ => Enclosure::between(Intervals.mul(&a.bounds(), &b.bounds())),
        }
    }

    fn square(&mut self, a: &Enclosure) -> Option<Enclosure> {
        match a {
            Enclosure::Exact(_) => self.mul(a, a),
            Enclosure::Between(interval) => Enclosure::between(Intervals.square(interval)),
        }
    }

    fn div(&mut self, a: &Enclosure, b: &Enclosure) -> Option<Enclosure> {
        match (a, b) {
            _ if !b.excludes_zero() => None,
            (Enclosure::Exact(a), Enclosure::Exact(b)) => Enclosure::exact(a / b),
            _ => Enclosure::between(Intervals.div(&a.bounds(), &b.bounds())),
        }
    }

    fn call(&mut self, function: Function, a: &Enclosure, b: &Enclosure) -> Option<Enclosure> {
        if let (Enclosure::Exact(x), Enclosure::Exact(y)) = (a, b) {
            if let Some(exact) = function.exact_value(x.is_one()).filter(|_| x.is_zero() || x.is_one()) {
                return self.integer(exact);
            }
            if let Some(exact) = function.piecewise_value(x, y) {
                return Some(Enclosure::Exact(exact));
            }
        }
        Enclosure::between(Intervals.call(function, &a.bounds(), &b.bounds()))
    }
}
