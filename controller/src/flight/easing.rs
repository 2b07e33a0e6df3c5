//! Cuts the corners of a path that needs more thrust than there is.
//!
//! Feedback alone would fall behind such a path, and the lag costs far more than the missing thrust.
//! Adding `c` times the acceleration to the position instead smooths the path with no lag:
//! a circle keeps its timing and loses some radius. `c` is the least that brings the thrust within reach.
//!
//! A heading that swings faster than the rotors can follow is eased too. The spin is capped,
//! so that the vehicle cuts that corner, and does not wind up a spin that it cannot stop.

use nalgebra::Vector3;

use crate::float::{Float, length, number, positive_part};
use crate::state::Reference;

/// The most that a path is shrunk by.
const MAX_SHARE: f64 = 0.6;
/// Past this share of the thrust, a path is also to blame for feedback that does not fit.
const CROWDED_SHARE: f64 = 0.7;
/// How much of its thrust past that share can be blamed.
const BLAME: f64 = 0.5;
/// (m/s⁴)²: easing a path with less snap than this gains little.
const SMALL_RELIEF: f64 = 25.0;
/// 1/s: how fast the easing grows.
const GROWTH: f64 = 10.0;
/// 1/s: the fastest that it fades, while there is thrust to spare.
const DECAY: f64 = 0.3;
/// 1/s: how fast it fades in any case.
const LEAK: f64 = 0.02;
/// The cap on the spin, over the root of the yaw agility.
const SPIN_CAP: f64 = 0.7;
/// The yaw acceleration that sets it, over that agility.
const SPIN_TRIGGER: f64 = 1.0;
/// How fast it lifts again, likewise.
const SPIN_RELEASE: f64 = 0.2;
/// rad/s: as good as no cap.
const FREE_SPIN: f64 = 100.0;

#[derive(Clone, Copy, Debug)]
pub struct Easing<T> {
    /// `c`, in s².
    cut: T,
    /// What is left of the jerk and snap, whose own second derivatives are not given. The governor applies it.
    pub kept: T,
    /// rad/s.
    pub max_spin: T,
}

impl<T: Float> Easing<T> {
    pub fn none() -> Self {
        Self { cut: T::zero(), kept: T::one(), max_spin: number(FREE_SPIN) }
    }

    #[inline(always)]
    pub fn is_active(self) -> bool {
        self.cut > T::zero()
    }

    #[inline(always)]
    pub fn apply(self, r: &Reference<T>) -> Reference<T> {
        if !self.is_active() {
            return *r;
        }
        Reference {
            position: r.position + r.acceleration * self.cut,
            velocity: r.velocity + r.jerk * self.cut,
            acceleration: r.acceleration + r.snap * self.cut,
            ..*r
        }
    }

    /// `spin` is the vehicle's, which is never capped below what it is already.
    #[inline(always)]
    pub fn cap_spin(&mut self, yaw_acceleration: T, spin: T, agility: T, dt: T) {
        let (ceiling, lifted) = (number(FREE_SPIN), self.max_spin + agility * number(SPIN_RELEASE) * dt);
        self.max_spin = if yaw_acceleration.abs() > agility * number(SPIN_TRIGGER) {
            self.max_spin.at_most((agility.root() * number(SPIN_CAP)).at_least(spin.abs()))
        } else {
            lifted.at_most(ceiling)
        };
    }

    /// Moves towards the `c` at which `thrust`, the eased path's, is `top`. With feedback it was `beyond` that.
    #[inline(always)]
    pub fn adapt(&mut self, r: &Reference<T>, thrust: &Vector3<T>, [top, beyond]: [T; 2], dt: T) {
        let needed = length(thrust);
        let blamed = positive_part(needed - top * number(CROWDED_SHARE)) * number(BLAME);
        let excess = needed - top + beyond.at_most(blamed);

        // A Newton step: `relief` is the thrust that each unit of `c` saves.
        let relief = positive_part(-thrust.dot(&r.snap) / (needed + T::one()));
        let change = excess * relief / (relief * relief + number(SMALL_RELIEF));
        let rate = (change * number::<T>(GROWTH).at_most(T::one() / dt)).at_least(-self.cut * number(DECAY));
        let cut = self.cut + (rate - self.cut * number(LEAK) - number(1e-4)) * dt;

        // On an arc, this is the square of the turn rate.
        let pace = (r.acceleration.dot(&r.snap) / (r.acceleration.dot(&r.acceleration) + T::one())).abs();
        self.cut = positive_part(cut).at_most(number::<T>(MAX_SHARE) / pace);
        self.kept = T::one() - self.cut * pace;
    }
}
