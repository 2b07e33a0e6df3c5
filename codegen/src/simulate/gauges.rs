//! What is measured of each run as it goes.

use super::experiment::Task;
use super::frame::Frame;
use crate::ir::{Function, Graph, Value};

/// A run has recovered if it ends within this share of the half-widths.
const RECOVERED: f64 = 0.02;
/// It is lost once it is this many half-widths off, or this many times as far as the box reaches.
const LOST: f64 = 20.0;
const LOST_OVER_BOX: f64 = 3.0;
/// On a target, once it is this many times the size of that off: 20 half-widths, for the smallest that is tried.
const LOST_OVER_SIZE: f64 = 1000.0;
/// The share of a run that its late error is taken over.
const LATE: f64 = 0.25;

/// The slots that every loop starts with.
pub mod slot {
    pub const ENDED: usize = 0;
    pub const STEPS: usize = 1;
    pub const DISTANCE: usize = 2;
    pub const FURTHEST: usize = 3;
    pub const NEAREST: usize = 4;
    pub const COST: usize = 5;
    pub const LATE_SQUARES: usize = 6;
    pub const LATE_DEMAND: usize = 7;
    /// The steps that a run may take. It alone does not change.
    pub const LENGTH: usize = 8;
    pub const COUNT: usize = 9;
}

#[derive(Clone, Copy)]
pub struct Outcome {
    pub recovered: bool,
    /// Whether it strayed so far that it was stopped, or overflowed.
    pub is_lost: bool,
    /// The share of the time that it ran for.
    pub duration: f64,
    /// The least distance.
    pub nearest: f64,
    /// Bryson's cost, or the integral of the distance from the targets.
    pub cost: f64,
    /// The RMS distance in the last quarter.
    pub late_error: f64,
    /// Whether the feed-forward alone passed an input's limit then: no law could have kept on the targets.
    pub is_beyond_limits: bool,
}

/// One step of a loop, as values of a graph.
pub struct Readout<'a> {
    pub gauges: &'a [Value],
    pub states: &'a [Value],
    pub inputs: &'a [Value],
    /// The outputs less their targets.
    pub misses: &'a [Value],
    /// The controller's reference: its states, and then its inputs.
    pub reference: &'a [Value],
}

/// The distance at which a run is lost.
pub fn bound(frame: &Frame<'_>, task: &Task) -> f64 {
    match task {
        Task::Recover { .. } => LOST.max(LOST_OVER_BOX * frame.furthest_start()),
        Task::Follow { .. } => LOST_OVER_SIZE,
        Task::Show => f64::from(f32::MAX),
    }
}

impl Readout<'_> {
    /// The next values of the gauges that change.
    pub fn next(&self, graph: &mut Graph, frame: &Frame<'_>, task: &Task, period: f64) -> Vec<Value> {
        let (gauges, mut next) = (self.gauges, vec![Value::ZERO; slot::LENGTH]);
        let [distance, running] = self.distance_and_cost(graph, frame, task);
        next[slot::STEPS] = graph.add(gauges[slot::STEPS], Value::ONE);
        next[slot::DISTANCE] = distance;
        next[slot::FURTHEST] = graph.greater(distance, gauges[slot::FURTHEST]);
        next[slot::NEAREST] = graph.lesser(gauges[slot::NEAREST], distance);
        let spent = graph.times(period, running);
        next[slot::COST] = graph.add(gauges[slot::COST], spent);

        let is_past = |graph: &mut Graph, share: f64| {
            let mark = graph.times(share, gauges[slot::LENGTH]);
            let beyond = graph.sub(next[slot::STEPS], mark);
            graph.is_over(beyond, -0.5)
        };
        let (is_late, is_over) = (is_past(graph, 1.0 - LATE), is_past(graph, 1.0));
        if matches!(task, Task::Follow { .. }) {
            let square = graph.mul(distance, distance);
            next[slot::LATE_SQUARES] = graph.dot(&[gauges[slot::LATE_SQUARES], square], &[Value::ONE, is_late]);
            let demand = self.demand(graph, frame);
            let late_demand = graph.mul(is_late, demand);
            next[slot::LATE_DEMAND] = graph.greater(gauges[slot::LATE_DEMAND], late_demand);
        }
        // The cost less its finite part is not zero once anything is NaN.
        let finite = graph.call(Function::Finite, next[slot::COST]);
        let mut ends = vec![is_over, graph.sub(next[slot::COST], finite), graph.is_over(distance, bound(frame, task))];
        if let &Task::Recover { enough, .. } = task {
            ends.push(graph.is_over(-distance, -enough));
        }
        // Once it is set it stays so, since the machine looks only now and then.
        next[slot::ENDED] = graph.sum(ends.into_iter().chain([gauges[slot::ENDED]]));
        next
    }

    fn distance_and_cost(&self, graph: &mut Graph, frame: &Frame<'_>, task: &Task) -> [Value; 2] {
        let misses = graph.in_units(self.misses, &frame.output_widths);
        match task {
            Task::Recover { projector, with_outputs, .. } => {
                let errors = graph.minus(self.states, self.reference);
                let errors = graph.in_units(&errors, &frame.widths);
                let errors = projector.apply(graph, &errors);
                let trim = graph.floats(&frame.trim);
                let changes = graph.minus(self.inputs, &trim);
                let costly = [errors.clone(), graph.in_units(&changes, &frame.spans)].concat();
                let counted = [errors, if *with_outputs { misses } else { Vec::new() }].concat();
                [graph.largest(&counted), graph.dot(&costly, &costly)]
            }
            &Task::Follow { size } => {
                let miss = graph.largest(&misses);
                [graph.div(miss, size); 2]
            }
            Task::Show => [Value::ZERO, graph.sum(self.states.iter().chain(self.inputs).copied())],
        }
    }

    /// The feed-forward's furthest input from the middle of its limits, in half-spans.
    fn demand(&self, graph: &mut Graph, frame: &Frame<'_>) -> Value {
        let middles: Vec<f64> = frame.goals.limits.iter().map(|limits| limits.middle()).collect();
        let middles = graph.floats(&middles);
        let offsets = graph.minus(&self.reference[frame.states()..], &middles);
        let offsets = graph.in_units(&offsets, &frame.spans);
        graph.largest(&offsets)
    }
}

impl Outcome {
    /// From a run's last slots.
    pub fn read(slots: &[f64], bound: f64) -> Self {
        let is_lost = !(slots.iter().all(|value| value.is_finite()) && slots[slot::FURTHEST] < bound);
        let unless_lost = |value: f64| if is_lost { f64::INFINITY } else { value };
        Self {
            recovered: !is_lost && slots[slot::DISTANCE] < RECOVERED,
            is_lost,
            duration: slots[slot::STEPS] / slots[slot::LENGTH],
            nearest: slots[slot::NEAREST].min(bound),
            cost: unless_lost(slots[slot::COST]),
            late_error: unless_lost((slots[slot::LATE_SQUARES] / (LATE * slots[slot::LENGTH])).sqrt()),
            is_beyond_limits: slots[slot::LATE_DEMAND] > 1.0,
        }
    }
}
