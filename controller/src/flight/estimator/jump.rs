//! Tells a jump in the estimate of position or velocity from motion and from noise.
//!
//! A step is a jump when neither the model, nor the wait for a slow fix, nor the recent noise accounts for it.

use nalgebra::Vector3;

use crate::float::{Float, number};
use crate::state::State;

/// m: a smaller step is left to the filters.
const SMALLEST: f64 = 0.1;
/// m: a smaller one does not even count as noise.
const NOTICED: f64 = 0.04;
/// s: a step in velocity counts as the distance that it covers in this time, so 1 m/s is the smallest.
const VELOCITY_WEIGHT: f64 = 0.1;
/// A jump is this many times the largest recent step. So noise, however large, soon stops counting as one.
const OVER_NOISE: f64 = 2.0;
/// And this many times the motion since the last fix.
const OVER_MOTION: f64 = 1.5;
/// 1/s: how fast the square of the largest recent step is forgotten. At the longest time step, half of it is left.
const FORGETTING: f64 = 2.0;
/// m/s²: a model that gives more has been fed a wild velocity.
const HARDEST: f64 = 100.0;
/// m/s: a larger jump in velocity is the difference of a jump in position. It lasts until the next fix.
const SPIKE: f64 = 10.0;
/// s: a position that has stayed the same for longer belongs to a vehicle at rest.
const LONGEST_HOLD: f64 = 0.5;

/// What the model does not explain of one step, in the world frame.
#[derive(Clone, Copy)]
pub struct Jump<T: Float> {
    /// m.
    pub position: Vector3<T>,
    /// m/s.
    pub velocity: Vector3<T>,
}

impl<T: Float> Jump<T> {
    /// A velocity that is the position's difference jumps with it, and then back. So the motion that is allowed for
    /// is by the last velocity, without the part that is still `hidden`.
    #[inline(always)]
    pub fn between(last: &State<T>, next: &State<T>, hidden: &Vector3<T>, dt: T) -> Self {
        let position = next.position - last.position - (last.velocity - hidden) * dt;
        Self { position, velocity: next.velocity - last.velocity }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum StepSize {
    Usual,
    /// The largest of late.
    Large,
    Jump,
}

#[derive(Clone, Copy, Debug)]
pub struct JumpDetector<T> {
    /// s for which the position has not changed.
    held_for: T,
    /// m².
    recent_squared: T,
}

impl<T: Float> JumpDetector<T> {
    #[inline(always)]
    pub fn blank() -> Self {
        Self { held_for: T::zero(), recent_squared: T::zero() }
    }

    /// The detector after `step`, and how large that was. The position has changed by `moved`.
    ///
    /// The step began at `last_velocity`, of which `hidden_velocity` came from earlier jumps.
    #[inline(always)]
    pub fn after(
        self,
        step: &Jump<T>,
        moved: &Vector3<T>,
        (last_velocity, hidden_velocity): (&Vector3<T>, &Vector3<T>),
        acceleration: &Vector3<T>,
        dt: T,
    ) -> (Self, StepSize) {
        let weight = number::<T>(VELOCITY_WEIGHT * VELOCITY_WEIGHT);
        let size = step.position.dot(&step.position) + step.velocity.dot(&step.velocity) * weight;
        let waited = self.held_for + dt;
        let held_for = if moved.dot(moved) > T::zero() { T::zero() } else { waited };
        let recent_squared = self.recent_squared - self.recent_squared * (dt * number(FORGETTING));
        if size <= self.recent_squared + number(NOTICED * NOTICED) {
            return (Self { held_for, recent_squared }, StepSize::Usual);
        }

        if held_for > T::zero() && hidden_velocity.dot(hidden_velocity) > number(SPIKE * SPIKE) {
            return (Self { held_for, recent_squared }, StepSize::Jump);
        }

        let waited = waited.at_most(number(LONGEST_HOLD));
        let velocity = last_velocity - hidden_velocity;
        let acceleration = acceleration.dot(acceleration).at_most(number(HARDEST * HARDEST));
        let motion = (velocity.dot(&velocity) + acceleration * weight) * (waited * waited);
        let limit = self.recent_squared * number(OVER_NOISE * OVER_NOISE)
            + motion * number(OVER_MOTION * OVER_MOTION)
            + number(SMALLEST * SMALLEST);
        let is_spike = step.velocity.dot(&step.velocity) > number(SPIKE * SPIKE);
        let next = Self { held_for, recent_squared: if is_spike { recent_squared } else { size.at_most(limit) } };
        (next, if size > limit { StepSize::Jump } else { StepSize::Large })
    }
}
