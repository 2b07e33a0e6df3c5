//! A controller as a plant meets it: one straight-line step, and its memory.

use std::ops::Range;

use super::frame::Frame;
use crate::ir::{Machine, Port, Program, Stage, Variable};

/// A filter's covariance has settled once this many steps change no part of it by this share.
const SETTLING_STEPS: usize = 200;
const SETTLED: f64 = 1e-5;
/// In operations: the most that is spent on that.
const SETTLING_WORK: usize = 100_000_000;

/// What a step is given.
#[derive(Clone)]
pub struct Layout {
    /// What each place of the state's array is.
    pub state: Vec<Port>,
    pub inputs: usize,
    pub outputs: usize,
    /// Values in a target for each output.
    pub derivatives: usize,
}

impl Layout {
    /// Output by output.
    pub fn target(&self) -> Vec<Port> {
        (0..self.outputs).flat_map(|output| (0..self.derivatives).map(move |k| Port::Target(output, k))).collect()
    }

    /// The target that has the outputs at these values and these rates.
    pub fn steady_target(&self, values: &[f64], rates: &[f64]) -> Vec<f64> {
        let row = |(&value, &rate)| [value, rate].into_iter().chain(std::iter::repeat(0.0)).take(self.derivatives);
        values.iter().zip(rates).flat_map(row).collect()
    }
}

#[derive(Clone)]
pub struct Controller {
    pub layout: Layout,
    /// Gives the inputs and the next memory. For a simulation to watch, the reference's states and inputs follow.
    pub program: Program,
    /// Before the first step.
    pub memory: Vec<f64>,
    /// The cells that hold the inputs of the last steps, the latest first.
    pub history: Range<usize>,
    pub filter: Option<Filter>,
}

/// Runs before the step, which then takes the estimate as its state. They share one memory.
#[derive(Clone)]
pub struct Filter {
    /// What each place of the readings' array is.
    pub readings: Vec<Port>,
    /// Gives the whole memory.
    pub program: Program,
    /// Cells: by state, by sensor, and the factors of the covariance.
    pub estimate: Range<usize>,
    pub innovations: Range<usize>,
    pub covariance: Range<usize>,
    /// Each state whose rate has an estimated load, with its cell.
    pub loads: Vec<(usize, usize)>,
    /// The cell that holds the last time step.
    pub elapsed: usize,
}

impl Filter {
    pub fn load_cell(&self, state: usize) -> Option<usize> {
        self.loads.iter().find(|&&(of, _)| of == state).map(|&(_, cell)| cell)
    }
}

impl Frame<'_> {
    /// What exact sensors give, with the signals that follow them.
    pub fn readings(&self, states: &[f64], inputs: &[f64]) -> Vec<f64> {
        let sensed = self.numbers(&self.model.graph, &self.sensed(), [states, inputs]).unwrap_or_default();
        sensed.into_iter().chain(self.model.rig.appended.iter().map(|&state| states[state])).collect()
    }
}

impl Controller {
    /// Its first memory, but with these inputs on their way, and a filter that has long known these states.
    pub fn at_rest(&self, frame: &Frame<'_>, states: &[f64], inputs: &[f64]) -> Vec<f64> {
        let mut memory = self.memory.clone();
        memory[self.history.clone()].iter_mut().zip(inputs.iter().cycle()).for_each(|(cell, &input)| *cell = input);
        let Some(filter) = &self.filter else { return memory };
        memory[filter.estimate.clone()].copy_from_slice(states);

        let (count, cells) = (memory.len(), filter.covariance.clone());
        let slot_of = |variable| match variable {
            Variable::Port(Port::Memory(cell)) => cell,
            Variable::Port(Port::Reading(at) | Port::Signal(at)) => count + at,
            _ => filter.elapsed,
        };
        let program = filter.program.keeping(&filter.program.outputs[cells.clone()]);
        let machine = Machine { stages: vec![Stage::new(&program, &slot_of, &Vec::from_iter(cells.clone()))] };
        let mut slots = [memory.clone(), frame.readings(states, inputs)].concat();
        slots[filter.elapsed] = frame.period;
        let (mut steps, most) = (SETTLING_STEPS, SETTLING_WORK / program.operations().max(1));
        while steps < most {
            let next = machine.repeat(&slots, steps);
            let has_settled = cells.clone().all(|cell| (next[cell] - slots[cell]).abs() <= SETTLED * next[cell].abs());
            (slots, steps) = (next, if has_settled { most } else { 2 * steps });
        }
        memory[cells.clone()].copy_from_slice(&slots[cells]);
        memory
    }

    /// All that its programs read.
    pub fn variables(&self) -> Vec<Variable> {
        self.filter.iter().map(|filter| &filter.program).chain([&self.program]).flat_map(Program::loads).collect()
    }

    /// The same instructions, less those that only a simulation needs. This is what is emitted.
    pub fn step(&self) -> Program {
        self.program.keeping(&self.program.outputs[..self.layout.inputs + self.memory.len()])
    }
}
