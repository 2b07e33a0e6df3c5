//! What a design starts from: the file's equations at their default parameters, and the size of everything.

use crate::analyse::Equilibrium;
use crate::error::Result;
use crate::ir::{Doubles, Graph, Interval, Program, Random, Rational, Value, Variable, gradient, substitute};
use crate::linear::{Matrix, magnitude};
use crate::model::{Goals, Model, OperatingPoint};
use crate::optimise::lower;

/// Runge and Kutta's rule takes this many steps in the fastest mode's time constant, if it can afford them.
const PARTS_PER_TIME_CONSTANT: f64 = 4.0;
/// The most that it takes in one period, since each is unrolled.
const MAX_PARTS: usize = 16;
/// It is unstable with steps of over 2.78 time constants.
const LONGEST_PART: f64 = 2.5;
/// In half-widths from the centre: a value with nothing special about it.
const ARBITRARY: f64 = 0.0137;

pub struct Plant<'m> {
    pub model: &'m Model,
    pub goals: &'m Goals,
    /// Whether there is an equilibrium.
    pub rests: bool,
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
    /// The size of the fastest pole at the equilibrium, or 0 with none.
    pub fastest: f64,
}

impl<'m> Plant<'m> {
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
            rests: equilibrium.is_some(),
            centre: states.iter().map(|&state| point.number(state)).collect(),
            trim: (0..model.inputs.len()).map(|input| point.number(Variable::Input(input))).collect(),
            spans: goals.limits.iter().map(|limits| limits.width() / 2.0).collect(),
            holding: equilibrium.map_or_else(|| numbers(&graph, &model.outputs()), |rest| rest.outputs.clone()),
            start_time: model.clock.map_or(0.0, |clock| point.number(Variable::State(clock))),
            period: 1.0 / goals.rate,
            fastest: equilibrium.iter().flat_map(|rest| rest.linear.poles()).map(magnitude).fold(0.0, f64::max),
            model,
            goals,
            widths,
            output_rates,
            output_widths,
        })
    }

    pub fn states(&self) -> usize {
        self.centre.len()
    }

    pub fn inputs(&self) -> usize {
        self.trim.len()
    }

    /// Steps of Runge and Kutta's rule for one period: as many as it needs, and at least `least`.
    pub fn needed_parts(&self, period: f64, least: usize) -> usize {
        ((PARTS_PER_TIME_CONSTANT * self.fastest * period).ceil() as usize).max(least)
    }

    /// The same, as far as a simulation can afford them.
    pub fn parts(&self, period: f64, least: usize) -> usize {
        self.needed_parts(period, least).min(MAX_PARTS)
    }

    /// Whether those are so few that the simulation itself would diverge.
    pub fn is_too_stiff(&self) -> bool {
        self.fastest * self.period > LONGEST_PART * MAX_PARTS as f64
    }

    /// `roots` as a program that reads nothing but its `ports`.
    ///
    /// A graph finds equal values, so it may give one in a form that reads a variable which cancels. Any number serves for that.
    pub fn program(&self, graph: &Graph, roots: &[Value], is_port: &dyn Fn(Variable) -> bool) -> Program {
        let stand_in = |variable| {
            let number = match variable {
                Variable::State(at) if at < self.states() => self.centre[at] + ARBITRARY * self.widths[at],
                Variable::Input(at) => self.trim[at] + ARBITRARY * self.spans[at],
                _ => ARBITRARY,
            };
            Rational::from_float(number).filter(|_| !is_port(variable))
        };
        lower(&graph.extract(roots, &stand_in))
    }

    /// `values` of the model's graph, or of one grown from it, at these arguments.
    pub fn at(
        &self,
        graph: &mut Graph,
        values: &[Value],
        states: &[Value],
        inputs: &[Value],
        time: Value,
    ) -> Vec<Value> {
        substitute(graph, values, &|variable| match variable {
            Variable::State(state) if Some(state) == self.model.clock => Some(time),
            Variable::State(state) => states.get(state).copied(),
            Variable::Input(input) => inputs.get(input).copied(),
            Variable::Parameter(parameter) => Some(self.model.defaults[parameter]),
            _ => None,
        })
    }

    pub fn rates(&self, graph: &mut Graph, states: &[Value], inputs: &[Value], time: Value) -> Vec<Value> {
        self.at(graph, &self.model.dynamics[..self.states()], states, inputs, time)
    }

    pub fn outputs(&self, graph: &mut Graph, states: &[Value], time: Value) -> Vec<Value> {
        self.at(graph, &self.model.outputs(), states, &[], time)
    }

    pub fn limited(&self, graph: &mut Graph, inputs: &[Value]) -> Vec<Value> {
        inputs
            .iter()
            .zip(&self.goals.limits)
            .map(|(&input, limits)| graph.between(input, limits.low, limits.high))
            .collect()
    }

    /// A state's range less its centre. One that the `[box]` leaves out starts at its centre.
    pub fn range(&self, state: usize) -> Interval {
        let (centre, width) = (self.centre[state], self.widths[state]);
        match &self.model.ranges {
            Some(ranges) => ranges[state]
                .map_or(Interval::ZERO, |range| Interval { low: range.low - centre, high: range.high - centre }),
            None => Interval::around(0.0, width),
        }
    }

    /// Offsets from the centre, spread evenly over the box.
    pub fn starts(&self, seed: u64, count: usize) -> Vec<Vec<f64>> {
        let mut random = Random::new(seed);
        let mut start =
            |_| (0..self.states()).map(|at| self.range(at).low + random.uniform() * self.range(at).width()).collect();
        (0..count).map(&mut start).collect()
    }
}
