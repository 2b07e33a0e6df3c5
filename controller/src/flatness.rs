//! Differential flatness: the attitude and rates that a path implies.
//!
//! The attitude is a tilt about a horizontal axis, then the yaw about body z. Unlike
//! Euler angles, that is smooth for every thrust direction but straight down.

use nalgebra::{Quaternion, UnitQuaternion, Vector3};

use crate::error::StepError;
use crate::float::{Float, length, number};
use crate::state::{Attitude, Reference, State};

/// The state that flies a reference exactly, and the accelerations that keep it there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FlatState<T: Float> {
    /// On the reference.
    pub state: State<T>,
    /// m/s², along body z.
    pub specific_thrust: T,
    /// rad/s², body frame.
    pub angular_acceleration: Vector3<T>,
}

impl<T: Float> FlatState<T> {
    /// Fails for a reference in free fall, or one that needs thrust straight down: neither has an attitude.
    pub fn of(reference: &Reference<T>, gravity: T) -> Result<Self, StepError> {
        reference.check()?;
        let thrust = reference.acceleration + Vector3::z() * gravity;
        let yaw_rates = [reference.yaw_rate, reference.yaw_acceleration];
        let motion = Motion::of([thrust, reference.jerk, reference.snap], yaw_rates, T::zero());
        if !(motion.magnitude > gravity * number(1e-4) && motion.axis.z > number(-0.9999)) {
            return Err(StepError::Singular);
        }
        let Attitude { w, x, y, z } = motion.attitude(reference.yaw);
        let rotation = UnitQuaternion::new_normalize(Quaternion::new(w, x, y, z));
        let angular_velocity = motion.tilting + motion.axis * motion.spin;
        let axis_rate = motion.tilting.cross(&motion.axis);
        let angular_acceleration = motion.tilting_rate + motion.axis * motion.spin_rate + axis_rate * motion.spin;
        let state = State {
            position: reference.position,
            velocity: reference.velocity,
            attitude: rotation.into(),
            angular_velocity: rotation.inverse() * angular_velocity,
        };
        Ok(Self {
            state,
            specific_thrust: motion.magnitude,
            angular_acceleration: rotation.inverse() * angular_acceleration,
        })
    }
}

/// How the thrust axis moves, in the world frame.
pub struct Motion<T: Float> {
    pub magnitude: T,
    pub axis: Vector3<T>,
    /// The angular velocity across the axis, and its rate.
    pub tilting: Vector3<T>,
    pub tilting_rate: Vector3<T>,
    /// The angular velocity about the axis, and its rate.
    pub spin: T,
    pub spin_rate: T,
}

impl<T: Float> Motion<T> {
    /// `thrust` is per unit mass; `jerk` and `snap` are its derivatives.
    ///
    /// Where `1 + axis.z` is below `inverted`, the body no longer twists to keep its yaw: near straight down
    /// that would take a whole turn in no time.
    #[inline(always)]
    pub fn of([thrust, jerk, snap]: [Vector3<T>; 3], [yaw_rate, yaw_acceleration]: [T; 2], inverted: T) -> Self {
        let magnitude = length(&thrust);
        let inverse = T::one() / magnitude;
        let axis = thrust * inverse;
        let growth = axis.dot(&jerk) * inverse;
        let shrunk = axis * inverse;
        let tilting = shrunk.cross(&jerk);
        let tilting_rate = shrunk.cross(&snap) - tilting * (growth + growth);
        let rising = jerk.z * inverse - axis.z * growth;

        // Tilting alone twists the body about its own z, by an amount that the yaw rate must not absorb.
        let gain = T::one() / (T::one() + axis.z).at_least(inverted);
        let twist = tilting.z * gain;
        let (spin, spin_rate) = (yaw_rate - twist, yaw_acceleration - (tilting_rate.z - twist * rising) * gain);
        Self { magnitude, axis, tilting, tilting_rate, spin, spin_rate }
    }

    /// Not of unit length.
    #[inline(always)]
    pub fn attitude(&self, yaw: T) -> Attitude<T> {
        let (sine, cosine) = (yaw * number(0.5)).sine_cosine();
        let (w, x, y) = (T::one() + self.axis.z, -self.axis.y, self.axis.x);
        Attitude { w: w * cosine, x: x * cosine + y * sine, y: y * cosine - x * sine, z: w * sine }
    }
}
