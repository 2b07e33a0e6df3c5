//! Each program as a function of the tree: what it is given, what it gives, and what the model calls those.

use super::statements::{self, PREPARED, Signature, Unpacked};
use super::tree::{Body, Expr, Shape};
use crate::design::Design;
use crate::error::Result;
use crate::ir::{Port, Program, Variable};
use crate::model::Model;
use crate::optimise::Compiled;
use crate::simulate::Filter;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Kernel,
    Remainder,
    Lift,
    Dynamics,
}

/// A program in two halves: one that takes the parameters, and one that takes the state.
pub struct Routine {
    pub kind: Kind,
    /// Of its Rust module.
    pub name: String,
    pub summary: String,
    pub is_specialised: bool,
    pub preparation: Body,
    /// It has handed its results to `results`.
    pub evaluation: Body,
    pub results: Vec<Array>,
    /// Gives the inputs, and then the determinant.
    pub solve: Option<Body>,
}

/// One of a routine's results.
pub struct Array {
    pub name: &'static str,
    pub shape: Shape,
    pub items: Vec<Expr>,
}

/// Builds the functions of one model, or of the system that was made from it.
pub struct Builder<'m> {
    model: &'m Model,
    /// A word for each chain.
    chains: Vec<String>,
    fused: bool,
}

/// `text` if it can be made into a variable's name, and otherwise its kind and its place.
fn word(text: String, kind: &str, at: usize) -> String {
    if text.chars().all(|c| c.is_alphanumeric() || "_[] ".contains(c)) { text } else { format!("{kind}{at}") }
}

fn numbered(name: &'static str, kind: fn(usize) -> Variable, names: &[String]) -> Unpacked {
    (name, Shape::List, (0..).map(kind).zip(names.iter().cloned()).collect())
}

fn each(words: &[String], name: impl Fn(&str) -> String) -> Vec<String> {
    words.iter().map(|word| name(word)).collect()
}

/// By rows.
fn pairs(prefix: &str, rows: &[String], columns: &[String]) -> Vec<String> {
    rows.iter().flat_map(|row| each(columns, |column| format!("{prefix}_{row}_{column}"))).collect()
}

impl<'m> Builder<'m> {
    pub fn new(model: &'m Model, fused: bool) -> Self {
        let word = |(at, label): (usize, String)| word(label, "output", at);
        Self { model, chains: model.labels().into_iter().enumerate().map(word).collect(), fused }
    }

    fn parameters(&self) -> Unpacked {
        let (name, _, parts) = numbered("parameters", Variable::Parameter, &self.model.parameters);
        (name, Shape::Parameters, parts)
    }

    fn weights(&self, order: usize) -> Unpacked {
        let weight = |at: usize| {
            let (chain, member) = (at / order, at % order);
            (Variable::Weight(chain, member), format!("beta_{}_{member}", self.chains[chain]))
        };
        ("weights", Shape::Matrix(order), (0..self.chains.len() * order).map(weight).collect())
    }

    fn state(&self) -> Unpacked {
        numbered("state", Variable::State, &self.model.states)
    }

    fn input(&self) -> Unpacked {
        numbered("input", Variable::Input, &self.model.inputs)
    }

    fn rates(&self) -> Vec<String> {
        each(&self.model.states, |state| format!("{state}_rate"))
    }

    pub fn routines(&self, compiled: &Compiled) -> Result<Vec<Routine>> {
        let general = [
            (Kind::Kernel, "`upsilon`, `drift` and `b_low` in one call.", &compiled.kernel),
            (Kind::Remainder, "What truncation drops from each `Υ'`.", &compiled.remainder),
            (Kind::Lift, "The lifted state `φ` and `B(x)`, with `φ' ≈ A φ + B(x) u`.", &compiled.lift),
            (Kind::Dynamics, "The model's own equations, `x' = f(x) + G(x) u`.", &compiled.dynamics),
        ];
        let mut routines = Vec::new();
        for (kind, summary, program) in general {
            routines.push(self.routine(kind, summary, program, compiled)?);
        }
        for (restriction, specialised) in self.model.specialisations.iter().zip(&compiled.specialisations) {
            let summary = format!(
                "The kernel with some values fixed, which are ignored in its arguments.\n\nFixed: {}.",
                self.model.describe(restriction)
            );
            routines.push(Routine {
                name: restriction.name.clone(),
                is_specialised: true,
                solve: specialised.solve.as_ref().map(|program| self.solve(program)).transpose()?,
                ..self.routine(Kind::Kernel, &summary, &specialised.kernel, compiled)?
            });
        }
        Ok(routines)
    }

    /// Each result's name and shape, with a name for each of its numbers.
    fn results(&self, kind: Kind, lengths: &[usize]) -> Vec<(&'static str, Shape, Vec<String>)> {
        let inputs = &self.model.inputs;
        let list =
            |name, prefix: &str, words: &[String]| (name, Shape::List, each(words, |word| format!("{prefix}_{word}")));
        let matrix = |name, rows: &[String]| (name, Shape::Matrix(inputs.len()), pairs(name, rows, inputs));
        let members = self.chains.iter().zip(lengths);
        let members: Vec<String> =
            members.flat_map(|(chain, &length)| (0..length).map(move |k| format!("{chain}_{k}"))).collect();
        match kind {
            Kind::Kernel => vec![
                list("upsilon", "upsilon", &self.chains),
                list("drift", "drift", &self.chains),
                matrix("b_low", &self.chains),
            ],
            Kind::Remainder => vec![list("remainder", "remainder", &self.chains)],
            Kind::Lift => vec![list("members", "phi", &members), matrix("b", &members)],
            Kind::Dynamics => vec![("rate", Shape::List, self.rates())],
        }
    }

    fn routine(&self, kind: Kind, summary: &str, program: &Program, compiled: &Compiled) -> Result<Routine> {
        let (constants, variables) = match kind {
            Kind::Kernel | Kind::Remainder => {
                (vec![self.parameters(), self.weights(compiled.order())], vec![self.state()])
            }
            Kind::Lift => (vec![self.parameters()], vec![self.state()]),
            Kind::Dynamics => (vec![self.parameters()], vec![self.state(), self.input()]),
        };
        let results = self.results(kind, &compiled.lengths);
        let first = Signature { unpacked: constants, others: vec![PREPARED], ..Signature::default() };
        let second = Signature {
            unpacked: variables,
            direct: Vec::new(),
            others: results.iter().map(|&(name, ..)| name).chain([PREPARED]).collect(),
            results: results.iter().flat_map(|(.., names)| names).cloned().collect(),
        };
        let [preparation, mut evaluation] = statements::halves(program, [&first, &second], self.fused)?;
        let mut items = std::mem::take(&mut evaluation.results).into_iter();
        let array = |(name, shape, names): (_, _, Vec<String>)| Array {
            name,
            shape,
            items: items.by_ref().take(names.len()).collect(),
        };
        Ok(Routine {
            kind,
            name: format!("{kind:?}").to_lowercase(),
            summary: summary.to_owned(),
            is_specialised: false,
            preparation,
            evaluation,
            results: results.into_iter().map(array).collect(),
            solve: None,
        })
    }

    fn solve(&self, program: &Program) -> Result<Body> {
        let inputs = &self.model.inputs;
        let mut slots = (0..).map(Variable::Slot);
        let mut numbers =
            |names: Vec<String>| names.into_iter().zip(&mut slots).map(|(name, slot)| (slot, name)).collect();
        let unpacked = vec![
            ("b_low", Shape::Matrix(inputs.len()), numbers(pairs("b_low", &self.chains, inputs))),
            ("rate", Shape::List, numbers(each(&self.chains, |chain| format!("rate_{chain}")))),
        ];
        let results = inputs.iter().cloned().chain(["determinant".into()]).collect();
        statements::whole(program, &Signature { unpacked, results, ..Signature::default() }, self.fused)
    }

    pub fn operating_point(&self, program: &Program) -> Result<Body> {
        self.at_root(program, vec![self.parameters()], &self.model.states)
    }

    pub fn file_inputs(&self, program: &Program, names: &[String]) -> Result<Body> {
        self.at_root(program, vec![self.parameters(), self.state(), self.input()], names)
    }

    /// The root may be included among a user's own constants, which a capital in a pattern would then match.
    fn at_root(&self, program: &Program, mut unpacked: Vec<Unpacked>, results: &[String]) -> Result<Body> {
        unpacked.iter_mut().flat_map(|(.., parts)| parts).for_each(|(_, name)| *name = name.to_lowercase());
        let signature = Signature { unpacked, results: each(results, str::to_lowercase), ..Signature::default() };
        statements::whole(program, &signature, self.fused)
    }

    /// Gives the inputs, and then the next memory.
    pub fn law(&self, design: &Design) -> Result<Body> {
        let (law, layout) = (&design.law, &design.law.controller.layout);
        let name = |port: Port| match port {
            Port::Target(output, 0) => format!("target_{}", self.chains[output]),
            Port::Target(output, derivative) => format!("target_{}_d{derivative}", self.chains[output]),
            Port::Reading(at) | Port::Signal(at) => self.model.states[at].clone(),
            Port::TimeStep | Port::Memory(_) | Port::Knob(_) => String::new(),
        };
        let named = |ports: &[Port]| ports.iter().map(|&port| (Variable::Port(port), name(port))).collect();
        let cell = |cell: usize| (Variable::Port(Port::Memory(cell)), Expr::Element("memory", cell));
        let time_step = (Variable::Port(Port::TimeStep), Expr::Local("dt".into()));
        let signature = Signature {
            unpacked: vec![
                ("state", Shape::List, named(&layout.state)),
                ("target", Shape::Matrix(layout.derivatives), named(&layout.target())),
            ],
            direct: (0..law.controller.memory.len()).map(cell).chain([time_step]).collect(),
            others: vec!["dt", "memory", "out"],
            results: self.model.inputs.clone(),
        };
        let body = statements::whole(&law.step, &signature, self.fused)?;
        Ok(Body { operations: law.step.operations(), ..body })
    }

    /// Gives the next memory.
    pub fn filter(&self, filter: &Filter) -> Result<Body> {
        let names =
            self.model.reading_names().into_iter().enumerate().map(|(at, name)| word(name, "sensor", at) + "_reading");
        let readings = filter.readings.iter().map(|&port| Variable::Port(port)).zip(names).collect();
        let cell = |cell: usize| (Variable::Port(Port::Memory(cell)), Expr::Element("memory", cell));
        let signature = Signature {
            unpacked: vec![("readings", Shape::List, readings)],
            direct: (0..filter.program.outputs.len()).map(cell).collect(),
            others: vec!["memory", "out"],
            results: Vec::new(),
        };
        let body = statements::whole(&filter.program, &signature, self.fused)?;
        Ok(Body { operations: filter.program.operations(), ..body })
    }

    /// The sensors of the example in C.
    pub fn sensors(&self, program: &Program) -> Result<Body> {
        let unpacked = vec![self.state(), self.input()];
        statements::whole(program, &Signature { unpacked, others: vec!["out"], ..Signature::default() }, self.fused)
    }

    /// The plant of the example in C.
    pub fn plant(&self, design: &Design) -> Result<Body> {
        let unpacked = vec![self.state(), self.input()];
        let signature = Signature { unpacked, direct: Vec::new(), others: vec!["out"], results: self.rates() };
        statements::whole(&design.example.plant, &signature, self.fused)
    }
}
