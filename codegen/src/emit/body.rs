//! Prints a run of instructions as `let` statements, in the scheduled order.

use std::ops::Range;

use num_traits::ToPrimitive;
use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use super::real::method;
use crate::error::{Error, Result};
use crate::ir::{Instruction, Program, Variable};

/// Operations in one statement.
const MAX_INLINED: usize = 8;

pub fn index(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

pub fn constant(value: f64) -> TokenStream {
    let size: TokenStream = format!("{:?}", value.abs()).parse().unwrap_or_default();
    if value < 0.0 { quote!(T::constant(-#size)) } else { quote!(T::constant(#size)) }
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Negation,
    Atom,
}

#[derive(Clone)]
struct Term {
    tokens: TokenStream,
    binding: Binding,
    operations: usize,
}

impl Term {
    fn atom(tokens: TokenStream) -> Self {
        Self { tokens, binding: Binding::Atom, operations: 0 }
    }

    fn at_least(&self, binding: Binding) -> TokenStream {
        let tokens = &self.tokens;
        if self.binding >= binding { quote!(#tokens) } else { quote!((#tokens)) }
    }
}

pub struct Body {
    pub statements: TokenStream,
    /// One expression for each value that was asked for.
    pub results: Vec<TokenStream>,
}

/// `outside` names a value from before `range`; `load` names a variable.
pub fn print(
    program: &Program,
    range: Range<usize>,
    results: &[usize],
    outside: impl Fn(usize) -> TokenStream,
    load: impl Fn(Variable) -> TokenStream,
) -> Result<Body> {
    let mut uses = vec![0; program.instructions.len()];
    results.iter().for_each(|&result| uses[result] += 2);
    for at in range.clone().rev() {
        if uses[at] > 0 {
            program.instructions[at].operands().for_each(|operand| uses[operand] += 1);
        }
    }
    let mut printer = Printer { terms: Vec::new(), waiting: Vec::new(), statements: TokenStream::new(), named: 0 };
    for (at, instruction) in program.instructions[..range.end].iter().enumerate() {
        let leaf = match instruction {
            Instruction::Constant(value) => match value.to_f64().filter(|value| value.is_finite()) {
                Some(value) => constant(value),
                None => {
                    return Err(Error::new("a constant in the derived code is beyond the range of f64")
                        .help("rescale the model"));
                }
            },
            _ if uses[at] == 0 => TokenStream::new(),
            _ if at < range.start => outside(at),
            Instruction::Pi => quote!(T::constant(core::f64::consts::PI)),
            &Instruction::Load(variable) => load(variable),
            _ => {
                printer.operation(instruction, uses[at] == 1);
                continue;
            }
        };
        printer.terms.push(Term::atom(leaf));
    }
    let results = results.iter().map(|&result| printer.terms[result].tokens.clone()).collect();
    Ok(Body { statements: printer.statements, results })
}

struct Printer {
    terms: Vec<Term>,
    /// Values with one user, not yet given a statement. The newest can be inlined without reordering anything.
    waiting: Vec<usize>,
    statements: TokenStream,
    named: usize,
}

impl Printer {
    fn name_waiting(&mut self) {
        for at in std::mem::take(&mut self.waiting) {
            let name = format_ident!("t{}", self.named);
            let value = std::mem::replace(&mut self.terms[at], Term::atom(quote!(#name))).tokens;
            self.statements.extend(quote!(let #name = #value;));
            self.named += 1;
        }
    }

    fn operation(&mut self, instruction: &Instruction, used_once: bool) {
        let is_operand = |at: &usize| instruction.operands().any(|operand| operand == *at);
        let mut operations = 1;
        while let Some(at) =
            self.waiting.pop_if(|at| is_operand(at) && operations + self.terms[*at].operations <= MAX_INLINED)
        {
            operations += self.terms[at].operations;
        }
        if self.waiting.iter().any(is_operand) {
            self.name_waiting();
        }
        // A right operand of equal binding keeps its brackets: floating point is not associative.
        let binary = |a: usize, mark: TokenStream, b: usize, binding: Binding, tighter: Binding| {
            let (a, b) = (self.terms[a].at_least(binding), self.terms[b].at_least(tighter));
            (quote!(#a #mark #b), binding)
        };
        let (tokens, binding) = match *instruction {
            Instruction::Add(a, b) => binary(a, quote!(+), b, Binding::Sum, Binding::Product),
            Instruction::Sub(a, b) => binary(a, quote!(-), b, Binding::Sum, Binding::Product),
            Instruction::Mul(a, b) => binary(a, quote!(*), b, Binding::Product, Binding::Negation),
            Instruction::Div(a, b) => binary(a, quote!(/), b, Binding::Product, Binding::Negation),
            Instruction::Neg(a) => {
                let a = self.terms[a].at_least(Binding::Atom);
                (quote!(-#a), Binding::Negation)
            }
            Instruction::Call(function, a) => {
                let (method, a) = (method(function), &self.terms[a].tokens);
                (quote!(T::#method(#a)), Binding::Atom)
            }
            Instruction::Constant(_) | Instruction::Pi | Instruction::Load(_) => return,
        };
        self.waiting.push(self.terms.len());
        self.terms.push(Term { tokens, binding, operations });
        if !used_once {
            self.name_waiting();
        }
    }
}
