//! Sets the far feedback's knobs: first the few of its chains and its pump, and then all of them, with its layer's.

use super::descent::Descent;
use super::evolution::Evolution;
use super::objective::Objective;
use super::rehearsal::{Rehearsal, rehearsed};
use super::search::{Search, TICK};
use crate::design::law::{Family, Opening, Recipe};
use crate::ir::{Graph, Random};
use crate::progress::Progress;

/// Unless an order is asked for, the chains are shortened until a step takes at most this many operations.
const MAX_OPERATIONS: usize = 2500;
/// Shares of the budget: for the openings together, for the layer in rehearsal, and for all on the true loop.
const PARTS: [f64; 3] = [0.2, 0.6, 0.2];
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

/// `None` if the plant has no chains.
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
    let [openings, training, polish] = PARTS.map(|part| (part * budget as f64) as usize);
    let (knobs, mut random) =
        (|settings: &[f64]| family.weights(settings), Random::new(0x5ea ^ problem.goals.search.seed));
    let mut search =
        Search { objective: Objective::of_arrivals(graph, &open(&rehearsal, &family)), knobs: &knobs, progress };

    let opening = best_opening(&search, &family, openings, &mut random);
    let plain = opening.smoothed().to_vec();
    let start: Vec<f64> =
        plain.iter().copied().chain(family.knobs[plain.len()..].iter().map(|knob| knob.starts[0])).collect();
    let descent = |stride| Descent { shape: opening.shape() * NARROWING, spread: SPREAD, stride };
    let (trained, left) = descent(STRIDES[0]).run(&search, &start, training, &mut random);
    search.objective = Objective::new(graph, &open(linear, &family));
    let (polished, _) = descent(STRIDES[1]).run(&search, &trained, polish + left, &mut random);

    let law = |settings: Vec<f64>| linear.with(|feedback| feedback.far = Some(family.fixed(graph, &settings)));
    let laws = std::iter::once(plain).chain(Some(polished).filter(|settings| *settings != start)).map(law).collect();
    Some(Searched { order: family.order, has_energy: family.has_energy, laws, chosen: None })
}

fn open<'a>(recipe: &Recipe<'a>, family: &Family) -> Recipe<'a> {
    recipe.with(|feedback| feedback.far = Some(family.far.clone()))
}

/// It stops at the first that leaves nothing to win.
fn best_opening(search: &Search<'_>, family: &Family, budget: usize, random: &mut Random) -> Evolution {
    let mut found = Vec::new();
    for opening in OPENINGS {
        let start: Vec<f64> =
            family.knobs[..family.first_of_layer].iter().map(|knob| knob.starts[opening as usize]).collect();
        let evolved = search.evolve(Evolution::new(&start, OPENING_SPREAD), budget / OPENINGS.len(), random);
        if search.is_enough(evolved.smoothed(), search.merit(evolved.smoothed(), budget)) {
            return evolved;
        }
        found.push(evolved);
    }
    found.swap_remove(search.best_of(found.iter().map(|one| one.smoothed().to_vec()).collect(), budget).0)
}
