//! The singular value decomposition, and least squares.
//!
//! By Hestenes's one-sided Jacobi rotations. Demmel and Veselić ("Jacobi's method is more accurate than QR", 1992)
//! show that small singular values then keep their digits, whatever the columns' units. nalgebra's own SVD loses them.

use super::matrix::Matrix;

/// Convergence is quadratic, and takes about ten.
const MAX_SWEEPS: usize = 60;
/// A column under this share of the largest entry is zero: the square of its square would underflow.
const NEGLIGIBLE: f64 = 1e-70;

/// `u · diag(values) · vᵀ`, with the largest value first and those that are zero left out.
pub struct Svd {
    pub u: Matrix,
    pub values: Vec<f64>,
    pub v: Matrix,
}

impl Svd {
    /// How many values are over this share of the largest.
    pub fn rank(&self, share: f64) -> usize {
        self.values.iter().filter(|&&value| value > share * self.values[0]).count()
    }
}

/// `None` if `matrix` is not finite.
pub fn svd(matrix: &Matrix) -> Option<Svd> {
    let (rows, columns) = matrix.shape();
    if rows < columns {
        return svd(&matrix.transpose()).map(|Svd { u, values, v }| Svd { u: v, values, v: u });
    }
    if !matrix.is_finite() {
        return None;
    }
    // A power of two, so that scaling rounds nothing.
    let scale = libm::scalbn(1.0, libm::frexp(matrix.amax()).1 - 1);
    // The rotations act on the identity too, which so becomes `v`.
    let mut both = (matrix / scale).above(&Matrix::identity(columns));
    for _ in 0..MAX_SWEEPS {
        let pairs = (0..columns).flat_map(|second| (0..second).map(move |first| (first, second)));
        if pairs.filter(|&pair| orthogonalise(&mut both, rows, pair)).count() == 0 {
            break;
        }
    }
    let lengths: Vec<f64> = (0..columns).map(|column| both.block((0, column), (rows, 1)).norm()).collect();
    let mut order: Vec<usize> = (0..columns).filter(|&column| lengths[column] > NEGLIGIBLE).collect();
    order.sort_by(|&a, &b| lengths[b].total_cmp(&lengths[a]));
    Some(Svd {
        u: Matrix::from_fn(rows, order.len(), |row, at| both[(row, order[at])] / lengths[order[at]]),
        values: order.iter().map(|&column| lengths[column] * scale).collect(),
        v: Matrix::from_fn(columns, order.len(), |row, at| both[(rows + row, order[at])]),
    })
}

/// Turns two columns until their first `rows` entries are at right angles. False if they were so already.
fn orthogonalise(both: &mut Matrix, rows: usize, (p, q): (usize, usize)) -> bool {
    let [left, right] = both.column_pair_mut(p, q);
    let (mut first, mut second, mut cross) = (0.0_f64, 0.0, 0.0);
    for row in 0..rows {
        (first, second, cross) =
            (first + left[row] * left[row], second + right[row] * right[row], cross + left[row] * right[row]);
    }
    let rounding = f64::EPSILON * (rows as f64 * first * second).sqrt();
    if first.min(second) <= NEGLIGIBLE * NEGLIGIBLE || cross.abs() <= rounding {
        return false;
    }
    let ratio = (second - first) / (2.0 * cross);
    let tangent = ratio.signum() / (ratio.abs() + libm::hypot(1.0, ratio));
    let cosine = 1.0 / libm::hypot(1.0, tangent);
    for (a, b) in left.iter_mut().zip(right) {
        (*a, *b) = (cosine * (*a - tangent * *b), cosine * (*b + tangent * *a));
    }
    true
}

/// The shortest `x` that brings `matrix x` nearest to `right`. Singular values under `cut` of the largest are ignored.
pub fn lstsq(matrix: &Matrix, right: &Matrix, cut: f64) -> Option<Matrix> {
    let parts = svd(matrix)?;
    let mut solution = Matrix::zeros(matrix.ncols(), right.ncols());
    for at in 0..parts.rank(cut) {
        solution += parts.v.column(at) * (parts.u.column(at).transpose() * right) / parts.values[at];
    }
    Some(solution).filter(Matrix::is_finite)
}
