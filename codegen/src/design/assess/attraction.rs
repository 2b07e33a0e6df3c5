//! The region of attraction: the share of the box that a law recovers from, beside its linear feedback alone.

use super::share::Share;
use crate::design::law::{NEAR, Recipe};
use crate::design::problem::Problem;
use crate::design::trials::{ASSESSING_WORK, Draw, from_starts, recovery_loop, recovery_time};
use crate::design::tune::Orders;
use crate::ir::Graph;
use crate::simulate::{Case, ClosedLoop, Precision, Timing, Trace};

const STARTS: usize = 2000;
/// Of those, the ones that are run again in `f32`, and the ones that are moved near the equilibrium for the cost there.
const SINGLE_STARTS: usize = 256;
const NEAR_STARTS: usize = 32;
/// The most steps in a run, and the half-widths within which it ends early.
const STEPS: usize = 20_000;
const ENOUGH: f64 = 1e-3;
/// Starts along each side of a picture.
pub const GRID: usize = 40;

pub struct Attraction {
    pub timing: Timing,
    /// Whether the runs are too short for the slowest pole, because they would take too much work.
    pub is_cut_short: bool,
    pub ours: Share,
    /// With no far feedback and no integral action.
    pub linear: Share,
    /// With no far feedback, if there is integral action.
    pub with_integral: Option<Share>,
    pub by_order: Vec<(usize, Share)>,
    /// `None` if the linear feedback was kept.
    pub chosen: Option<usize>,
    /// From some of the starts: with the controller in `f64`, and in `f32`.
    pub precisions: [Share; 2],
    /// Bryson's cost from near the equilibrium, over the linear law's. `None` if either is not finite, or is zero.
    pub near_cost: Option<f64>,
    /// The starts that were not recovered, the nearest first, each with whether it was lost or only slow.
    pub failures: Vec<(Vec<f64>, bool)>,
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

impl Attraction {
    pub fn new(graph: &mut Graph, recipe: &Recipe<'_>, orders: &Orders<'_>) -> Option<Self> {
        let (problem, time) = (recipe.problem, recovery_time(recipe));
        let ours = recovery_loop(graph, recipe, recipe.pace.timing(time, STEPS), ENOUGH)?.within(ASSESSING_WORK);
        let (timing, starts) = (ours.timing(), Draw::Unseen.starts(problem, ours.affordable(STARTS)));
        let outcomes = from_starts(&ours, &starts, Precision::Double);
        let our_flags: Vec<bool> = outcomes.iter().map(|outcome| outcome.recovered).collect();

        let without_far = recipe.with(|feedback| feedback.far = None);
        let linear = recovery_loop(graph, &Recipe { estimator_speed: None, ..without_far.clone() }, timing, ENOUGH)?
            .within(ASSESSING_WORK);
        let is_linear = orders.chosen.is_none() && recipe.estimator_speed.is_none();
        let linear_flags = if is_linear { our_flags.clone() } else { recovered(&linear, &starts, Precision::Double) };
        let mut share_of = |other: &Recipe<'_>, is_ours: bool| match is_ours {
            true => Some(Share::of(our_flags.clone())),
            false => Some(Share::of(recovered(
                &recovery_loop(graph, other, timing, ENOUGH)?.within(ASSESSING_WORK),
                &starts,
                Precision::Double,
            ))),
        };
        let with_integral = recipe.estimator_speed.and_then(|_| share_of(&without_far, orders.chosen.is_none()));
        let of_order =
            |(order, other): &(usize, Recipe<'_>)| Some((*order, share_of(other, orders.chosen == Some(*order))?));
        let by_order = orders.searched.iter().filter_map(of_order).collect();

        let few = (starts.len() / 2).min(SINGLE_STARTS);
        let shown =
            (0..starts.len()).find(|&at| our_flags[at] && !linear_flags[at]).or(our_flags.iter().position(|&is| is));
        let start = shown.map_or(near(problem, &starts[0]), |at| starts[at].clone());
        let mut failed: Vec<usize> = (0..starts.len()).filter(|&at| !our_flags[at]).collect();
        failed.sort_by(|&a, &b| distance(problem, &starts[a]).total_cmp(&distance(problem, &starts[b])));
        let state_at =
            |at: usize| problem.centre.iter().zip(&starts[at]).map(|(centre, offset)| centre + offset).collect();
        let is_worth_drawing =
            starts.len() >= STARTS / 5 && [&our_flags, &linear_flags].iter().any(|flags| flags.contains(&false));
        let pairs = telling_pairs(problem, &starts, &linear_flags).into_iter().filter(|_| is_worth_drawing);
        Some(Self {
            is_cut_short: ours.is_cut_short,
            precisions: [our_flags[..few].to_vec(), recovered(&ours, &starts[..few], Precision::Firmware)]
                .map(Share::of),
            near_cost: Some(near_cost(problem, &ours, &starts) / near_cost(problem, &linear, &starts))
                .filter(|ratio| ratio.is_normal()),
            failures: failed.into_iter().map(|at| (state_at(at), outcomes[at].is_lost)).collect(),
            slices: pairs.map(|pair| slice(problem, pair, [&ours, &linear])).collect(),
            traces: [&ours, &linear]
                .map(|closed| closed.trace(&Case { offsets: &start, ..Case::default() }, &mut |_| {})),
            ours: Share::of(our_flags),
            linear: Share::of(linear_flags),
            chosen: orders.chosen,
            timing,
            with_integral,
            by_order,
            start,
        })
    }
}

fn recovered(closed: &ClosedLoop<'_>, starts: &[Vec<f64>], precision: Precision) -> Vec<bool> {
    from_starts(closed, starts, precision).iter().map(|outcome| outcome.recovered).collect()
}

/// In half-widths.
fn distance(problem: &Problem<'_>, start: &[f64]) -> f64 {
    problem.moving().into_iter().map(|state| (start[state] / problem.widths[state]).powi(2)).sum()
}

/// The same start, where the linear feedback alone serves, and with the signals at the operating point.
fn near(problem: &Problem<'_>, start: &[f64]) -> Vec<f64> {
    (0..start.len()).map(|state| if problem.model.is_signal(state) { 0.0 } else { start[state] * NEAR }).collect()
}

fn near_cost(problem: &Problem<'_>, closed: &ClosedLoop<'_>, starts: &[Vec<f64>]) -> f64 {
    let starts: Vec<Vec<f64>> = starts.iter().take(NEAR_STARTS).map(|start| near(problem, start)).collect();
    from_starts(closed, &starts, Precision::Double).iter().map(|outcome| outcome.cost).sum()
}

/// The two pairs of states that best tell the linear law's lost starts from the others.
fn telling_pairs(problem: &Problem<'_>, starts: &[Vec<f64>], recovered: &[bool]) -> Vec<[usize; 2]> {
    let average = Share::of(recovered.iter().copied()).value();
    let varied: Vec<usize> = (0..problem.states()).filter(|&state| problem.range(state).width() > 0.0).collect();
    let mut pairs: Vec<[usize; 2]> =
        varied.iter().flat_map(|&a| varied.iter().filter(move |&&b| b > a).map(move |&b| [a, b])).collect();
    let tells = |&[a, b]: &[usize; 2]| {
        let mut surplus = [0.0_f64; 16];
        for (start, &recovered) in starts.iter().zip(recovered) {
            let quarter = |state: usize| {
                ((4.0 * (start[state] - problem.range(state).low) / problem.range(state).width()) as usize).min(3)
            };
            surplus[4 * quarter(a) + quarter(b)] += f64::from(u8::from(recovered)) - average;
        }
        std::cmp::Reverse(surplus.iter().map(|cell| cell * cell).sum::<f64>() as u64)
    };
    pairs.sort_by_cached_key(tells);
    pairs.truncate(2);
    pairs
}

fn slice(problem: &Problem<'_>, states: [usize; 2], loops: [&ClosedLoop<'_>; 2]) -> Slice {
    let start = |cell: usize| {
        let mut offsets = vec![0.0; problem.states()];
        for (state, place) in states.into_iter().zip([cell % GRID, cell / GRID]) {
            offsets[state] =
                problem.range(state).low + problem.range(state).width() * (place as f64 + 0.5) / GRID as f64;
        }
        offsets
    };
    let starts: Vec<Vec<f64>> = (0..GRID * GRID).map(start).collect();
    let ranges = states
        .map(|state| [problem.range(state).low, problem.range(state).high].map(|end| end + problem.centre[state]));
    Slice { states, ranges, recovered: loops.map(|closed| recovered(closed, &starts, Precision::Quick)) }
}
