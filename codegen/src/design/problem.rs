//! What a design starts from, and how long its simulations run.

use std::ops::Deref;

use crate::analyse::{Equilibrium, Findings};
use crate::ir::{Graph, Op, Variable};
use crate::linear::magnitude;
use crate::model::{Model, Tuning};
use crate::simulate::{Frame, Timing};

/// A step that stands for several lasts at most this share of the fastest time constant that the feedback moves.
const LONGEST_STEP: f64 = 0.1;
/// The fewest and the most steps in a run.
const STEPS: [f64; 2] = [20.0, 1e7];

/// It reads as its [`Frame`], whose model has every input.
pub struct Problem<'m> {
    pub frame: Frame<'m>,
    /// The model without its spare inputs.
    pub square: &'m Model,
    pub findings: &'m Findings,
}

impl<'m> Deref for Problem<'m> {
    type Target = Frame<'m>;

    fn deref(&self) -> &Frame<'m> {
        &self.frame
    }
}

impl<'m> Problem<'m> {
    pub fn rest(&self) -> Option<&'m Equilibrium> {
        self.findings.equilibrium.as_ref()
    }

    /// The time constants of the plant's fastest pole in one period, or 0 with no equilibrium.
    pub fn stiffness(&self) -> f64 {
        self.rest().iter().flat_map(|rest| rest.linear.poles()).map(magnitude).fold(0.0, f64::max) * self.period
    }

    /// The rate at which its most unstable mode grows, if it has one.
    pub fn growth(&self) -> Option<f64> {
        self.rest()?.linear.poles().first().map(|pole| pole.re).filter(|&rate| rate > 0.0)
    }

    /// Inputs with nothing special about them. At the trim an input's effect may vanish, or a length of them have no slope.
    pub fn inputs_off_trim(&self) -> Vec<f64> {
        self.goals.limits.iter().map(|limits| limits.high - limits.width() / 5.0).collect()
    }

    /// Whether a state's rate is just another state, so that its equation is exact.
    pub fn is_position(&self, state: usize) -> bool {
        matches!(self.model.graph.op(self.model.dynamics[state].node()), Op::Variable(Variable::State(_)))
    }

    /// The highest frequency at which the equations swing with the time, in radians, or 0.
    pub fn fastest_forcing(&self, graph: &mut Graph) -> f64 {
        let equations = self.at_defaults(graph, &self.model.equations());
        graph.waves(&equations, self.time()).iter().map(|wave| wave.frequency.abs()).fold(0.0, f64::max)
    }

    /// Whether the file gives a settling time, and no starts to recover from.
    pub fn asks_only_to_settle(&self) -> bool {
        !self.model.has_starts() && matches!(self.goals.tuning, Tuning::SettlingTime(_))
    }

    /// Whether more than the signals keeps its value whatever the inputs do.
    pub fn has_conserved_modes(&self) -> bool {
        self.findings.modes_at_zero() > self.signals().len()
    }

    /// Where each input of the square model is among all the inputs.
    pub fn free_inputs(&self) -> Vec<usize> {
        (0..self.inputs()).filter(|&input| self.square.inputs.contains(&self.model.inputs[input])).collect()
    }
}

/// How fast a loop is.
#[derive(Clone, Copy)]
pub struct Pace {
    /// The slowest rate of decay.
    pub slowest: f64,
    /// The fastest motion that the controller has to keep up with.
    pub fastest: f64,
    pub period: f64,
    /// Whether a simulation may take longer steps than that.
    may_stretch: bool,
}

impl Pace {
    pub fn new(problem: &Problem<'_>, slowest: f64, fastest: f64) -> Self {
        Self { slowest, fastest, period: problem.period, may_stretch: !problem.needs_true_period() }
    }

    /// Steps for `time`: the true ones or, past `most`, longer ones that the loop cannot tell from those.
    pub fn timing(&self, time: f64, most: usize) -> Timing {
        let (allowed, wanted) = (LONGEST_STEP / (self.fastest * self.period), time / self.period / most as f64);
        let period = self.period * if self.may_stretch { allowed.min(wanted).max(1.0).floor() } else { 1.0 };
        Timing { period, steps: (time / period).clamp(STEPS[0], STEPS[1]) as usize, least_parts: 2 }
    }
}
