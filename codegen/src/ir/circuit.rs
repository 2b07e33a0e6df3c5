//! A program with memory, under construction: what it reads at each step, and what it keeps for the next.

use std::ops::Range;

use super::{Function, Graph, Port, Value, Variable};

pub struct Circuit<'g> {
    pub graph: &'g mut Graph,
    cells: Vec<Cell>,
}

struct Cell {
    first: f64,
    now: Value,
    next: Value,
}

/// A running sum that keeps what rounding drops from it, so that in `f32` it neither drifts nor stops.
#[derive(Clone, Copy)]
pub struct Accumulator {
    /// Its first cell. The second follows.
    pub cell: usize,
    pub sum: Value,
    pub dropped: Value,
}

impl<'g> Circuit<'g> {
    pub fn new(graph: &'g mut Graph) -> Self {
        Self { graph, cells: Vec::new() }
    }

    /// A new cell of memory, which keeps its value unless it is set.
    pub fn cell(&mut self, first: f64) -> Value {
        let now = self.graph.port(Port::Memory(self.cells.len()));
        self.cells.push(Cell { first, now, next: now });
        now
    }

    pub fn cells(&mut self, first: &[f64]) -> Vec<Value> {
        first.iter().map(|&first| self.cell(first)).collect()
    }

    /// How many cells there are so far.
    pub fn size(&self) -> usize {
        self.cells.len()
    }

    /// New cells, with their places.
    pub fn block(&mut self, first: &[f64]) -> (Vec<Value>, Range<usize>) {
        let start = self.size();
        (self.cells(first), start..self.size())
    }

    pub fn set(&mut self, cells: &[Value], next: &[Value]) {
        for (&now, &next) in cells.iter().zip(next) {
            self.cells.iter_mut().filter(|cell| cell.now == now).for_each(|cell| cell.next = next);
        }
    }

    pub fn accumulator(&mut self, first: f64) -> Accumulator {
        let [high, low] = split(first);
        Accumulator { cell: self.cells.len(), sum: self.cell(high), dropped: self.cell(low) }
    }

    /// The first values of the cells, and their next ones.
    pub fn finish(self) -> (Vec<f64>, Vec<Value>) {
        self.cells.iter().map(|cell| (cell.first, cell.next)).unzip()
    }
}

impl Accumulator {
    /// The sum with a `small` term added, and what that drops, by Kahan's rule.
    pub fn plus(&self, graph: &mut Graph, small: Value) -> [Value; 2] {
        let carried = graph.add(self.dropped, small);
        let sum = graph.add(self.sum, carried);
        let sum = graph.call(Function::Finite, sum);
        let taken = graph.sub(sum, self.sum);
        [sum, graph.sub(carried, taken)]
    }

    /// The same for `large + small`, where `large` loses no digit however many times it is added.
    pub fn plus_exactly(&self, graph: &mut Graph, large: Value, small: Value) -> [Value; 2] {
        let [rough, error] = two_sum(graph, self.sum, large);
        let carried = graph.add(self.dropped, small);
        let carried = graph.add(error, carried);
        two_sum(graph, rough, carried)
    }

    pub fn store(&self, circuit: &mut Circuit<'_>, next: [Value; 2]) {
        circuit.set(&[self.sum, self.dropped], &next);
    }
}

/// The rounded sum and its error, by Knuth's rule. `Finite` hides each partial result from the algebra, to which the error is zero.
fn two_sum(graph: &mut Graph, a: Value, b: Value) -> [Value; 2] {
    let sum = graph.add(a, b);
    let sum = graph.call(Function::Finite, sum);
    let b_taken = graph.sub(sum, a);
    let b_taken = graph.call(Function::Finite, b_taken);
    let a_taken = graph.sub(sum, b_taken);
    let errors = graph.minus(&[a, b], &[a_taken, b_taken]);
    let a_error = graph.call(Function::Finite, errors[0]);
    [sum, graph.add(a_error, errors[1])]
}

/// A number as one that `f32` holds exactly, and the rest.
pub fn split(number: f64) -> [f64; 2] {
    let high = f64::from(number as f32);
    [high, number - high]
}

impl Graph {
    pub fn port(&mut self, port: Port) -> Value {
        self.variable(Variable::Port(port))
    }
}
