//! The same design in `f64`. Rounding in `f32` would drown the probe's small pulse.

use crate::flight::{InnerLoop, Limits, Noise, Tuning};
use crate::float::Float;
use crate::vehicle::{Drag, Layout, MAX_ROTORS, Rotor, Spin, Vehicle};

pub fn vehicle<T: Float>(vehicle: &Vehicle<T>) -> Option<Vehicle<f64>> {
    let (given, drag) = (vehicle.rotors.as_slice(), vehicle.drag);
    let mut rotors = [Rotor { x: 0.0, y: 0.0, spin: Spin::Clockwise }; MAX_ROTORS];
    for (rotor, own) in rotors.iter_mut().zip(given) {
        *rotor = Rotor { x: own.x.widen(), y: own.y.widen(), spin: own.spin };
    }
    Some(Vehicle {
        mass: vehicle.mass.widen(),
        inertia: vehicle.inertia.map(T::widen),
        rotors: Layout::new(rotors.get(..given.len())?).ok()?,
        thrust_coefficient: vehicle.thrust_coefficient.widen(),
        torque_coefficient: vehicle.torque_coefficient.widen(),
        min_speed: vehicle.min_speed.widen(),
        max_speed: vehicle.max_speed.widen(),
        motor_lag: vehicle.motor_lag.widen(),
        drag: Drag { planar: drag.planar.widen(), axial: drag.axial.widen(), quadratic: drag.quadratic.widen() },
        gravity: vehicle.gravity.widen(),
    })
}

pub fn tuning<T: Float>(tuning: &Tuning<T>) -> Tuning<f64> {
    let (noise, limits) = (tuning.noise, tuning.limits);
    Tuning {
        loop_rate: tuning.loop_rate.widen(),
        lateral_weights: tuning.lateral_weights.map(T::widen),
        vertical_weights: tuning.vertical_weights.map(T::widen),
        gains: tuning.gains.map(T::widen),
        heading_gain: tuning.heading_gain.widen(),
        force_bandwidth: tuning.force_bandwidth.widen(),
        torque_bandwidth: tuning.torque_bandwidth.widen(),
        motor_response: tuning.motor_response.widen(),
        feedback_delay: tuning.feedback_delay.widen(),
        noise: Noise::new(
            noise.position.widen(),
            noise.velocity.widen(),
            noise.attitude.widen(),
            noise.angular_velocity.widen(),
        ),
        limits: Limits {
            // π in `f32` is a little more than π.
            max_tilt: limits.max_tilt.widen().min(core::f64::consts::PI),
            thrust_floor: limits.thrust_floor.widen().max(0.01),
            max_approach_speed: limits.max_approach_speed.widen(),
            max_turn_rate: limits.max_turn_rate.widen(),
        },
        fix_age: tuning.fix_age.widen(),
    }
}

pub fn inner_loop<T: Float>(inner: &InnerLoop<T>) -> InnerLoop<f64> {
    InnerLoop {
        rate_lag: inner.rate_lag.map(T::widen),
        attitude_lag: inner.attitude_lag.map(|lag| lag.map(T::widen)),
        period: inner.period.widen(),
        max_acceleration: inner.max_acceleration.map(T::widen),
    }
}
