//! From equivalent graphs to one cheap program.
//!
//! No pass knows any model by name, and none is trusted: `certify` checks the
//! program that comes out.

mod anneal;
mod lower;
mod network;
mod schedule;
#[cfg(test)]
mod tests;

pub use lower::lower;

use crate::ir::{Expressions, Program};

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

/// `derivations` all compute the same roots, and there is at least one.
pub fn optimise(mut derivations: Vec<Expressions>, effort: Effort) -> Program {
    derivations.sort_by_cached_key(Expressions::cost);
    let cost = derivations[0].cost();
    let moves = (cost * effort.moves_per_operation).saturating_mul(1 + cost / LARGE_GRAPH).min(effort.max_moves);
    let mut trials: Vec<Expressions> =
        derivations.iter().take(FINALISTS).map(|start| anneal::anneal(start, moves / TRIAL_SHARE)).collect();
    trials.sort_by_cached_key(Expressions::cost);
    lower(&anneal::anneal(&trials[0], moves))
}
