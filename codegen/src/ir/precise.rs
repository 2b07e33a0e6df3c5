//! Pairs of `f64` that carry about 30 digits: the reference against which rounding is measured.

use num_traits::ToPrimitive;
use twofloat::TwoFloat;

use super::{Algebra, Function, Rational};

pub struct Precise;

/// By long division, which keeps the low half that the crate's own operator loses.
fn quotient(a: TwoFloat, b: TwoFloat) -> TwoFloat {
    let first = a / b.hi();
    first + (a - first * b) / b.hi()
}

fn refined(function: Function, x: TwoFloat, y: TwoFloat) -> Option<TwoFloat> {
    let one = TwoFloat::from(1.0);
    Some(match function {
        Function::Sin => x.sin(),
        Function::Cos => x.cos(),
        Function::Tan => quotient(x.sin(), x.cos()),
        Function::Exp => x.exp(),
        Function::Log => x.ln(),
        Function::Sqrt => x.sqrt(),
        Function::Tanh => quotient((x * 2.0).exp_m1(), (x * 2.0).exp() + 1.0),
        Function::Atan => x.atan(),
        Function::Asin => x.asin(),
        Function::Acos => x.acos(),
        Function::Sinh => (x.exp_m1() - (-x).exp_m1()) * 0.5,
        Function::Cosh => (x.exp() + (-x).exp()) * 0.5,
        Function::Abs => x.abs(),
        Function::InverseRoot(halves) => (0..halves / 2).fold(quotient(one, x.sqrt()), |value, _| quotient(value, x)),
        Function::Atan2 => x.atan2(y),
        Function::Min if x > y => y,
        Function::Max if x < y => y,
        Function::Pow | Function::PowSlope => (x.ln() * y).exp(),
        Function::Min | Function::Max | Function::Excess | Function::Finite => x,
        Function::Sign | Function::Step | Function::Rint => return None,
    })
}

impl Algebra for Precise {
    type Number = TwoFloat;

    fn constant(&mut self, value: &Rational) -> Option<TwoFloat> {
        let high = value.to_f64()?;
        Some(TwoFloat::new_add(high, (value - Rational::from_float(high)?).to_f64()?))
    }

    fn pi(&mut self) -> Option<TwoFloat> {
        Some(twofloat::consts::PI)
    }

    fn neg(&mut self, a: &TwoFloat) -> TwoFloat {
        -a
    }

    fn add(&mut self, a: &TwoFloat, b: &TwoFloat) -> Option<TwoFloat> {
        Some(a + b)
    }

    fn mul(&mut self, a: &TwoFloat, b: &TwoFloat) -> Option<TwoFloat> {
        Some(a * b)
    }

    fn div(&mut self, a: &TwoFloat, b: &TwoFloat) -> Option<TwoFloat> {
        Some(quotient(*a, *b))
    }

    /// `f64` decides the special cases, and serves where the pair's own routines are out of their range.
    fn call(&mut self, function: Function, a: &TwoFloat, b: &TwoFloat) -> Option<TwoFloat> {
        let rough = function.apply(a.hi(), b.hi());
        let in_range = |value: f64| value.abs() > 1e-280 && value.abs() < 1e280;
        let is_close = |value: &TwoFloat| (value.hi() - rough).abs() <= 1e-12 * (rough.abs() + a.hi().abs().min(1e-3));
        let usable = in_range(rough) && in_range(a.hi());
        Some(usable.then(|| refined(function, *a, *b)).flatten().filter(is_close).unwrap_or(rough.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn functions_are_right_past_the_digits_of_f64() {
        let number = |digits: &str| {
            let scale = num_bigint::BigInt::from(10).pow(24);
            Precise.constant(&Rational::new(digits.parse().unwrap(), scale)).unwrap()
        };
        // At 0.7, from mpmath.
        let cases = [
            (Function::Sin, "644217687237691053672614"),
            (Function::Exp, "2013752707470476521624549"),
            (Function::Log, "-356674943938732378912639"),
            (Function::Tanh, "604367777117163496308687"),
            (Function::InverseRoot(1), "1195228609334393639968817"),
        ];
        let x = number("700000000000000000000000");
        for (function, digits) in cases {
            let error = (Precise.call(function, &x, &x).unwrap() - number(digits)).hi();
            assert!(error.abs() < 2e-18, "{function:?}: {error}");
        }
    }
}
