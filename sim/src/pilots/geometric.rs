//! Geometric tracking control on SE(3), after Lee, Leok and McClamroch, with feed-forward from flatness.
//!
//! Its gains give exactly the default law's closed-loop poles in hover, and it runs inside the same
//! estimator, predictor and limits. So a comparison shows the difference between the two laws alone.

use koopman_controller::{Demand, Law, StepError, Telemetry, Tracking, Tuning};
use nalgebra::Vector3;

pub struct Geometric {
    position: Vector3<f64>,
    velocity: Vector3<f64>,
    attitude: f64,
    rate: Vector3<f64>,
}

impl Geometric {
    pub fn new(tuning: &Tuning<f64>) -> Self {
        let ([yaw, k, _, vertical], [c0, c1]) = (tuning.gains, tuning.vertical_weights);
        let [b0, b1, b2, _] = tuning.lateral_weights.map(|weight| weight / (3.0 * tuning.lateral_weights[3]));
        // s⁴ + rate s³ + attitude (s² + velocity s + position) = (s + k)(s³ + b2 s² + b1 s + b0)
        let attitude = b1 + k * b2;
        let (position, velocity) = (k * b0 / attitude, (b0 + k * b1) / attitude);
        Self {
            position: Vector3::new(position, position, vertical * c0 / c1),
            velocity: Vector3::new(velocity, velocity, vertical + c0 / c1),
            attitude,
            rate: Vector3::new(k + b2, k + b2, yaw),
        }
    }
}

impl Law<f64> for Geometric {
    fn demand(&self, tracking: &Tracking<f64>) -> Result<Demand<f64>, StepError> {
        let force = tracking.thrust
            + self.position.component_mul(&tracking.position_error)
            + self.velocity.component_mul(&tracking.velocity_error);
        // Lee's attitude error in roll and pitch; its yaw part is the heading rate.
        let tilt = Vector3::z().cross(&force.try_normalize(1e-9).ok_or(StepError::Singular)?);
        let rate_error = tracking.reference_rate + Vector3::z() * tracking.heading_rate - tracking.angular_velocity;
        let feed_forward = tracking.reference_acceleration - tracking.angular_velocity.cross(&tracking.reference_rate);
        let angular_acceleration = tilt * self.attitude + self.rate.component_mul(&rate_error) + feed_forward;
        Ok(Demand { specific_thrust: force.z, angular_acceleration, telemetry: Telemetry::default() })
    }
}
