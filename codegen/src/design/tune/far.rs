//! Sets the far feedback's knobs: first the few of its chains and its pump, and then all of them, with its layer's.

use super::descent::Descent;
use super::evolution::Evolution;
use super::objective::Objective;
use super::rehearsal::{Rehearsal, rehearsed};
use super::search::{Search, TICK};
use super::tracking::MAX_OPERATIONS;
use crate::design::law::{Family, Opening, Recipe};
use crate::ir::{Graph, Random};
use crate::progress::Progress;

/// Shares of the budget: for each of the first openings, for a later one, and at most for training the layer on one.
/// The true loop has what is left, and at least the last.
const OPENING_PARTS: [f64; 2] = [0.05, 0.08];
const TRAINING_PART: f64 = 0.35;
const TRUE_PART: f64 = 0.15;
/// Where training stalls under this share, the search opens again with the pump: the best law that never lets a link fall
/// is a trap, which no small change leads out of.
const GOOD: f64 = 0.99;
/// The gentlest first, since an opening that recovers everything is kept.
const OPENINGS: [Opening; 4] = [Opening::Linear, Opening::Gentle, Opening::Linearising, Opening::Pumping];
/// How far an opening's first trials stray, and the share of its last trials' steps that its knobs are then perturbed by.
const OPENING_SPREAD: f64 = 0.3;
const NARROWING: f64 = 0.5;
/// How far the layer's weights are perturbed, and a step over that: in rehearsal, and on the true loop.
const SPREAD: f64 = 0.1;
const STRIDES: [f64; 2] = [0.4, 0.15];

/// What the search found.
pub struct Searched<'a> {
    pub order: usize,
    pub has_energy: bool,
    /// Before the layer was trained, and after if it was.
    pub laws: Vec<Recipe<'a>>,
    /// The one that is emitted, unless the linear feedback was kept.
    pub chosen: Option<usize>,
}

/// Unless an `order` is asked for, the chains are shortened until a step is cheap enough. `None` if the plant has none.
pub fn search<'a>(
    graph: &mut Graph,
    linear: &Recipe<'a>,
    order: Option<usize>,
    budget: usize,
    progress: &Progress,
) -> Option<Searched<'a>> {
    progress.stage("searching for a far feedback", budget / TICK);
    let changes = Rehearsal::new(graph, linear);
    let problem = changes.problem(linear.problem)?;
    let (rehearsal, gain) =
        rehearsed(graph, linear, &problem).unwrap_or((linear.clone(), linear.state_feedback()?.gains.gain.clone()));
    let family_at =
        |graph: &mut Graph, order| Family::new(graph, linear.problem, linear.state_feedback()?.gains, order, &gain);
    let mut family = family_at(graph, order)?;
    while order.is_none() && family.order > 0 && open(linear, &family).operations(graph) > MAX_OPERATIONS {
        family = family_at(graph, Some(family.order - 1))?;
    }
    let (knobs, mut random) =
        (|settings: &[f64]| family.weights(settings), Random::new(0x5ea ^ problem.goals.search.seed));
    let mut search =
        Search { objective: Objective::of_arrivals(graph, &open(&rehearsal, &family)), knobs: &knobs, progress };

    let (best, left) = rehearse(&search, &family, budget, &mut random);
    search.objective = Objective::new(graph, &open(linear, &family));
    let (polished, _) = descent(&best.opening, STRIDES[1]).run(&search, &best.trained, left, &mut random);

    let (plain, start) = (best.opening.smoothed().to_vec(), with_layer(&family, &best.opening));
    let law = |settings: Vec<f64>| linear.with(|feedback| feedback.far = Some(family.fixed(graph, &settings)));
    let laws = std::iter::once(plain).chain(Some(polished).filter(|settings| *settings != start)).map(law).collect();
    Some(Searched { order: family.order, has_energy: family.has_energy, laws, chosen: None })
}

fn open<'a>(recipe: &Recipe<'a>, family: &Family) -> Recipe<'a> {
    recipe.with(|feedback| feedback.far = Some(family.far.clone()))
}

struct Attempt {
    opening: Evolution,
    trained: Vec<f64>,
    merit: f64,
}

/// The best attempt, and what is left of the budget.
fn rehearse(search: &Search<'_>, family: &Family, budget: usize, random: &mut Random) -> (Attempt, usize) {
    let part = |share: f64| (share * budget as f64) as usize;
    let mut attempt = |openings: &[Opening], each: usize, left: &mut usize| {
        let opening = best_opening(search, family, openings, each, random);
        *left -= openings.len() * each;
        let training = part(TRAINING_PART).min(*left - part(TRUE_PART));
        let (trained, unspent) =
            descent(&opening, STRIDES[0]).run(search, &with_layer(family, &opening), training, random);
        *left -= training - unspent;
        (Attempt { merit: search.merit(&trained, budget), opening, trained }, unspent > 0)
    };
    let mut left = budget;
    let (mut best, has_stalled) = attempt(&OPENINGS, part(OPENING_PARTS[0]), &mut left);
    while has_stalled && family.has_energy && best.merit < GOOD && left > part(2.0 * OPENING_PARTS[1] + TRUE_PART) {
        let (next, _) = attempt(&[Opening::Pumping], part(OPENING_PARTS[1]), &mut left);
        best = if next.merit > best.merit { next } else { best };
    }
    (best, left)
}

/// It stops at the first that leaves nothing to win.
fn best_opening(
    search: &Search<'_>,
    family: &Family,
    openings: &[Opening],
    each: usize,
    random: &mut Random,
) -> Evolution {
    let (mut found, budget) = (Vec::new(), OPENINGS.len() * each);
    for &opening in openings {
        let start: Vec<f64> =
            family.knobs[..family.first_of_layer].iter().map(|knob| knob.starts[opening as usize]).collect();
        let evolved = search.evolve(Evolution::new(&start, OPENING_SPREAD), each, random);
        if search.is_enough(evolved.smoothed(), search.merit(evolved.smoothed(), budget)) {
            return evolved;
        }
        found.push(evolved);
    }
    found.swap_remove(search.best_of(found.iter().map(|one| one.smoothed().to_vec()).collect(), budget).0)
}

/// An opening's settings, and then those of a layer that does nothing yet.
fn with_layer(family: &Family, opening: &Evolution) -> Vec<f64> {
    let layer = family.knobs[family.first_of_layer..].iter().map(|knob| knob.starts[0]);
    opening.smoothed().iter().copied().chain(layer).collect()
}

fn descent(opening: &Evolution, stride: f64) -> Descent {
    Descent { shape: opening.shape() * NARROWING, spread: SPREAD, stride }
}
