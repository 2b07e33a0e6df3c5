//! An extended Kalman filter, from the model's own slopes. It takes one sensor at a time, so it inverts no matrix.
//!
//! Its *errors* are those of the estimated states, in half-widths, and then those of the loads, in their usual sizes.

use std::f64::consts::TAU;
use std::ops::Range;

use super::covariance::{Covariance, Part};
use super::estimator::Estimator;
use super::noise::{Noise, variances_by_tolerances};
use super::predictor::Motion;
use super::sensing::Sensing;
use super::step::Step;
use crate::design::problem::Problem;
use crate::ir::{Differentiator, Function, Graph, Port, Value, Variable, substitute};
use crate::linear::Matrix;
use crate::simulate::{agreement, on_turn_of};

/// A state that the box leaves out starts with this variance. None passes the next, however long the readings are missing.
const LEAST_FIRST_VARIANCE: f64 = 0.01;
const MAX_VARIANCE: f64 = 1e4;
/// Even an exact sensor errs by this share of its size, and by `f32`'s rounding of its usual reading.
const FINEST: f64 = 1e-5;
/// The model is run for at most this many periods at once, which its integrator can bear.
const LONGEST_GAP: f64 = 2.5;
/// The *gate*: a reading is wild if its innovation is over this many standard deviations, and this share of its size.
const GATE: f64 = 6.0;
const LEAST_GATE: f64 = 0.02;
/// But it may be this many times as far off as the last one was allowed to be, and at most this many sizes further.
/// So a real jump is believed within a few samples.
const GATE_GROWTH: f64 = 2.0;
const MAX_GATE_STEP: f64 = 10.0;
/// A sensor that is not linear gets this share of its reading's variance as more noise, so that slopes taken at a poor
/// estimate cannot make the filter sure of it. This is *underweighting* (Zanetti, DeMars and Bishop, 2010).
const UNDERWEIGHT: f64 = 0.25;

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
        variances.push(1.0);
    }
    let (states, estimate) = step.circuit.block(&first_estimate(problem));
    let (factors, covariance) = step.circuit.block(&Covariance::first_cells(&variances));
    let (last_innovations, innovations) = step.circuit.block(&vec![0.0; sensors]);
    let gates = step.circuit.cells(&vec![0.0; sensors]);
    let cells = [states.clone(), loads.clone(), factors.clone(), last_innovations, gates.clone()].concat();

    let ports =
        (0..sensors).map(Port::Reading).chain((sensors..).map(Port::Signal).take(problem.model.rig.appended.len()));
    let ports: Vec<Port> = ports.collect();
    let readings: Vec<Value> = ports.iter().map(|&port| step.graph().port(port)).collect();
    let factors = Covariance::from_cells(errors.len(), &factors);
    let mut filter = Builder { step, problem, sensing, noise, errors, states, loads, covariance: factors };
    filter.predict();
    filter.take_signals(&readings[sensors..]);
    let [found, gates] = filter.correct(&readings[..sensors], &gates);
    filter.tidy_turns();

    let next = [filter.states, filter.loads, filter.covariance.cells(), found, gates].concat();
    let mut changes: Vec<(Value, Value)> = cells.into_iter().zip(next).collect();
    changes.extend(estimator.and_then(|estimator| estimator.is_overruled).map(|cell| (cell, Value::ONE)));
    Built { readings: ports, changes, estimate, innovations, covariance, loads: load_cells }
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
    /// From the last sample to this one. At the first step no time has passed, and nothing changes.
    fn predict(&mut self) {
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
        self.covariance = Covariance::of_parts(self.step.graph(), &parts, MAX_VARIANCE);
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

    /// One that is missing keeps its last value.
    fn take_signals(&mut self, signals: &[Value]) {
        let graph = self.step.graph();
        for (&state, &signal) in self.problem.model.rig.appended.iter().zip(signals) {
            let (is_given, given) = (graph.are_finite(&[signal]), graph.call(Function::Finite, signal));
            let is_missing = graph.sub(Value::ONE, is_given);
            self.states[state] = graph.dot(&[given, is_missing], &[Value::ONE, self.states[state]]);
        }
    }

    /// Gives each sensor's innovation, and its next gate. The linear sensors go first, so that the others' slopes are
    /// taken at a better estimate.
    fn correct(&mut self, readings: &[Value], gates: &[Value]) -> [Vec<Value>; 2] {
        let (readings, reads) = (self.with_signs(readings), &self.sensing.reads);
        let graph = self.step.graph();
        let by_error = |&(of, unit): &(Variable, f64)| {
            let slopes = Differentiator::new([(of, graph.float(unit))]).apply(graph, reads);
            graph.in_units(&slopes, &self.sensing.sizes)
        };
        let columns: Vec<Vec<Value>> = self.errors.iter().map(by_error).collect();
        let rows: Vec<Vec<Value>> =
            (0..reads.len()).map(|row| columns.iter().map(|column| column[row]).collect()).collect();
        let is_estimated = |variable: &Variable| self.errors.iter().any(|(of, _)| of == variable);
        let is_linear: Vec<bool> = rows.iter().map(|row| !graph.variables(row).iter().any(is_estimated)).collect();

        let [mut innovations, mut gates] = [vec![Value::ZERO; reads.len()], gates.to_vec()];
        for are_linear in [true, false] {
            let mut change = vec![Value::ZERO; self.errors.len()];
            for sensor in (0..reads.len()).filter(|&sensor| is_linear[sensor] == are_linear) {
                let (expected, slopes) = (self.now(&reads[sensor..=sensor])[0], self.now(&rows[sensor]));
                let mut noise = self.variance_of(sensor);
                let (graph, size) = (&mut *self.step.circuit.graph, self.sensing.sizes[sensor]);
                let slopes: Vec<Value> = match are_linear {
                    true => slopes,
                    false => slopes.into_iter().map(|slope| graph.call(Function::Finite, slope)).collect(),
                };
                let miss = graph.sub(readings[sensor], expected);
                let miss = self.sensing.periods[sensor].map_or(miss, |period| graph.wrapped(miss, period));
                let (is_given, miss) = (graph.are_finite(&[miss]), graph.call(Function::Finite, miss));
                let (scaled, explained) = (graph.times(1.0 / size, miss), graph.dot(&slopes, &change));
                let innovation = graph.sub(scaled, explained);

                let view = self.covariance.view(graph, &slopes);
                let extra = graph.times(if are_linear { 0.0 } else { UNDERWEIGHT }, view.variance);
                noise = graph.add(noise, extra);
                let variance = graph.add(view.variance, noise);
                let is_sane = pass_gate(graph, innovation, variance, &mut gates[sensor]);
                let is_taken = graph.mul(is_given, is_sane);
                let gain = self.covariance.update(graph, &view, noise, is_taken);
                let innovation = graph.between(innovation, -f64::from(f32::MAX), f64::from(f32::MAX));
                (change, innovations[sensor]) = (graph.advanced(&change, innovation, &gain), miss);
            }
            self.apply(&change);
        }
        [innovations, gates]
    }

    /// The readings, with each quaternion that is read whole given the sign of its estimate.
    fn with_signs(&mut self, readings: &[Value]) -> Vec<Value> {
        let (graph, mut signed) = (self.step.graph(), readings.to_vec());
        for group in &self.problem.model.rig.quaternions {
            let parts = group.map(|state| graph.variable(Variable::State(state)));
            let sensor_of = |part: &Value| self.sensing.reads.iter().position(|reads| reads == part);
            let Some(sensors) = parts.iter().map(sensor_of).collect::<Option<Vec<usize>>>() else { continue };
            let given: Vec<Value> = sensors.iter().map(|&sensor| graph.between(readings[sensor], -1.0, 1.0)).collect();
            let given: Vec<Value> = given.into_iter().map(|part| graph.call(Function::Finite, part)).collect();
            let sign = agreement(graph, &given, &group.map(|state| self.states[state]));
            sensors.into_iter().for_each(|sensor| signed[sensor] = graph.mul(sign, readings[sensor]));
        }
        signed
    }

    /// `values` of the sensors' model, at the estimate as it now stands.
    fn now(&mut self, values: &[Value]) -> Vec<Value> {
        let felt = self.step.given(self.problem.goals.delay.felt_age());
        self.step.evaluate(values, Value::ZERO, &|variable| match variable {
            Variable::State(state) => self.states.get(state).copied(),
            Variable::Input(input) => felt.get(input).copied(),
            Variable::Slot(state) => self.loads.get(state).copied(),
            _ => None,
        })
    }

    /// In the sensor's size.
    fn variance_of(&mut self, sensor: usize) -> Value {
        let (problem, size, own) = (self.problem, self.sensing.sizes[sensor], &self.problem.model.rig.sensors[sensor]);
        let rounding = f64::from(f32::EPSILON) * problem.readings(&problem.centre, &problem.trim)[sensor] / size;
        let graph = self.step.graph();
        let variance = graph.float(own.variance() / (size * size) + FINEST * FINEST + rounding * rounding);
        let doubt = variances_by_tolerances(graph, problem, &[own.reads], &[size]);
        let feels_inputs = graph.variables(&[own.reads]).iter().any(|variable| matches!(variable, Variable::Input(_)));
        if doubt[0].is_zero() && !feels_inputs {
            return variance;
        }
        let (doubt, distrust) = (self.now(&doubt)[0], self.noise.sensors[sensor]);
        let graph = self.step.graph();
        let doubt = graph.call(Function::Finite, doubt);
        let (both, square) = (graph.add(doubt, variance), graph.mul(distrust, distrust));
        graph.dot(&[variance, square], &[Value::ONE, both])
    }

    fn apply(&mut self, change: &[Value]) {
        let graph = self.step.graph();
        for (&(of, unit), &change) in self.errors.iter().zip(change) {
            let place = match of {
                Variable::State(state) => &mut self.states[state],
                Variable::Slot(state) => &mut self.loads[state],
                _ => continue,
            };
            let change = graph.times(unit, change);
            *place = graph.add(*place, change);
        }
    }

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

/// 1 if `innovation` is within its gate, and otherwise 0. `allowed` becomes what the next one may reach.
fn pass_gate(graph: &mut Graph, innovation: Value, variance: Value, allowed: &mut Value) -> Value {
    let (spread, least) = (graph.call(Function::Sqrt, variance), graph.float(LEAST_GATE));
    let gate = graph.times(GATE, spread);
    let gate = graph.add(gate, least);
    let (gate, size) = (graph.greater(gate, *allowed), graph.call(Function::Abs, innovation));
    let (reached, most) = (graph.lesser(size, gate), graph.float(MAX_GATE_STEP));
    let (grown, stepped) = (graph.times(GATE_GROWTH, reached), graph.add(reached, most));
    *allowed = graph.lesser(grown, stepped);
    let room = graph.sub(gate, size);
    graph.is_over(room, 0.0)
}
