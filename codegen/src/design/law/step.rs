//! One step of a law, under construction: what it measures, and the model as the law knows it.

use std::ops::Range;

use super::clock::Clock;
use crate::design::problem::Problem;
use crate::ir::{Circuit, Differentiator, Function, Graph, Port, Value, Variable, substitute};
use crate::simulate::Layout;

pub struct Step<'a> {
    pub circuit: Circuit<'a>,
    pub problem: &'a Problem<'a>,
    /// With the signals.
    pub states: Vec<Value>,
    pub dt: Value,
    /// The last step's `dt`, or 0 at the first step.
    pub elapsed: Value,
    pub elapsed_cell: usize,
    pub clock: Option<Clock>,
    /// The inputs of the last steps, the latest first, as far as anything needs them.
    history: Vec<Value>,
    pub history_cells: Range<usize>,
    /// How far `states` lie ahead of the sample.
    pub lead: f64,
    /// Whether the target is known to hold the operating point.
    pub is_holding: bool,
}

impl<'a> Step<'a> {
    pub fn new(graph: &'a mut Graph, problem: &'a Problem<'a>, layout: &Layout) -> Self {
        let (states, dt) = (layout.state.iter().map(|&port| graph.port(port)).collect(), graph.port(Port::TimeStep));
        let mut circuit = Circuit::new(graph);
        let (clock, elapsed) = (Clock::new(&mut circuit, problem, dt), circuit.cell(0.0));
        let elapsed_cell = circuit.size() - 1;
        circuit.set(&[elapsed], &[dt]);
        let ages =
            if problem.needs_true_period() || problem.goals.integral { problem.goals.delay.age() + 1 } else { 0 };
        let (history, history_cells) = circuit.block(&problem.trim.repeat(ages));
        Self {
            circuit,
            problem,
            states,
            dt,
            elapsed,
            elapsed_cell,
            clock,
            history,
            history_cells,
            lead: 0.0,
            is_holding: false,
        }
    }

    /// The inputs that were given `age` steps ago, which is 1 or more.
    pub fn given(&self, age: usize) -> Vec<Value> {
        self.history[(age - 1) * self.problem.inputs()..][..self.problem.inputs()].to_vec()
    }

    /// Those that acted since the last sample, in turn, each with its share of that time.
    pub fn acted(&self) -> Vec<(Vec<Value>, f64)> {
        self.problem.goals.delay.acting().into_iter().map(|(age, share)| (self.given(age + 1), share)).collect()
    }

    pub fn record(&mut self, inputs: &[Value]) {
        self.circuit.set(&self.history, &[inputs, &self.history].concat());
    }

    /// Puts each angle on the turn of its centre, and gives each quaternion the sign of its target.
    pub fn align(&mut self) {
        let (problem, graph) = (self.problem, &mut *self.circuit.graph);
        let (mut near, outputs) = (graph.floats(&problem.centre), problem.model.outputs());
        for group in &problem.model.rig.quaternions {
            let mut left = Vec::new();
            for &state in group {
                let own = graph.variable(Variable::State(state));
                match outputs.iter().position(|&output| output == own) {
                    Some(output) => near[state] = graph.port(Port::Target(output, 0)),
                    None => left.push(state),
                }
            }
            if let [last] = left[..] {
                let given: Vec<Value> =
                    group.iter().filter(|&&state| state != last).map(|&state| near[state]).collect();
                let given: Vec<Value> = given.into_iter().map(|part| graph.between(part, -1.0, 1.0)).collect();
                let used = graph.dot(&given, &given);
                let rest = graph.sub(Value::ONE, used);
                let rest = graph.greater(rest, Value::ZERO);
                near[last] = graph.call(Function::Sqrt, rest).negated_if(problem.centre[last] < 0.0);
            }
        }
        self.states = problem.aligned(graph, &self.states, &near);
    }

    /// The change in an output that is a whole turn, if it is an angle.
    pub fn period_of(&mut self, output: usize) -> Option<f64> {
        self.problem.period_of(self.circuit.graph, self.problem.model.outputs()[output])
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
        let (values, lead) = (self.problem.at_defaults(graph, values), graph.float(self.lead));
        let ahead = graph.add(lead, ahead);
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
