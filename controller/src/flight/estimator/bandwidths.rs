//! How fast each filter is, from the sensors' noise and the gains.

use crate::flight::{Allocator, Tuning, motors};
use crate::float::{Float, number};
use crate::vehicle::Vehicle;

/// rad/s: a filter this fast does nothing.
const UNFILTERED: f64 = 1e6;
/// rad/s: the range over which a measurement takes over from the integral of its rate.
const BLEND: [f64; 2] = [4.0, 30.0];
/// Over the Kalman filter's bandwidth.
const BLEND_FACTOR: f64 = 2.0;
/// The noise that one sensor may leave in a rotor's thrust, over its thrust in hover.
const QUIET: f64 = 0.005;
/// The slowest filter on roll and pitch rates, over the torque estimate's bandwidth.
const SLOWEST_RATE_FILTER: f64 = 0.8;
/// The fastest that a torque is found, over the bandwidth of that filter.
const TORQUE_SHARE_OF_RATE: f64 = 0.25;
/// The slowest on the yaw rate, over that.
const SLOWEST_YAW_SHARE: f64 = 0.5;
/// The slowest and the fastest on a noisy velocity, over the force estimate's bandwidth.
/// Low gains would bear a faster one, but its noise would then spoil what is learned of thrust and drag.
const VELOCITY_FILTER: [f64; 2] = [1.0, 10.0];

/// Twice the Kalman filter's bandwidth for a value and its rate, since a rate's bias is not white.
#[inline(never)]
pub fn blend<T: Float>(value_noise: T, rate_noise: T) -> T {
    let ratio = (rate_noise + number(1e-9)) / (value_noise + number(1e-12));
    (ratio * number(BLEND_FACTOR)).at_least(number(BLEND[0])).at_most(number(BLEND[1]))
}

/// The fastest filter that keeps one sensor's noise in the rotors' thrust down.
///
/// `demand` is what that noise would ask for unfiltered, over what the rotors can give in hover.
#[inline(never)]
fn quiet_bandwidth<T: Float>(vehicle: &Vehicle<T>, tuning: &Tuning<T>, demand: T, slowest: T) -> T {
    let passed = number::<T>(QUIET) / (demand * motors::lead(vehicle, tuning));
    if passed >= T::one() || slowest == T::zero() {
        return number(UNFILTERED);
    }
    // A first-order filter passes `x / (2 + x)` of white noise's variance, where `x` is its bandwidth times the step.
    let variance = passed * passed;
    (tuning.loop_rate * number(2.0) * variance / (T::one() - variance)).at_least(slowest)
}

/// For the rates of roll and pitch, for the yaw rate, and for the torque that they show.
///
/// With no torque estimate a filter would be biased, so there is none.
pub fn rotation_bandwidths<T: Float>(vehicle: &Vehicle<T>, tuning: &Tuning<T>, allocator: &Allocator<T>) -> [T; 3] {
    let ([agility, yaw_agility], noise) = (allocator.agility(vehicle), tuning.noise.angular_velocity);
    let slowest = tuning.torque_bandwidth * number(SLOWEST_RATE_FILTER);
    let tilt_gain = tuning.gains[1] + tuning.lateral_polynomial()[2];
    let tilt = quiet_bandwidth(vehicle, tuning, noise * tilt_gain / agility, slowest);
    let yaw_demand = noise * tuning.gains[0] / yaw_agility;
    let yaw = quiet_bandwidth(vehicle, tuning, yaw_demand, slowest * number(SLOWEST_YAW_SHARE));
    [tilt, yaw, (tuning.torque_bandwidth * number(0.5)).at_most(tilt * number(TORQUE_SHARE_OF_RATE))]
}

pub fn velocity_bandwidth<T: Float>(vehicle: &Vehicle<T>, tuning: &Tuning<T>, allocator: &Allocator<T>) -> T {
    let [b0, b1, _] = tuning.lateral_polynomial();
    let turn = tuning.noise.velocity * (b0 + tuning.gains[1] * b1) / vehicle.gravity;
    let [slowest, fastest] = VELOCITY_FILTER.map(|share| tuning.force_bandwidth * number(share));
    let quiet = quiet_bandwidth(vehicle, tuning, turn / allocator.agility(vehicle)[0], slowest);
    if turn * fastest > T::zero() { quiet.at_most(fastest) } else { quiet }
}
