//! The sensors' noise.

use crate::error::{DesignError, not_negative};
use crate::float::{Float, number};

/// m.
const TYPICAL_POSITION: f64 = 0.01;
/// m/s.
const TYPICAL_VELOCITY: f64 = 0.05;
/// rad/s.
const TYPICAL_RATE: f64 = 0.02;

/// The standard deviation of each measurement from one step to the next, on each axis.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Noise<T> {
    /// m.
    pub position: T,
    /// m/s.
    pub velocity: T,
    /// rad.
    pub attitude: T,
    /// rad/s.
    pub angular_velocity: T,
}

impl<T: Float> Noise<T> {
    /// In the order and units of the fields.
    pub fn new(position: T, velocity: T, attitude: T, angular_velocity: T) -> Self {
        Self { position, velocity, attitude, angular_velocity }
    }

    /// What is assumed until more is known: motion capture, a differenced velocity and a small gyro.
    pub(super) fn typical() -> Self {
        Self::new(number(TYPICAL_POSITION), number(TYPICAL_VELOCITY), number(0.005), number(TYPICAL_RATE))
    }

    pub(super) fn validate(&self) -> Result<(), DesignError<T>> {
        [self.position, self.velocity, self.attitude, self.angular_velocity]
            .into_iter()
            .try_for_each(|size| not_negative(size, "noise"))
    }
}
