//! The matrix exponential, and a system whose inputs are held between samples.
//!
//! A slow mode changes by so little in one period that `1 + change` would lose its digits. So the change is kept by
//! itself throughout, as in Middleton and Goodwin's delta form ("Digital Control and Estimation", 1990).

use super::eigenvalues::{magnitude, sort_rightmost_first};
use super::matrix::{Matrix, Pole};
use super::perturbed::Perturbed;

/// The series is summed for a matrix of at most this norm, where `TERMS` of it leave under 1e-20.
const SERIES_NORM: f64 = 0.25;
const TERMS: u32 = 16;
/// So that the far end of a chain longer than `TERMS` has its digits too.
const LEAST_HALVINGS: i32 = 6;
/// A mode that keeps less than this share of its square over a period is reported as keeping that much:
/// rounding hides the rest. Its pole is then at 17 times the rate.
const LEAST_KEPT: f64 = 1e-15;

/// `exp(matrix) − I`, by scaling and squaring: method 3 of Moler and Van Loan, "Nineteen dubious ways to compute the
/// exponential of a matrix" (2003). With the `I` left out, scaling further than is needed costs no accuracy.
pub fn expm1(matrix: &Matrix) -> Option<Matrix> {
    let halvings = libm::frexp(matrix.norm() / SERIES_NORM).1.max(LEAST_HALVINGS);
    let (small, one) = (matrix * libm::scalbn(1.0, -halvings), Matrix::identity(matrix.nrows()));
    let series = &small * (2..=TERMS).rev().fold(one.clone(), |tail, k| &one + &small * tail / f64::from(k));
    Some((0..halvings).fold(series, |change, _| doubled(&change))).filter(Matrix::is_finite)
}

/// The change over two steps: `(I + change)² − I`.
pub fn doubled(change: &Matrix) -> Matrix {
    change * 2.0 + change * change
}

/// `x[k+1] = x[k] + change · x[k] + b u[k]`.
#[derive(Clone, Debug)]
pub struct Sampled {
    pub change: Matrix,
    pub b: Matrix,
    pub period: f64,
}

/// The zero-order hold of `x' = a x + b u`, from one exponential as in Van Loan (1978). `None` if it overflows.
pub fn c2d(a: &Matrix, b: &Matrix, period: f64) -> Option<Sampled> {
    let (states, inputs) = b.shape();
    let whole = expm1(&(a.beside(b).above(&Matrix::zeros(inputs, states + inputs)) * period))?;
    Some(Sampled { change: whole.block((0, 0), a.shape()), b: whole.block((0, states), b.shape()), period })
}

impl Sampled {
    /// The change in one step under `u = −gain x`.
    pub fn closed_loop(&self, gain: &Matrix) -> Matrix {
        &self.change - &self.b * gain
    }

    /// `exp(pole · period) − 1`: the eigenvalue of `change` that stands for a pole in continuous time.
    pub fn change_of(&self, pole: Pole) -> Pole {
        let (growth, angle) = (libm::expm1(pole.re * self.period), pole.im * self.period);
        let versine = 2.0 * libm::sin(angle / 2.0) * libm::sin(angle / 2.0);
        Pole::new(growth * libm::cos(angle) - versine, (1.0 + growth) * libm::sin(angle))
    }

    /// The poles under `u = −gain x`, in continuous time, the rightmost first.
    pub fn closed_loop_poles(&self, gain: &Matrix) -> Option<Vec<Pole>> {
        let closed = self.closed_loop(gain);
        let mut changes = Perturbed::new(&closed).eigenvalues()?;
        // What is left of a mode after one step may be only rounding, and would then pass for a slower mode.
        let left = Perturbed::new(&(Matrix::identity(closed.nrows()) + closed)).eigenvalues()?;
        let gone = left.iter().filter(|&&share| share == Pole::default()).count();
        changes.sort_by(|a, b| magnitude(a + 1.0).total_cmp(&magnitude(b + 1.0)));
        changes[..gone].fill(Pole::from(-1.0));
        let mut poles: Vec<Pole> = changes.into_iter().map(|change| self.pole_of(change)).collect();
        sort_rightmost_first(&mut poles);
        Some(poles)
    }

    /// Undoes `change_of`.
    fn pole_of(&self, change: Pole) -> Pole {
        let square_less_one = change.re * (2.0 + change.re) + change.im * change.im;
        if square_less_one < LEAST_KEPT - 1.0 {
            return Pole::from(libm::log(LEAST_KEPT) / 2.0 / self.period);
        }
        Pole::new(libm::log1p(square_less_one) / 2.0, libm::atan2(change.im, 1.0 + change.re)) / self.period
    }
}
