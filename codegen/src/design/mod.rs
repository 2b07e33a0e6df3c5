//! From a model with a `[design]` table to a controller.
//!
//! In: the model and what `analyse` found. Out: a [`Design`]. `local` finds the linear feedback that was asked for, `law`
//! builds the program, `tune` chooses its other numbers by running it, and `assess` measures it on other cases.
//! `docs/design.md` describes the law.

mod assess;
mod example;
mod law;
mod local;
mod poles;
mod poses;
mod problem;
mod refusals;
mod solve;
mod trials;
mod tune;

use assess::Rivals;
pub use assess::{
    Assessment, Attraction, Effect, Failure, FarShares, GRID, Leaps, Response, Robustness, ScenarioRun, Share,
    Stability, Stimulus, Tracking, Trial, Verdict,
};
use example::Example;
use law::{Chains, ComputedTorque, Effort, Equations, Feedback, JOINT_DERIVATIVES, Linearised, Recipe, StateFeedback};
pub use law::{ClockCells, Law};
pub use local::{Coverage, Curve};
use local::{Gains, Schedule};
use problem::{Pace, Problem};
pub use trials::LEAP_SIZES;
use tune::Tuned;

use crate::analyse::{Equilibrium, Findings, decouple};
use crate::error::Result;
use crate::ir::{Graph, Value};
use crate::linear::{Matrix, Pole};
use crate::model::{Goals, Model, System};
use crate::progress::Progress;
use crate::simulate::Frame;

/// The reference's series stops at this many values of a target.
const MAX_SERIES: usize = 6;
/// A plant whose fastest pole has more time constants than this in a step always has a series that long.
const TOO_STIFF: f64 = 40.0;
/// A disk margin that is usually thought sound.
const SOUND_DISK: f64 = 0.5;
/// A zero that is this many times as fast as the loop, or has half a time constant in a step, is left to the series.
const FAST_ZERO: f64 = 30.0;
/// The estimate of a load converges this many times as fast as the slowest pole. A chain's poles are all at one place, and
/// so further left for the same settling time.
const ESTIMATOR_SPEED: f64 = 2.0;
const CHAINS_ESTIMATOR_SPEED: f64 = 0.5;
/// A robot's is slower still. Its loop is then stable with 13 times the inertia that the file gives, as a wrist's may have.
const JOINTS_ESTIMATOR_SPEED: f64 = 0.25;
/// Its trials take the time to cross a half-width as this many time constants.
const TRAVEL_CONSTANTS: f64 = 3.0;

pub struct Design {
    pub law: Law,
    /// In a step, without the filter and the predictor.
    pub operations: usize,
    pub example: Example,
    /// The states and then the inputs, at the equilibrium or, with none, at the operating point.
    pub point: Vec<f64>,
    /// `δu = −gain δx` at the operating point, in the file's units.
    pub gain: Matrix,
    /// Of the loop at the equilibrium or, along the chains, of the outputs' errors.
    pub poles: Vec<Pole>,
    /// `None` for feedback along the chains.
    pub linear: Option<Linear>,
    /// How far the reference may lead the outputs, in their half-widths.
    pub reach: f64,
    /// With spare inputs: whether their effort is the least everywhere, and not only at the operating point.
    pub shares_everywhere: Option<bool>,
    pub assessment: Assessment,
}

impl Design {
    /// The least at any input, or 0 if it is unknown.
    pub fn disk_margin(&self) -> f64 {
        self.assessment.stability.as_ref().map_or(0.0, |stability| stability.least().disk)
    }
}

/// What there is to say of feedback on the states.
pub struct Linear {
    pub is_already_fast: bool,
    /// Only if tuning chose the gain: the diagonals of LQR's `q` and `r` that give it, in the file's units.
    pub weights: Option<[Vec<f64>; 2]>,
    pub coverage: Coverage,
}

/// The models that a design is made from.
pub struct Models<'a> {
    pub whole: &'a Model,
    /// Without the spare inputs.
    pub square: &'a Model,
    /// That one at a point where `B_low` is invertible.
    pub regular: &'a System,
}

impl<'a> Models<'a> {
    fn problem(&self, goals: &'a Goals, findings: &'a Findings) -> Result<Problem<'a>> {
        let frame = Frame::new(self.whole, goals, findings.equilibrium.as_ref())?;
        let problem = Problem { frame, square: self.square, findings };
        refusals::check(&problem).map(|()| problem)
    }
}

/// `order` is the length of the far feedback's chains, if one was asked for.
pub fn design(
    models: &Models<'_>,
    goals: &Goals,
    findings: &Findings,
    order: Option<usize>,
    progress: &Progress,
) -> Result<Design> {
    progress.stage("designing", 1);
    let problem = models.problem(goals, findings)?;
    if let Some(inverse) = problem.model.inverse_dynamics() {
        return by_computed_torque(&problem, inverse, progress);
    }
    let chains = chains(&problem, models.regular);
    let on_states = |rest| on_states(&problem, rest, chains.as_ref(), order, progress);
    match (problem.rest(), &chains) {
        (None, None) => Err(refusals::nothing_to_hold(&problem)),
        (None | Some(Equilibrium { zeros: None, .. }), Some(chains)) => along_chains(&problem, chains, progress),
        (Some(rest), Some(chains))
            if problem.asks_only_to_settle() && !problem.is_rig() && suits_chains(&problem, rest) =>
        {
            let along = along_chains(&problem, chains, progress);
            // Cancelling a resonance or a fast lag leaves no margin, and feedback on the states need cancel nothing.
            let disk = |design: &Result<Design>| design.as_ref().map_or(-1.0, Design::disk_margin);
            let other = (disk(&along) < SOUND_DISK).then(|| on_states(rest));
            other.filter(|other| disk(other) > disk(&along)).unwrap_or(along)
        }
        (Some(rest), _) => on_states(rest),
    }
}

/// The refusals that need no search: a model that passes them has a linear law to start from.
pub fn check_feasible(models: &Models<'_>, goals: &Goals, findings: &Findings) -> Result<()> {
    let problem = models.problem(goals, findings)?;
    let rest = problem.rest().ok_or_else(|| refusals::nothing_to_hold(&problem))?;
    Gains::new(&problem, rest).map(drop)
}

/// `None` unless the outputs can be tracked exactly.
fn chains(problem: &Problem<'_>, regular: &System) -> Option<Chains> {
    if problem.findings.minimum_phase == Some(false) || problem.model.has_supplied_chains() {
        return None;
    }
    let free: Vec<f64> = problem.free_inputs().into_iter().map(|input| problem.trim[input]).collect();
    let at_rest = problem.rest().map(|rest| System::affine(&problem.square.moved_to(rest.states(), &free)));
    at_rest.iter().chain([regular]).find_map(|system| Chains::new(decouple(system)?))
}

/// The chains give a settling time at any target. But they would slow a plant that is already faster, they cannot cancel a
/// mode that is over within a step, and an input that is not affine may come to where it has no effect.
fn suits_chains(problem: &Problem<'_>, rest: &Equilibrium) -> bool {
    let is_affine = System::affine(problem.square).integrators.is_empty();
    is_affine && problem.stiffness() <= 1.0 && !Gains::is_already_fast(problem, rest)
}

fn on_states(
    problem: &Problem<'_>,
    rest: &Equilibrium,
    chains: Option<&Chains>,
    order: Option<usize>,
    progress: &Progress,
) -> Result<Design> {
    let (graph, gains) = (&mut problem.square.graph.clone(), Gains::new(problem, rest)?);
    let schedule = Schedule::new(graph, problem, rest, &gains)?;
    let moved = gains.fastest_moved(problem.period);
    let equations = Equations::new(graph, problem, rest, &schedule, (FAST_ZERO * moved).min(0.5 / problem.period));
    let equations = equations.ok_or_else(|| refusals::no_reference(problem))?;
    let fastest = moved.max(equations.modes.fastest).max(problem.fastest_forcing(graph));
    let pace = Pace::new(problem, gains.slowest, fastest);

    // Programs rely on the size of a target, so it does not depend on which feedback a settling time gets.
    let is_as_chains = chains.is_some() && problem.asks_only_to_settle() && problem.stiffness() <= TOO_STIFF;
    let series = if is_as_chains { 0 } else { (problem.states() + 1).min(MAX_SERIES) };
    let derivatives = chains.map_or(0, Chains::derivatives).max(series);
    // With no zero left to it, the series ends where the chains do.
    let has_end = rest.zeros.as_ref().is_some_and(|zeros| zeros.len() <= equations.modes.count());
    let levels = chains.filter(|_| has_end).map_or(derivatives, |chains| chains.derivatives() - 1);
    let effort = Effort { levels, exact_levels: 1, sweeps: 1, iterations: 1 };
    let feedback = StateFeedback {
        gains: &gains,
        schedule: &schedule,
        equations: &equations,
        effort,
        adjustments: Vec::new(),
        far: None,
    };
    let mut recipe = Recipe::new(graph, problem, derivatives, Feedback::States(feedback), pace)?;
    recipe.estimator_speed = problem.goals.integral.then_some(ESTIMATOR_SPEED * gains.slowest);
    tune::least_effort(graph, &mut recipe);
    recipe.set_allowances(graph);
    let [Tuned { mut recipe, weights, spent }, linear] = tune::tune_rig(graph, &recipe, progress);
    let asked = linear.recipe.with(|feedback| feedback.adjustments.clear());
    let tuned = tune::best_linear(graph, linear, progress);

    let gains = weights.map(|weights| Gains::weighted(problem, rest, weights)).transpose()?;
    let schedule = gains.as_ref().map(|gains| Schedule::new(graph, problem, rest, gains)).transpose()?;
    if let Some((gains, schedule)) = gains.as_ref().zip(schedule.as_ref()) {
        recipe = recipe.with_gains(graph, gains, schedule);
    }
    let searched = tune::widen_attraction(graph, &mut recipe, order, spent, progress);
    progress.stage("trying targets", 1);
    tune::best_reach(graph, &mut recipe);
    tune::widen_margins(graph, &mut recipe);
    Ok(finished(graph, &recipe, Some(&Rivals { asked, tuned, searched }), progress))
}

fn along_chains(problem: &Problem<'_>, chains: &Chains, progress: &Progress) -> Result<Design> {
    let graph = &mut chains.decoupled.system.graph.clone();
    let recipe = |poles: Vec<Vec<Pole>>| {
        let pace = poles::pace(graph, problem, &poles);
        let recipe = Recipe::new(graph, problem, chains.derivatives(), Feedback::Chains(chains, poles), pace)?;
        Ok(Recipe {
            estimator_speed: problem.goals.integral.then_some(CHAINS_ESTIMATOR_SPEED * pace.slowest),
            ..recipe
        })
    };
    let recipes =
        poles::chain_poles(problem, &chains.decoupled.degrees)?.into_iter().map(recipe).collect::<Result<_>>()?;
    let recipe = tune::best_tracker(graph, recipes).ok_or_else(|| refusals::nothing_to_hold(problem))?;
    let [Tuned { mut recipe, .. }, _] = tune::tune_rig(graph, &recipe, progress);
    if problem.is_rig() {
        tune::best_reach(graph, &mut recipe);
        tune::widen_margins(graph, &mut recipe);
    }
    let design = finished(graph, &recipe, None, progress);
    if design.assessment.tracking.reached().count == 0 {
        return Err(refusals::nothing_reached(problem));
    }
    Ok(design)
}

fn by_computed_torque(problem: &Problem<'_>, inverse: &[Value], progress: &Progress) -> Result<Design> {
    let (graph, poles) = (&mut problem.model.graph.clone(), poles::joint_poles(problem)?);
    let mut pace = poles::pace(graph, problem, &poles);
    let estimator_speed = problem.goals.integral.then_some(JOINTS_ESTIMATOR_SPEED * pace.slowest);
    let law = ComputedTorque::new(graph, problem, inverse, poles);
    // A large step is as slow as the efforts make it, whatever the poles.
    pace.slowest = pace.slowest.min(TRAVEL_CONSTANTS / law.travel_time(problem));
    let recipe =
        Recipe { estimator_speed, ..Recipe::new(graph, problem, JOINT_DERIVATIVES, Feedback::Torque(law), pace)? };
    let [Tuned { recipe, .. }, _] = tune::tune_rig(graph, &recipe, progress);
    Ok(finished(graph, &recipe, None, progress))
}

fn finished(graph: &mut Graph, recipe: &Recipe<'_>, rivals: Option<&Rivals<'_>>, progress: &Progress) -> Design {
    let (problem, law) = (recipe.problem, recipe.build(graph));
    let assessment = assess::assess(graph, recipe, &law, rivals, progress);
    let (gain, poles, linear) = match &recipe.feedback {
        Feedback::States(StateFeedback { gains, schedule, .. }) => {
            let weights = gains.weights.as_ref().map(|weights| weights.in_file_units(problem));
            let linear =
                Linear { weights, is_already_fast: gains.is_already_fast, coverage: schedule.coverage.clone() };
            (gains.gain.out_of_units(&problem.spans, &problem.widths), gains.poles.clone(), Some(linear))
        }
        Feedback::Chains(_, poles) | Feedback::Torque(ComputedTorque { poles, .. }) => {
            let target = recipe.layout.steady_target(&problem.holding, &problem.output_rates);
            let slopes =
                Linearised::new(&law.controller, &problem.centre, &target, problem.period).slopes(&recipe.layout.state);
            (-&slopes.block((0, 0), (problem.inputs(), problem.states())).tidy(), poles.concat(), None)
        }
    };
    let (example, reach) = (Example::new(graph, recipe, &assessment), graph.number(recipe.reach).unwrap_or(0.0));
    let point = [problem.centre.clone(), problem.trim.clone()].concat();
    let shares_everywhere = problem.square.spare.as_ref().map(|_| recipe.sharing.holds_everywhere(problem));
    Design {
        law,
        operations: recipe.operations(graph),
        example,
        point,
        shares_everywhere,
        gain,
        poles,
        linear,
        reach,
        assessment,
    }
}
