//! Where a model is run, and the size of everything there.

use super::bounded::Bounded;
use crate::analyse::Equilibrium;
use crate::error::Result;
use crate::ir::{
    Doubles, Duals, Graph, Interval, Program, Random, Rational, Runner, Value, Variable, gradient, substitute,
};
use crate::linear::Matrix;
use crate::model::{Goals, Model, OperatingPoint};
use crate::optimise::lower;

/// In half-widths from the centre: a value with nothing special about it.
const ARBITRARY: f64 = 0.0137;

pub struct Frame<'m> {
    pub model: &'m Model,
    pub goals: &'m Goals,
    /// The equilibrium's states or, with none, the operating point's.
    pub centre: Vec<f64>,
    /// The inputs there.
    pub trim: Vec<f64>,
    /// Half of each state's range, and of each input's.
    pub widths: Vec<f64>,
    pub spans: Vec<f64>,
    /// The outputs there, how fast they move, and how far over the states' ranges.
    pub holding: Vec<f64>,
    pub output_rates: Vec<f64>,
    pub output_widths: Vec<f64>,
    /// The defaults.
    pub parameters: Vec<f64>,
    pub start_time: f64,
    pub period: f64,
    /// Those besides the inputs' ranges.
    pub limits: Vec<Bounded<'m>>,
}

impl<'m> Frame<'m> {
    pub fn new(model: &'m Model, goals: &'m Goals, equilibrium: Option<&Equilibrium>) -> Result<Self> {
        let moved = equilibrium.map_or(model.clone(), |rest| model.moved_to(rest.states(), rest.inputs()));
        let point = OperatingPoint::of(&moved)?;
        let states: Vec<Variable> = (0..model.own_states()).map(Variable::State).collect();
        let widths: Vec<f64> = states.iter().map(|&state| point.half_width(model, state)).collect();
        let mut graph = model.graph.clone();
        let numbers = |graph: &Graph, values: &[Value]| {
            graph.evaluate(values, &mut Doubles, &|v| point.number(v)).unwrap_or_default()
        };
        let rates = numbers(&graph, &model.dynamics[..states.len()]);
        let (mut output_rates, mut output_widths) = (Vec::new(), Vec::new());
        for output in model.outputs() {
            let slopes = gradient(&mut graph, output, &states);
            let slopes = Matrix::vector(&numbers(&graph, &slopes));
            output_rates.push(if equilibrium.is_some() { 0.0 } else { slopes.dot(&Matrix::vector(&rates)) });
            let width = (Matrix::diagonal(&widths) * slopes).norm();
            output_widths.push(if width > 0.0 { width } else { 1.0 });
        }
        let limits = goals.other_limits.iter().map(|limit| Bounded::new(model, &point, limit)).collect();
        Ok(Self {
            limits,
            parameters: (0..model.parameters.len()).map(|at| point.number(Variable::Parameter(at))).collect(),
            centre: states.iter().map(|&state| point.number(state)).collect(),
            trim: (0..model.inputs.len()).map(|input| point.number(Variable::Input(input))).collect(),
            spans: goals.limits.iter().map(|limits| limits.width() / 2.0).collect(),
            holding: equilibrium.map_or_else(|| numbers(&graph, &model.outputs()), |rest| rest.outputs.clone()),
            start_time: model.clock.map_or(goals.start_time, |clock| point.number(Variable::State(clock))),
            period: 1.0 / goals.rate,
            model,
            goals,
            widths,
            output_rates,
            output_widths,
        })
    }

    /// With the signals.
    pub fn states(&self) -> usize {
        self.centre.len()
    }

    pub fn inputs(&self) -> usize {
        self.trim.len()
    }

    pub fn outputs(&self) -> usize {
        self.holding.len()
    }

    /// The states that are signals, and those that are not.
    pub fn signals(&self) -> Vec<usize> {
        (0..self.states()).filter(|&state| self.model.is_signal(state)).collect()
    }

    pub fn moving(&self) -> Vec<usize> {
        (0..self.states()).filter(|&state| !self.model.is_signal(state)).collect()
    }

    /// Whether the file says how the plant departs from its equations, or limits more than the inputs' ranges.
    pub fn is_rig(&self) -> bool {
        self.model.rig.is_uncertain() || self.needs_true_period()
    }

    /// Whether something is counted in steps, so that a simulation cannot take longer ones.
    pub fn needs_true_period(&self) -> bool {
        let has_slew = self.goals.slews.iter().any(Option::is_some);
        self.may_be_late() || has_slew || !self.limits.is_empty()
    }

    /// Whether the file speaks of sensors or of a delay, so that more delay than it declares is worth trying.
    pub fn may_be_late(&self) -> bool {
        self.model.rig.has_sensors() || self.goals.delay.age() > 0
    }

    /// Whether a state is a signal that the controller is told, and not a constant that its filter estimates.
    pub fn is_given_signal(&self, state: usize) -> bool {
        self.model.is_signal(state) && (!self.model.rig.has_sensors() || self.model.rig.appended.contains(&state))
    }

    /// The states that the filter estimates.
    pub fn estimated(&self) -> Vec<usize> {
        (0..self.states()).filter(|state| !self.model.rig.appended.contains(state)).collect()
    }

    /// `values` of `graph` at these states and inputs, at the start and with the default parameters.
    pub fn numbers(&self, graph: &Graph, values: &[Value], point: [&[f64]; 2]) -> Option<Vec<f64>> {
        graph.evaluate(values, &mut Doubles, &|variable| self.load(variable, point))
    }

    /// Their slopes there: a row for each value, and a column for each of `by`. `None` if one is not finite.
    pub fn slopes(&self, graph: &Graph, values: &[Value], by: &[Variable], point: [&[f64]; 2]) -> Option<Matrix> {
        let program = Program::literal(&graph.expressions(values));
        let mut runner = Runner::new(&program);
        let column = |&by: &Variable| {
            runner.run(&mut Duals(Doubles), &|variable| [self.load(variable, point), f64::from(variable == by)])
        };
        let columns: Vec<Vec<[f64; 2]>> = by.iter().map(column).collect::<Option<_>>()?;
        Some(Matrix::from_fn(values.len(), by.len(), |row, column| columns[column][row][1])).filter(Matrix::is_finite)
    }

    fn load(&self, variable: Variable, [states, inputs]: [&[f64]; 2]) -> f64 {
        match variable {
            Variable::State(state) => states.get(state).copied().unwrap_or(self.start_time),
            Variable::Input(input) => inputs[input],
            Variable::Parameter(at) => self.parameters[at],
            _ => 0.0,
        }
    }

    /// The equilibrium or, with none, the operating point.
    pub fn origin(&self) -> [&[f64]; 2] {
        [&self.centre, &self.trim]
    }

    /// The states at some starts in the box.
    pub fn points(&self, seed: u64, count: usize) -> Vec<Vec<f64>> {
        let placed =
            |offsets: Vec<f64>| offsets.iter().zip(&self.centre).map(|(offset, centre)| centre + offset).collect();
        self.starts(seed, count).into_iter().map(placed).collect()
    }

    /// What each sensor reads.
    pub fn sensed(&self) -> Vec<Value> {
        self.model.rig.sensors.iter().map(|sensor| sensor.reads).collect()
    }

    /// What stands for the time in the model's values, whether its equations read it or not.
    pub fn time(&self) -> Variable {
        Variable::State(self.states())
    }

    /// `values` of the model's graph, or of one grown from it, at the default parameters.
    pub fn at_defaults(&self, graph: &mut Graph, values: &[Value]) -> Vec<Value> {
        let default =
            |variable| if let Variable::Parameter(at) = variable { Some(self.model.defaults[at]) } else { None };
        substitute(graph, values, &default)
    }

    /// A graph finds equal values, so it may give one in a form that reads a variable which cancels. Any number serves for
    /// that, at which the model is defined.
    pub fn arbitrary(&self, variable: Variable) -> f64 {
        match variable {
            Variable::State(at) if at < self.states() => self.centre[at] + ARBITRARY * self.widths[at],
            Variable::Input(at) => self.trim[at] + ARBITRARY * self.spans[at],
            _ => ARBITRARY,
        }
    }

    /// `roots` as a program that reads nothing but its ports.
    pub fn program(&self, graph: &Graph, roots: &[Value], is_port: &dyn Fn(Variable) -> bool) -> Program {
        let stand_in = |variable| Rational::from_float(self.arbitrary(variable)).filter(|_| !is_port(variable));
        lower(&graph.extract(roots, &stand_in))
    }

    /// A state's range less its centre. One that the `[box]` leaves out starts at its centre.
    pub fn range(&self, state: usize) -> Interval {
        let centre = self.centre[state];
        match self.model.ranges.as_ref().and_then(|ranges| ranges[state]) {
            Some(range) => Interval { low: range.low - centre, high: range.high - centre },
            None if self.model.has_starts() || self.model.is_signal(state) => Interval::ZERO,
            None => Interval::around(0.0, self.widths[state]),
        }
    }

    /// Offsets from the centre, spread evenly over the box.
    pub fn starts(&self, seed: u64, count: usize) -> Vec<Vec<f64>> {
        let mut random = Random::new(seed);
        let mut start =
            |_| (0..self.states()).map(|at| self.range(at).low + random.uniform() * self.range(at).width()).collect();
        (0..count).map(&mut start).map(|offsets: Vec<f64>| self.normalised(&offsets)).collect()
    }

    /// The same offsets, with each quaternion as long as it is at the centre.
    pub fn normalised(&self, offsets: &[f64]) -> Vec<f64> {
        let mut offsets = offsets.to_vec();
        offsets.resize(self.states(), 0.0);
        for group in &self.model.rig.quaternions {
            let parts = Matrix::vector(&group.map(|state| self.centre[state] + offsets[state]));
            let scale = Matrix::vector(&group.map(|state| self.centre[state])).norm() / parts.norm();
            for (part, &state) in group.iter().enumerate() {
                offsets[state] = if scale.is_finite() { scale * parts[part] - self.centre[state] } else { 0.0 };
            }
        }
        offsets
    }

    /// How many half-widths the box reaches from the centre.
    pub fn furthest_start(&self) -> f64 {
        self.moving().into_iter().map(|state| self.range(state).magnitude() / self.widths[state]).fold(0.0, f64::max)
    }
}
