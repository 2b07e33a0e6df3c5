//! The eigenvalues of a real matrix, and where each shows.
//!
//! The steps are those of Golub and Van Loan, "Matrix Computations", section 7.5: split the matrix into blocks that
//! do not feed back on each other, balance each as Parlett and Reinsch do, and run Francis's QR iteration.

use super::francis::francis;
use super::matrix::{Matrix, Pole};
use super::svd::svd;

/// Balancing stops once no step would shrink a row and its column to this share.
const WORTHWHILE: f64 = 0.95;
/// In rows of size 1, a singular value under this belongs to the null space. A double root is known to about this.
const NULL: f64 = 1e-8;
/// A part of a null vector of length 1 that is under this is rounding.
const SHOWS: f64 = 1e-6;

pub fn magnitude(pole: Pole) -> f64 {
    libm::hypot(pole.re, pole.im)
}

pub fn sort_rightmost_first(poles: &mut [Pole]) {
    poles.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
}

/// The rightmost first. Each is right to about 1e-16 of the largest in its block.
pub fn eigenvalues(matrix: &Matrix) -> Option<Vec<Pole>> {
    if !matrix.is_finite() {
        return None;
    }
    let mut poles = Vec::new();
    for block in coupled_blocks(matrix) {
        poles.extend(francis(balanced(matrix.select(&block, &block)).hessenberg())?);
    }
    sort_rightmost_first(&mut poles);
    Some(poles)
}

/// The groups of states in which each acts on every other, by Warshall's closure.
fn coupled_blocks(matrix: &Matrix) -> Vec<Vec<usize>> {
    let size = matrix.nrows();
    let mut feels = Matrix::identity(size) + matrix.map(|entry| f64::from(entry != 0.0));
    for through in 0..size {
        for (row, column) in (0..size).flat_map(|row| (0..size).map(move |column| (row, column))) {
            if feels[(row, through)] > 0.0 && feels[(through, column)] > 0.0 {
                feels[(row, column)] = 1.0;
            }
        }
    }
    let block_of = |state: usize| -> Vec<usize> {
        (0..size).filter(|&other| feels[(state, other)] > 0.0 && feels[(other, state)] > 0.0).collect()
    };
    (0..size).map(block_of).enumerate().filter(|(state, block)| block[0] == *state).map(|(_, block)| block).collect()
}

/// Similar to `block`, by powers of two, with each row about as large as its column.
fn balanced(mut block: Matrix) -> Matrix {
    let (size, mut has_moved) = (block.nrows(), block.nrows() > 1);
    while std::mem::take(&mut has_moved) {
        for state in 0..size {
            let others = || (0..size).filter(|&other| other != state);
            let row: f64 = others().map(|other| block[(state, other)].abs()).sum();
            let column: f64 = others().map(|other| block[(other, state)].abs()).sum();
            let unit = libm::scalbn(1.0, (libm::frexp(row).1 - libm::frexp(column).1) / 2);
            if row / unit + column * unit < WORTHWHILE * (row + column) {
                for other in others() {
                    block[(state, other)] /= unit;
                    block[(other, state)] *= unit;
                }
                has_moved = true;
            }
        }
    }
    block
}

/// `matrix − pole · [I, 0; 0, 0]`, with `states` rows in that `I`, as a real matrix on real and imaginary parts.
pub fn shifted_in_parts(matrix: &Matrix, states: usize, pole: Pole) -> Matrix {
    let shift = Matrix::from_fn(matrix.nrows(), matrix.ncols(), |row, column| f64::from(row == column && row < states));
    let (real, imaginary) = (matrix - &shift * pole.re, shift * pole.im);
    real.beside(&imaginary).above(&(-&imaginary).beside(&real))
}

/// The rows of a square `matrix` that take part in a left null vector, once it is shifted by a `pole` of its own.
pub fn rows_in_left_null_space(matrix: &Matrix, states: usize, pole: Pole) -> Vec<usize> {
    let size = matrix.nrows();
    // Sized before the shift, so that a row which the shift cancels stays small.
    let sizes = matrix.row_sizes().into_iter().enumerate();
    let sizes: Vec<f64> = sizes.map(|(row, own)| if row < states { own.max(magnitude(pole)) } else { own }).collect();
    let shifted = shifted_in_parts(matrix, states, pole).in_units(&sizes.repeat(2), &vec![1.0; 2 * size]);
    let Some(parts) = svd(&shifted) else { return Vec::new() };
    // There is always a null vector, and in parts it counts twice.
    let rank = parts.values.iter().filter(|&&value| value > NULL).count().min(2 * size - 2);
    let null = parts.u.block((0, 0), (2 * size, rank)).complement();
    (0..size).filter(|&row| null.row(row).norm() > SHOWS).collect()
}
