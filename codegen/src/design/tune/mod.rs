//! Chooses the numbers that the user did not give, by running the law's own program.
//!
//! In: a [`Recipe`] that works. Out: a better one, and the others that it was chosen from. The feedback near the
//! reference is among those numbers only with sensors, where the file asks for none. It is seeded and counts its work, so the same model gives the same law.

mod attraction;
mod descent;
mod evolution;
mod far;
mod limits;
mod numbers;
mod objective;
mod rehearsal;
mod search;
mod tracking;

pub use attraction::widen_attraction;
pub use far::Searched;
pub use limits::widen_margins;
pub use numbers::{Tuned, best_linear, tune_rig};
pub use tracking::{best_reach, best_tracker, least_effort};
