//! Gains that are lowered in flight: to end an oscillation, or to suit an autopilot's limit.
//!
//! The law is not rebuilt, so this works for any law. It is shown smaller errors in position and velocity, which slows
//! the position loop, and a faster clock, which slows every loop together.

use super::law::{Demand, Tracking};
use crate::float::Float;

/// Each loop's bandwidth over the tuning's: above 0, and at most 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GainScale<T> {
    /// Of position, velocity and the estimates of force and torque. It is never above `attitude`.
    pub position: T,
    /// Of attitude and rates. It is lowered only behind an autopilot, so the plain step does not pay for it.
    pub attitude: T,
}

impl<T: Float> GainScale<T> {
    #[inline(always)]
    pub fn full() -> Self {
        Self { position: T::one(), attitude: T::one() }
    }

    /// From seconds to the law's own unit of time.
    #[inline(always)]
    pub fn to_law(self, tracking: &Tracking<T>) -> Tracking<T> {
        let once = T::one() / self.attitude;
        let twice = once * once;
        Tracking {
            angular_velocity: tracking.angular_velocity * once,
            reference_rate: tracking.reference_rate * once,
            reference_acceleration: tracking.reference_acceleration * twice,
            heading_rate: tracking.heading_rate * once,
            max_yaw_acceleration: tracking.max_yaw_acceleration * twice,
            ..*tracking
        }
    }

    /// And back.
    #[inline(always)]
    pub fn to_seconds(self, demand: Demand<T>) -> Demand<T> {
        Demand { angular_acceleration: demand.angular_acceleration * (self.attitude * self.attitude), ..demand }
    }
}
