//! `B_low u = rate`, unrolled over the entries of `B_low` that are known to be zero.
//!
//! The matrix is split into the smallest blocks that can be solved one after
//! another, each by Cramer's rule. No pivot is chosen in advance, so the result
//! is defined wherever the determinant is not zero.

use crate::ir::{Algebra, Expressions, Field, Graph, Value, Variable};

/// Cramer's rule grows as `size² · 2^size`.
pub const MAX_BLOCK: usize = 6;

/// Slots are `B_low` by rows, then `rate`; roots are `u`, then the determinant.
/// `None` if the pattern is singular or has too large a block.
pub fn unrolled_solve(nonzero: &[Vec<bool>], field: Field) -> Option<Expressions> {
    let size = nonzero.len();
    let mut graph = Graph::new(field);
    let mut slot =
        |index: usize, present: bool| if present { graph.variable(Variable::Slot(index)) } else { Value::ZERO };
    let matrix: Vec<Vec<Value>> =
        (0..size).map(|i| (0..size).map(|j| slot(i * size + j, nonzero[i][j])).collect()).collect();
    let rate: Vec<Value> = (0..size).map(|i| slot(size * size + i, true)).collect();

    let (mut solution, mut determinant) = (vec![Value::ZERO; size], Value::ONE);
    let (mut rows_done, mut columns_done): (Vec<usize>, Vec<usize>) = (Vec::new(), Vec::new());
    while rows_done.len() < size {
        let (rows, columns) = smallest_block(nonzero, &rows_done, &columns_done)?;
        let block: Vec<Vec<Value>> = rows.iter().map(|&i| columns.iter().map(|&j| matrix[i][j]).collect()).collect();
        let mut rest = Vec::new();
        for &i in &rows {
            let known = graph.dot(&matrix[i], &solution);
            rest.push(graph.sub(rate[i], known));
        }
        let pivot = graph.determinant(&block)?;
        for (place, &column) in columns.iter().enumerate() {
            let mut replaced = block.clone();
            replaced.iter_mut().zip(&rest).for_each(|(row, &rest)| row[place] = rest);
            let numerator = graph.determinant(&replaced)?;
            solution[column] = graph.div(numerator, pivot);
        }
        determinant = graph.mul(determinant, pivot);
        rows_done.extend(rows);
        columns_done.extend(columns);
    }
    solution.push(determinant.negated_if(is_odd(&rows_done) != is_odd(&columns_done)));
    Some(Expressions { graph, roots: solution })
}

/// The fewest open rows that touch only as many open columns.
fn smallest_block(
    nonzero: &[Vec<bool>],
    rows_done: &[usize],
    columns_done: &[usize],
) -> Option<(Vec<usize>, Vec<usize>)> {
    let size = nonzero.len();
    let block = |subset: usize| {
        let rows: Vec<usize> = (0..size).filter(|i| subset >> i & 1 == 1 && !rows_done.contains(i)).collect();
        let columns = (0..size).filter(|j| !columns_done.contains(j) && rows.iter().any(|&i| nonzero[i][*j])).collect();
        (rows, columns)
    };
    let closed = |(rows, columns): &(Vec<usize>, Vec<usize>)| !rows.is_empty() && columns.len() <= rows.len();
    let smallest = (1..1 << size).map(block).filter(closed).min_by_key(|(rows, _)| rows.len());
    smallest.filter(|(rows, columns)| rows.len() == columns.len() && rows.len() <= MAX_BLOCK)
}

fn is_odd(permutation: &[usize]) -> bool {
    let inversions = |(at, value): (usize, &usize)| permutation[..at].iter().filter(|&earlier| earlier > value).count();
    permutation.iter().enumerate().map(inversions).sum::<usize>() % 2 == 1
}
