//! Lowers an objective by evolution, within a budget of work.

use super::evolution::{Evolution, POPULATION};
use super::objective::Objective;
use crate::design::trials::Draw;
use crate::ir::Random;
use crate::progress::Progress;

/// In additions: one step of the progress bar. Budgets are counts, never times, so every run gives the same numbers.
pub const TICK: usize = 1_000_000;
/// Starts for each generation: the fewest and the most. They are new each time, so that none can be learnt by heart.
const STARTS: [usize; 2] = [4, 96];
/// There are fewer starts where that leaves work for the first of these many generations. The second is the most.
const GENERATIONS: [usize; 2] = [25, 300];
/// A choice among trials has up to this many times a generation's starts, and takes up to this share of a budget.
const CAREFUL: usize = 10;
const CHOICE: f64 = 0.25;
/// A trial's merit is taken on this many starts, at the least and at the most, as far as the next share of a budget goes.
const MERIT_STARTS: [usize; 2] = [64, 2000];
const MERIT_WORK: f64 = 0.04;
/// A merit that leaves nothing to win.
const ENOUGH: f64 = 0.998;
/// It must hold on this many starts before a search stops for it.
const SURE_STARTS: usize = 1000;
/// A setting that changes nothing is drawn gently back, so that it cannot drift to an absurd value.
const PULL: f64 = 1e-4;

/// A *trial* is a list of settings, each of which the search moves by about 1.
pub struct Search<'a> {
    pub objective: Objective<'a>,
    /// What a trial makes of every knob.
    pub knobs: &'a dyn Fn(&[f64]) -> Vec<f64>,
    pub progress: &'a Progress,
}

impl Search<'_> {
    fn losses(&self, trials: &[Vec<f64>], draw: Draw, starts: usize) -> (Vec<f64>, usize) {
        let knobs: Vec<Vec<f64>> = trials.iter().map(|trial| (self.knobs)(trial)).collect();
        let (mut losses, work) = self.objective.losses(&knobs, knobs.len(), draw, starts);
        for (loss, trial) in losses.iter_mut().zip(trials) {
            *loss += PULL * trial.iter().map(|setting| setting * setting).sum::<f64>();
        }
        (losses, work)
    }

    pub fn merit(&self, trial: &[f64], budget: usize) -> f64 {
        let count =
            ((MERIT_WORK * budget as f64) as usize / self.objective.work()).clamp(MERIT_STARTS[0], MERIT_STARTS[1]);
        let knobs = (self.knobs)(trial);
        self.objective.share(&knobs, count) - self.objective.loudness(&knobs)
    }

    /// Whether a trial with this merit leaves nothing to win.
    pub fn is_enough(&self, trial: &[f64], merit: f64) -> bool {
        merit >= ENOUGH && self.objective.share(&(self.knobs)(trial), SURE_STARTS) >= ENOUGH
    }

    /// With its place among them. It spends a part of `budget` more.
    pub fn best_of(&self, mut trials: Vec<Vec<f64>>, budget: usize) -> (usize, Vec<f64>) {
        let affordable = CHOICE * budget as f64 / (trials.len() * self.objective.work()) as f64;
        let (losses, _) =
            self.losses(&trials, Draw::Search(0), (affordable as usize).clamp(STARTS[0], CAREFUL * STARTS[1]));
        let best = (0..trials.len()).min_by(|&a, &b| losses[a].total_cmp(&losses[b])).unwrap_or(0);
        (best, trials.swap_remove(best))
    }

    pub fn evolve(&self, mut evolution: Evolution, budget: usize, random: &mut Random) -> Evolution {
        let (mut left, mut for_each_start) = (budget, POPULATION * self.objective.work());
        for _ in 0..GENERATIONS[1] {
            let starts = (budget / GENERATIONS[0] / for_each_start.max(1)).clamp(STARTS[0], STARTS[1]);
            let draw = Draw::Search(random.next());
            let (losses, work) = self.losses(&evolution.trials(random), draw, starts);
            evolution.learn(&losses);
            self.progress.advance(work.min(left) / TICK);
            (left, for_each_start) = (left.saturating_sub(work), work / starts);
            if left == 0 {
                break;
            }
        }
        self.progress.advance(left / TICK);
        evolution
    }

    /// The best trial that it finds from `start`. That one, and no change at all, stay unless they are beaten.
    pub fn improve(&self, start: Evolution, budget: usize, random: &mut Random) -> Vec<f64> {
        let before = start.mean().to_vec();
        let after = self.evolve(start, budget, random);
        self.best_of(vec![vec![0.0; before.len()], before, after.mean().to_vec(), after.smoothed().to_vec()], budget).1
    }
}
