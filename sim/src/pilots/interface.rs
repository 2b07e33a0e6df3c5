//! What a flight asks of a controller, and what it gets back.

use anyhow::Result;
use koopman_controller::{Command, Diagnostics, MAX_ROTORS, Reference, State, StepError, Telemetry, Vehicle};

use crate::world::Readings;

#[derive(Clone, Copy, Default)]
pub struct Action {
    /// rad/s.
    pub speeds: [f64; MAX_ROTORS],
    pub saturated: bool,
    /// Absent for a controller that does not know.
    pub on_ground: Option<bool>,
    /// 1 is safe and 0 singular.
    pub margin: Option<f64>,
    pub telemetry: Option<Telemetry<f64>>,
}

impl From<Command<f64>> for Action {
    fn from(command: Command<f64>) -> Self {
        let speeds = std::array::from_fn(|rotor| command.speeds().get(rotor).copied().unwrap_or(0.0));
        Self { speeds, saturated: command.saturation.of_rotors(), ..Self::default() }
    }
}

pub trait Pilot {
    /// The outer error is a broken link, and the inner one the controller's refusal.
    fn step(&mut self, state: &State<f64>, reference: &Reference<f64>, dt: f64) -> Result<Result<Action, StepError>>;

    /// With the instruments' readings, which a controller need not use.
    fn step_with(
        &mut self,
        state: &State<f64>,
        _: Option<&Readings>,
        reference: &Reference<f64>,
        dt: f64,
    ) -> Result<Result<Action, StepError>> {
        self.step(state, reference, dt)
    }

    /// The estimator's count of its resets, before a step. A controller need not use it.
    fn count_resets(&mut self, _: u8) {}

    /// Absent for a controller that looks for no faults.
    fn diagnostics(&self) -> Option<Diagnostics<f64>> {
        None
    }
}

/// The paper's chains assume principal axes, so its laws are told the diagonal alone.
pub fn principal(vehicle: &Vehicle<f64>) -> Vehicle<f64> {
    let mut vehicle = *vehicle;
    vehicle.inertia = nalgebra::Matrix3::from_diagonal(&vehicle.inertia.diagonal());
    vehicle
}
