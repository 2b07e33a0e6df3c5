//! From equivalent graphs to the cheapest accurate program.
//!
//! In: derivations, and samples at which to measure rounding. Out: a [`Program`] that rounds about as
//! well as the plain derivation. No pass knows a model by name, and none is trusted: `certify` checks.

mod anneal;
mod compiled;
mod estimate;
mod lower;
mod network;
mod schedule;
#[cfg(test)]
mod tests;

pub use compiled::{Compiled, Specialised};
pub use lower::lower;
use rayon::prelude::*;

use crate::ir::{Expressions, Gauge, Program, Rounding, Sample, Samples};
use crate::threads;

/// How many of the cheapest derivations get a short trial.
const FINALISTS: usize = 3;
/// A trial's share of the budget, as one part in this many.
const TRIAL_SHARE: usize = 16;
/// A larger graph has more to gain from each move, so each of this many operations raises the rate.
const LARGE_GRAPH: usize = 700;

/// The annealer's budget.
#[derive(Clone, Copy)]
pub struct Effort {
    moves_per_operation: usize,
    max_moves: usize,
}

impl Effort {
    /// For what a control loop calls at every step.
    pub const THOROUGH: Self = Self { moves_per_operation: 9_000, max_moves: 50_000_000 };
    /// For what serves analysis.
    pub const LIGHT: Self = Self { moves_per_operation: 500, max_moves: 4_000_000 };
}

/// The accuracy of the equations as written, which every rewrite must keep.
struct Standard<'s> {
    gauge: Gauge<'s>,
    rounding: Rounding,
    probes: [&'s Sample; 2],
}

impl<'s> Standard<'s> {
    fn of(as_written: &Expressions, samples: &'s Samples) -> Self {
        let program = Program::literal(as_written);
        let gauge = Gauge::new(&program, samples);
        Self { rounding: gauge.measure(&program), gauge, probes: samples.probes() }
    }

    fn is_met_by(&self, expressions: &Expressions) -> bool {
        self.gauge.allows(&self.gauge.measure(&Program::literal(expressions)), &self.rounding)
    }
}

/// `derivations` all compute the same roots. The first is the plain one, and sets the accuracy.
pub fn optimise(mut derivations: Vec<Expressions>, effort: Effort, samples: &Samples) -> Program {
    let standard = Standard::of(&derivations[0], samples);
    derivations.sort_by_cached_key(Expressions::cost);
    let finalists: Vec<&Expressions> =
        derivations.iter().filter(|way| standard.is_met_by(way)).take(FINALISTS).collect();
    let cost = finalists[0].cost();
    let moves = (cost * effort.moves_per_operation).saturating_mul(1 + cost / LARGE_GRAPH).min(effort.max_moves);
    let mut trials: Vec<Expressions> = threads::shared(|| {
        finalists.par_iter().map(|start| anneal::anneal(start, moves / TRIAL_SHARE, &standard)).collect()
    });
    trials.sort_by_cached_key(Expressions::cost);
    lower(&anneal::anneal(&trials[0], moves, &standard))
}
