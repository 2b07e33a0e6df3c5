//! A square matrix as triangular factors in a graph, so that each right-hand side costs only two sweeps.

use super::{Graph, Value};

#[derive(Clone, Debug)]
pub struct Factored {
    /// The rows, which are also the columns, in the order of their elimination.
    order: Vec<usize>,
    /// In that order: multipliers below the diagonal, pivots on it, and rows over their pivots above it.
    entries: Vec<Vec<Value>>,
}

impl Factored {
    /// For a definite matrix, whose diagonal serves as pivots in any order. It starts from the end that costs
    /// less, and on a tie from the last row: an arm's outer joints have the simplest inertias.
    pub fn definite(graph: &mut Graph, matrix: &[Vec<Value>]) -> Self {
        let forwards: Vec<usize> = (0..matrix.len()).collect();
        let backwards: Vec<usize> = forwards.iter().rev().copied().collect();
        let cost = |order: &Vec<usize>| {
            let mut trial = graph.clone();
            let entries = Self::in_order(&mut trial, matrix, order.clone()).entries;
            trial.cost(&entries.concat())
        };
        let order = if cost(&forwards) < cost(&backwards) { forwards } else { backwards };
        Self::in_order(graph, matrix, order)
    }

    pub fn in_order(graph: &mut Graph, matrix: &[Vec<Value>], order: Vec<usize>) -> Self {
        let mut entries: Vec<Vec<Value>> =
            order.iter().map(|&row| order.iter().map(|&column| matrix[row][column]).collect()).collect();
        for step in 0..order.len() {
            let (done, rest) = entries.split_at_mut(step + 1);
            let pivot = done[step][step];
            done[step][step + 1..].iter_mut().for_each(|entry| *entry = graph.div(*entry, pivot));
            for row in rest {
                for column in step + 1..order.len() {
                    let share = graph.mul(row[step], done[step][column]);
                    row[column] = graph.sub(row[column], share);
                }
                row[step] = graph.div(row[step], pivot);
            }
        }
        Self { order, entries }
    }

    pub fn order(&self) -> &[usize] {
        &self.order
    }

    pub fn pivots(&self) -> Vec<Value> {
        self.entries.iter().enumerate().map(|(at, row)| row[at]).collect()
    }

    pub fn solve(&self, graph: &mut Graph, right: &[Value]) -> Vec<Value> {
        let mut values: Vec<Value> = Vec::new();
        for (row, &place) in self.entries.iter().zip(&self.order) {
            let known = graph.dot(row, &values);
            values.push(graph.sub(right[place], known));
        }
        let mut solution = vec![Value::ZERO; values.len()];
        for (at, row) in self.entries.iter().enumerate().rev() {
            // The value that was found last is taken in last, so that the rest need not wait for it.
            let mut value = graph.div(values[at], row[at]);
            for later in (at + 1..values.len()).rev() {
                let share = graph.mul(row[later], values[later]);
                value = graph.sub(value, share);
            }
            (values[at], solution[self.order[at]]) = (value, value);
        }
        solution
    }
}
