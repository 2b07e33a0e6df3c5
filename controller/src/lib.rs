//! Control laws on reduced Koopman models: a multirotor flight controller, and the paper's other laws.
//!
//! ```
//! use koopman_controller::nalgebra::Vector3;
//! use koopman_controller::{Controller, Reference, State, Tuning, Vehicle};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let vehicle = Vehicle::<f32>::crazyflie();
//! let tuning = Tuning::outdoor(&vehicle, 500.0, 0.0)?; // the loop rate in Hz, and the state's age in s
//! let mut controller = Controller::new(&vehicle, &tuning)?;
//!
//! // At each tick: your estimator's state, where to be, and the time since the last tick.
//! let state = State::at_rest(Vector3::new(0.0, 0.0, 0.9));
//! let reference = Reference::hold(Vector3::new(0.0, 0.0, 1.0), 0.0);
//! let command = controller.step(&state, &reference, 0.002)?;
//!
//! assert_eq!(command.speeds().len(), 4); // rad/s, in the order of `vehicle.rotors`
//! assert!(command.thrust > vehicle.mass * vehicle.gravity); // it climbs
//! # Ok(()) }
//! ```
//!
//! [`Tuning::outdoor`] is the one to start with on a real vehicle, and [`Margins`] says what a tuning can bear.
//!
//! Units are SI. The world frame has z up, and the body frame is forward, left, up.
//! Nothing here allocates, panics on bad data, or needs `std`.

#![no_std]

pub mod appendix;
mod attitude_target;
mod design;
mod error;
mod flatness;
mod flight;
mod float;
pub mod linear;
pub mod paper;
pub mod reduced;
pub mod rigid_body;
mod state;
mod vehicle;

pub use attitude_target::{AttitudeTarget, ThrustCurve};
pub use design::{Poles, Spectrum, lq_gain};
pub use error::{DesignError, StepError};
pub use flatness::FlatState;
pub use flight::{
    Allocator, AnchoredLaw, Command, Contact, Controller, Demand, Diagnostics, Hold, InnerLoop, Law, Limits, Margins,
    Measurements, Noise, Saturation, Sensors, Setpoint, Targets, Telemetry, Tracking, Tuning,
};
pub use float::Float;
pub use koopman_generated as generated;
pub use nalgebra;
pub use state::{Attitude, Reference, State, Wrench};
pub use vehicle::{Drag, Layout, MAX_ROTORS, Rotor, Spin, Vehicle};
