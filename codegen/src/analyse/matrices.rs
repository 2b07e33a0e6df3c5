//! Dense linear algebra that always ends, and gives `None` for what is not finite.

use nalgebra::{Complex, DMatrix, Schur};

pub type Matrix = DMatrix<f64>;
pub type Pole = Complex<f64>;

const MAX_SWEEPS: usize = 5000;

pub fn is_finite(matrix: &Matrix) -> bool {
    matrix.iter().all(|entry| entry.is_finite())
}

pub fn column(values: &[f64]) -> Matrix {
    Matrix::from_column_slice(values.len(), 1, values)
}

pub fn identity(size: usize) -> Matrix {
    Matrix::identity(size, size)
}

pub fn block(matrix: &Matrix, start: (usize, usize), shape: (usize, usize)) -> Matrix {
    Matrix::from_fn(shape.0, shape.1, |row, column| matrix[(start.0 + row, start.1 + column)])
}

pub fn beside(left: &Matrix, right: &Matrix) -> Matrix {
    let entry = |row, column: usize| match column.checked_sub(left.ncols()) {
        Some(column) => right[(row, column)],
        None => left[(row, column)],
    };
    Matrix::from_fn(left.nrows(), left.ncols() + right.ncols(), entry)
}

pub fn above(upper: &Matrix, lower: &Matrix) -> Matrix {
    beside(&upper.transpose(), &lower.transpose()).transpose()
}

/// The same map, between quantities that are counted in these units.
pub fn in_units(matrix: &Matrix, rows: &[f64], columns: &[f64]) -> Matrix {
    Matrix::from_fn(matrix.nrows(), matrix.ncols(), |row, column| matrix[(row, column)] * columns[column] / rows[row])
}

/// Each singular value with its left and right vectors, the largest first.
///
/// By Jacobi's rotations of the columns. nalgebra's own method loses digits on matrices of low rank, and
/// every decision about rank here rests on them.
fn decompose(matrix: &Matrix) -> Option<Vec<(f64, Matrix, Matrix)>> {
    let (rows, columns) = matrix.shape();
    let mut both = above(matrix, &identity(columns));
    let negligible = (1e-30 * matrix.amax()).powi(2);
    for _ in 0..60 {
        let mut has_turned = false;
        for (p, q) in (0..columns).flat_map(|q| (0..q).map(move |p| (p, q))) {
            let product = |a: usize, b: usize| (0..rows).map(|row| both[(row, a)] * both[(row, b)]).sum::<f64>();
            let (first, second, cross) = (product(p, p), product(q, q), product(p, q));
            if first.min(second) > negligible && cross.abs() > 1e-15 * first.sqrt() * second.sqrt() {
                let ratio = (second - first) / (2.0 * cross);
                let tangent = ratio.signum() / (ratio.abs() + libm::hypot(1.0, ratio));
                let cosine = 1.0 / libm::hypot(1.0, tangent);
                for row in 0..rows + columns {
                    let (a, b) = (both[(row, p)], both[(row, q)]);
                    (both[(row, p)], both[(row, q)]) = (cosine * (a - tangent * b), cosine * (b + tangent * a));
                }
                has_turned = true;
            }
        }
        if !has_turned {
            break;
        }
    }
    let triple = |column: usize| {
        let left = block(&both, (0, column), (rows, 1));
        (left.norm(), left.normalize(), block(&both, (rows, column), (columns, 1)))
    };
    let mut triples: Vec<_> = (0..columns).map(triple).filter(|(size, ..)| size * size > negligible).collect();
    triples.sort_by(|a, b| b.0.total_cmp(&a.0));
    triples.truncate(rows);
    is_finite(matrix).then_some(triples)
}

/// The shortest `x` that brings `matrix x` nearest to `right`. Directions under `cut` of the strongest are ignored.
pub fn least_squares(matrix: &Matrix, right: &Matrix, cut: f64) -> Option<Matrix> {
    let (triples, mut solution) = (decompose(matrix)?, Matrix::zeros(matrix.ncols(), right.ncols()));
    for (size, left, direction) in triples.iter().filter(|(size, ..)| *size > cut * triples[0].0) {
        solution += direction * (left.transpose() * right) / *size;
    }
    Some(solution).filter(is_finite)
}

pub fn solve(matrix: &Matrix, right: &Matrix) -> Option<Matrix> {
    matrix.clone().lu().solve(right).filter(is_finite)
}

/// Orthonormal columns that span what `matrix` reaches by more than `tolerance`.
pub fn span(matrix: &Matrix, tolerance: f64) -> Matrix {
    let strong = decompose(matrix).into_iter().flatten().filter(|(size, ..)| *size > tolerance);
    strong.fold(Matrix::zeros(matrix.nrows(), 0), |basis, (_, left, _)| beside(&basis, &left))
}

/// Orthonormal columns at right angles to all that `matrix` reaches.
pub fn complement(matrix: &Matrix, tolerance: f64) -> Matrix {
    let basis = span(matrix, tolerance);
    span(&(identity(matrix.nrows()) - &basis * basis.transpose()), 0.5)
}

/// The rightmost first.
pub fn eigenvalues(matrix: &Matrix) -> Option<Vec<Pole>> {
    if matrix.is_empty() || !is_finite(matrix) {
        return matrix.is_empty().then(Vec::new);
    }
    // The iteration can cycle on a matrix of exact patterns. A shift and a reflection break them.
    let attempt = |attempt: u32| {
        let size = matrix.nrows();
        let mirror = Matrix::from_fn(size, 1, |at, _| libm::sin(f64::from(attempt) * (at as f64 + 1.0)));
        let turn = identity(size) - &mirror * mirror.transpose() * (2.0 / mirror.norm_squared().max(1e-300));
        let shift = 0.37 * f64::from(attempt) * matrix.amax();
        let schur = Schur::try_new(&turn * matrix * &turn + identity(size) * shift, f64::EPSILON, MAX_SWEEPS)?;
        let poles: Vec<Pole> = schur.complex_eigenvalues().iter().map(|pole| pole - shift).collect();
        poles.iter().all(|pole| pole.is_finite()).then_some(poles)
    };
    let mut poles = (0..4).find_map(attempt)?;
    poles.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
    Some(poles)
}

pub fn magnitude(pole: Pole) -> f64 {
    libm::hypot(pole.re, pole.im)
}

/// By halving, a series, and squaring.
pub fn exponential(matrix: &Matrix) -> Matrix {
    let halvings = libm::log2(4.0 * matrix.norm()).ceil().clamp(0.0, 200.0) as i32;
    let small = matrix * libm::scalbn(1.0, -halvings);
    let one = identity(matrix.nrows());
    let series = (1..=16).rev().fold(one.clone(), |tail, k| &one + &small * tail / f64::from(k));
    (0..halvings).fold(series, |power, _| &power * &power)
}
