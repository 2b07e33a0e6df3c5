//! Integral action, as a disturbance observer: an estimate of what the equations leave out of each state's rate.
//!
//! Its innovation compares the motion with what the *applied* inputs should have caused. That is its anti-windup: an
//! input at its limit leaves nothing unexplained.

use super::jumps::{MEASURED_BAND, softened_signs};
use super::step::Step;
use crate::design::problem::Problem;
use crate::ir::{Function, Value};
use crate::linear::{Matrix, c2d};

/// The trapezoid rule serves a plant whose fastest pole takes this many time constants in a period, or fewer.
const SMOOTH: f64 = 0.5;

pub struct Estimator {
    /// By state.
    pub disturbance: Vec<Value>,
    /// By state: the cell that holds it.
    pub cells: Vec<Option<usize>>,
    /// With sensors, a cell that the filter sets to 1 when it has put its own estimates in those. They then stand.
    pub is_overruled: Option<Value>,
}

impl Estimator {
    /// `speed` is the rate at which the estimate converges.
    pub fn new(step: &mut Step<'_>, speed: f64) -> Self {
        let (problem, states, elapsed) = (step.problem, step.states.clone(), step.elapsed);
        let before = step.circuit.cells(&problem.centre);
        step.circuit.set(&before, &states);
        let before = problem.aligned(step.graph(), &before, &states);
        let mut applied = vec![Value::ZERO; problem.inputs()];
        for (inputs, share) in step.acted() {
            let share = step.graph().float(share);
            applied = step.graph().advanced(&applied, share, &inputs);
        }
        let is_overruled = problem.model.rig.has_sensors().then(|| step.circuit.cell(0.0));
        step.circuit.set(is_overruled.as_slice(), &[Value::ZERO]);
        let rates = problem.at_defaults(step.graph(), &problem.model.dynamics[..states.len()]);
        let softened = softened_signs(step.graph(), problem, &rates, MEASURED_BAND, &|variable| variable);
        let rates = step.graph().replace(&rates, &softened);
        let first = step.at(&rates, &before, &applied, -elapsed);
        let last = step.at(&rates, &states, &applied, Value::ZERO);

        let graph = step.graph();
        let (fall, weights) = (graph.minus(&first, &last), start_weights(problem));
        let early = weights.apply(graph, &fall);
        let rates = graph.plus(&last, &early);
        // The first step has nothing to compare with, and after a long gap the estimate moves no further than its error.
        let (started, lag) = (graph.call(Function::Sign, elapsed), graph.float(1.0 / speed));
        let lag = graph.add(lag, elapsed);
        let is_free = graph.sub(Value::ONE, is_overruled.unwrap_or(Value::ZERO));
        let is_running = graph.mul(is_free, started);
        let gain = graph.div(is_running, lag);

        let (mut disturbance, mut cells) = (vec![Value::ZERO; states.len()], vec![None; states.len()]);
        for state in problem.moving() {
            let estimate = step.circuit.accumulator(0.0);
            let graph = step.graph();
            let (moved, rate) = (graph.sub(states[state], before[state]), graph.add(rates[state], estimate.sum));
            let innovation = graph.dot(&[moved, rate], &[Value::ONE, -elapsed]);
            let innovation = graph.call(Function::Finite, innovation);
            // One wild sample must not be believed for long. A fast state settles many times over in a step.
            let settlings = problem.rest().map_or(0.0, |rest| -rest.linear.a[(state, state)] * problem.period);
            let most = problem.widths[state] * settlings.max(1.0);
            let innovation = graph.between(innovation, -most, most);
            let correction = graph.mul(gain, innovation);
            let next = estimate.plus(graph, correction);
            estimate.store(&mut step.circuit, next);
            (disturbance[state], cells[state]) = (next[0], Some(estimate.cell));
        }
        Self { disturbance, cells, is_overruled }
    }
}

/// The share of the rates at a step's start in their mean over it. The rest is that of the rates at its end.
///
/// It is a half, but for a fast mode, which spends the step at its end. With `z = a · period`, the share that is exact for
/// the linearisation is `1/z − 1/(exp z − 1)`: the second integral of the exponential, over the first.
fn start_weights(problem: &Problem<'_>) -> Matrix {
    let (size, one) = (problem.states(), Matrix::identity(problem.states()));
    let exact = || {
        let (widths, zero) = (&problem.widths, Matrix::zeros(size, size));
        let z = problem.rest()?.linear.a.in_units(widths, widths) * problem.period;
        let integrals = c2d(&z.beside(&one).above(&zero.beside(&zero)), &zero.above(&one), 1.0)?;
        let [first, second] =
            [integrals.change.block((0, size), (size, size)), integrals.b.block((0, 0), (size, size))];
        Some(first.solve(&second)?.tidy().out_of_units(widths, widths))
    };
    (problem.stiffness() > SMOOTH).then(exact).flatten().unwrap_or(&one * 0.5)
}
