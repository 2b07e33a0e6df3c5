//! Runs that hold the operating point: from starts in the box, and from near rest.

use super::{Draw, Start};
use crate::design::law::Recipe;
use crate::design::problem::Problem;
use crate::ir::{Graph, Variable};
use crate::linear::Matrix;
use crate::simulate::{ClosedLoop, Controller, Experiment, Task, Timing};

/// A start has this many of the slowest pole's time constants to recover in.
const RECOVERY_TIME: f64 = 15.0;
/// One that hangs has this many of that pole's or of its own fall's, whichever is slower: on an exact plant, and on a rig.
const SWING_TIME: [f64; 2] = [15.0, 24.0];
/// A box that reaches further than this from the equilibrium, in half-widths, gets more time in proportion.
const USUAL_REACH: f64 = 2.0;
/// Noise keeps a rig from coming very near. So its run ends early once it has been within this many half-widths for this
/// many time constants.
const NEAR_ENOUGH: f64 = 0.04;
const DWELL: f64 = 2.0;
/// To arrive is to stay for this many, since a swing can pass close by.
const ARRIVAL_DWELL: f64 = 1.0;
/// A run from rest starts this share of the way to a start in the box, so that a coarse sensor's steps are met.
const NUDGE: f64 = 0.02;
/// Its loads come after this share of its time, when the filter has settled.
const LOAD_ONSET: f64 = 0.3;
/// Its filter starts with this variance in the loads. A fresh one would learn them faster than one that has run for long.
const SURE_OF_LOADS: f64 = 1e-4;

/// How long a start is given.
pub fn recovery_time(recipe: &Recipe<'_>) -> f64 {
    let (problem, slowest) = (recipe.problem, recipe.pace.slowest);
    // Fast poles do nothing to hurry a swing-up.
    let swinging = problem
        .growth()
        .filter(|_| problem.hanging().is_some())
        .map_or(0.0, |growth| SWING_TIME[usize::from(problem.is_rig())] / growth.min(slowest));
    (RECOVERY_TIME / slowest * (problem.furthest_start() / USUAL_REACH).max(1.0)).max(swinging)
}

fn holding(graph: &mut Graph, recipe: &Recipe<'_>, enough: f64, dwell: f64) -> Experiment {
    let (problem, feedback) = (recipe.problem, recipe.state_feedback());
    // Along the chains only the outputs are brought back.
    let projector =
        feedback.map_or(Matrix::zeros(problem.states(), problem.states()), |own| own.gains.projector.clone());
    // What is conserved may hold an output off its target, and no law can help that.
    let with_outputs = feedback.is_none() || !problem.has_conserved_modes();
    let task = Task::Recover { projector, with_outputs, enough, dwell };
    Experiment { is_noisy: true, ..Experiment::undisturbed(graph, problem, task) }
}

/// On an exact plant, its runs end early within `enough` half-widths of the operating point.
pub fn recovery_loop<'a>(
    graph: &mut Graph,
    recipe: &Recipe<'a>,
    controller: &Controller,
    timing: Timing,
    enough: f64,
) -> ClosedLoop<'a> {
    let experiment = match recipe.problem.model.rig.is_uncertain() {
        true => holding(graph, recipe, NEAR_ENOUGH, DWELL / recipe.pace.slowest),
        false => holding(graph, recipe, enough, 0.0),
    };
    ClosedLoop::new(graph, recipe.problem, controller, &experiment, timing)
}

/// Its runs end soon after they come within `enough` half-widths of the operating point.
pub fn arrival_loop<'a>(graph: &mut Graph, recipe: &Recipe<'a>, timing: Timing, enough: f64) -> ClosedLoop<'a> {
    let (experiment, controller) =
        (holding(graph, recipe, enough, ARRIVAL_DWELL / recipe.pace.slowest), recipe.holding(graph));
    ClosedLoop::new(graph, recipe.problem, &controller, &experiment, timing)
}

/// Its runs never end early. Their settings are loads on the inputs, in half-spans.
pub fn rest_loop<'a>(graph: &mut Graph, recipe: &Recipe<'a>, timing: Timing) -> ClosedLoop<'a> {
    let problem = recipe.problem;
    let mut experiment = Experiment { settings: problem.inputs(), ..holding(graph, recipe, -1.0, 0.0) };
    let (elapsed, sizes) = (Experiment::elapsed(graph, problem), graph.variables_of(Variable::Slot, problem.inputs()));
    let has_begun = graph.is_over(elapsed, LOAD_ONSET * timing.period * timing.steps as f64);
    let sizes = graph.out_of_units(&sizes, &problem.spans);
    experiment.loads = graph.advanced(&experiment.loads, has_begun, &sizes);
    let mut settled = recipe.clone();
    settled.sensing.iter_mut().for_each(|sensing| sensing.first_load_variance = SURE_OF_LOADS);
    let controller = settled.holding(graph);
    ClosedLoop::new(graph, problem, &controller, &experiment, timing)
}

pub fn near_rest(problem: &Problem<'_>, draw: Draw, count: usize) -> Vec<Start> {
    let mut starts = draw.starts(problem, count);
    for start in &mut starts {
        problem.moving().into_iter().for_each(|state| start.offsets[state] *= NUDGE);
        start.specimen.is_late = false;
    }
    starts
}
