//! Cuts the corners of a path that needs more thrust than there is.
//!
//! Feedback alone would fall behind such a path, and the lag costs far more than the missing thrust.
//! Adding `c` times the acceleration to the position instead smooths the path with no lag:
//! a circle keeps its timing and loses some radius. `c` is the least that brings the thrust within reach.

use nalgebra::Vector3;

use crate::float::{Float, length, number, positive_part};
use crate::state::Reference;

/// The most that a path is shrunk by.
const MAX_SHARE: f64 = 0.6;
/// The share of the thrust that a path may use. The rest is for feedback.
const PLANNED_SHARE: f64 = 1.0;
/// Past this share of the thrust, a path is also to blame for feedback that does not fit.
const CROWDED_SHARE: f64 = 0.7;
/// How much of its thrust past that share can be blamed.
const BLAME: f64 = 0.5;
/// (m/s⁴)²: easing a path with less snap than this gains little.
const SMALL_RELIEF: f64 = 25.0;
/// 1/s: how fast the easing grows.
const GROWTH: f64 = 10.0;
/// 1/s: how fast it fades while there is thrust to spare.
const DECAY: f64 = 0.5;
/// 1/s: how fast it fades in any case.
const LEAK: f64 = 0.02;

#[derive(Clone, Copy, Debug)]
pub struct Easing<T> {
    /// `c`, in s².
    cut: T,
    /// What is left of the jerk and snap, whose own second derivatives are not given.
    kept: T,
}

impl<T: Float> Easing<T> {
    pub fn none() -> Self {
        Self { cut: T::zero(), kept: T::one() }
    }

    #[inline(always)]
    pub fn is_active(self) -> bool {
        self.cut > T::zero()
    }

    #[inline(always)]
    pub fn apply(self, r: &Reference<T>) -> Reference<T> {
        Reference {
            position: r.position + r.acceleration * self.cut,
            velocity: r.velocity + r.jerk * self.cut,
            acceleration: r.acceleration + r.snap * self.cut,
            jerk: r.jerk * self.kept,
            snap: r.snap * self.kept,
            ..*r
        }
    }

    /// Moves towards the `c` at which `thrust`, the eased path's, is `top`. With feedback it was `beyond` that.
    #[inline(always)]
    pub fn adapt(&mut self, r: &Reference<T>, thrust: &Vector3<T>, [top, beyond]: [T; 2], dt: T) {
        let needed = length(thrust);
        let blamed = positive_part(needed - top * number(CROWDED_SHARE)) * number(BLAME);
        let excess = needed - top * number(PLANNED_SHARE) + beyond.at_most(blamed);

        // A Newton step: `relief` is the thrust that each unit of `c` saves.
        let relief = positive_part(-thrust.dot(&r.snap) / (needed + T::one()));
        let change = excess * relief / (relief * relief + number(SMALL_RELIEF));
        let rate =
            if change > T::zero() { change * number(GROWTH) } else { change.at_least(-self.cut) * number(DECAY) };
        let cut = self.cut + (rate - self.cut * number(LEAK) - number(1e-4)) * dt;

        // On an arc, this is the square of the turn rate.
        let pace = (r.acceleration.dot(&r.snap) / (r.acceleration.dot(&r.acceleration) + T::one())).abs();
        self.cut = positive_part(cut).at_most(number::<T>(MAX_SHARE) / pace);
        self.kept = T::one() - self.cut * pace;
    }
}
