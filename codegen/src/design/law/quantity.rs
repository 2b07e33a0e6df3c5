//! What the reference's equations are written in.

use crate::design::problem::Problem;
use crate::ir::Variable;
use crate::model::limits::{MAX_INPUTS, MAX_ORDER, MAX_STATES};

/// The first four are unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantity {
    State(usize),
    /// One that is not spare.
    Input(usize),
    /// Takes up the equation that a conserved quantity makes redundant, and comes out as zero.
    Slack(usize),
    /// The rate at which a slow mode leaves its equilibrium.
    ModeRate(usize),
    /// How far it has left it, as remembered.
    Mode(usize),
    Target(usize),
    Signal(usize),
    Disturbance(usize),
}

/// There are fewer of each kind of quantity than this, and fewer levels than that.
const PER_KIND: usize = 2 * (MAX_STATES + MAX_INPUTS);
const LEVELS: usize = 2 * MAX_ORDER;

impl Quantity {
    const KINDS: [fn(usize) -> Self; 8] = [
        Self::State,
        Self::Input,
        Self::Slack,
        Self::ModeRate,
        Self::Mode,
        Self::Target,
        Self::Signal,
        Self::Disturbance,
    ];

    /// What stands for its derivative of this `level`.
    pub fn variable(self, level: usize) -> Variable {
        let (Self::State(at)
        | Self::Input(at)
        | Self::Slack(at)
        | Self::ModeRate(at)
        | Self::Mode(at)
        | Self::Target(at)
        | Self::Signal(at)
        | Self::Disturbance(at)) = self;
        let kind = Self::KINDS.iter().position(|kind| kind(at) == self).unwrap_or(0);
        Variable::Slot((kind * PER_KIND + at) * LEVELS + level)
    }

    /// Undoes `variable`.
    pub fn of(variable: Variable) -> Option<(Self, usize)> {
        let Variable::Slot(slot) = variable else { return None };
        Some((Self::KINDS.get(slot / LEVELS / PER_KIND)?(slot / LEVELS % PER_KIND), slot % LEVELS))
    }

    /// What its derivative of this `level` is the integral of. A signal and a disturbance are taken as constant.
    pub fn rate(self, level: usize) -> Option<(Self, usize)> {
        match self {
            Self::Mode(mode) => Some((Self::ModeRate(mode), level)),
            Self::Signal(_) | Self::Disturbance(_) => None,
            _ => Some((self, level + 1)),
        }
    }
}

/// Its value at the operating point's equilibrium, and the size of a large change in it.
pub fn usual(problem: &Problem<'_>, quantity: Quantity) -> [f64; 2] {
    match quantity {
        Quantity::State(state) | Quantity::Signal(state) => [problem.centre[state], problem.widths[state]],
        Quantity::Input(free) => [&problem.trim, &problem.spans].map(|all| all[problem.free_inputs()[free]]),
        Quantity::Target(output) => [problem.holding[output], problem.output_widths[output]],
        Quantity::Slack(_) | Quantity::ModeRate(_) => [0.0, 1.0 / problem.period],
        Quantity::Mode(_) | Quantity::Disturbance(_) => [0.0, 1.0],
    }
}
