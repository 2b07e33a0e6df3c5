//! Keeps the inputs within their limits. Where spare inputs can take over from one that is at its limit, they do.

use super::step::Step;
use crate::design::problem::Problem;
use crate::ir::{Doubles, Duals, Graph, Random, Value, Variable};
use crate::linear::{Matrix, Subspace};

/// The inputs' effects are compared at this many states and inputs, drawn with this seed.
const SAMPLES: usize = 4;
const SEED: u64 = 0x11;
/// With several ways to shift the load, each is tried this many times in turn.
const PASSES: usize = 3;

/// By columns, in half-spans: the changes of the inputs that no state feels, wherever it is.
pub fn idle_directions(problem: &Problem<'_>) -> Matrix {
    let (model, mut random) = (problem.model, Random::new(SEED));
    let mut graph = model.graph.clone();
    let rates = problem.at_defaults(&mut graph, &model.dynamics[..problem.states()]);
    let mut effects = Matrix::zeros(0, problem.inputs());
    for offsets in problem.starts(SEED, SAMPLES) {
        let inputs: Vec<f64> =
            problem.goals.limits.iter().map(|limits| limits.low + random.uniform() * limits.width()).collect();
        let value = |variable| match variable {
            Variable::State(state) if state < problem.states() => problem.centre[state] + offsets[state],
            Variable::Input(input) => inputs[input],
            other => problem.arbitrary(other),
        };
        let by_input = |input: usize| {
            let load =
                |variable| [value(variable), f64::from(variable == Variable::Input(input)) * problem.spans[input]];
            graph.evaluate(&rates, &mut Duals(Doubles), &load).unwrap_or_default()
        };
        let columns: Vec<Vec<[f64; 2]>> = (0..problem.inputs()).map(by_input).collect();
        effects = effects.above(&Matrix::from_fn(rates.len(), columns.len(), |row, input| columns[input][row][1]));
    }
    if problem.square.spare.is_none() || !effects.is_finite() {
        return Matrix::zeros(problem.inputs(), 0);
    }
    Subspace::null_space(&effects).basis().clone()
}

/// `demand` is left as it is while it is within the limits. What is not a number stays so, and the step is refused.
pub fn limited(step: &mut Step<'_>, demand: &[Value], idle: &Matrix) -> Vec<Value> {
    let (problem, graph, mut inputs) = (step.problem, step.graph(), demand.to_vec());
    let passes = if idle.ncols() > 1 { PASSES } else { 1 };
    for column in (0..idle.ncols()).cycle().take(passes * idle.ncols()) {
        let direction = idle.column(column).out_of_units(&problem.spans, &[1.0]);
        let (shift, direction) = (least_shift(graph, problem, &inputs, &direction), graph.floats(direction.as_slice()));
        inputs = graph.advanced(&inputs, shift, &direction);
    }
    inputs
        .iter()
        .zip(&problem.goals.limits)
        .map(|(&input, limits)| graph.between(input, limits.low, limits.high))
        .collect()
}

/// The least move along `direction` that brings every input within its limits. If none does, the excess is shared.
fn least_shift(graph: &mut Graph, problem: &Problem<'_>, inputs: &[Value], direction: &Matrix) -> Value {
    let mut allowed: Option<[Value; 2]> = None;
    for (input, limits) in problem.goals.limits.iter().enumerate().filter(|&(input, _)| direction[input] != 0.0) {
        let ends = if direction[input] > 0.0 { [limits.low, limits.high] } else { [limits.high, limits.low] };
        let [low, high] = ends.map(|end| {
            let end = graph.float(end);
            let room = graph.sub(end, inputs[input]);
            graph.times(1.0 / direction[input], room)
        });
        allowed =
            Some(allowed.map_or([low, high], |[least, most]| [graph.greater(least, low), graph.lesser(most, high)]));
    }
    let Some([least, most]) = allowed else { return Value::ZERO };
    let both = graph.add(least, most);
    let middle = graph.times(0.5, both);
    let (least, most) = (graph.lesser(least, middle), graph.greater(most, middle));
    graph.clamp(Value::ZERO, least, most)
}
