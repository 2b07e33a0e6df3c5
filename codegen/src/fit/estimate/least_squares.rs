//! Levenberg and Marquardt's method, on the unknowns and on every window's start at once.
//!
//! A start touches only its own window, so each is eliminated there (the Schur complement), and the work is linear in the
//! rows. The crates for this method take one dense Jacobian, and no bounds.

use rayon::prelude::*;

use super::predict::Path;
use super::problem::{Fit, GUESS_SPREAD, Problem, Unknown, Window};
use crate::fit::regression::{Normal, definite_inverse};
use crate::linear::Matrix;

/// Past this many standard deviations a residual's cost grows only as its logarithm, so a wild reading has little say.
pub const WILD: f64 = 4.0;
/// No sensor is trusted to less than this share of its spread.
pub const FINEST: f64 = 1e-6;
/// Passes of the search for the residuals' size, each of which leaves out more wild ones.
const SIZE_PASSES: usize = 4;
/// The damping at first, and its range.
pub const DAMPING: f64 = 1e-3;
pub const DAMPINGS: [f64; 2] = [1e-12, 1e4];
/// In one step a ratio changes by at most this many factors of e.
const LONGEST_STEP: f64 = 1.0;
/// The windows are summed in this many groups, whatever the number of threads, so the result does not depend on that.
const GROUPS: usize = 16;

#[derive(Clone, Copy)]
pub struct Effort {
    pub iterations: usize,
    /// It stops once a step gains less than this for each row.
    pub tolerance: f64,
    pub moves_unknowns: bool,
}

impl Effort {
    pub const STARTS: Self = Self { iterations: 8, tolerance: 1e-3, moves_unknowns: false };
    pub const ROUGH: Self = Self { iterations: 25, tolerance: 1e-3, moves_unknowns: true };
    pub const FINE: Self = Self { iterations: 40, tolerance: 5e-6, moves_unknowns: true };
}

/// Of a residual in standard deviations.
pub fn cost(residual: f64) -> f64 {
    let square = residual * residual;
    if square <= WILD * WILD { square } else { WILD * WILD * (1.0 + libm::log(square / (WILD * WILD))) }
}

/// The weight under which a residual's square has the slope of its cost.
pub fn weight(residual: f64, noise: f64) -> f64 {
    (WILD * WILD / (residual * residual)).min(1.0 / (noise * noise))
}

/// One window's rows of the normal equations that hold its start.
struct StartRows {
    own: Matrix,
    shared: Matrix,
    right: Matrix,
}

struct Linearised {
    starts: Vec<StartRows>,
    /// Of the start and the unknowns, summed over the windows. Only the unknowns' part means anything.
    total: Normal,
}

impl Problem<'_> {
    pub fn refine(&self, mut fit: Fit, effort: Effort) -> Fit {
        let (mut paths, mut damping) = (self.paths(&fit), DAMPING);
        self.assess(&mut fit, &paths);
        for _ in 0..effort.iterations {
            let (linearised, before) = (self.linearise(&fit, &paths), fit.deviance);
            let present = total_cost(&fit, &paths);
            while damping <= DAMPINGS[1] {
                let mut trial = stepped(&fit, &linearised, damping, effort.moves_unknowns);
                let mut trial_paths = self.paths(&trial);
                if !effort.moves_unknowns {
                    keep_better_starts(&mut trial, &mut trial_paths, (&fit, &paths));
                }
                if total_cost(&trial, &trial_paths) < present {
                    (fit, paths, damping) = (trial, trial_paths, (damping / 10.0).max(DAMPINGS[0]));
                    break;
                }
                damping = (damping * 10.0).max(DAMPING * DAMPING);
            }
            self.assess(&mut fit, &paths);
            if before - fit.deviance < effort.tolerance * fit.rows() as f64 {
                break;
            }
        }
        fit
    }

    /// Sets the fit's noise and deviance from its paths.
    fn assess(&self, fit: &mut Fit, paths: &[Path]) {
        let mut scales = 0.0;
        for (sensor, spread) in self.spreads.iter().enumerate() {
            let residuals =
                paths.iter().flat_map(|path| path.residuals.iter().skip(sensor).step_by(self.spreads.len()));
            let squares: Vec<f64> = residuals.filter(|one| !one.is_nan()).map(|one| one * one).collect();
            let mut variance = fit.noise[sensor].powi(2);
            for _ in 0..SIZE_PASSES {
                let tamed: f64 = squares.iter().map(|square| square.min(WILD * WILD * variance)).sum();
                variance = (tamed / squares.len().max(1) as f64).max((FINEST * spread).powi(2));
            }
            fit.noise[sensor] = variance.sqrt();
            scales += squares.len() as f64 * libm::log(variance);
        }
        fit.deviance = scales + total_cost(fit, paths);
    }

    fn linearise(&self, fit: &Fit, paths: &[Path]) -> Linearised {
        let (simulator, states) = (self.simulator(fit), self.plant.states());
        let width = states + fit.unknowns.len();
        let (starts, unknowns): (Vec<usize>, Vec<usize>) = ((0..states).collect(), (states..width).collect());
        let of_group = |(windows, paths): (&[Window], &[Path])| {
            let (mut simulator, mut total, mut rows) = (simulator.clone(), Normal::new(width), Vec::new());
            for (window, path) in windows.iter().zip(paths) {
                let mut normal = Normal::new(width);
                let add = &mut |_, sensor: usize, residual, slopes: &[f64]| {
                    normal.add(slopes, residual, weight(residual, fit.noise[sensor]));
                };
                path.visit_slopes(&mut simulator, (&self.runs[window.run], window), width, add);
                let pulls: Vec<f64> = fit.slack.iter().map(|slack| slack.powi(-2)).collect();
                let right = |at: usize, _| normal.right[at] + pulls[at] * (window.anchor[at] - window.start[at]);
                rows.push(StartRows {
                    own: normal.block(&starts, &starts) + Matrix::diagonal(&pulls),
                    shared: normal.block(&starts, &unknowns),
                    right: Matrix::from_fn(states, 1, right),
                });
                total = total.plus(1.0, &normal);
            }
            (rows, total)
        };
        let size = fit.windows.len().div_ceil(GROUPS);
        let (rows, totals): (Vec<Vec<StartRows>>, Vec<Normal>) =
            fit.windows.par_chunks(size).zip(paths.par_chunks(size)).map(of_group).unzip();
        Linearised { starts: rows.into_iter().flatten().collect(), total: Normal::sum(width, &totals) }
    }
}

/// With the unknowns held, each window is a problem of its own.
fn keep_better_starts(trial: &mut Fit, trial_paths: &mut [Path], (fit, paths): (&Fit, &[Path])) {
    for (at, window) in trial.windows.iter_mut().enumerate() {
        if window_cost(fit, window, &trial_paths[at]) > window_cost(fit, &fit.windows[at], &paths[at]) {
            window.start.clone_from(&fit.windows[at].start);
            trial_paths[at] = paths[at].clone();
        }
    }
}

fn window_cost(fit: &Fit, window: &Window, path: &Path) -> f64 {
    let scaled = path.residuals.iter().zip(fit.noise.iter().cycle()).map(|(residual, noise)| residual / noise);
    let pull = |at: usize| ((window.start[at] - window.anchor[at]) / fit.slack[at]).powi(2);
    scaled.filter(|one| !one.is_nan()).map(cost).sum::<f64>() + (0..fit.slack.len()).map(pull).sum::<f64>()
}

fn total_cost(fit: &Fit, paths: &[Path]) -> f64 {
    let windows: f64 = fit.windows.iter().zip(paths).map(|(window, path)| window_cost(fit, window, path)).sum();
    windows + fit.unknowns.iter().map(|unknown| unknown.departure().powi(2)).sum::<f64>()
}

pub fn damped(matrix: &Matrix, damping: f64) -> Matrix {
    let factor = |row, column| if row == column { 1.0 + damping } else { 1.0 };
    Matrix::from_fn(matrix.nrows(), matrix.ncols(), |row, column| factor(row, column) * matrix[(row, column)])
}

fn stepped(fit: &Fit, Linearised { starts, total }: &Linearised, damping: f64, moves_unknowns: bool) -> Fit {
    let places: Vec<usize> = (fit.slack.len()..total.size()).collect();
    let inverses: Vec<Matrix> = starts.iter().map(|rows| definite_inverse(&damped(&rows.own, damping))).collect();
    let mut changes = Matrix::zeros(places.len(), 1);
    let mut trial = fit.clone();
    if moves_unknowns {
        let mut matrix = damped(&total.block(&places, &places), damping);
        let mut right = Matrix::vector(&total.right[fit.slack.len()..]);
        for (rows, inverse) in starts.iter().zip(&inverses) {
            let through = rows.shared.transpose() * inverse;
            matrix = matrix - &through * &rows.shared;
            right = right - &through * &rows.right;
        }
        changes = move_unknowns(&mut trial.unknowns, &matrix, &right);
    }
    for ((window, rows), inverse) in trial.windows.iter_mut().zip(starts).zip(&inverses) {
        let change = inverse * (&rows.right - &rows.shared * &changes);
        window.start.iter_mut().zip(change.as_slice()).for_each(|(start, change)| *start += change);
    }
    trial
}

/// Solves `matrix · change = right` in each unknown's own coordinate, within its bounds. Returns the changes to first order.
pub fn move_unknowns(unknowns: &mut [Unknown], matrix: &Matrix, right: &Matrix) -> Matrix {
    let units: Vec<f64> = unknowns.iter().map(|one| if one.is_ratio { one.value } else { 1.0 }).collect();
    let pulls: Vec<f64> = unknowns.iter().map(|one| f64::from(one.is_ratio) / GUESS_SPREAD.powi(2)).collect();
    let pulled = |at: usize, _| units[at] * right[at] - unknowns[at].departure() / GUESS_SPREAD;
    let range = |one: &Unknown| match one.is_ratio {
        true => {
            let [low, high] = one.bounds.map(|bound| libm::log((bound / one.value).max(0.0)));
            [low.min(high).max(-LONGEST_STEP), low.max(high).min(LONGEST_STEP)]
        }
        false => one.bounds.map(|bound| bound - one.value),
    };
    let matrix = matrix.form_in_units(&units) + Matrix::diagonal(&pulls);
    let ranges: Vec<[f64; 2]> = unknowns.iter().map(range).collect();
    let steps = solve_within(&matrix, &Matrix::from_fn(units.len(), 1, pulled), &ranges);
    for (one, &step) in unknowns.iter_mut().zip(&steps) {
        let moved = if one.is_ratio { one.value * libm::exp(step) } else { one.value + step };
        one.value = moved.clamp(one.bounds[0], one.bounds[1]);
    }
    Matrix::from_fn(units.len(), 1, |at, _| units[at] * steps[at])
}

/// Walks from zero towards the solution. A part that meets the end of its range stays there, and the rest are solved afresh.
pub(super) fn solve_within(matrix: &Matrix, right: &Matrix, ranges: &[[f64; 2]]) -> Vec<f64> {
    let (mut steps, mut free) = (vec![0.0; ranges.len()], (0..ranges.len()).collect::<Vec<_>>());
    loop {
        let left = right - matrix * Matrix::vector(&steps);
        let way = definite_inverse(&matrix.select(&free, &free)) * left.select_rows(&free);
        let room = |at: usize| (ranges[free[at]][usize::from(way[at] > 0.0)] - steps[free[at]]) / way[at];
        let rooms = (0..free.len()).filter(|&at| way[at] != 0.0).map(|at| (at, room(at).max(0.0)));
        let stop = rooms.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, share)| share < 1.0);
        let share = stop.map_or(1.0, |(_, share)| share);
        free.iter().enumerate().for_each(|(at, &part)| steps[part] += share * way[at]);
        let Some((stopped, _)) = stop else { return steps };
        free.remove(stopped);
    }
}
