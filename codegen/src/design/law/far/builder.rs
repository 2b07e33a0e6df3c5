//! What the parts of the far feedback share: the errors' equations, samples that give things their sizes, and the knobs.

use crate::design::local::Gains;
use crate::design::problem::Problem;
use crate::ir::{Differentiator, Doubles, Graph, Port, Program, Random, Runner, Value, Variable, substitute};
use crate::simulate::Integrator;

/// Starts that give things their sizes, and their seed.
const SAMPLES: usize = 200;
const SEED: u64 = 1;
/// A start that is let go falls for up to this many time constants of the most unstable pole, in up to this many steps.
const FALL: f64 = 3.0;
const FALL_STEPS: usize = 24;
/// In half-widths: how far it counts as having gone.
const FURTHEST: f64 = 12.0;

/// The laws that the search starts from.
#[derive(Clone, Copy, PartialEq)]
pub enum Opening {
    Linear,
    Linearising,
    Gentle,
    Pumping,
}

/// One number that the search may choose.
#[derive(Clone)]
pub struct Knob {
    /// The search moves its *setting* by about 1, and `weight` says what that means.
    scale: Scale,
    /// Its setting in each [`Opening`].
    pub starts: [f64; 4],
}

#[derive(Clone, Copy)]
pub enum Scale {
    Linear { unit: f64 },
    Exponential { least: f64, unit: f64 },
}

impl Knob {
    pub fn weight(&self, setting: f64) -> f64 {
        match self.scale {
            Scale::Linear { unit } => unit * setting,
            Scale::Exponential { least, unit } => least + unit * libm::exp((2.0 * setting).clamp(-20.0, 20.0)),
        }
    }
}

/// Its values read the errors as states, in half-widths.
pub struct Builder<'a> {
    pub graph: &'a mut Graph,
    pub problem: &'a Problem<'a>,
    pub gains: &'a Gains,
    pub errors: Vec<Value>,
    /// Their rates with the inputs at their trim, and the slopes of those by each input.
    pub field: Vec<Value>,
    pub input_fields: Vec<Vec<Value>>,
    /// Errors in the box, and where those fall to if they are let go.
    pub starts: Vec<Vec<f64>>,
    pub fallen: Vec<Vec<f64>>,
    pub knobs: Vec<Knob>,
}

impl<'a> Builder<'a> {
    pub fn new(graph: &'a mut Graph, problem: &'a Problem<'a>, gains: &'a Gains) -> Self {
        let errors = graph.variables_of(Variable::State, problem.states());
        let (field, input_fields) = fields(graph, problem, &errors);
        let scaled = |states: &Vec<f64>| {
            let error = |at: usize| ((states[at] - problem.centre[at]) / problem.widths[at]).clamp(-FURTHEST, FURTHEST);
            (0..states.len()).map(|at| if problem.model.is_signal(at) { 0.0 } else { error(at) }).collect()
        };
        let points = problem.points(SEED, SAMPLES);
        let [starts, fallen] = [&points, &let_go(graph, problem, &points)].map(|all| all.iter().map(scaled).collect());
        Self { graph, problem, gains, errors, field, input_fields, starts, fallen, knobs: Vec::new() }
    }

    pub fn knob(&mut self, scale: Scale, starts: [f64; 4]) -> Value {
        self.knobs.push(Knob { scale, starts });
        self.graph.port(Port::Knob(self.knobs.len() - 1))
    }

    /// By sample, where they are all finite.
    pub fn evaluate(&self, values: &[Value], samples: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let program = Program::literal(&self.graph.expressions(values));
        let mut runner = Runner::new(&program);
        let run = |errors: &Vec<f64>| {
            runner.run(&mut Doubles, &|v| if let Variable::State(at) = v { errors[at] } else { 0.0 })
        };
        samples.iter().filter_map(run).filter(|results| results.iter().all(|result| result.is_finite())).collect()
    }

    /// The size that `value` stays under at four samples in five.
    pub fn typical(&self, value: Value, samples: &[Vec<f64>]) -> f64 {
        let mut sizes: Vec<f64> = self.evaluate(&[value], samples).iter().map(|results| results[0].abs()).collect();
        sizes.sort_by(f64::total_cmp);
        sizes.get(sizes.len() * 4 / 5).copied().unwrap_or(0.0)
    }
}

fn fields(graph: &mut Graph, problem: &Problem<'_>, errors: &[Value]) -> (Vec<Value>, Vec<Vec<Value>>) {
    let changes = graph.variables_of(Variable::Input, problem.inputs());
    let mut physical = |centre: &[f64], units: &[f64], offsets: &[Value]| {
        let (centre, offsets) = (graph.floats(centre), graph.out_of_units(offsets, units));
        graph.plus(&centre, &offsets)
    };
    let (states, inputs) =
        (physical(&problem.centre, &problem.widths, errors), physical(&problem.trim, &problem.spans, &changes));
    let time = graph.float(problem.start_time);
    let rates = problem.at_defaults(graph, &problem.model.dynamics[..problem.states()]);
    let rates = substitute(graph, &rates, &|variable| match variable {
        Variable::State(state) => Some(states.get(state).copied().unwrap_or(time)),
        Variable::Input(input) => Some(inputs[input]),
        _ => None,
    });
    let rates = graph.in_units(&rates, &problem.widths);
    let trimmed = |graph: &mut Graph, values: &[Value]| {
        substitute(graph, values, &|v| matches!(v, Variable::Input(_)).then_some(Value::ZERO))
    };
    let mut input_field = |input| {
        let slopes = Differentiator::by(Variable::Input(input)).apply(graph, &rates);
        trimmed(graph, &slopes)
    };
    let input_fields = (0..problem.inputs()).map(&mut input_field).collect();
    (trimmed(graph, &rates), input_fields)
}

fn let_go(graph: &mut Graph, problem: &Problem<'_>, points: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let Some(growth) = problem.growth() else { return points.to_vec() };
    let (period, rates) =
        (FALL / growth / FALL_STEPS as f64, problem.at_defaults(graph, &problem.model.dynamics[..problem.states()]));
    let states =
        [graph.variables_of(Variable::State, problem.states()), vec![graph.float(problem.start_time)]].concat();
    let (trim, step) = (graph.floats(&problem.trim), graph.float(period));
    let next = Integrator::lean(graph, problem, &rates, period).after(graph, &states, &trim, step);
    let program = problem.program(
        graph,
        &next[..problem.states()],
        &|v| matches!(v, Variable::State(at) if at < problem.states()),
    );
    let (mut runner, mut random) = (Runner::new(&program), Random::new(SEED));
    let fall = |start: &Vec<f64>| {
        (0..random.below(FALL_STEPS)).fold(start.clone(), |states, _| {
            let next = runner.run(&mut Doubles, &|v| if let Variable::State(at) = v { states[at] } else { 0.0 });
            next.filter(|all| all.iter().all(|one| one.is_finite())).unwrap_or(states)
        })
    };
    points.iter().map(fall).collect()
}
