//! Tries whether the runs start at rest.
//!
//! Most do. A state that no sensor reads is then known at the start, and cannot take up errors that belong to the equations.

use super::least_squares::Effort;
use super::problem::{Fit, Problem, Window};
use crate::fit::run::{Run, filled};
use crate::linear::{Matrix, lstsq};

/// Of Newton's method for a state of rest, which ignores singular values under this share of the largest.
const ITERATIONS: usize = 6;
const CUT: f64 = 1e-10;
/// The state of rest depends on the unknowns, so they are found in turn, this many times.
const ROUNDS: usize = 3;
/// What is left of a start's slack.
const PINNED: f64 = 1e-12;

impl Problem<'_> {
    /// The fit with each run starting at rest at its first readings: with the inputs off until then, or as in its first row.
    /// `None` unless a state is hidden, and each run is one window.
    pub fn starting_at_rest(&self, fit: &Fit, inputs_were_off: bool) -> Option<Fit> {
        if fit.windows.len() > self.runs.len() || self.hints.iter().all(|hint| hint.sensor.is_some()) {
            return None;
        }
        let before = |run: &Run| {
            let mut before = run.part(String::new(), 0..2);
            before.times[1] = before.times[0] + self.period;
            for (at, series) in before.drives.iter_mut().enumerate() {
                *series = vec![if inputs_were_off && at < run.inputs { 0.0 } else { series[0] }; 2];
            }
            Run {
                readings: run.readings.iter().map(|series| filled(&run.times, series)[..2].to_vec()).collect(),
                ..before
            }
        };
        let befores: Vec<Run> = self.runs.iter().map(before).collect();
        let mut pinned = Fit { slack: fit.slack.iter().map(|slack| PINNED * slack).collect(), ..fit.clone() };
        for _ in 0..ROUNDS {
            for (at, before) in befores.chunks(1).enumerate() {
                let start =
                    Problem { runs: before, spreads: self.spreads.clone(), ..*self }.rest(&pinned, &fit.slack, at)?;
                pinned.windows[at] = Window::new(at, fit.windows[at].rows.clone(), &start);
            }
            pinned = self.refine(pinned, Effort::FINE);
        }
        Some(pinned)
    }

    /// The state near a window's start that the one run's first row leaves where it is, and that gives that row's readings.
    fn rest(&self, fit: &Fit, units: &[f64], window: usize) -> Option<Vec<f64>> {
        let (mut state, states) = (Matrix::vector(&fit.windows[window].start), units.len());
        let read: Vec<usize> = (0..self.spreads.len()).filter(|&at| !self.runs[0].readings[at][0].is_nan()).collect();
        for _ in 0..ITERATIONS {
            let linear = self.linearisations(fit, &vec![state.as_slice().repeat(2)]).pop()?;
            let moving =
                Matrix::from_rows(states, states, &linear.transitions[..states * states]) - Matrix::identity(states);
            let sensing =
                Matrix::from_fn(read.len(), states, |row, column| linear.sensing[read[row] * states + column]);
            let misses = Matrix::from_fn(read.len(), 1, |row, _| {
                self.runs[0].readings[read[row]][0] - linear.readings[read[row]]
            });
            let slopes = moving.above(&sensing) * Matrix::diagonal(units);
            let right = (&state - Matrix::vector(&linear.next[..states])).above(&misses);
            let sizes = slopes.row_sizes();
            state += Matrix::diagonal(units)
                * lstsq(&slopes.in_units(&sizes, &vec![1.0; states]), &right.in_units(&sizes, &[1.0]), CUT)?;
        }
        Some(state.as_slice().to_vec())
    }
}
