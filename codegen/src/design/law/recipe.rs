//! The parts of a law, and the order in which one step takes them.

use super::chains::Chains;
use super::clock::{Clock, ClockCells};
use super::computed_torque::{Commanded, ComputedTorque};
use super::domains::within_domains;
use super::estimator::Estimator;
use super::feedback::StateFeedback;
use super::filter::{self, Built, Noise, Sensing};
use super::limits::{Barrier, limited};
use super::linearised::Linearised;
use super::predictor::predict;
use super::reference::Reference;
use super::shaping::shaped;
use super::sharing::Sharing;
use super::step::Step;
use crate::design::local::{Gains, Schedule};
use crate::design::problem::{Pace, Problem};
use crate::error::Result;
use crate::ir::{Graph, Port, Program, Value, Variable};
use crate::linear::{Pole, c2d};
use crate::simulate::{Controller, Filter, Layout};

/// Before the next sample bears it out, one sample of the target may move an input by this share of its half-span, and a
/// state by the next share of its half-width.
const ALLOWANCE: f64 = 0.5;
const STATE_ALLOWANCE: f64 = 0.1;
/// Along the chains, it may knock an output about this many half-widths off.
const KICK: f64 = 0.01;

/// Where the error from the reference is measured. A controller has one of these, for every target.
#[derive(Clone)]
pub enum Feedback<'a> {
    States(StateFeedback<'a>),
    /// With the poles of each output's error.
    Chains(&'a Chains, Vec<Vec<Pole>>),
    /// Likewise, for a robot.
    Torque(ComputedTorque),
}

#[derive(Clone)]
pub struct Recipe<'a> {
    pub problem: &'a Problem<'a>,
    pub layout: Layout,
    pub pace: Pace,
    pub feedback: Feedback<'a>,
    /// How fast the estimate converges, if there is integral action.
    pub estimator_speed: Option<f64>,
    /// How far the reference may lead the outputs, in their half-widths.
    pub reach: Value,
    /// By output, then derivative: how far the target may jump in one sample.
    pub allowances: Vec<Vec<f64>>,
    pub sharing: Sharing,
    /// Only with sensors.
    pub sensing: Option<Sensing>,
    pub noise: Noise,
    /// Each with its place among the problem's limits.
    pub barriers: Vec<(usize, Barrier)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Extent {
    Whole,
    /// Without the filter and the predictor.
    Bare,
    /// Without what only another target than the operating point needs.
    Holding,
}

/// A finished controller.
#[derive(Clone)]
pub struct Law {
    pub controller: Controller,
    /// What is emitted: it gives the inputs, and then the next memory.
    pub step: Program,
    /// Only if the equations read the time.
    pub clock: Option<ClockCells>,
    /// The outputs at the operating point, and how fast they move there.
    pub holding: Vec<f64>,
    pub output_rates: Vec<f64>,
    pub period: f64,
}

impl Law {
    /// Whether its inputs depend on the time itself, and not only on the phases of its sines.
    pub fn reads_plain_time(&self) -> bool {
        let inputs = self.step.keeping(&self.step.outputs[..self.controller.layout.inputs]);
        self.clock
            .as_ref()
            .is_some_and(|clock| inputs.loads().any(|load| load == Variable::Port(Port::Memory(clock.time))))
    }
}

impl Feedback<'_> {
    /// By output, then derivative.
    fn widest_jumps(&self, problem: &Problem<'_>, derivatives: usize, pace: Pace) -> Vec<Vec<f64>> {
        let widest = |width: &f64| (0..derivatives).map(|k| width * self.widest_jump(k, pace)).collect();
        problem.output_widths.iter().map(widest).collect()
    }

    /// The most that a target's derivative `k` may jump, in half-widths, however little that moves the inputs at once.
    fn widest_jump(&self, k: usize, pace: Pace) -> f64 {
        match self {
            // No more can be meant than a half-width in a step.
            Self::States(_) => libm::pow(pace.period, -(k as f64)),
            // The integrators keep what one sample gives them, and pass it on to the inputs later.
            Self::Chains(..) | Self::Torque(_) => KICK * libm::pow(pace.slowest, k as f64 - 1.0) / pace.period,
        }
    }
}

impl<'a> Recipe<'a> {
    /// With no integral action, and a reference that leads by at most one half-width.
    pub fn new(
        graph: &mut Graph,
        problem: &'a Problem<'a>,
        derivatives: usize,
        feedback: Feedback<'a>,
        pace: Pace,
    ) -> Result<Self> {
        let sensing =
            problem.model.rig.has_sensors().then(|| Sensing::new(graph, problem, pace.slowest)).transpose()?;
        let barrier = |(at, bounded)| Ok((at, Barrier::new(graph, problem, bounded)?));
        let barriers = problem.limits.iter().enumerate().map(barrier).collect::<Result<_>>()?;
        let port = |at: usize| if problem.model.is_signal(at) { Port::Signal(at) } else { Port::Reading(at) };
        let state = (0..problem.states()).map(port).collect();
        let layout = Layout { state, inputs: problem.inputs(), outputs: problem.outputs(), derivatives };
        let allowances = feedback.widest_jumps(problem, derivatives, pace);
        let mut recipe = Self {
            problem,
            layout,
            pace,
            feedback,
            estimator_speed: None,
            reach: Value::ONE,
            allowances,
            sharing: Sharing::new(graph, problem),
            noise: Noise::usual(graph, problem),
            sensing,
            barriers,
        };
        recipe.set_allowances(graph);
        Ok(recipe)
    }

    /// Lowers them to what the slopes of the law, as it now stands, allow.
    pub fn set_allowances(&mut self, graph: &mut Graph) {
        let (problem, controller) = (self.problem, self.assemble(graph, Extent::Bare).controller);
        let target = self.layout.steady_target(&problem.holding, &problem.output_rates);
        let slopes =
            Linearised::new(&controller, &problem.centre, &target, problem.period).slopes(&self.layout.target());
        let plant = problem.rest().and_then(|rest| c2d(&rest.linear.a, &rest.linear.b, problem.period));
        for (column, allowance) in self.allowances.iter_mut().flatten().enumerate() {
            let inputs = slopes.block((0, column), (problem.inputs(), 1));
            let moved =
                plant.as_ref().map_or(0.0, |plant| (&plant.b * &inputs).in_units(&problem.widths, &[1.0]).amax());
            *allowance =
                allowance.min(ALLOWANCE / inputs.in_units(&problem.spans, &[1.0]).amax()).min(STATE_ALLOWANCE / moved);
        }
    }

    pub fn state_feedback(&self) -> Option<&StateFeedback<'a>> {
        if let Feedback::States(feedback) = &self.feedback { Some(feedback) } else { None }
    }

    /// The same, with a change to its feedback on the states.
    pub fn with(&self, change: impl FnOnce(&mut StateFeedback<'a>)) -> Self {
        let mut recipe = self.clone();
        if let Feedback::States(feedback) = &mut recipe.feedback {
            change(feedback);
        }
        recipe
    }

    /// The same, with another gain and its schedule.
    pub fn with_gains(&self, graph: &mut Graph, gains: &'a Gains, schedule: &'a Schedule) -> Self {
        let mut recipe = self.with(|own| (own.gains, own.schedule, own.adjustments) = (gains, schedule, Vec::new()));
        recipe.pace.slowest = self.pace.slowest.min(gains.slowest);
        recipe.allowances = self.feedback.widest_jumps(self.problem, self.layout.derivatives, self.pace);
        recipe.set_allowances(graph);
        recipe
    }

    pub fn keeps_state_limits(&self) -> bool {
        self.barriers.iter().any(|(at, _)| self.problem.limits[*at].reads_states)
    }

    /// All but those on a robot's joints, which its feedback keeps by itself.
    pub fn tuned_barriers(&self) -> Vec<(usize, Barrier)> {
        let is_robots = matches!(self.feedback, Feedback::Torque(_));
        let is_tuned =
            |(at, _): &&(usize, Barrier)| !is_robots || ComputedTorque::joint_of(self.problem, *at).is_none();
        self.barriers.iter().filter(is_tuned).cloned().collect()
    }

    /// The same, but it does nothing to keep the states within their limits.
    fn without_barriers(&self) -> Self {
        let mut recipe = self.clone();
        recipe.barriers.retain(|(at, _)| !self.problem.limits[*at].reads_states);
        recipe
    }

    /// The same, with no far feedback and no barriers.
    pub fn linear(&self) -> Self {
        self.without_barriers().with(|feedback| feedback.far = None)
    }

    pub fn build(&self, graph: &mut Graph) -> Law {
        self.assemble(graph, Extent::Whole)
    }

    /// The same controller as long as it holds the operating point, in fewer operations.
    pub fn holding(&self, graph: &mut Graph) -> Controller {
        self.assemble(graph, Extent::Holding).controller
    }

    /// In a step, without the filter and the predictor.
    pub fn operations(&self, graph: &mut Graph) -> usize {
        self.assemble(graph, Extent::Bare).step.operations()
    }

    fn assemble(&self, graph: &mut Graph, extent: Extent) -> Law {
        let problem = self.problem;
        let mut step = Step::new(graph, problem, &self.layout);
        step.is_holding = extent == Extent::Holding && self.state_feedback().is_some();
        step.align();
        let sees_own_effect = matches!(self.feedback, Feedback::Torque(_)) && !problem.may_be_late();
        let (commanded, observed) =
            self.estimator_speed.filter(|_| sees_own_effect).map(|speed| Commanded::observe(&mut step, speed)).unzip();
        let estimator = self.estimator_speed.filter(|_| !sees_own_effect).map(|speed| Estimator::new(&mut step, speed));
        let disturbance = observed.or(estimator.as_ref().map(|own| own.disturbance.clone()));
        let disturbance = disturbance.unwrap_or(vec![Value::ZERO; problem.states()]);
        let sensing = self.sensing.as_ref().filter(|_| extent != Extent::Bare);
        let filter = sensing.map(|own| filter::build(&mut step, own, &self.noise, estimator.as_ref()));
        if extent != Extent::Bare {
            predict(&mut step, &disturbance, self.pace.fastest);
        }
        let (inputs, reference) = self.inputs(&mut step, &disturbance, commanded.as_ref());
        step.record(&inputs);

        let (history, elapsed) = (step.history_cells.clone(), step.elapsed_cell);
        let (clock, (memory, next)) = (step.clock.as_ref().map(Clock::cells), step.circuit.finish());
        let knobs = graph.variables(&self.tuned());
        let is_port = |variable| match variable {
            Variable::Port(Port::Knob(_)) => knobs.contains(&variable),
            Variable::Port(Port::Memory(at)) => at < memory.len(),
            other => matches!(other, Variable::Port(_)),
        };
        let program_of = |graph: &mut Graph, roots: Vec<Value>, is_port: &dyn Fn(Variable) -> bool| {
            let roots = if self.sensing.is_some() { within_domains(graph, &roots) } else { roots };
            problem.program(graph, &roots, is_port)
        };
        let program = program_of(graph, [inputs, next, reference.states, reference.inputs].concat(), &is_port);
        let filter = filter.map(|Built { readings, changes, estimate, innovations, covariance, loads }| {
            let cells = graph.variables_of(|cell| Variable::Port(Port::Memory(cell)), memory.len());
            let next =
                |cell: &Value| changes.iter().find(|(changed, _)| changed == cell).map_or(*cell, |&(_, next)| next);
            let is_own = |variable| match variable {
                Variable::Port(port @ (Port::Reading(_) | Port::Signal(_))) => readings.contains(&port),
                Variable::Port(Port::Target(..) | Port::TimeStep) => false,
                other => is_port(other),
            };
            let program = program_of(graph, cells.iter().map(next).collect(), &is_own);
            Filter { readings, program, estimate, innovations, covariance, loads, elapsed }
        });
        let controller = Controller { layout: self.layout.clone(), program, memory, history, filter };
        let (holding, output_rates) = (problem.holding.clone(), problem.output_rates.clone());
        Law { step: controller.step(), controller, clock, holding, output_rates, period: problem.period }
    }

    /// Every value that may be a knob.
    fn tuned(&self) -> Vec<Value> {
        let mut values: Vec<Value> = self.noise.clone().numbers().into_iter().flatten().map(|number| *number).collect();
        values.extend(
            self.barriers.iter().flat_map(|(_, own)| [own.speed, own.margin, own.standoff]).chain([self.reach]),
        );
        if let Some(feedback) = self.state_feedback() {
            values.extend(feedback.adjustments.concat());
            values.extend(feedback.far.iter().flat_map(|far| far.changes.iter().flatten().chain([&far.share])));
        }
        values
    }

    /// Within their limits, and the reference.
    fn inputs(
        &self,
        step: &mut Step<'_>,
        disturbance: &[Value],
        commanded: Option<&Commanded>,
    ) -> (Vec<Value>, Reference) {
        match &self.feedback {
            Feedback::States(feedback) => {
                let target = shaped(step, &self.allowances, Some(self.reach), &self.barriers);
                let (demand, reference) = feedback.demand(step, &target, disturbance);
                let inputs = self.sharing.limited(step, &demand, &reference.states);
                (limited(step, &self.barriers, &inputs, disturbance), reference)
            }
            Feedback::Chains(chains, poles) => {
                let target = shaped(step, &self.allowances, None, &self.barriers);
                let demand = chains.demand(step, poles, &target, disturbance, self.reach);
                let states = step.states.clone();
                let inputs = self.sharing.limited(step, &demand.inputs, &states);
                let inputs = limited(step, &self.barriers, &inputs, disturbance);
                chains.record(step, &demand, &inputs);
                (inputs, Reference { states, inputs: demand.inputs })
            }
            Feedback::Torque(law) => {
                let ([demand, accelerations], states) =
                    (law.demand(step, &self.barriers, disturbance), step.states.clone());
                let inputs = self.sharing.limited(step, &demand, &states);
                let inputs = limited(step, &self.tuned_barriers(), &inputs, disturbance);
                commanded.iter().for_each(|own| own.record(step, &accelerations, [&demand, &inputs]));
                (inputs, Reference { states, inputs: demand })
            }
        }
    }
}
