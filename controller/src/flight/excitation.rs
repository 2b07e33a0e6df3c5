//! How much rocking the reference itself accounts for, so that a manoeuvre is not taken for an oscillation.

use nalgebra::Vector3;

use crate::float::{Float, kept, number};
use crate::state::Reference;

/// rad/s: the reference's jerk is found at this bandwidth.
const JERK_BANDWIDTH: f64 = 8.0;
/// s: one over the lowest frequency that is watched. Above it, a change in any one derivative of the reference shows in full.
const PREVIEW: f64 = 0.5;
/// The swing that is put down to the reference, over the rate that it asks for. Out and back alone makes two.
const ALLOWANCE: f64 = 3.0;
/// rad/s: how fast that is forgotten.
pub const EXCUSE_FADING: f64 = 1.5;
/// rad/s: what a step in the reference excuses, and what an extreme path does. They fade in two seconds and in three.
const STEP_EXCUSE: f64 = 30.0;
const LARGEST_EXCUSE: f64 = 300.0;
/// m/s²: a path that dives faster than this is near free fall, where the attitude may swing any way.
const DIVE: f64 = 4.0;

/// The reference is differenced, since its own derivatives may be left zero.
#[derive(Clone, Copy, Debug)]
pub struct Excitation<T: Float> {
    /// The reference's position a little ahead, filtered, and two derivatives of that.
    followed: [Vector3<T>; 3],
    /// s since then, to the step: at speed, an error in it would pass for a jerk.
    pub elapsed: T,
    yaw: T,
    /// rad/s.
    pub excuse: T,
}

impl<T: Float> Excitation<T> {
    #[inline(always)]
    pub fn blank() -> Self {
        Self { followed: [Vector3::zeros(); 3], elapsed: T::zero(), yaw: T::zero(), excuse: T::zero() }
    }

    #[inline(always)]
    pub fn start(&mut self, reference: &Reference<T>) {
        self.elapsed = T::zero();
        (self.followed[0], self.followed[1], self.yaw) = (previewed(reference), reference.velocity, reference.yaw);
    }

    /// Follows the reference's position. `thrust` is what flies it, in m/s².
    #[inline(always)]
    pub fn follow(&mut self, reference: &Reference<T>, thrust: &Vector3<T>) {
        let span = core::mem::replace(&mut self.elapsed, T::zero());
        // An alpha-beta-gamma filter with three equal poles, which is stable for any span.
        let ([position, velocity, acceleration], left) = (self.followed, kept(number(JERK_BANDWIDTH), span));
        let (velocity, pole) = (velocity + acceleration * span, left * number(JERK_BANDWIDTH));
        let position = position + velocity * span;
        let innovation = previewed(reference) - position;
        let gain = pole * pole * span;
        self.followed = [
            position + innovation * (T::one() - left * left * left),
            velocity + innovation * (gain * (T::one() + left + left)),
            acceleration + innovation * (gain * pole),
        ];

        let squares = innovation.dot(&innovation) / (thrust.dot(thrust) + number(1e-6));
        let tilt = squares.root() * pole * pole * pole;
        self.excuse = self.excuse.at_least((tilt * number(ALLOWANCE)).at_most(number(STEP_EXCUSE)));
    }

    /// Takes in the rest of the reference, `span` after the last call.
    ///
    /// A path that `is_eased` is beyond the vehicle, and accounts for anything.
    #[inline(always)]
    pub fn review(&mut self, reference: &Reference<T>, thrust: &Vector3<T>, is_eased: bool, span: T) {
        let tilt = (reference.jerk.dot(&reference.jerk) / (thrust.dot(thrust) + number(1e-6))).root();
        // A steady turn makes no swing. One whose rate is not given may not be steady.
        let unannounced = (reference.yaw - self.yaw) / span - reference.yaw_rate;
        let turn = unannounced.abs() + reference.yaw_acceleration.abs() * number(PREVIEW);
        let is_extreme = is_eased || reference.acceleration.z < number(-DIVE);
        let excuse = (self.excuse * kept(number(EXCUSE_FADING), span)).at_least((tilt + turn) * number(ALLOWANCE));
        self.excuse = if is_extreme { number(LARGEST_EXCUSE) } else { excuse.at_most(number(LARGEST_EXCUSE)) };
        self.yaw = reference.yaw;
    }
}

#[inline(always)]
fn previewed<T: Float>(reference: &Reference<T>) -> Vector3<T> {
    let preview = number::<T>(PREVIEW);
    reference.position + (reference.velocity + reference.acceleration * preview) * preview
}
