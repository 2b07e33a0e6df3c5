//! Errors in the vehicle's description, measured in flight.
//!
//! An error in mass, thrust or drag gives a force that turns with the vehicle, faster than an observer
//! can follow. So while the reference manoeuvres, such errors are moved into the model itself.
//! A steady force, such as wind, does not change with the reference, so it teaches nothing here.

use nalgebra::Vector3;

use crate::float::{Float, number};

/// The range of the learned thrust, over the model's.
const STRENGTH: [f64; 2] = [0.5, 1.8];
/// 1/s: the range of the learned drag.
const EXTRA_DAMPING: [f64; 2] = [-0.5, 1.0];
/// 1/m: the range of the learned lift.
const LIFT: [f64; 2] = [0.0, 0.05];
/// m/s³: a reference with less jerk teaches little about the thrust.
const GENTLE_JERK: f64 = 5.0;
/// m/s²: a reference with less acceleration teaches little about the drag.
const GENTLE_ACCELERATION: f64 = 3.0;
/// 1/m: a lift that is as likely as the thrust being wrong by its own size.
const LIFT_SCALE: f64 = 0.04;
/// How fast the thrust is learned.
const STRENGTH_LEARNING: f64 = 2.0;
/// How fast the drag is learned.
const DAMPING_LEARNING: f64 = 0.75;

#[derive(Clone, Copy, Debug)]
pub struct Airframe<T: Float> {
    /// The true acceleration for each newton of thrust, over the model's.
    pub strength: T,
    /// 1/s: the true drag, less the model's.
    pub extra_damping: T,
    /// 1/m: the thrust that the rotors gain from the square of their edgewise speed.
    pub lift: T,
    /// m/s²: the unexplained force a few steps before a lesson. One step's change alone would be mostly noise.
    pub noted_force: Vector3<T>,
}

#[derive(Clone, Copy)]
pub enum Lesson {
    Thrust,
    Drag,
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
        Self { strength: T::one(), extra_damping: T::zero(), lift: T::zero(), noted_force: Vector3::zeros() }
    }

    /// Learns from a `change` in the unexplained force, and gives how much more force the model now explains.
    #[inline(always)]
    pub fn learn_thrust(
        &mut self,
        change: &Vector3<T>,
        weight: T,
        causes: &Causes<T>,
        jerk: &Vector3<T>,
    ) -> Vector3<T> {
        let (last, by_thrust, by_lift) = (*self, causes.thrust, causes.edgewise * number(LIFT_SCALE));
        let stronger = share(change, jerk, GENTLE_JERK) * (weight * number(STRENGTH_LEARNING)) * by_thrust
            / (by_thrust * by_thrust + by_lift * by_lift + T::one());
        self.strength = within(last.strength + stronger * by_thrust, STRENGTH);
        self.lift = within(last.lift + stronger * by_lift * number(LIFT_SCALE), LIFT);

        causes.axis * (causes.thrust * (self.strength - last.strength) + causes.edgewise * (self.lift - last.lift))
    }

    /// Likewise.
    #[inline(always)]
    pub fn learn_drag(&mut self, change: &Vector3<T>, weight: T, causes: &Causes<T>, along: &Vector3<T>) -> Vector3<T> {
        let last = self.extra_damping;
        let freer = share(change, along, GENTLE_ACCELERATION) * (weight * number(DAMPING_LEARNING));
        self.extra_damping = within(last - freer, EXTRA_DAMPING);

        causes.velocity * (last - self.extra_damping)
    }
}

/// How many times `along` fits into `change`. It fades where `along` is below `gentle`.
#[inline(always)]
fn share<T: Float>(change: &Vector3<T>, along: &Vector3<T>, gentle: f64) -> T {
    change.dot(along) / (along.dot(along) + number(gentle * gentle))
}

#[inline(always)]
fn within<T: Float>(value: T, [low, high]: [f64; 2]) -> T {
    ((value - number(low)).abs() - (value - number(high)).abs() + number(low + high)) * number(0.5)
}
