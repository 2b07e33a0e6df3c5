//! Exact arithmetic modulo a prime.
//!
//! Two different rational functions agree at a random point of such a field
//! with probability at most degree / prime (Schwartz and Zippel).

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use super::{Algebra, Function, Random, Rational};

/// Names each value in a graph, so that equal expressions share a node.
pub type Fingerprints = Field<{ (1 << 62) - 57 }>;
/// Proofs use another prime, so they cannot share a fingerprint's accident.
pub type ProofField = Field<{ (1 << 63) - 25 }>;

/// `PRIME` is 3 modulo 4, so `1 + t²` is never zero.
#[derive(Default)]
pub struct Field<const PRIME: u64>;

impl<const PRIME: u64> Field<PRIME> {
    pub fn sample(key: impl std::hash::Hash) -> u64 {
        Random::keyed((key, PRIME)) % PRIME
    }

    pub fn sum(a: u64, b: u64) -> u64 {
        let sum = a + b;
        if sum >= PRIME { sum - PRIME } else { sum }
    }

    pub fn negative(a: u64) -> u64 {
        if a == 0 { 0 } else { PRIME - a }
    }

    pub fn product(a: u64, b: u64) -> u64 {
        (u128::from(a) * u128::from(b) % u128::from(PRIME)) as u64
    }

    /// The same for `a` and `-a`.
    pub fn unsigned(a: u64) -> u64 {
        a.min(PRIME - a)
    }

    pub fn inverse(a: u64) -> Option<u64> {
        let (mut result, mut square, mut exponent) = (1, a, PRIME - 2);
        while exponent > 0 {
            if exponent & 1 == 1 {
                result = Self::product(result, square);
            }
            square = Self::product(square, square);
            exponent >>= 1;
        }
        (a != 0).then_some(result)
    }

    pub fn of_rational(value: &Rational) -> Option<u64> {
        let residue = |integer: &BigInt| (integer.abs() % PRIME).to_u64();
        let size = Self::product(residue(value.numer())?, Self::inverse(residue(value.denom())?)?);
        Some(if value.is_negative() { Self::negative(size) } else { size })
    }

    /// A function is an arbitrary map that keeps its exact values and
    /// sin² + cos² = 1. So what is equal here is equal over the reals; the
    /// converse fails, and nothing may be proved *nonzero* in this field.
    pub fn of_call(function: Function, argument: u64) -> u64 {
        if let Some(exact) = function.exact_value(argument) {
            return exact;
        }
        let half_tangent = Self::sample(("angle", argument));
        let square = Self::product(half_tangent, half_tangent);
        let numerator = match function {
            Function::Sin => Self::sum(half_tangent, half_tangent),
            Function::Cos => Self::sum(1, Self::negative(square)),
            _ => return Self::sample((function.name(), argument)),
        };
        Self::product(numerator, Self::inverse(Self::sum(1, square)).unwrap_or(0))
    }
}

impl<const PRIME: u64> Algebra for Field<PRIME> {
    type Number = u64;

    fn constant(&mut self, value: &Rational) -> Option<u64> {
        Self::of_rational(value)
    }

    fn pi(&mut self) -> Option<u64> {
        Some(Self::sample("pi"))
    }

    fn neg(&mut self, a: &u64) -> u64 {
        Self::negative(*a)
    }

    fn add(&mut self, a: &u64, b: &u64) -> Option<u64> {
        Some(Self::sum(*a, *b))
    }

    fn mul(&mut self, a: &u64, b: &u64) -> Option<u64> {
        Some(Self::product(*a, *b))
    }

    fn div(&mut self, a: &u64, b: &u64) -> Option<u64> {
        Some(Self::product(*a, Self::inverse(*b)?))
    }

    fn call(&mut self, function: Function, a: &u64) -> Option<u64> {
        Some(Self::of_call(function, *a))
    }
}
