//! The likeliest unknowns and noises under a Kalman filter, for logs that were made under feedback or disturbances.
//!
//! Under feedback the inputs answer the noise and the disturbances, and a simulation that replays them mistakes that for the plant.
//! A filter's innovations are independent of all that went before, the inputs included (Ljung, "System identification", 1999).
//! The search is Fisher's scoring. The filter runs on exact slopes, and its own slopes are differences.

use std::f64::consts::FRAC_1_SQRT_2;

use koopman_tables::statistics::median;
use rayon::prelude::*;

use super::kalman::{Filter, Filtered, Noises, Stretch};
use super::least_squares::{DAMPING, DAMPINGS, FINEST, WILD, cost, damped, move_unknowns, weight};
use super::problem::{Fit, GUESS_SPREAD, Problem, Unknown};
use super::track::Linearisation;
use super::uncertainty::{Information, Row};
use crate::fit::regression::Normal;
use crate::fit::run::moments;
use crate::linear::Matrix;

/// The filter starts afresh after this many rows, so that one long run is shared between the threads.
const LONGEST: usize = 4000;
/// The noises alone are first found on up to this many stretches, each of this many rows times states.
const SAMPLED: usize = 4;
const SAMPLED_WORK: usize = 6000;
/// The first guess at the disturbances, as a share of what the residuals would make them. Too large is the safer side.
const FIRST_DISTURBANCE: f64 = 0.3;
/// A difference is taken over this share of a value.
const NUDGE: f64 = 1e-6;
/// The search ends after this many steps, or once one gains less than this in deviance.
const ITERATIONS: usize = 30;
const LEAST_GAIN: f64 = 0.3;
/// A noise's step is held to this share of its last one if it turns back. Otherwise two that stand for each other zigzag.
const TURNING: f64 = 0.4;

pub struct Prediction<'a> {
    filter: Filter<'a>,
    /// Its unknowns are the prediction's own. Its windows are not used.
    pub fit: Fit,
    noises: Vec<Unknown>,
    pub stretches: Vec<Stretch>,
}

/// The innovations, and those with each noise and then each unknown nudged by the amount beside them.
struct Nudged {
    base: Vec<Filtered>,
    others: Vec<(f64, Vec<Filtered>)>,
}

impl<'a> Prediction<'a> {
    /// With the unknowns of `fit`, and the noises that suit them.
    pub fn new(problem: &'a Problem<'a>, fit: &Fit) -> Self {
        let filter = Filter::along(problem, fit);
        let share =
            FIRST_DISTURBANCE * median(fit.noise.iter().zip(&problem.spreads).map(|(noise, spread)| noise / spread));
        let of_input = |input: usize| moments(problem.runs.iter().flat_map(|run| &run.drives[input]).copied())[1];
        let spreads = filter.spreads.iter().copied().chain((0..problem.runs[0].inputs).map(of_input));
        let mut noises: Vec<Unknown> =
            spreads.map(|spread| Unknown::free(share * spread.max(f64::MIN_POSITIVE.sqrt()))).collect();
        for (noise, spread) in fit.noise.iter().zip(&problem.spreads) {
            noises.push(Unknown { bounds: [FINEST * spread, f64::INFINITY], ..Unknown::free(*noise) });
        }
        noises.iter_mut().for_each(|noise| noise.is_ratio = true);
        let all = filter.stretches(SAMPLED_WORK / filter.spreads.len());
        let stretches = all.iter().step_by(all.len().div_ceil(SAMPLED)).cloned().collect();
        let mut prediction = Self { filter, fit: fit.clone(), noises, stretches };
        prediction.improve(false);
        prediction.stretches = prediction.filter.stretches(LONGEST);
        prediction
    }

    fn linearisations(&self, unknowns: &[Unknown]) -> Vec<Linearisation> {
        self.filter
            .problem
            .linearisations(&Fit { unknowns: unknowns.to_vec(), ..self.fit.clone() }, &self.filter.tracks)
    }

    fn run(&self, linearisations: &[Linearisation], noises: &[Unknown]) -> Vec<Filtered> {
        let sizes: Vec<f64> = noises.iter().map(|noise| noise.value).collect();
        self.stretches.par_iter().map(|stretch| self.filter.run(linearisations, stretch, &Noises(&sizes))).collect()
    }

    /// By stretch, row and sensor: each innovation in its standard deviations, or NaN.
    pub fn innovations(&self) -> Vec<Vec<f64>> {
        let filtered = self.run(&self.linearisations(&self.fit.unknowns), &self.noises);
        filtered
            .iter()
            .map(|one| one.innovations.iter().map(|[innovation, size]| innovation / size).collect())
            .collect()
    }

    fn nudged(&self, linearisations: &[Linearisation], with_unknowns: bool) -> Nudged {
        let all = [&self.noises[..], if with_unknowns { &self.fit.unknowns } else { &[] }].concat();
        let nudged = |at: usize| {
            let (mut all, size) = (all.clone(), all[at].value.abs());
            let nudge = NUDGE * if size > 0.0 { size } else { 1.0 };
            all[at].value += nudge;
            let (noises, unknowns) = all.split_at(self.noises.len());
            let own = (at >= noises.len()).then(|| self.linearisations(unknowns));
            (nudge, self.run(own.as_deref().unwrap_or(linearisations), noises))
        };
        Nudged {
            base: self.run(linearisations, &self.noises),
            others: (0..all.len()).into_par_iter().map(nudged).collect(),
        }
    }

    /// Two rows for each reading: one for its innovation, and one for that innovation's expected size.
    fn visit(&self, Nudged { base, others }: &Nudged, visit: &mut dyn FnMut(Row<'_>)) {
        let (sensors, mut of_innovation, mut of_size) = (self.fit.noise.len(), Vec::new(), Vec::new());
        for (stretch, (run, rows)) in self.stretches.iter().enumerate() {
            for (place, &[innovation, size]) in base[stretch].innovations.iter().enumerate() {
                let nudged = others.iter().map(|(nudge, filtered)| (nudge, filtered[stretch].innovations[place]));
                of_innovation.clear();
                of_innovation.extend(nudged.clone().map(|(nudge, [other, _])| (innovation - other) / nudge));
                of_size.clear();
                of_size.extend(nudged.map(|(nudge, [_, other])| (other / size - 1.0) / nudge / FRAC_1_SQRT_2));
                if of_innovation.iter().chain(&of_size).all(|slope| slope.is_finite()) {
                    let (place, square) =
                        ((*run, rows.start + place / sensors), (innovation / size).powi(2).min(WILD * WILD));
                    visit(Row {
                        place,
                        slopes: &of_innovation,
                        residual: innovation,
                        weight: weight(innovation, size),
                    });
                    visit(Row { place, slopes: &of_size, residual: (square - 1.0) * FRAC_1_SQRT_2, weight: 1.0 });
                }
            }
        }
    }

    /// Moves the noises, and perhaps the unknowns, to their likeliest values.
    pub fn improve(&mut self, with_unknowns: bool) {
        let (mut damping, mut linearisations) = (DAMPING, self.linearisations(&self.fit.unknowns));
        let mut last = self.noises.clone();
        for _ in 0..ITERATIONS {
            let nudged = self.nudged(&linearisations, with_unknowns);
            let mut normal = Normal::new(nudged.others.len());
            self.visit(&nudged, &mut |row| normal.add(row.slopes, row.residual, row.weight));
            for (noise, last) in self.noises.iter_mut().zip(&mut last) {
                // Nothing is known of a noise beforehand, so its pull only shortens each step.
                let back = noise.value * libm::pow(last.value / noise.value, TURNING);
                let floor = last.bounds[0];
                let bounds = if back > noise.value {
                    [floor, back]
                } else if back < noise.value {
                    [back, f64::INFINITY]
                } else {
                    last.bounds
                };
                (*noise, last.value) = (Unknown { guess: noise.value, bounds, ..*noise }, noise.value);
            }
            let (present, places) =
                (deviance(&nudged.base, &self.fit.unknowns), (0..normal.size()).collect::<Vec<_>>());
            let (gain, filtered) = loop {
                let mut all = [&self.noises[..], &self.fit.unknowns].concat();
                move_unknowns(
                    &mut all[..places.len()],
                    &damped(&normal.block(&places, &places), damping),
                    &Matrix::vector(&normal.right),
                );
                let (noises, unknowns) = all.split_at(self.noises.len());
                let own = with_unknowns.then(|| self.linearisations(unknowns));
                let filtered = self.run(own.as_deref().unwrap_or(&linearisations), noises);
                let gain = present - deviance(&filtered, unknowns);
                if gain > 0.0 {
                    (self.noises, self.fit.unknowns) = (noises.to_vec(), unknowns.to_vec());
                    damping = (damping / 10.0).max(DAMPINGS[0]);
                    break (gain, filtered);
                }
                damping = (damping * 10.0).max(DAMPING * DAMPING);
                if damping > DAMPINGS[1] {
                    break (0.0, nudged.base);
                }
            };
            self.noises.iter_mut().zip(&last).for_each(|(noise, last)| noise.bounds = last.bounds);
            if gain < LEAST_GAIN {
                return;
            }
            if with_unknowns {
                self.follow(&filtered);
                linearisations = self.linearisations(&self.fit.unknowns);
            }
        }
    }

    /// Moves the tracks to the estimates, so that this becomes the extended filter.
    fn follow(&mut self, filtered: &[Filtered]) {
        for ((run, rows), filtered) in self.stretches.iter().zip(filtered) {
            let track = &mut self.filter.tracks[*run][rows.start * self.filter.spreads.len()..];
            track.iter_mut().zip(&filtered.offsets).for_each(|(state, offset)| *state += offset);
        }
    }

    /// Of the unknowns, with the noises eliminated.
    pub fn information(&self) -> Information {
        let nudged = self.nudged(&self.linearisations(&self.fit.unknowns), true);
        let pulls: Vec<f64> = self.noises.iter().map(|noise| (GUESS_SPREAD * noise.value).powi(-2)).collect();
        let mut information = Information::new(self.filter.problem.runs, self.fit.unknowns.len());
        information.add(&pulls, &mut |visit| self.visit(&nudged, visit));
        information
    }
}

fn deviance(filtered: &[Filtered], unknowns: &[Unknown]) -> f64 {
    if filtered.iter().flat_map(|one| &one.offsets).any(|offset| !offset.is_finite()) {
        return f64::INFINITY;
    }
    let innovations = filtered.iter().flat_map(|one| &one.innovations).filter(|[_, size]| !size.is_nan());
    let own: f64 = innovations.map(|[innovation, size]| 2.0 * libm::log(*size) + cost(innovation / size)).sum();
    own + unknowns.iter().map(|unknown| unknown.departure().powi(2)).sum::<f64>()
}
