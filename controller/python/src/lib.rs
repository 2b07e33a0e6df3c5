//! The flight controller for Python, in double precision. `_native.pyi` gives its types.

mod errors;
mod inputs;
mod outer;
mod robustness;

use errors::{DesignError, StepError, failed, refused};
use inputs::Triple;
use koopman_controller as core;
use koopman_controller::{Attitude, Drag, Layout, Measurements, Noise, Rotor, Sensors, Spin, State, Tuning, Vehicle};
use outer::{InnerLoop, Targets};
use pyo3::exceptions::PyAttributeError;
use pyo3::prelude::*;
use robustness::{Diagnostics, Margins};

/// One step's result.
#[pyclass(frozen, module = "koopman_controller")]
struct Command {
    #[pyo3(get)]
    speeds: Vec<f64>,
    #[pyo3(get)]
    thrusts: Vec<f64>,
    #[pyo3(get)]
    thrust: f64,
    #[pyo3(get)]
    torque: Triple,
    #[pyo3(get)]
    saturated: bool,
    #[pyo3(get)]
    demand_limited: bool,
    #[pyo3(get)]
    margin: f64,
    #[pyo3(get)]
    drift_ratio: f64,
    outer: Option<(core::Targets<f64>, core::InnerLoop<f64>)>,
}

#[pymethods]
impl Command {
    /// What to send to the autopilot. Only a controller with an `inner_loop` gives it.
    #[getter]
    fn targets(&self) -> PyResult<Targets> {
        let missing = || PyAttributeError::new_err("there are no targets, since the controller has no inner_loop");
        let (targets, inner) = self.outer.ok_or_else(missing)?;
        Ok(Targets { targets, inner })
    }
}

/// The default law, with its estimator, limits and allocation.
#[pyclass(module = "koopman_controller")]
struct Controller {
    core: core::Controller<f64>,
    inner: Option<core::InnerLoop<f64>>,
    vehicle: Vehicle<f64>,
    tuning: Tuning<f64>,
}

#[pymethods]
impl Controller {
    #[new]
    #[pyo3(signature = (*, mass, inertia, rotors, thrust_coefficient, torque_coefficient, max_speed, loop_rate,
        min_speed = 0.0, motor_lag = 0.0, drag = [0.0; 3], gravity = 9.81, feedback_delay = 0.0,
        lateral_poles = None, vertical_pole = None, gains = None, force_bandwidth = None, torque_bandwidth = None,
        motor_response = None, max_tilt = None, noise = None, inner_loop = None,
        tuning = "default", fix_rate = 0.0, fix_delay = 0.0))]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn new(
        mass: f64,
        inertia: [Triple; 3],
        rotors: Vec<(f64, f64, bool)>,
        thrust_coefficient: f64,
        torque_coefficient: f64,
        max_speed: f64,
        loop_rate: f64,
        min_speed: f64,
        motor_lag: f64,
        drag: Triple,
        gravity: f64,
        feedback_delay: f64,
        lateral_poles: Option<[Bound<'_, PyAny>; 3]>,
        vertical_pole: Option<f64>,
        gains: Option<[f64; 4]>,
        force_bandwidth: Option<f64>,
        torque_bandwidth: Option<f64>,
        motor_response: Option<f64>,
        max_tilt: Option<f64>,
        noise: Option<[f64; 4]>,
        inner_loop: Option<PyRef<'_, InnerLoop>>,
        tuning: &str,
        fix_rate: f64,
        fix_delay: f64,
    ) -> PyResult<Self> {
        let rotor =
            |(x, y, clockwise)| Rotor { x, y, spin: if clockwise { Spin::Clockwise } else { Spin::Anticlockwise } };
        let layout = Layout::new(&rotors.into_iter().map(rotor).collect::<Vec<_>>()).map_err(refused)?;
        let mut vehicle = Vehicle::new(mass, [0.0; 3], layout, thrust_coefficient, torque_coefficient, max_speed);
        (vehicle.inertia, vehicle.min_speed, vehicle.motor_lag, vehicle.gravity) =
            (inertia.into(), min_speed, motor_lag, gravity);
        vehicle.drag = Drag { planar: drag[0], axial: drag[1], quadratic: drag[2] };

        let mut tuning = match tuning {
            "default" => Tuning::for_vehicle_with_delay(&vehicle, loop_rate, feedback_delay).map_err(refused)?,
            "outdoor" => Tuning::outdoor(&vehicle, loop_rate, feedback_delay).map_err(refused)?,
            other => return Err(DesignError::new_err(format!("`tuning` must be default or outdoor, not {other:?}"))),
        };
        // Before the gains that are given by name, so that those stay as they were asked for.
        if noise.is_some() || fix_rate != 0.0 || fix_delay != 0.0 {
            let declared =
                |[position, velocity, attitude, rate]: [f64; 4]| Noise::new(position, velocity, attitude, rate);
            let mut sensors = Sensors::new(noise.map_or(tuning.noise, declared));
            (sensors.fix_rate, sensors.fix_delay) = (fix_rate, fix_delay);
            tuning.declare(&vehicle, &sensors).map_err(refused)?;
        }
        if let Some(poles) = lateral_poles {
            let [a, b, c] = poles.map(|pole| -> PyResult<_> {
                Ok(core::nalgebra::Complex::new(pole.getattr("real")?.extract()?, pole.getattr("imag")?.extract()?))
            });
            tuning.set_lateral_poles([a?, b?, c?]).map_err(refused)?;
        }
        vertical_pole.map_or(Ok(()), |pole| tuning.set_vertical_pole(pole)).map_err(refused)?;
        tuning.gains = gains.unwrap_or(tuning.gains);
        tuning.force_bandwidth = force_bandwidth.unwrap_or(tuning.force_bandwidth);
        tuning.torque_bandwidth = torque_bandwidth.unwrap_or(tuning.torque_bandwidth);
        tuning.motor_response = motor_response.unwrap_or(tuning.motor_response);
        tuning.limits.max_tilt = max_tilt.unwrap_or(tuning.limits.max_tilt);
        let core = core::Controller::new(&vehicle, &tuning).map_err(refused)?;
        Ok(Self { core, inner: inner_loop.map(|inner| inner.0), vehicle, tuning })
    }

    /// One control step. `path` is the reference's position and up to four derivatives; `yaw` its yaw and up to two.
    /// `hold` names the lowest derivative that is held on each axis. `reset_counter` is the estimator's count of its resets.
    #[pyo3(signature = (*, position, velocity, quaternion_wxyz, angular_velocity, path, dt, yaw = Vec::new(),
        hold = None, hold_yaw = true, specific_force = None, rotor_speeds = None, reset_counter = None))]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn step(
        &mut self,
        position: Triple,
        velocity: Triple,
        quaternion_wxyz: [f64; 4],
        angular_velocity: Triple,
        path: Vec<Triple>,
        dt: f64,
        yaw: Vec<f64>,
        hold: Option<[String; 3]>,
        hold_yaw: bool,
        specific_force: Option<Triple>,
        rotor_speeds: Option<Vec<f64>>,
        reset_counter: Option<u8>,
    ) -> PyResult<Command> {
        let setpoint = inputs::setpoint(&path, &yaw, hold, hold_yaw)?;
        let attitude = Attitude::from_wxyz(quaternion_wxyz);
        let state = State {
            position: position.into(),
            velocity: velocity.into(),
            attitude,
            angular_velocity: angular_velocity.into(),
        };
        let mut measurements = Measurements::default();
        measurements.specific_force = specific_force.map(Into::into);
        measurements.rotor_speeds = rotor_speeds.as_deref();
        if let Some(counter) = reset_counter {
            self.core.set_reset_counter(counter);
        }

        let (command, outer) = match self.inner {
            Some(inner) => {
                let targets = self.core.step_outer(&inner, &state, &setpoint, &measurements, dt).map_err(failed)?;
                (targets.command, Some((targets, inner)))
            }
            None => (self.core.step_with(&state, &setpoint, &measurements, dt).map_err(failed)?, None),
        };
        Ok(Command {
            speeds: command.speeds().to_vec(),
            thrusts: command.thrusts().collect(),
            thrust: command.thrust,
            torque: command.torque.into(),
            saturated: command.saturation.of_rotors(),
            demand_limited: command.saturation.demand,
            margin: command.margin,
            drift_ratio: command.telemetry.drift_ratio(),
            outer,
        })
    }

    /// Forgets all that was estimated, and takes the rotors to be at `speeds`, or at hover speed.
    #[pyo3(signature = (speeds = None))]
    fn reset(&mut self, speeds: Option<Vec<f64>>) -> PyResult<()> {
        let Some(speeds) = speeds else {
            self.core.reset();
            return Ok(());
        };
        self.core.reset_with_speeds(&speeds).map_err(refused)
    }

    /// The estimated force (N, world frame) and torque (N·m, body frame).
    fn disturbance(&self) -> (Triple, Triple) {
        let (force, torque) = self.core.disturbance();
        (force.into(), torque.into())
    }

    /// The margins of the whole loop in hover, with the `inner_loop` if there is one.
    fn margins(&self) -> PyResult<Margins> {
        let margins = match &self.inner {
            Some(inner) => core::Margins::behind(&self.vehicle, &self.tuning, inner),
            None => core::Margins::of(&self.vehicle, &self.tuning),
        };
        margins.map(Margins::from).map_err(refused)
    }

    /// Any oscillation, heading error or jump that was found since the last reset.
    fn diagnostics(&self) -> Diagnostics {
        self.core.diagnostics().into()
    }

    /// Whether the vehicle stands on the ground.
    #[getter]
    fn on_ground(&self) -> bool {
        self.core.on_ground()
    }

    /// Says what you know of the ground: `ground`, `air`, or `detect` for nothing. It holds until the next call.
    fn set_contact(&mut self, contact: &str) -> PyResult<()> {
        self.core.set_contact(inputs::contact(contact)?);
        Ok(())
    }
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::inputs::{rotor_layout, setpoint_from_px4, state_from_ned_frd};
    #[pymodule_export]
    use super::{Command, Controller, DesignError, Diagnostics, InnerLoop, Margins, StepError, Targets};
}
