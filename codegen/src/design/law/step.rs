//! One step of a law, under construction: what it measures, and the model as the law knows it.

use super::clock::Clock;
use crate::design::problem::Problem;
use crate::ir::{Circuit, Differentiator, Graph, Port, Value, Variable, substitute};
use crate::simulate::Layout;

pub struct Step<'a> {
    pub circuit: Circuit<'a>,
    pub problem: &'a Problem<'a>,
    /// With the signals.
    pub states: Vec<Value>,
    pub dt: Value,
    /// The last step's `dt`, or 0 at the first step.
    pub elapsed: Value,
    pub clock: Option<Clock>,
}

impl<'a> Step<'a> {
    pub fn new(graph: &'a mut Graph, problem: &'a Problem<'a>, layout: &Layout) -> Self {
        let (states, dt) = (layout.state.iter().map(|&port| graph.port(port)).collect(), graph.port(Port::TimeStep));
        let mut circuit = Circuit::new(graph);
        let (clock, elapsed) = (Clock::new(&mut circuit, problem, dt), circuit.cell(0.0));
        circuit.set(&[elapsed], &[dt]);
        Self { circuit, problem, states, dt, elapsed, clock }
    }

    pub fn graph(&mut self) -> &mut Graph {
        self.circuit.graph
    }

    /// The inputs are held for a step, so they are worked out for its middle.
    pub fn half_step(&mut self) -> Value {
        self.circuit.graph.times(0.5, self.dt)
    }

    /// `values` of the model at its default parameters, a time `ahead` from now. `given` gives their other variables.
    pub fn evaluate(
        &mut self,
        values: &[Value],
        ahead: Value,
        given: &dyn Fn(Variable) -> Option<Value>,
    ) -> Vec<Value> {
        let graph = &mut *self.circuit.graph;
        let values = self.problem.at_defaults(graph, values);
        let values = self.clock.as_ref().map_or(values.clone(), |clock| clock.at(graph, &values, ahead));
        substitute(graph, &values, given)
    }

    /// The same, at these states and inputs.
    pub fn at(&mut self, values: &[Value], states: &[Value], inputs: &[Value], ahead: Value) -> Vec<Value> {
        self.evaluate(values, ahead, &|variable| match variable {
            Variable::State(state) => states.get(state).copied(),
            Variable::Input(input) => inputs.get(input).copied(),
            _ => None,
        })
    }

    pub fn rates(&mut self, states: &[Value], inputs: &[Value], ahead: Value) -> Vec<Value> {
        self.at(&self.problem.model.dynamics[..self.problem.states()], states, inputs, ahead)
    }

    /// How fast the outputs move now, were the inputs at their trim.
    pub fn output_rates(&mut self) -> Vec<Value> {
        let (problem, graph) = (self.problem, self.graph());
        let rates = Differentiator::along(&problem.model.dynamics).apply(graph, &problem.model.outputs());
        let trim = graph.floats(&problem.trim);
        self.at(&rates, &self.states.clone(), &trim, Value::ZERO)
    }

    /// As they are now.
    pub fn outputs(&mut self) -> Vec<Value> {
        self.at(&self.problem.model.outputs(), &self.states.clone(), &[], Value::ZERO)
    }
}
