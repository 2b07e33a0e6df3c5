//! Finds the unknowns under which a plant best explains some runs.
//!
//! In: a [`Problem`] and guesses. Out: a [`Fit`], and a [`Finding`] for each unknown. The runs are cut into windows, each simulated from
//! a free start, and the windows are lengthened as the fit improves. Logs made under feedback end on a filter's prediction error.

mod finish;
mod kalman;
mod least_squares;
mod predict;
mod prediction_error;
mod problem;
mod residuals;
mod rest;
mod search;
#[cfg(test)]
mod tests;
mod track;
mod uncertainty;
mod windows;

pub use finish::{Basis, Finished};
pub use least_squares::Effort;
pub use problem::{Fit, Hint, Problem, Unknown, usual_period};
pub use search::{STAGES, Scope};
pub use uncertainty::{Finding, LOOSE};
pub use windows::time_scale;
