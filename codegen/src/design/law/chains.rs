//! Feedback along each output's own chain, which needs no equilibrium.
//!
//! The reference of the chain's members is the target itself, the feed-forward inverts the last member, and the feedback
//! gives each output's error the poles that were asked for. The outputs must be minimum phase.

use super::shaping::Target;
use super::step::Step;
use crate::analyse::Decoupled;
use crate::derive::lie_derivatives;
use crate::design::solve::Solver;
use crate::ir::{Differentiator, Doubles, Function, Graph, Value, Variable};
use crate::linear::{Matrix, Pole, poly};
use crate::model::OperatingPoint;

pub struct Chains {
    pub decoupled: Decoupled,
    /// The integrators at the operating point.
    start: Vec<f64>,
    /// For the last members' gains.
    solver: Solver,
}

/// The inputs that the chains ask for, and what their anti-windup needs.
pub struct Demand {
    pub inputs: Vec<Value>,
    integrators: Vec<Value>,
    next: Vec<Value>,
    /// By integrator: the slope of each input by it.
    slopes: Vec<Vec<Value>>,
    /// The extended system's inputs, and the cells for the inputs that were applied and for these.
    new_inputs: Vec<Value>,
    history: [Vec<Value>; 2],
}

impl Chains {
    pub fn new(mut decoupled: Decoupled) -> Option<Self> {
        let point = OperatingPoint::of(&decoupled.system).ok()?;
        let mut graph = decoupled.system.graph.clone();
        let (_, gains) = members(&mut graph, &decoupled, &[]);
        let numbers = graph.evaluate(&gains.concat(), &mut Doubles, &|variable| point.number(variable))?;
        let usual = Matrix::from_rows(gains.len(), gains.len(), &numbers);
        let units: Vec<f64> = (0..gains.len()).map(|input| 1.0 / usual.column(input).norm()).collect();
        let system = &mut decoupled.system;
        system.model.graph = graph;
        let start = (system.first_integrator()..system.states.len()).map(|state| point.number(Variable::State(state)));
        Some(Self { start: start.collect(), solver: Solver::new(&usual, &units)?, decoupled })
    }

    /// Values in a target for each output: one for each member of the longest chain, and one more for the middle of the step.
    pub fn derivatives(&self) -> usize {
        self.decoupled.degrees.iter().max().map_or(0, |degree| degree + 2)
    }

    /// `poles` holds those of each output's error. That error counts for at most `reach` of the output's widths.
    pub fn demand(
        &self,
        step: &mut Step<'_>,
        poles: &[Vec<Pole>],
        target: &Target,
        disturbance: &[Value],
        reach: Value,
    ) -> Demand {
        let (problem, system, states) = (step.problem, &self.decoupled.system, step.states.clone());
        let (integrators, idle) = (step.circuit.cells(&self.start), vec![Value::ZERO; problem.outputs()]);
        let (applied, solved) = (step.circuit.cells(&problem.trim), step.circuit.cells(&vec![0.0; problem.outputs()]));
        let (half_step, first, dt) = (step.half_step(), system.first_integrator(), step.dt);
        let integrator_rates = &system.dynamics[first..];
        // The step supplies the time, so its place among the states is only kept.
        let joined =
            |own: &[Value], added: &[Value]| [own, system.clock.map(|_| Value::ZERO).as_slice(), added].concat();

        // Everything is taken at the middle of the step, where the last inputs would put it.
        let rates = step.rates(&states, &applied, Value::ZERO);
        let added_rates = step.at(integrator_rates, &joined(&states, &integrators), &solved, half_step);
        let graph = step.graph();
        let rates = graph.plus(&rates, disturbance);
        let own = graph.advanced(&states, half_step, &rates);
        let state = joined(&own, &graph.advanced(&integrators, half_step, &added_rates));

        // Stand-ins keep the estimate still while the chains are differentiated.
        let stand_in =
            |at: usize| if disturbance[at].is_zero() { Value::ZERO } else { graph.variable(Variable::Slot(at)) };
        let stand_ins: Vec<Value> = (0..disturbance.len()).map(stand_in).collect();
        let (members, gains) = members(graph, &self.decoupled, &stand_ins);
        let here = |step: &mut Step<'_>, values: &[Value], state: &[Value], inputs: &[Value]| {
            step.evaluate(values, half_step, &|variable| match variable {
                Variable::State(at) => state.get(at).copied(),
                Variable::Input(at) => inputs.get(at).copied(),
                Variable::Slot(at) => disturbance.get(at).copied(),
                _ => None,
            })
        };

        let mut wanted = Vec::new();
        for (output, members) in members.iter().enumerate() {
            let members = here(step, members, &state, &idle);
            let graph = step.graph();
            // To first order, as the state was, so that what both leave out cancels.
            let midway = graph.advanced(&target[output], half_step, &target[output][1..]);
            let (mut errors, lead) =
                (graph.minus(&midway, &members), graph.times(problem.output_widths[output], reach));
            errors[0] = graph.clamp(errors[0], -lead, lead);
            let polynomial = graph.floats(&poly(&poles[output]));
            wanted.push(graph.dot(&polynomial, &errors));
        }
        let gains = here(step, &gains.concat(), &state, &idle);
        let new_inputs = self.solver.solve(step.graph(), &gains, &wanted);

        let rates = here(step, integrator_rates, &state, &new_inputs);
        let midway = joined(&own, &step.graph().advanced(&integrators, half_step, &rates));
        let rates = here(step, integrator_rates, &midway, &new_inputs);
        let mut slopes_by = |integrator: usize| {
            let slopes = Differentiator::by(Variable::State(integrator)).apply(step.graph(), &system.file_inputs);
            here(step, &slopes, &midway, &new_inputs)
        };
        let slopes = (first..state.len()).map(&mut slopes_by).collect();
        let (inputs, next) =
            (here(step, &system.file_inputs, &midway, &new_inputs), step.graph().advanced(&integrators, dt, &rates));
        Demand { inputs, integrators, next, slopes, new_inputs, history: [applied, solved] }
    }

    /// Anti-windup: moves each integrator to where it would have asked for what was applied, and stops those behind it.
    pub fn record(&self, step: &mut Step<'_>, demand: &Demand, applied: &[Value]) {
        let (graph, places) = (step.graph(), &self.decoupled.system.integrators);
        let (refused, mut next) = (graph.minus(applied, &demand.inputs), demand.next.clone());
        let shows = |(_, slopes): &(usize, &Vec<Value>)| slopes.iter().any(|slope| !slope.is_zero());
        for (at, slopes) in demand.slopes.iter().enumerate().filter(shows) {
            let (pull, weight) = (graph.dot(slopes, &refused), graph.dot(slopes, slopes));
            let correction = graph.div(pull, weight);
            let correction = graph.call(Function::Finite, correction);
            next[at] = graph.add(next[at], correction);
            let is_free = graph.are_zero(&[correction]);
            for later in (at + 1..next.len()).filter(|&later| places[later] == places[at]) {
                next[later] = graph.mul(is_free, next[later]);
            }
        }
        let is_free = graph.are_zero(&refused);
        let solved: Vec<Value> = demand.new_inputs.iter().map(|&input| graph.mul(is_free, input)).collect();
        step.circuit.set(&demand.integrators, &next);
        step.circuit.set(&demand.history[0], applied);
        step.circuit.set(&demand.history[1], &solved);
    }
}

/// By output: its derivatives up to the one that feels the inputs, and that one's slope by each input.
fn members(
    graph: &mut Graph,
    Decoupled { system, degrees }: &Decoupled,
    disturbance: &[Value],
) -> (Vec<Vec<Value>>, Vec<Vec<Value>>) {
    let mut field = system.unforced.clone();
    field.iter_mut().zip(disturbance).for_each(|(rate, &extra)| *rate = graph.add(*rate, extra));
    let mut chain = |(output, &degree): (Value, &usize)| {
        let members = lie_derivatives(graph, &field, &[output], degree + 1).remove(0);
        let along = |field: &Vec<Value>| Differentiator::along(field).apply(graph, &members[degree - 1..degree]);
        let gains: Vec<Value> = system.input_fields.iter().flat_map(along).collect();
        (members, gains)
    };
    system.outputs().into_iter().zip(degrees).map(&mut chain).unzip()
}
