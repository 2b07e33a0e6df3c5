//! The operating point and default parameters as numbers, and the model's guards there.

use crate::compile::Constants;
use crate::error::Result;
use crate::ir::{Enclosure, Enclosures, Floats, Rational, Value, Variable};
use crate::model::{Guard, Model, Requirement};

#[derive(Clone)]
pub struct OperatingPoint {
    pub states: Vec<Enclosure>,
    pub parameters: Vec<Enclosure>,
}

impl OperatingPoint {
    /// Fails where the model is undefined there.
    pub fn of(model: &Model) -> Result<Self> {
        let mut point = Self { states: Vec::new(), parameters: Vec::new() };
        // Each stage's guards come first, so that the error names the division at fault.
        point.check_guards(model, |_| false, "")?;
        point.parameters = point.evaluate(model, &model.defaults, "a default parameter")?;
        point.check_guards(model, |v| matches!(v, Variable::Parameter(_)), " with the default parameters")?;
        point.states = point.evaluate(model, &model.operating_point, "the operating point")?;
        point.check_guards(model, |_| true, " at the operating point")?;
        point.evaluate(model, &model.dynamics, "the dynamics at the operating point")?;
        Ok(point)
    }

    /// Anything but a state or a parameter is zero.
    pub fn load(&self, variable: Variable) -> Enclosure {
        let known = match variable {
            Variable::State(index) => self.states.get(index),
            Variable::Parameter(index) => self.parameters.get(index),
            _ => None,
        };
        known.cloned().unwrap_or(Enclosure::Exact(Rational::default()))
    }

    pub fn evaluate(&self, model: &Model, values: &[Value], what: &str) -> Result<Vec<Enclosure>> {
        let numbers = model.graph.evaluate(values, &mut Enclosures, |variable| self.load(variable));
        numbers.ok_or_else(|| too_large(model, what))
    }

    pub fn rounded(&self, model: &Model) -> Result<Constants> {
        let round = |values: &[Value], what: &str| {
            model.graph.evaluate(values, &mut Floats, |_| 0.0).ok_or_else(|| too_large(model, what))
        };
        let eigenvalues: Vec<Value> =
            model.chains.iter().map(|chain| chain.eigenvalue.unwrap_or(Value::ZERO)).collect();
        Ok(Constants {
            defaults: round(&model.defaults, "a default parameter")?,
            eigenvalues: round(&eigenvalues, "an eigenvalue")?,
        })
    }

    fn check_guards(&self, model: &Model, known: fn(Variable) -> bool, place: &str) -> Result<()> {
        let values: Vec<Value> = model.guards.iter().map(|guard| guard.value).collect();
        let numbers = model.graph.evaluate_each(&values, &mut Enclosures, |variable| self.load(variable));
        for (guard, number) in model.guards.iter().zip(numbers) {
            let holds = number.as_ref().is_none_or(|number| match guard.requirement {
                Requirement::Nonzero | Requirement::Finite => number.excludes_zero(),
                Requirement::Positive | Requirement::PositiveArgument => number.is_positive(),
            });
            if !holds && model.graph.variables(&[guard.value]).into_iter().all(known) {
                let error = model.source.error(&guard.span, format!("{}{place}", violation(model, guard)));
                return Err(match place {
                    "" => error,
                    _ => error.help("change [operating_point] or [parameters]; states that are left out are 0"),
                });
            }
        }
        Ok(())
    }
}

fn violation(model: &Model, guard: &Guard) -> String {
    let text = model.quote(&guard.span);
    match guard.requirement {
        Requirement::Nonzero => format!("division by zero: `{text}` vanishes"),
        Requirement::Finite => format!("division by zero: `{text}` is infinite"),
        Requirement::Positive => format!("`{text}` has a fractional power, but is not positive"),
        Requirement::PositiveArgument => format!("`{text}` has no derivative: its argument is not positive"),
    }
}

fn too_large(model: &Model, what: &str) -> crate::Error {
    model
        .source
        .error(&model.operating_point_span, format!("{what} cannot be computed: a value is beyond the range of f64"))
}
