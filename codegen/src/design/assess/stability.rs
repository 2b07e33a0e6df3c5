//! Stability margins, from the slopes of the program that is emitted: its integral action and its hold are in them.

use crate::design::law::{Law, Linearised, Recipe};
use crate::design::problem::Problem;
use crate::ir::{Doubles, Duals, Graph, Program, Runner, Variable};
use crate::linear::{Loop, Margins, Matrix, Response, c2d, margins};

/// Some signals, by their places among the states, with their values; and the margins by input there.
pub type Extreme = (Vec<(usize, f64)>, Vec<Margins>);

/// In half-widths: the slopes are taken this far off the equilibrium, where opposed inputs may both be at a limit.
const OFF_THE_KINK: f64 = 1e-9;

pub struct Stability {
    /// By input, at the operating point.
    pub responses: Vec<Response>,
    /// At the extremes of the signals' ranges.
    pub elsewhere: Vec<Extreme>,
}

impl Stability {
    pub fn new(graph: &mut Graph, recipe: &Recipe<'_>, law: &Law) -> Option<Self> {
        let problem = recipe.problem;
        let rates = problem.at_defaults(graph, &problem.model.dynamics[..problem.states()]);
        let rates = Program::literal(&graph.expressions(&rates));
        let at = |states: &[f64], inputs: &[f64]| margins(&closed(problem, &rates, law, states, inputs)?);
        let mut elsewhere = Vec::new();
        for (signals, member) in recipe.state_feedback().iter().flat_map(|feedback| &feedback.schedule.corners) {
            let (states, inputs) = member.values.split_at(problem.states());
            let found = at(states, &problem.square.all_inputs(inputs))?;
            elsewhere.push((signals.clone(), found.into_iter().map(|response| response.margins).collect()));
        }
        Some(Self { responses: at(&problem.centre, &problem.trim)?, elsewhere })
    }

    /// What holds at this input wherever they were found.
    pub fn at_input(&self, input: usize) -> Margins {
        self.elsewhere.iter().map(|(.., margins)| margins[input]).fold(self.responses[input].margins, Margins::least)
    }

    /// What holds at every input.
    pub fn least(&self) -> Margins {
        (1..self.responses.len()).map(|input| self.at_input(input)).fold(self.at_input(0), Margins::least)
    }
}

/// The loop at these states and inputs, without the signals.
fn closed(problem: &Problem<'_>, rates: &Program, law: &Law, states: &[f64], inputs: &[f64]) -> Option<Loop> {
    let (moving, mut runner) = (problem.moving(), Runner::new(rates));
    let value = |variable| match variable {
        Variable::State(state) => states.get(state).copied().unwrap_or(problem.start_time),
        Variable::Input(input) => inputs[input],
        _ => problem.arbitrary(variable),
    };
    let mut slopes_by = |variables: Vec<Variable>| {
        let mut column =
            |by: Variable| runner.run(&mut Duals(Doubles), &|variable| [value(variable), f64::from(variable == by)]);
        let columns: Vec<Vec<[f64; 2]>> = variables.into_iter().map(&mut column).collect::<Option<_>>()?;
        Some(Matrix::from_fn(moving.len(), columns.len(), |row, column| columns[column][moving[row]][1]))
    };
    let a = slopes_by(moving.iter().map(|&state| Variable::State(state)).collect())?;
    let b = slopes_by((0..inputs.len()).map(Variable::Input).collect())?;
    let target = law.controller.layout.steady_target(&problem.holding, &problem.output_rates);
    let states: Vec<f64> =
        states.iter().zip(&problem.widths).map(|(state, width)| state + OFF_THE_KINK * width).collect();
    let controller = Linearised::new(&law.controller, &states, &target, problem.period).started();
    Some(controller.closing(c2d(&a, &b, problem.period)?, &moving))
}
