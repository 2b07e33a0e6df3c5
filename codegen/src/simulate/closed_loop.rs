//! A controller and a plant as the stages of one machine.

use std::ops::Range;

use super::controller::Controller;
use super::experiment::{Experiment, Task, Timing};
use super::frame::Frame;
use super::gauges::{self, Outcome, Readout, slot};
use super::integrator::Integrator;
use super::trace::{Sample, Trace};
use crate::ir::{Differentiator, DoubleLanes, Graph, Machine, Port, SingleLanes, Stage, Value, Variable, substitute};

/// In additions: the most that one set of runs may take.
const MAX_SET: usize = 12_000_000_000;
/// However dear they are, a run has this many steps, and a set this many runs.
const LEAST_STEPS: usize = 1000;
const LEAST_RUNS: usize = 64;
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

/// What differs from one run to the next. A list that is too short is filled up with zeros.
#[derive(Clone, Copy, Default)]
pub struct Case<'a> {
    /// From the centre.
    pub offsets: &'a [f64],
    /// The experiment's.
    pub settings: &'a [f64],
    /// The controller's.
    pub knobs: &'a [f64],
}

/// Where each quantity lies among the machine's slots, after the gauges.
struct Slots {
    settings: Range<usize>,
    knobs: Range<usize>,
    /// The plant's states less their centre, which `f32` keeps better, and then its time.
    offsets: Range<usize>,
    /// The states and the time, at the sample.
    sampled: Range<usize>,
    target: Range<usize>,
    loads: Range<usize>,
    period: usize,
    inputs: Range<usize>,
    memory: Range<usize>,
    reference: Range<usize>,
    /// The outputs, their targets, and what the experiment watches.
    shown: Range<usize>,
}

pub struct ClosedLoop<'f> {
    frame: &'f Frame<'f>,
    timing: Timing,
    slots: Slots,
    memory: Vec<f64>,
    /// The sensors, the controller, the gauges and the plant.
    machine: Machine,
    /// Fills `shown`.
    display: Stage,
    bound: f64,
    pub is_stiff: bool,
    /// Whether its runs are too short to tell much.
    pub is_cut_short: bool,
}

/// The controller's place among the stages.
const CONTROLLER: usize = 1;

impl Slots {
    fn new(frame: &Frame<'_>, controller: &Controller, experiment: &Experiment) -> Self {
        let knob = |variable| if let Variable::Port(Port::Knob(at)) = variable { Some(at + 1) } else { None };
        let mut end = slot::COUNT;
        let mut take = |count: usize| {
            end += count;
            end - count..end
        };
        Self {
            settings: take(experiment.settings),
            knobs: take(controller.program.loads().filter_map(knob).max().unwrap_or(0)),
            offsets: take(frame.states() + 1),
            sampled: take(frame.states() + 1),
            target: take(frame.outputs() * controller.layout.derivatives),
            loads: take(frame.inputs()),
            period: take(1).start,
            inputs: take(frame.inputs()),
            memory: take(controller.memory.len()),
            reference: take(frame.states() + frame.inputs()),
            shown: take(2 * frame.outputs() + experiment.watched.len()),
        }
    }
}

/// Builds the stages round a controller.
struct Builder<'a> {
    graph: Graph,
    frame: &'a Frame<'a>,
    experiment: &'a Experiment,
    slots: &'a Slots,
    period: f64,
}

impl Builder<'_> {
    fn read(&mut self, slots: &Range<usize>) -> Vec<Value> {
        self.graph.variables_of(|at| Variable::Slot(slots.start + at), slots.len())
    }

    fn stage(&self, values: &[Value], stores: impl IntoIterator<Item = usize>) -> Stage {
        let is_slot = |variable| matches!(variable, Variable::Slot(at) if at < self.slots.shown.start);
        let slot_of = |variable| if let Variable::Slot(at) = variable { at } else { 0 };
        Stage::new(&self.frame.program(&self.graph, values, &is_slot), &slot_of, &Vec::from_iter(stores))
    }

    /// `values` of the experiment or of the plant, with `states` that end in the time, and the plant's own parameters.
    fn at(&mut self, values: &[Value], states: &[Value], inputs: &[Value]) -> Vec<Value> {
        let (settings, parameters) = (self.read(&self.slots.settings), &self.experiment.parameters);
        let own = |variable| if let Variable::Parameter(at) = variable { Some(parameters[at]) } else { None };
        let values = substitute(&mut self.graph, values, &own);
        substitute(&mut self.graph, &values, &|variable| match variable {
            Variable::State(at) => states.get(at).copied(),
            Variable::Input(at) => inputs.get(at).copied(),
            Variable::Slot(at) => settings.get(at).copied(),
            _ => None,
        })
    }

    /// Sets the signals and the loads, and gives the controller the state and the target.
    fn sensors(&mut self, derivatives: usize) -> Stage {
        let (frame, slots, experiment) = (self.frame, self.slots, self.experiment);
        let (mut offsets, steps) = (self.read(&slots.offsets), self.graph.variable(Variable::Slot(slot::STEPS)));
        let (centre, start) = (self.graph.floats(&frame.centre), self.graph.float(frame.start_time));
        let elapsed = self.graph.times(self.period, steps);
        offsets[frame.states()] = self.graph.add(start, elapsed);
        let mut sampled = [self.graph.plus(&centre, &offsets), vec![offsets[frame.states()]]].concat();
        let mut driven = vec![frame.states()];
        for (state, &signal) in experiment.signals.iter().enumerate() {
            let Some(signal) = signal else { continue };
            sampled[state] = self.at(&[signal], &sampled, &[])[0];
            offsets[state] = self.graph.sub(sampled[state], centre[state]);
            driven.push(state);
        }
        let (mut by_time, mut target) = (Differentiator::by(frame.time()), Vec::new());
        for &value in &experiment.targets {
            let mut derivative = value;
            for _ in 0..derivatives {
                target.push(derivative);
                derivative = by_time.apply(&mut self.graph, &[derivative])[0];
            }
        }
        let given = self.at(&[target, experiment.loads.clone()].concat(), &sampled, &[]);
        let values = [sampled, given, driven.iter().map(|&state| offsets[state]).collect()].concat();
        let stores =
            (slots.sampled.start..slots.loads.end).chain(driven.iter().map(|state| slots.offsets.start + state));
        self.stage(&values, stores)
    }

    /// The gauges, and what a trace shows.
    fn instruments(&mut self, derivatives: usize) -> [Stage; 2] {
        let (frame, slots) = (self.frame, self.slots);
        let (sampled, inputs) = (self.read(&slots.sampled), self.read(&slots.inputs));
        let outputs = self.at(&frame.model.outputs(), &sampled, &inputs);
        let targets: Vec<Value> = self.read(&slots.target).into_iter().step_by(derivatives).collect();
        let task = match &self.experiment.task {
            &Task::Follow { size } => Task::Follow { size: self.at(&[size], &sampled, &[])[0] },
            other => other.clone(),
        };
        let readout = Readout {
            gauges: &self.read(&(0..slot::COUNT)),
            states: &sampled[..frame.states()],
            inputs: &inputs,
            misses: &self.graph.minus(&outputs, &targets),
            reference: &self.read(&slots.reference),
        };
        let gauges = readout.next(&mut self.graph, frame, &task, self.period);
        let shown = [outputs, targets, self.at(&self.experiment.watched, &sampled, &inputs)].concat();
        [self.stage(&gauges, 0..gauges.len()), self.stage(&shown, slots.shown.clone())]
    }

    /// With whether it is stiff.
    fn plant(&mut self, least_parts: usize) -> (Stage, bool) {
        let (frame, slots) = (self.frame, self.slots);
        let rates = self.at(&frame.model.dynamics[..frame.states()], &[], &[]);
        let integrator = Integrator::new(&mut self.graph, frame, &rates, self.period, least_parts);
        let (offsets, inputs, loads) = (self.read(&slots.offsets), self.read(&slots.inputs), self.read(&slots.loads));
        let centre = self.graph.floats(&[&frame.centre[..], &[0.0]].concat());
        let (states, inputs) = (self.graph.plus(&centre, &offsets), self.graph.plus(&inputs, &loads));
        let change = integrator.change(&mut self.graph, &states, &inputs);
        let next = self.graph.plus(&offsets, &change);
        let moving = frame.moving().into_iter().chain(frame.model.clock);
        let (stores, values): (Vec<usize>, Vec<Value>) = moving.map(|at| (slots.offsets.start + at, next[at])).unzip();
        (self.stage(&values, stores).repeated(integrator.parts), integrator.is_stiff())
    }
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
        let slot_of = |variable| match variable {
            Variable::Port(Port::Reading(at) | Port::Signal(at)) => slots.sampled.start + at,
            Variable::Port(Port::Target(output, k)) => slots.target.start + output * derivatives + k,
            Variable::Port(Port::Memory(at)) => slots.memory.start + at,
            Variable::Port(Port::Knob(at)) => slots.knobs.start + at,
            Variable::Port(Port::TimeStep) => slots.period,
            _ => unreachable!("a controller reads its ports alone"),
        };
        let law = Stage::new(&controller.program, &slot_of, &Vec::from_iter(slots.inputs.start..slots.reference.end));
        let mut builder = Builder { graph: graph.clone(), frame, experiment, slots: &slots, period: timing.period };
        let (sensors, [gauges, display]) = (builder.sensors(derivatives), builder.instruments(derivatives));
        let (plant, is_stiff) = builder.plant(timing.least_parts);
        let (machine, memory) = (Machine { stages: vec![sensors, law, gauges, plant] }, controller.memory.clone());
        Self {
            bound: gauges::bound(frame, &experiment.task),
            frame,
            timing,
            slots,
            memory,
            machine,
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

    /// How many of `wanted` runs there is time for.
    pub fn affordable(&self, wanted: usize) -> usize {
        wanted.min((MAX_SET / (self.timing.steps * self.price())).max(LEAST_RUNS))
    }

    /// Of a step, where everything differs between the cases that can.
    fn price(&self) -> usize {
        let ones = vec![1.0; self.slots.shown.end];
        let cases = [Case::default(), Case { offsets: &ones, settings: &ones, knobs: &ones }];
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
        let given = [
            (&own.settings, case.settings),
            (&own.knobs, case.knobs),
            (&own.offsets, case.offsets),
            (&own.memory, &self.memory),
        ];
        for (range, values) in given {
            slots[range.clone()].iter_mut().zip(values).for_each(|(slot, &value)| *slot = value);
        }
        slots
    }

    /// Each case's outcome, and the work that they took.
    pub fn run(&self, cases: &[Case<'_>], precision: Precision) -> (Vec<Outcome>, usize) {
        let cases: Vec<Vec<f64>> = cases.iter().map(|case| self.first_slots(case)).collect();
        let is_far = |(centre, width): (&f64, &f64)| centre.abs() > FAR_FROM_ZERO * width;
        let needs_double = self.is_stiff || self.frame.centre.iter().zip(&self.frame.widths).any(is_far);
        let mut machine = self.machine.clone();
        if precision == Precision::Firmware {
            machine.stages[CONTROLLER] = machine.stages[CONTROLLER].in_single();
        }
        let (ends, work) = match precision {
            Precision::Quick if !needs_double => machine.run::<SingleLanes>(&cases),
            _ => machine.run::<DoubleLanes>(&cases),
        };
        (ends.iter().map(|end| Outcome::read(end, self.bound)).collect(), work)
    }

    /// One run in `f64`. `watch` sees every step of it.
    pub fn trace(&self, case: &Case<'_>, watch: &mut dyn FnMut(&Sample<'_>)) -> Trace {
        let (own, mut trace, mut machine) = (&self.slots, Trace::default(), self.machine.clone());
        machine.stages.push(self.display.clone());
        machine.watch(&self.first_slots(case), &mut |slots| {
            let (states, time) = slots[own.sampled.clone()].split_at(self.frame.states());
            let (outputs, rest) = slots[own.shown.clone()].split_at(self.frame.outputs());
            let (targets, watched) = rest.split_at(self.frame.outputs());
            let sample =
                Sample { time: time[0], states, inputs: &slots[own.inputs.clone()], outputs, targets, watched };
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
