//! Responses, from rest at the operating point, to a small step in each target, a load at each input and a change in each signal.

use crate::design::law::{Law, Recipe};
use crate::design::local::SETTLED;
use crate::design::trials::ASSESSING_WORK;
use crate::ir::Graph;
use crate::model::Tuning;
use crate::simulate::{Case, ClosedLoop, Experiment, Sample, Task, Trace};

/// In half-widths: a step that the linear feedback alone answers. It is less if it would take an input past its allowance.
const STEP: f64 = 0.02;
/// In half-spans of the input, and in half-widths of the signal.
const LOAD: f64 = 0.05;
const SIGNAL_STEP: f64 = 0.25;
/// A run lasts this many of the slowest pole's time constants, or this many settling times, in about this many steps.
const TIME_CONSTANTS: f64 = 10.0;
const SETTLING_TIMES: f64 = 1.5;
const STEPS: usize = 20_000;
/// The share of it that passes before anything is done.
const REST: f64 = 0.05;
/// In half-widths, an error under this is none.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Copy, PartialEq)]
pub enum Stimulus {
    Target(usize),
    /// Added to an input, and unknown to the controller.
    Load(usize),
    /// By its place among the states.
    Signal(usize),
}

pub struct Response {
    pub stimulus: Stimulus,
    pub size: f64,
    pub trace: Trace,
    /// By output: the largest error from its target, and the last.
    pub peaks: Vec<f64>,
    pub offsets: Vec<f64>,
    /// For a step in a target: how long after it its output is within 2% of it for good. `None` if it never is.
    pub settling_time: Option<f64>,
    /// And how far it goes past, over the step.
    pub overshoot: f64,
}

impl Response {
    pub fn all(graph: &mut Graph, recipe: &Recipe<'_>, law: &Law) -> Vec<Self> {
        let problem = recipe.problem;
        let (targets, loads) =
            ((0..problem.outputs()).map(Stimulus::Target), (0..problem.inputs()).map(Stimulus::Load));
        let signals = problem
            .signals()
            .into_iter()
            .filter(|&state| problem.is_given_signal(state) && problem.range(state).width() > 0.0)
            .map(Stimulus::Signal);
        targets.chain(loads).chain(signals).map(|stimulus| Self::new(graph, recipe, law, stimulus)).collect()
    }

    fn new(graph: &mut Graph, recipe: &Recipe<'_>, law: &Law, stimulus: Stimulus) -> Self {
        let problem = recipe.problem;
        let mut experiment = Experiment::undisturbed(graph, problem, Task::Show);
        let size = match stimulus {
            Stimulus::Target(output) => round((STEP * problem.output_widths[output]).min(recipe.allowances[output][0])),
            Stimulus::Load(input) => round(LOAD * problem.spans[input]),
            Stimulus::Signal(state) => {
                round(SIGNAL_STEP * problem.widths[state]).copysign(problem.range(state).middle())
            }
        };
        let asked = if let Tuning::SettlingTime(time) = problem.goals.tuning { time } else { 0.0 };
        let timing = recipe.pace.timing((TIME_CONSTANTS / recipe.pace.slowest).max(SETTLING_TIMES * asked), STEPS);
        let onset = timing.period * (REST * timing.steps as f64).ceil();
        let elapsed = Experiment::elapsed(graph, problem);
        let has_begun = graph.is_over(elapsed, onset - timing.period / 2.0);
        let (value, centre) = (graph.times(size, has_begun), graph.floats(&problem.centre));
        match stimulus {
            Stimulus::Target(output) => experiment.targets[output] = graph.add(experiment.targets[output], value),
            Stimulus::Load(input) => experiment.loads[input] = value,
            Stimulus::Signal(state) => experiment.signals[state] = Some(graph.add(centre[state], value)),
        }
        let closed = ClosedLoop::new(graph, problem, &law.controller, &experiment, timing).within(ASSESSING_WORK);

        let still = vec![0.0; problem.outputs()];
        let mut response = Self {
            stimulus,
            size,
            trace: Trace::default(),
            peaks: still.clone(),
            offsets: still,
            settling_time: None,
            overshoot: 0.0,
        };
        let onset = problem.start_time + onset;
        response.trace = closed.trace(&Case::default(), &mut |sample| {
            if sample.time > onset - timing.period / 2.0 {
                response.watch(sample, onset);
            }
        });
        for ((peak, offset), width) in response.peaks.iter_mut().zip(&mut response.offsets).zip(&problem.output_widths)
        {
            [peak, offset].into_iter().filter(|error| error.abs() < ROUNDING * width).for_each(|error| *error = 0.0);
        }
        response
    }

    fn watch(&mut self, sample: &Sample<'_>, onset: f64) {
        for (output, (found, target)) in sample.outputs.iter().zip(sample.targets).enumerate() {
            self.offsets[output] = found - target;
            self.peaks[output] = self.peaks[output].max(self.offsets[output].abs());
        }
        if let Stimulus::Target(output) = self.stimulus {
            let error = self.offsets[output] / self.size;
            self.overshoot = self.overshoot.max(error);
            self.settling_time =
                self.settling_time.or(Some((sample.time - onset).max(0.0))).filter(|_| error.abs() <= SETTLED);
        }
    }
}

/// The largest of 1, 2 and 5 times a power of ten that is not over `size`.
fn round(size: f64) -> f64 {
    let power = libm::exp10(libm::log10(size).floor());
    [5.0, 2.0].into_iter().map(|digit| digit * power).find(|&round| round <= size).unwrap_or(power)
}
