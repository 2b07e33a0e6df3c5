//! Chooses between the linear law and each order's far law, and measures them on starts that none has seen.

use super::far::{Family, NEAR};
use super::gains::Gains;
use super::law::{Parts, Regulating};
use super::plant::Plant;
use super::search::{Search, bare};
use super::simulation::{Case, Loop, Task, Timing, Trace};
use crate::ir::{Graph, Value, Variable};
use crate::linear::magnitude;
use crate::progress::Progress;

/// The seeds of the starts that choose among the laws, and of those that the report is measured on.
const CHOOSING: u64 = 2;
const UNSEEN: u64 = 3;
const STARTS: usize = 2000;
/// A far law must recover this much more than the linear one, or than a shorter one, to be worth its code.
const WORTHWHILE: f64 = 0.005;
/// And it may cost no more than this many times as much near the equilibrium.
const NEAR_COST: f64 = 1.04;
/// Starts along each side of a picture.
pub const GRID: usize = 40;

pub struct Recovery {
    pub starts: usize,
    /// How long each was given.
    pub time: f64,
    /// Whether that is too little for the slowest pole, because the loop is so stiff or so large.
    pub is_cut_short: bool,
    /// The shares recovered: by the clipped linear law alone, by the controller, and at each order searched.
    pub linear: f64,
    pub ours: f64,
    pub by_order: Vec<(usize, f64)>,
    /// `None` if the linear law was kept.
    pub chosen: Option<usize>,
    /// Bryson's cost from near the equilibrium, over the linear law's. `None` if either is not finite, or is zero.
    pub near_cost: Option<f64>,
    pub slices: Vec<Slice>,
    /// From one start, as an offset: ours, then the linear law's.
    pub start: Vec<f64>,
    pub traces: [Trace; 2],
}

/// Starts that differ from the equilibrium in two states only.
pub struct Slice {
    pub states: [usize; 2],
    pub ranges: [[f64; 2]; 2],
    /// By rows of the second state: ours, then the linear law's.
    pub recovered: [Vec<bool>; 2],
}

/// Steps for `time`: the true ones or, past `most`, longer ones that the fastest mode still allows.
pub fn timing(plant: &Plant<'_>, gains: &Gains, time: f64, most: f64, least_parts: usize) -> Timing {
    let fastest = gains.poles.iter().copied().map(magnitude).fold(plant.fastest, f64::max);
    let stretch = (0.1 / (fastest * plant.period)).min(time / plant.period / most).max(1.0).floor();
    let period = plant.period * stretch;
    Timing { period, parts: plant.parts(period, least_parts), steps: (time / period).clamp(20.0, 1e7) as usize }
}

/// Sets the regulator's feedback in `parts` to the best that is found.
pub fn choose(
    graph: &mut Graph,
    plant: &Plant<'_>,
    parts: &mut Parts<'_>,
    highest: Option<usize>,
    progress: &Progress,
) -> Option<Recovery> {
    let Regulating { gains, feedback: linear, .. } = parts.regulating.clone()?;
    let time = 15.0 / gains.slowest;
    let (task, exact) =
        (Task::Recover { projector: &gains.projector, enough: 1e-3 }, timing(plant, gains, time, 20_000.0, 2));
    let mut with_feedback = |graph: &mut Graph, feedback: &[Value]| {
        parts.regulating.iter_mut().for_each(|part| part.feedback = feedback.to_vec());
        // With no target the tracker is idle, so it is left out.
        let law = Parts { tracking: None, ..parts.clone() }.wire(graph, plant);
        Loop::new(graph, plant, &law, 0, task, exact)
    };
    let law = bare(graph, plant, &linear);
    let (baseline, mut best) = (Loop::new(graph, plant, &law, 0, task, exact), with_feedback(graph, &linear));
    let count = best.affordable(STARTS);
    let [choosing, unseen] = [CHOOSING, UNSEEN].map(|seed| plant.starts(seed, count));
    let (mut best_share, mut best_feedback, mut chosen, mut by_order) =
        (share(&best, &choosing), linear, None, Vec::new());

    let is_cut_short = best.time() < 0.7 * time;
    let has_room = !is_cut_short && plant.model.ranges.is_some() && best_share < 1.0 - 2.0 * WORTHWHILE;
    if let Some(family) = has_room.then(|| Family::new(graph, plant, gains, highest)).flatten() {
        let search = Search { plant, gains, family: &family, timing: timing(plant, gains, time, 300.0, 1), progress };
        let allowed = NEAR_COST * near_cost(&best, &choosing);
        for (&order, settings) in family.orders.iter().zip(search.run(graph)) {
            let feedback = family.at_order(graph, order, Some(&settings));
            let candidate = with_feedback(graph, &feedback);
            by_order.push((order, share(&candidate, &unseen)));
            let found = share(&candidate, &choosing);
            if found >= best_share + WORTHWHILE && near_cost(&candidate, &choosing) <= allowed {
                (best, best_share, best_feedback, chosen) = (candidate, found, feedback, Some(order));
            }
        }
    }
    parts.regulating.iter_mut().for_each(|part| part.feedback = best_feedback.clone());

    let [ours, theirs] = [&best, &baseline].map(|simulation| recovered(simulation, &unseen));
    let shown = (0..count).find(|&at| ours[at] && !theirs[at]).or((0..count).find(|&at| ours[at]));
    let start = shown.map_or(unseen[0].iter().map(|offset| offset * NEAR).collect(), |at| unseen[at].clone());
    let case = Case { offsets: &start, ..Case::default() };
    Some(Recovery {
        starts: count,
        time: best.time(),
        is_cut_short,
        linear: mean(&theirs),
        ours: mean(&ours),
        near_cost: Some(near_cost(&best, &unseen) / near_cost(&baseline, &unseen)).filter(|ratio| ratio.is_normal()),
        slices: telling_pairs(plant, &unseen, &theirs)
            .into_iter()
            .filter(|_| count >= STARTS / 5)
            .map(|pair| slice(plant, pair, [&best, &baseline]))
            .collect(),
        traces: [&best, &baseline].map(|simulation| simulation.trace(&case, 0.6)),
        start: start.clone(),
        by_order,
        chosen,
    })
}

/// The linear law, as feedback.
pub fn linear_feedback(graph: &mut Graph, gains: &Gains) -> Vec<Value> {
    let errors = graph.variables_of(Variable::State, gains.gain.ncols());
    graph.apply(&-&gains.gain, &errors)
}

fn cases(starts: &[Vec<f64>]) -> Vec<Case<'_>> {
    starts.iter().map(|offsets| Case { offsets, ..Case::default() }).collect()
}

fn recovered(simulation: &Loop<'_>, starts: &[Vec<f64>]) -> Vec<bool> {
    simulation.run(&cases(starts)).0.iter().map(|outcome| outcome.recovered).collect()
}

fn mean(flags: &[bool]) -> f64 {
    flags.iter().filter(|&&flag| flag).count() as f64 / flags.len() as f64
}

fn share(simulation: &Loop<'_>, starts: &[Vec<f64>]) -> f64 {
    mean(&recovered(simulation, starts))
}

fn near_cost(simulation: &Loop<'_>, starts: &[Vec<f64>]) -> f64 {
    let near: Vec<Vec<f64>> =
        starts.iter().take(64).map(|start| start.iter().map(|offset| offset * NEAR).collect()).collect();
    simulation.run(&cases(&near)).0.iter().map(|outcome| outcome.cost).sum()
}

/// The two pairs of states that best tell the linear law's lost starts from the others.
fn telling_pairs(plant: &Plant<'_>, starts: &[Vec<f64>], recovered: &[bool]) -> Vec<[usize; 2]> {
    let (average, varied) = (mean(recovered), (0..plant.states()).filter(|&state| plant.range(state).width() > 0.0));
    let varied: Vec<usize> = varied.collect();
    let mut pairs: Vec<[usize; 2]> =
        varied.iter().flat_map(|&a| varied.iter().filter(move |&&b| b > a).map(move |&b| [a, b])).collect();
    let tells = |&[a, b]: &[usize; 2]| {
        let mut surplus = [0.0_f64; 16];
        for (start, &recovered) in starts.iter().zip(recovered) {
            let quarter = |state: usize| {
                ((4.0 * (start[state] - plant.range(state).low) / plant.range(state).width()) as usize).min(3)
            };
            surplus[4 * quarter(a) + quarter(b)] += f64::from(u8::from(recovered)) - average;
        }
        std::cmp::Reverse(surplus.iter().map(|cell| cell * cell).sum::<f64>() as u64)
    };
    pairs.sort_by_cached_key(tells);
    pairs.truncate(2);
    pairs
}

fn slice(plant: &Plant<'_>, states: [usize; 2], simulations: [&Loop<'_>; 2]) -> Slice {
    let start = |cell: usize| {
        let mut offsets = vec![0.0; plant.states()];
        for (state, place) in states.into_iter().zip([cell % GRID, cell / GRID]) {
            offsets[state] = plant.range(state).low + plant.range(state).width() * (place as f64 + 0.5) / GRID as f64;
        }
        offsets
    };
    let starts: Vec<Vec<f64>> = (0..GRID * GRID).map(start).collect();
    let ranges =
        states.map(|state| [plant.range(state).low, plant.range(state).high].map(|end| end + plant.centre[state]));
    Slice { states, ranges, recovered: simulations.map(|simulation| recovered(simulation, &starts)) }
}
