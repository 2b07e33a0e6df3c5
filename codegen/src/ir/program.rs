//! Straight-line programs, and their evaluation in any number system.

use num_traits::ToPrimitive;

use super::{Function, Graph, Op, Rational, Value, Variable};

/// Operands are positions of earlier instructions.
#[derive(Clone, Debug, PartialEq)]
pub enum Instruction {
    Constant(Rational),
    Pi,
    Load(Variable),
    Neg(usize),
    Add(usize, usize),
    Sub(usize, usize),
    Mul(usize, usize),
    Div(usize, usize),
    Call(Function, usize),
}

impl Instruction {
    pub fn operands(&self) -> impl Iterator<Item = usize> + use<> {
        match *self {
            Self::Add(a, b) | Self::Sub(a, b) | Self::Mul(a, b) | Self::Div(a, b) => [Some(a), Some(b)],
            Self::Neg(a) | Self::Call(_, a) => [Some(a), None],
            Self::Constant(_) | Self::Pi | Self::Load(_) => [None, None],
        }
        .into_iter()
        .flatten()
    }

    pub fn is_operation(&self) -> bool {
        self.operands().next().is_some()
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Program {
    pub instructions: Vec<Instruction>,
    /// How many leading instructions depend on parameters and weights alone.
    pub prepared: usize,
    pub outputs: Vec<usize>,
}

/// A number system. `None` means undefined there, or too large to compute.
pub trait Algebra {
    type Number: Clone;

    fn constant(&mut self, value: &Rational) -> Option<Self::Number>;
    fn pi(&mut self) -> Option<Self::Number>;
    fn neg(&mut self, a: &Self::Number) -> Self::Number;
    fn add(&mut self, a: &Self::Number, b: &Self::Number) -> Option<Self::Number>;
    fn mul(&mut self, a: &Self::Number, b: &Self::Number) -> Option<Self::Number>;
    fn div(&mut self, a: &Self::Number, b: &Self::Number) -> Option<Self::Number>;
    fn call(&mut self, function: Function, a: &Self::Number) -> Option<Self::Number>;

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

    /// `F'(argument)`, where `result` is `F(argument)`. The proofs use these
    /// rules and the derivation has its own, so one checks the other.
    fn slope(&mut self, function: Function, argument: &Self::Number, result: &Self::Number) -> Option<Self::Number> {
        let one = self.integer(1)?;
        let denominator = match function {
            Function::Sin => return self.call(Function::Cos, argument),
            Function::Cos => return self.call(Function::Sin, argument).map(|sine| self.neg(&sine)),
            Function::Exp => return Some(result.clone()),
            Function::Tan => return self.mul(result, result).and_then(|square| self.add(&one, &square)),
            Function::Tanh => return self.mul(result, result).and_then(|square| self.sub(&one, &square)),
            Function::Log => argument.clone(),
            Function::Sqrt => self.add(result, result)?,
            Function::Atan => self.mul(argument, argument).and_then(|square| self.add(&one, &square))?,
        };
        self.div(&one, &denominator)
    }

    /// By cofactors, each minor once: no division, so no pivot to choose.
    fn determinant(&mut self, rows: &[Vec<Self::Number>]) -> Option<Self::Number> {
        let mut minors = vec![self.integer(1)?];
        for columns in 1_usize..1 << rows.len() {
            let row = &rows[columns.count_ones() as usize - 1];
            let mut sum = self.integer(0)?;
            for column in (0..rows.len()).filter(|column| columns >> column & 1 == 1) {
                let term = self.mul(&row[column], &minors[columns ^ (1 << column)])?;
                sum = self.sub(&term, &sum)?;
            }
            minors.push(sum);
        }
        minors.pop()
    }
}

impl Program {
    /// Additions, multiplications, divisions, negations and calls, per call.
    pub fn operations(&self) -> usize {
        self.instructions[self.prepared..].iter().filter(|instruction| instruction.is_operation()).count()
    }

    pub fn evaluate<A: Algebra>(
        &self,
        algebra: &mut A,
        load: impl Fn(Variable) -> A::Number,
    ) -> Option<Vec<A::Number>> {
        let mut values: Vec<A::Number> = Vec::with_capacity(self.instructions.len());
        for instruction in &self.instructions {
            values.push(match instruction {
                Instruction::Constant(value) => algebra.constant(value)?,
                Instruction::Pi => algebra.pi()?,
                &Instruction::Load(variable) => load(variable),
                &Instruction::Neg(a) => algebra.neg(&values[a]),
                &Instruction::Add(a, b) => algebra.add(&values[a], &values[b])?,
                &Instruction::Sub(a, b) => algebra.sub(&values[a], &values[b])?,
                &Instruction::Mul(a, b) => algebra.mul(&values[a], &values[b])?,
                &Instruction::Div(a, b) => algebra.div(&values[a], &values[b])?,
                &Instruction::Call(function, a) => algebra.call(function, &values[a])?,
            });
        }
        Some(self.outputs.iter().map(|&output| values[output].clone()).collect())
    }
}

impl Graph {
    /// Runs the graph as it stands, with no pass applied.
    pub fn evaluate<A: Algebra>(
        &self,
        roots: &[Value],
        algebra: &mut A,
        load: impl Fn(Variable) -> A::Number,
    ) -> Option<Vec<A::Number>> {
        self.evaluate_each(roots, algebra, load).into_iter().collect()
    }

    /// As `evaluate`, but one undefined root does not hide the others.
    pub fn evaluate_each<A: Algebra>(
        &self,
        roots: &[Value],
        algebra: &mut A,
        load: impl Fn(Variable) -> A::Number,
    ) -> Vec<Option<A::Number>> {
        let read = |algebra: &mut A, values: &[Option<A::Number>], value: Value| {
            let number = values[value.node()].as_ref()?;
            Some(if value.is_negated() { algebra.neg(number) } else { number.clone() })
        };
        let mut values = vec![None; self.len()];
        for node in self.reachable(roots) {
            let op = self.op(node);
            let operands: Option<Vec<A::Number>> = op.operands().map(|a| read(algebra, &values, a)).collect();
            values[node] = operands.and_then(|x| match op {
                Op::Constant(_) => algebra.constant(&self.as_constant(Value::of_node(node))?),
                Op::Pi => algebra.pi(),
                Op::Variable(variable) => Some(load(variable)),
                Op::Add(..) => algebra.add(&x[0], &x[1]),
                Op::Mul(..) => algebra.mul(&x[0], &x[1]),
                Op::Reciprocal(_) => algebra.integer(1).and_then(|one| algebra.div(&one, &x[0])),
                Op::Call(function, _) => algebra.call(function, &x[0]),
            });
        }
        roots.iter().map(|&root| read(algebra, &values, root)).collect()
    }
}

/// Ordinary `f64`, undefined where it is not finite.
pub struct Floats;

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

impl Algebra for Floats {
    type Number = f64;

    fn constant(&mut self, value: &Rational) -> Option<f64> {
        value.to_f64().and_then(finite)
    }

    fn pi(&mut self) -> Option<f64> {
        Some(std::f64::consts::PI)
    }

    fn neg(&mut self, a: &f64) -> f64 {
        -a
    }

    fn add(&mut self, a: &f64, b: &f64) -> Option<f64> {
        finite(a + b)
    }

    fn mul(&mut self, a: &f64, b: &f64) -> Option<f64> {
        finite(a * b)
    }

    fn div(&mut self, a: &f64, b: &f64) -> Option<f64> {
        finite(a / b)
    }

    fn call(&mut self, function: Function, a: &f64) -> Option<f64> {
        finite(function.apply(*a))
    }
}
