//! What can be said of a model before any code is made.
//!
//! In: a [`Model`] and an [`Order`]. Out: [`Findings`] about the file's own system, and a
//! system, extended if need be, whose `B_low` is invertible at its operating point. The findings are
//! in floating point, and are no proofs.

mod allocation;
mod conserved;
mod decoupling;
mod equilibrium;
mod family;
mod findings;
mod order;
mod regularity;
#[cfg(test)]
mod tests;
mod trim;
mod wording;

pub use allocation::allocate;
pub use decoupling::{Decoupled, decouple};
pub use equilibrium::{Equilibrium, ModesAtZero};
pub use family::{Condition, Family, Member};
pub use findings::Findings;
pub use order::{Order, describe};
pub use regularity::regularise;
pub use wording::{digits, figure, pole_text, quoted_names};
