//! What the firmware flies. The simulator compiles this file too, for its copy of the controller.

use koopman_controller::{Controller, DesignError, Float, Tuning, Vehicle};

/// Hz.
pub const LOOP_RATE: f32 = 250.0;

pub fn vehicle<T: Float>() -> Vehicle<T> {
    Vehicle::hummingbird()
}

#[inline(never)]
pub fn controller() -> Result<Controller<f32>, DesignError<f32>> {
    let vehicle = vehicle();
    Controller::new(&vehicle, &Tuning::for_vehicle(&vehicle, LOOP_RATE)?)
}
