//! Shares the demand out among spare inputs, and keeps every input within its limits.

use super::step::Step;
use crate::design::problem::Problem;
use crate::design::solve::Solver;
use crate::ir::{Differentiator, Doubles, Graph, Random, Value, Variable};
use crate::linear::{Matrix, Subspace, svd};

/// The inputs' effects are compared at this many states and inputs, drawn with this seed.
const SAMPLES: usize = 4;
const SEED: u64 = 0x11;
/// In rows of size 1, a singular value under this is zero.
const SINGULAR: f64 = 1e-9;
/// With several ways to shift the load, each is tried this many times in turn.
const PASSES: usize = 3;

/// How inputs can stand in for each other without the states feeling it. Inputs are in half-spans.
#[derive(Clone)]
pub struct Sharing {
    /// By columns: the changes of the inputs that no state feels, wherever it is.
    idle: Matrix,
    /// Where the inputs have one effect for each output, but their parts in those change: the effects' slopes by each
    /// input, by rows and in the model's terms, and a solver for their weighted products.
    effects: Option<(Vec<Vec<Value>>, Solver)>,
}

impl Sharing {
    pub fn new(graph: &mut Graph, problem: &Problem<'_>) -> Self {
        let none = Self { idle: Matrix::zeros(problem.inputs(), 0), effects: None };
        if problem.square.spare.is_none() {
            return none;
        }
        let rates = problem.at_defaults(graph, &problem.model.dynamics[..problem.states()]);
        let rates = graph.in_units(&rates, &problem.widths);
        let by_input = |input: usize| {
            let along = [(Variable::Input(input), graph.float(problem.spans[input]))];
            Differentiator::new(along).apply(graph, &rates)
        };
        let columns: Vec<Vec<Value>> = (0..problem.inputs()).map(by_input).collect();
        let Some(samples) = sampled(graph, problem, &columns) else { return none };
        let stacked = samples.iter().fold(Matrix::zeros(0, problem.inputs()), |all, sample| all.above(sample));
        let idle = Subspace::null_space(&stacked).basis().clone();
        let has_changing_parts = idle.ncols() + problem.outputs() < problem.inputs();
        Self { effects: has_changing_parts.then(|| effects(graph, problem, &columns, &samples)).flatten(), idle }
    }

    /// Whether the effort is the least at every state and signal, and not only at the operating point.
    pub fn holds_everywhere(&self, problem: &Problem<'_>) -> bool {
        self.effects.is_some() || self.idle.ncols() + problem.outputs() == problem.inputs()
    }

    /// `states` are the reference's. What is not a number stays so, and the step is refused.
    pub fn limited(&self, step: &mut Step<'_>, demand: &[Value], states: &[Value]) -> Vec<Value> {
        let mut inputs = self.least_effort(step, demand, states).unwrap_or(demand.to_vec());
        let (problem, graph) = (step.problem, step.graph());
        let is_centred = problem.square.spare.as_ref().is_some_and(|spare| spare.is_centred);
        let passes = if self.idle.ncols() > 1 { PASSES } else { 1 };
        for direction in (0..self.idle.ncols()).cycle().take(passes * self.idle.ncols()).map(|at| self.idle.column(at))
        {
            // Opposed inputs have been given room both ways, which is more effort than they need.
            let weighed = direction.transpose() * problem.goals.effort();
            let efforts = efforts(graph, problem, &inputs);
            let cheapest = (&weighed / -(&weighed * &direction)[0]).apply(graph, &efforts)[0];
            let direction = direction.out_of_units(&problem.spans, &[1.0]);
            let [least, most] = allowed_shifts(graph, problem, &inputs, &direction);
            let shift = graph.clamp(if is_centred { cheapest } else { Value::ZERO }, least, most);
            let direction = graph.floats(direction.as_slice());
            inputs = graph.advanced(&inputs, shift, &direction);
        }
        inputs
            .iter()
            .zip(&problem.goals.limits)
            .map(|(&input, limits)| graph.between(input, limits.low, limits.high))
            .collect()
    }

    /// With `g` the effects' slopes at these states, the inputs `r⁻¹ gᵀ (g r⁻¹ gᵀ)⁻¹ g u` do what `u` does, for the least.
    fn least_effort(&self, step: &mut Step<'_>, demand: &[Value], states: &[Value]) -> Option<Vec<Value>> {
        let ((rows, solver), problem, half_step) = (self.effects.as_ref()?, step.problem, step.half_step());
        let rows: Vec<Vec<Value>> = rows.iter().map(|row| step.at(row, states, &[], half_step)).collect();
        let (graph, ease) = (step.graph(), problem.goals.effort().inverse()?);
        let (efforts, eased): (_, Vec<_>) =
            (efforts(graph, problem, demand), rows.iter().map(|row| ease.apply(graph, row)).collect());
        let wanted: Vec<Value> = rows.iter().map(|row| graph.dot(row, &efforts)).collect();
        let products: Vec<Vec<Value>> =
            rows.iter().map(|row| eased.iter().map(|other| graph.dot(row, other)).collect()).collect();
        let mut inputs = graph.floats(&problem.goals.idle_inputs());
        for (multiplier, direction) in solver.solve(graph, &products.concat(), &wanted).into_iter().zip(eased) {
            let direction = graph.out_of_units(&direction, &problem.spans);
            inputs = graph.advanced(&inputs, multiplier, &direction);
        }
        Some(inputs)
    }
}

/// How far each input is from idle, in half-spans.
fn efforts(graph: &mut Graph, problem: &Problem<'_>, inputs: &[Value]) -> Vec<Value> {
    let idle = graph.floats(&problem.goals.idle_inputs());
    let offsets = graph.minus(inputs, &idle);
    graph.in_units(&offsets, &problem.spans)
}

/// The rates' slopes by the inputs: at the centre, and then at random. `None` if one is not finite.
fn sampled(graph: &Graph, problem: &Problem<'_>, columns: &[Vec<Value>]) -> Option<Vec<Matrix>> {
    let mut random = Random::new(SEED);
    let drawn = problem.starts(SEED, SAMPLES).into_iter().map(|offsets| {
        (offsets, problem.goals.limits.iter().map(|limits| limits.low + random.uniform() * limits.width()).collect())
    });
    let at = |(offsets, inputs): (Vec<f64>, Vec<f64>)| {
        let load = |variable| match variable {
            Variable::State(state) if state < problem.states() => problem.centre[state] + offsets[state],
            Variable::Input(input) => inputs[input],
            other => problem.arbitrary(other),
        };
        let slopes = graph.evaluate(&columns.concat(), &mut Doubles, &load)?;
        Some(Matrix::from_rows(problem.inputs(), problem.states(), &slopes).transpose()).filter(Matrix::is_finite)
    };
    std::iter::once((vec![0.0; problem.states()], problem.trim.clone())).chain(drawn).map(at).collect()
}

/// `None` unless the equations are affine in the inputs, and those have just one effect for each output.
fn effects(
    graph: &mut Graph,
    problem: &Problem<'_>,
    columns: &[Vec<Value>],
    samples: &[Matrix],
) -> Option<(Vec<Vec<Value>>, Solver)> {
    let (count, ones) = (problem.outputs(), vec![1.0; problem.inputs()]);
    let rank = |sample: &Matrix| svd(&sample.in_units(&sample.row_sizes(), &ones)).map(|parts| parts.rank(SINGULAR));
    let is_affine = !graph.variables(&columns.concat()).iter().any(|variable| matches!(variable, Variable::Input(_)));
    if !is_affine
        || problem.square.spare.as_ref()?.is_centred
        || samples.iter().any(|sample| rank(sample) != Some(count))
    {
        return None;
    }
    let picks = svd(&samples[0])?.u.block((0, 0), (problem.states(), count)).transpose().tidy();
    let usual = &picks * &samples[0];
    let solver = Solver::new(&(&usual * problem.goals.effort().solve(&usual.transpose())?), &vec![1.0; count])?;
    let by_input: Vec<Vec<Value>> = columns.iter().map(|column| picks.apply(graph, column)).collect();
    Some(((0..count).map(|row| by_input.iter().map(|column| column[row]).collect()).collect(), solver))
}

/// The least and the greatest move along `direction` that leave every input within its limits. If none does, both are the
/// one that shares the excess.
fn allowed_shifts(graph: &mut Graph, problem: &Problem<'_>, inputs: &[Value], direction: &Matrix) -> [Value; 2] {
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
    let [least, most] = allowed.unwrap_or([Value::ZERO; 2]);
    let both = graph.add(least, most);
    let middle = graph.times(0.5, both);
    [graph.lesser(least, middle), graph.greater(most, middle)]
}
