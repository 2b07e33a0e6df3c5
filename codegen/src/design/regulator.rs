//! Feedback round a reference: the state and inputs at which the outputs would follow their target.
//!
//! The reference is a series in the target's derivatives, from the linearisation. The series needs no stable
//! zeros, only a target that is slower than they are. A remembered correction adds what is not linear.

use super::canonical::tidy;
use super::circuit::Circuit;
use super::gains::Gains;
use super::plant::Plant;
use crate::ir::{Function, Value, Variable, substitute};
use crate::linear::{Matrix, lstsq};

/// The share of Newton's step that the correction takes at each step. It converges for slopes up to ten times ours.
const NEWTON_SHARE: f64 = 0.2;
/// A correction of more half-widths than this has diverged, and starts again.
const MAX_CORRECTION: f64 = 30.0;

/// `feedback` takes errors in half-widths, as states, to changes of the inputs in half-spans.
/// The reference leads the outputs by at most `reach` of their widths.
pub fn regulate(
    circuit: &mut Circuit<'_>,
    plant: &Plant<'_>,
    gains: &Gains,
    feedback: &[Value],
    disturbance: &[Value],
    reach: Value,
) -> Vec<Value> {
    let goal = governed(circuit, plant, reach);
    let reference = reference(circuit, plant, gains, &goal, disturbance);
    let graph = &mut *circuit.graph;
    let errors = graph.minus(&circuit.states, &reference);
    let errors: Vec<Value> =
        errors.iter().zip(&plant.widths).map(|(&error, width)| graph.times(1.0 / width, error)).collect();
    let changes = substitute(graph, feedback, &|variable| {
        if let Variable::State(at) = variable { Some(errors[at]) } else { None }
    });
    let changes: Vec<Value> =
        changes.iter().zip(&plant.spans).map(|(&change, &span)| graph.times(span, change)).collect();
    graph.plus(&reference[plant.states()..], &changes)
}

/// The target's values, approached no faster than the outputs follow. A target that has been reached stays put.
fn governed(circuit: &mut Circuit<'_>, plant: &Plant<'_>, reach: Value) -> Vec<Value> {
    let before = circuit.remember(&plant.holding);
    let graph = &mut *circuit.graph;
    let outputs = plant.outputs(graph, &circuit.states, circuit.time);
    let mut goal = |at: usize| {
        let lead = graph.times(plant.output_widths[at], reach);
        let (behind, ahead) = (graph.sub(outputs[at], lead), graph.add(outputs[at], lead));
        let (low, high) = (graph.lesser(before[at], behind), graph.greater(before[at], ahead));
        graph.clamp(circuit.target[0][at], low, high)
    };
    let goal: Vec<Value> = (0..outputs.len()).map(&mut goal).collect();
    circuit.set(&before, &goal);
    goal
}

/// The states, then the inputs.
fn reference(
    circuit: &mut Circuit<'_>,
    plant: &Plant<'_>,
    gains: &Gains,
    goal: &[Value],
    disturbance: &[Value],
) -> Vec<Value> {
    let (states, size) = (plant.states(), plant.states() + plant.inputs());
    let units = [plant.widths.clone(), plant.spans.clone()].concat();
    let inverse = pencil_inverse(plant, gains, &units);
    let correction = circuit.remember(&vec![0.0; size]);
    let graph = &mut *circuit.graph;

    let holding = graph.floats(&plant.holding);
    let offset = graph.minus(goal, &holding);
    let mut term = inverse.block((0, states), (size, plant.inputs()));
    let (mut shift, mut rates) = (graph.apply(&term, &offset), vec![Value::ZERO; states]);
    for derivative in &circuit.target[1..] {
        let moving = term.block((0, 0), (states, plant.inputs()));
        term = inverse.block((0, 0), (size, states)) * &moving;
        let (more_shift, more_rates) = (graph.apply(&term, derivative), graph.apply(&moving, derivative));
        (shift, rates) = (graph.plus(&shift, &more_shift), graph.plus(&rates, &more_rates));
    }
    let rest = graph.floats(&[plant.centre.clone(), plant.trim.clone()].concat());
    let shift = graph.plus(&shift, &correction);
    let reference = graph.plus(&rest, &shift);

    let modelled = plant.rates(graph, &reference[..states], &reference[states..], circuit.time);
    let (found, reached) =
        (graph.plus(&modelled, disturbance), plant.outputs(graph, &reference[..states], circuit.time));
    let misses = [graph.minus(&found, &rates), graph.minus(&reached, goal)].concat();
    let step = graph.apply(&(inverse * NEWTON_SHARE), &misses);
    let next = graph.minus(&correction, &step);
    let next: Vec<Value> = next.iter().map(|&value| graph.call(Function::Finite, value)).collect();
    let size = graph.largest(&next, &units);
    let diverged = graph.is_over(size, MAX_CORRECTION);
    let kept = graph.sub(Value::ONE, diverged);
    let next: Vec<Value> = next.iter().map(|&value| graph.mul(kept, value)).collect();
    circuit.set(&correction, &next);
    reference
}

/// From rates and outputs to the states and inputs that give them, in the file's units.
fn pencil_inverse(plant: &Plant<'_>, gains: &Gains, units: &[f64]) -> Matrix {
    let pencil = gains.linear.system_matrix();
    let sizes = pencil.row_sizes();
    let ones = vec![1.0; units.len()];
    let inverse = lstsq(&pencil.in_units(&sizes, &ones), &Matrix::identity(units.len()), 1e-11);
    let row_units = plant.widths.iter().chain(&plant.output_widths).zip(&sizes).map(|(unit, size)| 1.0 / (unit * size));
    let reciprocals: Vec<f64> = units.iter().map(|unit| 1.0 / unit).collect();
    tidy(&inverse.unwrap_or(pencil * 0.0)).in_units(&reciprocals, &row_units.collect::<Vec<_>>())
}
