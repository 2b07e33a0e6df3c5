//! Between the C structures and the controller's own.

use core::ffi::c_char;
use core::mem::MaybeUninit;

use koopman_controller::{
    Attitude, Command, DesignError, Drag, Layout, Noise, Reference, Rotor, Sensors, Spin, State, StepError, Tuning,
    Vehicle,
};

use crate::types::*;

pub(crate) fn chosen<Choice: Copy>(choices: &[Choice], index: i32) -> Option<Choice> {
    choices.get(usize::try_from(index).ok()?).copied()
}

pub(crate) fn deliver<Output>(result: Result<Output, StepError>, slot: &mut MaybeUninit<Output>) -> KoopmanStatus {
    match result {
        Ok(output) => {
            slot.write(output);
            KoopmanStatus::Ok
        }
        Err(error) => error.into(),
    }
}

impl KoopmanVehicle {
    pub(crate) fn to_rust(self) -> Result<Vehicle<f32>, DesignError<f32>> {
        let spin = |rotor: KoopmanRotor| if rotor.clockwise { Spin::Clockwise } else { Spin::Anticlockwise };
        let rotors = self.rotors.map(|rotor| Rotor { x: rotor.x, y: rotor.y, spin: spin(rotor) });
        let layout = Layout::new(rotors.get(..self.rotor_count as usize).unwrap_or_default())?;
        let mut vehicle =
            Vehicle::new(self.mass, [0.0; 3], layout, self.thrust_coefficient, self.torque_coefficient, self.max_speed);
        (vehicle.inertia, vehicle.min_speed, vehicle.motor_lag) = (self.inertia.into(), self.min_speed, self.motor_lag);
        vehicle.drag = Drag { planar: self.planar_drag, axial: self.axial_drag, quadratic: self.quadratic_drag };
        if self.gravity != 0.0 {
            vehicle.gravity = self.gravity;
        }
        Ok(vehicle)
    }
}

/// Both directions from one list of fields.
macro_rules! tuning_fields {
    ($($own:ident),*; $($limit:ident),*) => {
        impl From<Tuning<f32>> for KoopmanTuning {
            fn from(tuning: Tuning<f32>) -> Self {
                Self { $($own: tuning.$own,)* $($limit: tuning.limits.$limit,)* }
            }
        }

        impl KoopmanTuning {
            pub(crate) fn to_rust(self, vehicle: &Vehicle<f32>) -> Result<Tuning<f32>, DesignError<f32>> {
                let mut tuning = Tuning::for_vehicle(vehicle, self.loop_rate)?;
                $(tuning.$own = self.$own;)*
                $(tuning.limits.$limit = self.$limit;)*
                Ok(tuning)
            }
        }
    };
}

tuning_fields!(
    loop_rate, lateral_weights, vertical_weights, gains, heading_gain, force_bandwidth, torque_bandwidth, motor_response, feedback_delay;
    max_tilt, thrust_floor, max_approach_speed, max_turn_rate
);

impl From<KoopmanNoise> for Noise<f32> {
    fn from(noise: KoopmanNoise) -> Self {
        Self::new(noise.position, noise.velocity, noise.attitude, noise.angular_velocity)
    }
}

impl From<KoopmanSensors> for Sensors<f32> {
    fn from(declared: KoopmanSensors) -> Self {
        let mut sensors = Self::new(declared.noise.into());
        (sensors.fix_rate, sensors.fix_delay) = (declared.fix_rate, declared.fix_delay);
        sensors
    }
}

macro_rules! same_fields {
    ($c:ty, $rust:ty, $($field:ident),*) => {
        impl From<$c> for $rust {
            fn from(value: $c) -> Self {
                Self { $($field: value.$field.into()),* }
            }
        }

        impl From<$rust> for $c {
            fn from(value: $rust) -> Self {
                Self { $($field: value.$field.into()),* }
            }
        }
    };
}

same_fields!(KoopmanQuaternion, Attitude<f32>, w, x, y, z);
same_fields!(KoopmanState, State<f32>, position, velocity, attitude, angular_velocity);
same_fields!(
    KoopmanReference,
    Reference<f32>,
    position,
    velocity,
    acceleration,
    jerk,
    snap,
    yaw,
    yaw_rate,
    yaw_acceleration
);

impl From<Command<f32>> for KoopmanCommand {
    fn from(command: Command<f32>) -> Self {
        let mut thrusts = command.thrusts();
        Self {
            speeds: core::array::from_fn(|rotor| command.speeds().get(rotor).copied().unwrap_or(0.0)),
            thrusts: core::array::from_fn(|_| thrusts.next().unwrap_or(0.0)),
            thrust: command.thrust,
            torque: command.torque.into(),
            margin: command.margin,
            drift_ratio: command.telemetry.drift_ratio(),
            yaw_saturated: command.saturation.yaw,
            thrust_saturated: command.saturation.thrust,
            roll_pitch_saturated: command.saturation.roll_pitch,
            demand_limited: command.saturation.demand,
        }
    }
}

impl From<StepError> for KoopmanStatus {
    fn from(error: StepError) -> Self {
        match error {
            StepError::State => Self::BadState,
            StepError::Reference => Self::BadReference,
            StepError::Attitude => Self::BadAttitude,
            StepError::TimeStep => Self::BadTimeStep,
            _ => Self::NoCommand,
        }
    }
}

/// Joins fixed words: formatting a float would cost a microcontroller more flash than the controller does.
impl From<DesignError<f32>> for KoopmanFault {
    fn from(error: DesignError<f32>) -> Self {
        let (words, pole) = match error {
            DesignError::Invalid { name, rule } => ([name, " must be ", rule], [0.0; 2]),
            DesignError::Unstable { pole } => (["the closed loop is unstable", "", ""], [pole.re, pole.im]),
            _ => (["B_low is singular with these weights", "", ""], [0.0; 2]),
        };
        let mut text = [0; 128];
        text[..127]
            .iter_mut()
            .zip(words.into_iter().flat_map(str::bytes))
            .for_each(|(slot, byte)| *slot = byte as c_char);
        Self { text, pole }
    }
}
