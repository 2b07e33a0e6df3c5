//! Tells a zero from a small number, in any units and at any speed.
//!
//! No one tolerance can: a slow mode at 1e-4 beside a fast one at 1e5 is real, and a sum of large terms that cancel is
//! not. So a computation runs on the data, and on a few copies whose entries are each off by a tiny share. A result
//! is zero if those copies move it by more than its own size. This is Vignes's stochastic arithmetic ("A stochastic
//! arithmetic for reliable scientific computation", 1993), with the noise put into the data.

use super::eigenvalues::{eigenvalues, magnitude, sort_rightmost_first};
use super::matrix::{Matrix, Pole};
use crate::ir::Random;

/// The data's share that counts as unknown: far over their rounding, and far under any digit that a user means.
const UNCERTAINTY: f64 = 1e-12;
/// The data, and three copies. All three miss a rounding error about once in 1e10.
const COPIES: usize = 4;
/// Rounding scatters a repeated root. Roots closer than this share of what the copies move them are such a root.
const CLUSTER: f64 = 0.25;
/// The least that a root is taken to be uncertain by, over its size.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// A matrix, and what it would be if the data behind it were slightly different.
#[derive(Clone, Debug)]
pub struct Perturbed([Matrix; COPIES]);

impl Perturbed {
    pub fn new(data: &Matrix) -> Self {
        let mut random = Random::new(0x9e27);
        let mut copy = |noise: f64| data.map(|entry| entry * (1.0 + noise * (2.0 * random.uniform() - 1.0)));
        Self(std::array::from_fn(|at| copy(if at == 0 { 0.0 } else { UNCERTAINTY })))
    }

    pub fn value(&self) -> &Matrix {
        &self.0[0]
    }

    /// One step of a computation. Entries of the result that cannot be told from zero become zero.
    pub fn map(&self, step: impl Fn(&Matrix) -> Matrix) -> Self {
        Self(self.0.each_ref().map(step)).flushed()
    }

    /// The same, for a step that takes two matrices.
    pub fn zip(&self, other: &Self, step: impl Fn(&Matrix, &Matrix) -> Matrix) -> Self {
        Self(std::array::from_fn(|at| step(&self.0[at], &other.0[at]))).flushed()
    }

    fn flushed(mut self) -> Self {
        for at in 0..self.value().as_slice().len() {
            let value = self.value()[at];
            if self.0[1..].iter().any(|copy| (copy[at] - value).abs() >= value.abs()) {
                self.0.iter_mut().for_each(|copy| copy[at] = 0.0);
            }
        }
        self
    }

    /// The place of the largest entry in these rows and columns. `None` if all are zero.
    pub fn pivot(&self, rows: &[usize], columns: &[usize]) -> Option<(usize, usize)> {
        let places = rows.iter().flat_map(|&row| columns.iter().map(move |&column| (row, column)));
        let size = |place: &(usize, usize)| self.value()[*place].abs();
        places.filter(|place| size(place) > 0.0).max_by(|a, b| size(a).total_cmp(&size(b)))
    }

    /// The eigenvalues, the rightmost first. A part that cannot be told from zero is zero.
    pub fn eigenvalues(&self) -> Option<Vec<Pole>> {
        let all: Vec<Vec<Pole>> = self.0.iter().map(eigenvalues).collect::<Option<_>>()?;
        let (roots, copies) = all.split_first()?;
        let movement = |&root: &Pole| {
            let nearest = |copy: &Vec<Pole>| copy.iter().map(|other| magnitude(other - root)).fold(f64::MAX, f64::min);
            copies.iter().map(nearest).fold(ROUNDING * magnitude(root), f64::max)
        };
        let movements: Vec<f64> = roots.iter().map(movement).collect();
        let labels = clusters(roots, &movements);
        let settled = |at: usize| {
            // Rounding moves a cluster's mean no more than it moves a simple root.
            let members: Vec<usize> = (0..roots.len()).filter(|&other| labels[other] == labels[at]).collect();
            let mean = members.iter().map(|&member| roots[member]).sum::<Pole>() / members.len() as f64;
            let movement = members.iter().map(|&member| movements[member]).fold(0.0, f64::max);
            let [re, im] = [mean.re, mean.im].map(|part| if part.abs() > movement { part } else { 0.0 });
            Pole::new(re, im)
        };
        let mut poles: Vec<Pole> = (0..roots.len()).map(settled).collect();
        sort_rightmost_first(&mut poles);
        Some(poles)
    }
}

/// A label for each root, which those that are really one root share.
fn clusters(roots: &[Pole], movements: &[f64]) -> Vec<usize> {
    let mut labels: Vec<usize> = (0..roots.len()).collect();
    for (a, b) in (0..roots.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
        if magnitude(roots[a] - roots[b]) <= CLUSTER * movements[a].min(movements[b]) {
            let (old, new) = (labels[a], labels[b]);
            labels.iter_mut().filter(|label| **label == old).for_each(|label| *label = new);
        }
    }
    labels
}

/// Gauss's step: clears the pivot's column in each of `rows`, with multiples of the pivot's row.
pub fn eliminate(matrix: &Matrix, (pivot_row, pivot_column): (usize, usize), rows: &[usize]) -> Matrix {
    let mut result = matrix.clone();
    for &row in rows.iter().filter(|&&row| row != pivot_row) {
        let share = matrix[(row, pivot_column)] / matrix[(pivot_row, pivot_column)];
        (0..matrix.ncols()).for_each(|column| result[(row, column)] -= share * matrix[(pivot_row, column)]);
        result[(row, pivot_column)] = 0.0;
    }
    result
}

/// `0..count`, without those in `left_out`.
pub fn all_but(count: usize, left_out: &[usize]) -> Vec<usize> {
    (0..count).filter(|at| !left_out.contains(at)).collect()
}
