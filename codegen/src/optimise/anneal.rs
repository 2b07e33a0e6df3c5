//! Simulated annealing. The budget is a count of moves, never a time, so the result is reproducible.
//!
//! A large graph that is kept hot loses more structure than it finds. So it is cooled once,
//! and then heated a small patch at a time; a patch that ends up worse is put back.

use std::sync::LazyLock;

use super::Standard;
use super::moves::Search;
use super::network::{Network, OPERATION};
use crate::ir::{Expressions, Random};

/// After each, rounding is measured. The first is for the whole graph.
const MAX_STAGES: usize = 12;
/// The search ends early after more stages than this in a row save nothing.
const PATIENCE: usize = 2;
/// Fewer would take less time than that measurement.
const MOVES_PER_STAGE: usize = 20_000;
/// In the first, which takes no move that adds work.
const COLD_MOVES_PER_NODE: usize = 120;
/// A patch's nodes, and the moves for each of them.
const PATCH: usize = 14;
const MOVES_PER_NODE: usize = 50;
/// In a stage. Each patch copies the whole graph, which for a very large one takes longer than the patch's moves.
const MAX_COPIED_NODES: usize = 4_000_000;
/// A patch may end up dearer by this much, which lets prepared work grow.
const SLACK: i64 = OPERATION / 4;
/// How many times its estimated error one rewrite may give a value, until a stage fails the measurement.
const TOLERANCE: f64 = 8.0;
/// What is left of its excess over 1 after each failure.
const CAUTION: f64 = 0.7;
/// In each phase of cooling, the chance that a move which adds one operation is taken.
const CHANCES: [f64; 4] = [0.1, 0.04, 0.01, 1e-6];
const QUANTILES: usize = 2048;

/// By phase: equally likely limits on a move's cost.
static ALLOWANCES: LazyLock<[Vec<i64>; 4]> = LazyLock::new(|| {
    let logarithms = || (0..QUANTILES).map(|at| libm::log((at as f64 + 0.5) / QUANTILES as f64));
    CHANCES.map(|chance| logarithms().map(|one| (OPERATION as f64 * one / libm::log(chance)) as i64).collect())
});

/// `product` is the price of a product of two live values.
pub fn anneal(start: &Expressions, moves: usize, seed: u64, product: i64, standard: &Standard<'_>) -> Expressions {
    let (mut random, mut tolerance) = (Random::new(seed), TOLERANCE);
    let (mut best, mut current) = ((start.clone(), i64::MAX), start.clone());
    let (stages, mut fruitless) = ((moves / MOVES_PER_STAGE).clamp(2, MAX_STAGES), 0);
    let (mut is_cold, mut was_refused) = (false, false);
    for stage in 0..=stages {
        let mut search = Search::new(Network::new(&current, standard.probes, tolerance, product), &mut random);
        let price = search.network.live_price();
        fruitless = if price < best.1 { 0 } else { fruitless + usize::from(!was_refused) };
        if price <= best.1 {
            best = (current.clone(), price);
        }
        match stage {
            _ if stage == stages || fruitless > PATIENCE => break,
            _ if !is_cold => {
                search.network.focus_on_all();
                let moves = (moves / 2).min(COLD_MOVES_PER_NODE * search.network.focus.len());
                run(&mut search, moves, &ALLOWANCES[CHANCES.len() - 1]);
            }
            _ => {
                let most = MAX_COPIED_NODES.div_ceil(search.network.len());
                (0..(moves / stages).div_ceil(PATCH * MOVES_PER_NODE).min(most))
                    .for_each(|_| reheat_a_patch(&mut search));
            }
        }
        // A stage that rounds too badly is taken again, with bolder rewrites ruled out.
        let result = search.network.to_expressions();
        was_refused = !standard.is_met_by(&result);
        match was_refused {
            true => tolerance = 1.0 + (tolerance - 1.0) * CAUTION,
            false => (current, is_cold) = (result, true),
        }
    }
    best.0
}

fn reheat_a_patch(search: &mut Search<'_>) {
    let before = search.network.clone();
    search.network.focus_nearby(PATCH, search.random);
    ALLOWANCES.iter().for_each(|allowances| run(search, PATCH * MOVES_PER_NODE / CHANCES.len(), allowances));
    if search.network.rise > before.rise + SLACK {
        search.network = before;
    }
}

fn run(search: &mut Search<'_>, mut moves: usize, allowances: &[i64]) {
    while moves > 0 && !search.network.focus.is_empty() {
        let batch = moves.min(2 * search.network.focus.len() + 32);
        for _ in 0..batch {
            search.attempt(allowances);
        }
        search.network.tidy_focus();
        moves -= batch;
    }
}
