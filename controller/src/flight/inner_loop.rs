//! An autopilot's own loop on rates or attitude, as the user describes it.

use nalgebra::Vector3;

use crate::error::{DesignError, require};
use crate::float::{Float, number};

/// s.
const LONGEST_LAG: f64 = 10.0;
/// °/s²: ArduCopter's stock `ATC_ACCEL_R_MAX`, `ATC_ACCEL_P_MAX` and `ATC_ACCEL_Y_MAX`.
const ARDUCOPTER_LIMITS: [f64; 3] = [1100.0, 1100.0, 270.0];
/// rad/s²: with less, nothing could fly.
const LEAST_LIMIT: f64 = 0.1;

/// The autopilot's own loop, for [`crate::Controller::step_outer`]. Lags are in s, for roll, pitch and yaw.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct InnerLoop<T: Float> {
    pub(super) rate_lag: Vector3<T>,
    pub(super) attitude_lag: Option<Vector3<T>>,
    pub(super) period: T,
    /// rad/s².
    pub(super) max_acceleration: Vector3<T>,
}

impl<T: Float> InnerLoop<T> {
    /// One that follows body rates, at `loop_rate` Hz. It accelerates at the rate's error over `rate_lag`.
    ///
    /// In a log, that lag is the time by which the measured rate trails its setpoint.
    pub fn rates(rate_lag: [T; 3], loop_rate: T) -> Result<Self, DesignError<T>> {
        require(loop_rate >= number(20.0) && loop_rate <= number(1e5), "loop_rate", "from 20 Hz to 100 kHz")?;
        Ok(Self {
            rate_lag: checked(rate_lag, "rate_lag")?,
            attitude_lag: None,
            period: T::one() / loop_rate,
            max_acceleration: ARDUCOPTER_LIMITS.map(|limit| number(limit.to_radians())).into(),
        })
    }

    /// One that follows an attitude. It sets its rate to the attitude's error over `attitude_lag`.
    pub fn attitude(rate_lag: [T; 3], attitude_lag: [T; 3], loop_rate: T) -> Result<Self, DesignError<T>> {
        Ok(Self { attitude_lag: Some(checked(attitude_lag, "attitude_lag")?), ..Self::rates(rate_lag, loop_rate)? })
    }

    /// Declares the most angular acceleration that it allows, in rad/s² for roll, pitch and yaw. Infinity is no limit.
    ///
    /// The default is ArduCopter's: 19.2, 19.2 and 4.71. The gains are lowered to what the limit can follow.
    pub fn with_acceleration_limit(self, limit: [T; 3]) -> Result<Self, DesignError<T>> {
        let in_range = limit.iter().all(|&limit| limit >= number(LEAST_LIMIT));
        require(in_range, "acceleration_limit", "at least 0.1 rad/s² on each axis, or infinite")?;
        Ok(Self { max_acceleration: limit.into(), ..self })
    }

    /// Whether it is to be sent [`crate::Targets::attitude`], and not [`crate::Targets::body_rates`].
    pub fn follows_attitude(&self) -> bool {
        self.attitude_lag.is_some()
    }
}

fn checked<T: Float>(lags: [T; 3], name: &'static str) -> Result<Vector3<T>, DesignError<T>> {
    let in_range = lags.iter().all(|&lag| lag >= number(1e-4) && lag <= number(LONGEST_LAG));
    require(in_range, name, "from 0.0001 to 10 s on each axis")?;
    Ok(lags.into())
}
