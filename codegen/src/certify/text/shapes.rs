//! Numbers that stand for how they were computed, so that two computations can be compared operation by operation.

use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use crate::ir::{Algebra, Function, Rational, Variable};

/// Two shapes are equal if they differ at most by what floating point does exactly: signs, and the order of two operands.
pub type Shape = i32;

#[derive(PartialEq, Eq, Hash)]
enum Form {
    /// The bits of the nearest `f64`.
    Literal(u64),
    /// Boxed, as a large kernel has millions of the others, which are smaller.
    Load(Box<Variable>),
    Binary(char, Shape, Shape),
    Call(Function, Shape, Shape),
}

#[derive(Default)]
pub struct Shapes(FxHashMap<Form, Shape>);

impl Shapes {
    fn of(&mut self, form: Form) -> Shape {
        let next = self.0.len() as Shape + 1;
        *self.0.entry(form).or_insert(next)
    }

    pub fn literal(&mut self, value: f64) -> Shape {
        self.of(Form::Literal(value.abs().to_bits())) * if value < 0.0 { -1 } else { 1 }
    }

    pub fn load(&mut self, variable: Variable) -> Shape {
        self.of(Form::Load(variable.into()))
    }
}

impl Algebra for Shapes {
    type Number = Shape;

    fn constant(&mut self, value: &Rational) -> Option<Shape> {
        Some(self.literal(value.to_f64()?))
    }

    fn pi(&mut self) -> Option<Shape> {
        Some(self.literal(std::f64::consts::PI))
    }

    fn neg(&mut self, a: &Shape) -> Shape {
        -a
    }

    fn add(&mut self, &a: &Shape, &b: &Shape) -> Option<Shape> {
        let (a, b) = if (a.abs(), -a) <= (b.abs(), -b) { (a, b) } else { (b, a) };
        Some(a.signum() * self.of(Form::Binary('+', a.abs(), b * a.signum())))
    }

    fn mul(&mut self, a: &Shape, b: &Shape) -> Option<Shape> {
        Some(a.signum() * b.signum() * self.of(Form::Binary('*', a.abs().min(b.abs()), a.abs().max(b.abs()))))
    }

    fn div(&mut self, a: &Shape, b: &Shape) -> Option<Shape> {
        Some(a.signum() * b.signum() * self.of(Form::Binary('/', a.abs(), b.abs())))
    }

    fn call(&mut self, function: Function, &a: &Shape, &b: &Shape) -> Option<Shape> {
        Some(self.of(Form::Call(function, a, if function.arity() == 2 { b } else { 0 })))
    }
}
