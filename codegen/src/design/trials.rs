//! The runs that a law is tried on: starts in the box, and targets. Tuning and assessment draw theirs from different seeds.

use super::law::Recipe;
use super::problem::Problem;
use crate::ir::{Function, Graph, Random, Variable};
use crate::simulate::{Case, ClosedLoop, Experiment, Outcome, Precision, Task, Timing};

/// A start has this many of the slowest pole's time constants to recover in, and a target this many to be reached.
const RECOVERY_TIME: f64 = 15.0;
const TRACKING_TIME: f64 = 30.0;
/// A box that reaches further than this from the equilibrium, in half-widths, gets more time in proportion.
const USUAL_REACH: f64 = 2.0;
/// In half-widths of the outputs: the sizes of the steps with a `[box]`, of those with none, and of the sines.
const STEP_SIZES: [[f64; 2]; 2] = [[0.03, 1.0], [0.1, 5.0]];
const WAVE_SIZES: [f64; 2] = [0.02, 0.3];
/// The sines' frequencies, over the slowest rate of decay; and the most radians that they turn in one step.
const FREQUENCIES: [f64; 2] = [0.2, 0.7];
const MAX_TURN: f64 = 0.1;

/// In additions: the most that one run may take, in tuning and in assessment.
pub const TUNING_WORK: usize = 60_000_000;
pub const ASSESSING_WORK: usize = 500_000_000;

/// Who draws the cases. No two sets share a seed.
#[derive(Clone, Copy)]
pub enum Draw {
    Choosing,
    Unseen,
    /// One generation of a search.
    Search(u64),
}

impl Draw {
    fn seed(self) -> u64 {
        match self {
            Self::Choosing => 2,
            Self::Unseen => 3,
            Self::Search(number) => number | 1 << 63,
        }
    }

    pub fn starts(self, problem: &Problem<'_>, count: usize) -> Vec<Vec<f64>> {
        problem.starts(self.seed(), count)
    }
}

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
        let path = |(turn, mut offsets): (usize, Vec<f64>)| {
            let mut between = |[low, high]: [f64; 2]| low * libm::pow(high / low, random.uniform());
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
            problem.moving().into_iter().for_each(|state| offsets[state] = 0.0);
            Self { settings, offsets }
        };
        draw.starts(problem, steps + waves).into_iter().enumerate().map(path).collect()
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
        Case { offsets: &self.offsets, settings: &self.settings, knobs }
    }
}

/// A loop whose cases are [`Path`]s, in at most about `most` steps each.
pub fn tracking_loop<'a>(graph: &mut Graph, recipe: &Recipe<'a>, most: usize) -> ClosedLoop<'a> {
    let (problem, outputs) = (recipe.problem, recipe.problem.outputs());
    let settings = graph.variables_of(Variable::Slot, 2 * outputs + 1);
    let task = Task::Follow { size: graph.largest(&settings[..2 * outputs]) };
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

/// How long a start is given.
pub fn recovery_time(recipe: &Recipe<'_>) -> f64 {
    RECOVERY_TIME / recipe.pace.slowest * (recipe.problem.furthest_start() / USUAL_REACH).max(1.0)
}

/// A loop that holds the operating point, whose runs end early within `enough` half-widths of it.
pub fn recovery_loop<'a>(
    graph: &mut Graph,
    recipe: &Recipe<'a>,
    timing: Timing,
    enough: f64,
) -> Option<ClosedLoop<'a>> {
    let (problem, projector) = (recipe.problem, recipe.state_feedback()?.gains.projector.clone());
    // What is conserved may hold an output off its target, and no law can help that.
    let with_outputs = !problem.has_conserved_modes();
    let experiment = Experiment::undisturbed(graph, problem, Task::Recover { projector, with_outputs, enough });
    let controller = recipe.build(graph).controller;
    Some(ClosedLoop::new(graph, problem, &controller, &experiment, timing))
}

pub fn from_starts(closed: &ClosedLoop<'_>, starts: &[Vec<f64>], precision: Precision) -> Vec<Outcome> {
    closed.run(&starts.iter().map(|offsets| Case { offsets, ..Case::default() }).collect::<Vec<_>>(), precision).0
}
