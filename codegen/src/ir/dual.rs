//! Dual numbers: a value with its derivative along one direction.

use super::{Algebra, Function, Rational};

/// Differentiates whatever is run in it, over any number system.
pub struct Duals<A>(pub A);

impl<A: Algebra> Algebra for Duals<A> {
    type Number = [A::Number; 2];

    fn constant(&mut self, value: &Rational) -> Option<Self::Number> {
        Some([self.0.constant(value)?, self.0.integer(0)?])
    }

    fn pi(&mut self) -> Option<Self::Number> {
        Some([self.0.pi()?, self.0.integer(0)?])
    }

    fn neg(&mut self, [a, da]: &Self::Number) -> Self::Number {
        [self.0.neg(a), self.0.neg(da)]
    }

    fn add(&mut self, [a, da]: &Self::Number, [b, db]: &Self::Number) -> Option<Self::Number> {
        Some([self.0.add(a, b)?, self.0.add(da, db)?])
    }

    fn mul(&mut self, [a, da]: &Self::Number, [b, db]: &Self::Number) -> Option<Self::Number> {
        let (left, right) = (self.0.mul(da, b)?, self.0.mul(a, db)?);
        Some([self.0.mul(a, b)?, self.0.add(&left, &right)?])
    }

    fn square(&mut self, [a, da]: &Self::Number) -> Option<Self::Number> {
        let half = self.0.mul(a, da)?;
        Some([self.0.square(a)?, self.0.add(&half, &half)?])
    }

    fn div(&mut self, [a, da]: &Self::Number, [b, db]: &Self::Number) -> Option<Self::Number> {
        let quotient = self.0.div(a, b)?;
        let carried = self.0.mul(&quotient, db)?;
        let numerator = self.0.sub(da, &carried)?;
        Some([quotient, self.0.div(&numerator, b)?])
    }

    fn call(&mut self, function: Function, [a, da]: &Self::Number, [b, db]: &Self::Number) -> Option<Self::Number> {
        let result = self.0.call(function, a, b)?;
        let slope = |which| self.0.slope(function, which, [a, b, &result]);
        let slopes: Vec<A::Number> = (0..function.arity()).map(slope).collect::<Option<_>>()?;
        Some([result, self.0.dot(&slopes, &[da.clone(), db.clone()])?])
    }
}
