//! Headings, which are the same after a whole turn.

use std::f64::consts::TAU;

use koopman_controller::Attitude;

/// rad: what to take from `angle` to turn the short way.
pub fn whole_turns(angle: f64) -> f64 {
    (angle / TAU).round() * TAU
}

/// rad: the turn about body z that is left once the tilt is taken out, which is what a reference's yaw means.
pub fn heading(attitude: Attitude<f64>) -> f64 {
    2.0 * attitude.z.atan2(attitude.w)
}

/// rad, the short way: the vehicle's heading less the wanted one.
pub fn heading_error(attitude: Attitude<f64>, yaw: f64) -> f64 {
    let turn = heading(attitude) - yaw;
    turn - whole_turns(turn)
}
