//! What a number system must offer, and what follows from that.

use super::{Function, Rational};

/// A number system. `None` means undefined there, or too large to compute.
pub trait Algebra {
    type Number: Clone;

    fn constant(&mut self, value: &Rational) -> Option<Self::Number>;
    fn pi(&mut self) -> Option<Self::Number>;
    fn neg(&mut self, a: &Self::Number) -> Self::Number;
    fn add(&mut self, a: &Self::Number, b: &Self::Number) -> Option<Self::Number>;
    fn mul(&mut self, a: &Self::Number, b: &Self::Number) -> Option<Self::Number>;
    fn div(&mut self, a: &Self::Number, b: &Self::Number) -> Option<Self::Number>;
    /// A function of one argument ignores `b`.
    fn call(&mut self, function: Function, a: &Self::Number, b: &Self::Number) -> Option<Self::Number>;

    /// Never negative, which matters to intervals.
    fn square(&mut self, a: &Self::Number) -> Option<Self::Number> {
        self.mul(a, a)
    }

    fn integer(&mut self, value: i64) -> Option<Self::Number> {
        self.constant(&Rational::from_integer(value.into()))
    }

    fn sub(&mut self, a: &Self::Number, b: &Self::Number) -> Option<Self::Number> {
        let negative = self.neg(b);
        self.add(a, &negative)
    }

    fn dot(&mut self, a: &[Self::Number], b: &[Self::Number]) -> Option<Self::Number> {
        let mut sum = self.integer(0)?;
        for (a, b) in a.iter().zip(b) {
            let product = self.mul(a, b)?;
            sum = self.add(&sum, &product)?;
        }
        Some(sum)
    }

    /// The slope of `result = F(a, b)` by argument `which`. The proofs use these
    /// rules and the derivation has its own, so one checks the other.
    fn slope(&mut self, function: Function, which: usize, [a, b, result]: [&Self::Number; 3]) -> Option<Self::Number> {
        use Function::*;
        let (own, other) = if which == 0 { (a, b) } else { (b, a) };
        let one = self.integer(1)?;
        let halves = |count: i64| Rational::new(count.into(), 2.into());
        let (factor, term) = match function {
            Sin => return self.call(Cos, a, a),
            Cos => (halves(-2), self.call(Sin, a, a)?),
            Sinh => return self.call(Cosh, a, a),
            Cosh => return self.call(Sinh, a, a),
            Abs => return self.call(Sign, a, a),
            Exp => return Some(result.clone()),
            Finite => return Some(one),
            Sign | Step | Excess | Rint => return self.integer(0),
            Log => return self.div(&one, a),
            Tan => return self.square(result).and_then(|square| self.add(&one, &square)),
            Tanh => return self.square(result).and_then(|square| self.sub(&one, &square)),
            Atan => {
                return self
                    .dot(&[one.clone(), a.clone()], &[one.clone(), a.clone()])
                    .and_then(|sum| self.div(&one, &sum));
            }
            Sqrt => (halves(1), self.call(InverseRoot(1), a, a)?),
            InverseRoot(k) => (halves(-i64::from(k)), self.call(InverseRoot(k.checked_add(2)?), a, a)?),
            Asin | Acos => {
                let (less, more) = (self.sub(&one, a)?, self.add(&one, a)?);
                let gap = self.mul(&less, &more)?;
                (halves(if function == Asin { 2 } else { -2 }), self.call(InverseRoot(1), &gap, &gap)?)
            }
            Atan2 => {
                let squares = [self.square(a)?, self.square(b)?];
                let sum = self.add(&squares[0], &squares[1])?;
                let inverse_length = self.call(InverseRoot(1), &sum, &sum)?;
                let direction = self.mul(other, &inverse_length)?;
                (halves(if which == 0 { 2 } else { -2 }), self.mul(&direction, &inverse_length)?)
            }
            Max => return self.sub(own, other).and_then(|lead| self.call(Step, &lead, &lead)),
            Min => return self.sub(other, own).and_then(|lead| self.call(Step, &lead, &lead)),
            Pow | PowSlope if which == 1 => return self.integer(0),
            Pow | PowSlope => {
                let lowered = self.sub(b, &one)?;
                return self.call(PowSlope, a, &lowered).and_then(|power| self.mul(b, &power));
            }
        };
        let factor = self.constant(&factor)?;
        self.mul(&factor, &term)
    }

    /// By cofactors, each minor once: no division, so no pivot to choose.
    fn determinant(&mut self, rows: &[Vec<Self::Number>]) -> Option<Self::Number> {
        let zero = self.integer(0)?;
        let mut minors = vec![self.integer(1)?];
        for columns in 1_usize..1 << rows.len() {
            let row = &rows[columns.count_ones() as usize - 1];
            let mut sum = zero.clone();
            for column in (0..rows.len()).filter(|column| columns >> column & 1 == 1) {
                let term = self.mul(&row[column], &minors[columns ^ (1 << column)])?;
                sum = self.sub(&term, &sum)?;
            }
            minors.push(sum);
        }
        minors.pop()
    }
}
