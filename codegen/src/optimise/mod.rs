//! From equivalent graphs to the cheapest accurate program.
//!
//! In: derivations, and samples at which to measure rounding. Out: a [`Program`] that rounds about as
//! well as the plain derivation. No pass knows a model by name, and none is trusted: `certify` checks.

mod anneal;
mod balance;
mod compiled;
mod estimate;
mod expand;
mod lower;
mod moves;
mod network;
mod schedule;
mod simplify;
mod standard;
#[cfg(test)]
mod tests;

pub use compiled::{Compiled, Specialised};
pub use lower::lower;
use network::OPERATION;
use rayon::prelude::*;
use standard::Standard;

use crate::ir::{Expressions, Program, Samples};
use crate::threads;

/// In operations. The search's moves would hardly touch a larger program, and measuring its rounding would take minutes.
const MAX_SEARCHED: usize = 150_000;
/// How many of the cheapest derivations are also tried in expanded form.
const EXPANDED: usize = 8;
/// How many of the cheapest forms get a short trial.
const FINALISTS: usize = 3;
/// How many forms enter each round of the search, and the percentage of the moves that each gets.
const ROUNDS: [(usize, usize); 3] = [(2 * FINALISTS, 4), (2, 15), (1, 46)];

/// How hard to search, and for what.
#[derive(Clone, Copy)]
pub struct Effort {
    moves_per_operation: usize,
    max_moves: usize,
    /// Of a value that is expanded into monomials.
    max_terms: usize,
    /// The price of a product of two live values.
    product: i64,
}

impl Effort {
    /// For what a control loop calls at every step.
    const THOROUGH: Self = Self { moves_per_operation: 4_500, max_moves: 4_500_000, max_terms: 16, product: OPERATION };
    /// For what serves analysis.
    const LIGHT: Self = Self { moves_per_operation: 400, max_moves: 600_000, ..Self::THOROUGH };
}

/// `derivations` all compute the same roots. The first is the plain one, and sets the accuracy.
fn optimise(mut derivations: Vec<Expressions>, effort: Effort, samples: &Samples) -> Program {
    // One may be equal only by an identity that the proof does not know, as atan2's mixed derivatives are.
    let provable = derivations[0].fingerprints();
    derivations.retain(|derivation| derivation.fingerprints() == provable);
    if derivations.iter().all(|derivation| derivation.cost() > MAX_SEARCHED) {
        return lower(&derivations[0]);
    }
    let standard = Standard::of(&derivations[0], samples);
    let best = cheapest(derivations, effort, &standard);
    let balanced = balance::balanced(&best).filter(|one| one.cost() <= best.cost() && standard.is_met_by(one));
    lower(&balanced.unwrap_or(best))
}

/// One of `forms` must meet the standard.
fn cheapest(mut forms: Vec<Expressions>, effort: Effort, standard: &Standard<'_>) -> Expressions {
    threads::shared(|| {
        forms.sort_by_cached_key(Expressions::cost);
        let expand = |form| expand::expanded(form, effort.max_terms);
        let mut expanded: Vec<Expressions> = forms.par_iter().take(EXPANDED).map(expand).collect();
        expanded.sort_by_cached_key(Expressions::cost);
        // An expanded form starts cheaper, and need not end so.
        let mut field = [finalists(forms, standard), finalists(expanded, standard)].concat();
        let start = field.iter().map(Expressions::cost).min().unwrap_or(0);
        field.retain(|form| form.cost() <= start + start / 4 + 8);
        let moves = (start * effort.moves_per_operation).min(effort.max_moves);
        for (seed, (entrants, percent)) in (0..).zip(ROUNDS) {
            field.truncate(entrants);
            let search = |start| anneal::anneal(start, moves * percent / 100, seed, effort.product, standard);
            field = field.par_iter().with_max_len(1).map(search).collect();
            field.sort_by_cached_key(Expressions::cost);
        }
        field.swap_remove(0)
    })
}

/// The cheapest few accurate ones of these sorted forms. Forms of one cost are nearly always one form.
fn finalists(forms: Vec<Expressions>, standard: &Standard<'_>) -> Vec<Expressions> {
    let mut chosen: Vec<Expressions> = Vec::new();
    for form in forms {
        let is_new = chosen.last().is_none_or(|last| last.cost() != form.cost());
        if chosen.len() < FINALISTS && is_new && standard.is_met_by(&form) {
            chosen.push(form);
        }
    }
    chosen
}
