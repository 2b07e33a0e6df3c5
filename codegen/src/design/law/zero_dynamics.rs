//! The slow part of the zero dynamics: what goes on moving, and settles, while the outputs keep to their targets.
//!
//! The reference is a series in the target's derivatives, which holds for targets that are slower than every zero. A
//! stable zero need not limit it so, since its mode can be integrated instead. This finds those modes.

use crate::linear::{Matrix, dominant_subspace, eigenvalues, magnitude};

/// The modes that are left to the series must be faster than those that are integrated by this factor.
const GAP: f64 = 1.25;
/// Each mode ties more states into one block, whose cost grows as the cube of its size.
const MAX_MODES: usize = 6;
/// In half-widths, an entry under this is rounding.
const ROUNDING: f64 = 1e-9;

/// States are in half-widths.
pub struct SlowModes {
    /// A column for each mode: how the states move with it.
    pub directions: Matrix,
    /// A row for each mode: how much of it the states hold.
    pub coordinates: Matrix,
    /// Takes those modes out of the states' rates.
    pub without: Matrix,
    pub fastest: f64,
}

impl SlowModes {
    /// `lag` says how the reference's states move with their own rates, so its eigenvalues are one over the zeros.
    /// The modes are the slowest ones, as far as they are stable and slower than `limit`.
    pub fn new(lag: &Matrix, limit: f64) -> Self {
        let size = lag.nrows();
        let none = || Self::along(Matrix::zeros(size, 0), Matrix::zeros(0, size), 0.0);
        let mut times = eigenvalues(lag).unwrap_or_default();
        times.sort_by(|a, b| magnitude(*b).total_cmp(&magnitude(*a)));
        let slow = times
            .iter()
            .take_while(|time| time.re < -ROUNDING * magnitude(**time) && magnitude(**time) * limit > 1.0)
            .count();
        let has_gap =
            |&count: &usize| times.get(count).is_none_or(|&next| magnitude(times[count - 1]) > GAP * magnitude(next));
        let found = (1..=slow.min(MAX_MODES)).rfind(has_gap).and_then(|count| {
            let (right, left) =
                (dominant_subspace(lag, count)?, dominant_subspace(&lag.transpose(), count)?.transpose());
            let coordinates = (&left * &right).solve(&left)?;
            Some(Self::along(right, coordinates, 1.0 / magnitude(times[count - 1])))
        });
        found.unwrap_or_else(none)
    }

    fn along(directions: Matrix, coordinates: Matrix, fastest: f64) -> Self {
        let without = Matrix::identity(directions.nrows()) - &directions * &coordinates;
        let [directions, coordinates, without] = [directions, coordinates, without]
            .map(|matrix| matrix.map(|entry| if entry.abs() < ROUNDING { 0.0 } else { entry }));
        Self { directions, coordinates, without, fastest }
    }

    pub fn count(&self) -> usize {
        self.directions.ncols()
    }
}
