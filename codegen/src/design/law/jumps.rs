//! Softens the jumps of `sign` in the law's own model, as for dry friction.
//!
//! The feed-forward is then continuous in the target. And a body that is stuck is not taken for one that slides, so the
//! estimator sees the force that holds it.

use crate::design::problem::Problem;
use crate::ir::{Doubles, Function, Graph, Op, Random, Value, Variable};

/// A sign is 0 while its argument is within such a share of its range, and has its full size from twice that.
/// A reference is exact, so its band is narrow. A measured state that is stuck still trembles.
pub const REFERENCE_BAND: f64 = 1e-4;
pub const MEASURED_BAND: f64 = 5e-3;
/// That range is the largest size among this many random points.
const SAMPLES: usize = 8;

/// Each `sign` in `values` that reads a state that moves, or an input, with what takes its place.
/// `meaning` gives the model's own variable that one of theirs stands for.
pub fn softened_signs(
    graph: &mut Graph,
    problem: &Problem<'_>,
    values: &[Value],
    share: f64,
    meaning: &dyn Fn(Variable) -> Variable,
) -> Vec<(Value, Value)> {
    let moves = |variable| match meaning(variable) {
        Variable::State(state) => problem.moving().contains(&state),
        other => matches!(other, Variable::Input(_)),
    };
    let mut pairs = Vec::new();
    for node in graph.reachable(values) {
        let Op::Call(Function::Sign, [argument, _]) = graph.op(node) else { continue };
        let size = |sample: usize| {
            let found =
                graph.evaluate(&[argument], &mut Doubles, &|variable| drawn(problem, meaning(variable), sample));
            found.map_or(0.0, |values| values[0].abs())
        };
        let band = share * (0..SAMPLES).map(size).fold(0.0, f64::max);
        if band.is_normal() && graph.variables(&[argument]).into_iter().any(moves) {
            let within = graph.between(argument, -band, band);
            let beyond = graph.sub(argument, within);
            let ramp = graph.times(1.0 / band, beyond);
            pairs.push((Value::of_node(node), graph.between(ramp, -1.0, 1.0)));
        }
    }
    pairs
}

/// Within a half-width or a half-span of the centre.
fn drawn(problem: &Problem<'_>, variable: Variable, sample: usize) -> f64 {
    let share = 2.0 * Random::new(Random::keyed((sample, variable))).uniform() - 1.0;
    match variable {
        Variable::State(state) if state < problem.states() => problem.centre[state] + share * problem.widths[state],
        Variable::Input(input) => problem.trim[input] + share * problem.spans[input],
        other => problem.arbitrary(other),
    }
}
