//! What is measured of each run as it goes.

use std::f64::consts::FRAC_PI_2;

use super::bounded::Bounded;
use super::experiment::Task;
use super::frame::Frame;
use crate::ir::{Function, Graph, Value};

/// A run has recovered if it ends within this share of the half-widths.
const RECOVERED: f64 = 0.02;
/// It is lost once it is this many half-widths off, or this many times as far as the box reaches.
/// A swing takes a rig much further than its box does, so that has the second.
const LOST: [f64; 2] = [20.0, 50.0];
const LOST_OVER_BOX: f64 = 3.0;
/// On a target, once it is this many times the size of that off: 20 half-widths, for the smallest that is tried.
const LOST_OVER_SIZE: f64 = 1000.0;
/// The share of a run that its late error is taken over.
const LATE: f64 = 0.25;
/// Noise and wrong parameters keep a rig from the reference itself. It has recovered if, late in the run and in half-widths,
/// each output's mean error is under the first of these, each state's is under the second, and each state's spread is
/// under the third.
const MEAN_MISS: f64 = 0.05;
const MEAN_ERROR: f64 = 0.5;
const SPREAD: f64 = 0.1;
/// A law may keep this share of a limit's room clear, so a reference that is nearer is not expected to be reached.
pub const NEAR_LIMIT: f64 = 0.2;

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
    /// The steps that a run may take.
    pub const LENGTH: usize = 8;
    pub const EXCESS: usize = 9;
    /// For how many steps it has been near enough, and whether it ever was for long enough.
    pub const CALM: usize = 10;
    pub const HAS_CALMED: usize = 11;
    /// On an uncertain rig: the late steps, and then a sum and a sum of squares for each state, output and input.
    pub const MOMENTS: usize = 12;
}

/// How many slots the gauges take.
pub fn count(frame: &Frame<'_>) -> usize {
    let moments = 1 + 2 * (frame.states() + frame.outputs() + frame.inputs());
    slot::MOMENTS + if frame.model.rig.is_uncertain() { moments } else { 0 }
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
    /// Whether the feed-forward alone passed a limit then: no law could have kept on the targets.
    pub is_beyond_limits: bool,
    /// The furthest that it went past a state's limit, over that limit's room. It is negative if it kept within them.
    pub excess: f64,
    /// On an uncertain rig, the widest standard deviation of an input in the last quarter, in half-spans.
    pub chatter: f64,
    /// And the largest mean error of an output then, in half-widths.
    pub offset: f64,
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
    /// By limit: its value, and its value at the reference.
    pub limited: [&'a [Value]; 2],
}

/// The distance at which a run is lost.
pub fn bound(frame: &Frame<'_>, task: &Task) -> f64 {
    match task {
        Task::Recover { .. } => LOST[usize::from(frame.is_rig() || !frame.model.rig.angles.is_empty())]
            .max(LOST_OVER_BOX * frame.furthest_start()),
        Task::Follow { .. } => LOST_OVER_SIZE,
        Task::Show => f64::from(f32::MAX),
    }
}

impl Readout<'_> {
    /// The gauges' next values.
    pub fn next(&self, graph: &mut Graph, frame: &Frame<'_>, task: &Task, period: f64) -> Vec<Value> {
        let (gauges, mut next) = (self.gauges, self.gauges.to_vec());
        let parts = self.parts(graph, frame, task);
        let [distance, running] = self.distance_and_cost(graph, task, &parts);
        let excesses =
            excesses(graph, frame.limits.iter().zip(self.limited[0]).filter(|(limit, _)| limit.reads_states));
        next[slot::EXCESS] = excesses.into_iter().fold(gauges[slot::EXCESS], |worst, own| graph.greater(own, worst));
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
        if let &Task::Recover { enough, dwell, .. } = task {
            let mut counted = distance;
            if frame.model.rig.is_uncertain() {
                // What cancels a known forcing is not chatter.
                let forced = graph.minus(self.inputs, &self.reference[frame.states()..]);
                let changes =
                    if frame.model.clock.is_some() { graph.in_units(&forced, &frame.spans) } else { parts[2].clone() };
                record_moments(
                    graph,
                    &mut next[slot::MOMENTS..],
                    &[&parts[0][..], &parts[1], &changes].concat(),
                    is_late,
                );
                // A state may stray further than an output.
                let [errors, misses] = [0, 1].map(|kind| graph.largest(&parts[kind]));
                let errors = graph.times(MEAN_MISS / SPREAD, errors);
                counted = graph.greater(errors, misses);
            }
            let (is_near, longer) = (graph.is_over(-counted, -enough), graph.add(gauges[slot::CALM], Value::ONE));
            next[slot::CALM] = graph.mul(is_near, longer);
            let has_calmed = graph.is_over(next[slot::CALM], dwell / period);
            next[slot::HAS_CALMED] = graph.greater(has_calmed, gauges[slot::HAS_CALMED]);
            ends.extend([has_calmed, graph.is_over(next[slot::EXCESS], 0.0)]);
        }
        // Once it is set it stays so, since the machine looks only now and then.
        next[slot::ENDED] = graph.sum(ends.into_iter().chain([gauges[slot::ENDED]]));
        next
    }

    /// In half-widths and half-spans, as far as each counts: the states' errors, the outputs', and the inputs' changes.
    fn parts(&self, graph: &mut Graph, frame: &Frame<'_>, task: &Task) -> [Vec<Value>; 3] {
        let misses = graph.in_units(self.misses, &frame.output_widths);
        let Task::Recover { projector, with_outputs, .. } = task else { return [Vec::new(), misses, Vec::new()] };
        let errors = graph.minus(self.states, self.reference);
        let errors = graph.in_units(&errors, &frame.widths);
        let trim = graph.floats(&frame.trim);
        let changes = graph.minus(self.inputs, &trim);
        let misses = if *with_outputs { misses } else { vec![Value::ZERO; misses.len()] };
        [projector.apply(graph, &errors), misses, graph.in_units(&changes, &frame.spans)]
    }

    fn distance_and_cost(
        &self,
        graph: &mut Graph,
        task: &Task,
        [errors, misses, changes]: &[Vec<Value>; 3],
    ) -> [Value; 2] {
        match task {
            Task::Recover { .. } => {
                // Along the chains the states have no reference, so the outputs stand for them.
                let errors = if errors.iter().all(|error| error.is_zero()) { misses } else { errors };
                let costly = [&errors[..], changes].concat();
                [graph.largest(&[&errors[..], misses].concat()), graph.dot(&costly, &costly)]
            }
            Task::Follow { size, balanced } => {
                let tilts: Vec<Value> =
                    balanced.iter().map(|&at| graph.sub(self.states[at], self.reference[at])).collect();
                let (miss, tilt) = (graph.largest(misses), graph.largest(&tilts));
                let (distance, has_fallen) = (graph.div(miss, *size), graph.is_over(tilt, FRAC_PI_2));
                let fall = graph.times(2.0 * LOST_OVER_SIZE, has_fallen);
                [graph.add(distance, fall); 2]
            }
            Task::Show => [Value::ZERO, graph.sum(self.states.iter().chain(self.inputs).copied())],
        }
    }

    /// Over 1 if the feed-forward is past an input's range, or the reference is near another limit.
    fn demand(&self, graph: &mut Graph, frame: &Frame<'_>) -> Value {
        let middles: Vec<f64> = frame.goals.limits.iter().map(|limits| limits.middle()).collect();
        let middles = graph.floats(&middles);
        let offsets = graph.minus(&self.reference[frame.states()..], &middles);
        let offsets = graph.in_units(&offsets, &frame.spans);
        let (furthest, lift) = (graph.largest(&offsets), graph.float(1.0 + NEAR_LIMIT));
        excesses(graph, frame.limits.iter().zip(self.limited[1])).into_iter().fold(furthest, |most, excess| {
            let own = graph.add(excess, lift);
            graph.greater(most, own)
        })
    }
}

fn excesses<'a>(graph: &mut Graph, limits: impl Iterator<Item = (&'a Bounded<'a>, &'a Value)>) -> Vec<Value> {
    limits.flat_map(|(limit, &value)| limit.excesses(graph, value)).collect()
}

fn record_moments(graph: &mut Graph, moments: &mut [Value], values: &[Value], is_late: Value) {
    moments[0] = graph.add(moments[0], is_late);
    for (sums, &value) in moments[1..].chunks_mut(2).zip(values) {
        let counted = graph.mul(is_late, value);
        sums[0] = graph.add(sums[0], counted);
        sums[1] = graph.dot(&[sums[1], counted], &[Value::ONE, value]);
    }
}

/// Whether a run on an uncertain rig had settled by its last quarter, and its chatter and its offset there.
fn read_moments(frame: &Frame<'_>, moments: &[f64]) -> (bool, f64, f64) {
    let mean_and_spread = |sums: &[f64]| {
        let [mean, square] = [sums[0], sums[1]].map(|sum| sum / moments[0].max(1.0));
        [mean.abs(), (square - mean * mean).max(0.0).sqrt()]
    };
    let figures: Vec<[f64; 2]> = moments[1..].chunks(2).map(mean_and_spread).collect();
    let (errors, rest) = figures.split_at(frame.states());
    let (misses, inputs) = rest.split_at(frame.outputs());
    let has_settled = errors.iter().all(|&[mean, spread]| mean < MEAN_ERROR && spread < SPREAD)
        && misses.iter().all(|&[mean, _]| mean < MEAN_MISS);
    (
        has_settled,
        inputs.iter().fold(0.0, |widest, &[_, spread]| spread.max(widest)),
        misses.iter().fold(0.0, |largest, &[mean, _]| mean.max(largest)),
    )
}

impl Outcome {
    /// Whether it was lost, or passed a limit.
    pub fn has_crashed(&self) -> bool {
        self.is_lost || self.excess > 0.0
    }

    /// From a run's last slots.
    pub fn read(frame: &Frame<'_>, slots: &[f64], bound: f64) -> Self {
        let is_lost = !(slots.iter().all(|value| value.is_finite()) && slots[slot::FURTHEST] < bound);
        let unless_lost = |value: f64| if is_lost { f64::INFINITY } else { value };
        let (has_settled, chatter, offset) = match frame.model.rig.is_uncertain() {
            true => read_moments(frame, &slots[slot::MOMENTS..count(frame)]),
            false => (slots[slot::DISTANCE] < RECOVERED, 0.0, 0.0),
        };
        let has_calmed = slots[slot::HAS_CALMED] > 0.0;
        Self {
            recovered: !is_lost && slots[slot::EXCESS] <= 0.0 && (has_settled || has_calmed),
            excess: slots[slot::EXCESS],
            chatter: unless_lost(chatter),
            offset: unless_lost(offset),
            is_lost,
            duration: slots[slot::STEPS] / slots[slot::LENGTH],
            nearest: slots[slot::NEAREST].min(bound),
            cost: unless_lost(slots[slot::COST]),
            late_error: unless_lost((slots[slot::LATE_SQUARES] / (LATE * slots[slot::LENGTH])).sqrt()),
            is_beyond_limits: slots[slot::LATE_DEMAND] > 1.0,
        }
    }
}
