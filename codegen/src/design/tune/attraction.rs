//! Widens the region of attraction: chooses between the linear feedback and each order's far feedback.

use super::evolution::Evolution;
use super::objective::Objective;
use super::search::{Search, TICK};
use crate::design::law::{Family, Recipe};
use crate::design::trials::{Draw, TUNING_WORK, affordable_starts, from_starts, recovery_loop, recovery_time};
use crate::ir::{Graph, Random};
use crate::progress::Progress;
use crate::simulate::Precision;

/// In additions, on an exact plant and on a rig, whose runs are dearer.
const BUDGETS: [usize; 2] = [100_000_000_000, 160_000_000_000];
/// The part of it, in percent, for each of the three laws that the search starts from.
const OPENING: usize = 10;
/// How far the first trials stray from those, and from the order before.
const SPREADS: [f64; 2] = [0.3, 0.12];
/// The starts that choose among the laws, and the most steps in each one's run.
const STARTS: usize = 2000;
const STEPS: usize = 5000;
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

/// The share of the box that is recovered, or `None` if the runs are too dear to tell.
fn share(graph: &mut Graph, recipe: &Recipe<'_>) -> Option<f64> {
    let closed =
        recovery_loop(graph, recipe, recipe.pace.timing(recovery_time(recipe), STEPS), ENOUGH).within(TUNING_WORK);
    let starts = (!closed.is_cut_short).then(|| affordable_starts(&closed, recipe.problem, Draw::Choosing, STARTS))?;
    let recovered = from_starts(&closed, &starts, Precision::Quick).into_iter().filter(|outcome| outcome.recovered);
    Some(recovered.count() as f64 / starts.len() as f64)
}

/// That share, if the file gives starts and a search could add to it.
pub fn share_to_beat(graph: &mut Graph, recipe: &Recipe<'_>) -> Option<f64> {
    let has_starts = recipe.problem.model.has_starts();
    has_starts.then(|| share(graph, recipe)).flatten().filter(|&share| share < 1.0 - 2.0 * WORTHWHILE)
}

/// Sets the far feedback of `recipe` to the best that is found. `highest` is the last order to search.
pub fn widen_attraction<'a>(
    graph: &mut Graph,
    recipe: &mut Recipe<'a>,
    highest: Option<usize>,
    progress: &Progress,
) -> Option<Orders<'a>> {
    let linear = recipe.clone();
    let mut best = share_to_beat(graph, &linear)?;
    let family = Family::new(graph, recipe.problem, linear.state_feedback()?.gains, highest)?;
    let mut orders = Orders::default();
    for (&order, settings) in family.orders.iter().zip(search_orders(graph, &linear, &family, progress)) {
        let candidate = linear.with(|feedback| feedback.far = Some(family.at_order(graph, order, Some(&settings))));
        if let Some(found) = share(graph, &candidate).filter(|&found| found >= best + WORTHWHILE) {
            (*recipe, best, orders.chosen) = (candidate.clone(), found, Some(order));
        }
        orders.searched.push((order, candidate));
    }
    Some(orders)
}

/// The knobs' settings at each of the family's orders. Each order starts from the one before, which it can be.
fn search_orders(graph: &mut Graph, linear: &Recipe<'_>, family: &Family, progress: &Progress) -> Vec<Vec<f64>> {
    let (Family { knobs, orders, .. }, budget) = (family, BUDGETS[usize::from(linear.problem.is_rig())]);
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
        let weights = |trial: &[f64]| knobs.iter().zip(settings(trial)).map(|(knob, at)| knob.weight(at)).collect();
        let search = Search { objective: Objective::new(graph, &recipe), knobs: &weights, progress };
        let begin = |setting: &dyn Fn(usize) -> f64, spread| {
            Evolution::new(&free.iter().map(|&at| setting(at)).collect::<Vec<_>>(), spread)
        };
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
