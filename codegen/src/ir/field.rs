//! Exact arithmetic modulo a prime that is drawn from a hash.
//!
//! Two different rational functions agree at a random point of such a field with probability
//! at most degree / prime (Schwartz and Zippel). The prime and the point both come from a hash
//! of the model, so a model that is written to suit them changes them.

use std::hash::Hash;

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};
use sha2::{Digest, Sha256};

use super::{Algebra, Function, Random, Rational};

/// Numbers are held times 2⁶⁴ (Montgomery's form), so that a product needs no division.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    /// Of 62 bits, and 3 modulo 4, so `1 + t²` is never zero.
    prime: u64,
    /// Its inverse modulo 2⁶⁴.
    prime_inverse: u64,
    one: u64,
    /// Selects the point, and the arbitrary maps that stand for functions.
    key: u64,
}

impl Field {
    /// One of many independent fields for `text`.
    pub fn drawn(text: &str, trial: usize) -> Self {
        let digest = Sha256::new().chain_update((trial as u64).to_le_bytes()).chain_update(text).finalize();
        let word = |at: usize| u64::from_le_bytes(std::array::from_fn(|byte| digest[8 * at + byte]));
        let mut candidates = Random::new(word(0));
        let prime = loop {
            let candidate = candidates.next() >> 2 | 1 << 61 | 3;
            if primal_check::miller_rabin(candidate) {
                break candidate;
            }
        };
        // Each of Newton's steps doubles the number of right bits.
        let newton = |inverse: u64, _| inverse.wrapping_mul(2_u64.wrapping_sub(prime.wrapping_mul(inverse)));
        let one = ((1_u128 << 64) % u128::from(prime)) as u64;
        Self { prime, prime_inverse: (0..5).fold(prime, newton), one, key: word(1) }
    }

    pub fn prime(&self) -> u64 {
        self.prime
    }

    pub fn sample(&self, name: impl Hash) -> u64 {
        Random::keyed((self.key, name)) % self.prime
    }

    #[inline]
    pub fn sum(&self, a: u64, b: u64) -> u64 {
        let sum = a + b;
        sum.min(sum.wrapping_sub(self.prime))
    }

    #[inline]
    pub fn negative(&self, a: u64) -> u64 {
        if a == 0 { 0 } else { self.prime - a }
    }

    #[inline]
    pub fn product(&self, a: u64, b: u64) -> u64 {
        let wide = u128::from(a) * u128::from(b);
        let multiple = u128::from((wide as u64).wrapping_mul(self.prime_inverse)) * u128::from(self.prime);
        let difference = ((wide >> 64) as u64).wrapping_sub((multiple >> 64) as u64);
        difference.min(difference.wrapping_add(self.prime))
    }

    /// The same for `a` and `-a`.
    #[inline]
    pub fn unsigned(&self, a: u64) -> u64 {
        a.min(self.prime - a)
    }

    pub fn inverse(&self, a: u64) -> Option<u64> {
        let (mut result, mut square, mut exponent) = (self.one, a, self.prime - 2);
        while exponent > 0 {
            if exponent & 1 == 1 {
                result = self.product(result, square);
            }
            square = self.product(square, square);
            exponent >>= 1;
        }
        (a != 0).then_some(result)
    }

    pub fn of_rational(&self, value: &Rational) -> Option<u64> {
        let residue = |integer: &BigInt| ((integer.abs() << 64_u8) % self.prime).to_u64();
        let mut size = residue(value.numer())?;
        if !value.is_integer() {
            size = self.product(size, self.inverse(residue(value.denom())?)?);
        }
        Some(if value.is_negative() { self.negative(size) } else { size })
    }

    /// A function is an arbitrary map that keeps its exact values, its symmetry, sin² + cos² = 1
    /// and tan = sin/cos. So what is equal here is equal over the reals; the
    /// converse fails, and nothing may be proved *nonzero* in this field.
    pub fn of_call(&self, function: Function, [a, b]: [u64; 2]) -> u64 {
        let negative = self.negative(a);
        if let Some(odd) = function.is_odd()
            && a != self.one
            && (negative == self.one || negative < a)
        {
            let mirrored = self.of_call(function, [negative, b]);
            return if odd { self.negative(mirrored) } else { mirrored };
        }
        if let Some(exact) = function.exact_value(a != 0).filter(|_| a == 0 || a == self.one) {
            return self.one * exact as u64;
        }
        let half_tangent = self.sample(("angle", a));
        let square = self.product(half_tangent, half_tangent);
        let (opposite, adjacent) = (self.sum(half_tangent, half_tangent), self.sum(self.one, self.negative(square)));
        let (numerator, denominator) = match function {
            Function::Sin => (opposite, self.sum(self.one, square)),
            Function::Cos => (adjacent, self.sum(self.one, square)),
            Function::Tan => (opposite, adjacent),
            _ => return self.sample((function, a, if function.arity() == 2 { b } else { 0 })),
        };
        self.product(numerator, self.inverse(denominator).unwrap_or(0))
    }
}

impl Algebra for Field {
    type Number = u64;

    fn constant(&mut self, value: &Rational) -> Option<u64> {
        self.of_rational(value)
    }

    fn pi(&mut self) -> Option<u64> {
        Some(self.sample("pi"))
    }

    fn neg(&mut self, a: &u64) -> u64 {
        self.negative(*a)
    }

    fn add(&mut self, a: &u64, b: &u64) -> Option<u64> {
        Some(self.sum(*a, *b))
    }

    fn mul(&mut self, a: &u64, b: &u64) -> Option<u64> {
        Some(self.product(*a, *b))
    }

    fn div(&mut self, a: &u64, b: &u64) -> Option<u64> {
        Some(self.product(*a, self.inverse(*b)?))
    }

    fn call(&mut self, function: Function, a: &u64, b: &u64) -> Option<u64> {
        Some(self.of_call(function, [*a, *b]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_field_agrees_with_rational_arithmetic_and_moves_with_the_text() {
        let (mut random, field) = (Random::new(3), Field::drawn("a model", 0));
        let mut draw = || Rational::new((random.next() as i64).into(), (random.next() | 1).into());
        for _ in 0..200 {
            let (a, b) = (draw(), draw());
            let [x, y] = [&a, &b].map(|value| field.of_rational(value).unwrap());
            assert_eq!(field.of_rational(&(&a * &b)), Some(field.product(x, y)));
            assert_eq!(field.of_rational(&(&a + &b)), Some(field.sum(x, y)));
            assert_eq!(field.of_rational(&a.recip()), field.inverse(x));
        }
        assert_ne!(field.prime(), Field::drawn("a model ", 0).prime());
        assert_ne!(field.prime(), Field::drawn("a model", 1).prime());
    }
}
