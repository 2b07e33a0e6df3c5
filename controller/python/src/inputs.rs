//! From Python's lists and words to the controller's types, and the conversions from other conventions.

use koopman_controller::{Attitude, Contact, Hold, Layout, Reference, Setpoint, Spin, State};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::{StepError, failed, refused};

pub type Triple = [f64; 3];

const HOLDS: [(&str, Hold); 3] =
    [("position", Hold::Position), ("velocity", Hold::Velocity), ("acceleration", Hold::Acceleration)];

pub fn contact(word: &str) -> PyResult<Contact> {
    match word {
        "detect" => Ok(Contact::Detect),
        "ground" => Ok(Contact::Ground),
        "air" => Ok(Contact::Air),
        _ => Err(PyValueError::new_err(format!("contact must be detect, ground or air, not {word:?}"))),
    }
}

pub fn setpoint(path: &[Triple], yaw: &[f64], hold: Option<[String; 3]>, hold_yaw: bool) -> PyResult<Setpoint<f64>> {
    if !(1..=5).contains(&path.len()) || yaw.len() > 3 {
        return Err(StepError::new_err(format!(
            "expected 1 to 5 rows in path and at most 3 in yaw, found {} and {}",
            path.len(),
            yaw.len()
        )));
    }
    let [position, velocity, acceleration, jerk, snap] =
        std::array::from_fn(|order| path.get(order).copied().unwrap_or_default().into());
    let [yaw, yaw_rate, yaw_acceleration] = std::array::from_fn(|order| yaw.get(order).copied().unwrap_or_default());
    let reference = Reference { position, velocity, acceleration, jerk, snap, yaw, yaw_rate, yaw_acceleration };

    let mut setpoint = Setpoint::from(reference);
    setpoint.holds_yaw = hold_yaw;
    for (axis, word) in setpoint.axes.iter_mut().zip(hold.iter().flatten()) {
        let unknown = || StepError::new_err(format!("hold takes position, velocity or acceleration, not {word:?}"));
        *axis = HOLDS.iter().find(|(name, _)| name == word).ok_or_else(unknown)?.1;
    }
    Ok(setpoint)
}

/// `Controller`'s `rotors`, by a layout's name. `arm` is from the centre to a rotor, in m.
#[pyfunction]
pub fn rotor_layout(name: &str, arm: f64) -> PyResult<Vec<(f64, f64, bool)>> {
    let layout = Layout::named(&name.to_lowercase().replace('_', "-"), arm).map_err(refused)?;
    Ok(layout.as_slice().iter().map(|rotor| (rotor.x, rotor.y, rotor.spin == Spin::Clockwise)).collect())
}

/// The state's keywords for `step`, from a north-east-down world and a forward-right-down body.
#[pyfunction]
#[pyo3(signature = (*, position, velocity, quaternion_wxyz, angular_velocity))]
pub fn state_from_ned_frd(
    python: Python<'_>,
    position: Triple,
    velocity: Triple,
    quaternion_wxyz: [f64; 4],
    angular_velocity: Triple,
) -> PyResult<Bound<'_, PyDict>> {
    let attitude = Attitude::from_wxyz(quaternion_wxyz);
    let state = State::from_ned_frd(position.into(), velocity.into(), attitude, angular_velocity.into());
    let Attitude { w, x, y, z } = state.attitude;

    let keywords = PyDict::new(python);
    keywords.set_item("position", Triple::from(state.position))?;
    keywords.set_item("velocity", Triple::from(state.velocity))?;
    keywords.set_item("quaternion_wxyz", [w, x, y, z])?;
    keywords.set_item("angular_velocity", Triple::from(state.angular_velocity))?;
    Ok(keywords)
}

/// The setpoint's keywords for `step`, from PX4's: north-east-down, with NaN for "not controlled".
#[pyfunction]
#[pyo3(signature = (*, position = [f64::NAN; 3], velocity = [f64::NAN; 3], acceleration = [f64::NAN; 3],
    yaw = f64::NAN, yaw_rate = f64::NAN))]
pub fn setpoint_from_px4(
    python: Python<'_>,
    position: Triple,
    velocity: Triple,
    acceleration: Triple,
    yaw: f64,
    yaw_rate: f64,
) -> PyResult<Bound<'_, PyDict>> {
    let setpoint = Setpoint::from_px4(position.into(), velocity.into(), acceleration.into(), yaw, yaw_rate);
    let Setpoint { reference, axes, holds_yaw, .. } = setpoint.map_err(failed)?;
    let word = |axis: Hold| HOLDS.iter().find(|(_, hold)| *hold == axis).map(|(name, _)| *name);

    let keywords = PyDict::new(python);
    keywords.set_item("path", [reference.position, reference.velocity, reference.acceleration].map(Triple::from))?;
    keywords.set_item("yaw", [reference.yaw, reference.yaw_rate])?;
    keywords.set_item("hold", axes.map(word))?;
    keywords.set_item("hold_yaw", holds_yaw)?;
    Ok(keywords)
}
