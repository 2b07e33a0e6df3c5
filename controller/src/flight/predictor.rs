//! Moves the state and the reference on to the moment at which this step's command will act.

use nalgebra::Vector3;

use super::Tuning;
use super::estimator::{Latency, Moving, Turning};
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
    lead: T,
    /// The state's declared age.
    pub delay: T,
    /// By how much position and velocity are declared to be older still, in the mean.
    pub fix_age: T,
    pub period: T,
}

impl<T: Float> Predictor<T> {
    pub fn new(tuning: &Tuning<T>, response_time: T) -> Self {
        let period = T::one() / tuning.loop_rate;
        Self {
            lead: response_time + period * number(0.5),
            delay: tuning.feedback_delay,
            fix_age: tuning.fix_age,
            period,
        }
    }

    /// The rotation alone, moved on only across the delays.
    #[inline(always)]
    pub fn present(&self, state: &State<T>, turning: &Turning<T>, latency: &Latency<T>) -> Present<T> {
        let acceleration = turning.acceleration;
        let (age, half) = (self.delay + latency.response.delay, number::<T>(0.5));
        let mean_rate = turning.rate + acceleration * (age * half);
        Present {
            attitude: state.attitude.turned((turning.correction + mean_rate * (age + latency.pose.delay)) * half),
            rate: turning.rate + acceleration * age,
            acceleration,
            age,
        }
    }

    #[inline(always)]
    pub fn look_ahead(
        &self,
        state: &State<T>,
        r: &Reference<T>,
        (moving, turning): (&Moving<T>, &Turning<T>),
        latency: &Latency<T>,
    ) -> Outlook<T> {
        // How far ahead that moment is: of now, of the gyro's reading, of the attitude, and of the position.
        let half = number::<T>(0.5);
        let near = self.lead + latency.response.delay;
        let rate_span = near + self.delay;
        let attitude_span = rate_span + latency.pose.delay;
        let far = attitude_span + self.fix_age;

        // The vehicle is taken to have the reference's jerk.
        let curvature = (far * far - near * near) * half;
        let velocity_change = moving.acceleration * far + r.jerk * curvature;
        let travel = moving.velocity * far + moving.acceleration * curvature;

        let mean_rate = turning.rate + turning.acceleration * (rate_span - attitude_span * half);
        let snap = r.snap + r.jerk * moving.damping;
        let jerk = r.jerk + r.acceleration * moving.damping - moving.load_rate;
        // The drag is that at the measured velocity, which is older than the reference.
        let thrust = r.acceleration - moving.load + jerk * near + r.acceleration * (moving.damping * (far - near));
        Outlook {
            // The difference comes first, so that distance from the origin costs no precision.
            position_error: (r.position - state.position) + (moving.position_noise + r.velocity * near - travel),
            velocity_error: (r.velocity - moving.velocity) + (r.acceleration * near - velocity_change),
            attitude: state.attitude.turned((turning.correction + mean_rate * attitude_span) * half),
            angular_velocity: turning.rate + turning.acceleration * rate_span,
            thrust: [thrust, jerk + snap * near, snap],
            yaw: [r.yaw + r.yaw_rate * near, r.yaw_rate + r.yaw_acceleration * near, r.yaw_acceleration],
        }
    }
}

/// The vehicle's rotation, as the autopilot sees it when the targets arrive.
pub(super) struct Present<T: Float> {
    pub attitude: Attitude<T>,
    pub rate: Vector3<T>,
    pub acceleration: Vector3<T>,
    /// s: how far it was predicted.
    pub age: T,
}
