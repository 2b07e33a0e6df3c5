//! Moves the state and the reference on to the moment at which this step's command will act.

use nalgebra::Vector3;

use super::Tuning;
use super::estimator::Loads;
use crate::float::{Float, number};
use crate::state::{Attitude, Reference, State};

/// The tracking problem at that moment, in the world frame. Errors are reference less vehicle.
pub struct Outlook<T: Float> {
    pub position_error: Vector3<T>,
    pub velocity_error: Vector3<T>,
    pub attitude: Attitude<T>,
    /// Body frame.
    pub angular_velocity: Vector3<T>,
    /// The thrust per unit mass that flies the reference against the loads, and its two derivatives.
    pub thrust: [Vector3<T>; 3],
    /// And its two derivatives.
    pub yaw: [T; 3],
}

#[derive(Clone, Debug)]
pub struct Predictor<T> {
    /// The rotors' remaining lag, and half a period for the hold.
    reference_lead: T,
    /// That, and the age of the state.
    state_lead: T,
    /// Multiplies the acceleration in the position error.
    curvature: T,
}

impl<T: Float> Predictor<T> {
    pub fn new(tuning: &Tuning<T>, response_time: T) -> Self {
        let reference_lead = response_time + number::<T>(0.5) / tuning.loop_rate;
        let state_lead = reference_lead + tuning.feedback_delay;
        Self {
            reference_lead,
            state_lead,
            curvature: (reference_lead + state_lead) * tuning.feedback_delay * number(0.5),
        }
    }

    #[inline(always)]
    pub fn look_ahead(
        &self,
        state: &State<T>,
        reference: &Reference<T>,
        loads: &Loads<T>,
        [linear, angular]: [Vector3<T>; 2],
    ) -> Outlook<T> {
        let (Self { reference_lead: near, state_lead: far, curvature }, r) = (self.clone(), reference);
        let snap = r.snap + r.jerk * loads.damping;
        let jerk = r.jerk + r.acceleration * loads.damping - loads.force_rate;
        Outlook {
            // The difference comes first, so that distance from the origin costs no precision.
            position_error: (r.position - state.position)
                + (r.velocity * near - state.velocity * far - linear * curvature),
            velocity_error: (r.velocity - state.velocity) + (r.acceleration * near - linear * far),
            attitude: state.attitude.turned(state.angular_velocity * (far * number(0.5))),
            angular_velocity: state.angular_velocity + angular * far,
            thrust: [r.acceleration - loads.force + jerk * near, jerk + snap * near, snap],
            yaw: [r.yaw + r.yaw_rate * near, r.yaw_rate + r.yaw_acceleration * near, r.yaw_acceleration],
        }
    }
}
