//! The stages that stand round a controller: what drives it, its sensors, the gauges, and the plant.

use std::ops::Range;

use super::experiment::{Experiment, Task};
use super::frame::Frame;
use super::gauges::{Readout, slot};
use super::integrator::Integrator;
use super::slots::Slots;
use super::specimen::{NOISE_SLOTS, noise};
use super::turns::on_turn_of;
use crate::ir::{Differentiator, Graph, Stage, Value, Variable, substitute};

pub struct Builder<'a> {
    graph: Graph,
    frame: &'a Frame<'a>,
    experiment: &'a Experiment,
    slots: &'a Slots,
    period: f64,
    /// The specimen's own.
    parameters: Vec<Value>,
}

impl<'a> Builder<'a> {
    pub fn new(graph: &Graph, frame: &'a Frame<'a>, experiment: &'a Experiment, slots: &'a Slots, period: f64) -> Self {
        let (mut graph, mut parameters) = (graph.clone(), experiment.parameters.clone());
        for (tolerance, slot) in frame.model.rig.tolerances.iter().zip(slots.deviations.clone()) {
            let deviation = graph.variable(Variable::Slot(slot));
            let error = graph.times(tolerance.share, deviation);
            let factor = graph.add(Value::ONE, error);
            tolerance.parameters.iter().for_each(|&at| parameters[at] = graph.mul(factor, parameters[at]));
        }
        Self { graph, frame, experiment, slots, period, parameters }
    }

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
        let (settings, parameters) = (self.read(&self.slots.settings), &self.parameters);
        substitute(&mut self.graph, values, &|variable| match variable {
            Variable::State(at) => states.get(at).copied(),
            Variable::Input(at) => inputs.get(at).copied(),
            Variable::Parameter(at) => Some(parameters[at]),
            Variable::Slot(at) => settings.get(at).copied(),
            _ => None,
        })
    }

    /// Samples the state, and sets the signals, the target and the loads.
    pub fn drive(&mut self, derivatives: usize) -> Stage {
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

    /// This step's inputs and then the queue, less their trim.
    fn line(&mut self) -> Vec<Value> {
        let (inputs, trim) = (self.read(&self.slots.inputs), self.graph.floats(&self.frame.trim));
        [self.graph.minus(&inputs, &trim), self.read(&self.slots.queue)].concat()
    }

    /// What the actuators make of the inputs that were given `age` steps ago, with the loads.
    fn acting(&mut self, age: usize, may_be_late: bool) -> Vec<Value> {
        let (slots, count) = (self.slots, self.frame.inputs());
        let (inputs, loads) = (self.read(&slots.inputs), self.read(&slots.loads));
        if !self.frame.is_rig() {
            return self.graph.plus(&inputs, &loads);
        }
        let (line, graph) = (self.line(), &mut self.graph);
        let [is_late, gain_error] = [slots.is_late, slots.gain_error].map(|slot| graph.variable(Variable::Slot(slot)));
        let mut changes = line[age * count..][..count].to_vec();
        if may_be_late {
            let older = graph.minus(&line[(age + 1) * count..], &changes);
            changes = graph.advanced(&changes, is_late, &older);
        }
        let (trim, gain) = (graph.floats(&self.frame.trim), graph.add(Value::ONE, gain_error));
        let inputs = graph.advanced(&trim, gain, &changes);
        graph.plus(&inputs, &loads)
    }

    pub fn sensors(&mut self) -> Stage {
        let (frame, slots, delay) = (self.frame, self.slots, self.frame.goals.delay);
        let (sampled, felt) = (self.read(&slots.sampled), self.acting(delay.felt_age(), delay.age() > 0));
        let (mut readings, mut generators) = (self.at(&frame.sensed(), &sampled, &felt), self.read(&slots.generators));
        let sensors = frame.model.rig.sensors.iter().filter(|_| self.experiment.is_noisy);
        for ((sensor, reading), generators) in sensors.zip(&mut readings).zip(generators.chunks_mut(NOISE_SLOTS)) {
            if sensor.noise > 0.0 {
                let draw = noise(&mut self.graph, generators);
                let error = self.graph.times(sensor.noise, draw);
                *reading = self.graph.add(*reading, error);
            }
            if sensor.resolution > 0.0 {
                *reading = self.graph.quantised(*reading, sensor.resolution);
            }
        }
        readings.extend(frame.model.rig.appended.iter().map(|&state| sampled[state]));
        self.stage(&[readings, generators].concat(), slots.readings.clone().chain(slots.generators.clone()))
    }

    /// The gauges, and what a trace shows.
    pub fn instruments(&mut self, derivatives: usize) -> [Stage; 2] {
        let (frame, slots) = (self.frame, self.slots);
        let (sampled, inputs, reference) =
            (self.read(&slots.sampled), self.read(&slots.inputs), self.read(&slots.reference));
        let targets: Vec<Value> = self.read(&slots.target).into_iter().step_by(derivatives).collect();
        let aligned = frame.aligned(&mut self.graph, &sampled, &reference);
        let mut outputs = self.at(&frame.model.outputs(), &aligned, &inputs);
        for ((output, &target), own) in outputs.iter_mut().zip(&targets).zip(frame.model.outputs()) {
            let period = frame.period_of(&mut self.graph, own);
            *output = on_turn_of(&mut self.graph, *output, target, period);
        }
        let task = match &self.experiment.task {
            Task::Follow { size, balanced } => {
                Task::Follow { size: self.at(&[*size], &sampled, &[])[0], balanced: balanced.clone() }
            }
            other => other.clone(),
        };

        let (trim, line) = (self.graph.floats(&frame.trim), self.line());
        let given = self.graph.plus(&trim, &line[frame.goals.delay.age() * frame.inputs()..]);
        let limited = self.limited(&sampled[..frame.states()], &given);
        let (states, feed_forward) = reference.split_at(frame.states());
        let readout = Readout {
            gauges: &self.read(&slots.gauges),
            states: &aligned[..frame.states()],
            inputs: &inputs,
            misses: &self.graph.minus(&outputs, &targets),
            reference: &reference,
            limited: [&limited, &self.limited(states, feed_forward)],
        };
        let gauges = readout.next(&mut self.graph, frame, &task, self.period);
        let watched = self.at(&self.experiment.watched, &sampled, &inputs);
        let shown = [outputs, targets, limited, watched].concat();
        [self.stage(&gauges, slots.gauges.clone()), self.stage(&shown, slots.shown.clone())]
    }

    /// The value of each limit. An angle counts from the turn of its centre.
    fn limited(&mut self, states: &[Value], inputs: &[Value]) -> Vec<Value> {
        let (frame, time) = (self.frame, self.read(&self.slots.sampled)[self.frame.states()]);
        let centre = self.graph.floats(&frame.centre);
        let states = [frame.aligned(&mut self.graph, states, &centre), vec![time]].concat();
        self.at(&frame.limits.iter().map(|bounded| bounded.limit.value).collect::<Vec<_>>(), &states, inputs)
    }

    /// One stage for each input that acts in a step, and one that moves the queue on. With whether the plant is stiff.
    pub fn plant(&mut self, least_parts: usize) -> (Vec<Stage>, bool) {
        let (frame, slots) = (self.frame, self.slots);
        let (rates, offsets) = (self.at(&frame.model.dynamics[..frame.states()], &[], &[]), self.read(&slots.offsets));
        let centre = self.graph.floats(&[&frame.centre[..], &[0.0]].concat());
        let states = self.graph.plus(&centre, &offsets);
        let (mut stages, mut is_stiff) = (Vec::new(), false);
        for (age, share) in frame.goals.delay.acting() {
            let integrator = Integrator::new(&mut self.graph, frame, &rates, share * self.period, least_parts);
            let (inputs, step) =
                (self.acting(age, true), self.graph.float(share * self.period / integrator.parts as f64));
            let change = integrator.change(&mut self.graph, &states, &inputs, step);
            let next = self.graph.plus(&offsets, &change);
            let moving = frame.moving().into_iter().chain(frame.model.clock);
            let (stores, values): (Vec<usize>, Vec<Value>) =
                moving.map(|at| (slots.offsets.start + at, next[at])).unzip();
            stages.push(self.stage(&values, stores).repeated(integrator.parts));
            is_stiff |= integrator.is_stiff();
        }
        let line = self.line();
        stages.push(self.stage(&line[..slots.queue.len()], slots.queue.clone()));
        (stages, is_stiff)
    }
}
