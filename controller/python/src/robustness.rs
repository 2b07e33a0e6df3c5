//! Margins, and what is found wrong in flight.

use koopman_controller as core;
use pyo3::prelude::*;

use crate::inputs::Triple;

/// How far the vehicle may differ from its description before a hover is unstable. Angles are in rad, and delays in s.
#[pyclass(frozen, get_all, module = "koopman_controller")]
#[derive(Debug)]
pub struct Margins {
    stable: bool,
    gain_down: f64,
    gain_up: f64,
    phase: f64,
    delay: f64,
    fix_delay: f64,
    heading: f64,
}

#[pymethods]
impl Margins {
    fn __repr__(&self) -> String {
        format!("{self:.3?}")
    }
}

impl From<core::Margins<f64>> for Margins {
    fn from(margins: core::Margins<f64>) -> Self {
        let core::Margins { stable, gain_down, gain_up, phase, delay, fix_delay, heading, .. } = margins;
        Self { stable, gain_down, gain_up, phase, delay, fix_delay, heading }
    }
}

/// What the controller has found wrong in flight. Any `back_offs` mean that the tuning does not suit the vehicle.
#[pyclass(frozen, get_all, module = "koopman_controller")]
#[derive(Debug)]
pub struct Diagnostics {
    back_offs: u32,
    oscillation_frequency: f64,
    position_gain_scale: f64,
    attitude_gain_scale: f64,
    heading_error: f64,
    jump_remaining: Triple,
}

#[pymethods]
impl Diagnostics {
    fn __repr__(&self) -> String {
        format!("{self:.3?}")
    }
}

impl From<core::Diagnostics<f64>> for Diagnostics {
    fn from(found: core::Diagnostics<f64>) -> Self {
        Self {
            back_offs: found.back_offs,
            oscillation_frequency: found.oscillation_frequency,
            position_gain_scale: found.position_gain_scale,
            attitude_gain_scale: found.attitude_gain_scale,
            heading_error: found.heading_error,
            jump_remaining: found.jump_remaining.into(),
        }
    }
}
