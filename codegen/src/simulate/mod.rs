//! One closed loop: a plant with its own parameters, stiff or not, driven by a controller's program.
//!
//! In: a model, a [`Controller`] and an [`Experiment`]. Out: an [`Outcome`] for each of many cases, or the [`Trace`] of
//! one. The controller's instructions are run as they stand, and it sees nothing of the plant but the state.
//! Nothing here knows how a controller is designed.

mod closed_loop;
mod controller;
mod experiment;
mod frame;
mod gauges;
mod integrator;
#[cfg(test)]
mod tests;
mod trace;

pub use closed_loop::{Case, ClosedLoop, Precision};
pub use controller::{Controller, Layout};
pub use experiment::{Experiment, Task, Timing};
pub use frame::Frame;
pub use gauges::Outcome;
pub use trace::{Sample, Series, Trace};
