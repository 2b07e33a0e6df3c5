//! What a value in the file stands for: an expression, a list, or a table that is keyed by variables.

use std::collections::BTreeMap;

use super::document::{Item, Text};
use super::expression;
use super::limits::{MAX_DEFINITIONS, MAX_LENGTH};
use super::scope::Scope;
use super::tensor::{AXES, Tensor};
use super::tokens::{Token, tokenise};
use crate::error::Result;
use crate::ir::{Doubles, Op, Value, Variable};

/// One scalar's line in a table that is keyed by variables.
pub struct Entry<'a> {
    pub variable: Variable,
    pub value: Value,
    pub item: Item<'a>,
}

impl Scope<'_> {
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
                        && !self.declares(name)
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

    /// For each of the `count` parts of `key`. One range serves them all; or each has its own.
    pub fn ranges(&mut self, key: &Text, item: &Item<'_>, count: usize) -> Result<Vec<[Value; 2]>> {
        let ends = self.evaluate(item)?;
        self.numbers(item, &ends.parts)?;
        if ends.len() != 2 && (ends.rows, ends.columns) != (count, 2) {
            let error =
                item.error(format!("`{}` has {count} component(s), but this is {}", key.value, ends.describe()));
            return Err(error.help("a range is [low, high]; a vector takes one, or a list with one for each part"));
        }
        Ok(ends.parts.chunks(2).cycle().take(count).map(|pair| [pair[0], pair[1]]).collect())
    }

    pub fn positive(&mut self, item: &Item<'_>, name: &str) -> Result<f64> {
        Some(self.number(item)?)
            .filter(|&number| number > 0.0)
            .ok_or_else(|| item.error(format!("`{name}` must be positive")))
    }

    /// What `read` takes in asks nothing of the kernels, so where it is undefined is no condition on those.
    pub fn aside<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let (guards, solve) = (self.guards.len(), self.solve.clone());
        let result = read(self);
        self.guards.truncate(guards);
        self.solve = solve;
        result
    }

    /// Refuses `values` if they read a variable that is not `allowed`.
    pub fn restrict(&self, item: &Item<'_>, values: &[Value], allowed: fn(Variable) -> bool, rule: &str) -> Result<()> {
        if self.graph.variables(values).into_iter().all(allowed) { Ok(()) } else { Err(item.error(rule)) }
    }
}
