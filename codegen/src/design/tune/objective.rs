//! What every search lowers: a loss for each setting of the knobs, from runs that all settings share.

use crate::design::law::Recipe;
use crate::design::problem::Problem;
use crate::design::trials::{
    Draw, Start, TUNING_WORK, arrival_loop, leap_loop, leaps, near_rest, recovery_loop, recovery_time, rest_loop,
    with_knobs,
};
use crate::ir::Graph;
use crate::simulate::{ClosedLoop, Outcome, Precision, Timing};

/// The most steps in a run, as far as the loop allows, and the half-widths within which it ends early.
const STEPS: usize = 300;
const ENOUGH: f64 = 0.015;
/// To arrive is to come within this many half-widths, in this share of the time. The linear feedback does the rest.
const ARRIVED: f64 = 0.05;
const ARRIVAL_TIME: f64 = 0.85;
/// One start in this many hangs still, if the box has such a start.
const HANGING: u64 = 16;
/// For a linear law, an angle that can hang starts only this share as far round.
const UPRIGHT: f64 = 0.12;
/// For this many starts there is one of each other kind of run.
const STARTS_FOR_EACH: usize = 16;
/// Starts that show how soon a crash comes: the fewest, the most, and the additions that they may take.
const PILOT: [usize; 2] = [32, 256];
const PILOT_WORK: usize = 4_000_000_000;
/// A sprint lasts this many times as long as four crashes in five take, and at least the next share of a recovery.
/// Together the sprints take the last multiple of the long runs' work.
const SPRINT_TIME: f64 = 2.0;
const SHORTEST_SPRINT: f64 = 0.05;
const SPRINT_WORK: f64 = 2.0;
/// A lost start costs about 1. A recovered one costs this much for taking all of its time: on an exact plant, and on a
/// rig, where haste costs margins.
const SLOWNESS: [f64; 2] = [0.2, 0.08];
/// A lost one costs this much less for having come near, and this much more for crashing at once.
const NEARNESS: f64 = 0.3;
const CRASH: f64 = 0.1;
/// A run from rest lasts this many of the slowest pole's time constants, and at least this many steps.
const REST_TIME: f64 = 5.0;
const REST_STEPS: f64 = 300.0;
/// In half-spans: chatter up to here is free, which leaves room under 2%. Each factor of e beyond it costs the next.
const QUIET: f64 = 0.016;
const CHATTER: f64 = 0.15;
/// A choice among finished laws takes it from this many runs, and tolerates a little more.
const QUIET_RUNS: usize = 32;
const TOLERATED: f64 = 0.018;
/// With integral action, each factor of e costs `STRESS` too by which the load leaves more than this many half-widths of error.
const CLEARED: f64 = 1e-3;
/// A *stressed* run is one step late, has its actuators too strong or too weak by this share, and meets a load of this
/// many half-spans. Each factor of e in Bryson's cost there costs the last. That is what buys margins.
const GAIN_ERROR: f64 = 0.2;
const LOAD: f64 = 0.02;
const STRESS: f64 = 0.02;
/// Within this share of its room from a limit, a run starts to cost. At the limit it costs the next.
const CLEARANCE: f64 = 0.02;
const TOUCH: f64 = 0.3;
/// What the leaps weigh beside the starts, and what one costs for never reaching its targets.
const LEAPS: f64 = 0.5;
const LAG: f64 = 0.2;

pub struct Objective<'a> {
    problem: &'a Problem<'a>,
    recovery: ClosedLoop<'a>,
    /// Only with sensors.
    rest: Option<ClosedLoop<'a>>,
    /// Only if the law is to keep a state within a limit.
    leaps: Option<ClosedLoop<'a>>,
    sprints: Option<Sprints>,
    hanging: Option<Vec<f64>>,
    /// Whether the law has a far feedback.
    may_swing: bool,
}

/// On a rig, most starts that crash do so at once. So many short runs tell how often, and a few long ones tell the rest.
#[derive(Clone, Copy)]
struct Sprints {
    /// Of a long run's time.
    share: f64,
    for_each_start: usize,
}

impl<'a> Objective<'a> {
    pub fn new(graph: &mut Graph, recipe: &Recipe<'a>) -> Self {
        let timing = |time| Timing { least_parts: 1, ..recipe.pace.timing(time, STEPS) };
        let at_rest = timing((REST_TIME / recipe.pace.slowest).max(REST_STEPS * recipe.pace.period));
        let controller = recipe.holding(graph);
        Self {
            problem: recipe.problem,
            hanging: recipe.problem.hanging(),
            may_swing: recipe.state_feedback().is_some_and(|feedback| feedback.far.is_some()),
            recovery: recovery_loop(graph, recipe, &controller, timing(recovery_time(recipe)), ENOUGH)
                .within(TUNING_WORK),
            rest: recipe.sensing.is_some().then(|| rest_loop(graph, recipe, at_rest).within(TUNING_WORK)),
            leaps: recipe.keeps_state_limits().then(|| leap_loop(graph, recipe).within(TUNING_WORK)),
            sprints: None,
        }
    }

    /// Starts alone, which need only arrive near the operating point.
    pub fn of_arrivals(graph: &mut Graph, recipe: &Recipe<'a>) -> Self {
        let timing = Timing { least_parts: 1, ..recipe.pace.timing(ARRIVAL_TIME * recovery_time(recipe), STEPS) };
        let recovery = arrival_loop(graph, recipe, timing, ARRIVED).within(TUNING_WORK);
        Self {
            problem: recipe.problem,
            hanging: recipe.problem.hanging(),
            recovery,
            may_swing: true,
            rest: None,
            leaps: None,
            sprints: None,
        }
    }

    /// Of `count` starts that no search draws.
    pub fn share(&self, knobs: &[f64], count: usize) -> f64 {
        let starts = self.starts(Draw::Choosing, count);
        mean(
            with_knobs(&self.recovery, &starts, knobs, Precision::Quick)
                .iter()
                .map(|outcome| f64::from(outcome.recovered)),
        )
    }

    /// What its chatter costs, beside a share.
    pub fn loudness(&self, knobs: &[f64]) -> f64 {
        let Some(closed) = &self.rest else { return 0.0 };
        let starts = near_rest(self.problem, Draw::Choosing, QUIET_RUNS);
        of_chatter(&with_knobs(closed, &starts, knobs, Precision::Quick), TOLERATED)
    }

    /// A swing-up mostly starts from hanging still, which starts that are spread over the box never do. And a linear
    /// law can learn only from those that it might catch.
    fn starts(&self, draw: Draw, count: usize) -> Vec<Start> {
        let mut starts = draw.starts(self.problem, count);
        let Some(hanging) = &self.hanging else { return starts };
        for Start { offsets, specimen, .. } in &mut starts {
            if !self.may_swing {
                offsets
                    .iter_mut()
                    .zip(hanging)
                    .filter(|(_, turned)| **turned != 0.0)
                    .for_each(|(offset, _)| *offset *= UPRIGHT);
            } else if specimen.seed % HANGING == 0 {
                offsets.clone_from(hanging);
            }
        }
        starts
    }

    /// Finds how soon starts crash with these knobs, and gives the share that they recover.
    pub fn add_sprints(&mut self, knobs: &[f64]) -> f64 {
        let starts = Draw::Search(1).starts(self.problem, (PILOT_WORK / self.work()).clamp(PILOT[0], PILOT[1]));
        let (crashed, others): (Vec<Outcome>, Vec<Outcome>) =
            with_knobs(&self.recovery, &starts, knobs, Precision::Quick).into_iter().partition(Outcome::has_crashed);
        let mut times: Vec<f64> = crashed.iter().map(|outcome| outcome.duration).collect();
        times.sort_by(f64::total_cmp);
        let long = mean(others.iter().map(|outcome| outcome.duration));
        let share = times.get(times.len() * 4 / 5).map(|time| (SPRINT_TIME * time).max(SHORTEST_SPRINT * long));
        let sprints = |share: f64| Sprints { share, for_each_start: (SPRINT_WORK * long / share) as usize };
        self.sprints = share.filter(|&share| share < long / 2.0 && self.problem.is_rig()).map(sprints);
        others.iter().filter(|outcome| outcome.recovered).count() as f64 / starts.len() as f64
    }

    /// For each start, if none ends early.
    pub fn work(&self) -> usize {
        self.recovery.work(Precision::Quick)
    }

    /// By trial, which gives every knob. With the work done. Each `group` of trials in turn has `starts` of its own.
    pub fn losses(&self, trials: &[Vec<f64>], group: usize, draw: Draw, starts: usize) -> (Vec<f64>, usize) {
        let (problem, few, groups) = (self.problem, starts.div_ceil(STARTS_FOR_EACH), trials.len() / group);
        let (mut losses, mut work) = (vec![0.0; trials.len()], 0);
        let mut add = |closed: &ClosedLoop<'_>, share: f64, starts: &[Start], loss: &dyn Fn(&[Outcome]) -> f64| {
            let (each, mut cases) = (starts.len() / groups, Vec::new());
            for (trials, starts) in trials.chunks(group).zip(starts.chunks(each)) {
                cases.extend(trials.iter().flat_map(|knobs| starts.iter().map(|start| start.case(knobs))));
            }
            let (outcomes, spent) = closed.run_for(share, &cases, Precision::Quick);
            losses.iter_mut().zip(outcomes.chunks(each)).for_each(|(sum, own)| *sum += loss(own));
            work += spent;
        };
        let slowness = SLOWNESS[usize::from(problem.is_rig())];
        let of_run = |outcome: &Outcome| match self.sprints {
            Some(sprints) if outcome.has_crashed() && outcome.duration <= sprints.share => slowness,
            _ => of_start(outcome, slowness),
        };
        add(&self.recovery, 1.0, &self.starts(draw, groups * starts), &|outcomes| mean(outcomes.iter().map(of_run)));
        if let Some(Sprints { share, for_each_start }) = self.sprints {
            let starts = self.starts(draw, groups * starts * for_each_start);
            add(&self.recovery, share, &starts, &|outcomes| mean(outcomes.iter().map(of_sprint)));
        }
        if let Some(closed) = &self.rest {
            add(
                closed,
                1.0,
                &rest_starts(problem, draw, few).iter().cycle().take(3 * few * groups).cloned().collect::<Vec<_>>(),
                &|outcomes| of_rest(problem, outcomes.split_at(few), closed.time()),
            );
        }
        if let Some(closed) = &self.leaps {
            let loss = |outcomes: &[Outcome]| LEAPS * mean(outcomes.iter().map(|leap| of_leap(leap, closed.time())));
            add(closed, 1.0, &leaps(problem, draw, groups * few), &loss);
        }
        (losses, work)
    }
}

/// `count` that are left alone, and then twice as many that are stressed.
fn rest_starts(problem: &Problem<'_>, draw: Draw, count: usize) -> Vec<Start> {
    let mut starts = near_rest(problem, draw, 3 * count);
    for (turn, start) in starts[count..].iter_mut().enumerate() {
        let side = |bit: usize| if turn >> bit & 1 == 0 { 1.0 } else { -1.0 };
        (start.specimen.is_late, start.specimen.gain_error) = (true, side(0) * GAIN_ERROR);
        start.settings = (0..problem.inputs()).map(|input| side(input % 2) * LOAD).collect();
    }
    starts
}

/// A start that is lost still counts for how near it came and how long it lasted, which gives the search a slope to follow.
fn of_start(outcome: &Outcome, slowness: f64) -> f64 {
    match outcome.recovered {
        true => slowness * outcome.duration + of_nearness(outcome),
        false => {
            let cut_short = if outcome.has_crashed() { 1.0 - outcome.duration } else { 0.0 };
            1.0 - NEARNESS * (1.0 - outcome.nearest.min(1.0).sqrt()) + CRASH * cut_short
        }
    }
}

/// One that crashes still counts for how long it lasted.
fn of_sprint(outcome: &Outcome) -> f64 {
    if outcome.has_crashed() { 1.0 - CRASH * outcome.duration } else { of_nearness(outcome) }
}

fn of_nearness(outcome: &Outcome) -> f64 {
    TOUCH * (1.0 + outcome.excess / CLEARANCE).clamp(0.0, 1.0)
}

/// One that is lost, or ends at a limit, counts as swinging over everything.
fn unless_crashed(outcome: &Outcome, value: f64) -> f64 {
    if outcome.has_crashed() { 1.0 } else { value.min(1.0) }
}

fn of_chatter(outcomes: &[Outcome], free: f64) -> f64 {
    let chatter = mean(outcomes.iter().map(|outcome| unless_crashed(outcome, outcome.chatter)));
    CHATTER * libm::log((chatter / free).max(1.0))
}

fn of_rest(problem: &Problem<'_>, (quiet, stressed): (&[Outcome], &[Outcome]), time: f64) -> f64 {
    let of_stress = |outcome: &Outcome| {
        let cost = libm::log(unless_crashed(outcome, outcome.cost / time) / (LOAD * LOAD)).max(-1.0);
        let offset = libm::log(unless_crashed(outcome, outcome.offset) / CLEARED).max(0.0);
        STRESS * (cost + if problem.goals.integral { offset } else { 0.0 })
    };
    of_chatter(quiet, QUIET) + mean(stressed.iter().map(of_stress))
}

pub fn of_leap(outcome: &Outcome, time: f64) -> f64 {
    match outcome.is_lost {
        true => 1.0 + TOUCH + LAG,
        false => of_nearness(outcome) + outcome.excess.clamp(0.0, 1.0).sqrt() + LAG * (outcome.cost / time).min(1.0),
    }
}

pub fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}
