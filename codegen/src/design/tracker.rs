//! Exact tracking, for outputs that are minimum phase: each output's own chain, with the inputs solved from its last member.

use super::circuit::Circuit;
use super::plant::Plant;
use crate::analyse::Decoupled;
use crate::derive::lie_derivatives;
use crate::ir::{Differentiator, Doubles, Function, Graph, Value, Variable, substitute};
use crate::linear::Matrix;
use crate::model::OperatingPoint;

/// An input whose effect has fallen under this share of that at the operating point is no longer made up for.
const WEAKEST: f64 = 1e-3;
/// Likewise for inputs whose effects have come this near to each other's.
const DAMPING: f64 = 0.01;

pub struct Tracker {
    pub decoupled: Decoupled,
    /// The integrators at the operating point.
    start: Vec<f64>,
    /// Makes the gain matrix diagonal there, and `strengths` is that diagonal.
    preconditioner: Matrix,
    strengths: Vec<f64>,
}

/// The inputs that the tracker asks for, and what it needs to hear of those that were applied.
pub struct Demand {
    pub inputs: Vec<Value>,
    cells: Vec<Value>,
    next: Vec<Value>,
    /// The extended system's inputs, and the cells for those that were applied and for these.
    new_inputs: Vec<Value>,
    history: [Vec<Value>; 2],
    /// By integrator: the slope of each input by it.
    slopes: Vec<Vec<Value>>,
}

impl Tracker {
    pub fn new(mut decoupled: Decoupled) -> Option<Self> {
        let point = OperatingPoint::of(&decoupled.system).ok()?;
        let mut graph = decoupled.system.graph.clone();
        let (_, gains) = chains(&mut graph, &decoupled, &[]);
        let numbers = graph.evaluate(&gains.concat(), &mut Doubles, &|variable| point.number(variable))?;
        let matrix = Matrix::from_rows(gains.len(), gains.len(), &numbers);
        let strengths: Vec<f64> = (0..gains.len()).map(|input| matrix.column(input).norm()).collect();
        let preconditioner = matrix.inverse()?;
        let preconditioner = super::canonical::tidy(&(Matrix::diagonal(&strengths) * preconditioner));
        let system = &mut decoupled.system;
        system.model.graph = graph;
        let start = (system.first_integrator()..system.states.len())
            .map(|state| point.number(Variable::State(state)))
            .collect();
        Some(Self { decoupled, start, preconditioner, strengths })
    }

    /// `polynomials` holds each error's characteristic polynomial, in rising powers and without its leading 1.
    pub fn demand(
        &self,
        circuit: &mut Circuit<'_>,
        plant: &Plant<'_>,
        polynomials: &[Vec<Value>],
        disturbance: &[Value],
        reach: Value,
    ) -> Demand {
        let (system, cells) = (&self.decoupled.system, circuit.remember(&self.start));
        let idle = vec![Value::ZERO; plant.inputs()];
        let (applied, solved) = (circuit.remember(&plant.trim), circuit.remember(&vec![0.0; plant.inputs()]));
        let graph = &mut *circuit.graph;

        // The inputs are held for a step, so everything is taken at its middle, where the last inputs would put it.
        let half_step = graph.times(0.5, circuit.dt);
        let (time, first) = (graph.add(circuit.time, half_step), system.first_integrator());
        let joined = |own: &[Value], cells: &[Value]| [own, system.clock.map(|_| time).as_slice(), cells].concat();
        let rates = plant.rates(graph, &circuit.states, &applied, circuit.time);
        let rates = graph.plus(&rates, disturbance);
        let own = graph.advanced(&circuit.states, half_step, &rates);
        let rates = plant.at(graph, &system.dynamics[first..], &joined(&circuit.states, &cells), &solved, time);
        let state = joined(&own, &graph.advanced(&cells, half_step, &rates));

        // Stand-ins keep the estimate still while the chains are differentiated.
        let stand_in = |at: usize| Variable::Weight(2, at);
        let stand_ins: Vec<Value> = (0..disturbance.len())
            .map(|at| if disturbance[at].is_zero() { Value::ZERO } else { graph.variable(stand_in(at)) })
            .collect();
        let (members, gains) = chains(graph, &self.decoupled, &stand_ins);
        let here = |graph: &mut Graph, values: &[Value], state: &[Value], inputs: &[Value]| {
            let values = plant.at(graph, values, state, inputs, time);
            substitute(graph, &values, &|variable| {
                if let Variable::Weight(2, at) = variable { Some(disturbance[at]) } else { None }
            })
        };

        let mut wanted = Vec::new();
        for (output, (members, polynomial)) in members.iter().zip(polynomials).enumerate() {
            let target: Vec<Value> = circuit.target.iter().map(|row| row[output]).collect();
            let target = graph.advanced(&target, half_step, &target[1..]);
            let members = here(graph, members, &state, &idle);
            let mut errors = graph.minus(&target, &members);
            let lead = graph.times(plant.output_widths[output], reach);
            errors[0] = graph.clamp(errors[0], -lead, lead);
            wanted.push(graph.dot(&[&polynomial[..], &[Value::ONE]].concat(), &errors));
        }
        let gains = here(graph, &gains.concat(), &state, &idle);
        let new_inputs = self.solve(graph, &gains, &wanted);

        let rates = here(graph, &system.dynamics[first..], &state, &new_inputs);
        let midway = [&state[..first], &graph.advanced(&cells, half_step, &rates)].concat();
        let rates = here(graph, &system.dynamics[first..], &midway, &new_inputs);
        let mut slopes_by = |integrator: usize| {
            let slopes = Differentiator::by(Variable::State(integrator)).apply(graph, &system.file_inputs);
            here(graph, &slopes, &midway, &new_inputs)
        };
        let slopes = (first..state.len()).map(&mut slopes_by).collect();
        let inputs = here(graph, &system.file_inputs, &midway, &new_inputs);
        Demand {
            inputs,
            next: graph.advanced(&cells, circuit.dt, &rates),
            cells,
            slopes,
            new_inputs,
            history: [applied, solved],
        }
    }

    /// `gains v = wanted`, by damped least squares with one refinement, so that it stays bounded where `gains` is singular.
    fn solve(&self, graph: &mut Graph, gains: &[Value], wanted: &[Value]) -> Vec<Value> {
        let size = wanted.len();
        let (mut columns, mut scales) = (Vec::new(), Vec::new());
        for input in 0..size {
            let column: Vec<Value> = gains[input..].iter().step_by(size).copied().collect();
            let column = graph.apply(&self.preconditioner, &column);
            let length = graph.largest(&column, &vec![1.0; size]);
            let floor = graph.float(WEAKEST * self.strengths[input]);
            let length = graph.greater(length, floor);
            scales.push(graph.reciprocal(length));
            columns.push(graph.advanced(&vec![Value::ZERO; size], scales[input], &column));
        }
        let wanted = graph.apply(&self.preconditioner, wanted);
        let damping = graph.float(DAMPING * DAMPING);
        let mut normal: Vec<Vec<Value>> =
            columns.iter().map(|a| columns.iter().map(|b| graph.dot(a, b)).collect()).collect();
        (0..size).for_each(|at| normal[at][at] = graph.add(normal[at][at], damping));
        let right: Vec<Value> = columns.iter().map(|column| graph.dot(column, &wanted)).collect();
        let rough = solve_definite(graph, normal.clone(), right.clone());
        let right = graph.advanced(&right, damping, &rough);
        let refined = solve_definite(graph, normal, right);
        let mut unscaled = |(value, scale): (Value, Value)| {
            let input = graph.mul(value, scale);
            graph.call(Function::Finite, input)
        };
        refined.into_iter().zip(scales).map(&mut unscaled).collect()
    }

    /// Moves each integrator to where it would have asked for what was applied, and stops those behind it.
    pub fn record(&self, circuit: &mut Circuit<'_>, demand: &Demand, applied: &[Value]) {
        let (graph, places) = (&mut *circuit.graph, &self.decoupled.system.integrators);
        let refused = graph.minus(applied, &demand.inputs);
        let mut next = demand.next.clone();
        for (at, slopes) in
            demand.slopes.iter().enumerate().filter(|(_, slopes)| slopes.iter().any(|slope| !slope.is_zero()))
        {
            let (pull, weight) = (graph.dot(slopes, &refused), graph.dot(slopes, slopes));
            let correction = graph.div(pull, weight);
            next[at] = graph.add(next[at], correction);
            let size = graph.call(Function::Abs, correction);
            let held = graph.is_over(size, 0.0);
            for later in (at + 1..next.len()).filter(|&later| places[later] == places[at]) {
                next[later] = graph.mix(held, Value::ZERO, next[later]);
            }
        }
        let next: Vec<Value> = next.iter().map(|&value| graph.call(Function::Finite, value)).collect();
        let excess = graph.largest(&refused, &vec![1.0; refused.len()]);
        let is_limited = graph.is_over(excess, 0.0);
        let solved: Vec<Value> =
            demand.new_inputs.iter().map(|&input| graph.mix(is_limited, Value::ZERO, input)).collect();
        circuit.set(&demand.cells, &next);
        circuit.set(&demand.history[0], applied);
        circuit.set(&demand.history[1], &solved);
    }
}

/// By output: its derivatives up to the one that feels the inputs, and that one's slope by each input.
fn chains(
    graph: &mut Graph,
    Decoupled { system, degrees }: &Decoupled,
    disturbance: &[Value],
) -> (Vec<Vec<Value>>, Vec<Vec<Value>>) {
    let mut field = system.unforced.clone();
    field.iter_mut().zip(disturbance).for_each(|(rate, &extra)| *rate = graph.add(*rate, extra));
    let mut chain = |(output, &degree): (Value, &usize)| {
        let members = lie_derivatives(graph, &field, &[output], degree + 1).remove(0);
        let gains = system
            .input_fields
            .iter()
            .flat_map(|field| Differentiator::along(field).apply(graph, &members[degree - 1..degree]));
        let gains: Vec<Value> = gains.collect();
        (members, gains)
    };
    system.outputs().into_iter().zip(degrees).map(&mut chain).unzip()
}

/// A positive definite matrix needs no exchange of rows.
fn solve_definite(graph: &mut Graph, mut rows: Vec<Vec<Value>>, mut right: Vec<Value>) -> Vec<Value> {
    for step in 0..rows.len() {
        for row in step + 1..rows.len() {
            let share = -graph.div(rows[step][row], rows[step][step]);
            rows[row] = graph.advanced(&rows[row], share, &rows[step]);
            right[row] = graph.dot(&[right[row], right[step]], &[Value::ONE, share]);
        }
    }
    for step in (0..rows.len()).rev() {
        let known = graph.dot(&rows[step][step + 1..], &right[step + 1..]);
        let rest = graph.sub(right[step], known);
        right[step] = graph.div(rest, rows[step][step]);
    }
    right
}
