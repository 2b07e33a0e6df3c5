//! Errors in the vehicle's description, measured in flight.
//!
//! An error in mass, thrust or drag gives a force that turns with the vehicle, faster than an observer
//! can follow. So while the reference manoeuvres, such errors are moved into the model itself.
//! A steady force, such as wind, does not change with the reference, so it teaches nothing here.

use nalgebra::Vector3;

use crate::float::{Float, number, roughly_bounded};
use crate::state::Reference;

/// The range of the learned thrust over the model's: its middle, and half its width.
const STRENGTH: [f64; 2] = [1.15, 0.65];
/// 1/s: likewise for the learned drag.
const EXTRA_DAMPING: [f64; 2] = [0.25, 0.75];
/// 1/m: likewise for the learned lift.
const LIFT: [f64; 2] = [0.025, 0.025];
/// m/s³: a reference with less jerk teaches little about the thrust.
const GENTLE_JERK: f64 = 5.0;
/// m/s²: a reference with less acceleration teaches little about the drag.
const GENTLE_ACCELERATION: f64 = 3.0;
/// 1/m: a lift that is as likely as the thrust being wrong by its own size.
const LIFT_SCALE: f64 = 0.04;
/// How fast the thrust is learned.
const STRENGTH_LEARNING: f64 = 2.0;
/// How fast the drag is learned.
const DAMPING_LEARNING: f64 = 1.0;

#[derive(Clone, Copy, Debug)]
pub struct Airframe<T> {
    /// The true acceleration for each newton of thrust, over the model's.
    pub strength: T,
    /// 1/s: the true drag, less the model's.
    pub extra_damping: T,
    /// 1/m: the thrust that the rotors gain from the square of their edgewise speed.
    pub lift: T,
}

/// What those three multiply, in the world frame.
pub struct Causes<T> {
    pub axis: Vector3<T>,
    pub velocity: Vector3<T>,
    /// m/s², by the model.
    pub thrust: T,
    /// (m/s)².
    pub edgewise: T,
}

impl<T: Float> Airframe<T> {
    pub fn as_described() -> Self {
        Self { strength: T::one(), extra_damping: T::zero(), lift: T::zero() }
    }

    /// Learns from a `change` in the unexplained force, and gives how much more force the model now explains.
    #[inline(always)]
    pub fn learn(&mut self, change: Vector3<T>, causes: &Causes<T>, r: &Reference<T>) -> Vector3<T> {
        let share = |along: &Vector3<T>, gentle: T| change.dot(along) / (along.dot(along) + gentle * gentle);
        let within =
            |value: T, [middle, half]: [f64; 2]| roughly_bounded(value - number(middle), number(half)) + number(middle);
        let last = *self;

        let (by_thrust, by_lift) = (causes.thrust, causes.edgewise * number(LIFT_SCALE));
        let stronger = share(&r.jerk, number(GENTLE_JERK)) * number(STRENGTH_LEARNING) * by_thrust
            / (by_thrust * by_thrust + by_lift * by_lift + T::one());
        self.strength = within(last.strength + stronger * by_thrust, STRENGTH);
        self.lift = within(last.lift + stronger * by_lift * number(LIFT_SCALE), LIFT);

        let freer = share(&r.acceleration, number(GENTLE_ACCELERATION)) * number(DAMPING_LEARNING);
        self.extra_damping = within(last.extra_damping - freer, EXTRA_DAMPING);

        let axial = causes.thrust * (self.strength - last.strength) + causes.edgewise * (self.lift - last.lift);
        causes.axis * axial - causes.velocity * (self.extra_damping - last.extra_damping)
    }
}
