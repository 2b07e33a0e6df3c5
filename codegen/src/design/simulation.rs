//! A law and the plant as one program, and what is measured as it runs.

use super::circuit::{Port, Wired};
use super::lanes::Machine;
use super::plant::Plant;
use crate::ir::{Doubles, Function, Graph, Program, Runner, Value, Variable, substitute};
use crate::linear::Matrix;

/// A run is lost once it is this many half-widths off.
const LOST: f64 = 20.0;
/// It has recovered if it ends within this share of them.
const RECOVERED: f64 = 0.02;

/// In additions: the most that one run may take, and that one set of runs may.
const MAX_RUN: usize = 40_000_000;
const MAX_SET: usize = 8_000_000_000;

/// The slots that every loop starts with. The offsets, the inputs and the law's memory follow.
mod slot {
    pub const ENDED: usize = 0;
    pub const STEPS: usize = 1;
    pub const DISTANCE: usize = 2;
    pub const FURTHEST: usize = 3;
    pub const NEAREST: usize = 4;
    pub const COST: usize = 5;
    pub const LATE_SQUARES: usize = 6;
    pub const COUNT: usize = 7;
}

#[derive(Clone, Copy)]
pub struct Timing {
    pub period: f64,
    /// Steps of Runge and Kutta's rule in each.
    pub parts: usize,
    pub steps: usize,
}

#[derive(Clone, Copy)]
pub enum Task<'a> {
    /// The distance is that of the states, through this projector. A run ends early once it is under `enough`.
    Recover { projector: &'a Matrix, enough: f64 },
    /// The distance is that of the outputs from a path, over the size of the path.
    Follow,
}

/// Each output goes to `step + swing (1 − cos(frequency t))` of its width, from where it would have been.
#[derive(Clone, Default)]
pub struct Path {
    pub step: Vec<f64>,
    pub swing: Vec<f64>,
    pub frequency: f64,
}

#[derive(Clone, Default)]
pub struct Case<'a> {
    /// From the centre. None are zero.
    pub offsets: &'a [f64],
    pub path: Path,
    /// Each is `Variable::Weight(0, k)` of the law.
    pub weights: &'a [f64],
}

#[derive(Clone, Copy)]
pub struct Outcome {
    pub recovered: bool,
    /// The share of the time that it ran for.
    pub duration: f64,
    /// The least distance.
    pub nearest: f64,
    /// Bryson's cost, or the integral of the distance from a path.
    pub cost: f64,
    /// The RMS distance in the last quarter.
    pub late_error: f64,
}

/// One run, by sample.
#[derive(Clone, Default)]
pub struct Trace {
    pub times: Vec<f64>,
    pub states: Vec<Vec<f64>>,
    pub inputs: Vec<Vec<f64>>,
    pub outputs: Vec<Vec<f64>>,
    pub targets: Vec<Vec<f64>>,
}

pub struct Loop<'p> {
    plant: &'p Plant<'p>,
    timing: Timing,
    memory: Vec<f64>,
    /// Its last outputs, which the machine leaves out, are the inputs, outputs and targets.
    program: Program,
    machine: Machine,
}

impl<'p> Loop<'p> {
    pub fn new(
        graph: &Graph,
        plant: &'p Plant<'p>,
        law: &Wired,
        weights: usize,
        task: Task<'_>,
        mut timing: Timing,
    ) -> Self {
        let (graph, mut count) = (&mut graph.clone(), 0);
        let mut slots = |size: usize| {
            count += size;
            graph.variables_of(|at| Variable::Slot(count - size + at), size)
        };
        let (gauges, offsets, memory) = (slots(slot::COUNT), slots(plant.states()), slots(law.cells.len()));
        let (path, weights) = (slots(2 * plant.inputs() + 1), slots(weights));
        let (dt, elapsed) = (graph.float(timing.period), graph.times(timing.period, gauges[slot::STEPS]));
        let start = graph.float(plant.start_time);
        let time = graph.add(start, elapsed);
        let centre = graph.floats(&plant.centre);
        let states = graph.plus(&centre, &offsets);
        let path = if matches!(task, Task::Follow) { path } else { vec![Value::ZERO; path.len()] };
        let target = target(graph, plant, &path, elapsed, law.layout.derivatives);

        let roots: Vec<Value> = law.inputs.iter().copied().chain(law.cells.iter().map(|&(_, next)| next)).collect();
        let decided = substitute(graph, &roots, &|variable| {
            if let Variable::Weight(0, at) = variable {
                return weights.get(at).copied();
            }
            match law.layout.port(variable)? {
                Port::State(at) => states.get(at).copied(),
                Port::TimeStep => Some(dt),
                Port::Target(output, derivative) => Some(target[derivative][output]),
                Port::Memory(at) => memory.get(at).copied(),
            }
        });
        let (inputs, next_memory) = decided.split_at(plant.inputs());
        let next_offsets = integrate(graph, plant, &offsets, inputs, time, timing);
        let outputs = plant.outputs(graph, &states, time);

        let (distance, running, enough) = match task {
            Task::Recover { projector, enough } => recovery(graph, plant, projector, &offsets, inputs, enough),
            Task::Follow => {
                let misses = graph.minus(&outputs, &target[0]);
                let (miss, size) = (
                    graph.largest(&misses, &plant.output_widths),
                    graph.largest(&path[..2 * plant.inputs()], &vec![1.0; path.len()]),
                );
                let distance = graph.div(miss, size);
                (distance, distance, -1.0)
            }
        };
        let price = graph.cost(&[&next_offsets, next_memory].concat()).max(1);
        timing.steps = timing.steps.min((MAX_RUN / price).max(1000));
        let next_gauges = measure(graph, &gauges, [distance, running], enough, timing);
        let carried = [&next_gauges[..], &next_offsets, next_memory].concat();
        let is_slot = |variable| matches!(variable, Variable::Slot(at) if at < count);
        let program = plant.program(graph, &[&carried, inputs, &outputs, &target[0]].concat(), &is_slot);
        let machine = Machine::new(&program.keeping(&program.outputs[..carried.len()]), count);
        Self { plant, timing, memory: law.cells.iter().map(|&(first, _)| first).collect(), program, machine }
    }

    fn slots(&self, case: &Case<'_>) -> Vec<f64> {
        let mut slots = vec![0.0; slot::COUNT];
        slots[slot::NEAREST] = LOST;
        let mut padded = |values: &[f64], size: usize| slots.extend((0..size).map(|at| values.get(at).unwrap_or(&0.0)));
        padded(case.offsets, self.plant.states());
        padded(&self.memory, self.memory.len());
        padded(&case.path.step, self.plant.inputs());
        padded(&case.path.swing, self.plant.inputs());
        [&slots, &[case.path.frequency][..], case.weights].concat()
    }

    /// How long a run lasts. It is less than was asked for if that would take too much work.
    pub fn time(&self) -> f64 {
        self.timing.steps as f64 * self.timing.period
    }

    /// How many of `wanted` runs there is time for.
    pub fn affordable(&self, wanted: usize) -> usize {
        wanted.min((MAX_SET / (self.timing.steps * self.machine.price)).max(64))
    }

    /// Each case's outcome, and the work that they took.
    pub fn run(&self, cases: &[Case<'_>]) -> (Vec<Outcome>, usize) {
        let cases: Vec<Vec<f32>> =
            cases.iter().map(|case| self.slots(case).iter().map(|&value| value as f32).collect()).collect();
        let (ends, work) = self.machine.run(&cases);
        let outcome = |end: &Vec<f32>| {
            let gauge = |slot: usize| f64::from(end[slot]);
            let is_whole = end.iter().all(|value| value.is_finite()) && gauge(slot::FURTHEST) < LOST;
            let unless_lost = |value: f64| if is_whole { value } else { f64::INFINITY };
            Outcome {
                recovered: is_whole && gauge(slot::DISTANCE) < RECOVERED,
                duration: gauge(slot::STEPS) / self.timing.steps as f64,
                nearest: gauge(slot::NEAREST).min(LOST),
                cost: unless_lost(gauge(slot::COST)),
                late_error: unless_lost((4.0 * gauge(slot::LATE_SQUARES) / self.timing.steps as f64).sqrt()),
            }
        };
        (ends.iter().map(outcome).collect(), work)
    }

    /// In `f64`, for a share of the time or until the run is lost, thinned to a few hundred samples.
    pub fn trace(&self, case: &Case<'_>, share: f64) -> Trace {
        let (mut slots, mut runner, mut trace) = (self.slots(case), Runner::new(&self.program), Trace::default());
        let (inputs, steps) = (self.plant.inputs(), (share * self.timing.steps as f64) as usize);
        for step in 0..steps {
            let load = |variable| if let Variable::Slot(at) = variable { slots[at] } else { 0.0 };
            let values = runner.run(&mut Doubles, &load).unwrap_or_default();
            let (carried, shown) = values.split_at(values.len() - 3 * inputs);
            if !values.iter().all(|value| value.is_finite()) || carried[slot::FURTHEST] > LOST {
                break;
            }
            if step % steps.div_ceil(400) == 0 {
                trace.times.push(step as f64 * self.timing.period);
                trace.states.push(
                    self.plant
                        .centre
                        .iter()
                        .zip(&slots[slot::COUNT..])
                        .map(|(centre, offset)| centre + offset)
                        .collect(),
                );
                let records = [&mut trace.inputs, &mut trace.outputs, &mut trace.targets];
                records.into_iter().zip(shown.chunks(inputs)).for_each(|(record, values)| record.push(values.to_vec()));
            }
            slots[..carried.len()].copy_from_slice(carried);
        }
        trace
    }
}

/// By derivative, then output.
fn target(graph: &mut Graph, plant: &Plant<'_>, path: &[Value], elapsed: Value, derivatives: usize) -> Vec<Vec<Value>> {
    let mut scaled = |parts: &[Value]| -> Vec<Value> {
        parts.iter().zip(&plant.output_widths).map(|(&part, &width)| graph.times(width, part)).collect()
    };
    let (step, swing, frequency) = (scaled(path), scaled(&path[plant.inputs()..]), path[2 * plant.inputs()]);
    let (holding, rates) = (graph.floats(&plant.holding), graph.floats(&plant.output_rates));
    let (drifted, moved) = (graph.advanced(&holding, elapsed, &rates), graph.plus(&step, &swing));
    let mut target = vec![graph.plus(&drifted, &moved), rates];
    target.resize(derivatives, vec![Value::ZERO; plant.inputs()]);
    let angle = graph.mul(frequency, elapsed);
    let mut wave = [-graph.call(Function::Cos, angle), graph.call(Function::Sin, angle)];
    for row in &mut target {
        *row = graph.advanced(row, wave[0], &swing);
        wave = [graph.mul(frequency, wave[1]), graph.mul(frequency, -wave[0])];
    }
    target
}

/// Offsets are integrated, not states, so that `f32` keeps small ones.
fn integrate(
    graph: &mut Graph,
    plant: &Plant<'_>,
    offsets: &[Value],
    inputs: &[Value],
    mut time: Value,
    timing: Timing,
) -> Vec<Value> {
    let (mut offsets, centre, step) =
        (offsets.to_vec(), graph.floats(&plant.centre), timing.period / timing.parts as f64);
    for _ in 0..timing.parts {
        let (mut slopes, mut total, start) = (vec![Value::ZERO; offsets.len()], vec![Value::ZERO; offsets.len()], time);
        let states = graph.plus(&centre, &offsets);
        for (ahead, weight) in [(0.0, 1), (0.5, 2), (0.5, 2), (1.0, 1)] {
            let (ahead, weight) = (graph.float(ahead * step), graph.integer(weight));
            let trial = graph.advanced(&states, ahead, &slopes);
            time = graph.add(start, ahead);
            slopes = plant.rates(graph, &trial, inputs, time);
            total = graph.advanced(&total, weight, &slopes);
        }
        let sixth = graph.float(step / 6.0);
        offsets = graph.advanced(&offsets, sixth, &total);
    }
    offsets
}

/// The distance from the equilibrium, and the rate of Bryson's cost.
fn recovery(
    graph: &mut Graph,
    plant: &Plant<'_>,
    projector: &Matrix,
    offsets: &[Value],
    inputs: &[Value],
    enough: f64,
) -> (Value, Value, f64) {
    let trim = graph.floats(&plant.trim);
    let changes = graph.minus(inputs, &trim);
    let units = plant.widths.iter().chain(&plant.spans);
    let scaled: Vec<Value> =
        offsets.iter().chain(&changes).zip(units).map(|(&value, unit)| graph.times(1.0 / unit, value)).collect();
    let errors = graph.apply(projector, &scaled[..offsets.len()]);
    let all = [&errors, &scaled[offsets.len()..]].concat();
    (graph.largest(&errors, &vec![1.0; errors.len()]), graph.dot(&all, &all), enough)
}

fn measure(
    graph: &mut Graph,
    gauges: &[Value],
    [distance, running]: [Value; 2],
    enough: f64,
    timing: Timing,
) -> [Value; slot::COUNT] {
    let mut next = [Value::ZERO; slot::COUNT];
    next[slot::STEPS] = graph.add(gauges[slot::STEPS], Value::ONE);
    next[slot::DISTANCE] = distance;
    next[slot::FURTHEST] = graph.greater(distance, gauges[slot::FURTHEST]);
    next[slot::NEAREST] = graph.lesser(gauges[slot::NEAREST], distance);
    let spent = graph.times(timing.period, running);
    next[slot::COST] = graph.add(gauges[slot::COST], spent);
    let (is_late, square) =
        (graph.is_over(gauges[slot::STEPS], 0.75 * timing.steps as f64), graph.mul(distance, distance));
    next[slot::LATE_SQUARES] = graph.dot(&[gauges[slot::LATE_SQUARES], square], &[Value::ONE, is_late]);
    // The cost less its finite part is not zero once anything is NaN.
    let finite = graph.call(Function::Finite, next[slot::COST]);
    let ends = [
        graph.is_over(next[slot::STEPS], timing.steps as f64),
        graph.is_over(next[slot::FURTHEST], LOST),
        graph.is_over(-distance, -enough),
        graph.sub(next[slot::COST], finite),
    ];
    next[slot::ENDED] = graph.sum(ends);
    next
}
