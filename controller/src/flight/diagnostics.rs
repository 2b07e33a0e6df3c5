//! What the controller has found wrong in flight, and what it has done about it.

use nalgebra::Vector3;

use super::learning::Learned;
use crate::float::Float;

/// From [`crate::Controller::diagnostics`]. Log it: a back-off means that the tuning does not suit the vehicle.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnostics<T: Float> {
    /// How many times a lasting oscillation was found since the last reset, up to 255.
    pub back_offs: u32,
    /// rad/s, of the last of them, or zero.
    pub oscillation_frequency: T,
    /// What the back-offs have left of the position loop's bandwidth: 1 if there were none.
    pub position_gain_scale: T,
    /// Likewise for the gain of the loop on attitude and rates.
    pub attitude_gain_scale: T,
    /// rad: the estimated yaw less the true one, as far as manoeuvres have shown it.
    pub heading_error: T,
    /// m, world frame: the part of any jumps in the estimated position that has not yet been flown off.
    pub jump_remaining: Vector3<T>,
}

impl<T: Float> Diagnostics<T> {
    pub(super) fn of(learned: &Learned<T>) -> Self {
        let oscillation = &learned.oscillation;
        Self {
            back_offs: oscillation.count.into(),
            oscillation_frequency: oscillation.frequency,
            position_gain_scale: oscillation.gains.position,
            attitude_gain_scale: oscillation.gains.rate,
            heading_error: learned.heading.error(),
            jump_remaining: learned.glide.offset,
        }
    }
}
