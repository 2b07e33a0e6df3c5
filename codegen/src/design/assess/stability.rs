//! Stability margins, from the slopes of the program that is emitted: its filter, its predictor and its integral action are
//! in them, and so are the hold and the delay.

use crate::design::law::{Law, Linearised, Recipe};
use crate::design::problem::Problem;
use crate::ir::{Value, Variable};
use crate::linear::{Loop, Margins, Matrix, Response, Sampled, c2d, margins};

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
    pub fn new(recipe: &Recipe<'_>, law: &Law) -> Option<Self> {
        let problem = recipe.problem;
        let at = |states: &[f64], inputs: &[f64]| margins(&closed(problem, law, states, inputs)?);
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
fn closed(problem: &Problem<'_>, law: &Law, states: &[f64], inputs: &[f64]) -> Option<Loop> {
    let (moving, has_sensors) = (problem.moving(), problem.model.rig.has_sensors());
    let slopes = |values: &[Value]| {
        let by = [
            moving.iter().copied().map(Variable::State).collect(),
            Vec::from_iter((0..inputs.len()).map(Variable::Input)),
        ];
        let [a, b] = by.map(|by: Vec<Variable>| problem.slopes(&problem.model.graph, values, &by, [states, inputs]));
        a.zip(b)
    };
    let (a, b) = slopes(&moving.iter().map(|&state| problem.model.dynamics[state]).collect::<Vec<_>>())?;
    let delay = problem.goals.delay;
    let line = Line {
        states: moving.len(),
        inputs: inputs.len(),
        ages: if has_sensors { delay.felt_age() } else { delay.age() },
    };
    let view = match has_sensors {
        true => {
            let (c, d) = slopes(&problem.sensed())?;
            let sensed = c * line.states() + d * line.inputs(delay.felt_age());
            sensed.above(&Matrix::zeros(problem.model.rig.appended.len(), sensed.ncols()))
        }
        false => {
            Matrix::from_fn(states.len(), moving.len(), |state, at| f64::from(moving[at] == state)) * line.states()
        }
    };

    let target = law.controller.layout.steady_target(&problem.holding, &problem.output_rates);
    let states: Vec<f64> =
        states.iter().zip(&problem.widths).map(|(state, width)| state + OFF_THE_KINK * width).collect();
    let memory = law.controller.at_rest(problem, &states, inputs);
    let controller = Linearised::new(&law.controller, &states, &target, problem.period).started(memory);
    let view = view.block((0, 0), (view.nrows(), line.size()));
    Some(controller.closing(line.plant(problem, &a, &b)?, &problem.readings(&states, inputs), &view))
}

/// A plant behind a delay. Its state is the plant's own and then the inputs of the last `ages` steps, the latest first.
/// Each matrix here has a column for each of those, and then for this step's inputs.
struct Line {
    states: usize,
    inputs: usize,
    ages: usize,
}

impl Line {
    fn size(&self) -> usize {
        self.states + self.ages * self.inputs
    }

    fn picking(&self, first: usize, count: usize) -> Matrix {
        Matrix::from_fn(count, self.size() + self.inputs, |row, column| f64::from(column == first + row))
    }

    fn states(&self) -> Matrix {
        self.picking(0, self.states)
    }

    fn inputs(&self, age: usize) -> Matrix {
        self.picking(if age == 0 { self.size() } else { self.states + (age - 1) * self.inputs }, self.inputs)
    }

    fn plant(&self, problem: &Problem<'_>, a: &Matrix, b: &Matrix) -> Option<Sampled> {
        let mut change = self.states() * 0.0;
        for (age, share) in problem.goals.delay.acting() {
            let part = c2d(a, b, share * problem.period)?;
            change = &change + &part.change * (self.states() + &change) + part.b * self.inputs(age);
        }
        let whole = (1..=self.ages).fold(change, |rows, age| rows.above(&(self.inputs(age - 1) - self.inputs(age))));
        let [change, b] = [(0, self.size()), (self.size(), self.inputs)]
            .map(|(first, count)| whole.block((0, first), (self.size(), count)));
        Some(Sampled { change, b, period: problem.period })
    }
}
