//! `solve(M, b)`, as straight-line code that divides only by what cannot vanish before `det M` does.

use super::limits::MAX_SOLVE;
use super::scope::Scope;
use super::tensor::Tensor;
use super::{Requirement, Solve};
use crate::error::{Result, Span};
use crate::ir::{Algebra, Doubles, Factored, Graph, Random, Tier, Value, Variable};
use crate::linear::Matrix;

/// Cramer's rule grows as `size² · 2^size`.
const MAX_CRAMER: usize = 6;

pub fn solve(scope: &mut Scope<'_>, matrix: &Tensor, right: &Tensor, span: &Span) -> Result<Tensor> {
    let size = matrix.rows;
    if size > MAX_SOLVE {
        return Err(scope.source.error(span, format!("`solve` is limited to {MAX_SOLVE} rows, and this has {size}")));
    }
    // While a symmetric matrix stays regular it stays definite, and so do its pivots: a mass matrix needs no exchanges.
    let is_definite = size > 1 && is_definite(scope, matrix);
    // Two rows by Cramer's rule need one division, and not two in turn.
    let by_cramer = size <= 2 || (size <= MAX_CRAMER && !is_definite);
    let work = if by_cramer { (size * size) << size } else { size.pow(3) };
    scope.spend(work * right.columns, span)?;
    let solved = match by_cramer {
        true => cramer(&mut scope.graph, matrix, right),
        false if is_definite => Some(factor(scope, matrix, right)),
        false => eliminate(scope, matrix, right),
    };
    let Some((solution, divisors)) = solved else {
        let error = scope.source.error(span, "the matrix in this `solve` is singular everywhere");
        return Err(error.help("one of its rows is zero, or a combination of the others"));
    };
    let requirement = if by_cramer || is_definite { Requirement::Invertible } else { Requirement::Pivot };
    scope.guard(&divisors, requirement, span);
    Ok(solution)
}

fn is_definite(scope: &Scope<'_>, matrix: &Tensor) -> bool {
    let numbers = |shift: f64| {
        let load = |variable: Variable| scope.guess(variable) + shift * (Random::keyed(variable) % 97 + 1) as f64;
        let parts = scope.graph.evaluate(&matrix.parts, &mut Doubles, &load)?;
        Some(Matrix::from_rows(matrix.rows, matrix.rows, &parts))
    };
    let is_symmetric = |numbers: &Matrix| (numbers - numbers.transpose()).amax() <= 1e-12 * numbers.amax();
    let Some((at_guess, nearby)) = numbers(0.0).zip(numbers(1e-3)) else { return false };
    let has_solid_pivots =
        |lower: Matrix| (0..matrix.rows).all(|at| lower[(at, at)].powi(2) > 1e-9 * at_guess[(at, at)]);
    is_symmetric(&at_guess) && is_symmetric(&nearby) && at_guess.cholesky().is_some_and(has_solid_pivots)
}

/// The solution, and what it divides by.
fn cramer(graph: &mut Graph, matrix: &Tensor, right: &Tensor) -> Option<(Tensor, Vec<Value>)> {
    let determinant = graph.determinant(&matrix.to_rows()).filter(|determinant| !determinant.is_zero())?;
    let solution = Tensor::from_fn(right.rows, right.columns, |unknown, column| {
        let mut replaced = matrix.to_rows();
        replaced.iter_mut().enumerate().for_each(|(row, entries)| entries[unknown] = right.at(row, column));
        let numerator = graph.determinant(&replaced).unwrap_or(Value::ZERO);
        graph.div(numerator, determinant)
    });
    Some((solution, vec![determinant]))
}

fn factor(scope: &mut Scope<'_>, matrix: &Tensor, right: &Tensor) -> (Tensor, Vec<Value>) {
    let (graph, rows) = (&mut scope.graph, matrix.to_rows());
    let factored = Factored::definite(graph, &rows);
    let column = |at: usize| (0..right.rows).map(|row| right.at(row, at)).collect::<Vec<_>>();
    let columns: Vec<Vec<Value>> = (0..right.columns).map(|at| factored.solve(graph, &column(at))).collect();
    let moves = matrix.parts.iter().any(|&entry| graph.tier(entry) == Tier::Live);
    if moves && right.columns == 1 && scope.solve.as_ref().is_none_or(|known| known.right.len() < right.rows) {
        let (solution, order) = (columns.concat(), factored.order().to_vec());
        scope.solve = Some(Solve { matrix: rows, right: column(0), solution, order });
    }
    (Tensor::from_fn(right.rows, right.columns, |row, at| columns[at][row]), factored.pivots())
}

/// Gauss's elimination. Each exchange of rows is chosen once, at the operating point.
fn eliminate(scope: &mut Scope<'_>, matrix: &Tensor, right: &Tensor) -> Option<(Tensor, Vec<Value>)> {
    let size = matrix.rows;
    let mut rows: Vec<Vec<Value>> =
        matrix.to_rows().into_iter().zip(right.to_rows()).map(|(a, b)| [a, b].concat()).collect();
    let mut pivots = Vec::new();
    for step in 0..size {
        let column: Vec<Value> = rows[step..].iter().map(|row| row[step]).collect();
        let sizes = scope.graph.evaluate(&column, &mut Doubles, &|variable| scope.guess(variable))?;
        let usable = (0..column.len()).filter(|&at| !column[at].is_zero());
        rows.swap(step, step + usable.max_by(|&a, &b| sizes[a].abs().total_cmp(&sizes[b].abs()))?);
        let (graph, pivot) = (&mut scope.graph, rows[step][step]);
        let scaled: Vec<Value> = rows[step].iter().map(|&entry| graph.div(entry, pivot)).collect();
        for row in &mut rows[step + 1..] {
            for column in step + 1..scaled.len() {
                let share = graph.mul(row[step], scaled[column]);
                row[column] = graph.sub(row[column], share);
            }
        }
        rows[step] = scaled;
        pivots.push(pivot);
    }
    for step in (0..size).rev() {
        for column in size..size + right.columns {
            let known: Vec<Value> = rows[step + 1..].iter().map(|row| row[column]).collect();
            let share = scope.graph.dot(&rows[step][step + 1..size], &known);
            rows[step][column] = scope.graph.sub(rows[step][column], share);
        }
    }
    Some((Tensor::from_fn(size, right.columns, |row, column| rows[row][size + column]), pivots))
}
