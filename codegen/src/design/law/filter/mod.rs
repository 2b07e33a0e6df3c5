//! An extended Kalman filter, from the model's own slopes. It takes one sensor at a time, so it inverts no matrix.
//!
//! Its *errors* are those of the estimated states, in half-widths, and then those of the loads, in their usual sizes.

mod correct;
mod covariance;
mod noise;
mod predict;
mod sensing;

use std::f64::consts::TAU;
use std::ops::Range;

use covariance::Covariance;
pub use noise::Noise;
pub use sensing::Sensing;

use super::estimator::Estimator;
use super::step::Step;
use crate::design::problem::Problem;
use crate::ir::{Function, Graph, Port, Value, Variable};
use crate::linear::Matrix;
use crate::simulate::on_turn_of;

/// A state that the box leaves out starts with this variance.
const LEAST_FIRST_VARIANCE: f64 = 0.01;

/// A filter that has been built.
pub struct Built {
    pub readings: Vec<Port>,
    /// Cells, each with what it is to hold.
    pub changes: Vec<(Value, Value)>,
    pub estimate: Range<usize>,
    pub innovations: Range<usize>,
    pub covariance: Range<usize>,
    pub loads: Vec<(usize, usize)>,
}

struct Builder<'s, 'a> {
    step: &'s mut Step<'a>,
    problem: &'a Problem<'a>,
    sensing: &'s Sensing,
    noise: &'s Noise,
    /// What each error is of, and its unit.
    errors: Vec<(Variable, f64)>,
    /// By state.
    states: Vec<Value>,
    loads: Vec<Value>,
    covariance: Covariance,
}

/// The loads are kept in the cells of the `estimator`.
pub fn build(step: &mut Step<'_>, sensing: &Sensing, noise: &Noise, estimator: Option<&Estimator>) -> Built {
    let (problem, sensors) = (step.problem, sensing.reads.len());
    let mut errors: Vec<(Variable, f64)> =
        problem.estimated().into_iter().map(|state| (Variable::State(state), problem.widths[state])).collect();
    let mut variances: Vec<f64> = problem.estimated().into_iter().map(|state| first_variance(problem, state)).collect();
    let (mut loads, mut load_cells) = (vec![Value::ZERO; problem.states()], Vec::new());
    for &(state, size) in &sensing.loads {
        let Some(cell) = estimator.and_then(|estimator| estimator.cells[state]) else { continue };
        loads[state] = step.graph().port(Port::Memory(cell));
        load_cells.push((state, cell));
        errors.push((Variable::Slot(state), size));
        variances.push(sensing.first_load_variance);
    }
    let order = factoring_order(step.graph(), sensing, &errors);
    let (states, estimate) = step.circuit.block(&first_estimate(problem));
    let (factors, covariance) = step.circuit.block(&Covariance::first_cells(&order, &variances));
    let (last_innovations, innovations) = step.circuit.block(&vec![0.0; sensors]);
    let gates = step.circuit.cells(&vec![0.0; sensors + problem.model.rig.appended.len()]);
    let cells = [states.clone(), loads.clone(), factors.clone(), last_innovations, gates.clone()].concat();

    let ports =
        (0..sensors).map(Port::Reading).chain((sensors..).map(Port::Signal).take(problem.model.rig.appended.len()));
    let ports: Vec<Port> = ports.collect();
    let readings: Vec<Value> = ports.iter().map(|&port| step.graph().port(port)).collect();
    let factors = Covariance::from_cells(&order, &factors);
    let mut filter = Builder { step, problem, sensing, noise, errors, states, loads, covariance: factors };
    filter.predict();
    let signal_gates = filter.take_signals(&readings[sensors..], &gates[sensors..]);
    let [found, gates] = filter.correct(&readings[..sensors], &gates[..sensors]);
    filter.tidy_turns();

    let next = [filter.states, filter.loads, filter.covariance.cells(), found, gates, signal_gates].concat();
    let mut changes: Vec<(Value, Value)> = cells.into_iter().zip(next).collect();
    changes.extend(estimator.and_then(|estimator| estimator.is_overruled).map(|cell| (cell, Value::ONE)));
    Built { readings: ports, changes, estimate, innovations, covariance, loads: load_cells }
}

/// The states that more sensors read come later, where the covariance is cheap to update. The loads stay last, since
/// nothing else moves them.
fn factoring_order(graph: &Graph, sensing: &Sensing, errors: &[(Variable, f64)]) -> Vec<usize> {
    let read: Vec<Vec<Variable>> = sensing.reads.iter().map(|&reads| graph.variables(&[reads])).collect();
    let readers = |of: Variable| read.iter().filter(|own| own.contains(&of)).count();
    let mut order: Vec<usize> = (0..errors.len()).collect();
    order.sort_by_key(|&at| (matches!(errors[at].0, Variable::Slot(_)), readers(errors[at].0)));
    order
}

/// The middle of the box. A signal that has yet to be read has its default.
fn first_estimate(problem: &Problem<'_>) -> Vec<f64> {
    let is_appended = |state| problem.model.rig.appended.contains(&state);
    let middle = |state| if is_appended(state) { 0.0 } else { problem.range(state).middle() };
    let offsets = problem.normalised(&(0..problem.states()).map(middle).collect::<Vec<_>>());
    offsets.iter().zip(&problem.centre).map(|(offset, centre)| centre + offset).collect()
}

/// Of an even spread over the box.
fn first_variance(problem: &Problem<'_>, state: usize) -> f64 {
    let width = problem.range(state).width() / problem.widths[state];
    (width * width / 12.0).max(LEAST_FIRST_VARIANCE)
}

impl Builder<'_, '_> {
    /// Keeps each angle near its centre, where `f32` holds its digits, and each quaternion at its length.
    fn tidy_turns(&mut self) {
        let (problem, graph) = (self.problem, self.step.graph());
        for &angle in &self.sensing.free_angles {
            let centre = graph.float(problem.centre[angle]);
            self.states[angle] = on_turn_of(graph, self.states[angle], centre, Some(TAU));
        }
        for group in &problem.model.rig.quaternions {
            let parts = group.map(|state| self.states[state]);
            let square = graph.dot(&parts, &parts);
            let length = graph.call(Function::Sqrt, square);
            let usual = graph.float(Matrix::vector(&group.map(|state| problem.centre[state])).norm());
            let scale = graph.div(usual, length);
            group.iter().for_each(|&state| self.states[state] = graph.mul(scale, self.states[state]));
        }
    }
}
