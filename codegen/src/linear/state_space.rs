//! A linear system in continuous time, and the units that suit it.

use super::matrix::{Matrix, Pole};
use super::perturbed::Perturbed;

/// Settles the units that no entry ties to the others, and moves no other.
const RIDGE: f64 = 1e-9;

/// `x' = a x + b u` and `y = c x`.
#[derive(Clone, Debug)]
pub struct StateSpace {
    pub a: Matrix,
    pub b: Matrix,
    pub c: Matrix,
}

/// The size of each quantity's unit.
#[derive(Clone, Debug)]
pub struct Units {
    pub states: Vec<f64>,
    pub inputs: Vec<f64>,
    pub outputs: Vec<f64>,
    /// One over the unit of time.
    pub speed: f64,
}

impl StateSpace {
    pub fn without_outputs(a: &Matrix, b: &Matrix) -> Self {
        Self { a: a.clone(), b: b.clone(), c: Matrix::zeros(0, a.ncols()) }
    }

    pub fn states(&self) -> usize {
        self.a.nrows()
    }

    /// Rosenbrock's system matrix at zero frequency, `[a, b; c, 0]`.
    pub fn system_matrix(&self) -> Matrix {
        let direct = Matrix::zeros(self.c.nrows(), self.b.ncols());
        self.a.beside(&self.b).above(&self.c.beside(&direct))
    }

    pub fn in_units(&self, Units { states, inputs, outputs, speed }: &Units) -> Self {
        Self {
            a: self.a.in_units(states, states) / *speed,
            b: self.b.in_units(states, inputs) / *speed,
            c: self.c.in_units(outputs, states),
        }
    }

    /// The powers of two that bring its entries as near 1 as they can come, so that the caller's own units do not matter.
    ///
    /// They are a least-squares fit of the entries' logarithms, as in Ward, "Balancing the generalized eigenvalue
    /// problem" (1981).
    pub fn balancing_units(&self) -> Units {
        let (states, inputs, whole) = (self.states(), self.b.ncols(), self.system_matrix());
        let time = states + inputs + self.c.nrows();
        let (mut normal, mut right) = (Matrix::identity(time + 1) * RIDGE, Matrix::zeros(time + 1, 1));
        let places = (0..whole.nrows()).flat_map(|row| (0..whole.ncols()).map(move |column| (row, column)));
        for (row, column) in places.filter(|&place| whole[place] != 0.0) {
            let is_rate = row < states;
            let terms = [(if is_rate { row } else { row + inputs }, 1.0), (column, -1.0), (time, f64::from(is_rate))];
            for (unknown, sign) in terms {
                right[unknown] += sign * libm::log2(whole[(row, column)].abs());
                terms.iter().for_each(|&(other, other_sign)| normal[(unknown, other)] += sign * other_sign);
            }
        }
        let exponents = normal.solve(&right).unwrap_or(Matrix::zeros(time + 1, 1));
        let units: Vec<f64> = exponents.as_slice().iter().map(|exponent| libm::exp2(exponent.round())).collect();
        Units {
            states: units[..states].to_vec(),
            inputs: units[states..states + inputs].to_vec(),
            outputs: units[states + inputs..time].to_vec(),
            speed: units[time],
        }
    }

    /// The rightmost first. One that cannot be told from the imaginary axis is on it.
    pub fn poles(&self) -> Vec<Pole> {
        Perturbed::new(&self.a).eigenvalues().unwrap_or_default()
    }

    /// How many times an output is differentiated before an input shows: the first Markov parameter that is not zero.
    pub fn relative_degree(&self, output: usize) -> Option<usize> {
        let Self { a, b, c } = self.in_units(&self.balancing_units());
        let [a, b, mut row] = [a, b, c.row(output)].map(|matrix| Perturbed::new(&matrix));
        for degree in 1..=self.states() {
            if row.zip(&b, |row, b| row * b).value().amax() > 0.0 {
                return Some(degree);
            }
            row = row.zip(&a, |row, a| row * a);
        }
        None
    }
}
