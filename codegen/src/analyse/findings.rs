//! The equilibrium, the relative degrees, and whether the outputs are minimum phase.

use super::decoupling::{Decoupled, decouple, first_gains};
use super::equilibrium::{Equilibrium, ModesAtZero};
use crate::error::Result;
use crate::linear::{Pole, Zero};
use crate::model::{Model, OperatingPoint, System};

#[derive(Clone, Debug)]
pub struct Findings {
    pub equilibrium: Option<Equilibrium>,
    /// By output, at a general state.
    pub degrees: Vec<Option<usize>>,
    /// Whether the rest of the state settles, or keeps its value, while the outputs are held. `None` if that cannot be told.
    pub minimum_phase: Option<bool>,
}

impl Findings {
    pub fn of(model: &Model) -> Result<Self> {
        let point = OperatingPoint::of(model)?;
        let equilibrium = Equilibrium::find(model, &point);
        let mut centres = vec![point];
        centres.extend(
            equilibrium.iter().flat_map(|rest| OperatingPoint::of(&model.moved_to(rest.states(), rest.inputs()))),
        );
        let gains = first_gains(&mut model.clone(), &centres);
        let minimum_phase = match &equilibrium {
            Some(rest @ Equilibrium { zeros: Some(zeros), .. }) => is_minimum_phase(rest, zeros),
            _ => decouple(&System::affine(model)).filter(Decoupled::is_flat).map(|_| true),
        };
        Ok(Self { degrees: gains.into_iter().map(|found| Some(found?.0)).collect(), equilibrium, minimum_phase })
    }

    /// `None` with no equilibrium, or where the inputs cannot move the outputs apart there.
    pub fn zeros(&self) -> Option<&[Zero]> {
        self.equilibrium.as_ref()?.zeros.as_deref()
    }

    /// How many of the modes that no input reaches are at 0.
    pub fn modes_at_zero(&self) -> usize {
        self.uncontrollable_modes().iter().filter(|&&mode| mode == Pole::default()).count()
    }

    /// Of the linearisation, the rightmost first.
    pub fn uncontrollable_modes(&self) -> &[Pole] {
        self.equilibrium.as_ref().map_or(&[], |rest| &rest.uncontrollable.modes)
    }
}

/// The modes that no input reaches go on while the outputs are held, as the zeros do.
fn is_minimum_phase(rest: &Equilibrium, zeros: &[Zero]) -> Option<bool> {
    if zeros.iter().any(|zero| zero.at.re >= 0.0) || rest.uncontrollable.restless_mode().is_some() {
        return Some(false);
    }
    (rest.modes_at_zero != ModesAtZero::Drifting).then_some(true)
}
