//! A law under construction: what it is given at each step, and what it remembers.

use super::plant::Plant;
use crate::ir::{Graph, Value, Variable};

/// How a law's variables are numbered: the time step, the target, and then the memory, are slots.
#[derive(Clone, Copy)]
pub struct Layout {
    pub outputs: usize,
    /// Values in a target for each output.
    pub derivatives: usize,
}

pub enum Port {
    State(usize),
    TimeStep,
    /// Output, then derivative.
    Target(usize, usize),
    Memory(usize),
}

impl Layout {
    pub const TIME_STEP: Variable = Variable::Slot(0);

    fn first_memory(&self) -> usize {
        1 + self.outputs * self.derivatives
    }

    pub fn port(&self, variable: Variable) -> Option<Port> {
        Some(match variable {
            Variable::State(at) => Port::State(at),
            Self::TIME_STEP => Port::TimeStep,
            Variable::Slot(at) if at >= self.first_memory() => Port::Memory(at - self.first_memory()),
            Variable::Slot(at) => Port::Target((at - 1) / self.derivatives, (at - 1) % self.derivatives),
            Variable::Input(_) | Variable::Parameter(_) | Variable::Weight(..) => return None,
        })
    }

    pub fn target(&self, output: usize, derivative: usize) -> Variable {
        Variable::Slot(1 + output * self.derivatives + derivative)
    }

    pub fn memory(&self, cell: usize) -> Variable {
        Variable::Slot(self.first_memory() + cell)
    }

    /// The target that holds the outputs at these values.
    pub fn constant_target(&self, outputs: &[f64]) -> Vec<f64> {
        outputs
            .iter()
            .flat_map(|&output| (0..self.derivatives).map(move |k| if k == 0 { output } else { 0.0 }))
            .collect()
    }
}

pub struct Circuit<'g> {
    pub graph: &'g mut Graph,
    pub layout: Layout,
    pub states: Vec<Value>,
    pub dt: Value,
    pub time: Value,
    /// By derivative, then output.
    pub target: Vec<Vec<Value>>,
    /// Each cell's first value, and its next.
    cells: Vec<(f64, Value)>,
}

/// A finished law, as values of a graph.
#[derive(Clone)]
pub struct Wired {
    pub layout: Layout,
    pub inputs: Vec<Value>,
    pub cells: Vec<(f64, Value)>,
}

impl<'g> Circuit<'g> {
    pub fn new(graph: &'g mut Graph, plant: &Plant<'_>, layout: Layout) -> Self {
        let (states, dt) = (graph.variables_of(Variable::State, plant.states()), graph.variable(Layout::TIME_STEP));
        let mut derivative = |k| graph.variables_of(|output| layout.target(output, k), layout.outputs);
        let target = (0..layout.derivatives).map(&mut derivative).collect();
        let mut circuit = Self { graph, layout, states, dt, time: Value::ZERO, target, cells: Vec::new() };
        if plant.model.clock.is_some() {
            circuit.add_clock(plant.start_time);
        }
        circuit
    }

    /// New cells of memory, which keep their values unless they are set.
    pub fn remember(&mut self, first: &[f64]) -> Vec<Value> {
        let start = self.layout.first_memory() + self.cells.len();
        let cells = self.graph.variables_of(|at| Variable::Slot(start + at), first.len());
        self.cells.extend(first.iter().copied().zip(cells.iter().copied()));
        cells
    }

    pub fn set(&mut self, cells: &[Value], next: &[Value]) {
        for (&cell, &next) in cells.iter().zip(next) {
            let at = (0..self.cells.len()).find(|at| self.graph.variable(self.layout.memory(*at)) == cell);
            at.into_iter().for_each(|at| self.cells[at].1 = next);
        }
    }

    /// Kahan's sum, so that a clock in `f32` neither drifts nor stops. `Finite` hides the sum from the algebra.
    fn add_clock(&mut self, start: f64) {
        let cells = self.remember(&[start, 0.0]);
        let graph = &mut *self.graph;
        let step = graph.add(self.dt, cells[1]);
        let next = graph.add(cells[0], step);
        let next = graph.call(crate::ir::Function::Finite, next);
        let taken = graph.sub(next, cells[0]);
        let lost = graph.sub(step, taken);
        self.time = cells[0];
        self.set(&cells, &[next, lost]);
    }

    pub fn finish(self, inputs: Vec<Value>) -> Wired {
        Wired { layout: self.layout, inputs, cells: self.cells }
    }
}
