//! Turns a run of instructions into statements of the tree, in the scheduled order.

use std::ops::Range;

use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::locals::Locals;
use super::tree::{Argument, Body, Expr, Name, Operator, Shape, Statement};
use crate::error::{Error, Result};
use crate::ir::{Function, Instruction, Program, Variable};

/// Operations in one statement.
const MAX_INLINED: usize = 8;
/// The array that passes values from a program's first half to its second.
pub const PREPARED: &str = "prepared";

/// An argument whose numbers each get a name: its own name, its shape, and each number's variable and name.
pub type Unpacked = (&'static str, Shape, Vec<(Variable, String)>);

/// What a function is given and what it gives, in the names that are wanted for them.
#[derive(Default)]
pub struct Signature {
    pub unpacked: Vec<Unpacked>,
    /// What is read where it stands.
    pub direct: Vec<(Variable, Expr)>,
    /// The other names that the function has, in either language.
    pub others: Vec<&'static str>,
    /// For the first results.
    pub results: Vec<String>,
}

pub fn whole(program: &Program, signature: &Signature, fused: bool) -> Result<Body> {
    Part { program, range: 0..program.instructions.len(), results: &program.outputs, stored: &[], fused }
        .body(signature)
}

/// The work on parameters and weights alone, and then the rest.
pub fn halves(program: &Program, [first, second]: [&Signature; 2], fused: bool) -> Result<[Body; 2]> {
    let (split, end) = (program.prepared, program.instructions.len());
    let read_later =
        program.instructions[split..].iter().flat_map(Instruction::operands).chain(program.outputs.iter().copied());
    let mut stored: Vec<usize> = Vec::new();
    for at in read_later.filter(|&at| at < split && !matches!(program.instructions[at], Instruction::Constant(_))) {
        if !stored.contains(&at) {
            stored.push(at);
        }
    }
    Ok([
        Part { program, range: 0..split, results: &stored, stored: &[], fused }.body(first)?,
        Part { program, range: split..end, results: &program.outputs, stored: &stored, fused }.body(second)?,
    ])
}

/// The instructions of one function.
struct Part<'p> {
    program: &'p Program,
    range: Range<usize>,
    results: &'p [usize],
    /// The earlier instructions that it finds in `PREPARED`.
    stored: &'p [usize],
    fused: bool,
}

impl Part<'_> {
    fn body(&self, signature: &Signature) -> Result<Body> {
        let (instructions, uses) = (&self.program.instructions, self.uses());
        let live = || self.range.clone().filter(|&at| uses[at] > 0).map(|at| &instructions[at]);
        let is_read = |variable: Variable| live().any(|instruction| *instruction == Instruction::Load(variable));
        let argument_names = signature.unpacked.iter().map(|&(name, ..)| name);
        let mut locals = Locals::new(argument_names.chain(signature.others.iter().copied()));

        let wanted: Vec<String> =
            signature.unpacked.iter().flat_map(|(.., parts)| parts).map(|(_, name)| name.clone()).collect();
        let mut names = locals.declare(&wanted).into_iter();
        let mut loads: FxHashMap<Variable, Expr> = signature.direct.iter().cloned().collect();
        let mut arguments = Vec::new();
        for &(name, shape, ref parts) in &signature.unpacked {
            let named: Vec<(Variable, String)> = parts.iter().map(|&(variable, _)| variable).zip(&mut names).collect();
            loads.extend(named.iter().map(|(variable, local)| (*variable, Expr::Local(local.as_str().into()))));
            let locals = named.into_iter().map(|(variable, local)| is_read(variable).then_some(local)).collect();
            arguments.push(Argument { name, shape, locals });
        }

        // A value that is several results is named for the first.
        let result_names = self.results.iter().copied().zip(locals.declare(&signature.results)).rev().collect();
        let mut builder =
            Builder { locals, result_names, terms: Vec::new(), waiting: Vec::new(), statements: Vec::new() };
        self.build(&mut builder, &loads, &uses)?;
        let results = self.results.iter().map(|&result| builder.read(result)).collect::<Result<_>>()?;
        let operations = instructions[self.range.clone()].iter().filter(|one| one.is_operation()).count();
        Ok(Body { arguments, statements: builder.statements, results, operations })
    }

    /// How often each instruction is read. A result counts twice, so that it gets a statement.
    fn uses(&self) -> Vec<usize> {
        let mut uses = vec![0; self.program.instructions.len()];
        self.results.iter().for_each(|&result| uses[result] += 2);
        for at in self.range.clone().rev() {
            if uses[at] > 0 {
                self.program.instructions[at].operands().for_each(|operand| uses[operand] += 1);
            }
        }
        uses
    }

    fn build(&self, builder: &mut Builder, loads: &FxHashMap<Variable, Expr>, uses: &[usize]) -> Result<()> {
        let (fusions, waves) = (self.fusions(uses), self.waves(uses));
        let mut pairs: FxHashMap<usize, Name> = FxHashMap::default();
        for (at, instruction) in self.program.instructions[..self.range.end].iter().enumerate() {
            let leaf = match *instruction {
                _ if uses[at] == 0 || fusions.contains_key(&at) => None,
                Instruction::Constant(ref value) => {
                    let too_large = || Error::new("a constant in the derived code is beyond the range of f64");
                    let number = value.to_f64().filter(|value| value.is_finite());
                    Some(Expr::Constant(number.ok_or_else(|| too_large().help("rescale the model"))?))
                }
                _ if at < self.range.start => {
                    self.stored.iter().position(|&other| other == at).map(|cell| Expr::Element(PREPARED, cell))
                }
                Instruction::Pi => Some(Expr::Constant(std::f64::consts::PI)),
                Instruction::Load(variable) => loads.get(&variable).cloned(),
                Instruction::Call(function @ (Function::Sin | Function::Cos), angle, _) if waves[&angle] > 1 => {
                    let pair = match pairs.get(&angle) {
                        Some(pair) => pair.clone(),
                        None => builder.sin_cos(angle)?,
                    };
                    pairs.insert(angle, pair.clone());
                    Some(if function == Function::Sin { Expr::Sine(pair) } else { Expr::Cosine(pair) })
                }
                _ => {
                    let product = instruction.operands().find_map(|operand| Some((operand, *fusions.get(&operand)?)));
                    builder.operation(instruction, product, uses[at] == 1)?;
                    continue;
                }
            };
            builder.terms.push(Term { expression: leaf, operations: 0 });
        }
        Ok(())
    }

    /// By angle: how many sines and cosines are taken of it.
    fn waves(&self, uses: &[usize]) -> FxHashMap<usize, usize> {
        let mut waves: FxHashMap<usize, usize> = FxHashMap::default();
        for at in self.range.clone().filter(|&at| uses[at] > 0) {
            if let Instruction::Call(Function::Sin | Function::Cos, angle, _) = self.program.instructions[at] {
                *waves.entry(angle).or_default() += 1;
            }
        }
        waves
    }

    /// The products that a sum takes in, with their factors.
    fn fusions(&self, uses: &[usize]) -> FxHashMap<usize, [usize; 2]> {
        let factors = |at: usize| match self.program.instructions[at] {
            Instruction::Mul(a, b) if uses[at] == 1 && self.range.contains(&at) => Some((at, [a, b])),
            _ => None,
        };
        let taken_by = |at: usize| match self.program.instructions[at] {
            Instruction::Add(a, b) | Instruction::Sub(a, b) if uses[at] > 0 => factors(a.max(b)).or(factors(a.min(b))),
            _ => None,
        };
        self.range.clone().filter(|_| self.fused).filter_map(taken_by).collect()
    }
}

/// What stands for an instruction's value.
struct Term {
    /// `None` for one that this function does not have.
    expression: Option<Expr>,
    operations: usize,
}

struct Builder {
    locals: Locals,
    /// By instruction.
    result_names: FxHashMap<usize, String>,
    terms: Vec<Term>,
    /// Values with one user, not yet given a statement. The newest can be inlined without reordering anything.
    waiting: Vec<usize>,
    statements: Vec<Statement>,
}

impl Builder {
    fn read(&self, at: usize) -> Result<Expr> {
        self.terms[at].expression.clone().ok_or_else(|| Error::internal("a program reads a value that it is not given"))
    }

    fn name_waiting(&mut self) -> Result<()> {
        for at in std::mem::take(&mut self.waiting) {
            let name: Name = self.result_names.remove(&at).unwrap_or_else(|| self.locals.temporary()).into();
            self.statements.push(Statement::Let(name.clone(), self.read(at)?));
            self.terms[at] = Term { expression: Some(Expr::Local(name)), operations: 0 };
        }
        Ok(())
    }

    /// The name of the pair.
    fn sin_cos(&mut self, angle: usize) -> Result<Name> {
        let name: Name = self.locals.temporary().into();
        self.statements.push(Statement::SinCos(name.clone(), self.read(angle)?));
        Ok(name)
    }

    /// `product` is the operand that is fused into this sum, with its factors.
    fn operation(
        &mut self,
        instruction: &Instruction,
        product: Option<(usize, [usize; 2])>,
        used_once: bool,
    ) -> Result<()> {
        let operands: Vec<usize> =
            instruction.operands().chain(product.into_iter().flat_map(|(_, factors)| factors)).collect();
        let mut operations = 1;
        while let Some(at) =
            self.waiting.pop_if(|at| operands.contains(at) && operations + self.terms[*at].operations <= MAX_INLINED)
        {
            operations += self.terms[at].operations;
        }
        if self.waiting.iter().any(|at| operands.contains(at)) {
            self.name_waiting()?;
        }
        let expression = match product {
            Some((product, factors)) => self.fused(instruction, product, factors)?,
            None => self.plain(instruction)?,
        };
        self.waiting.push(self.terms.len());
        self.terms.push(Term { expression: Some(expression), operations });
        if used_once { Ok(()) } else { self.name_waiting() }
    }

    fn plain(&self, instruction: &Instruction) -> Result<Expr> {
        let binary = |operator: Operator, a: usize, b: usize| Ok(Expr::binary(operator, self.read(a)?, self.read(b)?));
        match *instruction {
            Instruction::Add(a, b) => binary(Operator::Add, a, b),
            Instruction::Sub(a, b) => binary(Operator::Sub, a, b),
            Instruction::Mul(a, b) => binary(Operator::Mul, a, b),
            Instruction::Div(a, b) => binary(Operator::Div, a, b),
            Instruction::Neg(a) => Ok(self.read(a)?.negated()),
            Instruction::Call(function, ..) => {
                Ok(Expr::Call(function, instruction.operands().map(|at| self.read(at)).collect::<Result<_>>()?))
            }
            Instruction::Constant(_) | Instruction::Pi | Instruction::Load(_) => {
                Err(Error::internal("a leaf was taken for an operation"))
            }
        }
    }

    fn fused(&self, sum: &Instruction, product: usize, [a, b]: [usize; 2]) -> Result<Expr> {
        let (first, rest) = match *sum {
            Instruction::Sub(left, right) if left == product => (self.read(a)?, self.read(right)?.negated()),
            Instruction::Sub(left, _) => (self.read(a)?.negated(), self.read(left)?),
            Instruction::Add(left, right) => (self.read(a)?, self.read(if left == product { right } else { left })?),
            _ => return Err(Error::internal("a product was fused into what is not a sum")),
        };
        Ok(Expr::MulAdd(Box::new([first, self.read(b)?, rest])))
    }
}
