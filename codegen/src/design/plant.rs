//! What a design starts from: the file's equations at their default parameters, and the size of everything.

use crate::analyse::Equilibrium;
use crate::analyse::matrices::column;
use crate::error::Result;
use crate::ir::{Doubles, Graph, Interval, Random, Value, Variable, gradient, substitute};
use crate::model::{Goals, Model, OperatingPoint};

pub struct Plant<'m> {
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
            let slopes = column(&numbers(&graph, &slopes));
            output_rates.push(if equilibrium.is_some() { 0.0 } else { slopes.dot(&column(&rates)) });
            output_widths
                .push(Some(slopes.component_mul(&column(&widths)).norm()).filter(|&width| width > 0.0).unwrap_or(1.0));
        }
        Ok(Self {
            centre: states.iter().map(|&state| point.number(state)).collect(),
            trim: (0..model.inputs.len()).map(|input| point.number(Variable::Input(input))).collect(),
            spans: goals.limits.iter().map(|limits| limits.width() / 2.0).collect(),
            holding: equilibrium.map_or_else(|| numbers(&graph, &model.outputs()), |rest| rest.outputs.clone()),
            start_time: model.clock.map_or(0.0, |clock| point.number(Variable::State(clock))),
            period: 1.0 / goals.rate,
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
