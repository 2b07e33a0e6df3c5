//! A first choice of terms, by sparse regression on the integrated equations.
//!
//! Both sides of `x' = Σ c · term` are integrated against bumps, so no noisy reading is differentiated (Messenger and Bortz,
//! "Weak SINDy", 2021). How many terms to keep is judged on stretches that the regression did not see.

use super::dictionary::Dictionary;
use crate::error::Result;
use crate::fit::estimate::time_scale;
use crate::fit::excitation::refusal;
use crate::fit::regression::{Normal, Solution};
use crate::fit::run::{Run, filled};

/// A bump is this many of the runs' time scales wide, and at least this many rows. This many overlap at each row.
const BUMP_SCALES: usize = 4;
const LEAST_BUMP: usize = 8;
const OVERLAP: usize = 4;
/// Stretches that are held out in turn.
const FOLDS: usize = 6;
/// The fewest terms are kept whose held-out error is within this factor of the least.
const NEARLY_BEST: f64 = 1.15;

pub struct Regressions {
    /// By state, then by fold.
    folds: Vec<Vec<Normal>>,
}

impl Regressions {
    pub fn new(dictionary: &Dictionary, runs: &[Run]) -> Result<Self> {
        let (terms, rows) = (dictionary.texts.len(), runs.iter().map(Run::rows).sum::<usize>());
        let (mut folds, mut done) = (vec![vec![Normal::new(terms); FOLDS]; dictionary.states], 0);
        let usual = (BUMP_SCALES * time_scale(runs)).max(LEAST_BUMP);
        for run in runs {
            let states: Vec<Vec<f64>> = run.readings.iter().map(|series| filled(&run.times, series)).collect();
            let means = dictionary.means(run, &states);
            if let Some(at) = means.iter().position(|mean| !mean.is_finite()) {
                let cause = format!(
                    "the term `{}` is not finite at the time {}",
                    dictionary.texts[at % terms],
                    run.times[at / terms]
                );
                return Err(
                    refusal(std::slice::from_ref(run), &cause).help("give a --term that is defined at every reading")
                );
            }
            let width = usual.min(run.rows() / OVERLAP);
            for first in (0..run.rows() - width).step_by(width.div_ceil(OVERLAP)) {
                let (mut integrals, mut changes) = (vec![0.0; terms], vec![0.0; states.len()]);
                for row in first..first + width {
                    let place = 2.0 * ((row - first) as f64 + 0.5) / width as f64 - 1.0;
                    let (bump, interval) = ((1.0 - place * place).powi(2), run.times[row + 1] - run.times[row]);
                    integrals
                        .iter_mut()
                        .zip(&means[row * terms..])
                        .for_each(|(sum, mean)| *sum += bump * interval * mean);
                    changes
                        .iter_mut()
                        .zip(&states)
                        .for_each(|(sum, series)| *sum += bump * (series[row + 1] - series[row]));
                }
                let fold = (done + first) * FOLDS / rows;
                folds.iter_mut().zip(changes).for_each(|(own, change)| own[fold].add(&integrals, change, 1.0));
            }
            done += run.rows();
        }
        Ok(Self { folds })
    }

    /// One state's, over all the runs.
    pub fn whole(&self, state: usize) -> Normal {
        Normal::sum(self.folds[state][0].size(), &self.folds[state])
    }

    /// One state's terms.
    pub fn choose(&self, dictionary: &Dictionary, state: usize) -> Solution {
        let whole = self.whole(state);
        let all: Vec<usize> = (0..whole.size()).collect();
        let held_out = |solution: &Solution| {
            let of_fold = |fold: &Normal| {
                fold.residual(&solution.terms, &whole.clone().plus(-1.0, fold).solve(&solution.terms).coefficients)
            };
            self.folds[state].iter().map(of_fold).sum::<f64>().abs()
        };
        // Neither dropping terms nor adding them finds the best few every time, so both are tried.
        let shrinking = std::iter::successors(Some(whole.solve(&all)), |last| whole.with_one_fewer(last));
        let growing =
            std::iter::successors(Some(whole.solve(&[])), |last| whole.with_one_more(last, &vec![0.0; all.len()]));
        let scored: Vec<(f64, Solution)> = shrinking.chain(growing).map(|one| (held_out(&one), one)).collect();
        let least = scored.iter().map(|(error, _)| *error).fold(f64::INFINITY, f64::min);
        let good = scored.into_iter().filter(|(error, _)| *error <= NEARLY_BEST * least);
        let best = good.min_by(|a, b| a.1.terms.len().cmp(&b.1.terms.len()).then(a.0.total_cmp(&b.0)));
        let best = best.map_or(whole.solve(&[]), |(_, solution)| solution);
        whole.stepwise(&best.terms, &dictionary.prices((NEARLY_BEST - 1.0) * best.residual.max(least)))
    }
}
