//! What the firmware flies. The simulator builds its plant, and its copy of the controller, from the same.

use koopman_controller::{Controller, DesignError, Float, Tuning, Vehicle};

/// Hz.
pub const LOOP_RATE: f32 = 250.0;

/// Put your own here.
pub fn vehicle<T: Float>() -> Vehicle<T> {
    Vehicle::hummingbird()
}

/// With the default tuning.
#[inline(never)]
pub fn controller() -> Result<Controller<f32>, DesignError<f32>> {
    let vehicle = vehicle();
    Controller::new(&vehicle, &Tuning::for_vehicle(&vehicle, LOOP_RATE)?)
}
