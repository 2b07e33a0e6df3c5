//! The operating point and default parameters as numbers, and the model's guards there.

use super::{Guard, Model, Requirement};
use crate::error::{Error, Result};
use crate::ir::{Enclosure, Enclosures, Interval, Intervals, Op, Random, Samples, Value, Variable};

/// In half-widths: the distances that `nearby` tries in turn.
const NEARBY: [f64; 5] = [0.3, 1e-2, -1e-2, 1e-5, -1e-5];
/// Likewise: from outside a dead band to inside the narrowest limit.
const SURROUNDINGS: [f64; 6] = [0.3, 1.0, 10.0, 1e-2, 1e-5, 1e-9];

#[derive(Clone)]
pub struct OperatingPoint {
    pub states: Vec<Enclosure>,
    pub inputs: Vec<Enclosure>,
    pub parameters: Vec<Enclosure>,
}

impl OperatingPoint {
    /// Fails where the model is undefined there.
    pub fn of(model: &Model) -> Result<Self> {
        let mut point = Self { states: Vec::new(), inputs: Vec::new(), parameters: Vec::new() };
        // Each stage's guards come first, so that the error names the division at fault.
        point.check_guards(model, |_| false, "")?;
        point.parameters = point.evaluate(model, &model.defaults, "a default parameter")?;
        point.check_guards(model, |v| matches!(v, Variable::Parameter(_)), " with the default parameters")?;
        point.states = point.evaluate(model, &model.operating_point, "the operating point")?;
        point.inputs = point.evaluate(model, &model.operating_inputs, "the operating point")?;
        point.check_guards(model, |_| true, " at the operating point")?;
        point.evaluate(model, &model.dynamics, "the dynamics at the operating point")?;
        Ok(point)
    }

    /// Weights and slots are zero.
    pub fn load(&self, variable: Variable) -> Enclosure {
        let known = match variable {
            Variable::State(index) => self.states.get(index),
            Variable::Input(index) => self.inputs.get(index),
            Variable::Parameter(index) => self.parameters.get(index),
            _ => None,
        };
        known.cloned().unwrap_or(Enclosure::of_float(0.0))
    }

    pub fn interval(&self, variable: Variable) -> Interval {
        self.load(variable).bounds()
    }

    pub fn number(&self, variable: Variable) -> f64 {
        self.load(variable).nearest()
    }

    /// A state's `[box]`, or an input's limits. With none given, half its own size each way, or 1 round zero.
    pub fn range(&self, model: &Model, variable: Variable) -> Interval {
        let given = match variable {
            Variable::State(state) => model.ranges.as_ref().and_then(|ranges| ranges[state]),
            Variable::Input(input) => model.goals.as_ref().map(|goals| goals.limits[input]),
            _ => None,
        };
        let centre = self.number(variable);
        given.unwrap_or(Interval::around(centre, if centre == 0.0 { 1.0 } else { centre.abs() / 2.0 }))
    }

    /// Half that range, and never zero.
    pub fn half_width(&self, model: &Model, variable: Variable) -> f64 {
        let (half, size) = (self.range(model, variable).width() / 2.0, self.number(variable).abs());
        [half, size / 2.0].into_iter().find(|&width| width > 1e-12 * size + 1e-300).unwrap_or(1.0)
    }

    /// A point in general position, as far off as the model stays defined.
    pub fn nearby(&self, model: &Model, trial: usize) -> Self {
        let sign = if trial.is_multiple_of(2) { 1.0 } else { -1.0 };
        NEARBY.into_iter().find_map(|reach| self.moved(model, trial, sign * reach)).unwrap_or(self.clone())
    }

    /// Itself, and points in general position at every scale, on both sides.
    pub fn surroundings(&self, model: &Model) -> Vec<Self> {
        let reaches = SURROUNDINGS.into_iter().flat_map(|reach| [reach, -reach]).enumerate();
        reaches.filter_map(|(trial, reach)| self.moved(model, trial, reach)).chain([self.clone()]).collect()
    }

    /// By about `reach` half-widths in every state and input. `None` if the model is not defined there.
    fn moved(&self, model: &Model, trial: usize, reach: f64) -> Option<Self> {
        let moved = |variable: Variable| {
            let share = (Random::keyed((trial, variable)) % 1024) as f64 / 1024.0;
            Enclosure::of_float(self.number(variable) + reach * (0.3 + share) * self.half_width(model, variable))
        };
        let states = (0..self.states.len()).map(Variable::State).map(moved).collect();
        let point =
            Self { states, inputs: (0..self.inputs.len()).map(Variable::Input).map(moved).collect(), ..self.clone() };
        model.graph.evaluate(&model.equations(), &mut Intervals, &|v| point.interval(v)).map(|_| point)
    }

    /// Where rounding is measured.
    pub fn samples(&self, model: &Model) -> Samples {
        let spread = |variable| (self.number(variable), self.range(model, variable));
        let states: Vec<_> = (0..self.states.len()).map(Variable::State).map(spread).collect();
        let inputs: Vec<_> = (0..self.inputs.len()).map(Variable::Input).map(spread).collect();
        Samples::new(&states, &inputs, &self.parameters.iter().map(Enclosure::nearest).collect::<Vec<_>>())
    }

    pub fn evaluate(&self, model: &Model, values: &[Value], what: &str) -> Result<Vec<Enclosure>> {
        let numbers = model.graph.evaluate(values, &mut Enclosures, &|variable| self.load(variable));
        numbers.filter(|all| all.iter().all(|one| one.nearest().is_finite())).ok_or_else(|| too_large(model, what))
    }

    fn check_guards(&self, model: &Model, known: fn(Variable) -> bool, place: &str) -> Result<()> {
        let values: Vec<Value> = model.guards.iter().map(|guard| guard.value).collect();
        let numbers = model.graph.evaluate_each(&values, &mut Enclosures, &|variable| self.load(variable));
        let mut is_known = vec![true; model.graph.len()];
        for node in model.graph.reachable(&values) {
            is_known[node] = match model.graph.op(node) {
                Op::Variable(variable) => known(variable),
                op => op.operands().all(|operand| is_known[operand.node()]),
            };
        }
        for (guard, number) in model.guards.iter().zip(numbers).filter(|(guard, _)| is_known[guard.value.node()]) {
            if let Some(violation) = number.and_then(|number| violation(model, guard, &number)) {
                let error = model.source.error(&guard.span, format!("{violation}{place}"));
                return Err(match place {
                    "" => error,
                    _ => error.help("change [operating_point] or [parameters]; states that are left out are 0"),
                });
            }
        }
        Ok(())
    }
}

fn violation(model: &Model, guard: &Guard, number: &Enclosure) -> Option<String> {
    let (may_vanish, may_be_negative) = (!number.excludes_zero(), number.bounds().low < 0.0);
    let fault = match guard.requirement {
        Requirement::Nonzero if may_vanish => "division by zero: `{}` vanishes",
        Requirement::Finite if may_vanish => "division by zero: `{}` is infinite",
        Requirement::Invertible | Requirement::Pivot if may_vanish => "the matrix in `{}` is singular",
        Requirement::Positive if !number.is_positive() => "`{}` has a fractional power, but is not positive",
        Requirement::PositiveArgument if !number.is_positive() => {
            "`{}` has no derivative: its argument is not positive"
        }
        Requirement::NotNegativeBase if may_be_negative => "`{}` has a fractional power, but is negative",
        Requirement::NotNegative if may_be_negative => "`{}` has a negative argument",
        Requirement::WithinOne if may_be_negative => "`{}` has an argument beyond ±1",
        _ => return None,
    };
    Some(fault.replace("{}", &model.quote(&guard.span)))
}

fn too_large(model: &Model, what: &str) -> Error {
    let message = format!("{what} cannot be computed: a value is beyond the range of f64");
    model.source.error(&model.operating_point_span, message)
}
