//! The other equilibria of a model: those at other values of its outputs and its signals.

use super::equilibrium::Equilibrium;
use super::trim::Trim;
use crate::linear::StateSpace;
use crate::model::{Model, OperatingPoint};

/// What chooses an equilibrium.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Condition {
    Output(usize),
    /// By its place among the states.
    Signal(usize),
}

/// One equilibrium of the family.
#[derive(Clone)]
pub struct Member {
    /// The states, and then the inputs that are not spare.
    pub values: Vec<f64>,
    /// With every input.
    pub linear: StateSpace,
}

pub struct Family<'m> {
    square: Trim<'m>,
    whole: Trim<'m>,
    model: &'m Model,
}

impl<'m> Family<'m> {
    /// `square` is `whole` without its spare inputs. Each comes with its operating point.
    pub fn new(
        square: (&'m Model, &'m OperatingPoint),
        whole: (&'m Model, &'m OperatingPoint),
        rest: &Equilibrium,
    ) -> Option<Self> {
        let kept: Vec<_> = rest.conserved.iter().filter(|one| one.constant_state().is_none()).collect();
        let mut trim = Trim::new(square.0, square.1, &kept)?.holding_signals();
        trim.keep_as_at(rest.states());
        Some(Self { square: trim, whole: Trim::new(whole.0, whole.1, &[])?, model: square.0 })
    }

    /// The one that is reached from `start`. What is not among `conditions` is as at the operating point.
    pub fn member(&self, conditions: &[(Condition, f64)], start: &[f64]) -> Option<Member> {
        let mut trim = self.square.clone();
        for &(condition, value) in conditions {
            match condition {
                Condition::Output(output) => trim.aim_output(output, value),
                Condition::Signal(state) => trim.hold_at(state, value),
            }
        }
        let values = trim.descend(start)?;
        let (states, inputs) = values.split_at(self.model.own_states());
        let linear = self.whole.linearise(&[states, &self.model.all_inputs(inputs)].concat())?.0;
        Some(Member { values, linear })
    }
}
