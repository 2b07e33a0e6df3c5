//! A controller as a plant meets it: one straight-line step, and its memory.

use crate::ir::{Port, Program};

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
}

impl Controller {
    /// The same instructions, less those that only a simulation needs. This is what is emitted.
    pub fn step(&self) -> Program {
        self.program.keeping(&self.program.outputs[..self.layout.inputs + self.memory.len()])
    }
}
