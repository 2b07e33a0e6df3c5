//! The C structures. Units are SI; the world has z up, and the body is forward, left, up.

#![expect(missing_docs, reason = "fields that the Rust crate documents under the same name are left bare")]

use core::ffi::c_char;

pub const KOOPMAN_MAX_ROTORS: usize = 8;

/// What every function returns. `koopman_status_text` describes each.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum KoopmanStatus {
    Ok = 0,
    NullPointer = 1,
    NotInitialised = 2,
    BadDesign = 3,
    Unstable = 4,
    BadState = 5,
    BadReference = 6,
    BadAttitude = 7,
    BadTimeStep = 8,
    NoCommand = 9,
}

/// Why a design was refused.
#[repr(C)]
pub struct KoopmanFault {
    /// Terminated by a zero.
    pub text: [c_char; 128],
    /// The real and imaginary parts of the unstable pole, if that is the cause.
    pub pole: [f32; 2],
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct KoopmanRotor {
    /// Forward of the centre of mass.
    pub x: f32,
    /// Left of it.
    pub y: f32,
    /// Seen from above.
    pub clockwise: bool,
}

/// Rotor orders, for `koopman_set_layout`. docs/vehicles.md has a picture. `X` is no common autopilot's order.
#[repr(C)]
pub enum KoopmanLayout {
    X = 0,
    Plus = 1,
    Hexa = 2,
    Octo = 3,
    Px4 = 4,
    Ardupilot = 5,
    Betaflight = 6,
    BetaflightReversed = 7,
    Crazyflie = 8,
}

/// Fields left zero from `min_speed` on are taken as absent; `gravity` is then 9.81.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct KoopmanVehicle {
    pub mass: f32,
    pub inertia: [[f32; 3]; 3],
    pub rotor_count: u32,
    pub rotors: [KoopmanRotor; KOOPMAN_MAX_ROTORS],
    /// N/(rad/s)^2.
    pub thrust_coefficient: f32,
    /// N m/(rad/s)^2.
    pub torque_coefficient: f32,
    pub max_speed: f32,
    pub min_speed: f32,
    pub motor_lag: f32,
    pub planar_drag: f32,
    pub axial_drag: f32,
    pub quadratic_drag: f32,
    pub gravity: f32,
}

/// Start from `koopman_default_tuning`. docs/controller.md explains each field.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct KoopmanTuning {
    pub loop_rate: f32,
    pub lateral_weights: [f32; 4],
    pub vertical_weights: [f32; 2],
    pub gains: [f32; 4],
    pub heading_gain: f32,
    pub force_bandwidth: f32,
    pub torque_bandwidth: f32,
    pub motor_response: f32,
    pub feedback_delay: f32,
    pub max_tilt: f32,
    pub thrust_floor: f32,
    pub max_approach_speed: f32,
    pub max_turn_rate: f32,
}

/// The standard deviation of each measurement, on each axis.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct KoopmanNoise {
    pub position: f32,
    pub velocity: f32,
    pub attitude: f32,
    pub angular_velocity: f32,
}

/// What the state estimate is like.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct KoopmanSensors {
    pub noise: KoopmanNoise,
    /// Hz: how often position and velocity are new. Zero is at every step.
    pub fix_rate: f32,
    /// s: by how much a new fix is older than the rest of the state.
    pub fix_delay: f32,
}

/// Body to world, of either sign.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct KoopmanQuaternion {
    pub w: f32,
    pub x: f32,
    pub y: f32,
    pub z: f32,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct KoopmanState {
    /// World frame, z up.
    pub position: [f32; 3],
    /// World frame.
    pub velocity: [f32; 3],
    pub attitude: KoopmanQuaternion,
    /// Body frame: forward, left, up.
    pub angular_velocity: [f32; 3],
}

/// In the world frame. Derivatives that you do not have stay zero.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct KoopmanReference {
    pub position: [f32; 3],
    pub velocity: [f32; 3],
    pub acceleration: [f32; 3],
    pub jerk: [f32; 3],
    pub snap: [f32; 3],
    pub yaw: f32,
    pub yaw_rate: f32,
    pub yaw_acceleration: f32,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct KoopmanCommand {
    /// rad/s, in the order of the vehicle's rotors; zero past the last.
    pub speeds: [f32; KOOPMAN_MAX_ROTORS],
    /// N, likewise.
    pub thrusts: [f32; KOOPMAN_MAX_ROTORS],
    pub thrust: f32,
    pub torque: [f32; 3],
    /// 1 on track, 0 where B_low is singular.
    pub margin: f32,
    pub drift_ratio: f32,
    pub yaw_saturated: bool,
    pub thrust_saturated: bool,
    pub roll_pitch_saturated: bool,
    pub demand_limited: bool,
}
