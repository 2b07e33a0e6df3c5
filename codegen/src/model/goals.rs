//! What a controller is to achieve, and the user's own tests of that.

use crate::error::Span;
use crate::ir::{Interval, Value, Variable};
use crate::linear::{Matrix, Pole};

#[derive(Clone, Debug)]
pub struct Goals {
    pub span: Span,
    /// Steps in one unit of time.
    pub rate: f64,
    pub rate_span: Span,
    /// The operating point's `t`.
    pub start_time: f64,
    /// By input.
    pub limits: Vec<Interval>,
    pub limits_span: Span,
    /// On states, and on expressions of the states and the inputs.
    pub other_limits: Vec<Limit>,
    /// By input: the most that it may change in a unit of time.
    pub slews: Vec<Option<f64>>,
    pub delay: Delay,
    pub delay_span: Span,
    pub integral: bool,
    pub tuning: Tuning,
    pub tuning_span: Span,
    pub search: Search,
}

/// How tuning goes about its work.
#[derive(Clone, Copy, Debug)]
pub struct Search {
    /// A factor on the usual work.
    pub budget: f64,
    pub seed: u64,
    /// What the far feedback may use. Leaving one out shows what it buys.
    pub has_chains: bool,
    pub has_energy: bool,
}

impl Goals {
    /// The matrix of the effort's quadratic form, for inputs in half-spans: the file's `r`, or Bryson's.
    pub fn effort(&self) -> Matrix {
        let spans: Vec<f64> = self.limits.iter().map(|limits| limits.width() / 2.0).collect();
        if let Tuning::Weights { r, .. } = &self.tuning {
            r.form_in_units(&spans)
        } else {
            Matrix::identity(spans.len())
        }
    }

    /// What effort is counted from: zero, or the limit nearest to it.
    pub fn idle_inputs(&self) -> Vec<f64> {
        self.limits.iter().map(|limits| 0.0_f64.clamp(limits.low, limits.high)).collect()
    }
}

/// An end that was not given is infinite.
#[derive(Clone, Debug)]
pub struct Limit {
    pub text: String,
    pub value: Value,
    pub range: [f64; 2],
    pub span: Span,
}

/// From a reading to the input that answers it. An input's *age* is the number of steps since it was given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Delay {
    pub steps: f64,
}

impl Delay {
    /// The age of the input that acts as a step begins.
    pub fn age(self) -> usize {
        self.steps.ceil() as usize
    }

    /// The age of the input that a sensor feels. With no delay, this step's own has yet to be worked out.
    pub fn felt_age(self) -> usize {
        self.age().max(1)
    }

    /// The ages of the inputs that act over one step, in turn, each with its share of the step.
    pub fn acting(self) -> Vec<(usize, f64)> {
        match self.steps.fract() {
            0.0 => vec![(self.age(), 1.0)],
            share => vec![(self.age(), share), (self.age() - 1, 1.0 - share)],
        }
    }

    /// Likewise from a sample until that sample's own input starts to act.
    pub fn in_flight(self) -> Vec<(usize, f64)> {
        (1..=self.age()).rev().map(|age| (age, (self.steps + 1.0 - age as f64).min(1.0))).collect()
    }
}

/// How the loop is to behave near its equilibrium.
#[derive(Clone, Debug)]
pub enum Tuning {
    /// LQR, with each state weighed by its range and each input by its limits.
    Bryson,
    Weights {
        q: Matrix,
        r: Matrix,
    },
    /// A complex pole is followed by its conjugate.
    Poles(Vec<Pole>),
    SettlingTime(f64),
}

/// What `[checks]` can hold, each the least that is allowed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Figure {
    GainMargin,
    PhaseMargin,
    DelayMargin,
    DiskMargin,
    Recovered,
}

#[derive(Clone, Debug)]
pub struct Check {
    pub figure: Figure,
    pub key: &'static str,
    pub least: f64,
    pub span: Span,
}

/// One run of the loop. In its values, the state after the file's own is the time.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub name: String,
    pub span: Span,
    pub duration: f64,
    /// States that do not start at the equilibrium, and the plant's parameters that the controller has wrong.
    pub changes: Vec<(Variable, f64)>,
    /// Signals, and loads that are added to inputs, in terms of the time.
    pub drives: Vec<(Variable, Value)>,
    /// By output. `None` holds the operating point.
    pub targets: Option<Vec<Value>>,
    pub bounds: Vec<Bound>,
}

/// A limit on an expression, between two times. An end that was not given is infinite.
#[derive(Clone, Debug)]
pub struct Bound {
    pub text: String,
    pub span: Span,
    pub value: Value,
    pub range: [f64; 2],
    pub times: [f64; 2],
}
