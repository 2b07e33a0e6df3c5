//! Integral action, as an estimate of what the equations leave out of each state's rate.
//!
//! It compares the motion with what the *applied* inputs should have caused, so a limit winds nothing up.

use super::circuit::Circuit;
use super::plant::Plant;
use crate::ir::{Function, Value};

pub struct Observer {
    pub disturbance: Vec<Value>,
    /// The last step's inputs.
    applied: Vec<Value>,
}

impl Observer {
    /// `speed` is the rate at which the estimate converges.
    pub fn new(circuit: &mut Circuit<'_>, plant: &Plant<'_>, speed: f64) -> Self {
        let known = circuit.remember(&vec![0.0; plant.states()]);
        let (before, applied, elapsed) =
            (circuit.remember(&plant.centre), circuit.remember(&plant.trim), circuit.remember(&[0.0]));
        let graph = &mut *circuit.graph;
        let earlier = graph.sub(circuit.time, elapsed[0]);
        let ends = [
            plant.rates(graph, &before, &applied, earlier),
            plant.rates(graph, &circuit.states, &applied, circuit.time),
        ];
        // The first step has nothing to compare with, and after a long gap the estimate moves no further than its error.
        let started = graph.call(Function::Sign, elapsed[0]);
        let lag = graph.float(1.0 / speed);
        let lag = graph.add(lag, elapsed[0]);
        let gain = graph.div(started, lag);
        let mut estimate = |state: usize| {
            let both = graph.add(ends[0][state], ends[1][state]);
            let mean = graph.times(0.5, both);
            let rate = graph.add(mean, known[state]);
            let moved = graph.sub(circuit.states[state], before[state]);
            let surprise = graph.dot(&[moved, rate], &[Value::ONE, -elapsed[0]]);
            let surprise = graph.call(Function::Finite, surprise);
            // One wild sample must not be believed for long.
            let surprise = graph.between(surprise, -plant.widths[state], plant.widths[state]);
            graph.dot(&[known[state], surprise], &[Value::ONE, gain])
        };
        let disturbance: Vec<Value> = (0..plant.states()).map(&mut estimate).collect();
        circuit.set(&known, &disturbance);
        circuit.set(&before, &circuit.states.clone());
        circuit.set(&elapsed, &[circuit.dt]);
        Self { disturbance, applied }
    }

    pub fn record(&self, circuit: &mut Circuit<'_>, inputs: &[Value]) {
        circuit.set(&self.applied, inputs);
    }
}
