//! A controller and a plant as the stages of one machine.

use std::f64::consts::TAU;
use std::ops::Range;

use super::controller::Controller;
use super::experiment::{Experiment, Timing};
use super::frame::Frame;
use super::gauges::{self, Outcome, slot};
use super::slots::{Case, Slots};
use super::specimen::Specimen;
use super::stages::Builder;
use super::trace::{Sample, Trace};
use crate::ir::{DoubleLanes, Graph, Lanes, Machine, Port, SingleLanes, Stage, Variable};

/// However dear they are, a run has this many steps.
const LEAST_STEPS: usize = 1000;
/// A run with less than this share of its time is cut short.
const LONG_ENOUGH: f64 = 0.5;
/// It then takes at most this much work.
const CUT_SHORT_WORK: usize = 30_000_000;
/// `f32` is too coarse for a plant whose centre lies this many half-widths from zero.
const FAR_FROM_ZERO: f64 = 300.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Precision {
    /// `f32` throughout where that is fine enough, which takes half the time.
    Quick,
    Double,
    /// The controller in `f32`, on a plant in `f64`.
    Firmware,
}

pub struct ClosedLoop<'f> {
    frame: &'f Frame<'f>,
    timing: Timing,
    slots: Slots,
    memory: Vec<f64>,
    machine: Machine,
    /// The controller's own stages.
    firmware: Range<usize>,
    /// The slots of the filter's estimate, if there is one.
    estimate: Range<usize>,
    /// Fills `shown`.
    display: Stage,
    bound: f64,
    pub is_stiff: bool,
    /// Whether its runs are too short to tell much.
    pub is_cut_short: bool,
}

impl<'f> ClosedLoop<'f> {
    /// `graph` holds the experiment's values, and has grown from the model's.
    pub fn new(
        graph: &Graph,
        frame: &'f Frame<'f>,
        controller: &Controller,
        experiment: &Experiment,
        timing: Timing,
    ) -> Self {
        let (slots, derivatives) = (Slots::new(frame, controller, experiment), controller.layout.derivatives);
        let slot_of = |given: usize, variable| match variable {
            Variable::Port(Port::Reading(at) | Port::Signal(at)) => given + at,
            Variable::Port(Port::Target(output, k)) => slots.target.start + output * derivatives + k,
            Variable::Port(Port::Memory(at)) => slots.memory.start + at,
            Variable::Port(Port::Knob(at)) => slots.knobs.start + at,
            Variable::Port(Port::TimeStep) => slots.period,
            _ => unreachable!("a controller reads its ports alone"),
        };
        let mut builder = Builder::new(graph, frame, experiment, &slots, timing.period);
        let (mut stages, mut own, mut state) = (vec![builder.drive(derivatives)], Vec::new(), slots.sampled.start);
        if let Some(filter) = &controller.filter {
            let stores = Vec::from_iter(slots.memory.clone());
            stages.push(builder.sensors());
            own.push(Stage::new(&filter.program, &|port| slot_of(slots.readings.start, port), &stores));
            state = slots.memory.start + filter.estimate.start;
        }
        let stores = Vec::from_iter(slots.inputs.start..slots.reference.end);
        own.push(Stage::new(&controller.program, &|port| slot_of(state, port), &stores));
        let firmware = stages.len()..stages.len() + own.len();
        let ([gauges, display], (plant, is_stiff)) =
            (builder.instruments(derivatives), builder.plant(timing.least_parts));
        let machine = Machine { stages: [stages, own, vec![gauges], plant].concat() };
        let memory = match experiment.is_noisy {
            true => controller.memory.clone(),
            false => controller.at_rest(frame, &frame.centre, &frame.trim),
        };
        Self {
            bound: gauges::bound(frame, &experiment.task),
            frame,
            timing,
            slots,
            memory,
            machine,
            firmware,
            estimate: state..state + controller.filter.as_ref().map_or(0, |filter| filter.estimate.len()),
            display,
            is_cut_short: false,
            is_stiff,
        }
    }

    /// With its runs shortened if one would take more than this much work, in additions.
    pub fn within(mut self, work: usize) -> Self {
        let price = self.price();
        self.is_cut_short = ((work / price).max(LEAST_STEPS) as f64) < LONG_ENOUGH * self.timing.steps as f64;
        // A run that cannot come near its end tells little, so little is spent on it.
        let work = if self.is_cut_short { work.min(CUT_SHORT_WORK) } else { work };
        self.timing.steps = self.timing.steps.min((work / price).max(LEAST_STEPS));
        self
    }

    /// Of a run that does not end early, in additions.
    pub fn work(&self, precision: Precision) -> usize {
        self.timing.steps
            * self.price()
            * if self.is_single(precision) { SingleLanes::PRICE } else { DoubleLanes::PRICE }
    }

    fn is_single(&self, precision: Precision) -> bool {
        let is_far = |(centre, width): (&f64, &f64)| centre.abs() > FAR_FROM_ZERO * width;
        precision == Precision::Quick && !self.is_stiff && !self.frame.centre.iter().zip(&self.frame.widths).any(is_far)
    }

    /// Of a step, where everything differs between the cases that can.
    fn price(&self) -> usize {
        let ones = vec![1.0; self.slots.shown.end];
        let specimen = Specimen { deviations: ones.clone(), ..Specimen::default() };
        let cases =
            [Case::default(), Case { offsets: &ones, settings: &ones, knobs: &ones, specimen: Some(&specimen) }];
        self.machine.price::<DoubleLanes>(&cases.map(|case| self.first_slots(&case)))
    }

    pub fn timing(&self) -> Timing {
        self.timing
    }

    /// How long a run lasts.
    pub fn time(&self) -> f64 {
        self.timing.steps as f64 * self.timing.period
    }

    fn first_slots(&self, case: &Case<'_>) -> Vec<f64> {
        let (own, mut slots) = (&self.slots, vec![0.0; self.slots.shown.end]);
        slots[slot::NEAREST] = self.bound;
        slots[slot::LENGTH] = self.timing.steps as f64;
        slots[own.period] = self.timing.period;
        slots[slot::EXCESS] = -1.0;
        slots[own.memory.clone()].copy_from_slice(&self.memory);
        own.load(self.frame, case, &mut slots);
        slots
    }

    /// Each case's outcome, and the work that they took.
    pub fn run(&self, cases: &[Case<'_>], precision: Precision) -> (Vec<Outcome>, usize) {
        self.run_for(1.0, cases, precision)
    }

    /// The same, in runs that have this share of their time.
    pub fn run_for(&self, share: f64, cases: &[Case<'_>], precision: Precision) -> (Vec<Outcome>, usize) {
        let mut cases: Vec<Vec<f64>> = cases.iter().map(|case| self.first_slots(case)).collect();
        cases.iter_mut().for_each(|slots| slots[slot::LENGTH] = (share * slots[slot::LENGTH]).ceil());
        let mut machine = self.machine.clone();
        if precision == Precision::Firmware {
            machine.stages[self.firmware.clone()].iter_mut().for_each(|stage| *stage = stage.in_single());
        }
        let (ends, work) = match self.is_single(precision) {
            true => machine.run::<SingleLanes>(&cases),
            false => machine.run::<DoubleLanes>(&cases),
        };
        (ends.iter().map(|end| Outcome::read(self.frame, end, self.bound)).collect(), work)
    }

    /// One run in `f64`. `watch` sees every step of it.
    pub fn trace(&self, case: &Case<'_>, watch: &mut dyn FnMut(&Sample<'_>)) -> Trace {
        let (own, mut trace, mut machine) = (&self.slots, Trace::default(), self.machine.clone());
        machine.stages.push(self.display.clone());
        machine.watch(&self.first_slots(case), &mut |slots| {
            let (states, time) = slots[own.sampled.clone()].split_at(self.frame.states());
            let (outputs, rest) = slots[own.shown.clone()].split_at(self.frame.outputs());
            let (targets, rest) = rest.split_at(self.frame.outputs());
            let (limited, watched) = rest.split_at(self.frame.limits.len());
            let mut estimate = slots[self.estimate.clone()].to_vec();
            for &angle in self.frame.model.rig.angles.iter().filter(|_| !self.estimate.is_empty()) {
                estimate[angle] = states[angle] + libm::remainder(estimate[angle] - states[angle], TAU);
            }
            let sample = Sample {
                time: time[0],
                states,
                estimate: &estimate,
                inputs: &slots[own.inputs.clone()],
                outputs,
                targets,
                limited,
                watched,
            };
            // A step whose memory is not finite is one that the emitted code refuses.
            let mut needed = slots[own.sampled.start..own.memory.end].iter();
            if trace.overflow.is_none() && needed.all(|value| value.is_finite()) {
                watch(&sample);
                trace.record(&sample, self.timing.steps);
            } else {
                trace.overflow.get_or_insert(sample.time);
            }
        });
        trace
    }
}
