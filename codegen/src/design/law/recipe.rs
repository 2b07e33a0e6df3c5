//! The parts of a law, and the order in which one step takes them.

use super::chains::Chains;
use super::clock::{Clock, ClockCells};
use super::estimator::Estimator;
use super::feedback::StateFeedback;
use super::linearised::Linearised;
use super::reference::Reference;
use super::shaping::shaped;
use super::sharing::Sharing;
use super::step::Step;
use crate::design::problem::{Pace, Problem};
use crate::ir::{Graph, Port, Program, Value, Variable};
use crate::linear::{Pole, c2d};
use crate::simulate::{Controller, Layout};

/// Before the next sample bears it out, one sample of the target may move an input by this share of its half-span, and a
/// state by the next share of its half-width.
const ALLOWANCE: f64 = 0.5;
const STATE_ALLOWANCE: f64 = 0.1;
/// Along the chains, it may knock an output about this many half-widths off.
const KICK: f64 = 0.01;

/// Where the error from the reference is measured. A controller has one or the other, for every target.
#[derive(Clone)]
pub enum Feedback<'a> {
    States(StateFeedback<'a>),
    /// With the poles of each output's error.
    Chains(&'a Chains, Vec<Vec<Pole>>),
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
    /// The most that a target's derivative `k` may jump, in half-widths, however little that moves the inputs at once.
    fn widest_jump(&self, k: usize, pace: Pace) -> f64 {
        match self {
            // No more can be meant than a half-width in a step.
            Self::States(_) => libm::pow(pace.period, -(k as f64)),
            // The integrators keep what one sample gives them, and pass it on to the inputs later.
            Self::Chains(..) => KICK * libm::pow(pace.slowest, k as f64 - 1.0) / pace.period,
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
    ) -> Self {
        let port = |at: usize| if problem.model.is_signal(at) { Port::Signal(at) } else { Port::Reading(at) };
        let state = (0..problem.states()).map(port).collect();
        let layout = Layout { state, inputs: problem.inputs(), outputs: problem.outputs(), derivatives };
        let widest = |width: &f64| (0..derivatives).map(|k| width * feedback.widest_jump(k, pace)).collect();
        let allowances = problem.output_widths.iter().map(widest).collect();
        let mut recipe = Self {
            problem,
            layout,
            pace,
            feedback,
            estimator_speed: None,
            reach: Value::ONE,
            allowances,
            sharing: Sharing::new(graph, problem),
        };
        recipe.set_allowances(graph);
        recipe
    }

    /// Lowers them to what the slopes of the law, as it now stands, allow.
    pub fn set_allowances(&mut self, graph: &mut Graph) {
        let (problem, controller) = (self.problem, self.build(graph).controller);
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

    pub fn build(&self, graph: &mut Graph) -> Law {
        let problem = self.problem;
        let mut step = Step::new(graph, problem, &self.layout);
        let estimator = self.estimator_speed.map(|speed| Estimator::new(&mut step, speed));
        let disturbance = estimator.as_ref().map_or(vec![Value::ZERO; problem.states()], |own| own.disturbance.clone());
        let (inputs, reference) = match &self.feedback {
            Feedback::States(feedback) => {
                let target = shaped(&mut step, &self.allowances, Some(self.reach));
                let (demand, reference) = feedback.demand(&mut step, &target, &disturbance);
                (self.sharing.limited(&mut step, &demand, &reference.states), reference)
            }
            Feedback::Chains(chains, poles) => {
                let target = shaped(&mut step, &self.allowances, None);
                let demand = chains.demand(&mut step, poles, &target, &disturbance, self.reach);
                let states = step.states.clone();
                let inputs = self.sharing.limited(&mut step, &demand.inputs, &states);
                chains.record(&mut step, &demand, &inputs);
                (inputs, Reference { states, inputs: demand.inputs })
            }
        };
        estimator.iter().for_each(|estimator| estimator.record(&mut step, &inputs));

        let (clock, (memory, next)) = (step.clock.as_ref().map(Clock::cells), step.circuit.finish());
        let far = self.state_feedback().and_then(|feedback| feedback.far.as_ref());
        let tuned = far.iter().flat_map(|far| far.changes.iter().flatten().chain([&far.share])).chain([&self.reach]);
        let knobs = graph.variables(&tuned.copied().collect::<Vec<_>>());
        let is_port = |variable| match variable {
            Variable::Port(Port::Knob(_)) => knobs.contains(&variable),
            Variable::Port(Port::Memory(at)) => at < memory.len(),
            other => matches!(other, Variable::Port(_)),
        };
        let program = problem.program(graph, &[inputs, next, reference.states, reference.inputs].concat(), &is_port);
        let controller = Controller { layout: self.layout.clone(), program, memory };
        let (holding, output_rates) = (problem.holding.clone(), problem.output_rates.clone());
        Law { step: controller.step(), controller, clock, holding, output_rates, period: problem.period }
    }
}
