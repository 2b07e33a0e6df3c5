//! Catches values that no multirotor has, which come from a wrong unit or another program's convention.
//!
//! Each test is of a ratio, so it holds at any size, and each is several times wider than real vehicles need.

use std::ops::RangeInclusive;

use koopman_controller::Vehicle;

use crate::input::units::Unit;

/// A key, and what is wrong with its value.
pub type Fault = (&'static str, String);

/// Racing quadrotors reach 15. A top speed in rpm multiplies it by 91.
const MOST_THRUST_TO_WEIGHT: f64 = 100.0;
/// Under this the vehicle is not merely too heavy.
const LEAST_THRUST_TO_WEIGHT: f64 = 0.18;
/// A rotor's torque over its thrust, in arms. Real ones have 0.03 to 0.8.
const TORQUE_ARMS: RangeInclusive<f64> = 0.002..=10.0;
/// The radius of gyration, in arms. Real ones have 0.2 to 1.
const GYRATION_ARMS: RangeInclusive<f64> = 0.02..=10.0;
/// s.
const LONGEST_LAG: f64 = 2.0;
/// m/s² of drag at 1 m/s.
const MOST_DRAG: f64 = 50.0;

pub fn thrust_to_weight(vehicle: &Vehicle<f64>) -> f64 {
    let thrust = vehicle.rotors.as_slice().len() as f64 * vehicle.thrust_coefficient * vehicle.max_speed.powi(2);
    thrust / (vehicle.mass * vehicle.gravity)
}

/// Each field is in range already.
pub fn check(vehicle: &Vehicle<f64>) -> Result<(), Fault> {
    let arm = vehicle.rotors.as_slice().iter().map(|rotor| rotor.x.hypot(rotor.y)).fold(0.0, f64::max);
    check_thrust(vehicle)?;
    check_inertia(vehicle, arm)?;
    check_torque(vehicle, arm)?;

    let lag = vehicle.motor_lag;
    if lag > LONGEST_LAG {
        return Err(("motor_lag", format!("`motor_lag` is {lag} s; if that is in ms, write {}", lag / 1e3)));
    }
    let drag = vehicle.drag.planar.max(vehicle.drag.axial) + vehicle.drag.quadratic;
    if drag / vehicle.mass > MOST_DRAG {
        let weights = drag / (vehicle.mass * vehicle.gravity);
        return Err(("drag", format!("`drag` at 1 m/s is {weights:.0} times the weight; it is in N per m/s")));
    }
    Ok(())
}

fn check_thrust(vehicle: &Vehicle<f64>) -> Result<(), Fault> {
    let Vehicle { mass, thrust_coefficient, max_speed, .. } = *vehicle;
    let (lift, rpm) = (thrust_to_weight(vehicle), Unit::RPM.factor);
    let is_usual = |lift: f64| (1.0..20.0).contains(&lift);
    let lifts = format!("the rotors lift {lift:.3} times the weight");

    if lift > MOST_THRUST_TO_WEIGHT && is_usual(lift * rpm * rpm) {
        return Err(("max_speed", format!("{lifts}; if `max_speed` is in rpm, write {:.0} (rad/s)", max_speed * rpm)));
    }
    if lift > MOST_THRUST_TO_WEIGHT {
        let cure = "`thrust_coefficient` is one rotor's thrust in N per (rad/s)², and `max_speed` is in rad/s";
        return Err(("thrust_coefficient", format!("the rotors lift {lift:.3e} times the weight; {cure}")));
    }
    if lift < LEAST_THRUST_TO_WEIGHT && is_usual(lift / (rpm * rpm)) && !is_usual(lift * 1e3) {
        let converted = thrust_coefficient / (rpm * rpm);
        let cure = format!("if `thrust_coefficient` is per rpm², write {converted:.2e}, and convert the torque's too");
        return Err(("mass", format!("`mass` must be less than the rotors lift, but {lifts}; {cure}")));
    }
    if lift < LEAST_THRUST_TO_WEIGHT && is_usual(lift * 1e3) {
        let cure = format!("if it is in grams, write {}; the coefficients are per (rad/s)², not rpm²", mass / 1e3);
        return Err(("mass", format!("`mass` must be less than the rotors lift, but {lifts}; {cure}")));
    }
    Ok(())
}

fn check_inertia(vehicle: &Vehicle<f64>, arm: f64) -> Result<(), Fault> {
    let radii = vehicle.inertia.diagonal().map(|moment| (moment / vehicle.mass).sqrt());
    let Some(radius) = radii.iter().find(|&radius| arm > 0.0 && !GYRATION_ARMS.contains(&(radius / arm))) else {
        return Ok(());
    };
    let cause = format!(
        "`inertia` puts the mass {radius:.2e} m from the centre, and the rotors are {arm:.3} m from it; \
         give inertia in kg·m², and lengths in m"
    );
    Err(("inertia", cause))
}

fn check_torque(vehicle: &Vehicle<f64>, arm: f64) -> Result<(), Fault> {
    let Vehicle { thrust_coefficient, torque_coefficient, .. } = *vehicle;
    let is_usual = |length: f64| TORQUE_ARMS.contains(&(length / arm));
    let length = torque_coefficient / thrust_coefficient;
    if arm == 0.0 || is_usual(length) {
        return Ok(());
    }

    let cure = if is_usual(torque_coefficient) {
        let converted = torque_coefficient * thrust_coefficient;
        format!("if {torque_coefficient} is that ratio, as Gazebo's moment constant is, write {converted:.2e}")
    } else {
        "it is in N·m per (rad/s)²".to_owned()
    };
    let cause =
        format!("`torque_coefficient` makes a rotor's torque {length:.2e} m times its thrust, and about 0.02 is usual");
    Err(("torque_coefficient", format!("{cause}; {cure}")))
}
