//! Where a model is run, and the size of everything there.

use crate::analyse::Equilibrium;
use crate::error::Result;
use crate::ir::{Doubles, Graph, Interval, Program, Random, Rational, Value, Variable, gradient, substitute};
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
    pub start_time: f64,
    pub period: f64,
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
        Ok(Self {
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
        (0..count).map(&mut start).collect()
    }

    /// How many half-widths the box reaches from the centre.
    pub fn furthest_start(&self) -> f64 {
        self.moving().into_iter().map(|state| self.range(state).magnitude() / self.widths[state]).fold(0.0, f64::max)
    }
}
