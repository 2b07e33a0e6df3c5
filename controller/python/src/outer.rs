//! Flying through an autopilot that keeps its own inner loop.

use koopman_controller as core;
use koopman_controller::{Attitude, AttitudeTarget, ThrustCurve};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::refused;
use crate::inputs::Triple;

/// The autopilot's own loop. Lags are in s, for roll, pitch and yaw. With no `attitude_lag`, it follows rates.
/// `acceleration_limit` is in rad/s², and may be infinite. The default is ArduCopter's.
#[pyclass(frozen, module = "koopman_controller")]
pub struct InnerLoop(pub core::InnerLoop<f64>);

#[pymethods]
impl InnerLoop {
    #[new]
    #[pyo3(signature = (*, rate_lag, loop_rate, attitude_lag = None, acceleration_limit = None))]
    fn new(
        rate_lag: Triple,
        loop_rate: f64,
        attitude_lag: Option<Triple>,
        acceleration_limit: Option<Triple>,
    ) -> PyResult<Self> {
        let inner = match attitude_lag {
            Some(attitude_lag) => core::InnerLoop::attitude(rate_lag, attitude_lag, loop_rate),
            None => core::InnerLoop::rates(rate_lag, loop_rate),
        };
        let limited = |inner: core::InnerLoop<f64>| {
            acceleration_limit.map_or(Ok(inner), |limit| inner.with_acceleration_limit(limit))
        };
        inner.and_then(limited).map(Self).map_err(refused)
    }
}

/// What to send to the autopilot: the thrust, and either the rates or the attitude.
#[pyclass(frozen, module = "koopman_controller")]
pub struct Targets {
    pub targets: core::Targets<f64>,
    pub inner: core::InnerLoop<f64>,
}

#[pymethods]
impl Targets {
    /// N, along body z.
    #[getter]
    fn thrust(&self) -> f64 {
        self.targets.thrust
    }

    /// The same, over the most that the rotors give.
    #[getter]
    fn thrust_share(&self) -> f64 {
        self.targets.thrust_share
    }

    /// rad/s: forward, left, up.
    #[getter]
    fn body_rates(&self) -> Triple {
        self.targets.body_rates.into()
    }

    /// Body to world.
    #[getter]
    fn quaternion_wxyz(&self) -> [f64; 4] {
        let Attitude { w, x, y, z } = self.targets.attitude;
        [w, x, y, z]
    }

    /// `SET_ATTITUDE_TARGET`'s fields, as keywords for pymavlink's `set_attitude_target_send`.
    #[pyo3(signature = (*, thrust_curve = 0.0))]
    fn to_mavlink<'py>(&self, python: Python<'py>, thrust_curve: f64) -> PyResult<Bound<'py, PyDict>> {
        let message = AttitudeTarget::new(&self.targets, &self.inner, ThrustCurve::new(thrust_curve).map_err(refused)?);

        let keywords = PyDict::new(python);
        keywords.set_item("type_mask", message.type_mask)?;
        keywords.set_item("q", message.q)?;
        for (name, rate) in ["body_roll_rate", "body_pitch_rate", "body_yaw_rate"].into_iter().zip(message.body_rates) {
            keywords.set_item(name, rate)?;
        }
        keywords.set_item("thrust", message.thrust)?;
        Ok(keywords)
    }
}
