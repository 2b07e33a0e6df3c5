//! The thrust vectors that may be demanded, per unit mass and in the world frame.

use nalgebra::Vector3;

use super::{Allocator, Tuning};
use crate::float::{Float, bounded, number};
use crate::vehicle::Vehicle;

/// The share of the spare thrust that a climb towards the reference may use.
const CLIMB_SHARE: f64 = 0.9;
/// How far feedback may push the thrust downwards, over the size of the reference's.
const DIVE_SHARE: f64 = 0.8;
/// A reference whose sideways thrust is the top over this has no preference for height left.
const SIDEWAYS_WEIGHT: f64 = 5.0;

/// The nearest to a demand that is within reach.
pub struct Reached<T: Float> {
    pub thrust: Vector3<T>,
    /// How much the top thrust cut off.
    pub beyond_top: T,
    /// How much the floor and the tilt limit cut off.
    pub beyond_limits: T,
    pub at_floor: bool,
}

#[derive(Clone, Debug)]
pub struct Reach<T> {
    pub floor: T,
    /// Of the largest tilt.
    cotangent: T,
}

impl<T: Float> Reach<T> {
    pub fn new(vehicle: &Vehicle<T>, tuning: &Tuning<T>, allocator: &Allocator<T>) -> Self {
        let (sine, cosine) = tuning.limits.max_tilt.sine_cosine();
        Self {
            floor: (vehicle.gravity * tuning.limits.thrust_floor).at_least(allocator.thrust_range[0] / vehicle.mass),
            cotangent: cosine / sine.at_least(number(1e-6)),
        }
    }

    /// The sideways acceleration at the largest tilt, for each unit of upward thrust.
    pub fn sideways(&self) -> T {
        T::one() / self.cotangent.at_least(number(1e-6))
    }

    /// `planned` is what the reference alone needs, and `top` all that the rotors have.
    #[inline(always)]
    pub fn nearest(&self, wanted: Vector3<T>, planned: &Vector3<T>, top: T) -> Reached<T> {
        // A climb towards the reference leaves some thrust for moving sideways. Holding height leaves almost none.
        let highest = (planned.z + (top - planned.z) * number(CLIMB_SHARE)).at_most(top * number(0.995));
        let horizontal = (wanted.x * wanted.x + wanted.y * wanted.y).root();

        let (raised, vertical, upright);
        if self.cotangent > T::zero() {
            raised = wanted.z.at_least(self.floor);
            vertical = raised.at_most(highest);
            upright = horizontal.at_most(vertical.abs() / self.cotangent);
        } else {
            // Only the reference turns the vehicle over: an error in height alone does not.
            let sideways = (planned.x * planned.x + planned.y * planned.y).root();
            let dive = planned.z - (sideways + planned.z.abs()) * number(DIVE_SHARE);
            raised = wanted.z.at_least(dive.at_most(self.floor).at_least(horizontal.at_most(top) * self.cotangent));

            // Height comes first near hover. On a fast curve, no direction is worth more than another.
            let excess = (T::one() - top / (horizontal * horizontal + raised * raised).root()).at_least(T::zero());
            let shared = (sideways * number(SIDEWAYS_WEIGHT) / top).at_most(T::one());
            vertical = bounded(raised - raised * excess * shared, highest.abs());
            upright = horizontal;
        }

        let allowed = upright.at_most((top * top - vertical * vertical).root());
        let scale = (allowed + number(1e-12)) / (horizontal + number(1e-12));
        Reached {
            thrust: Vector3::new(wanted.x * scale, wanted.y * scale, vertical),
            beyond_top: (raised - vertical).abs() + (upright - allowed),
            beyond_limits: (raised - wanted.z) + (horizontal - upright),
            at_floor: wanted.z < raised,
        }
    }
}
