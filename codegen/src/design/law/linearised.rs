//! The slopes of a controller's own program, at one state and one target.

use crate::ir::{Doubles, Duals, Port, Program, Runner, Variable};
use crate::linear::{Loop, Matrix, Sampled};
use crate::simulate::Controller;

pub struct Linearised<'c> {
    controller: &'c Controller,
    state: Vec<f64>,
    /// Output by output.
    target: Vec<f64>,
    period: f64,
    memory: Vec<f64>,
}

impl<'c> Linearised<'c> {
    /// At its first step.
    pub fn new(controller: &'c Controller, state: &[f64], target: &[f64], period: f64) -> Self {
        Self { controller, state: state.to_vec(), target: target.to_vec(), period, memory: controller.memory.clone() }
    }

    /// With this memory, once it has taken a step, so that it holds this state and its estimator has started.
    pub fn started(mut self, memory: Vec<f64>) -> Self {
        let first = self.controller.layout.inputs;
        self.memory = memory;
        let results = self.run(&self.controller.program, &self.state, &[Port::TimeStep]);
        self.memory = results[0][first..first + self.memory.len()].iter().map(|[value, _]| *value).collect();
        self
    }

    /// For each port: the program's results, each with its slope by that port.
    fn run(&self, program: &Program, given: &[f64], ports: &[Port]) -> Vec<Vec<[f64; 2]>> {
        let value = |variable| match variable {
            Variable::Port(Port::Reading(at) | Port::Signal(at)) => given[at],
            Variable::Port(Port::Target(output, k)) => self.target[output * self.controller.layout.derivatives + k],
            Variable::Port(Port::Memory(at)) => self.memory[at],
            _ => self.period,
        };
        let mut runner = Runner::new(program);
        let by_port = |&port: &Port| {
            let load = |variable| [value(variable), f64::from(variable == Variable::Port(port))];
            runner.run(&mut Duals(Doubles), &load).unwrap_or_default()
        };
        ports.iter().map(by_port).collect()
    }

    /// A column for each port: the slopes of the inputs, and then of the next memory.
    pub fn slopes(&self, ports: &[Port]) -> Matrix {
        let columns = self.run(&self.controller.program, &self.state, ports);
        Matrix::from_fn(self.controller.layout.inputs + self.memory.len(), ports.len(), |row, column| {
            columns[column][row][1]
        })
    }

    /// The slopes of the inputs and of the next memory: by each reading or state that it is given, and by each cell.
    fn with_filter(&mut self, readings: &[f64]) -> [Matrix; 2] {
        let (controller, count) = (self.controller, self.memory.len());
        let cells: Vec<Port> = (0..count).map(Port::Memory).collect();
        let Some(filter) = &controller.filter else {
            return [self.slopes(&controller.layout.state), self.slopes(&cells)];
        };
        let [by_readings, by_cells] =
            [&filter.readings, &cells].map(|ports| self.run(&filter.program, readings, ports));
        self.memory = by_cells[0].iter().map(|[value, _]| *value).collect();
        // The step takes the filter's estimate as its state. The covariance has no part in the loop, since it acts on an
        // innovation of zero.
        let as_state =
            Matrix::from_fn(self.state.len(), count, |state, cell| f64::from(filter.estimate.start + state == cell));
        let law = self.slopes(&cells) + self.slopes(&controller.layout.state) * as_state;
        [by_readings, by_cells].map(|columns| {
            let slope = |cell: usize, column: usize| {
                if filter.covariance.contains(&cell) { 0.0 } else { columns[column][cell][1] }
            };
            &law * Matrix::from_fn(count, columns.len(), slope)
        })
    }

    /// The loop that it closes round `plant`. What it is given is `readings` there, and changes by `view` times the plant's state.
    pub fn closing(mut self, plant: Sampled, readings: &[f64], view: &Matrix) -> Loop {
        let (layout, count) = (&self.controller.layout, self.memory.len());
        let [by_readings, by_memory] = self.with_filter(readings);
        let by_state = by_readings * view;
        let feeds = |from: usize, to: usize| by_memory[(layout.inputs + to, from)] != 0.0;
        // Only the cells that the state moves, and that move the inputs, are in the loop.
        let moved = spread(count, &|cell| by_state.row(layout.inputs + cell).amax() > 0.0, &feeds);
        let felt = spread(count, &|cell| by_memory.block((0, cell), (layout.inputs, 1)).amax() > 0.0, &|from, to| {
            feeds(to, from)
        });
        let cells: Vec<usize> = (0..count).filter(|&cell| moved[cell] && felt[cell]).collect();
        let (inputs, rows) =
            (Vec::from_iter(0..layout.inputs), cells.iter().map(|cell| layout.inputs + cell).collect::<Vec<_>>());
        let change = by_memory.select(&rows, &cells) - Matrix::identity(cells.len());
        Loop {
            memory: Sampled { change, b: by_state.select_rows(&rows), period: plant.period },
            from_memory: by_memory.select(&inputs, &cells),
            from_state: by_state.select_rows(&inputs),
            plant,
        }
    }
}

/// Which of `count` cells can be reached from one that `is_first`.
fn spread(count: usize, is_first: &dyn Fn(usize) -> bool, leads: &dyn Fn(usize, usize) -> bool) -> Vec<bool> {
    let (mut is_reached, mut waiting) =
        (vec![false; count], (0..count).filter(|&cell| is_first(cell)).collect::<Vec<_>>());
    while let Some(from) = waiting.pop() {
        if !std::mem::replace(&mut is_reached[from], true) {
            waiting.extend((0..count).filter(|&to| leads(from, to)));
        }
    }
    is_reached
}
