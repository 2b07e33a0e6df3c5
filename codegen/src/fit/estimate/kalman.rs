//! A Kalman filter for the plant as it is linearised along some tracks.

use std::ops::Range;

use super::least_squares::FINEST;
use super::problem::{Fit, Problem};
use super::track::{Linearisation, Tracks};
use crate::fit::plant::{chain, dot};
use crate::fit::run::Run;

/// It starts unsure of each state by this share of its spread.
const FIRST_DOUBT: f64 = 0.1;
/// A reading is left out if its residual is this many standard deviations from zero, and from both of its neighbours'.
const SPIKE: f64 = 8.0;

/// A run, and some of its rows.
pub type Stretch = (usize, Range<usize>);

pub struct Filter<'a> {
    pub problem: &'a Problem<'a>,
    pub tracks: Tracks,
    /// Of the states.
    pub spreads: Vec<f64>,
    /// By run, row and sensor: whether to use the reading.
    is_sound: Vec<Vec<bool>>,
}

/// Standard deviations: of what is added to each state in the usual interval, of what is added to each input, and of each
/// sensor's error.
pub struct Noises<'a>(pub &'a [f64]);

#[derive(Default)]
pub struct Filtered {
    /// By row and sensor: the innovation and its standard deviation, or NaN.
    pub innovations: Vec<[f64; 2]>,
    /// By row: the estimate less the track.
    pub offsets: Vec<f64>,
}

impl<'a> Filter<'a> {
    pub fn along(problem: &'a Problem<'a>, fit: &Fit) -> Self {
        let (tracks, sensors) = (problem.tracks(fit), fit.noise.len());
        let spreads = problem.state_spreads(&tracks).into_iter().zip(problem.hints);
        let spreads = spreads.map(|(spread, hint)| spread.max(FINEST * hint.half_width)).collect();
        let of_run = |(run, linearisation): (&Run, Linearisation)| {
            let residual = |at: usize| Some(run.readings[at % sensors].get(at / sensors)? - linearisation.readings[at]);
            let is_sound = |at: usize| {
                let own = residual(at).unwrap_or(f64::NAN);
                let is_apart = |other: f64| other.is_nan() || (own - other).abs() > SPIKE * fit.noise[at % sensors];
                let around = [at.checked_sub(sensors).and_then(residual), residual(at + sensors), Some(0.0)];
                !own.is_nan() && !around.into_iter().flatten().all(is_apart)
            };
            (0..linearisation.readings.len()).map(is_sound).collect()
        };
        let is_sound = problem.runs.iter().zip(problem.linearisations(fit, &tracks)).map(of_run).collect();
        Self { problem, tracks, spreads, is_sound }
    }

    /// Every run, in even parts of at most `longest` rows.
    pub fn stretches(&self, longest: usize) -> Vec<Stretch> {
        let of_run = |(run, rows): (usize, usize)| {
            let count = rows.div_ceil(longest);
            (0..count).map(move |at| (run, at * rows / count..(at + 1) * rows / count))
        };
        self.problem.runs.iter().map(Run::rows).enumerate().flat_map(of_run).collect()
    }

    /// It takes one sensor at a time, so it inverts no matrix.
    pub fn run(
        &self,
        linearisations: &[Linearisation],
        (run, rows): &Stretch,
        Noises(noises): &Noises<'_>,
    ) -> Filtered {
        let (log, track, linear) = (&self.problem.runs[*run], &self.tracks[*run], &linearisations[*run]);
        let (states, sensors) = (self.spreads.len(), log.readings.len());
        let (of_states, others) = noises.split_at(states);
        let (of_inputs, of_sensors) = others.split_at(log.inputs);
        let (mut offset, mut covariance) = (vec![0.0; states], vec![0.0; states * states]);
        (0..states).for_each(|at| covariance[at * (states + 1)] = (FIRST_DOUBT * self.spreads[at]).powi(2));
        let (mut filtered, mut column, mut half) = (Filtered::default(), Vec::new(), Vec::new());
        for row in rows.clone() {
            for (sensor, place) in (row * sensors..).take(sensors).enumerate() {
                if !self.is_sound[*run][place] {
                    filtered.innovations.push([f64::NAN; 2]);
                    continue;
                }
                let sensing = &linear.sensing[place * states..][..states];
                column.clear();
                column.extend(covariance.chunks(states).map(|line| dot(line, sensing)));
                let variance = dot(&column, sensing).max(0.0) + of_sensors[sensor].powi(2);
                let innovation = log.readings[sensor][row] - linear.readings[place] - dot(sensing, &offset);
                filtered.innovations.push([innovation, variance.sqrt()]);
                offset.iter_mut().zip(&column).for_each(|(offset, shared)| *offset += shared / variance * innovation);
                add_outer(&mut covariance, -1.0 / variance, &column);
            }
            filtered.offsets.extend(&offset);
            if row + 1 == rows.end {
                break;
            }

            let transition = &linear.transitions[row * states * states..][..states * states];
            let jump = |at: usize| linear.next[row * states + at] - track[(row + 1) * states + at];
            column.clear();
            column.extend(transition.chunks(states).enumerate().map(|(at, line)| dot(line, &offset) + jump(at)));
            std::mem::swap(&mut offset, &mut column);
            chain(transition, &covariance, states, &mut half);
            for (at, line) in half.chunks(states).enumerate() {
                for (other, slopes) in transition.chunks(states).enumerate().skip(at) {
                    let entry = dot(line, slopes);
                    (covariance[at * states + other], covariance[other * states + at]) = (entry, entry);
                }
                covariance[at * (states + 1)] +=
                    of_states[at].powi(2) * (log.times[row + 1] - log.times[row]) / self.problem.period;
            }
            for (noise, push) in of_inputs.iter().zip(linear.pushes[row * log.inputs * states..].chunks(states)) {
                add_outer(&mut covariance, noise * noise, push);
            }
        }
        filtered
    }
}

/// Adds `factor · vector · vectorᵀ`, and keeps the matrix exactly symmetric.
fn add_outer(matrix: &mut [f64], factor: f64, vector: &[f64]) {
    let size = vector.len();
    for row in 0..size {
        let line = &mut matrix[row * size..][..size];
        (0..size).for_each(|at| line[at] += factor * (vector[row] * vector[at]));
    }
}
