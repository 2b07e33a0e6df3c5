//! The runs that a law is tried on: starts in the box, and targets. Tuning and assessment draw theirs from different seeds.

mod recovery;
mod targets;

pub use recovery::{arrival_loop, near_rest, recovery_loop, recovery_time, rest_loop};
pub use targets::{LEAP_SIZES, Path, leap_loop, leaps, tracking_loop};

use super::problem::Problem;
use crate::ir::Random;
use crate::simulate::{Case, ClosedLoop, Outcome, Precision, Specimen};

/// In additions: the most that one run may take, in tuning and in assessment.
pub const TUNING_WORK: usize = 60_000_000;
pub const ASSESSING_WORK: usize = 500_000_000;
/// A set of runs is priced by this many of them, which it always has.
const PILOT: usize = 32;
/// A declared delay is seldom the whole of it. So in tuning, one run in this many has its inputs one step later still.
const LATE_RUNS: usize = 3;

/// Who draws the cases. No two sets share a seed.
#[derive(Clone, Copy, PartialEq)]
pub enum Draw {
    Choosing,
    Unseen,
    /// One generation of a search.
    Search(u64),
}

/// One run, apart from the controller.
#[derive(Clone, Default)]
pub struct Start {
    /// From the centre.
    pub offsets: Vec<f64>,
    /// The experiment's.
    pub settings: Vec<f64>,
    pub specimen: Specimen,
}

impl Draw {
    fn seed(self) -> u64 {
        match self {
            Self::Choosing => 2,
            Self::Unseen => 3,
            Self::Search(number) => number | 1 << 63,
        }
    }

    /// Spread evenly over the box and the tolerances.
    pub fn starts(self, problem: &Problem<'_>, count: usize) -> Vec<Start> {
        let mut random = Random::new(Random::keyed(("specimens", self.seed())));
        let may_be_late = self != Self::Unseen && problem.may_be_late();
        let start = |(turn, offsets): (usize, Vec<f64>)| {
            let is_late = may_be_late && turn % LATE_RUNS == LATE_RUNS - 1;
            Start {
                offsets,
                settings: Vec::new(),
                specimen: Specimen { is_late, ..Specimen::drawn(problem, &mut random) },
            }
        };
        problem.starts(self.seed(), count).into_iter().enumerate().map(start).collect()
    }
}

impl Start {
    pub fn case<'a>(&'a self, knobs: &'a [f64]) -> Case<'a> {
        Case { offsets: &self.offsets, settings: &self.settings, knobs, specimen: Some(&self.specimen) }
    }
}

pub fn from_starts(closed: &ClosedLoop<'_>, starts: &[Start], precision: Precision) -> Vec<Outcome> {
    with_knobs(closed, starts, &[], precision)
}

pub fn with_knobs(closed: &ClosedLoop<'_>, starts: &[Start], knobs: &[f64], precision: Precision) -> Vec<Outcome> {
    closed.run(&starts.iter().map(|start| start.case(knobs)).collect::<Vec<_>>(), precision).0
}

/// From the first of `starts`, as far as about `budget` additions go.
pub fn within_budget(closed: &ClosedLoop<'_>, starts: &[Start], precision: Precision, budget: usize) -> Vec<Outcome> {
    let work = closed.work(precision);
    if starts.len() <= PILOT.max(budget / work) {
        return from_starts(closed, starts, precision);
    }
    let pilot = from_starts(closed, &starts[..PILOT], precision);
    let each = work as f64 * pilot.iter().map(|outcome| outcome.duration).sum::<f64>() / PILOT as f64;
    let count = ((budget as f64 / each) as usize).clamp(PILOT, starts.len());
    [pilot, from_starts(closed, &starts[PILOT..count], precision)].concat()
}
