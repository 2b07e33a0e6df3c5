//! Steps that take more than a state and a reference, or that fly through an autopilot; and the ground.
//!
//! Choices come as plain integers, since C may put any value in an enum.

#![expect(missing_docs, reason = "fields that the Rust crate documents under the same name are left bare")]

use core::mem::MaybeUninit;

use koopman_controller::{
    AttitudeTarget, Contact, DesignError, Hold, InnerLoop, Measurements, Reference, Setpoint, StepError, ThrustCurve,
};

use crate::KoopmanController;
use crate::convert::{chosen, deliver};
use crate::types::*;

/// The lowest derivative that is held on an axis. Those above it are fed forward.
#[repr(C)]
pub enum KoopmanHold {
    Position = 0,
    Velocity = 1,
    Acceleration = 2,
}

/// What the firmware knows of the ground.
#[repr(C)]
pub enum KoopmanContact {
    Detect = 0,
    Ground = 1,
    Air = 2,
}

/// With the rest left zero, it is its reference. Parts of that which are not held must still be finite.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct KoopmanSetpoint {
    pub reference: KoopmanReference,
    /// A `KoopmanHold` for each of world x, y and z.
    pub axes: [i32; 3],
    /// Hold only the yaw's rate.
    pub free_yaw: bool,
}

/// PX4's trajectory setpoint: north-east-down, with NaN for "not controlled".
#[repr(C)]
#[derive(Clone, Copy)]
pub struct KoopmanPx4Setpoint {
    pub position: [f32; 3],
    pub velocity: [f32; 3],
    pub acceleration: [f32; 3],
    pub yaw: f32,
    pub yaw_rate: f32,
}

/// Sensors that the controller can use, but does not need. Zero is none.
#[repr(C)]
pub struct KoopmanMeasurements {
    pub has_specific_force: bool,
    /// The accelerometer, body frame. In hover it reads +g in z.
    pub specific_force: [f32; 3],
    /// Zero, or the vehicle's.
    pub rotor_count: u32,
    /// rad/s.
    pub rotor_speeds: [f32; KOOPMAN_MAX_ROTORS],
}

/// The autopilot's own loop. Lags are in s, for roll, pitch and yaw; docs/autopilots.md explains each field.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct KoopmanInnerLoop {
    pub rate_lag: [f32; 3],
    /// All zero for a loop that follows rates.
    pub attitude_lag: [f32; 3],
    /// Hz.
    pub loop_rate: f32,
    /// From 0 to 1, and 0 for PX4 and ArduPilot. It affects only `KoopmanAttitudeTarget`.
    pub thrust_curve: f32,
}

/// An inner loop with its own limit. A plain `KoopmanInnerLoop` is taken to have ArduCopter's: 19.2, 19.2 and 4.71.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct KoopmanLimitedLoop {
    pub inner: KoopmanInnerLoop,
    /// rad/s^2, for roll, pitch and yaw. INFINITY is no limit.
    pub acceleration_limit: [f32; 3],
}

/// The fields of MAVLink's SET_ATTITUDE_TARGET, in its frames: north-east-down and forward-right-down.
#[repr(C)]
pub struct KoopmanAttitudeTarget {
    pub type_mask: u8,
    /// w, x, y, z.
    pub q: [f32; 4],
    pub body_rates: [f32; 3],
    pub thrust: f32,
}

/// What to send to the autopilot: the thrust, and either the rates or the attitude.
#[repr(C)]
pub struct KoopmanTargets {
    /// N.
    pub thrust: f32,
    /// Over the most that the rotors give.
    pub thrust_share: f32,
    /// Forward, left, up.
    pub body_rates: [f32; 3],
    pub attitude: KoopmanQuaternion,
    /// The same, ready to send.
    pub mavlink: KoopmanAttitudeTarget,
    /// What the autopilot is expected to give the rotors, with this step's flags.
    pub command: KoopmanCommand,
}

const HOLDS: [Hold; 3] = [Hold::Position, Hold::Velocity, Hold::Acceleration];
const CONTACTS: [Contact; 3] = [Contact::Detect, Contact::Ground, Contact::Air];

impl KoopmanSetpoint {
    fn to_rust(self) -> Result<Setpoint<f32>, StepError> {
        let mut setpoint = Setpoint::from(Reference::from(self.reference));
        for (hold, index) in setpoint.axes.iter_mut().zip(self.axes) {
            *hold = chosen(&HOLDS, index).ok_or(StepError::Reference)?;
        }
        setpoint.holds_yaw = !self.free_yaw;
        Ok(setpoint)
    }
}

impl From<Setpoint<f32>> for KoopmanSetpoint {
    fn from(setpoint: Setpoint<f32>) -> Self {
        let axes = setpoint.axes.map(|hold| match hold {
            Hold::Position => KoopmanHold::Position as i32,
            Hold::Velocity => KoopmanHold::Velocity as i32,
            Hold::Acceleration => KoopmanHold::Acceleration as i32,
        });
        Self { reference: setpoint.reference.into(), axes, free_yaw: !setpoint.holds_yaw }
    }
}

fn measured(given: Option<&KoopmanMeasurements>) -> Result<Measurements<'_, f32>, StepError> {
    let mut measurements = Measurements::default();
    let Some(given) = given else { return Ok(measurements) };

    let speeds = given.rotor_speeds.get(..given.rotor_count as usize).ok_or(StepError::State)?;
    measurements.rotor_speeds = Some(speeds).filter(|speeds| !speeds.is_empty());
    measurements.specific_force = given.has_specific_force.then(|| given.specific_force.into());
    Ok(measurements)
}

type Autopilot = Result<(InnerLoop<f32>, ThrustCurve<f32>), DesignError<f32>>;

impl KoopmanLimitedLoop {
    pub(crate) fn to_rust(self) -> Autopilot {
        let (inner, curve) = self.inner.to_rust()?;
        Ok((inner.with_acceleration_limit(self.acceleration_limit)?, curve))
    }
}

impl KoopmanInnerLoop {
    fn to_rust(self) -> Autopilot {
        let inner = if self.attitude_lag == [0.0; 3] {
            InnerLoop::rates(self.rate_lag, self.loop_rate)
        } else {
            InnerLoop::attitude(self.rate_lag, self.attitude_lag, self.loop_rate)
        };
        Ok((inner?, ThrustCurve::new(self.thrust_curve)?))
    }
}

/// As `koopman_step`, with a setpoint that may leave axes free. `measurements` may be null.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_step_with(
    controller: Option<&mut KoopmanController>,
    state: Option<&KoopmanState>,
    setpoint: Option<&KoopmanSetpoint>,
    measurements: Option<&KoopmanMeasurements>,
    dt: f32,
    command: Option<&mut MaybeUninit<KoopmanCommand>>,
) -> KoopmanStatus {
    let (Some(slot), Some(&state), Some(setpoint), Some(command)) = (controller, state, setpoint, command) else {
        return KoopmanStatus::NullPointer;
    };
    let Some(controller) = slot.get() else { return KoopmanStatus::NotInitialised };

    let mut step = || controller.step_with(&state.into(), &setpoint.to_rust()?, &measured(measurements)?, dt);
    deliver(step().map(KoopmanCommand::from), command)
}

/// Whether `koopman_step_outer` would take this loop, and if not, why. `fault` may be null.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_check_inner_loop(
    inner: Option<&KoopmanInnerLoop>,
    fault: Option<&mut MaybeUninit<KoopmanFault>>,
) -> KoopmanStatus {
    inner.map_or(KoopmanStatus::NullPointer, |inner| crate::designed(inner.to_rust().map(drop), fault))
}

/// As `koopman_step_with`, for an autopilot that is flown by thrust with body rates, or with attitude.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_step_outer(
    controller: Option<&mut KoopmanController>,
    inner: Option<&KoopmanInnerLoop>,
    state: Option<&KoopmanState>,
    setpoint: Option<&KoopmanSetpoint>,
    measurements: Option<&KoopmanMeasurements>,
    dt: f32,
    targets: Option<&mut MaybeUninit<KoopmanTargets>>,
) -> KoopmanStatus {
    step_behind(controller, inner.map(|inner| inner.to_rust()), state, setpoint, measurements, dt, targets)
}

/// As `koopman_step_outer`, for a loop whose limit on angular acceleration is not ArduCopter's.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_step_outer_limited(
    controller: Option<&mut KoopmanController>,
    inner: Option<&KoopmanLimitedLoop>,
    state: Option<&KoopmanState>,
    setpoint: Option<&KoopmanSetpoint>,
    measurements: Option<&KoopmanMeasurements>,
    dt: f32,
    targets: Option<&mut MaybeUninit<KoopmanTargets>>,
) -> KoopmanStatus {
    step_behind(controller, inner.map(|inner| inner.to_rust()), state, setpoint, measurements, dt, targets)
}

fn step_behind(
    controller: Option<&mut KoopmanController>,
    inner: Option<Autopilot>,
    state: Option<&KoopmanState>,
    setpoint: Option<&KoopmanSetpoint>,
    measurements: Option<&KoopmanMeasurements>,
    dt: f32,
    targets: Option<&mut MaybeUninit<KoopmanTargets>>,
) -> KoopmanStatus {
    let (Some(slot), Some(inner), Some(&state), Some(setpoint), Some(targets)) =
        (controller, inner, state, setpoint, targets)
    else {
        return KoopmanStatus::NullPointer;
    };
    let Some(controller) = slot.get() else { return KoopmanStatus::NotInitialised };
    let Ok((inner, curve)) = inner else { return KoopmanStatus::BadDesign };

    let mut step = || {
        let result =
            controller.step_outer(&inner, &state.into(), &setpoint.to_rust()?, &measured(measurements)?, dt)?;
        let AttitudeTarget { type_mask, q, body_rates, thrust, .. } = AttitudeTarget::new(&result, &inner, curve);
        Ok(KoopmanTargets {
            thrust: result.thrust,
            thrust_share: result.thrust_share,
            body_rates: result.body_rates.into(),
            attitude: result.attitude.into(),
            mavlink: KoopmanAttitudeTarget { type_mask, q, body_rates, thrust },
            command: result.command.into(),
        })
    };
    deliver(step(), targets)
}

/// Fails if an axis has nothing to hold, or if a value is infinite.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_setpoint_from_px4(
    px4: Option<&KoopmanPx4Setpoint>,
    setpoint: Option<&mut MaybeUninit<KoopmanSetpoint>>,
) -> KoopmanStatus {
    let (Some(px4), Some(setpoint)) = (px4, setpoint) else { return KoopmanStatus::NullPointer };
    let [position, velocity, acceleration] = [px4.position, px4.velocity, px4.acceleration].map(Into::into);
    let converted = Setpoint::from_px4(position, velocity, acceleration, px4.yaw, px4.yaw_rate);
    deliver(converted.map(KoopmanSetpoint::from), setpoint)
}

/// Whether the vehicle stands on the ground. False for a controller that has not been started.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_on_ground(controller: Option<&KoopmanController>) -> bool {
    controller.and_then(KoopmanController::view).is_some_and(|controller| controller.on_ground())
}

/// Says what the firmware knows of the ground, as a `KoopmanContact`. It holds until the next call.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_set_contact(controller: Option<&mut KoopmanController>, contact: i32) -> KoopmanStatus {
    let Some(slot) = controller else { return KoopmanStatus::NullPointer };
    let Some(controller) = slot.get() else { return KoopmanStatus::NotInitialised };
    let Some(contact) = chosen(&CONTACTS, contact) else { return KoopmanStatus::BadState };
    controller.set_contact(contact);
    KoopmanStatus::Ok
}
