//! Linear equations in a matrix, and the subspaces in which a matrix is largest.

use super::matrix::Matrix;
use super::svd::svd;

/// Each shrinks the rest by the ratio of the eigenvalues on the two sides of the cut.
const POWERS: usize = 200;

/// Francis's regulator equations: the `[x; u]` with `a x + b u = x motion`, and `rows [x; u] = wanted`.
///
/// They are solved as one system in Kronecker's form. There are as many `rows` as inputs. `None` if `motion` has a zero of
/// the system among its eigenvalues.
pub fn regulator_equations([a, b]: [&Matrix; 2], motion: &Matrix, rows: &Matrix, wanted: &Matrix) -> Option<Matrix> {
    let (whole, states, columns) = (a.beside(b).above(rows), a.nrows(), motion.ncols());
    let size = whole.nrows();
    let entry = |row: usize, column: usize| {
        let ((row_block, row), (column_block, column)) = ((row / size, row % size), (column / size, column % size));
        let own = if row_block == column_block { whole[(row, column)] } else { 0.0 };
        own - if row == column && row < states { motion[(column_block, row_block)] } else { 0.0 }
    };
    let right = Matrix::zeros(states, columns).above(wanted);
    let solution = Matrix::from_fn(size * columns, size * columns, entry).solve(&Matrix::vector(right.as_slice()))?;
    Some(Matrix::from_rows(columns, size, solution.as_slice()).transpose())
}

/// Orthonormal columns that span the invariant subspace of the `count` largest eigenvalues, by orthogonal iteration
/// (Golub and Van Loan, section 7.3).
pub fn dominant_subspace(matrix: &Matrix, count: usize) -> Option<Matrix> {
    // Any start serves that is not at right angles to the answer.
    let start =
        Matrix::from_fn(matrix.nrows(), count, |row, column| libm::sin(((row + 1) * (row + 2 * column + 3)) as f64));
    let power = |basis: Matrix, _| Some(svd(&(matrix * basis))?.u).filter(|basis| basis.ncols() == count);
    (0..POWERS).try_fold(start, power)
}
