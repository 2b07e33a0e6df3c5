//! The filter's measurement update: one sensor at a time, each behind a gate for wild readings.

use super::Builder;
use super::noise::variances_by_tolerances;
use crate::ir::{Differentiator, Function, Graph, Value, Variable};
use crate::simulate::agreement;

/// Even an exact sensor errs by this share of its size, and by `f32`'s rounding of its usual reading.
const FINEST: f64 = 1e-5;
/// The *gate*: a reading is wild if its innovation is over this many standard deviations, and this share of its size.
const GATE: f64 = 6.0;
const LEAST_GATE: f64 = 0.02;
/// But it may be this many times as far off as the last one was allowed to be, and at most this many sizes further.
/// So a real jump across the box is believed within a few samples.
const GATE_GROWTH: f64 = 2.0;
const MAX_GATE_STEP: f64 = 10.0;
/// In half-widths: a signal is believed at once if it jumps by twice its whole range, or less.
const SIGNAL_JUMP: f64 = 4.0;
/// A sensor that is not linear gets this share of its reading's variance as more noise, so that slopes taken at a poor
/// estimate cannot make the filter sure of it. This is *underweighting* (Zanetti, DeMars and Bishop, 2010).
const UNDERWEIGHT: f64 = 0.25;

impl Builder<'_, '_> {
    /// Gives each one's next gate. One that is missing or wild keeps its last value.
    pub(super) fn take_signals(&mut self, signals: &[Value], gates: &[Value]) -> Vec<Value> {
        let (problem, graph, mut gates) = (self.problem, self.step.graph(), gates.to_vec());
        let variance = graph.float((SIGNAL_JUMP / GATE).powi(2));
        for ((&state, &signal), gate) in problem.model.rig.appended.iter().zip(signals).zip(&mut gates) {
            let jump = graph.sub(signal, self.states[state]);
            let jump = graph.times(1.0 / problem.widths[state], jump);
            let (is_given, [jump, given]) =
                (graph.are_finite(&[jump]), [jump, signal].map(|own| graph.call(Function::Finite, own)));
            let is_sane = pass_gate(graph, jump, variance, gate);
            let is_taken = graph.mul(is_given, is_sane);
            let is_kept = graph.sub(Value::ONE, is_taken);
            self.states[state] = graph.dot(&[is_taken, is_kept], &[given, self.states[state]]);
        }
        gates
    }

    /// Gives each sensor's innovation, and its next gate. The linear sensors go first, so that the others' slopes are
    /// taken at a better estimate.
    pub(super) fn correct(&mut self, readings: &[Value], gates: &[Value]) -> [Vec<Value>; 2] {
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
        let feels_inputs = graph.reads_inputs(&[own.reads]);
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
