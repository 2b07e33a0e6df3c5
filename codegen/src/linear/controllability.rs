//! The modes that no input reaches.
//!
//! By the staircase form of Van Dooren, "The generalized eigenstructure problem in linear system theory" (1981).
//! Eliminations take the place of his reflections, which would mix a slow state with a fast one's rounding.

use std::f64::consts::TAU;

use super::c2d::c2d;
use super::eigenvalues::{rows_in_left_null_space, shifted_in_parts};
use super::matrix::{Matrix, Pole};
use super::perturbed::{Perturbed, all_but, eliminate};
use super::state_space::{StateSpace, Units};
use super::subspace::Subspace;
use super::svd::svd;

/// Modes whose samples differ by less than this share of a turn look alike: typed to six digits, they are equal.
const ALIASED: f64 = 1e-6;
/// The inputs have lost such a mode if their hold on it, in balanced units, is under this.
const LOST: f64 = 1e-4;

/// The quantities `w = directions · x` that obey `w' = motion · w`, whatever the inputs do.
#[derive(Clone, Debug)]
pub struct Uncontrollable {
    /// The rightmost first.
    pub modes: Vec<Pole>,
    /// Both are in `units`.
    directions: Perturbed,
    motion: Perturbed,
    units: Units,
}

impl Uncontrollable {
    /// For the modes that `c` does not see, give `aᵀ` and `cᵀ`.
    pub fn of(a: &Matrix, b: &Matrix) -> Self {
        let (system, (states, inputs)) = (StateSpace::without_outputs(a, b), b.shape());
        let units = system.balancing_units();
        let balanced = system.in_units(&units).system_matrix();
        // The identity records the row operations.
        let mut table = Perturbed::new(&balanced).map(|matrix| matrix.beside(&Matrix::identity(states)));
        let mut rest = all_but(states, &[]);
        while let Some(pivot) = table.pivot(&rest, &all_but(states + inputs, &rest)) {
            rest.retain(|&state| state != pivot.0);
            table = table.map(|matrix| reach(matrix, pivot, &rest));
        }
        let record: Vec<usize> = (states + inputs..2 * states + inputs).collect();
        let motion = table.map(|matrix| matrix.select(&rest, &rest));
        Self {
            modes: motion.eigenvalues().unwrap_or_default().iter().map(|mode| mode * units.speed).collect(),
            directions: table.map(|matrix| matrix.select(&rest, &record)),
            motion,
            units,
        }
    }

    /// The rightmost mode that grows, or swings for ever. One at 0 does neither.
    pub fn restless_mode(&self) -> Option<Pole> {
        self.modes.iter().copied().find(|&mode| mode.re >= 0.0 && mode != Pole::default())
    }

    /// The states in which any of the modes shows.
    pub fn states(&self) -> Vec<usize> {
        columns_in_use(self.directions.value())
    }

    /// The states in which one of the modes shows.
    pub fn states_showing(&self, mode: Pole) -> Vec<usize> {
        let (motion, directions) = (self.motion.value(), self.directions.value());
        let rows = rows_in_left_null_space(motion, motion.nrows(), mode / self.units.speed);
        columns_in_use(&directions.select_rows(&rows))
    }

    /// The states that the inputs can reach from rest.
    pub fn reachable(&self) -> Subspace {
        Subspace::satisfying(self.directions.clone()).out_of_units(&self.units.states)
    }

    /// The states that have no part in the modes at 0.
    pub fn without_modes_at_zero(&self) -> Subspace {
        Subspace::satisfying(self.directions_at_zero()).out_of_units(&self.units.states)
    }

    /// A row for each quantity that belongs to a mode at 0: one that keeps its value, or integrates one that does.
    pub fn constants(&self) -> Matrix {
        let rows = self.directions_at_zero();
        rows.value().out_of_units(&vec![1.0; rows.value().nrows()], &self.units.states)
    }

    fn directions_at_zero(&self) -> Perturbed {
        let count = self.modes.iter().filter(|&&mode| mode == Pole::default()).count();
        let mut power = self.motion.map(|motion| Matrix::identity(motion.nrows()));
        let mut null = Subspace::satisfying(power.clone());
        // A Jordan block's directions appear one at each power.
        for _ in 0..count {
            if null.dimension() < count {
                power = power.zip(&self.motion, |power, motion| power * motion.transpose());
                null = Subspace::satisfying(power.clone());
            }
        }
        null.basis.zip(&self.directions, |null, directions| null.transpose() * directions)
    }
}

fn columns_in_use(matrix: &Matrix) -> Vec<usize> {
    (0..matrix.ncols()).filter(|&column| matrix.column(column).amax() > 0.0).collect()
}

/// A change of state after which the pivot's column drives the pivot's state, and none of the `rest`.
fn reach(table: &Matrix, pivot: (usize, usize), rest: &[usize]) -> Matrix {
    let mut result = eliminate(table, pivot, rest);
    for &state in rest {
        let share = table[(state, pivot.1)] / table[pivot];
        (0..table.nrows()).for_each(|row| result[(row, pivot.0)] += share * result[(row, state)]);
    }
    result
}

/// Two modes of a controllable system that samples this far apart confuse, so that the inputs lose one of them.
///
/// Kalman, Ho and Narendra (1963) show that only modes a whole number of turns apart in one period can be lost.
/// Hautus's rank test then says whether they are. The rightmost such pair is given.
pub fn aliased_mode(system: &StateSpace, period: f64) -> Option<[Pole; 2]> {
    let poles = system.poles();
    let look_alike = |&[first, second]: &[Pole; 2]| {
        let turns = (first - second) * period / TAU;
        turns.im > 0.5 && turns.re.abs() + (turns.im - turns.im.round()).abs() < ALIASED * turns.im
    };
    let is_lost = |&[mode, _]: &[Pole; 2]| {
        let units = system.balancing_units();
        let StateSpace { a, b, .. } = system.in_units(&units);
        let step = period * units.speed;
        let Some(sampled) = c2d(&a, &b, step) else { return false };
        let table = sampled.change.beside(&(&sampled.b / (step * b.amax())));
        let shifted = shifted_in_parts(&table, a.nrows(), sampled.change_of(mode / units.speed));
        svd(&shifted).is_some_and(|parts| parts.values.iter().filter(|&&value| value > LOST).count() < shifted.nrows())
    };
    poles.iter().flat_map(|&first| poles.iter().map(move |&second| [first, second])).filter(look_alike).find(is_lost)
}
