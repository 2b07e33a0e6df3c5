//! The last word on the limits: many leaps in the target, of which none may pass one.

use super::objective::{mean, of_leap};
use crate::design::law::Recipe;
use crate::design::trials::{Draw, Start, TUNING_WORK, from_starts, leap_loop, leaps};
use crate::ir::Graph;
use crate::simulate::{Case, ClosedLoop, Precision};

/// The fewest and the most leaps in a set, and the additions that it may take.
const LEAPS: [usize; 2] = [32, 512];
const SET_WORK: usize = 2_000_000_000;
/// Half of the leaps at each reach are at this multiple of it, for a margin.
const REACH_MARGIN: f64 = 1.5;
/// Of a limit's room: the leaps are to stay this far inside. One that goes further past than the next needs more than a margin.
const CLEARANCE: f64 = 0.015;
const NEAR_MISS: f64 = 0.1;
/// Times that the margins may be widened.
const ROUNDS: usize = 3;

fn leaps_for<'a>(graph: &mut Graph, recipe: &Recipe<'a>) -> (ClosedLoop<'a>, Vec<Start>) {
    let closed = leap_loop(graph, recipe).within(TUNING_WORK);
    let count = (SET_WORK / closed.work(Precision::Quick)).clamp(LEAPS[0], LEAPS[1]);
    (closed, leaps(recipe.problem, Draw::Choosing, count))
}

/// By reach, which is the first knob of `recipe`. A leap that passes a limit costs 1, which outweighs any lag.
pub fn leap_losses(graph: &mut Graph, recipe: &Recipe<'_>, reaches: &[f64]) -> Vec<f64> {
    if !recipe.keeps_state_limits() {
        return vec![0.0; reaches.len()];
    }
    let (closed, starts) = leaps_for(graph, recipe);
    let (own, further) = starts.split_at(starts.len() / 2);
    let loss = |&reach: &f64| {
        let knobs = [[reach], [REACH_MARGIN * reach]];
        let cases =
            own.iter().map(|start| start.case(&knobs[0])).chain(further.iter().map(|start| start.case(&knobs[1])));
        let outcomes = closed.run(&cases.collect::<Vec<Case<'_>>>(), Precision::Quick).0;
        let passed = outcomes.iter().filter(|leap| leap.has_crashed()).count();
        passed as f64 + mean(outcomes[..own.len()].iter().map(|leap| of_leap(leap, closed.time())))
    };
    reaches.iter().map(loss).collect()
}

/// Widens the barriers' margins by as much as the nearest leap lacks.
pub fn widen_margins(graph: &mut Graph, recipe: &mut Recipe<'_>) {
    if !recipe.keeps_state_limits() {
        return;
    }
    let (problem, mut wider, mut least) = (recipe.problem, recipe.clone(), f64::INFINITY);
    for _ in 0..=ROUNDS {
        let (closed, starts) = leaps_for(graph, &wider);
        let excesses = from_starts(&closed, &starts, Precision::Quick).into_iter().map(|leap| leap.excess);
        let excess = excesses.filter(|&excess| excess < NEAR_MISS).fold(-1.0, f64::max);
        if excess >= least {
            return;
        }
        (*recipe, least) = (wider.clone(), excess);
        if excess <= -CLEARANCE {
            return;
        }
        for (_, barrier) in wider.barriers.iter_mut().filter(|(at, _)| problem.limits[*at].reads_states) {
            barrier.widen(graph, excess + 2.0 * CLEARANCE);
        }
    }
}
