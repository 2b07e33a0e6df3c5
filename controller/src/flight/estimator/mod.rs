//! What the vehicle is doing and what acts on it, from noisy and late measurements.
//!
//! In: the measured state, and the wrench that the rotors gave over the last interval.
//! Out: the state with its noise taken off, and the loads that the rotors must work against.
//! Each filter predicts through the model, so it adds no lag to motion that the model explains.
//! All are stable for any time step. `latency`, `airframe` and `heading` correct that model, more slowly.
//! A `jump` in the measured state is kept out of the filters, and passed on.

mod accelerometer;
mod airframe;
mod bandwidths;
mod heading;
mod inertia;
mod jump;
mod latency;
mod rotation;
mod translation;

pub use accelerometer::Accelerometer;
pub use airframe::{Airframe, Lesson};
pub use heading::HeadingFit;
pub use jump::{Jump, StepSize};
pub use latency::Latency;
use nalgebra::Vector3;
pub use rotation::{Rotation, RotationObserver, Turning};
pub use translation::{Moving, Translation, TranslationObserver};

use super::gain_scale::GainScale;
use super::ground::Footing;
use crate::float::Float;
use crate::state::{Attitude, State};

/// What one step's measurements and rotors say of the interval that has just ended.
pub struct Interval<'a, T: Float> {
    /// As measured at its end, and at its start.
    pub state: &'a State<T>,
    pub last_state: &'a State<T>,
    /// That of `state`, without the error in its heading.
    pub attitude: Attitude<T>,
    /// m/s², body frame, from an accelerometer.
    pub specific_force: Option<Vector3<T>>,
    /// N, of the rotors.
    pub mean_thrust: T,
    /// N·m, now.
    pub torque: Vector3<T>,
    /// Its mean over the interval was this share of the way back to the last.
    pub lateness: T,
    pub dt: T,
    /// s, as declared: the state's age, and by how much position and velocity are older still.
    pub delay: T,
    pub fix_age: T,
    /// The ground's push is no disturbance, so it is not learned.
    pub footing: Footing,
    /// The firmware has said that its estimator was reset.
    pub was_reset: bool,
    /// m/s: the part of the last velocity that came from jumps, and is not yet believed.
    pub hidden_velocity: &'a Vector3<T>,
    pub scale: GainScale<T>,
    /// The yaw loop's bandwidth, over what `scale` leaves it.
    pub yaw_share: T,
}
