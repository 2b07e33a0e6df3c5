//! Spends the far feedback's weights on recovering from more of the box.

use super::evolution::Evolution;
use crate::design::law::{Family, Recipe};
use crate::design::trials::{Draw, TUNING_WORK, recovery_loop, recovery_time};
use crate::ir::{Graph, Random};
use crate::progress::Progress;
use crate::simulate::{Case, ClosedLoop, Outcome, Precision, Timing};

/// In additions. A count, never a time, so every run gives the same weights.
const BUDGET: usize = 100_000_000_000;
/// The part of it, in percent, for each of the three laws that the search starts from.
const OPENING: usize = 10;
const MAX_GENERATIONS: usize = 300;
/// Starts for each generation. They are new each time, so that none can be learnt by heart.
const STARTS: usize = 96;
/// The most steps in a run, as far as the loop allows, and the half-widths within which it ends early.
const STEPS: usize = 300;
const ENOUGH: f64 = 0.015;

pub struct Search<'a> {
    /// With no far feedback yet.
    pub recipe: &'a Recipe<'a>,
    pub family: &'a Family,
    pub progress: &'a Progress,
}

/// A start that is lost still counts for how near it came, which gives the search a slope to follow.
fn loss(outcome: &Outcome) -> f64 {
    if outcome.recovered { 0.2 * outcome.duration } else { 0.9 + 0.1 * outcome.nearest.min(1.0) }
}

impl Search<'_> {
    /// The knobs' settings at each of the family's orders. Each order starts from the one before.
    pub fn run(&self, graph: &mut Graph) -> Option<Vec<Vec<f64>>> {
        let Family { knobs, orders, .. } = self.family;
        self.progress.stage("searching for weights", BUDGET / 1_000_000);
        let (mut random, mut found) = (Random::new(0x5ea), Vec::<Vec<f64>>::new());
        let share = BUDGET * (100 - 3 * OPENING) / 100 / orders.len();
        for &order in orders {
            let recipe = self.recipe.with(|feedback| feedback.far = Some(self.family.at_order(graph, order, None)));
            let timing = Timing { least_parts: 1, ..recipe.pace.timing(recovery_time(&recipe), STEPS) };
            let free: Vec<usize> = (0..knobs.len()).filter(|&at| knobs[at].order <= order).collect();
            let round = Round {
                search: self,
                simulation: recovery_loop(graph, &recipe, timing, ENOUGH)?.within(TUNING_WORK),
                free,
            };
            let begin = |settings: &[f64], spread| {
                Evolution::new(&round.free.iter().map(|&at| settings[at]).collect::<Vec<_>>(), spread)
            };
            let start = match found.last() {
                Some(before) => begin(before, 0.12),
                None => {
                    let opening = |start: usize| {
                        let settings: Vec<f64> = knobs
                            .iter()
                            .map(|knob| if knob.order <= order { knob.starts[start] } else { 0.0 })
                            .collect();
                        round.evolve(begin(&settings, 0.3), BUDGET * OPENING / 100, &mut random)
                    };
                    let openings = [0, 1, 2].map(opening);
                    openings[round.best_of(openings.iter().map(|one| one.smoothed().to_vec()).collect()).0].clone()
                }
            };
            // A higher order can be the lower one, so the lower one's weights stay unless they are beaten.
            let before = start.mean().to_vec();
            let after = round.evolve(start, share, &mut random);
            found
                .push(round.settings(&round.best_of(vec![before, after.mean().to_vec(), after.smoothed().to_vec()]).1));
        }
        Some(found)
    }
}

/// The search at one order.
struct Round<'a> {
    search: &'a Search<'a>,
    simulation: ClosedLoop<'a>,
    /// The knobs that this order has.
    free: Vec<usize>,
}

impl Round<'_> {
    fn settings(&self, trial: &[f64]) -> Vec<f64> {
        let mut settings = vec![0.0; self.search.family.knobs.len()];
        self.free.iter().zip(trial).for_each(|(&at, &setting)| settings[at] = setting);
        settings
    }

    /// Each trial's mean loss, and the work done.
    fn losses(&self, trials: &[Vec<f64>], starts: &[Vec<f64>]) -> (Vec<f64>, usize) {
        let starts = &starts[..(self.simulation.affordable(starts.len() * trials.len()) / trials.len()).max(1)];
        let weights_of = |trial: &Vec<f64>| {
            self.search.family.knobs.iter().zip(self.settings(trial)).map(|(knob, at)| knob.weight(at)).collect()
        };
        let weights: Vec<Vec<f64>> = trials.iter().map(weights_of).collect();
        let cases =
            weights.iter().flat_map(|knobs| starts.iter().map(|offsets| Case { offsets, knobs, ..Case::default() }));
        let (outcomes, work) = self.simulation.run(&cases.collect::<Vec<_>>(), Precision::Quick);
        // A knob that changes nothing is drawn gently back, so that it cannot drift to an absurd value.
        let mean = |(own, trial): (&[Outcome], &Vec<f64>)| {
            own.iter().map(loss).sum::<f64>() / starts.len() as f64
                + 1e-4 * trial.iter().map(|setting| setting * setting).sum::<f64>()
        };
        (outcomes.chunks(starts.len()).zip(trials).map(mean).collect(), work)
    }

    /// With its place among them.
    fn best_of(&self, mut trials: Vec<Vec<f64>>) -> (usize, Vec<f64>) {
        let (losses, _) = self.losses(&trials, &Draw::Search(0).starts(self.search.recipe.problem, 10 * STARTS));
        let best = (0..trials.len()).min_by(|&a, &b| losses[a].total_cmp(&losses[b])).unwrap_or(0);
        (best, trials.swap_remove(best))
    }

    fn evolve(&self, mut evolution: Evolution, budget: usize, random: &mut Random) -> Evolution {
        let mut left = budget;
        for _ in 0..MAX_GENERATIONS {
            let starts = Draw::Search(random.next()).starts(self.search.recipe.problem, STARTS);
            let (losses, work) = self.losses(&evolution.trials(random), &starts);
            evolution.learn(&losses);
            self.search.progress.advance(work.min(left) / 1_000_000);
            left = left.saturating_sub(work);
            if left == 0 {
                break;
            }
        }
        self.search.progress.advance(left / 1_000_000);
        evolution
    }
}
