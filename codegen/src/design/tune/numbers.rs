//! Tunes the filter's noise, the barriers, and the weights that give the gain near the reference.

use super::attraction::share_to_beat;
use super::evolution::Evolution;
use super::objective::Objective;
use super::search::{Search, TICK};
use crate::design::law::Recipe;
use crate::design::local::{Parts, Weights};
use crate::ir::{Graph, Port, Random, Value, Variable};
use crate::linear::Matrix;
use crate::model::Tuning;
use crate::progress::Progress;

/// In additions, for each number that is searched for: on an exact plant and on a rig, whose runs are dearer.
const BUDGETS: [usize; 2] = [1_500_000_000, 5_000_000_000];
const MAX_BUDGET: usize = 70_000_000_000;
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
    let mut linear = Tuned { recipe: recipe.linear(), weights };
    if problem.model.rig.has_sensors() {
        linear = linear.improved(graph, "tuning the filter", progress);
    }
    let mut whole = linear.clone();
    whole.recipe.barriers.clone_from(&recipe.barriers);
    if recipe.keeps_state_limits() {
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
            [values[..own].to_vec(), gain.map_or(Vec::new(), |gain| self.adjustments(&gain))].concat()
        };
        let open = self.with_knobs(graph, &|graph, knob| graph.port(Port::Knob(knob)));
        let read = open.build(graph).controller.variables();
        let is_free = |&at: &usize| match at.checked_sub(own) {
            None => read.contains(&Variable::Port(Port::Knob(at))),
            Some(state) => state >= problem.states() || !problem.model.is_signal(state),
        };
        let free: Vec<usize> = (0..dials.len()).filter(is_free).collect();
        let budget = (free.len() * BUDGETS[usize::from(problem.is_rig())]).min(MAX_BUDGET);
        progress.stage(stage, budget / TICK);
        let values = |trial: &[f64]| {
            let mut settings = vec![0.0; dials.len()];
            free.iter().zip(trial).for_each(|(&at, &setting)| settings[at] = setting);
            dials.iter().zip(settings).map(|(dial, setting)| dial.at(setting)).collect::<Vec<f64>>()
        };

        let mut search =
            Search { objective: Objective::new(graph, &open), knobs: &|trial| knobs(&values(trial)), progress };
        let mut random = Random::new(0xd1a1);
        let opening =
            search.best_of(guesses(&free.iter().map(|&at| dials[at].kind).collect::<Vec<_>>(), &mut random), budget).1;
        search.objective.add_sprints(&knobs(&values(&opening)));
        let found = values(&search.improve(Evolution::new(&opening, SPREAD), budget, &mut random));
        let fixed = knobs(&found);
        let recipe = self.with_knobs(graph, &|graph, knob| {
            graph.float(fixed.get(knob).map_or(0.0, |&value| f64::from(value as f32)))
        });
        Self { recipe, weights: weights(&found) }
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

    /// What turns the scheduled gain into `wanted` at the operating point, and scales its changes elsewhere to suit.
    fn adjustments(&self, wanted: &Matrix) -> Vec<f64> {
        let Some(gain) = self.recipe.state_feedback().map(|feedback| &feedback.gains.gain) else { return Vec::new() };
        let of_row = |row: usize| {
            let factor =
                Some(wanted.row(row).norm() / gain.row(row).norm()).filter(|ratio| ratio.is_finite()).unwrap_or(1.0);
            (0..gain.ncols()).flat_map(move |column| [factor, wanted[(row, column)] - factor * gain[(row, column)]])
        };
        (0..gain.nrows()).flat_map(of_row).collect()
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
