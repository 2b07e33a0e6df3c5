//! The order of the work: short windows and many guesses first, and then longer and longer windows.

use rayon::prelude::*;

use super::least_squares::Effort;
use super::problem::{Fit, Problem, Unknown};
use super::windows::time_scale;
use crate::fit::plant::Stepping;
use crate::fit::run::Timing;
use crate::ir::Random;
use crate::progress::Progress;

/// Windows are lengthened by this factor, up to this many times.
const LENGTHENING: usize = 3;
const LENGTHENINGS: usize = 6;
/// What progress counts: each length, and the finish.
pub const STAGES: usize = LENGTHENINGS + 2;
/// A window may multiply an error in its start by this much: under the first guess, and later.
const GROWTH: [f64; 2] = [5.0, 30.0];
/// Lengthening ends once it leaves this share of the windows.
const NO_FEWER: f64 = 0.85;
/// It is undone if it takes a sensor's residual past this share of its spread, and raises it by this factor.
const ASTRAY: [f64; 2] = [0.5, 1.5];
/// Other guesses at each of the first lengths, the factors of e by which they differ, and the rows on which they are tried.
const RIVALS: [usize; 3] = [7, 3, 3];
const RIVAL_SPREAD: f64 = 1.0;
const RIVAL_ROWS: usize = 3000;
/// A rival must gain this much for each row, since less is only a search that stopped later.
const RIVAL_GAIN: f64 = 0.02;
/// A ratio under this has collapsed, and may have the wrong sign. The other sign must show by this many standard errors.
const COLLAPSED: f64 = 0.05;
const OTHER_SIGN: f64 = 3.0;

/// How much of a fit is in doubt.
#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    /// The unknowns are right, and only the starts are sought.
    Starts,
    Nearby,
    /// The guesses may be several times off.
    Wide,
}

impl Problem<'_> {
    /// On the longest windows that can be simulated.
    pub fn simulate(&self, unknowns: &[Unknown], timing: Timing, scope: Scope, progress: &Progress) -> Fit {
        let mut length = time_scale(self.runs).max(self.least_rows());
        let mut fit = self.improve(self.first_fit(unknowns, timing, length), scope, 0);
        let mut done = 0;
        for level in 1..=LENGTHENINGS {
            progress.advance(1);
            (done, length) = (level, length * LENGTHENING);
            let longer = self.recut(&fit, &self.tracks(&fit), length, GROWTH[1]);
            let [before, after] = [&fit, &longer].map(|fit| fit.windows.len() as f64);
            if (NO_FEWER..=1.0 / NO_FEWER).contains(&(after / before)) && (level > 1 || after == before) {
                break;
            }
            let longer = self.improve(longer, scope, level);
            if scope != Scope::Starts && self.has_strayed(&fit, &longer) {
                break;
            }
            fit = longer;
        }
        progress.advance(LENGTHENINGS + 1 - done);
        fit
    }

    fn first_fit(&self, unknowns: &[Unknown], timing: Timing, length: usize) -> Fit {
        let (tracks, stepping) = (self.first_tracks(), Stepping { is_stiff: false, parts: 1 });
        let (unknowns, noise) = (unknowns.to_vec(), self.spreads.clone());
        let bare = Fit { unknowns, windows: Vec::new(), slack: Vec::new(), stepping, timing, noise, deviance: 0.0 };
        // Steps that are too long look like growth, so they are chosen first.
        let stepping = self.stepping(&self.recut(&bare, &tracks, self.least_rows(), f64::INFINITY));
        self.recut(&Fit { stepping, ..bare }, &tracks, length, GROWTH[0])
    }

    fn has_strayed(&self, before: &Fit, after: &Fit) -> bool {
        let mut sensors = after.noise.iter().zip(&before.noise).zip(&self.spreads);
        sensors.any(|((&after, before), spread)| after > (ASTRAY[0] * spread).max(ASTRAY[1] * before))
    }

    /// All that is done at one length of window.
    fn improve(&self, fit: Fit, scope: Scope, level: usize) -> Fit {
        let mut fit = self.refine(fit, Effort::STARTS);
        if scope == Scope::Starts {
            return self.settle(fit, Effort::STARTS);
        }
        if scope == Scope::Wide {
            fit = self.challenge(fit, level);
        }
        self.free_signs(self.settle(fit, Effort::ROUGH))
    }

    /// Refines it, and again if the result needs finer steps.
    fn settle(&self, fit: Fit, effort: Effort) -> Fit {
        let fit = self.refine(fit, effort);
        match self.stepping(&fit) {
            stepping if stepping == fit.stepping => fit,
            stepping => self.refine(Fit { stepping, ..fit }, effort),
        }
    }

    /// Tries other guesses on a sample, and goes on from the best.
    fn challenge(&self, fit: Fit, level: usize) -> Fit {
        let Some(&count) = RIVALS.get(level) else { return fit };
        let sample = fit.sample(RIVAL_ROWS);
        let attempt = |rival: usize| {
            let (mut trial, mut random) = (sample.clone(), Random::new(Random::keyed((level, rival))));
            for one in trial.unknowns.iter_mut().filter(|_| rival > 0) {
                // Later, the first rival is the guess itself: short windows may have led away from it.
                let spread = if level > 0 && rival == 1 { 0.0 } else { RIVAL_SPREAD };
                one.value = (one.guess * libm::exp(spread * random.normal())).clamp(one.bounds[0], one.bounds[1]);
                one.is_ratio = one.guess != 0.0;
            }
            self.refine(self.refine(trial, Effort { iterations: 2, ..Effort::STARTS }), Effort::ROUGH)
        };
        let mut tried: Vec<Fit> = (0..=count).into_par_iter().map(attempt).collect();
        tried[0].deviance -= RIVAL_GAIN * sample.rows() as f64;
        let best = tried.into_iter().min_by(|a, b| a.deviance.total_cmp(&b.deviance)).unwrap_or(sample);
        // A sample may lack the motion that shows some unknown, so all the rows have the last word.
        let moved = self.refine(Fit { unknowns: best.unknowns, ..fit.clone() }, Effort::STARTS);
        if moved.deviance < fit.deviance { moved } else { fit }
    }

    /// Lets each ratio that has collapsed pass through zero, and keeps the other sign where that is clear.
    fn free_signs(&self, fit: Fit) -> Fit {
        let has_collapsed = |one: &Unknown| one.is_ratio && one.value / one.guess < COLLAPSED;
        let collapsed: Vec<usize> = (0..fit.unknowns.len()).filter(|&at| has_collapsed(&fit.unknowns[at])).collect();
        if collapsed.is_empty() {
            return fit;
        }
        let mut freed = fit.clone();
        collapsed.iter().for_each(|&at| freed.unknowns[at].is_ratio = false);
        let mut freed = self.refine(freed, Effort::ROUGH);
        let errors = self.information(&freed).errors(&(0..fit.unknowns.len()).collect::<Vec<_>>());
        for at in collapsed {
            let one = &mut freed.unknowns[at];
            match (one.value / one.guess > 0.0, one.value.abs() > OTHER_SIGN * errors[at]) {
                (true, _) => one.is_ratio = true,
                (false, true) => {}
                (false, false) => *one = fit.unknowns[at],
            }
        }
        let freed = self.refine(freed, Effort::ROUGH);
        if freed.deviance < fit.deviance { freed } else { fit }
    }
}
