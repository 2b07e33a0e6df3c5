//! The null space of some constraints, by Gauss and Jordan's elimination with complete pivoting.
//!
//! Its coordinates are some of the states themselves, so a system keeps its zeros and its units there.

use super::matrix::Matrix;
use super::perturbed::{Perturbed, all_but, eliminate};
use super::state_space::StateSpace;
use super::svd::lstsq;

#[derive(Clone, Debug)]
pub struct Subspace {
    /// A column for each free state: 1 there, and 0 at the other free states.
    pub(super) basis: Perturbed,
    free: Vec<usize>,
}

impl Subspace {
    /// Where `constraints · x = 0`.
    pub fn null_space(constraints: &Matrix) -> Self {
        Self::satisfying(Perturbed::new(constraints))
    }

    pub(super) fn satisfying(mut constraints: Perturbed) -> Self {
        let (count, size) = constraints.value().shape();
        let (mut rows, mut bound) = (Vec::new(), Vec::new());
        while let Some(pivot) = constraints.pivot(&all_but(count, &rows), &all_but(size, &bound)) {
            constraints = constraints.map(|matrix| eliminate(matrix, pivot, &all_but(count, &[])));
            rows.push(pivot.0);
            bound.push(pivot.1);
        }
        let free = all_but(size, &bound);
        let solved = |reduced: &Matrix| {
            Matrix::from_fn(size, free.len(), |state, at| match bound.iter().position(|&other| other == state) {
                Some(step) => -reduced[(rows[step], free[at])] / reduced[(rows[step], state)],
                None => f64::from(state == free[at]),
            })
        };
        Self { basis: constraints.map(solved), free }
    }

    /// The same space, of states that are no longer counted in `units`.
    pub(super) fn out_of_units(&self, units: &[f64]) -> Self {
        let own: Vec<f64> = self.free.iter().map(|&state| units[state]).collect();
        Self { basis: self.basis.map(|basis| basis.out_of_units(units, &own)), free: self.free.clone() }
    }

    pub fn dimension(&self) -> usize {
        self.free.len()
    }

    /// The state that one of its coordinates is.
    pub fn state(&self, coordinate: usize) -> usize {
        self.free[coordinate]
    }

    /// From its coordinates to the whole state.
    pub fn basis(&self) -> &Matrix {
        self.basis.value()
    }

    /// From the whole state to the coordinates of the nearest point in it.
    pub fn coordinates(&self) -> Option<Matrix> {
        lstsq(self.basis(), &Matrix::identity(self.basis().nrows()), 0.0)
    }

    /// A quadratic form of the whole state, in its coordinates.
    pub fn restrict_form(&self, form: &Matrix) -> Matrix {
        self.basis().transpose() * form * self.basis()
    }

    /// A system that never leaves this space, in its coordinates.
    pub fn restrict(&self, system: &StateSpace) -> StateSpace {
        let within = |matrix: &Matrix| Perturbed::new(matrix).zip(&self.basis, |matrix, basis| matrix * basis);
        StateSpace {
            a: within(&system.a.select_rows(&self.free)).value().clone(),
            b: system.b.select_rows(&self.free),
            c: within(&system.c).value().clone(),
        }
    }
}
