//! One closed loop: a plant with its own parameters, sensors, delay and limits, stiff or not, driven by a controller's program.
//!
//! In: a model, a [`Controller`] and an [`Experiment`]. Out: an [`Outcome`] for each of many cases, or the [`Trace`] of
//! one. The controller's instructions are run as they stand, and it sees nothing of the plant but its sensors' readings or,
//! with none, its state.
//! Nothing here knows how a controller is designed.

mod bounded;
mod closed_loop;
mod controller;
mod experiment;
mod frame;
mod gauges;
mod integrator;
mod slots;
mod specimen;
mod stages;
#[cfg(test)]
mod tests;
mod trace;
mod turns;

pub use bounded::Bounded;
pub use closed_loop::{ClosedLoop, Precision};
pub use controller::{Controller, Filter, Layout};
pub use experiment::{Experiment, Task, Timing};
pub use frame::Frame;
pub use gauges::{NEAR_LIMIT, Outcome};
pub use integrator::Integrator;
pub use slots::Case;
pub use specimen::Specimen;
pub use trace::{Sample, Series, Trace};
pub use turns::{agreement, on_turn_of};
