//! The names that a model declares, and the values that they stand for.

use std::collections::BTreeMap;

use super::limits::{MAX_NAME_CHARS, MAX_NODES, MAX_WORK};
use super::spelling::Spelling;
use super::tensor::Tensor;
use super::tokens::{continues_name, starts_name};
use super::{Guard, Requirement, Solve, TIME};
use crate::error::{Result, Source, Span};
use crate::ir::{Field, Graph, Value, Variable};

const PI_NAMES: [&str; 2] = ["pi", "π"];

pub struct Scope<'s> {
    pub source: &'s Source,
    pub graph: Graph,
    pub guards: Vec<Guard>,
    pub solve: Option<Solve>,
    /// The state that `t` stands for, unless the model has its own.
    pub clock: Option<usize>,
    /// The default parameters and the operating point, as far as they are known yet.
    pub guesses: BTreeMap<Variable, f64>,
    pub spelling: Spelling,
    /// As [`super::Model::axis_names`].
    pub axis_names: BTreeMap<String, String>,
    names: BTreeMap<String, Tensor>,
    work: usize,
}

impl<'s> Scope<'s> {
    pub fn new(source: &'s Source, field: Field, spelling: Spelling) -> Self {
        let (guesses, axis_names, names) = Default::default();
        Self {
            source,
            graph: Graph::new(field),
            guards: Vec::new(),
            solve: None,
            clock: None,
            guesses,
            spelling,
            axis_names,
            names,
            work: 0,
        }
    }

    pub fn guess(&self, variable: Variable) -> f64 {
        self.guesses.get(&variable).copied().unwrap_or(0.0)
    }

    pub fn guard(&mut self, values: &[Value], requirement: Requirement, span: &Span) {
        self.guards.extend(values.iter().map(|&value| Guard { value, requirement, span: span.clone() }));
    }

    /// Counts scalar operations, so that a short file cannot ask for endless work.
    pub fn spend(&mut self, work: usize, span: &Span) -> Result<()> {
        self.work += work;
        if self.graph.len() > MAX_NODES {
            return Err(self.source.error(span, format!("a model is limited to {MAX_NODES} distinct subexpressions")));
        }
        if self.work > MAX_WORK {
            return Err(self.source.error(span, format!("a model is limited to {MAX_WORK} scalar operations")));
        }
        Ok(())
    }

    pub fn declares(&self, name: &str) -> bool {
        self.names.contains_key(name)
    }

    pub fn look_up(&mut self, name: &str, span: &Span) -> Result<Tensor> {
        match (self.names.get(name), self.clock) {
            (Some(value), _) => Ok(value.clone()),
            _ if PI_NAMES.contains(&name) => Ok(Tensor::scalar(self.graph.pi())),
            (_, Some(clock)) if name == TIME => Ok(Tensor::scalar(self.graph.variable(Variable::State(clock)))),
            _ => {
                let error = self.source.error(span, format!("unknown symbol `{}`", name.escape_debug()));
                Err(error.suggest(name, self.names.keys().map(String::as_str).chain(["pi"])))
            }
        }
    }

    pub fn define(&mut self, name: &str, span: &Span, value: Tensor) -> Result<()> {
        let refuse = |reason: String| Err(self.source.error(span, reason));
        if name.chars().count() > MAX_NAME_CHARS {
            return refuse(format!("a name is limited to {MAX_NAME_CHARS} characters"));
        }
        if !name.starts_with(starts_name) || !name.chars().all(continues_name) {
            let name = name.escape_debug();
            return refuse(format!("`{name}` cannot be a name: use letters, digits and `_`, and no digit first"));
        }
        if PI_NAMES.contains(&name) {
            return refuse(format!("`{name}` is the constant 3.14159…; choose another name"));
        }
        let mut bindings = vec![(name.to_owned(), value.clone())];
        if (value.rows, value.columns) == (3, 1) {
            bindings.extend(value.part_names(name).into_iter().zip(value.parts.into_iter().map(Tensor::scalar)));
        }
        for (name, value) in bindings {
            if self.names.insert(name.clone(), value).is_some() {
                let error = self.source.error(span, format!("`{name}` is declared twice"));
                return Err(error.help("rename one; a vector `v` also declares `v_x`, `v_y` and `v_z`"));
            }
        }
        Ok(())
    }

    /// Declares new variables, in rows and columns, and appends their names to `declared`.
    pub fn declare(
        &mut self,
        name: &str,
        span: &Span,
        [rows, columns]: [usize; 2],
        kind: fn(usize) -> Variable,
        declared: &mut Vec<String>,
    ) -> Result<()> {
        let variable = |row, column| self.graph.variable(kind(declared.len() + row * columns + column));
        let value = Tensor::from_fn(rows, columns, variable);
        for (own, by_axis) in self.spelling.part_names(&value, name).into_iter().zip(value.part_names(name)) {
            declared.push(own.clone());
            self.axis_names.insert(own, by_axis);
        }
        self.define(name, span, value)
    }
}
