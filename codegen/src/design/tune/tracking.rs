//! Chooses how the law goes to a new target, and how much work its reference is worth.

use super::limits::leap_losses;
use super::objective::mean;
use crate::design::law::{Effort, Recipe};
use crate::design::local::SETTLED;
use crate::design::trials::{Draw, Path, TUNING_WORK, tracking_loop};
use crate::ir::{Graph, Port};
use crate::simulate::{Case, Outcome, Precision};

/// How far the reference may lead the outputs, in their half-widths.
const REACHES: [f64; 7] = [100.0, 4.0, 2.0, 1.0, 0.5, 0.25, 0.1];
/// A shorter reach departs further from the linear law, so it must lower the loss by this much.
const WORTHWHILE: f64 = 0.005;
/// Steps and sines that are tried, and the most steps in each one's run.
const PATHS: [usize; 2] = [24, 8];
const STEPS: usize = 4000;
/// The reach must serve steps beyond the box too, so they are drawn this many times as large.
const BEYOND: f64 = 2.0;
/// From the cheapest: exact levels, sweeps, and Newton's steps in each.
const EFFORTS: [[usize; 3]; 5] = [[1, 1, 2], [1, 2, 1], [3, 2, 2], [usize::MAX, 3, 2], [usize::MAX, 5, 1]];
/// A dearer one must take the tracking errors to this share, and keep the step within this many operations.
const WORTH_EFFORT: f64 = 0.75;
pub const MAX_OPERATIONS: usize = 2500;
/// Effort shows on large motions, so each sine is tried at these multiples of its size.
const LARGER: [f64; 3] = [1.0, 4.0, 10.0];
/// No error counts as less than this share of its target's size.
const EXACT: f64 = 1e-7;

/// Sets the reference's effort to the least that tracks about as well as any.
pub fn least_effort(graph: &mut Graph, recipe: &mut Recipe<'_>) {
    let usual = Path::drawn(recipe, Draw::Choosing, [0, PATHS[1]]);
    let paths: Vec<Path> =
        LARGER.iter().flat_map(|&factor| usual.iter().map(move |path| path.clone().scaled(factor))).collect();
    // With integral action the guess knows nothing of the load, so it is further off.
    let extra = if recipe.estimator_speed.is_some() { 2 } else { 0 };
    let (mut tried, mut best) = (Vec::new(), f64::INFINITY);
    for [exact_levels, sweeps, iterations] in EFFORTS {
        let iterations = iterations + extra / sweeps;
        let candidate =
            recipe.with(|feedback| feedback.effort = Effort { exact_levels, sweeps, iterations, ..feedback.effort });
        let operations = candidate.operations(graph);
        if tried.contains(&operations) || (operations > MAX_OPERATIONS && !tried.is_empty()) {
            break;
        }
        tried.push(operations);
        let cases: Vec<Case<'_>> = paths.iter().map(|path| path.case(&[])).collect();
        let (outcomes, _) = tracking_loop(graph, &candidate, STEPS).within(TUNING_WORK).run(&cases, Precision::Double);
        let error = libm::exp(mean(outcomes.iter().map(|outcome| libm::log(outcome.late_error.clamp(EXACT, 1.0)))));
        if error < WORTH_EFFORT * best {
            (*recipe, best) = (candidate, error);
        }
    }
}

/// Sets the reach to the longest that does as well as any, and returns its loss.
pub fn best_reach(graph: &mut Graph, recipe: &mut Recipe<'_>) -> f64 {
    let factor = if recipe.problem.model.has_starts() { BEYOND } else { 1.0 };
    let enlarged = |path: Path| if path.is_step() { path.scaled(factor) } else { path };
    let paths: Vec<Path> = Path::drawn(recipe, Draw::Choosing, PATHS).into_iter().map(enlarged).collect();
    // With limits to keep, the search has found a reach too.
    let tuned = graph.number(recipe.reach).filter(|_| recipe.keeps_state_limits());
    let mut reaches: Vec<f64> = REACHES.into_iter().chain(tuned).collect();
    reaches.sort_by(|a, b| b.total_cmp(a));
    recipe.reach = graph.port(Port::Knob(0));
    let by_leaps = leap_losses(graph, recipe, &reaches);
    let closed = tracking_loop(graph, recipe, STEPS).within(TUNING_WORK);
    let cases: Vec<Case<'_>> = reaches.chunks(1).flat_map(|knobs| paths.iter().map(|path| path.case(knobs))).collect();
    let (mut chosen, mut best) = (reaches[0], f64::INFINITY);
    let outcomes = closed.run(&cases, Precision::Quick).0;
    for ((&reach, outcomes), by_leaps) in reaches.iter().zip(outcomes.chunks(paths.len())).zip(by_leaps) {
        let loss = loss(outcomes, closed.time()) + by_leaps;
        if loss < best - WORTHWHILE {
            (chosen, best) = (reach, loss);
        }
    }
    recipe.reach = graph.float(chosen);
    best
}

/// The first of `recipes` that does as well as any, with its best reach.
pub fn best_tracker<'a>(graph: &mut Graph, recipes: Vec<Recipe<'a>>) -> Option<Recipe<'a>> {
    let tuned = recipes.into_iter().map(|mut recipe| (best_reach(graph, &mut recipe), recipe));
    tuned.reduce(|best, next| if next.0 < best.0 - WORTHWHILE { next } else { best }).map(|(_, recipe)| recipe)
}

/// How slowly the steps are reached, and how few digits the sines are followed to, of four.
fn loss(outcomes: &[Outcome], time: f64) -> f64 {
    let (steps, waves) = outcomes.split_at(PATHS[0]);
    let of_step = |step: &Outcome| match step.late_error {
        ..SETTLED => step.cost / time,
        // One that is still on its way is less bad than one that has gone astray.
        left => 0.5 + left.min(1.0),
    };
    let of_wave = |wave: &Outcome| 1.0 + libm::log10(wave.late_error.clamp(1e-4, 1.0)) / 4.0;
    mean(steps.iter().map(of_step)) + mean(waves.iter().map(of_wave))
}
