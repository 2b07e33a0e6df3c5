//! The names that a model declares, and the values that they stand for.

use std::collections::BTreeMap;

use super::document::{Item, Text};
use super::limits::{MAX_DEFINITIONS, MAX_LENGTH, MAX_NAME_CHARS, MAX_NODES, MAX_WORK};
use super::tensor::{AXES, Tensor};
use super::tokens::{Token, continues_name, starts_name, tokenise};
use super::{Guard, Requirement, Solve, expression};
use crate::error::{Result, Source, Span};
use crate::ir::{Doubles, Field, Graph, Op, Value, Variable};

const PI_NAMES: [&str; 2] = ["pi", "π"];
pub const TIME: &str = "t";

pub struct Scope<'s> {
    pub source: &'s Source,
    pub graph: Graph,
    pub guards: Vec<Guard>,
    pub solve: Option<Solve>,
    /// The state that `t` stands for, unless the model has its own.
    pub clock: Option<usize>,
    /// The default parameters and the operating point, as far as they are known yet.
    pub guesses: BTreeMap<Variable, f64>,
    names: BTreeMap<String, Tensor>,
    work: usize,
}

/// One scalar's line in a table that is keyed by variables.
pub struct Entry<'a> {
    pub variable: Variable,
    pub value: Value,
    pub item: Item<'a>,
}

impl<'s> Scope<'s> {
    pub fn new(source: &'s Source, field: Field) -> Self {
        let (guesses, names) = Default::default();
        Self { source, graph: Graph::new(field), guards: Vec::new(), solve: None, clock: None, guesses, names, work: 0 }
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

    /// The variables behind a key such as `q` or `q[1]`, which must all be of the wanted kind.
    pub fn variables(&mut self, key: &Text, kind: &str, wanted: &dyn Fn(Variable) -> bool) -> Result<Vec<Variable>> {
        let named = match key.value.contains('[') {
            true => expression::parse(self, key)?,
            false => self.look_up(&key.value, &key.span)?,
        };
        let as_variable = |&value: &Value| match self.graph.op(value.node()) {
            Op::Variable(variable) if !value.is_negated() && wanted(variable) => Some(variable),
            _ => None,
        };
        let variables: Option<Vec<Variable>> = named.parts.iter().map(as_variable).collect();
        variables
            .ok_or_else(|| self.source.error(&key.span, format!("`{}` is not {kind}", super::one_line(&key.value))))
    }

    /// A table keyed by variables, as one entry for each scalar.
    pub fn entries<'a>(
        &mut self,
        table: Vec<(Text, Item<'a>)>,
        kind: &str,
        wanted: &dyn Fn(Variable) -> bool,
    ) -> Result<Vec<Entry<'a>>> {
        let mut entries: Vec<Entry<'a>> = Vec::new();
        for (key, item) in table {
            let variables = self.variables(&key, kind, wanted)?;
            if entries.iter().any(|entry| variables.contains(&entry.variable)) {
                let message = format!("`{}` is given twice, as a vector and by component", key.value);
                return Err(self.source.error(&key.span, message));
            }
            let values = match self.evaluate(&item)? {
                value if value.len() == variables.len() => value.parts,
                // A zero serves for a vector of any length.
                value if value.parts == [Value::ZERO] => vec![Value::ZERO; variables.len()],
                value => {
                    let (name, count) = (&key.value, variables.len());
                    return Err(
                        item.error(format!("`{name}` has {count} component(s), but this is {}", value.describe()))
                    );
                }
            };
            entries.extend(variables.into_iter().zip(values).map(|(variable, value)| Entry { variable, value, item }));
        }
        Ok(entries)
    }

    fn define(&mut self, name: &str, span: &Span, value: Tensor) -> Result<()> {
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
        declared.extend(value.part_names(name));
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
            for part in item.leaves() {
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

    /// An expression, a number, or a list of either, or of rows.
    pub fn evaluate(&mut self, item: &Item<'_>) -> Result<Tensor> {
        if !item.is_list() {
            return expression::parse(self, &item.expression()?);
        }
        let items = item.list()?;
        if items.len() > MAX_LENGTH {
            return Err(item.error(format!("a list is limited to {MAX_LENGTH} items")));
        }
        let parts: Vec<Tensor> = items.iter().map(|part| self.evaluate(part)).collect::<Result<_>>()?;
        Tensor::stacked(&parts).map_err(|cause| item.error(cause))
    }

    pub fn scalar(&mut self, item: &Item<'_>) -> Result<Value> {
        let value = expression::parse(self, &item.expression()?)?;
        value.as_scalar().ok_or_else(|| item.error(format!("expected a scalar, found {}", value.describe())))
    }

    /// Values that read no state or input, at the default parameters.
    pub fn numbers(&self, item: &Item<'_>, values: &[Value]) -> Result<Vec<f64>> {
        let is_parameter = |variable| matches!(variable, Variable::Parameter(_));
        self.restrict(item, values, is_parameter, "this may use numbers and parameters only")?;
        let numbers = self.graph.evaluate(values, &mut Doubles, &|variable| self.guess(variable));
        numbers
            .filter(|all| all.iter().all(|one| one.is_finite()))
            .ok_or_else(|| item.error("this is not a finite number"))
    }

    pub fn number(&mut self, item: &Item<'_>) -> Result<f64> {
        let value = self.scalar(item)?;
        Ok(self.numbers(item, &[value])?[0])
    }

    /// Refuses `values` if they read a variable that is not `allowed`.
    pub fn restrict(&self, item: &Item<'_>, values: &[Value], allowed: fn(Variable) -> bool, rule: &str) -> Result<()> {
        if self.graph.variables(values).into_iter().all(allowed) { Ok(()) } else { Err(item.error(rule)) }
    }
}
