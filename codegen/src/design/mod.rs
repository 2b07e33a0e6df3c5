//! From a model with a `[design]` table to a controller.
//!
//! In: the model and what `analyse` found. Out: a [`Law`], which is one straight-line program, and what
//! simulation showed of it. It is seeded and counts its work, so the same model gives the same law.
//! `docs/design.md` describes the law.

mod canonical;
mod circuit;
mod evolution;
mod far;
mod following;
mod gains;
mod lanes;
mod law;
mod observer;
mod plant;
mod recovery;
mod refusals;
mod regulator;
mod search;
mod settling;
mod simulation;
mod tracker;
mod wiring;

pub use circuit::Layout;
pub use following::Following;
use gains::Gains;
pub use law::Law;
use law::{Parts, Regulating};
use plant::Plant;
pub use recovery::{GRID, Recovery};
pub use simulation::Trace;
use tracker::Tracker;

use crate::analyse::{Findings, decouple};
use crate::error::Result;
use crate::ir::{Graph, Program, Value, Variable};
use crate::linear::{Matrix, Pole};
use crate::model::{Goals, Model, System, Tuning};
use crate::progress::Progress;

/// The regulator's series stops at this many values of a target.
const MAX_SERIES: usize = 6;

/// How long the example runs where nothing was simulated, in time constants of the slowest pole.
const EXAMPLE_TIME_CONSTANTS: f64 = 9.0;

pub struct Design {
    pub law: Law,
    pub example: Example,
    /// With an equilibrium to hold: the linear law's gain in the file's units, and its poles.
    pub linear: Option<(Matrix, Vec<Pole>)>,
    /// Neither is there if the plant is too stiff to simulate.
    pub recovery: Option<Recovery>,
    pub following: Option<Following>,
    /// Whether constant targets other than the operating point go to the tracker, if there is one.
    pub tracks_steps: Option<bool>,
}

/// A run for the example program.
pub struct Example {
    /// The rates of the file's states and of its clock.
    pub plant: Program,
    pub start: Vec<f64>,
    pub output_rates: Vec<f64>,
    pub steps: usize,
    pub parts: usize,
}

/// `regular` is the model at a point where `B_low` is invertible. `highest` is the last order to search.
pub fn design(
    model: &Model,
    goals: &Goals,
    findings: &Findings,
    regular: &System,
    highest: Option<usize>,
    progress: &Progress,
) -> Result<Design> {
    progress.stage("designing", 1);
    let plant = Plant::new(model, goals, findings.equilibrium.as_ref())?;
    refusals::check(&plant, findings)?;
    let tracker = tracker(model, findings, regular);
    let asks_for_steps = model.ranges.is_none() && matches!(goals.tuning, Tuning::SettlingTime(_));
    // The tracker is tuned by simulation, so a plant that cannot be simulated gets the linear law.
    let is_only_to_track = findings.zeros().is_none() || (asks_for_steps && !plant.is_too_stiff());
    let rest = findings.equilibrium.as_ref().filter(|_| !(is_only_to_track && tracker.is_some()));
    let gains = rest.map(|rest| Gains::new(&plant, rest)).transpose()?;

    let graph = &mut tracker.as_ref().map_or(&model.graph, |tracker| &tracker.decoupled.system.graph).clone();
    let degrees = tracker.iter().flat_map(|tracker| &tracker.decoupled.degrees).map(|degree| degree + 2);
    let derivatives = degrees.chain(gains.as_ref().map(|_| (plant.states() + 1).min(MAX_SERIES))).max().unwrap_or(0);
    let mut parts = Parts {
        layout: Layout { outputs: plant.inputs(), derivatives },
        regulating: None,
        tracking: None,
        integral_speed: None,
    };
    let (recovery, following) = match (&gains, &tracker) {
        (Some(gains), tracker) => {
            parts.regulating =
                Some(Regulating { gains, feedback: recovery::linear_feedback(graph, gains), reach: Value::ONE });
            parts.integral_speed = goals.integral.then_some(2.0 * gains.slowest);
            if plant.is_too_stiff() {
                following::without_simulation(graph, &mut parts);
                (None, None)
            } else {
                let recovery = recovery::choose(graph, &plant, &mut parts, highest, progress);
                progress.stage("trying targets", 1);
                (recovery, following::beside_regulator(graph, &plant, &mut parts, tracker.as_ref()))
            }
        }
        (None, Some(tracker)) => (None, Some(following::alone(graph, &plant, &mut parts, tracker)?)),
        (None, None) => {
            let error = model.source.error(
                &model.operating_point_span,
                "there is no equilibrium here to hold, and the outputs cannot be tracked exactly",
            );
            return Err(error.help("move [operating_point] to where the system can rest, or choose outputs that the inputs move independently"));
        }
    };
    let wired = parts.wire(graph, &plant);
    let in_file_units = |gains: &Gains| (gains.gain.out_of_units(&plant.spans, &plant.widths), gains.poles.clone());
    Ok(Design {
        law: Law::new(graph, &plant, &wired),
        example: example(graph, &plant, gains.as_ref(), recovery.as_ref(), following.as_ref()),
        linear: gains.as_ref().map(in_file_units),
        tracks_steps: parts.tracking.as_ref().map(|part| part.takes_steps || gains.is_none()),
        recovery,
        following,
    })
}

fn tracker(model: &Model, findings: &Findings, regular: &System) -> Option<Tracker> {
    if findings.minimum_phase == Some(false) || model.has_supplied_chains() {
        return None;
    }
    let at_rest =
        findings.equilibrium.as_ref().map(|rest| System::affine(&model.moved_to(rest.states(), rest.inputs())));
    at_rest.iter().chain([regular]).find_map(|system| Tracker::new(decouple(system)?))
}

fn example(
    graph: &mut Graph,
    plant: &Plant<'_>,
    gains: Option<&Gains>,
    recovery: Option<&Recovery>,
    following: Option<&Following>,
) -> Example {
    let model = plant.model;
    let (states, inputs) =
        (graph.variables_of(Variable::State, model.states.len()), graph.variables_of(Variable::Input, plant.inputs()));
    let rates = plant.at(graph, &model.dynamics, &states, &inputs, states[states.len() - 1]);
    let tracked = following.and_then(|following| following.traces[0].times.last());
    let time = recovery.map(|recovery| 0.6 * recovery.time).or(tracked.copied());
    let time = time.or(gains.map(|gains| EXAMPLE_TIME_CONSTANTS / gains.slowest)).unwrap_or(0.0);
    // With no box, a state that an output reads starts a little off.
    let read = model.graph.variables(&model.outputs()[..1]);
    let nudge =
        |state: usize| if read.first() == Some(&Variable::State(state)) { 0.2 * plant.widths[state] } else { 0.0 };
    let offset = |state: usize| recovery.map_or(nudge(state), |recovery| recovery.start[state]);
    let start = (0..plant.states()).map(|state| plant.centre[state] + offset(state));
    let is_argument = |variable| match variable {
        Variable::State(at) => at < states.len(),
        other => matches!(other, Variable::Input(_)),
    };
    Example {
        plant: plant.program(graph, &rates, &is_argument),
        start: start.chain(model.clock.map(|_| plant.start_time)).collect(),
        output_rates: plant.output_rates.clone(),
        steps: ((time / plant.period) as usize).clamp(20, 10_000_000),
        parts: plant.needed_parts(plant.period, 2),
    }
}
