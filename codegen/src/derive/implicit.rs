//! `M(x) a = b(x)`, differentiated as it stands, so that one factoring of `M` serves every term and every input.
//!
//! The series sees `a` and its derivatives as free variables, here called jets.
//! Each is then solved for from the same term of the series of `b − M a`.

use super::series::{Equation, Scaling, Series};
use crate::ir::{Differentiator, Factored, Graph, Value, Variable, substitute};

/// Slots from here on are jets, clear of any other pass's.
const FIRST_JET: usize = 1 << 16;

#[derive(Clone)]
pub struct Implicit {
    pub matrix: Vec<Vec<Value>>,
    pub right: Vec<Value>,
    /// Of the pivots.
    pub order: Vec<usize>,
}

#[derive(Clone)]
pub struct Jets {
    matrix: Vec<Vec<Value>>,
    factored: Factored,
    /// By term: what `M` times that jet equals, in the state and the jets before it.
    rights: Vec<Vec<Value>>,
}

/// Term `k` of unknown `at`, of `size`.
pub fn jet(size: usize, k: usize, at: usize) -> Variable {
    Variable::Slot(FIRST_JET + k * size + at)
}

fn jets(graph: &mut Graph, size: usize, k: usize) -> Vec<Value> {
    (0..size).map(|at| graph.variable(jet(size, k, at))).collect()
}

impl Implicit {
    /// Equations that make each jet the next term of the one before.
    pub fn equations(&self, graph: &mut Graph, scaling: Scaling, count: usize) -> Vec<Equation> {
        let size = self.right.len();
        let equation = |(k, at)| {
            let [initial, next] = [k, k + 1].map(|k| graph.variable(jet(size, k, at)));
            let step = graph.integer(scaling.step(k + 1));
            Equation { variable: jet(size, k, at), initial, rate: graph.mul(step, next) }
        };
        (0..count).flat_map(|k| (0..size).map(move |at| (k, at))).map(equation).collect()
    }

    /// As many as `readers` need.
    pub fn jets(self, graph: &mut Graph, scaling: Scaling, system: &[Equation], readers: &[Value]) -> Jets {
        let size = self.right.len();
        let count = terms_read(graph, size, readers);
        let series =
            Series::expand(graph, scaling, system, &[self.matrix.concat(), self.right.clone()].concat(), count.max(1));
        let mut rights = Vec::new();
        for k in 0..count {
            let mut right: Vec<Value> = self.right.iter().map(|&entry| series.term(entry, k)).collect();
            for j in 0..k {
                let (unknowns, multiplier) = (jets(graph, size, j), graph.integer(scaling.multiplier(k, j)));
                for (right, row) in right.iter_mut().zip(&self.matrix) {
                    let row: Vec<Value> = row.iter().map(|&entry| series.term(entry, k - j)).collect();
                    let product = graph.dot(&row, &unknowns);
                    *right = graph.dot(&[Value::ONE, -multiplier], &[*right, product]);
                }
            }
            rights.push(right);
        }
        Jets { factored: Factored::in_order(graph, &self.matrix, self.order), matrix: self.matrix, rights }
    }
}

fn terms_read(graph: &Graph, size: usize, readers: &[Value]) -> usize {
    let terms = |variable| match variable {
        Variable::Slot(slot) if slot >= FIRST_JET => (slot - FIRST_JET) / size + 1,
        _ => 0,
    };
    graph.variables(readers).into_iter().map(terms).max().unwrap_or(0)
}

impl Jets {
    /// Tells `pass` how the jets that `reader` needs move along its direction.
    pub fn follow(&self, graph: &mut Graph, pass: &mut Differentiator, reader: Value) {
        let size = self.matrix.len();
        for k in 0..terms_read(graph, size, &[reader]) {
            if pass.moves(jet(size, k, 0)) {
                continue;
            }
            let (unknowns, mut right) = (jets(graph, size, k), pass.apply(graph, &self.rights[k]));
            for (right, row) in right.iter_mut().zip(pass.apply(graph, &self.matrix.concat()).chunks(size)) {
                let product = graph.dot(row, &unknowns);
                *right = graph.sub(*right, product);
            }
            pass.extend((0..size).map(|at| jet(size, k, at)).zip(self.factored.solve(graph, &right)));
        }
    }

    /// Each jet, in the state alone.
    pub fn solved(&self, graph: &mut Graph) -> Vec<(Variable, Value)> {
        let mut solved: Vec<(Variable, Value)> = Vec::new();
        for (k, right) in self.rights.iter().enumerate() {
            let known = |variable| solved.iter().find(|(jet, _)| *jet == variable).map(|&(_, value)| value);
            let right = substitute(graph, right, &known);
            solved.extend((0..right.len()).map(|at| jet(right.len(), k, at)).zip(self.factored.solve(graph, &right)));
        }
        solved
    }
}
