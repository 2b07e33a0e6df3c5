//! The filter's time update: the estimate and its covariance, from the last sample to this one.

use super::Builder;
use super::covariance::{Covariance, Part};
use super::noise::variances_by_tolerances;
use crate::design::law::predictor::Motion;
use crate::design::problem::Problem;
use crate::ir::{Differentiator, Function, Graph, Value, Variable, substitute};

/// No variance passes this, however long the readings are missing.
const MAX_VARIANCE: f64 = 1e4;
/// The noise on a rate that is exact, as in [`super::Noise::states`].
const EXACT: f64 = 1e-4;
/// The model is run for at most this many periods at once, which its integrator can bear.
const LONGEST_GAP: f64 = 2.5;

impl Builder<'_, '_> {
    /// At the first step no time has passed, and nothing changes.
    pub(super) fn predict(&mut self) {
        let (problem, elapsed, acted) = (self.problem, self.step.elapsed, self.step.acted());
        let motion = Motion::new(self.step, &self.loads, problem.period);
        let (before, inputs) = ([&self.states[..], &[-elapsed]].concat(), acted[0].0.clone());
        let mut parts = self.process_noise(&motion, [&before, &inputs]);

        let graph = self.step.graph();
        let longest = graph.float(LONGEST_GAP * problem.period);
        let duration = graph.lesser(elapsed, longest);
        let stretches: Vec<_> =
            acted.into_iter().map(|(inputs, share)| (inputs, graph.times(share, duration))).collect();
        self.states = motion.after(graph, &self.states, -elapsed, &stretches);

        let estimated = problem.estimated();
        let columns: Vec<Vec<Value>> = self.errors[..estimated.len()]
            .iter()
            .map(|&error| slopes(graph, problem, &motion, error, [&before, &inputs]))
            .collect();
        let rows: Vec<Vec<Value>> =
            (0..columns.len()).map(|row| columns.iter().map(|column| column[row]).collect()).collect();
        let linear = motion.integrator.linear(graph, &rows);
        for (mut column, variance) in std::mem::take(&mut self.covariance.parts) {
            let pushes = self.pushes(&column);
            let moved = linear.after(self.step.graph(), &column[..estimated.len()], &pushes, duration);
            column[..estimated.len()].copy_from_slice(&moved);
            self.keep_lengths(&mut column);
            parts.push((column, variance));
        }
        self.covariance = Covariance::of_parts(self.step.graph(), &self.covariance.order, &parts, MAX_VARIANCE);
    }

    /// What the loads' part of some `errors` adds to the rates of the others.
    fn pushes(&mut self, errors: &[Value]) -> Vec<Value> {
        let push = |state: usize| match self.errors.iter().position(|&(of, _)| of == Variable::Slot(state)) {
            Some(at) => self.step.graph().times(self.errors[at].1 / self.problem.widths[state], errors[at]),
            None => Value::ZERO,
        };
        self.problem.estimated().into_iter().map(push).collect()
    }

    /// Takes from some `errors` their part along each quaternion, once that has been normalised.
    fn keep_lengths(&mut self, errors: &mut [Value]) {
        let (problem, elapsed, graph) = (self.problem, self.step.elapsed, &mut *self.step.circuit.graph);
        for group in &problem.model.rig.quaternions {
            let places: Vec<usize> =
                group.iter().filter_map(|state| problem.estimated().binary_search(state).ok()).collect();
            let (parts, widths) = (group.map(|state| self.states[state]), group.map(|state| problem.widths[state]));
            let (own, normal) =
                (places.iter().map(|&at| errors[at]).collect::<Vec<_>>(), graph.out_of_units(&parts, &widths));
            let (along, length, started) =
                (graph.dot(&own, &normal), graph.dot(&parts, &parts), graph.call(Function::Sign, elapsed));
            let share = graph.div(started, length);
            let (share, direction) = (graph.mul(share, along), graph.in_units(&parts, &widths));
            places.iter().zip(graph.advanced(&own, -share, &direction)).for_each(|(&at, kept)| errors[at] = kept);
        }
    }

    /// What the last step added to the covariance. `point` holds the states with the time, and the inputs.
    fn process_noise(&mut self, motion: &Motion, point: [&[Value]; 2]) -> Vec<Part> {
        let slowest = self.sensing.speed;
        let (problem, noise, elapsed, size) = (self.problem, self.noise, self.step.elapsed, self.errors.len());
        let rates = &problem.model.dynamics[..problem.states()];
        let doubts = variances_by_tolerances(self.step.graph(), problem, rates, &problem.widths);
        let doubts = self.step.at(&doubts, &self.states, point[1], -elapsed);
        let graph = self.step.graph();
        let (mut parts, square) = (Vec::new(), |graph: &mut Graph, value: Value| graph.mul(value, value));
        for (at, &(of, _)) in self.errors.iter().enumerate() {
            let intensity = match of {
                // Noise here would let the position soak up its speed's error, which would then take long to decay.
                Variable::State(state) if problem.is_position(state) => {
                    graph.float(problem.period * (EXACT * slowest).powi(2))
                }
                Variable::State(state) => {
                    let (own, tolerance) = (graph.times(slowest, noise.states[state]), square(graph, noise.tolerance));
                    let variance = graph.dot(&[own, tolerance], &[own, doubts[state]]);
                    graph.times(problem.period, variance)
                }
                Variable::Slot(state) => {
                    let variance = square(graph, noise.drifts[state]);
                    graph.times(slowest, variance)
                }
                _ => Value::ZERO,
            };
            let direction = (0..size).map(|other| if other == at { Value::ONE } else { Value::ZERO }).collect();
            parts.push((direction, graph.mul(intensity, elapsed)));
        }
        let variance = square(graph, noise.input);
        let intensity = graph.times(problem.period, variance);
        for (input, &span) in problem.spans.iter().enumerate() {
            let mut direction = slopes(graph, problem, motion, (Variable::Input(input), span), point);
            direction.resize(size, Value::ZERO);
            parts.push((direction, graph.mul(intensity, elapsed)));
        }
        parts
    }
}

/// The slopes of the estimated states' rates, in half-widths, by one variable in its unit.
fn slopes(
    graph: &mut Graph,
    problem: &Problem<'_>,
    motion: &Motion,
    (by, unit): (Variable, f64),
    [states, inputs]: [&[Value]; 2],
) -> Vec<Value> {
    let slopes = Differentiator::new([(by, graph.float(unit))]).apply(graph, &motion.rates);
    let slopes = graph.in_units(&slopes, &problem.widths);
    let slopes: Vec<Value> = problem.estimated().into_iter().map(|state| slopes[state]).collect();
    substitute(graph, &slopes, &|variable| match variable {
        Variable::State(state) => states.get(state).copied(),
        Variable::Input(input) => inputs.get(input).copied(),
        _ => None,
    })
}
