//! Cuts the runs into windows, and chooses the integrator's steps.
//!
//! One long simulation of an unstable plant, or from a poor guess, says nothing of how to do better. A short one does.

use koopman_tables::statistics::quantile;

use super::least_squares::FINEST;
use super::problem::{Fit, Problem, Window};
use super::track::Tracks;
use crate::fit::plant::{Stepping, chain, identity};
use crate::fit::run::{Run, filled, moments};
use crate::linear::{Matrix, eigenvalues, magnitude};

/// A start may be this many of its state's spreads from where it was put.
const SLACK: f64 = 3.0;
/// A window has at least this many readings for each state, and this many of every sensor.
const READINGS_PER_STATE: usize = 3;
const READINGS_PER_SENSOR: usize = 6;
/// A sensor has moved once its mean squared change, noise apart, is this share of its variance: a twelfth of a sine's period.
const MOVED: f64 = 0.25;
/// Or once its second differences, over one part in this many of the rows, are this many times those between neighbours.
/// They are compared at a quantile that passes over wild readings, and a coarse sensor's are at least this share of its changes.
const BEND_LAGS: usize = 4;
const BENT: f64 = 10.0;
const BEND_QUANTILE: f64 = 0.9;
const QUIET: f64 = 0.02;
/// A window's growth is looked at each time that it has lengthened by one part in this many.
const LOOKS: usize = 8;
/// By their cost: whether each is for a stiff plant, and its steps in a row.
const STEPPINGS: [(bool, usize); 11] = [
    (false, 1),
    (false, 2),
    (false, 4),
    (false, 8),
    (true, 2),
    (false, 16),
    (true, 4),
    (true, 8),
    (false, 32),
    (true, 16),
    (false, 64),
];
/// Halving the steps may change the readings by this share of their residuals, or by this many of the finest that count.
const STEP_ERROR: f64 = 0.1;
const STEP_FLOOR: f64 = 100.0;
/// Rows on which that is measured.
const STEP_SAMPLE: usize = 1500;

/// The rows in which the quickest sensor shows real motion.
pub fn time_scale(runs: &[Run]) -> usize {
    let longest = runs.iter().map(Run::rows).max().unwrap_or(0);
    let of_sensor = |sensor: usize| {
        let all: Vec<Vec<f64>> = runs.iter().map(|run| filled(&run.times, &run.readings[sensor])).collect();
        let change = |lag: usize| {
            let pairs = all.iter().flat_map(|series| series.iter().zip(series.iter().skip(lag)));
            moments(pairs.map(|(early, late)| (late - early).powi(2)))[0]
        };
        let variance = moments(all.iter().map(|series| moments(series.iter().copied())[1].powi(2)))[0];
        let noise = change(1);
        let mut lags = std::iter::successors(Some(2), |lag| Some(lag + 1 + lag / 4)).take_while(|&lag| lag < longest);
        // A drift makes the variance as large as it likes, but does not bend the readings.
        let bend = |lag: usize| {
            let of_run = |series: &'_ Vec<f64>| {
                series
                    .windows(2 * lag + 1)
                    .map(|rows| (rows[0] - 2.0 * rows[lag] + rows[2 * lag]).abs())
                    .collect::<Vec<_>>()
            };
            quantile(all.iter().flat_map(of_run), BEND_QUANTILE)
        };
        let least_bend = BENT * bend(1).max(QUIET * noise.sqrt());
        lags.find(|&lag| change(lag) - noise > MOVED * variance || bend(lag.div_ceil(BEND_LAGS)) > least_bend)
    };
    (0..runs[0].readings.len()).filter_map(of_sensor).min().unwrap_or(1)
}

impl Problem<'_> {
    /// The fewest rows in a window, so that its start cannot explain all of its readings.
    pub fn least_rows(&self) -> usize {
        let rows: usize = self.runs.iter().map(Run::rows).sum();
        let count =
            |sensor: usize| self.runs.iter().flat_map(|run| &run.readings[sensor]).filter(|one| !one.is_nan()).count();
        let counts: Vec<usize> = (0..self.spreads.len()).map(count).filter(|&count| count > 0).collect();
        let for_states = READINGS_PER_STATE * self.plant.states() * rows / counts.iter().sum::<usize>().max(1);
        counts.iter().map(|count| READINGS_PER_SENSOR * rows / count).fold(for_states, usize::max)
    }

    /// The fit on windows of about `length` rows, which start on `tracks`. One ends sooner if it would multiply an error in
    /// its start by more than `growth`.
    pub fn recut(&self, fit: &Fit, tracks: &Tracks, length: usize, growth: f64) -> Fit {
        let (states, least, mut windows) = (self.plant.states(), self.least_rows(), Vec::new());
        for (run, linearisation) in self.linearisations(fit, tracks).into_iter().enumerate() {
            let (rows, mut first) = (self.runs[run].rows(), 0);
            while first < rows {
                let even = (rows - first).div_ceil((rows - first).div_ceil(length));
                let transitions = &linearisation.transitions[first * states * states..];
                let end = first + rows_within(transitions, states, even, growth).max(least);
                let end = if end + least > rows { rows } else { end };
                windows.push(Window::new(run, first..end, &tracks[run][first * states..][..states]));
                first = end;
            }
        }
        let spreads = self.state_spreads(tracks).into_iter().zip(self.hints);
        Fit {
            windows,
            slack: spreads.map(|(spread, hint)| SLACK * spread.max(hint.half_width)).collect(),
            ..fit.clone()
        }
    }

    /// The cheapest steps whose error is small beside the residuals. Failing that, the cheapest that are nearly the best.
    pub fn stepping(&self, fit: &Fit) -> Stepping {
        let sample = fit.sample(STEP_SAMPLE);
        let sizes = fit.noise.iter().zip(&self.spreads).map(|(noise, spread)| noise.max(STEP_FLOOR * FINEST * spread));
        let error = |stepping: Stepping| {
            let [coarse, fine] = [1, 2].map(|factor| {
                self.paths(&Fit { stepping: Stepping { parts: factor * stepping.parts, ..stepping }, ..sample.clone() })
            });
            let squares = coarse.iter().zip(&fine).flat_map(|(coarse, fine)| {
                let followed = coarse.followed.min(fine.followed) * fit.noise.len();
                let gaps = coarse.residuals.iter().zip(&fine.residuals).zip(sizes.clone().cycle()).enumerate();
                gaps.map(move |(at, ((one, other), size))| if at < followed { (one - other) / size } else { 1.0 })
            });
            moments(squares.map(|gap| (gap * gap).clamp(0.0, 1.0)))[0].sqrt()
        };
        let mut tried = Vec::new();
        for (is_stiff, parts) in STEPPINGS {
            let stepping = Stepping { is_stiff, parts };
            match error(stepping) {
                ..=STEP_ERROR => return stepping,
                error => tried.push((stepping, error)),
            }
        }
        let least = tried.iter().map(|&(_, error)| error).fold(f64::INFINITY, f64::min);
        tried.into_iter().find(|&(_, error)| error <= least + STEP_ERROR).map_or(fit.stepping, |(stepping, _)| stepping)
    }
}

/// How many of these rows' transitions, up to `most`, multiply to a matrix with no eigenvalue over `growth`.
fn rows_within(transitions: &[f64], states: usize, most: usize, growth: f64) -> usize {
    let (mut product, mut next, mut passed) = (identity(states, states), Vec::new(), 0);
    for (rows, transition) in (1..=most).zip(transitions.chunks(states * states)) {
        chain(transition, &product, states, &mut next);
        std::mem::swap(&mut product, &mut next);
        if rows > passed + passed / LOOKS || rows == most {
            let modes = eigenvalues(&Matrix::from_rows(states, states, &product));
            if modes.is_none_or(|modes| modes.into_iter().any(|mode| magnitude(mode) > growth)) {
                break;
            }
            passed = rows;
        }
    }
    passed
}
