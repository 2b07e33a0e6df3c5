//! What the rig's flaws do: the inputs' chatter, a step of delay too many, each tolerance, and leaps at the limits.

use super::attraction::{OTHER_WORK, long_loop, recovered};
use super::share::Share;
use crate::design::law::Recipe;
use crate::design::problem::Problem;
use crate::design::trials::{
    ASSESSING_WORK, Draw, Start, from_starts, leap_loop, leaps, near_rest, recovery_time, rest_loop, within_budget,
};
use crate::ir::Graph;
use crate::simulate::{ClosedLoop, Outcome, Precision, Trace};

/// Runs from rest, of which the median chatter is taken. Each has this many steps or more.
const REST_RUNS: usize = 32;
const REST_STEPS: f64 = 1000.0;
/// The most starts that are run one step late, and at each end of a tolerance.
const LATE_STARTS: usize = 1000;
const TOLERANCE_STARTS: usize = 400;
/// Tolerances are ranked by their cost, unless one loses this much more of the box than the file's own plant does.
const TELLING_LOSS: f64 = 0.01;
const LEAPS: usize = 128;

pub struct Robustness {
    /// With sensors: the standard deviation of the busiest input at rest, in half-spans.
    pub chatter: Option<f64>,
    /// With sensors or a delay: the share of the box, when the inputs act one step later than was declared.
    pub late: Option<Share>,
    /// With tolerances: the share on the file's own plant, and then each one's effect, the greatest first.
    pub tolerances: Option<(Share, Vec<Effect>)>,
    /// With limits on states.
    pub leaps: Option<Leaps>,
}

/// Of one parameter at the low and at the high end of its tolerance, with the others as in the file.
pub struct Effect {
    pub tolerance: usize,
    pub recovered: [Share; 2],
    /// Bryson's cost over that on the file's plant, from the starts that both recover.
    pub costs: [f64; 2],
}

pub struct Leaps {
    /// Those that passed no limit, and were not lost.
    pub kept: Share,
    /// The furthest that any went past a limit, over its room. It is negative if none did.
    pub excess: f64,
    /// Of that one.
    pub trace: Trace,
}

impl Robustness {
    pub fn new(graph: &mut Graph, recipe: &Recipe<'_>) -> Self {
        let problem = recipe.problem;
        let has_tolerances = !problem.model.rig.tolerances.is_empty();
        let closed = (problem.may_be_late() || has_tolerances).then(|| long_loop(graph, recipe, None));
        let starts = Draw::Unseen.starts(problem, LATE_STARTS);
        Self {
            chatter: recipe.sensing.is_some().then(|| chatter(graph, recipe)),
            late: closed.as_ref().filter(|_| problem.may_be_late()).map(|closed| late(closed, starts.clone())),
            tolerances: closed.as_ref().filter(|_| has_tolerances).map(|closed| effects(problem, closed, &starts)),
            leaps: recipe.keeps_state_limits().then(|| Leaps::new(graph, recipe)),
        }
    }
}

fn chatter(graph: &mut Graph, recipe: &Recipe<'_>) -> f64 {
    let timing = recipe.pace.timing(recovery_time(recipe).max(REST_STEPS * recipe.pace.period), usize::MAX);
    let closed = rest_loop(graph, recipe, timing).within(ASSESSING_WORK);
    let outcomes = from_starts(&closed, &near_rest(recipe.problem, Draw::Unseen, REST_RUNS), Precision::Quick);
    let of_run = |outcome: &Outcome| if outcome.excess > 0.0 { f64::INFINITY } else { outcome.chatter };
    let mut all: Vec<f64> = outcomes.iter().map(of_run).collect();
    all.sort_by(f64::total_cmp);
    all[REST_RUNS / 2]
}

fn late(closed: &ClosedLoop<'_>, mut starts: Vec<Start>) -> Share {
    starts.iter_mut().for_each(|start| start.specimen.is_late = true);
    Share::of(recovered(closed, &starts, Precision::Quick))
}

fn effects(problem: &Problem<'_>, closed: &ClosedLoop<'_>, starts: &[Start]) -> (Share, Vec<Effect>) {
    let count = problem.model.rig.tolerances.len();
    let run = |starts: &[Start], tolerance: usize, end: f64, budget: usize| {
        let mut starts = starts.to_vec();
        for start in &mut starts {
            start.specimen.deviations = (0..count).map(|at| if at == tolerance { end } else { 0.0 }).collect();
        }
        within_budget(closed, &starts, Precision::Quick, budget)
    };
    let nominal = run(&starts[..TOLERANCE_STARTS], 0, 0.0, OTHER_WORK / (count + 1));
    let share = |all: &[Outcome]| Share::of(all.iter().map(|outcome| outcome.recovered));
    let cost = |other: &[Outcome]| {
        let pairs = other.iter().zip(&nominal).filter(|(own, usual)| own.recovered && usual.recovered);
        let (own, usual) = pairs.fold((0.0, 0.0), |sums, (own, usual)| (sums.0 + own.cost, sums.1 + usual.cost));
        own / usual
    };
    let effect = |tolerance: usize| {
        let ends = [-1.0, 1.0].map(|end| run(&starts[..nominal.len()], tolerance, end, usize::MAX));
        Effect {
            tolerance,
            recovered: ends.each_ref().map(|end| share(end)),
            costs: ends.each_ref().map(|end| cost(end)),
        }
    };
    let (usual, mut effects) = (share(&nominal), (0..count).map(effect).collect::<Vec<_>>());
    effects.sort_by(|a, b| b.most_cost().total_cmp(&a.most_cost()));
    if effects.iter().any(|effect| effect.is_telling(usual)) {
        effects.sort_by_key(|effect| effect.least_recovered().count);
    }
    (usual, effects)
}

impl Effect {
    pub fn least_recovered(&self) -> Share {
        self.recovered[usize::from(self.recovered[1].count < self.recovered[0].count)]
    }

    pub fn most_cost(&self) -> f64 {
        self.costs.into_iter().fold(0.0, f64::max)
    }

    /// Whether it loses starts that the file's own plant, with its `usual` share, recovers.
    pub fn is_telling(&self, usual: Share) -> bool {
        usual.value() - self.least_recovered().value() >= TELLING_LOSS
    }
}

impl Leaps {
    fn new(graph: &mut Graph, recipe: &Recipe<'_>) -> Self {
        let (closed, starts) =
            (leap_loop(graph, recipe).within(ASSESSING_WORK), leaps(recipe.problem, Draw::Unseen, LEAPS));
        let outcomes = within_budget(&closed, &starts, Precision::Firmware, OTHER_WORK);
        let excess = |at: usize| if outcomes[at].is_lost { f64::INFINITY } else { outcomes[at].excess };
        let worst = (0..outcomes.len()).max_by(|&a, &b| excess(a).total_cmp(&excess(b))).unwrap_or(0);
        Self {
            kept: Share::of((0..outcomes.len()).map(|at| excess(at) <= 0.0)),
            excess: excess(worst),
            trace: closed.trace(&starts[worst].case(&[]), &mut |_| {}),
        }
    }
}
