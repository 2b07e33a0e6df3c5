//! What a step shows of its reduced model, for logs.

use crate::float::{Float, number};

/// What the reduced model saw in one step, for the chains of yaw rate, x, y and z.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Telemetry<T> {
    /// `Υ(x)`.
    pub upsilon: [T; 4],
    /// `Υ(x_d)`.
    pub wanted_upsilon: [T; 4],
    pub(crate) drift_squared: T,
    pub(crate) feedback_squared: T,
}

impl<T: Float> Default for Telemetry<T> {
    fn default() -> Self {
        Self {
            upsilon: [T::zero(); 4],
            wanted_upsilon: [T::zero(); 4],
            drift_squared: T::zero(),
            feedback_squared: T::zero(),
        }
    }
}

impl<T: Float> Telemetry<T> {
    /// The size of `drift(x_d) − drift(x)`.
    pub fn drift(&self) -> T {
        self.drift_squared.root()
    }

    /// The size of `k (Υ(x_d) − Υ(x))`.
    pub fn feedback(&self) -> T {
        self.feedback_squared.root()
    }

    /// The one over the other: the paper's condition `βᵀAx ≪ βᵀBu`, as a number.
    pub fn drift_ratio(&self) -> T {
        self.drift() / self.feedback().at_least(number(1e-12))
    }
}
