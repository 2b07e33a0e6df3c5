//! Symbolica's rational functions as a number system, with a budget.
//!
//! Each distinct call, such as `sin(x)`, is one more variable: an atom.

use std::collections::BTreeMap;

pub use koopman_symbolic::Fraction;

use crate::ir::{Algebra, Function, Instruction, Rational, Variable};
use crate::optimise::Compiled;

/// Products of terms allowed for one claim. A count, not a time, so the output is reproducible.
pub const BUDGET: usize = 1_000_000;
/// What a term costs where a denominator is a sum, since each step then takes a greatest common divisor.
const GCD_COST: usize = 40;
const MAX_ATOMS: usize = 48;
const MAX_DEGREE: u16 = 512;

pub struct Fractions {
    /// One for each variable that is in use.
    pub names: Vec<String>,
    variables: BTreeMap<Variable, usize>,
    zero: Fraction,
    /// Function, arguments and variable.
    atoms: Vec<(Function, [Fraction; 2], usize)>,
    budget: usize,
}

impl Fractions {
    pub fn new(compiled: &Compiled) -> Self {
        let model = &compiled.system;
        let weights =
            compiled.lengths.iter().enumerate().flat_map(|(i, &n)| (0..n).map(move |k| Variable::Weight(i, k)));
        let parameters = (0..model.parameters.len()).map(Variable::Parameter);
        let free: Vec<Variable> =
            weights.chain(parameters).chain((0..model.states.len()).map(Variable::State)).collect();
        let mut names: Vec<String> = free.iter().map(|&variable| model.variable_name(variable)).collect();
        names.push("pi".into());
        let programs = [&compiled.dynamics, &compiled.lift, &compiled.operating_point];
        let calls =
            programs.iter().flat_map(|program| &program.instructions).filter(|i| matches!(i, Instruction::Call(..)));
        let count = names.len() + (calls.count() * (3 + model.slices.len())).min(MAX_ATOMS);
        let variables = free.into_iter().zip(0..).collect();
        Self { names, variables, zero: Fraction::zero(count), atoms: Vec::new(), budget: BUDGET }
    }

    pub fn has_atoms(&self) -> bool {
        !self.atoms.is_empty()
    }

    pub fn set_budget(&mut self, budget: usize) {
        self.budget = budget;
    }

    /// Every variable as itself; inputs and slots are zero.
    pub fn symbols(&self) -> impl Fn(Variable) -> Fraction + use<> {
        let known: BTreeMap<Variable, Fraction> =
            self.variables.iter().map(|(&key, &at)| (key, self.symbol(at))).collect();
        let zero = self.zero.clone();
        move |variable| known.get(&variable).unwrap_or(&zero).clone()
    }

    fn symbol(&self, index: usize) -> Fraction {
        self.zero.variable(index)
    }

    fn spend(&mut self, terms: usize, operands: [&Fraction; 2]) -> Option<()> {
        let in_range = operands.iter().all(|fraction| fraction.largest_exponent() <= MAX_DEGREE);
        let denominators: usize = operands.iter().map(|fraction| fraction.sizes()[1]).product();
        let price = if denominators > 1 { GCD_COST * denominators.isqrt() } else { 1 };
        self.budget = self.budget.checked_sub(terms.saturating_mul(price)).filter(|_| in_range)?;
        Some(())
    }

    /// The derivative along a vector field over the states, by Symbolica and the chain rule.
    pub fn along(&mut self, field: &[Fraction], value: &Fraction) -> Option<Fraction> {
        let mut sum = self.integer(0)?;
        let reads = |index: usize| value.reads(index);
        let mut rates = Vec::new();
        for (state, rate) in field.iter().enumerate() {
            rates.push((self.variables[&Variable::State(state)], rate.clone()));
        }
        for (function, [a, b], index) in self.atoms.clone().into_iter().filter(|&(.., index)| reads(index)) {
            for (which, argument) in [&a, &b].into_iter().enumerate().take(function.arity()) {
                let (slope, inner) =
                    (self.slope(function, which, [&a, &b, &self.symbol(index)])?, self.along(field, argument)?);
                rates.push((index, self.mul(&slope, &inner)?));
            }
        }
        for (index, rate) in rates.into_iter().filter(|(index, rate)| reads(*index) && !rate.is_zero()) {
            self.spend(size(value) * value.sizes()[1], [value, value])?;
            let term = self.mul(&value.derivative(index), &rate)?;
            sum = self.add(&sum, &term)?;
        }
        Some(sum)
    }

    /// With every cos² replaced by 1 − sin².
    pub fn reduced(&mut self, value: &Fraction) -> Option<Fraction> {
        let mut parts = value.parts();
        for (_, [angle, _], cosine) in
            self.atoms.clone().into_iter().filter(|(function, ..)| *function == Function::Cos)
        {
            let (one, sine) = (self.integer(1)?, self.call(Function::Sin, &angle, &angle)?);
            let square = self.mul(&sine, &sine).and_then(|square| self.sub(&one, &square))?;
            for part in &mut parts {
                let mut sum = self.integer(0)?;
                for (coefficient, power) in part.coefficients(cosine) {
                    let mut term = if power % 2 == 1 { self.symbol(cosine) } else { one.clone() };
                    for factor in std::iter::repeat_n(&square, usize::from(power / 2)).chain([&coefficient]) {
                        term = self.mul(&term, factor)?;
                    }
                    sum = self.add(&sum, &term)?;
                }
                *part = sum;
            }
        }
        self.div(&parts[0], &parts[1])
    }

    pub fn equal(&mut self, a: &Fraction, b: &Fraction) -> Option<bool> {
        let difference = self.sub(a, b)?;
        let [numerator, _] = difference.parts();
        let numerator = self.without_tangents(numerator)?;
        Some(self.reduced(&numerator)?.is_zero())
    }

    /// The numerator of a polynomial with every tan replaced by sin/cos.
    fn without_tangents(&mut self, mut polynomial: Fraction) -> Option<Fraction> {
        for (function, [angle, _], tangent) in self.atoms.clone() {
            if function == Function::Tan && polynomial.reads(tangent) {
                let (sine, cosine) =
                    (self.call(Function::Sin, &angle, &angle)?, self.call(Function::Cos, &angle, &angle)?);
                let (quotient, mut sum) = (self.div(&sine, &cosine)?, self.integer(0)?);
                for (coefficient, power) in polynomial.coefficients(tangent) {
                    let term = (0..power).try_fold(coefficient, |term, _| self.mul(&term, &quotient))?;
                    sum = self.add(&sum, &term)?;
                }
                [polynomial, _] = sum.parts();
            }
        }
        Some(polynomial)
    }
}

fn size(value: &Fraction) -> usize {
    value.sizes().into_iter().max().unwrap_or(0)
}

impl Algebra for Fractions {
    type Number = Fraction;

    fn constant(&mut self, value: &Rational) -> Option<Fraction> {
        let [numerator, denominator] =
            [value.numer(), value.denom()].map(|integer| self.zero.integer(&integer.to_string()));
        Some(numerator?.times(&denominator?.inverse()?))
    }

    fn pi(&mut self) -> Option<Fraction> {
        Some(self.symbol(self.variables.len()))
    }

    fn neg(&mut self, a: &Fraction) -> Fraction {
        a.negative()
    }

    fn add(&mut self, a: &Fraction, b: &Fraction) -> Option<Fraction> {
        self.spend(size(a) + size(b), [a, b]).map(|()| a.plus(b))
    }

    fn mul(&mut self, a: &Fraction, b: &Fraction) -> Option<Fraction> {
        self.spend(size(a) * size(b), [a, b]).map(|()| a.times(b))
    }

    fn div(&mut self, a: &Fraction, b: &Fraction) -> Option<Fraction> {
        b.inverse().and_then(|inverse| self.mul(a, &inverse))
    }

    fn call(&mut self, function: Function, a: &Fraction, b: &Fraction) -> Option<Fraction> {
        if let Some(exact) = function.exact_value(a.is_one()).filter(|_| a.is_one() || a.is_zero()) {
            return self.integer(exact);
        }
        let arguments = &[a, b][..function.arity()];
        let is_same =
            |known: &[Fraction; 2]| known.iter().zip(arguments).all(|(known, argument)| known.equals(argument));
        if let Some(&(.., index)) = self.atoms.iter().find(|(known, others, _)| *known == function && is_same(others)) {
            return Some(self.symbol(index));
        }
        let index = Some(self.names.len()).filter(|&index| index < self.zero.variables())?;
        let texts: Vec<String> =
            arguments.iter().map(|argument| super::print::expanded(argument, &self.names)).collect();
        self.names.push(match function {
            Function::InverseRoot(halves) => format!("(({})^(-{halves}/2))", texts[0]),
            _ => format!("{}({})", function.name(), texts.join(", ")),
        });
        self.atoms.push((function, [a.clone(), b.clone()], index));
        Some(self.symbol(index))
    }
}
