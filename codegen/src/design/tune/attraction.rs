//! Widens the region of attraction: chooses between the linear feedback and each order's far feedback.

use super::evolution::Evolution;
use super::objective::Objective;
use super::search::{Search, TICK};
use crate::design::law::{Family, Recipe};
use crate::design::trials::{Draw, TUNING_WORK, recovery_loop, recovery_time, within_budget};
use crate::ir::{Graph, Random};
use crate::progress::Progress;
use crate::simulate::Precision;

/// In additions. A rig has had other searches, so where its linear law loses under the next share it gets less in
/// proportion, down to the last share of it.
const BUDGET: usize = 100_000_000_000;
const ROOMY: f64 = 0.1;
const LEAST_PART: f64 = 0.3;
/// The part of it, in percent, for each of the three laws that the search starts from.
const OPENING: usize = 10;
/// How far the first trials stray from those, and from the order before.
const SPREADS: [f64; 2] = [0.3, 0.12];
/// The starts that choose among the laws, and the most steps in each one's run.
const STARTS: usize = 2000;
const STEPS: usize = 5000;
/// In additions: there are fewer starts where they would take more than this.
const CHOOSING_WORK: usize = 8_000_000_000;
/// A run ends early within this many half-widths.
const ENOUGH: f64 = 1e-3;
/// A far feedback must recover this much more than the linear one, or than a shorter one, to be worth its code.
const WORTHWHILE: f64 = 0.005;

#[derive(Default)]
pub struct Orders<'a> {
    /// The best law that was found at each order. None if there was nothing to search for.
    pub searched: Vec<(usize, Recipe<'a>)>,
    /// `None` if the linear feedback was kept.
    pub chosen: Option<usize>,
}

/// The share that is recovered of up to `count` starts, and how many there were. `None` if the runs are too dear to tell.
fn share(graph: &mut Graph, recipe: &Recipe<'_>, count: usize, budget: usize) -> Option<(f64, usize)> {
    let timing = recipe.pace.timing(recovery_time(recipe), STEPS);
    let closed =
        Some(recovery_loop(graph, recipe, timing, ENOUGH).within(TUNING_WORK)).filter(|own| !own.is_cut_short)?;
    let outcomes = within_budget(&closed, &Draw::Choosing.starts(recipe.problem, count), Precision::Quick, budget);
    Some((outcomes.iter().filter(|outcome| outcome.recovered).count() as f64 / outcomes.len() as f64, outcomes.len()))
}

/// That share, if the file gives starts and a search could add to it.
pub fn share_to_beat(graph: &mut Graph, recipe: &Recipe<'_>) -> Option<(f64, usize)> {
    let found = recipe.problem.model.has_starts().then(|| share(graph, recipe, STARTS, CHOOSING_WORK)).flatten();
    found.filter(|&(share, _)| share < 1.0 - 2.0 * WORTHWHILE)
}

/// Sets the far feedback of `recipe` to the best that is found. `highest` is the last order to search.
pub fn widen_attraction<'a>(
    graph: &mut Graph,
    recipe: &mut Recipe<'a>,
    highest: Option<usize>,
    progress: &Progress,
) -> Option<Orders<'a>> {
    let linear = recipe.clone();
    let (mut best, count) = share_to_beat(graph, &linear)?;
    let family = Family::new(graph, recipe.problem, linear.state_feedback()?.gains, highest)?;
    let part = if linear.problem.is_rig() { ((1.0 - best) / ROOMY).clamp(LEAST_PART, 1.0) } else { 1.0 };
    let (mut orders, budget) = (Orders::default(), (part * BUDGET as f64) as usize);
    for (&order, settings) in family.orders.iter().zip(search_orders(graph, &linear, &family, budget, progress)) {
        let candidate = linear.with(|feedback| feedback.far = Some(family.at_order(graph, order, Some(&settings))));
        let found = share(graph, &candidate, count, 2 * CHOOSING_WORK);
        if let Some((found, _)) = found.filter(|&(found, _)| found >= best + WORTHWHILE) {
            (*recipe, best, orders.chosen) = (candidate.clone(), found, Some(order));
        }
        orders.searched.push((order, candidate));
    }
    Some(orders)
}

/// The knobs' settings at each of the family's orders. Each order starts from the one before, which it can be.
fn search_orders(
    graph: &mut Graph,
    linear: &Recipe<'_>,
    family: &Family,
    budget: usize,
    progress: &Progress,
) -> Vec<Vec<f64>> {
    let Family { knobs, orders, .. } = family;
    progress.stage("searching for weights", budget / TICK);
    let (mut random, mut found) = (Random::new(0x5ea), Vec::<Vec<f64>>::new());
    for &order in orders {
        let recipe = linear.with(|feedback| feedback.far = Some(family.at_order(graph, order, None)));
        let free: Vec<usize> = (0..knobs.len()).filter(|&at| knobs[at].order <= order).collect();
        let settings = |trial: &[f64]| {
            let mut settings = vec![0.0; knobs.len()];
            free.iter().zip(trial).for_each(|(&at, &setting)| settings[at] = setting);
            settings
        };
        let weights =
            |trial: &[f64]| knobs.iter().zip(settings(trial)).map(|(knob, at)| knob.weight(at)).collect::<Vec<f64>>();
        let mut search = Search { objective: Objective::new(graph, &recipe), knobs: &weights, progress };
        let begin = |setting: &dyn Fn(usize) -> f64, spread| {
            Evolution::new(&free.iter().map(|&at| setting(at)).collect::<Vec<_>>(), spread)
        };
        search.objective.add_sprints(&weights(begin(&|at| found.last().map_or(0.0, |before| before[at]), 0.0).mean()));
        let share = budget * (100 - 3 * OPENING) / 100 / orders.len();
        let start = match found.last() {
            Some(before) => begin(&|at| before[at], SPREADS[1]),
            None => {
                let starts = [0, 1, 2].map(|law| begin(&|at| knobs[at].starts[law], SPREADS[0]));
                let openings = starts.map(|start| search.evolve(start, budget * OPENING / 100, &mut random));
                openings[search.best_of(openings.iter().map(|one| one.smoothed().to_vec()).collect(), share).0].clone()
            }
        };
        found.push(settings(&search.improve(start, share, &mut random)));
    }
    found
}
