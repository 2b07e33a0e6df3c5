//! Solves a small linear system in straight-line code, with no choice of pivots, and stays bounded where it is singular.

use crate::ir::{Graph, Value};
use crate::linear::Matrix;

/// An unknown whose effect has fallen under this share of its usual one is no longer made up for.
const WEAKEST: f64 = 1e-3;
/// Likewise for unknowns whose effects have come within this angle of each other's.
const NEAREST: f64 = 1e-2;

/// For matrices of the kind of one usual matrix.
#[derive(Clone)]
pub struct Solver {
    /// The usual matrix's inverse, between unknowns that are counted in `units`.
    inverse: Matrix,
    units: Vec<f64>,
}

impl Solver {
    /// `None` if `usual` is singular.
    pub fn new(usual: &Matrix, units: &[f64]) -> Option<Self> {
        let ones = vec![1.0; units.len()];
        let sizes = usual.in_units(&ones, units).row_sizes();
        let inverse = usual.in_units(&sizes, units).inverse()?.tidy().out_of_units(&ones, &sizes);
        Some(Self { inverse, units: units.to_vec() })
    }

    /// How many units the unknowns would move for `right`, were the matrix the usual one.
    pub fn size(&self, graph: &mut Graph, right: &[Value]) -> Value {
        let moves = self.inverse.apply(graph, right);
        graph.largest(&moves)
    }

    /// `matrix⁻¹ right`, with `matrix` by rows. It is exact unless that is nearly singular.
    ///
    /// The usual inverse takes the units and the skew out. What is left, such as a rotation, goes through the normal
    /// equations, which are definite and so need no exchange of rows.
    pub fn solve(&self, graph: &mut Graph, matrix: &[Value], right: &[Value]) -> Vec<Value> {
        let (size, right) = (right.len(), self.inverse.apply(graph, right));
        if graph.variables(matrix).is_empty() {
            return graph.out_of_units(&right, &self.units);
        }
        let mut column = |unknown: usize| {
            let entries: Vec<Value> = matrix[unknown..].iter().step_by(size).copied().collect();
            (&self.inverse * self.units[unknown]).apply(graph, &entries)
        };
        let columns: Vec<Vec<Value>> = (0..size).map(&mut column).collect();
        let normal: Vec<Vec<Value>> =
            columns.iter().map(|a| columns.iter().map(|b| graph.dot(a, b)).collect()).collect();
        let right: Vec<Value> = columns.iter().map(|column| graph.dot(column, &right)).collect();
        let mut floored = |graph: &mut Graph, unknown: usize, pivot: Value| {
            let apart = graph.times(if unknown == 0 { 0.0 } else { NEAREST * NEAREST }, normal[unknown][unknown]);
            let weakest = graph.float(WEAKEST * WEAKEST);
            let floor = graph.add(apart, weakest);
            graph.greater(pivot, floor)
        };
        let solution = graph.solve_in_order(normal.clone(), right, &mut floored);
        graph.out_of_units(&solution, &self.units)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::{Doubles, Field, Variable};

    #[test]
    fn it_is_exact_at_a_quarter_turn_and_bounded_where_singular() {
        let mut graph = Graph::new(Field::drawn("solve", 0));
        let slots = graph.variables_of(Variable::Slot, 6);
        let solver = Solver::new(&Matrix::from_rows(2, 2, &[1e3, 0.0, 0.0, 1e-3]), &[1e-3, 1e3]).unwrap();
        let solution = solver.solve(&mut graph, &slots[..4], &slots[4..]);
        let solved = |numbers: [f64; 6]| {
            let load = |variable| if let Variable::Slot(at) = variable { numbers[at] } else { 0.0 };
            graph.evaluate(&solution, &mut Doubles, &load).unwrap()
        };
        let turned = solved([0.0, -1e-3, 1e3, 0.0, 2.0, 3.0]);
        assert!((turned[0] / 3e-3 - 1.0).abs() + (turned[1] / -2e3 - 1.0).abs() < 1e-12, "{turned:?}");
        assert!(solved([1e3, 1e-3, 1e3, 1e-3, 2.0, 3.0])[1].abs() < 1e4 && solved([0.0; 6]) == [0.0; 2]);
    }
}
