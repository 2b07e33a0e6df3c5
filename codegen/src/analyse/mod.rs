//! What can be said of a model before any code is made.
//!
//! In: a [`Model`] and an [`Order`]. Out: [`Findings`] about the file's own system, and a
//! system, extended if need be, whose `B_low` is invertible at its operating point. The findings are
//! in floating point, and are no proofs.

mod decoupling;
mod equilibrium;
mod linear;
pub mod matrices;
mod order;
mod regularity;
#[cfg(test)]
mod tests;
mod wording;

pub use decoupling::{Decoupled, decouple};
pub use equilibrium::Equilibrium;
pub use linear::{Balanced, Linear, Zero};
use matrices::Pole;
pub use order::{Order, describe};
pub use regularity::regularise;
pub use wording::{digits, figure, pole_text};

use crate::error::Result;
use crate::model::{Model, OperatingPoint, System};

#[derive(Clone, Debug)]
pub struct Findings {
    pub equilibrium: Option<Equilibrium>,
    /// By output, at a general state.
    pub degrees: Vec<Option<usize>>,
    /// `None` with no equilibrium, or where the inputs cannot move the outputs apart there.
    pub zeros: Option<Vec<Zero>>,
    /// Whether the rest of the state settles while the outputs are held, if that can be told.
    pub minimum_phase: Option<bool>,
    /// The modes of the linearisation that no input reaches, and the states that show them.
    pub unreached: (Vec<Pole>, Vec<usize>),
}

impl Findings {
    pub fn of(model: &Model) -> Result<Self> {
        let point = OperatingPoint::of(model)?;
        let equilibrium = Equilibrium::find(model, &point);
        let gains = decoupling::first_gains(&mut model.clone(), &point);
        let balanced = equilibrium.as_ref().map(|equilibrium| equilibrium.linear.balanced());
        let zeros = balanced.as_ref().and_then(Balanced::zeros);
        let minimum_phase = match &zeros {
            Some(zeros) => Some(zeros.iter().all(|zero| zero.at.re < 0.0)),
            None => decouple(&System::affine(model)).filter(Decoupled::is_flat).map(|_| true),
        };
        Ok(Self {
            degrees: gains.into_iter().map(|found| Some(found?.0)).collect(),
            unreached: balanced.as_ref().map(Balanced::unreached).unwrap_or_default(),
            equilibrium,
            zeros,
            minimum_phase,
        })
    }
}
