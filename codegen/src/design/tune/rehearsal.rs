//! A cheaper loop for the far feedback to learn on: it has the whole state at once, and takes longer steps.

use crate::design::law::Recipe;
use crate::design::local::Gains;
use crate::design::problem::{Pace, Problem};
use crate::ir::Graph;
use crate::linear::Matrix;
use crate::model::{Delay, Goals, Model};
use crate::simulate::Frame;

/// A step lasts at most this share of the time constant of the plant's fastest swing or growth, and of the loop's slowest pole.
const LONGEST_STEP: f64 = 0.1;

/// What differs from the file.
pub struct Rehearsal {
    model: Model,
    goals: Goals,
}

impl Rehearsal {
    pub fn new(graph: &mut Graph, recipe: &Recipe<'_>) -> Self {
        let (problem, mut model) = (recipe.problem, recipe.problem.model.clone());
        model.rig.sensors.clear();
        model.rig.appended.clear();
        let poles = problem.rest().iter().flat_map(|rest| rest.linear.poles()).collect::<Vec<_>>();
        let fastest = poles
            .iter()
            .map(|pole| pole.re.max(pole.im))
            .fold(recipe.pace.slowest, f64::max)
            .max(problem.fastest_forcing(graph));
        let rate = (fastest / LONGEST_STEP).min(problem.goals.rate);
        Self { model, goals: Goals { rate, delay: Delay { steps: 0.0 }, ..problem.goals.clone() } }
    }

    pub fn problem<'a>(&'a self, real: &Problem<'a>) -> Option<Problem<'a>> {
        let frame = Frame::new(&self.model, &self.goals, real.rest()).ok()?;
        Some(Problem { frame, square: real.square, findings: real.findings })
    }
}

/// `recipe` on the rehearsal's `problem`, and the gain that it has there.
pub fn rehearsed<'a>(graph: &mut Graph, recipe: &Recipe<'a>, problem: &'a Problem<'a>) -> Option<(Recipe<'a>, Matrix)> {
    let (feedback, rest) = (recipe.state_feedback()?, problem.rest()?);
    let gains = feedback
        .gains
        .weights
        .clone()
        .map_or_else(|| Gains::new(problem, rest), |own| Gains::weighted(problem, rest, own));
    let gain = gains.ok()?.gain;
    let adjustments =
        feedback.adjustments_to(&gain).into_iter().map(|pair| pair.map(|number| graph.float(number))).collect();
    let pace = Pace::new(problem, recipe.pace.slowest, recipe.pace.fastest);
    let mut recipe = Recipe { problem, pace, sensing: None, ..recipe.with(|own| own.adjustments = adjustments) };
    recipe.barriers.iter_mut().for_each(|(_, barrier)| barrier.slow_for(graph, problem));
    Some((recipe, gain))
}
