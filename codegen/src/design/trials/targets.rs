//! New targets: steps and sines to follow, and leaps that try the limits.

use super::{Draw, Start};
use crate::design::law::Recipe;
use crate::design::problem::Problem;
use crate::ir::{Function, Graph, Random, Variable};
use crate::simulate::{Case, ClosedLoop, Experiment, Task};

/// A target has this many of the slowest pole's time constants to be reached in, and each of a leap's two this many.
const TRACKING_TIME: f64 = 30.0;
const LEAP_TIME: f64 = 6.0;
/// In half-widths of the outputs: how far a leap's target lies from the operating point, and the others at most.
pub const LEAP_SIZES: [f64; 2] = [0.5, 10.0];
const ASIDE: f64 = 0.3;
/// In half-widths of the outputs: the sizes of the steps with a `[box]`, of those with none, and of the sines.
const STEP_SIZES: [[f64; 2]; 2] = [[0.03, 1.0], [0.1, 5.0]];
const WAVE_SIZES: [f64; 2] = [0.02, 0.3];
/// The sines' frequencies, over the slowest rate of decay; and the most radians that they turn in one step.
const FREQUENCIES: [f64; 2] = [0.2, 0.7];
const MAX_TURN: f64 = 0.1;

/// Each output goes to `step + swing (1 − cos(frequency t))` of its half-width, from where it would have been.
#[derive(Clone)]
pub struct Path {
    /// The steps, the swings, and the frequency.
    settings: Vec<f64>,
    /// The signals lie anywhere in their ranges, and the other states start at the centre.
    pub offsets: Vec<f64>,
}

impl Path {
    /// Steps, and then sines. In each, one output takes the whole size, and the others any part of it.
    pub fn drawn(recipe: &Recipe<'_>, draw: Draw, [steps, waves]: [usize; 2]) -> Vec<Self> {
        let (problem, outputs) = (recipe.problem, recipe.problem.outputs());
        let mut random = Random::new(!draw.seed());
        let fastest = (FREQUENCIES[1] * recipe.pace.slowest).min(MAX_TURN / problem.period);
        let path = |(turn, Start { offsets, .. }): (usize, Start)| {
            let mut between = |range| log_uniform(&mut random, range);
            let is_step = turn < steps;
            let size = between(if is_step { STEP_SIZES[usize::from(!problem.model.has_starts())] } else { WAVE_SIZES });
            let mut settings = vec![0.0; 2 * outputs + 1];
            settings[2 * outputs] =
                if is_step { 0.0 } else { between([fastest * FREQUENCIES[0] / FREQUENCIES[1], fastest]) };
            for output in 0..outputs {
                let part =
                    if output == turn / 2 % outputs { [1.0, -1.0][turn % 2] } else { 2.0 * random.uniform() - 1.0 };
                settings[if is_step { output } else { outputs + output }] = size * part;
            }
            Self { settings, offsets }
        };
        from_rest(problem, draw, steps + waves).into_iter().enumerate().map(path).collect()
    }

    /// In radians for each unit of time, or 0 for a step.
    pub fn frequency(&self) -> f64 {
        self.settings[self.settings.len() - 1]
    }

    pub fn is_step(&self) -> bool {
        self.frequency() == 0.0
    }

    /// Each output's step or amplitude, in its half-widths.
    pub fn sizes(&self) -> &[f64] {
        let outputs = self.settings.len() / 2;
        &self.settings[if self.is_step() { 0 } else { outputs }..][..outputs]
    }

    /// The largest of those.
    pub fn size(&self) -> f64 {
        self.sizes().iter().fold(0.0, |largest, size| largest.max(size.abs()))
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        let count = self.settings.len() - 1;
        self.settings[..count].iter_mut().for_each(|size| *size *= factor);
        self
    }

    pub fn case<'a>(&'a self, knobs: &'a [f64]) -> Case<'a> {
        Case { offsets: &self.offsets, settings: &self.settings, knobs, specimen: None }
    }
}

/// A loop whose cases are [`Path`]s, in at most about `most` steps each.
pub fn tracking_loop<'a>(graph: &mut Graph, recipe: &Recipe<'a>, most: usize) -> ClosedLoop<'a> {
    let (problem, outputs) = (recipe.problem, recipe.problem.outputs());
    let settings = graph.variables_of(Variable::Slot, 2 * outputs + 1);
    let task = Task::Follow { size: graph.largest(&settings[..2 * outputs]), balanced: problem.balanced_angles() };
    let mut experiment = Experiment { settings: settings.len(), ..Experiment::undisturbed(graph, problem, task) };
    let elapsed = Experiment::elapsed(graph, problem);
    let angle = graph.mul(settings[2 * outputs], elapsed);
    let (cosine, one) = (graph.call(Function::Cos, angle), graph.float(1.0));
    let rise = graph.sub(one, cosine);
    let moves = graph.advanced(&settings[..outputs], rise, &settings[outputs..]);
    let moves = graph.out_of_units(&moves, &problem.output_widths);
    experiment.targets = graph.plus(&experiment.targets, &moves);
    let (controller, timing) =
        (recipe.build(graph).controller, recipe.pace.timing(TRACKING_TIME / recipe.pace.slowest, most));
    ClosedLoop::new(graph, problem, &controller, &experiment, timing)
}

/// Two steps in one output's target, to either side of the operating point, which may lie far past any limit.
pub fn leaps(problem: &Problem<'_>, draw: Draw, count: usize) -> Vec<Start> {
    let (mut random, outputs) = (Random::new(!draw.seed()), problem.outputs());
    let leap = |(turn, start): (usize, Start)| {
        let sides = [1.0, -1.0].map(|side| if turn % 2 == 0 { side } else { -side });
        let mut settings = Vec::new();
        for side in sides {
            let leap = side * log_uniform(&mut random, LEAP_SIZES);
            let step =
                |output| if output == turn / 2 % outputs { leap } else { ASIDE * (2.0 * random.uniform() - 1.0) };
            settings.extend((0..outputs).map(step));
        }
        Start { settings, ..start }
    };
    from_rest(problem, draw, count).into_iter().enumerate().map(leap).collect()
}

/// A loop whose cases are [`leaps`], with the sensors' noise.
pub fn leap_loop<'a>(graph: &mut Graph, recipe: &Recipe<'a>) -> ClosedLoop<'a> {
    let (problem, time) = (recipe.problem, LEAP_TIME / recipe.pace.slowest);
    let settings = graph.variables_of(Variable::Slot, 2 * problem.outputs());
    let (first, second) = settings.split_at(problem.outputs());
    let task = Task::Follow { size: graph.largest(&settings), balanced: problem.balanced_angles() };
    let mut experiment =
        Experiment { settings: settings.len(), is_noisy: true, ..Experiment::undisturbed(graph, problem, task) };
    let elapsed = Experiment::elapsed(graph, problem);
    let (is_second, change) = (graph.is_over(elapsed, time), graph.minus(second, first));
    let moves = graph.advanced(first, is_second, &change);
    let moves = graph.out_of_units(&moves, &problem.output_widths);
    experiment.targets = graph.plus(&experiment.targets, &moves);
    let controller = recipe.build(graph).controller;
    ClosedLoop::new(graph, problem, &controller, &experiment, recipe.pace.timing(2.0 * time, usize::MAX))
}

/// The signals lie anywhere in their ranges, and the other states start at the centre.
fn from_rest(problem: &Problem<'_>, draw: Draw, count: usize) -> Vec<Start> {
    let mut starts = draw.starts(problem, count);
    for start in &mut starts {
        (0..problem.states())
            .filter(|&state| !problem.is_given_signal(state))
            .for_each(|state| start.offsets[state] = 0.0);
    }
    starts
}

fn log_uniform(random: &mut Random, [low, high]: [f64; 2]) -> f64 {
    low * libm::pow(high / low, random.uniform())
}
