//! The run that the example program makes.

use super::assess::Assessment;
use super::law::Recipe;
use super::problem::Problem;
use crate::ir::{Graph, Program, Value, Variable};

/// It lasts this many time constants of the slowest pole, in a number of steps between these.
const TIME_CONSTANTS: f64 = 9.0;
const STEPS: [usize; 2] = [20, 10_000_000];
/// Steps of Runge and Kutta's rule in the time constant of the plant's fastest pole.
const PARTS: f64 = 4.0;
/// With no start to recover from, a state that an output reads starts this many half-widths off.
const NUDGE: f64 = 0.2;
/// Starts at which a step is measured, and their seed.
const SAMPLES: usize = 31;
const SEED: u64 = 0x5e9;

pub struct Example {
    /// The rates of the file's states and of its clock.
    pub plant: Program,
    /// With sensors: their readings, rounded but with no noise.
    pub sensors: Option<Program>,
    pub start: Vec<f64>,
    /// The inputs that are on their way at the start, and the whole steps that they take.
    pub trim: Vec<f64>,
    pub delay: usize,
    pub steps: usize,
    pub parts: usize,
    /// What a step is given, at the centre and at some starts in the box: the readings or, with no sensors, the state.
    pub samples: Vec<Vec<f64>>,
}

impl Example {
    pub fn new(graph: &mut Graph, recipe: &Recipe<'_>, assessment: &Assessment) -> Self {
        let (problem, model) = (recipe.problem, recipe.problem.model);
        let (rates, read) = (problem.at_defaults(graph, &model.dynamics), model.graph.variables(&model.outputs()[..1]));
        let offset = |state: usize| match &assessment.attraction {
            Some(attraction) => attraction.start[state],
            None => f64::from(read.first() == Some(&Variable::State(state))) * NUDGE * problem.widths[state],
        };
        let start = (0..problem.states()).map(|state| problem.centre[state] + offset(state));
        let is_argument = |variable| match variable {
            Variable::State(at) => at < model.states.len(),
            other => matches!(other, Variable::Input(_)),
        };
        let time = TIME_CONSTANTS / recipe.pace.slowest * problem.furthest_start().max(1.0);
        let readings = model.rig.has_sensors().then(|| readings(graph, problem));
        let given =
            |states: Vec<f64>| if model.rig.has_sensors() { problem.readings(&states, &problem.trim) } else { states };
        let points = std::iter::once(problem.centre.clone()).chain(problem.points(SEED, SAMPLES));
        Self {
            samples: points.map(given).filter(|sample| sample.iter().all(|value| value.is_finite())).collect(),
            sensors: readings.map(|readings| problem.program(graph, &readings, &is_argument)),
            trim: problem.trim.clone(),
            delay: problem.goals.delay.steps.round() as usize,
            plant: problem.program(graph, &rates, &is_argument),
            start: start.chain(model.clock.map(|_| problem.start_time)).collect(),
            steps: ((time / problem.period) as usize).clamp(STEPS[0], STEPS[1]),
            parts: ((PARTS * problem.stiffness()).ceil() as usize).max(2),
        }
    }
}

fn readings(graph: &mut Graph, problem: &Problem<'_>) -> Vec<Value> {
    let (rig, mut readings) = (&problem.model.rig, problem.at_defaults(graph, &problem.sensed()));
    for (sensor, reading) in rig.sensors.iter().zip(&mut readings).filter(|(sensor, _)| sensor.resolution > 0.0) {
        *reading = graph.quantised(*reading, sensor.resolution);
    }
    readings.extend(rig.appended.iter().map(|&state| graph.variable(Variable::State(state))));
    readings
}
