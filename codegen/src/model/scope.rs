//! The names that a model declares, and the values that they stand for.

use std::collections::BTreeMap;

use super::Guard;
use super::document::{Item, Text};
use super::expression::{self, Components};
use super::limits::{MAX_DEFINITIONS, MAX_NAME_CHARS};
use super::tokens::{Token, continues_name, starts_name, tokenise};
use crate::error::{Result, Source, Span};
use crate::ir::{Graph, Op, Value, Variable};

pub const AXES: [&str; 3] = ["x", "y", "z"];
const PI_NAMES: [&str; 2] = ["pi", "π"];

pub struct Scope<'s> {
    pub source: &'s Source,
    pub graph: Graph,
    pub guards: Vec<Guard>,
    names: BTreeMap<String, Components>,
}

/// `v` itself for a scalar; `v_x`, `v_y` and `v_z` for a vector.
pub fn component_names(name: &str, width: usize) -> Vec<String> {
    if width == 1 { vec![name.to_owned()] } else { AXES.map(|axis| format!("{name}_{axis}")).to_vec() }
}

impl<'s> Scope<'s> {
    pub fn new(source: &'s Source) -> Self {
        Self { source, graph: Graph::default(), guards: Vec::new(), names: BTreeMap::new() }
    }

    pub fn look_up(&mut self, name: &str, span: &Span) -> Result<Components> {
        if PI_NAMES.contains(&name) {
            return Ok(vec![self.graph.pi()]);
        }
        self.names.get(name).cloned().ok_or_else(|| {
            let error = self.source.error(span, format!("unknown symbol `{}`", name.escape_debug()));
            error.suggest(name, self.names.keys().map(String::as_str).chain(["pi"]))
        })
    }

    /// The variables behind a name, which must all be of the wanted kind.
    pub fn variables<T>(&mut self, name: &Text, kind: &str, pick: impl Fn(Variable) -> Option<T>) -> Result<Vec<T>> {
        let as_variable = |graph: &Graph, value: Value| match graph.op(value.node()) {
            Op::Variable(variable) if !value.is_negated() => pick(variable),
            _ => None,
        };
        let picked: Option<Vec<T>> =
            self.look_up(&name.value, &name.span)?.into_iter().map(|value| as_variable(&self.graph, value)).collect();
        picked.ok_or_else(|| self.source.error(&name.span, format!("`{}` is not {kind}", name.value)))
    }

    pub fn states(&mut self, name: &Text) -> Result<Vec<usize>> {
        self.variables(name, "a state", |variable| match variable {
            Variable::State(index) => Some(index),
            _ => None,
        })
    }

    fn define(&mut self, name: &str, span: &Span, value: Components) -> Result<()> {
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
        if value.len() > 1 {
            bindings.extend(component_names(name, 3).into_iter().zip(value.into_iter().map(|part| vec![part])));
        }
        for (name, value) in bindings {
            if self.names.insert(name.clone(), value).is_some() {
                let error = self.source.error(span, format!("`{name}` is declared twice"));
                return Err(error.help("rename one; a vector `v` also declares `v_x`, `v_y` and `v_z`"));
            }
        }
        Ok(())
    }

    /// Declares a scalar or vector of new variables, and appends their names to `declared`.
    pub fn declare(
        &mut self,
        name: &str,
        span: &Span,
        width: usize,
        kind: fn(usize) -> Variable,
        declared: &mut Vec<String>,
    ) -> Result<()> {
        let value = (0..width).map(|i| self.graph.variable(kind(declared.len() + i))).collect();
        declared.extend(component_names(name, width));
        self.define(name, span, value)
    }

    /// Definitions may come in any order; each waits for those that it names.
    pub fn define_all(&mut self, definitions: Vec<(Text, Item<'_>)>) -> Result<()> {
        if let Some((name, _)) = definitions.get(MAX_DEFINITIONS) {
            return Err(self.source.error(&name.span, format!("a model is limited to {MAX_DEFINITIONS} definitions")));
        }
        let position: BTreeMap<&str, usize> =
            definitions.iter().enumerate().map(|(i, (name, _))| (name.value.as_str(), i)).collect();
        let mut needs = vec![Vec::new(); definitions.len()];
        for ((_, item), needs) in definitions.iter().zip(&mut needs) {
            for part in if item.is_list() { item.list()? } else { vec![*item] } {
                for pair in tokenise(self.source, &part.expression()?)?.windows(2) {
                    if let (Token::Name(name), false) = (&pair[0].0, pair[1].0 == Token::Mark('('))
                        && !self.names.contains_key(name)
                    {
                        let vector = name.rsplit_once('_').filter(|(_, axis)| AXES.contains(axis));
                        needs.extend(position.get(name.as_str()).or_else(|| position.get(vector?.0)).copied());
                    }
                }
            }
        }
        let mut done = vec![false; definitions.len()];
        while let Some(waiting) = done.iter().position(|done| !done) {
            // A walk this long through unmet needs has entered a cycle.
            let mut next = waiting;
            for _ in 0..done.len() {
                match needs[next].iter().find(|&&need| !done[need]) {
                    Some(&need) => next = need,
                    None => break,
                }
            }
            let (name, item) = &definitions[next];
            if needs[next].iter().any(|&need| !done[need]) {
                return Err(self.source.error(&name.span, format!("`{}` is defined in terms of itself", name.value)));
            }
            let value = self.evaluate(item)?;
            self.define(&name.value, &name.span, value)?;
            done[next] = true;
        }
        Ok(())
    }

    /// An expression, a number, or a list of three.
    pub fn evaluate(&mut self, item: &Item<'_>) -> Result<Components> {
        if !item.is_list() {
            return expression::parse(self, &item.expression()?);
        }
        match item.list()? {
            parts if parts.len() == 3 => parts.iter().map(|part| self.scalar(part)).collect(),
            parts => Err(item.error(format!("a vector has 3 components, not {}", parts.len()))),
        }
    }

    pub fn scalar(&mut self, item: &Item<'_>) -> Result<Value> {
        match expression::parse(self, &item.expression()?)?[..] {
            [value] => Ok(value),
            _ => Err(item.error("expected a scalar, found a vector")),
        }
    }

    /// A value for a name with `width` components; 0 also serves as a vector.
    pub fn evaluate_for(&mut self, name: &Text, width: usize, item: &Item<'_>) -> Result<Components> {
        match self.evaluate(item)? {
            value if value.len() == width => Ok(value),
            value if value == [Value::ZERO] => Ok(vec![Value::ZERO; width]),
            value => {
                Err(item.error(format!("`{}` has {width} component(s), but this has {}", name.value, value.len())))
            }
        }
    }

    /// Refuses `values` if they read a variable that is not `allowed`.
    pub fn restrict(&self, item: &Item<'_>, values: &[Value], allowed: fn(Variable) -> bool, rule: &str) -> Result<()> {
        if self.graph.variables(values).into_iter().all(allowed) { Ok(()) } else { Err(item.error(rule)) }
    }
}
