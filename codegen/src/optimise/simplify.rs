//! Simplifies equations before they are differentiated, where each saving is repeated in every term.

use super::network::OPERATION;
use super::{Effort, Standard, cheapest};
use crate::ir::{Expressions, Samples, Variable};

/// A product of two live values becomes a convolution in a series, so it is priced above a sum.
const EFFORT: Effort =
    Effort { moves_per_operation: 3_000, max_moves: 6_000_000, max_terms: 80, product: OPERATION * 25 / 16 };

pub fn simplified(equations: Expressions, samples: &Samples) -> Expressions {
    let standard = Standard::of(&equations, samples);
    cheapest(vec![without_idle_states(equations.clone()), equations], EFFORT, &standard)
}

/// A state that cancels out of a value, as an arm's first angle does from its inertia, is set to zero there.
///
/// The values with that state at zero go into a graph first. Any equal value then finds them by its fingerprint.
fn without_idle_states(mut best: Expressions) -> Expressions {
    for state in best.graph.variables(&best.roots).into_iter().filter(|one| matches!(one, Variable::State(_))) {
        let mut graph = best.graph.extract(&best.roots, &|other| (other == state).then(Default::default)).graph;
        let roots = graph.append(&best);
        if graph.cost(&roots) < best.cost() {
            best = graph.expressions(&roots);
        }
    }
    best
}
