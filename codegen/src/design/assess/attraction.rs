//! The region of attraction: the share of the box that a law recovers from, beside linear laws.

use super::share::Share;
use crate::design::law::{NEAR, Recipe};
use crate::design::problem::Problem;
use crate::design::trials::{ASSESSING_WORK, Draw, Start, from_starts, recovery_loop, recovery_time, within_budget};
use crate::design::tune::Searched;
use crate::ir::Graph;
use crate::simulate::{ClosedLoop, Outcome, Precision, Timing, Trace};

const STARTS: usize = 2000;
/// In additions: the most for those, and for each other law, each picture and each other set of runs.
const OUR_WORK: usize = 30_000_000_000;
pub(super) const OTHER_WORK: usize = 7_000_000_000;
/// Of those, the ones that are run again in `f32`, and the ones that are moved near the equilibrium for the cost there.
const SINGLE_STARTS: usize = 256;
const NEAR_STARTS: usize = 32;
/// The most steps in a run, and the half-widths within which it ends early.
const STEPS: usize = 20_000;
const ENOUGH: f64 = 1e-3;
/// On an uncertain rig a run is judged by its last quarter, so it lasts this many of the slowest pole's time constants.
const SETTLING_TIME: f64 = 30.0;
/// The example starts this share of the way to a start that is recovered.
const SURE: f64 = 0.7;
/// Starts along each side of a picture.
pub const GRID: usize = 40;

/// The laws that the controller is measured beside.
pub struct Rivals<'a> {
    /// The linear feedback that the file asks for, or Bryson's.
    pub asked: Recipe<'a>,
    /// The best linear feedback that tuning found, if that one left room for it.
    pub tuned: Option<Recipe<'a>>,
    pub searched: Option<Searched<'a>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Failure {
    Lost,
    PastLimit,
    NotSettled,
}

pub struct Attraction {
    pub timing: Timing,
    /// Whether the runs are too short for the slowest pole, because they would take too much work.
    pub is_cut_short: bool,
    pub ours: Share,
    /// The linear feedback that was asked for, with no integral action.
    pub linear: Share,
    /// The best linear feedback that was found. `None` if none was searched for.
    pub tuned_linear: Option<Share>,
    /// The one that was asked for, if there is integral action.
    pub with_integral: Option<Share>,
    /// Only if a far feedback was searched for.
    pub far: Option<FarShares>,
    /// From some of the starts: with the controller in `f64`, and in `f32`.
    pub precisions: [Share; 2],
    /// Bryson's cost from near the equilibrium, over the linear law's. `None` with sensors, or if either is not finite or is zero.
    pub near_cost: Option<f64>,
    /// The starts that were not recovered, the nearest first.
    pub failures: Vec<(Vec<f64>, Failure)>,
    pub slices: Vec<Slice>,
    /// One that the example recovers from, as an offset.
    pub start: Vec<f64>,
    /// From one start: ours, then the baseline's. That is the tuned linear law, if there is one.
    pub traces: [Trace; 2],
    /// If the box goes all the way round: the file's own plant from hanging still, and whether that is recovered.
    pub swing_up: Option<(Trace, bool)>,
}

pub struct FarShares {
    /// The members in its longest chain.
    pub order: usize,
    /// Whether an energy was found in the equations.
    pub has_energy: bool,
    /// Without its layer, and with it if that was trained.
    pub shares: Vec<Share>,
    /// The one that is emitted, unless the linear feedback was kept.
    pub chosen: Option<usize>,
}

/// Starts that differ from the equilibrium in two states only.
pub struct Slice {
    pub states: [usize; 2],
    pub ranges: [[f64; 2]; 2],
    /// By rows of the second state: ours, then the baseline's.
    pub recovered: [Vec<bool>; 2],
}

/// A loop for starts that are run to their end, or nearly.
pub(super) fn long_loop<'a>(graph: &mut Graph, recipe: &Recipe<'a>, timing: Option<Timing>) -> ClosedLoop<'a> {
    let least = if recipe.problem.model.rig.is_uncertain() { SETTLING_TIME / recipe.pace.slowest } else { 0.0 };
    let timing = timing.unwrap_or_else(|| recipe.pace.timing(recovery_time(recipe).max(least), STEPS));
    let controller = recipe.build(graph).controller;
    recovery_loop(graph, recipe, &controller, timing, ENOUGH).within(ASSESSING_WORK)
}

impl Attraction {
    pub fn new(graph: &mut Graph, recipe: &Recipe<'_>, Rivals { asked, tuned, searched }: &Rivals<'_>) -> Self {
        let (problem, ours) = (recipe.problem, long_loop(graph, recipe, None));
        let (timing, starts) = (ours.timing(), Draw::Unseen.starts(problem, STARTS));
        let outcomes = within_budget(&ours, &starts, Precision::Double, OUR_WORK);
        let starts = &starts[..outcomes.len()];
        let our_flags: Vec<bool> = outcomes.iter().map(|outcome| outcome.recovered).collect();

        let mut run = |other: &Recipe<'_>, is_ours: bool| match is_ours {
            true => our_flags.clone(),
            false => recovered(&long_loop(graph, other, Some(timing)), starts, Precision::Quick),
        };
        let (plain, has_integral) =
            (Recipe { estimator_speed: None, ..asked.clone() }, recipe.estimator_speed.is_some());
        let chosen = searched.as_ref().and_then(|searched| searched.chosen);
        let is_as_asked = chosen.is_none() && !problem.is_rig();
        let linear_flags = run(&plain, is_as_asked && !has_integral);
        let tuned_flags = tuned.as_ref().map(|tuned| run(tuned, false));
        let with_integral = has_integral.then(|| Share::of(run(asked, is_as_asked)));
        let far = searched.as_ref().map(|Searched { order, has_energy, laws, .. }| {
            let shares = laws.iter().enumerate().map(|(at, law)| Share::of(run(law, chosen == Some(at)))).collect();
            FarShares { order: *order, has_energy: *has_energy, shares, chosen }
        });

        let baseline = long_loop(graph, tuned.as_ref().unwrap_or(&plain), Some(timing));
        let its_flags = tuned_flags.as_ref().unwrap_or(&linear_flags);
        let shown =
            (0..its_flags.len()).find(|&at| our_flags[at] && !its_flags[at]).or(our_flags.iter().position(|&is| is));
        let start = shown.map_or(near(problem, &starts[0]), |at| starts[at].clone());
        let is_worth_drawing =
            its_flags.len() >= STARTS / 5 && [&our_flags, its_flags].iter().any(|flags| flags.contains(&false));
        let pairs = telling_pairs(problem, starts, its_flags).into_iter().filter(|_| is_worth_drawing);
        let in_single = recovered(&ours, &starts[..(starts.len() / 2).min(SINGLE_STARTS)], Precision::Firmware);
        let cost_ratio = |graph: &mut Graph| {
            near_cost(problem, &ours, starts) / near_cost(problem, &long_loop(graph, &plain, Some(timing)), starts)
        };
        Self {
            is_cut_short: ours.is_cut_short,
            precisions: [our_flags[..in_single.len()].to_vec(), in_single].map(Share::of),
            near_cost: recipe.sensing.is_none().then(|| cost_ratio(graph)).filter(|ratio| ratio.is_normal()),
            failures: failures(problem, starts, &outcomes),
            slices: pairs.map_while(|pair| slice(problem, pair, [&ours, &baseline])).collect(),
            traces: [&ours, &baseline].map(|closed| closed.trace(&start.case(&[]), &mut |_| {})),
            swing_up: problem.hanging().map(|offsets| {
                let start = [Start { offsets, ..Start::default() }];
                (ours.trace(&start[0].case(&[]), &mut |_| {}), recovered(&ours, &start, Precision::Double)[0])
            }),
            ours: Share::of(our_flags),
            linear: Share::of(linear_flags),
            tuned_linear: tuned_flags.map(Share::of),
            start: if problem.is_rig() { sure_start(problem, &ours, starts) } else { start.offsets },
            timing,
            with_integral,
            far,
        }
    }

    pub fn has_far_feedback(&self) -> bool {
        self.far.as_ref().is_some_and(|far| far.chosen.is_some())
    }

    /// The most that any linear law recovered.
    pub fn best_linear(&self) -> Share {
        let others = self.tuned_linear.into_iter().chain(self.with_integral);
        others.fold(self.linear, |best, other| if other.value() > best.value() { other } else { best })
    }
}

/// As far as there is time for.
pub(super) fn recovered(closed: &ClosedLoop<'_>, starts: &[Start], precision: Precision) -> Vec<bool> {
    within_budget(closed, starts, precision, OTHER_WORK).iter().map(|outcome| outcome.recovered).collect()
}

fn failures(problem: &Problem<'_>, starts: &[Start], outcomes: &[Outcome]) -> Vec<(Vec<f64>, Failure)> {
    let mut failed: Vec<(&Start, &Outcome)> =
        starts.iter().zip(outcomes).filter(|(_, outcome)| !outcome.recovered).collect();
    failed.sort_by(|a, b| distance(problem, &a.0.offsets).total_cmp(&distance(problem, &b.0.offsets)));
    let described = |(start, outcome): (&Start, &Outcome)| {
        let failure = match outcome {
            Outcome { excess, .. } if *excess > 0.0 => Failure::PastLimit,
            Outcome { is_lost: true, .. } => Failure::Lost,
            _ => Failure::NotSettled,
        };
        (problem.centre.iter().zip(&start.offsets).map(|(centre, offset)| centre + offset).collect(), failure)
    };
    failed.into_iter().map(described).collect()
}

/// In half-widths.
fn distance(problem: &Problem<'_>, start: &[f64]) -> f64 {
    problem.moving().into_iter().map(|state| (start[state] / problem.widths[state]).powi(2)).sum()
}

/// The same start, where the linear feedback alone serves, and with the signals at the operating point.
fn near(problem: &Problem<'_>, start: &Start) -> Start {
    let offset = |(state, offset): (usize, &f64)| if problem.model.is_signal(state) { 0.0 } else { offset * NEAR };
    Start { offsets: start.offsets.iter().enumerate().map(offset).collect(), ..Start::default() }
}

/// The example's plant is not quite the simulator's, so its start is one that is recovered from further off too.
fn sure_start(problem: &Problem<'_>, closed: &ClosedLoop<'_>, starts: &[Start]) -> Vec<f64> {
    let nominal = |start: &Start| Start { offsets: start.offsets.clone(), ..Start::default() };
    let starts: Vec<Start> = starts.iter().take(NEAR_STARTS).map(nominal).collect();
    let nearer = |start: &Start| Start {
        offsets: start.offsets.iter().map(|offset| SURE * offset).collect(),
        ..Start::default()
    };
    let nearer: Vec<Start> = starts.iter().map(nearer).collect();
    let [far, near_by] = [&starts, &nearer].map(|starts| recovered(closed, starts, Precision::Quick));
    let sure = (0..starts.len()).find(|&at| far[at] && near_by[at]).map(|at| nearer[at].clone());
    problem.normalised(&sure.unwrap_or_else(|| near(problem, &starts[0])).offsets)
}

fn near_cost(problem: &Problem<'_>, closed: &ClosedLoop<'_>, starts: &[Start]) -> f64 {
    let starts: Vec<Start> = starts.iter().take(NEAR_STARTS).map(|start| near(problem, start)).collect();
    from_starts(closed, &starts, Precision::Double).iter().map(|outcome| outcome.cost).sum()
}

/// The two pairs of states that best tell the baseline's lost starts from the others.
fn telling_pairs(problem: &Problem<'_>, starts: &[Start], recovered: &[bool]) -> Vec<[usize; 2]> {
    let average = Share::of(recovered.iter().copied()).value();
    let varied: Vec<usize> = (0..problem.states()).filter(|&state| problem.range(state).width() > 0.0).collect();
    let mut pairs: Vec<[usize; 2]> =
        varied.iter().flat_map(|&a| varied.iter().filter(move |&&b| b > a).map(move |&b| [a, b])).collect();
    let tells = |&[a, b]: &[usize; 2]| {
        let mut surplus = [0.0_f64; 16];
        for (start, &recovered) in starts.iter().zip(recovered) {
            let quarter = |state: usize| {
                ((4.0 * (start.offsets[state] - problem.range(state).low) / problem.range(state).width()) as usize)
                    .min(3)
            };
            surplus[4 * quarter(a) + quarter(b)] += f64::from(u8::from(recovered)) - average;
        }
        std::cmp::Reverse(surplus.iter().map(|cell| cell * cell).sum::<f64>() as u64)
    };
    pairs.sort_by_cached_key(tells);
    pairs.truncate(2);
    pairs
}

/// `None` if it would take too much work.
fn slice(problem: &Problem<'_>, states: [usize; 2], loops: [&ClosedLoop<'_>; 2]) -> Option<Slice> {
    let start = |cell: usize| {
        let mut offsets = vec![0.0; problem.states()];
        for (state, place) in states.into_iter().zip([cell % GRID, cell / GRID]) {
            offsets[state] =
                problem.range(state).low + problem.range(state).width() * (place as f64 + 0.5) / GRID as f64;
        }
        Start { offsets, ..Start::default() }
    };
    let starts: Vec<Start> = (0..GRID * GRID).map(start).collect();
    let ranges = states
        .map(|state| [problem.range(state).low, problem.range(state).high].map(|end| end + problem.centre[state]));
    let grid = |closed| Some(recovered(closed, &starts, Precision::Quick)).filter(|all| all.len() == starts.len());
    Some(Slice { states, ranges, recovered: [grid(loops[0])?, grid(loops[1])?] })
}
