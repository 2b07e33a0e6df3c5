//! The vehicle-anchored, drift-compensated Koopman law. `docs/method.md` derives it.

use koopman_generated::quadrotor::{ORDER, Parameters, Weights, anchored, unspun};
use nalgebra::Vector3;

use super::{Telemetry, Tuning};
use crate::error::StepError;
use crate::float::{Float, bounded};

/// One step's tracking problem, all in the body frame. Errors are reference less vehicle.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Tracking<T: Float> {
    /// rad/s: the vehicle's. About z it is only the excess over the reference's, and any fast part of that
    /// is taken from `heading_rate` instead.
    pub angular_velocity: Vector3<T>,
    /// m.
    pub position_error: Vector3<T>,
    /// m/s.
    pub velocity_error: Vector3<T>,
    /// m/s²: the thrust per unit mass that flies the reference. It is always well within 90° of body z.
    pub thrust: Vector3<T>,
    /// Its length.
    pub thrust_magnitude: T,
    /// rad/s: the reference's angular velocity, less its spin about z.
    pub reference_rate: Vector3<T>,
    /// rad/s²: the reference's angular acceleration.
    pub reference_acceleration: Vector3<T>,
    /// rad/s: the extra yaw rate that corrects the heading.
    pub heading_rate: T,
    /// rad/s²: more yaw than this will not be delivered.
    pub max_yaw_acceleration: T,
    /// rad/s: the reference's spin, which both rates lack.
    pub(super) spin: T,
}

/// What a law asks of the vehicle.
#[derive(Clone, Copy, Debug)]
pub struct Demand<T: Float> {
    /// m/s², along body z.
    pub specific_thrust: T,
    /// rad/s², body frame.
    pub angular_acceleration: Vector3<T>,
    /// For the log; the default, for a law that has no `Υ`.
    pub telemetry: Telemetry<T>,
}

/// The feedback at the heart of a [`crate::Controller`].
pub trait Law<T: Float> {
    /// The accelerations that remove the errors.
    fn demand(&self, tracking: &Tracking<T>) -> Result<Demand<T>, StepError>;
}

/// The default law: the reduced model, in a frame that is put at the vehicle afresh at each step.
#[derive(Clone, Debug)]
pub struct AnchoredLaw<T> {
    vehicle: anchored::Kernel<T>,
    reference: unspun::Kernel<T>,
    gains: [T; 4],
}

/// Yaw rate, two lateral chains and the vertical, with zeros past their last weight.
pub(crate) fn weights<T: Float>(lateral: [T; 4], vertical: [T; 2]) -> Weights<T> {
    let pad =
        |given: &[T]| -> [T; ORDER] { core::array::from_fn(|member| given.get(member).copied().unwrap_or(T::zero())) };
    [pad(&[T::one()]), pad(&lateral), pad(&lateral), pad(&vertical)]
}

impl<T: Float> AnchoredLaw<T> {
    pub(super) fn new(tuning: &Tuning<T>) -> Self {
        // These kernels fix mass and inertia at 1, so the parameters are not read.
        let (parameters, weights) = (Parameters::default(), weights(tuning.lateral_weights, tuning.vertical_weights));
        Self {
            vehicle: anchored::Kernel::new(&parameters, &weights),
            reference: unspun::Kernel::new(&parameters, &weights),
            gains: tuning.gains,
        }
    }
}

#[inline(always)]
pub(crate) fn body_state<T: Float>(nu: Vector3<T>, p0: Vector3<T>, v0: Vector3<T>, g0: Vector3<T>) -> [T; 12] {
    [nu.x, nu.y, nu.z, p0.x, p0.y, p0.z, v0.x, v0.y, v0.z, g0.x, g0.y, g0.z]
}

impl<T: Float> Law<T> for AnchoredLaw<T> {
    #[inline(always)]
    fn demand(&self, tracking: &Tracking<T>) -> Result<Demand<T>, StepError> {
        let (zero, magnitude, turn) = (Vector3::zeros(), tracking.thrust_magnitude, tracking.reference_acceleration);
        let here = self.vehicle.evaluate(&body_state(tracking.angular_velocity, zero, zero, tracking.thrust));
        let upright = Vector3::new(T::zero(), T::zero(), magnitude);
        let there = self.reference.evaluate(&body_state(
            tracking.reference_rate,
            tracking.position_error,
            tracking.velocity_error,
            upright,
        ));

        let (mut rate, mut drift_squared, mut feedback_squared) = ([T::zero(); 4], T::zero(), T::zero());
        for (chain, rate) in rate.iter_mut().enumerate() {
            let [x, y, z, thrust] = there.b_low[chain];
            // The frame follows the reference's spin, so only the yaw chain sees that change.
            let spin_up = if chain == 0 { z * turn.z } else { -T::zero() };
            let (feedback, drift) = (
                self.gains[chain] * (there.upsilon[chain] - here.upsilon[chain]),
                there.drift[chain] - here.drift[chain],
            );
            *rate = feedback + drift + x * turn.x + y * turn.y + spin_up + thrust * magnitude;
            (drift_squared, feedback_squared) = (drift_squared + drift * drift, feedback_squared + feedback * feedback);
        }
        // Roll and pitch are solved against the yaw acceleration, so it must be one that the rotors can give.
        rate[0] = bounded(rate[0] + self.gains[0] * tracking.heading_rate, tracking.max_yaw_acceleration);
        let ([x, y, z, specific_thrust], _) = anchored::solve(&here.b_low, &rate);

        let mut telemetry =
            Telemetry { upsilon: here.upsilon, wanted_upsilon: there.upsilon, drift_squared, feedback_squared };
        telemetry.upsilon[0] += tracking.spin;
        telemetry.wanted_upsilon[0] += tracking.spin;
        Ok(Demand { specific_thrust, angular_acceleration: Vector3::new(x, y, z), telemetry })
    }
}
