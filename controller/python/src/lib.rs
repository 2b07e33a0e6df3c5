//! The flight controller for Python, in double precision. `_native.pyi` gives its types.

use koopman_controller as core;
use koopman_controller::{Attitude, Drag, Layout, Reference, Rotor, Spin, State, Tuning, Vehicle};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pyo3::create_exception!(koopman_controller, DesignError, PyValueError, "A vehicle or tuning was refused.");
pyo3::create_exception!(koopman_controller, StepError, PyValueError, "A step gave no command, and changed nothing.");

type Triple = [f64; 3];

fn refused(error: core::DesignError<f64>) -> PyErr {
    DesignError::new_err(error.to_string())
}

/// One step's result.
#[pyclass(frozen, get_all, module = "koopman_controller")]
struct Command {
    speeds: Vec<f64>,
    thrusts: Vec<f64>,
    thrust: f64,
    torque: Triple,
    saturated: bool,
    demand_limited: bool,
    margin: f64,
    drift_ratio: f64,
}

/// The default law, with its estimator, limits and allocation.
#[pyclass(module = "koopman_controller")]
struct Controller(core::Controller<f64>);

#[pymethods]
impl Controller {
    #[new]
    #[pyo3(signature = (*, mass, inertia, rotors, thrust_coefficient, torque_coefficient, max_speed, loop_rate,
        min_speed = 0.0, motor_lag = 0.0, drag = [0.0; 3], gravity = 9.81, feedback_delay = 0.0,
        lateral_poles = None, vertical_pole = None, gains = None, force_bandwidth = None, torque_bandwidth = None,
        motor_response = None, max_tilt = None))]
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
    ) -> PyResult<Self> {
        let rotor =
            |(x, y, clockwise)| Rotor { x, y, spin: if clockwise { Spin::Clockwise } else { Spin::Anticlockwise } };
        let layout = Layout::new(&rotors.into_iter().map(rotor).collect::<Vec<_>>()).map_err(refused)?;
        let mut vehicle = Vehicle::new(mass, [0.0; 3], layout, thrust_coefficient, torque_coefficient, max_speed);
        (vehicle.inertia, vehicle.min_speed, vehicle.motor_lag, vehicle.gravity) =
            (inertia.into(), min_speed, motor_lag, gravity);
        vehicle.drag = Drag { planar: drag[0], axial: drag[1], quadratic: drag[2] };

        let mut tuning = Tuning::for_vehicle_with_delay(&vehicle, loop_rate, feedback_delay).map_err(refused)?;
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
        core::Controller::new(&vehicle, &tuning).map(Self).map_err(refused)
    }

    /// One control step. `path` is the reference's position and up to four derivatives; `yaw` its yaw and up to two.
    #[pyo3(signature = (*, position, velocity, quaternion_wxyz, angular_velocity, path, dt, yaw = Vec::new()))]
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
    ) -> PyResult<Command> {
        if !(1..=5).contains(&path.len()) || yaw.len() > 3 {
            return Err(StepError::new_err(format!(
                "expected 1 to 5 rows in path and at most 3 in yaw, found {} and {}",
                path.len(),
                yaw.len()
            )));
        }
        let attitude = Attitude::from_wxyz(quaternion_wxyz);
        let state = State {
            position: position.into(),
            velocity: velocity.into(),
            attitude,
            angular_velocity: angular_velocity.into(),
        };
        let [position, velocity, acceleration, jerk, snap] =
            std::array::from_fn(|order| path.get(order).copied().unwrap_or_default().into());
        let [yaw, yaw_rate, yaw_acceleration] =
            std::array::from_fn(|order| yaw.get(order).copied().unwrap_or_default());
        let reference = Reference { position, velocity, acceleration, jerk, snap, yaw, yaw_rate, yaw_acceleration };
        let command = self.0.step(&state, &reference, dt).map_err(|error| StepError::new_err(error.to_string()))?;
        Ok(Command {
            speeds: command.speeds().to_vec(),
            thrusts: command.thrusts().collect(),
            thrust: command.thrust,
            torque: command.torque.into(),
            saturated: command.saturation.of_rotors(),
            demand_limited: command.saturation.demand,
            margin: command.margin,
            drift_ratio: command.telemetry.drift_ratio(),
        })
    }

    /// Forgets the disturbance estimate, and takes the rotors to be at `speeds`, or at hover speed.
    #[pyo3(signature = (speeds = None))]
    fn reset(&mut self, speeds: Option<Vec<f64>>) -> PyResult<()> {
        let Some(speeds) = speeds else {
            self.0.reset();
            return Ok(());
        };
        self.0.reset_with_speeds(&speeds).map_err(refused)
    }

    /// The estimated force (N, world frame) and torque (N·m, body frame).
    fn disturbance(&self) -> (Triple, Triple) {
        let (force, torque) = self.0.disturbance();
        (force.into(), torque.into())
    }
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{Command, Controller, DesignError, StepError};
}
