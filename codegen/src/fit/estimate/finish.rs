//! The last choices: when the inputs acted, how the runs started, and whether feedback or disturbances call for the filter.

use super::least_squares::Effort;
use super::prediction_error::Prediction;
use super::problem::{Fit, Problem, Unknown};
use super::uncertainty::Finding;
use crate::fit::run::Timing;

/// A freedom is clearly needed if it lowers the deviance by this much for each reading that the residuals' correlation
/// makes one. That is four standard deviations.
const CLEAR: f64 = 16.0;
/// Past this correlation length the residuals are disturbances, or errors of the equations.
const SYSTEMATIC: f64 = 4.0;
/// The simulation's bias may have collapsed a ratio, which would then hardly move. So the filter starts it at this or more.
const LEAST_RATIO: f64 = 0.1;
/// The longest delay that is looked for, in rows.
const MAX_DELAY: usize = 20;
/// Rest is assumed only where it moves an unknown by this many standard errors, which noise alone does not.
const START_MATTERS: f64 = 2.0;
/// A filter whose innovations are not white still overrules a simulation that is this many of its standard errors away.
const CONTRADICTED: f64 = 5.0;
/// Its errors then grow by at most this factor, to reach towards the answer that it overruled.
const OVERRULED: f64 = 3.0;
/// Where the logs cannot choose between two answers, the other lies within this many standard errors.
const COVERED: f64 = 3.0;

/// What the unknowns were fitted to.
#[derive(Clone, Copy, PartialEq)]
pub enum Basis {
    Simulation,
    SimulationFromRest,
    SimulationUnderFeedback,
    Prediction,
}

pub struct Finished {
    pub fit: Fit,
    pub findings: Vec<Finding>,
    pub basis: Basis,
}

impl Finished {
    /// With errors that reach as far as a `rival` answer, if that takes no more than this factor on them.
    fn covering(mut self, rival: &Fit, most: f64) -> Self {
        let distances = Finding::distances(&self.findings, &self.fit, rival);
        for (finding, distance) in self.findings.iter_mut().zip(distances) {
            if let Finding::Fixed { error, .. } = finding {
                *error = error.max((distance / COVERED).min(most * *error));
            }
        }
        self
    }

    /// The most of its standard errors by which an unknown of `other` differs.
    fn distance(&self, other: &Fit) -> f64 {
        let distances = self.findings.iter().zip(Finding::distances(&self.findings, &self.fit, other));
        distances.filter_map(|(finding, distance)| Some(distance / finding.error()?)).fold(0.0, f64::max)
    }
}

impl Problem<'_> {
    /// Under the one of `timings` that is clearly best, if any is. With whether the logs were made under feedback.
    pub fn timed(&self, fit: Fit, timings: &[Timing]) -> (Fit, bool) {
        // Digits that the residuals' correlation makes meaningless are not worth finding.
        let effort = Effort { tolerance: Effort::FINE.tolerance * self.correlation(&fit), ..Effort::FINE };
        let mut fit = self.refine(fit, effort);
        let has_feedback = self.runs[0].inputs > 0 && self.has_feedback(&Prediction::new(self, &fit));

        // Under feedback the next input holds the next reading's noise, so looking ahead to it would fit that noise.
        let first = fit.timing;
        for &timing in timings.iter().filter(|timing| **timing != first && !(has_feedback && timing.is_smooth)) {
            let other = self.refine(Fit { timing, ..fit.clone() }, effort);
            if other.deviance < fit.deviance - CLEAR * self.correlation(&other) {
                fit = other;
            }
        }
        // A delay that nobody declared is lengthened for as long as that clearly helps.
        for _ in (0..MAX_DELAY).filter(|_| self.runs[0].inputs > 0) {
            let timing = Timing { delay: fit.timing.delay + self.period, ..Timing::default() };
            match self.refine(Fit { timing, ..fit.clone() }, effort) {
                later if later.deviance < fit.deviance - CLEAR * self.correlation(&later) => fit = later,
                _ => break,
            }
        }
        (fit, has_feedback)
    }

    /// `timings` are those that the logs might have.
    pub fn finish(&self, fit: Fit, timings: &[Timing]) -> Finished {
        let (fit, has_feedback) = self.timed(fit, timings);
        let correlation = self.correlation(&fit);
        if !has_feedback && correlation <= SYSTEMATIC {
            return self.finished(fit, Basis::Simulation);
        }
        let simulated =
            self.finished(fit, if has_feedback { Basis::SimulationUnderFeedback } else { Basis::Simulation });
        let fit = &simulated.fit;
        // The filter has no bias if all that the equations leave out is white noise. If not, it fits the next reading at
        // the cost of the slower motion, which is what a design relies on.
        let (filtered, is_white) = self.filtered(fit);
        let rest = (!has_feedback).then(|| self.plausible_rest(fit, correlation)).flatten();
        if let Some(rest) = rest.filter(|rest| simulated.distance(rest) > START_MATTERS) {
            let rest = self.finished(rest, Basis::SimulationFromRest);
            return rest.covering(fit, f64::INFINITY).covering(&filtered.fit, f64::INFINITY);
        }
        match (is_white, has_feedback) {
            (true, _) => filtered,
            (false, true) if filtered.distance(fit) > CONTRADICTED => filtered.covering(fit, OVERRULED),
            (false, true) => simulated.covering(&filtered.fit, f64::INFINITY),
            (false, false) => simulated,
        }
    }

    /// The fit from rest, unless free starts are clearly better.
    fn plausible_rest(&self, fit: &Fit, correlation: f64) -> Option<Fit> {
        let price = CLEAR * correlation * (self.plant.states() * self.runs.len()) as f64;
        let at_rest = [true, false].into_iter().filter_map(|were_off| self.starting_at_rest(fit, were_off));
        at_rest.min_by(|a, b| a.deviance.total_cmp(&b.deviance)).filter(|rest| rest.deviance < fit.deviance + price)
    }

    /// The filter's answer, and whether its innovations are white.
    fn filtered(&self, simulated: &Fit) -> (Finished, bool) {
        let mut prediction = Prediction::new(self, simulated);
        let has_collapsed = |one: &&mut Unknown| one.is_ratio && one.value / one.guess < LEAST_RATIO;
        for one in prediction.fit.unknowns.iter_mut().filter(has_collapsed) {
            one.value = (LEAST_RATIO * one.guess).clamp(one.bounds[0], one.bounds[1]);
        }
        prediction.improve(true);
        let (findings, is_white) = (prediction.information().findings(&prediction.fit), self.is_white(&prediction));
        (Finished { fit: prediction.fit, findings, basis: Basis::Prediction }, is_white)
    }

    fn finished(&self, fit: Fit, basis: Basis) -> Finished {
        Finished { findings: self.information(&fit).findings(&fit), fit, basis }
    }
}
