//! Tunes the filter's noise, the barriers, and the weights that give the gain near the reference.

use std::ops::Range;

use super::attraction::share_to_beat;
use super::evolution::Evolution;
use super::objective::Objective;
use super::search::{Search, TICK};
use crate::design::law::Recipe;
use crate::design::local::{Parts, Weights};
use crate::ir::{Graph, Port, Random, Value, Variable};
use crate::model::Tuning;
use crate::progress::Progress;

/// In additions, for each number that is searched for: on an exact plant and on a rig, whose runs are dearer.
const BUDGETS: [usize; 2] = [1_500_000_000, 5_000_000_000];
const MAX_BUDGET: usize = 70_000_000_000;
/// Where the opening recovers a share outside this range, there is little to win or the far feedback must win it. The search
/// then has the next part of its budget.
const CONTESTED: Range<f64> = 0.45..0.995;
const LESSER_PART: f64 = 0.45;
/// The search opens with this many guesses. Each moves all the numbers of a kind together, by a setting in this range.
const GUESSES: usize = 40;
const GUESS_RANGE: [f64; 2] = [-1.5, 1.0];
/// How far its first trials then stray.
const SPREAD: f64 = 0.3;
/// A setting of 1 is a factor of `e²`. One past this counts as this.
const WIDEST: f64 = 4.0;

/// A law, and the weights that its gain is adjusted to if those were tuned.
#[derive(Clone)]
pub struct Tuned<'a> {
    pub recipe: Recipe<'a>,
    pub weights: Option<Weights>,
    /// In additions: what its searches were given.
    pub spent: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    StateWeight,
    ProcessNoise,
    Speed,
    Reach,
    /// The opening leaves these alone.
    Other,
}

/// A positive number that the search may scale.
#[derive(Clone, Copy)]
struct Dial {
    kind: Kind,
    usual: f64,
    most: f64,
}

/// Tunes the filter under the linear feedback, and then the barriers. The second law is the first search's: the best
/// linear one, if the gain was free too.
pub fn tune_rig<'a>(graph: &mut Graph, recipe: &Recipe<'a>, progress: &Progress) -> [Tuned<'a>; 2] {
    let problem = recipe.problem;
    let is_gain_free = problem.model.rig.has_sensors() && matches!(problem.goals.tuning, Tuning::Bryson);
    let weights = recipe.state_feedback().filter(|_| is_gain_free).map(|_| Weights::bryson(problem));
    let mut linear = Tuned { recipe: recipe.linear(), weights, spent: 0 };
    if problem.model.rig.has_sensors() {
        linear = linear.improved(graph, "tuning the filter", progress);
    }
    let mut whole = linear.clone();
    whole.recipe.barriers.clone_from(&recipe.barriers);
    if recipe.tuned_barriers().iter().any(|(at, _)| problem.limits[*at].reads_states) {
        whole = whole.improved(graph, "tuning for the limits", progress);
    }
    [whole, linear]
}

/// The best linear law that tuning finds from `linear`, or `None` if that already recovers from its box.
pub fn best_linear<'a>(graph: &mut Graph, linear: Tuned<'a>, progress: &Progress) -> Option<Recipe<'a>> {
    if linear.weights.is_some() {
        return Some(linear.recipe);
    }
    share_to_beat(graph, &linear.recipe)?;
    let weights = Some(Weights::bryson(linear.recipe.problem));
    Some(Tuned { weights, ..linear }.improved(graph, "tuning a linear law to compare", progress).recipe)
}

/// Each number of a recipe that may be tuned, with its kind and the most that it can be.
fn numbers<'r>(recipe: &'r mut Recipe<'_>) -> Vec<(&'r mut Value, Kind, f64)> {
    let (problem, keeps_limits) = (recipe.problem, recipe.keeps_state_limits());
    let [process, sensors] = recipe.noise.numbers();
    let mut all: Vec<_> = process.into_iter().map(|number| (number, Kind::ProcessNoise, f64::INFINITY)).collect();
    all.extend(sensors.into_iter().map(|number| (number, Kind::Other, f64::INFINITY)));
    for (_, barrier) in recipe.barriers.iter_mut().filter(|(at, _)| problem.limits[*at].reads_states) {
        let kinds = [Kind::Speed, Kind::Other, Kind::Other];
        all.extend(barrier.numbers(problem).into_iter().zip(kinds).map(|((number, most), kind)| (number, kind, most)));
    }
    all.extend(keeps_limits.then_some((&mut recipe.reach, Kind::Reach, f64::INFINITY)));
    all
}

impl<'a> Tuned<'a> {
    fn improved(&self, graph: &mut Graph, stage: &str, progress: &Progress) -> Self {
        let problem = self.recipe.problem;
        let (dials, own) = self.dials(graph);
        let parts = problem.rest().filter(|_| self.weights.is_some()).map(|rest| Parts::new(problem, &rest.linear));
        let weights = |values: &[f64]| {
            let (states, inputs) = values[own..].split_at_checked(problem.states())?;
            Some(Weights([states.to_vec(), inputs.to_vec()]))
        };
        // The recipe's own numbers, and then the gain's adjustments. Weights that give no gain leave those at zero.
        let knobs = |values: &[f64]| {
            let gain = parts.as_ref().zip(weights(values)).and_then(|(parts, weights)| parts.lqr(problem, &weights));
            [
                values[..own].to_vec(),
                gain.zip(self.recipe.state_feedback())
                    .map_or(Vec::new(), |(gain, own)| own.adjustments_to(&gain).concat()),
            ]
            .concat()
        };
        let open = self.with_knobs(graph, &|graph, knob| graph.port(Port::Knob(knob)));
        let read = open.build(graph).controller.variables();
        let is_free = |&at: &usize| match at.checked_sub(own) {
            None => read.contains(&Variable::Port(Port::Knob(at))),
            Some(state) => state >= problem.states() || !problem.model.is_signal(state),
        };
        let free: Vec<usize> = (0..dials.len()).filter(is_free).collect();
        let budget = (free.len() * BUDGETS[usize::from(problem.is_rig())]).min(MAX_BUDGET);
        let budget = (problem.goals.search.budget * budget as f64) as usize;
        progress.stage(stage, budget / TICK);
        let values = |trial: &[f64]| {
            let mut settings = vec![0.0; dials.len()];
            free.iter().zip(trial).for_each(|(&at, &setting)| settings[at] = setting);
            dials.iter().zip(settings).map(|(dial, setting)| dial.at(setting)).collect::<Vec<f64>>()
        };

        let mut search =
            Search { objective: Objective::new(graph, &open), knobs: &|trial| knobs(&values(trial)), progress };
        let mut random = Random::new(0xd1a1 ^ problem.goals.search.seed);
        let kinds: Vec<Kind> = free.iter().map(|&at| dials[at].kind).collect();
        let opening = search.best_of(guesses(&kinds, &mut random), budget).1;
        let share = search.objective.add_sprints(&knobs(&values(&opening)));
        let part = if CONTESTED.contains(&share) && problem.hanging().is_none() { 1.0 } else { LESSER_PART };
        let (whole, budget) = (budget, (part * budget as f64) as usize);
        progress.advance((whole - budget) / TICK);
        let found = values(&search.improve(Evolution::new(&opening, SPREAD), budget, &mut random));
        let fixed = knobs(&found);
        let recipe = self.with_knobs(graph, &|graph, knob| {
            graph.float(fixed.get(knob).map_or(0.0, |&value| f64::from(value as f32)))
        });
        Self { recipe, weights: weights(&found), spent: self.spent + budget }
    }

    /// For the recipe's own numbers and then for the weights, with how many the former are.
    fn dials(&self, graph: &Graph) -> (Vec<Dial>, usize) {
        let dial = |(number, kind, most): (&mut Value, Kind, f64)| Dial {
            kind,
            usual: graph.number(*number).unwrap_or(1.0),
            most,
        };
        let mut dials: Vec<Dial> = numbers(&mut self.recipe.clone()).into_iter().map(dial).collect();
        let own = dials.len();
        for (factors, kind) in
            self.weights.iter().flat_map(|weights| weights.0.iter().zip([Kind::StateWeight, Kind::Other]))
        {
            dials.extend(factors.iter().map(|&usual| Dial { kind, usual, most: f64::INFINITY }));
        }
        (dials, own)
    }

    fn with_knobs(&self, graph: &mut Graph, knob: &dyn Fn(&mut Graph, usize) -> Value) -> Recipe<'a> {
        let (mut recipe, mut count) = (self.recipe.clone(), 0);
        let mut next = || {
            count += 1;
            knob(graph, count - 1)
        };
        numbers(&mut recipe).into_iter().for_each(|(number, ..)| *number = next());
        let entries = if self.weights.is_some() { recipe.problem.inputs() * recipe.problem.states() } else { 0 };
        recipe.with(|feedback| feedback.adjustments = (0..entries).map(|_| [next(), next()]).collect())
    }
}

impl Dial {
    fn at(self, setting: f64) -> f64 {
        (self.usual * libm::exp(2.0 * setting.clamp(-WIDEST, WIDEST))).min(self.most)
    }
}

/// The first is no change.
fn guesses(kinds: &[Kind], random: &mut Random) -> Vec<Vec<f64>> {
    let guess = |_| {
        let mut shifts = [0.0; Kind::Other as usize + 1];
        shifts[..Kind::Other as usize]
            .fill_with(|| GUESS_RANGE[0] + random.uniform() * (GUESS_RANGE[1] - GUESS_RANGE[0]));
        kinds.iter().map(|&kind| shifts[kind as usize]).collect()
    };
    std::iter::once(vec![0.0; kinds.len()]).chain((1..GUESSES).map(guess)).collect()
}
