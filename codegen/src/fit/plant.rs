//! The equations as one step of `simulate`'s integrator, with that step's exact slopes.

use std::sync::OnceLock;

use super::run::{Run, Timing};
use crate::ir::{Differentiator, DoubleLanes, Evaluator, Graph, OneLane, Routine, Value, Variable, gradient};
use crate::optimise::lower;
use crate::simulate::Integrator;

/// A row that is longer than usual by up to this share of a step gets no step more.
const JITTER: f64 = 0.25;

/// In terms of the states, the time as one more state, the drives as inputs, and the unknowns as parameters.
pub struct Equations {
    pub graph: Graph,
    pub rates: Vec<Value>,
    pub reads: Vec<Value>,
    pub drives: usize,
    pub unknowns: usize,
}

/// How a row's interval is integrated.
#[derive(Clone, Copy, PartialEq)]
pub struct Stepping {
    pub is_stiff: bool,
    /// Steps in the usual interval.
    pub parts: usize,
}

/// Each routine takes *arguments*: the states, the time, the drives, and the length of the step.
pub struct Plant {
    pub equations: Equations,
    /// Values and slopes: of the readings, and of a step of each kind, which is built when it is first needed.
    reading: [Routine; 2],
    steps: [OnceLock<[Routine; 2]>; 2],
    /// The rates' slopes, drive by drive.
    effects: Routine,
}

/// A plant with values for its unknowns. Slopes are by rows, against the states and then the unknowns.
#[derive(Clone)]
pub struct Simulator {
    pub states: usize,
    pub timing: Timing,
    steps_per_time: f64,
    arguments: Vec<f64>,
    pub step: Evaluator<OneLane>,
    pub read: Evaluator<OneLane>,
    pub step_slopes: Evaluator<DoubleLanes>,
    pub read_slopes: Evaluator<DoubleLanes>,
    pub effects: Evaluator<DoubleLanes>,
}

impl Equations {
    fn arguments(&self) -> usize {
        self.rates.len() + self.drives + 2
    }

    pub fn routine(&self, graph: &Graph, roots: &[Value]) -> Routine {
        let slot_of = |variable| match variable {
            Variable::State(at) => at,
            Variable::Input(at) => self.rates.len() + 1 + at,
            Variable::Parameter(at) => self.arguments() + at,
            _ => self.arguments() - 1,
        };
        Routine::new(&lower(&graph.expressions(roots)), &slot_of, [self.arguments(), self.unknowns])
    }

    fn with_slopes(&self, mut graph: Graph, values: &[Value]) -> [Routine; 2] {
        let states = (0..self.rates.len()).map(Variable::State);
        let by: Vec<Variable> = states.chain((0..self.unknowns).map(Variable::Parameter)).collect();
        let plain = self.routine(&graph, values);
        let slopes: Vec<Value> = values.iter().flat_map(|&value| gradient(&mut graph, value, &by)).collect();
        [plain, self.routine(&graph, &slopes)]
    }

    fn step(&self, is_stiff: bool) -> [Routine; 2] {
        let (mut graph, count) = (self.graph.clone(), self.rates.len());
        let states = graph.variables_of(Variable::State, count + 1);
        let (drives, length) = (graph.variables_of(Variable::Input, self.drives), graph.variable(Variable::Slot(0)));
        let next = Integrator::single(&mut graph, &self.rates, is_stiff).after(&mut graph, &states, &drives, length);
        self.with_slopes(graph, &next[..count])
    }
}

impl Plant {
    pub fn new(equations: Equations) -> Self {
        let reading = equations.with_slopes(equations.graph.clone(), &equations.reads);
        let mut graph = equations.graph.clone();
        let by_drive = |drive| Differentiator::by(Variable::Input(drive)).apply(&mut graph, &equations.rates);
        let effects: Vec<Value> = (0..equations.drives).flat_map(by_drive).collect();
        Self { effects: equations.routine(&graph, &effects), equations, reading, steps: Default::default() }
    }

    pub fn states(&self) -> usize {
        self.equations.rates.len()
    }

    pub fn sensors(&self) -> usize {
        self.equations.reads.len()
    }

    /// `period` is the usual interval between rows.
    pub fn simulator(&self, values: &[f64], stepping: Stepping, timing: Timing, period: f64) -> Simulator {
        let steps = self.steps[usize::from(stepping.is_stiff)].get_or_init(|| self.equations.step(stepping.is_stiff));
        Simulator {
            states: self.states(),
            timing,
            steps_per_time: stepping.parts as f64 / period,
            arguments: vec![0.0; self.equations.arguments()],
            step: steps[0].with(values),
            read: self.reading[0].with(values),
            step_slopes: steps[1].with(values),
            effects: self.effects.with(values),
            read_slopes: self.reading[1].with(values),
        }
    }
}

impl Simulator {
    /// The length of a row of arguments.
    pub fn width(&self) -> usize {
        self.arguments.len()
    }

    /// Steps from `row` to the next.
    pub fn parts(&self, run: &Run, row: usize) -> usize {
        (((run.times[row + 1] - run.times[row]) * self.steps_per_time - JITTER).ceil() as usize).max(1)
    }

    /// Appends what the sensors would read at `row` to `readings`, and the arguments for that to `record`.
    pub fn sense(&mut self, run: &Run, row: usize, state: &[f64], readings: &mut Vec<f64>, record: &mut Vec<f64>) {
        self.arguments[..self.states].copy_from_slice(state);
        self.arguments[self.states] = run.times[row];
        run.felt(row, self.timing, &mut self.arguments[self.states + 1..]);
        record.extend_from_slice(&self.arguments);
        self.read.map(&self.arguments, readings);
    }

    /// Moves `state` from `row` to the next, and appends each step's arguments to `record`.
    pub fn advance(&mut self, run: &Run, row: usize, state: &mut Vec<f64>, record: &mut Vec<f64>) {
        let (parts, width) = (self.parts(run, row), self.width());
        let length = (run.times[row + 1] - run.times[row]) / parts as f64;
        run.acting(row, self.timing, &mut self.arguments[self.states + 1..]);
        self.arguments[width - 1] = length;
        for part in 0..parts {
            self.arguments[..self.states].copy_from_slice(state);
            self.arguments[self.states] = run.times[row] + part as f64 * length;
            record.extend_from_slice(&self.arguments);
            state.clear();
            self.step.map(&self.arguments, state);
        }
    }
}

/// The chain rule. `inner` holds the states' slopes against some starting states and the unknowns, and `outer` some values'
/// slopes against the states and the unknowns. Both have rows of `width`.
pub fn chain(outer: &[f64], inner: &[f64], width: usize, result: &mut Vec<f64>) {
    let states = inner.len() / width;
    result.clear();
    result.extend_from_slice(outer);
    // By index, since zipped chunks cost more here than the arithmetic does.
    for start in (0..outer.len() / width).map(|row| row * width) {
        let row = &mut result[start..start + width];
        row[..states].fill(0.0);
        for state in 0..states {
            let (slope, inner) = (outer[start + state], &inner[state * width..][..width]);
            (0..width).for_each(|at| row[at] += slope * inner[at]);
        }
    }
}

/// The slopes of the starting states themselves.
pub fn identity(states: usize, width: usize) -> Vec<f64> {
    (0..states * width).map(|at| f64::from(at / width == at % width)).collect()
}

#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    (0..a.len().min(b.len())).map(|at| a[at] * b[at]).sum()
}
