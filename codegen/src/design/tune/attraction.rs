//! Widens the region of attraction: chooses between the linear feedback and each order's far feedback.

use super::search::Search;
use crate::design::law::{Family, Recipe};
use crate::design::trials::{Draw, TUNING_WORK, from_starts, recovery_loop, recovery_time};
use crate::ir::Graph;
use crate::progress::Progress;
use crate::simulate::Precision;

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

/// Sets the far feedback of `recipe` to the best that is found. `highest` is the last order to search.
pub fn widen_attraction<'a>(
    graph: &mut Graph,
    recipe: &mut Recipe<'a>,
    highest: Option<usize>,
    progress: &Progress,
) -> Option<Orders<'a>> {
    let (problem, linear, time) = (recipe.problem, recipe.clone(), recovery_time(recipe));
    let share = |graph: &mut Graph, recipe: &Recipe<'a>| {
        let closed = recovery_loop(graph, recipe, recipe.pace.timing(time, STEPS), ENOUGH)?.within(TUNING_WORK);
        let starts = Draw::Choosing.starts(problem, closed.affordable(STARTS));
        let outcomes = from_starts(&closed, &starts, Precision::Quick);
        let recovered = outcomes.iter().filter(|outcome| outcome.recovered).count();
        (!closed.is_cut_short).then_some(recovered as f64 / starts.len() as f64)
    };
    let gains = linear.state_feedback().filter(|_| problem.model.has_starts())?.gains;
    let mut best = share(graph, &linear).filter(|&share| share < 1.0 - 2.0 * WORTHWHILE)?;
    let (family, mut orders) = (Family::new(graph, problem, gains, highest)?, Orders::default());
    for (&order, settings) in
        family.orders.iter().zip(Search { recipe: &linear, family: &family, progress }.run(graph)?)
    {
        let candidate = linear.with(|feedback| feedback.far = Some(family.at_order(graph, order, Some(&settings))));
        if let Some(found) = share(graph, &candidate).filter(|&found| found >= best + WORTHWHILE) {
            (*recipe, best, orders.chosen) = (candidate.clone(), found, Some(order));
        }
        orders.searched.push((order, candidate));
    }
    Some(orders)
}
