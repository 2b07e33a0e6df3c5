//! Where each quantity of a closed loop lies among its machine's slots, and what a run starts from.

use std::ops::Range;

use super::controller::Controller;
use super::experiment::Experiment;
use super::frame::Frame;
use super::gauges;
use super::specimen::{NOISE_SLOTS, Specimen};
use crate::ir::{Port, Variable};

/// What differs from one run to the next. A list that is too short is filled up with zeros.
#[derive(Clone, Copy, Default)]
pub struct Case<'a> {
    /// From the centre.
    pub offsets: &'a [f64],
    /// The experiment's.
    pub settings: &'a [f64],
    /// The controller's.
    pub knobs: &'a [f64],
    pub specimen: Option<&'a Specimen>,
}

pub struct Slots {
    pub gauges: Range<usize>,
    pub settings: Range<usize>,
    pub knobs: Range<usize>,
    /// The specimen's.
    pub deviations: Range<usize>,
    pub is_late: usize,
    pub gain_error: usize,
    pub generators: Range<usize>,
    /// The inputs of the last steps less their trim, the latest first.
    pub queue: Range<usize>,
    /// The plant's states less their centre, which `f32` keeps better, and then its time.
    pub offsets: Range<usize>,
    /// The states and the time, at the sample.
    pub sampled: Range<usize>,
    pub target: Range<usize>,
    pub loads: Range<usize>,
    pub period: usize,
    pub inputs: Range<usize>,
    pub memory: Range<usize>,
    pub reference: Range<usize>,
    pub readings: Range<usize>,
    /// The outputs, their targets, what is limited, and what the experiment watches.
    pub shown: Range<usize>,
}

impl Slots {
    pub fn new(frame: &Frame<'_>, controller: &Controller, experiment: &Experiment) -> Self {
        let knob = |variable| if let Variable::Port(Port::Knob(at)) = variable { Some(at + 1) } else { None };
        let (rig, mut end) = (&frame.model.rig, 0);
        let mut take = |count: usize| {
            end += count;
            end - count..end
        };
        Self {
            gauges: take(gauges::count(frame)),
            settings: take(experiment.settings),
            knobs: take(controller.variables().into_iter().filter_map(knob).max().unwrap_or(0)),
            deviations: take(rig.tolerances.len()),
            is_late: take(1).start,
            gain_error: take(1).start,
            generators: take(NOISE_SLOTS * rig.sensors.len()),
            queue: take(if frame.is_rig() { (frame.goals.delay.age() + 1) * frame.inputs() } else { 0 }),
            offsets: take(frame.states() + 1),
            sampled: take(frame.states() + 1),
            target: take(frame.outputs() * controller.layout.derivatives),
            loads: take(frame.inputs()),
            period: take(1).start,
            inputs: take(frame.inputs()),
            memory: take(controller.memory.len()),
            reference: take(frame.states() + frame.inputs()),
            readings: take(rig.sensors.len() + rig.appended.len()),
            shown: take(2 * frame.outputs() + frame.limits.len() + experiment.watched.len()),
        }
    }

    /// Writes a case over `slots`.
    pub fn load(&self, frame: &Frame<'_>, case: &Case<'_>, slots: &mut [f64]) {
        let nominal = Specimen::default();
        let specimen = case.specimen.unwrap_or(&nominal);
        slots[self.is_late] = f64::from(specimen.is_late);
        slots[self.gain_error] = specimen.gain_error;
        let given = [
            (&self.settings, case.settings),
            (&self.knobs, case.knobs),
            (&self.offsets, &frame.normalised(case.offsets)),
            (&self.deviations, &specimen.deviations),
            (&self.generators, &specimen.seeds(self.generators.len())),
        ];
        for (range, values) in given {
            slots[range.clone()].iter_mut().zip(values).for_each(|(slot, &value)| *slot = value);
        }
    }
}
