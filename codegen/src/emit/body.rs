//! Prints a run of instructions as statements, in the scheduled order.

use std::ops::Range;

use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::Syntax;
use crate::error::{Error, Result};
use crate::ir::{Function, Instruction, Program, Variable};

/// Operations in one statement.
const MAX_INLINED: usize = 8;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Negation,
    Atom,
}

#[derive(Clone)]
struct Term {
    text: String,
    binding: Binding,
    operations: usize,
}

impl Term {
    fn atom(text: String) -> Self {
        Self { text, binding: Binding::Atom, operations: 0 }
    }

    fn at_least(&self, binding: Binding) -> String {
        if self.binding >= binding { self.text.clone() } else { format!("({})", self.text) }
    }

    fn negative(&self) -> String {
        format!("-{}", self.at_least(Binding::Atom))
    }
}

pub struct Body {
    pub statements: Vec<String>,
    /// One expression for each value that was asked for.
    pub results: Vec<String>,
}

/// A program's two halves, and the values that pass between them as `p`.
pub struct Halves {
    pub preparation: Body,
    pub evaluation: Body,
}

type Load<'a> = &'a dyn Fn(Variable) -> String;

pub fn whole(program: &Program, syntax: &Syntax, load: Load<'_>) -> Result<Body> {
    print(program, 0..program.instructions.len(), &program.outputs, &[], syntax, load)
}

pub fn halves(program: &Program, syntax: &Syntax, load: Load<'_>) -> Result<Halves> {
    let (split, end) = (program.prepared, program.instructions.len());
    let read_later =
        program.instructions[split..].iter().flat_map(Instruction::operands).chain(program.outputs.iter().copied());
    let mut stored: Vec<usize> = Vec::new();
    for at in read_later.filter(|&at| at < split && !matches!(program.instructions[at], Instruction::Constant(_))) {
        if !stored.contains(&at) {
            stored.push(at);
        }
    }
    Ok(Halves {
        preparation: print(program, 0..split, &stored, &[], syntax, load)?,
        evaluation: print(program, split..end, &program.outputs, &stored, syntax, load)?,
    })
}

fn print(
    program: &Program,
    range: Range<usize>,
    results: &[usize],
    stored: &[usize],
    syntax: &Syntax,
    load: Load<'_>,
) -> Result<Body> {
    let mut uses = vec![0; program.instructions.len()];
    results.iter().for_each(|&result| uses[result] += 2);
    let mut waves: FxHashMap<usize, usize> = FxHashMap::default();
    for at in range.clone().rev() {
        if uses[at] > 0 {
            program.instructions[at].operands().for_each(|operand| uses[operand] += 1);
            if let Instruction::Call(Function::Sin | Function::Cos, angle, _) = program.instructions[at] {
                *waves.entry(angle).or_default() += 1;
            }
        }
    }
    let mut printer =
        Printer { syntax, terms: Vec::new(), waiting: Vec::new(), statements: Vec::new(), pairs: FxHashMap::default() };
    let fused = if syntax.fused { fusions(program, &range, &uses) } else { FxHashMap::default() };
    for (at, instruction) in program.instructions[..range.end].iter().enumerate() {
        let leaf = match *instruction {
            Instruction::Constant(ref value) => {
                syntax.constant(value.to_f64().filter(|value| value.is_finite()).ok_or_else(|| {
                    Error::new("a constant in the derived code is beyond the range of f64").help("rescale the model")
                })?)
            }
            _ if uses[at] == 0 || fused.contains_key(&at) => String::new(),
            _ if at < range.start => format!("p[{}]", stored.iter().position(|&other| other == at).unwrap_or(0)),
            Instruction::Pi => syntax.constant(std::f64::consts::PI),
            Instruction::Load(variable) => load(variable),
            Instruction::Call(function @ (Function::Sin | Function::Cos), angle, _) if waves[&angle] > 1 => {
                printer.wave(function, angle)
            }
            _ => {
                let product = instruction.operands().find_map(|operand| Some((operand, *fused.get(&operand)?)));
                printer.operation(instruction, product, uses[at] == 1);
                continue;
            }
        };
        printer.terms.push(Term::atom(leaf));
    }
    let results = results.iter().map(|&result| printer.terms[result].text.clone()).collect();
    Ok(Body { statements: printer.statements, results })
}

/// The products that a sum takes in, with their factors.
fn fusions(program: &Program, range: &Range<usize>, uses: &[usize]) -> FxHashMap<usize, [usize; 2]> {
    let factors = |at: usize| match program.instructions[at] {
        Instruction::Mul(a, b) if uses[at] == 1 && range.contains(&at) => Some((at, [a, b])),
        _ => None,
    };
    let taken_by = |at: usize| match program.instructions[at] {
        Instruction::Add(a, b) | Instruction::Sub(a, b) if uses[at] > 0 => factors(a.max(b)).or(factors(a.min(b))),
        _ => None,
    };
    range.clone().filter_map(taken_by).collect()
}

struct Printer<'s> {
    syntax: &'s Syntax,
    terms: Vec<Term>,
    /// Values with one user, not yet given a statement. The newest can be inlined without reordering anything.
    waiting: Vec<usize>,
    statements: Vec<String>,
    /// By angle: the name of its sine and cosine.
    pairs: FxHashMap<usize, String>,
}

impl Printer<'_> {
    fn name_waiting(&mut self) {
        for at in std::mem::take(&mut self.waiting) {
            let name = format!("t{}", self.statements.len());
            let value = std::mem::replace(&mut self.terms[at], Term::atom(name.clone())).text;
            self.statements.push(self.syntax.binding(&name, "real", &value));
        }
    }

    fn wave(&mut self, function: Function, angle: usize) -> String {
        if !self.pairs.contains_key(&angle) {
            let name = format!("t{}", self.statements.len());
            let both = self.syntax.call("sin_cos", &[&self.terms[angle].text]);
            self.statements.push(self.syntax.binding(&name, "pair", &both));
            self.pairs.insert(angle, name);
        }
        self.syntax.part(&self.pairs[&angle], function)
    }

    /// `product` is the operand that is fused into this sum, with its factors.
    fn operation(&mut self, instruction: &Instruction, product: Option<(usize, [usize; 2])>, used_once: bool) {
        let operands: Vec<usize> =
            instruction.operands().chain(product.into_iter().flat_map(|(_, factors)| factors)).collect();
        let mut operations = 1;
        while let Some(at) =
            self.waiting.pop_if(|at| operands.contains(at) && operations + self.terms[*at].operations <= MAX_INLINED)
        {
            operations += self.terms[at].operations;
        }
        if self.waiting.iter().any(|at| operands.contains(at)) {
            self.name_waiting();
        }
        let (text, binding) = match product {
            Some((product, factors)) => (self.fused(instruction, product, factors), Binding::Atom),
            None => self.plain(instruction),
        };
        self.waiting.push(self.terms.len());
        self.terms.push(Term { text, binding, operations });
        if !used_once {
            self.name_waiting();
        }
    }

    fn plain(&self, instruction: &Instruction) -> (String, Binding) {
        // A right operand of equal binding keeps its brackets: floating point is not associative.
        let binary = |a: usize, mark: char, b: usize, binding: Binding, tighter: Binding| {
            (format!("{} {mark} {}", self.terms[a].at_least(binding), self.terms[b].at_least(tighter)), binding)
        };
        match *instruction {
            Instruction::Add(a, b) => binary(a, '+', b, Binding::Sum, Binding::Product),
            Instruction::Sub(a, b) => binary(a, '-', b, Binding::Sum, Binding::Product),
            Instruction::Mul(a, b) => binary(a, '*', b, Binding::Product, Binding::Negation),
            Instruction::Div(a, b) => binary(a, '/', b, Binding::Product, Binding::Negation),
            Instruction::Neg(a) => (self.terms[a].negative(), Binding::Negation),
            Instruction::Call(function, ..) => {
                let mut arguments: Vec<String> = instruction.operands().map(|at| self.terms[at].text.clone()).collect();
                if let Function::InverseRoot(halves) = function {
                    arguments.push(halves.to_string());
                }
                (
                    self.syntax.call(function.name(), &arguments.iter().map(String::as_str).collect::<Vec<_>>()),
                    Binding::Atom,
                )
            }
            Instruction::Constant(_) | Instruction::Pi | Instruction::Load(_) => (String::new(), Binding::Atom),
        }
    }

    fn fused(&self, sum: &Instruction, product: usize, [a, b]: [usize; 2]) -> String {
        let text = |at: usize| self.terms[at].text.clone();
        let (first, rest) = match *sum {
            Instruction::Sub(left, right) if left == product => (text(a), self.terms[right].negative()),
            Instruction::Sub(left, _) => (self.terms[a].negative(), text(left)),
            _ => (text(a), sum.operands().filter(|&operand| operand != product).map(text).collect()),
        };
        self.syntax.call("mul_add", &[&first, &text(b), &rest])
    }
}
