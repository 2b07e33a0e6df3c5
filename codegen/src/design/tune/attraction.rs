//! Widens the region of attraction: chooses between the linear feedback and what the search for a far one finds.

use super::far::{Searched, search};
use super::objective::Objective;
use super::search::TICK;
use crate::design::law::Recipe;
use crate::design::trials::{Draw, TUNING_WORK, recovery_loop, recovery_time, within_budget};
use crate::ir::Graph;
use crate::progress::Progress;
use crate::simulate::Precision;

/// In additions, with what a rig's other searches have had. Where the linear law loses under the next share, it is less in
/// proportion, down to the last share of it.
const BUDGET: f64 = 290e9;
const ROOMY: f64 = 0.12;
const LEAST_PART: f64 = 0.15;
/// The starts that choose among the laws, and the most steps in each one's run.
const STARTS: usize = 2000;
const STEPS: usize = 5000;
/// In additions: there are fewer starts where they would take more than this.
const CHOOSING_WORK: usize = 8_000_000_000;
/// A run ends early within this many half-widths.
const ENOUGH: f64 = 1e-3;
/// A far feedback must recover this much more than the linear one, or than a plainer one, to be worth its code.
const WORTHWHILE: f64 = 0.005;

/// The share that is recovered of up to `count` starts, and how many there were. `None` if the runs are too dear to tell.
fn share(graph: &mut Graph, recipe: &Recipe<'_>, count: Option<usize>) -> Option<(f64, usize)> {
    let (timing, controller) = (recipe.pace.timing(recovery_time(recipe), STEPS), recipe.holding(graph));
    let closed = Some(recovery_loop(graph, recipe, &controller, timing, ENOUGH).within(TUNING_WORK))
        .filter(|own| !own.is_cut_short)?;
    let (starts, budget) = (
        Draw::Choosing.starts(recipe.problem, count.unwrap_or(STARTS)),
        count.map_or(CHOOSING_WORK, |_| 2 * CHOOSING_WORK),
    );
    let outcomes = within_budget(&closed, &starts, Precision::Quick, budget);
    Some((outcomes.iter().filter(|outcome| outcome.recovered).count() as f64 / outcomes.len() as f64, outcomes.len()))
}

/// That share, if the file gives starts and a search could add to it.
pub fn share_to_beat(graph: &mut Graph, recipe: &Recipe<'_>) -> Option<(f64, usize)> {
    let found = recipe.problem.model.has_starts().then(|| share(graph, recipe, None)).flatten();
    found.filter(|&(share, _)| share < 1.0 - 2.0 * WORTHWHILE)
}

/// Sets the far feedback of `recipe` to the best that is found. Other searches have `spent` so much work.
pub fn widen_attraction<'a>(
    graph: &mut Graph,
    recipe: &mut Recipe<'a>,
    order: Option<usize>,
    spent: usize,
    progress: &Progress,
) -> Option<Searched<'a>> {
    let (mut best, count) = share_to_beat(graph, recipe)?;
    let part = ((1.0 - best) / ROOMY).clamp(LEAST_PART, 1.0);
    let budget = part * (recipe.problem.goals.search.budget * BUDGET - spent as f64);
    let mut searched = search(graph, recipe, order, (budget as usize).max(TICK), progress)?;
    best -= Objective::new(graph, recipe).loudness(&[]);
    for (at, law) in searched.laws.iter().enumerate() {
        let merit = share(graph, law, Some(count)).map(|(found, _)| found - Objective::new(graph, law).loudness(&[]));
        if let Some(merit) = merit.filter(|&merit| merit >= best + WORTHWHILE) {
            (*recipe, best, searched.chosen) = (law.clone(), merit, Some(at));
        }
    }
    Some(searched)
}
