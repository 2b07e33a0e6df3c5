//! Conventions, and differential flatness against finite differences.

use std::f64::consts::FRAC_PI_2;

use koopman_controller::nalgebra::{UnitQuaternion, Vector3};
use koopman_controller::*;

#[test]
fn ned_and_frd_convert() {
    let (ned, forward_right_down) =
        (UnitQuaternion::from_euler_angles(0.3, -0.7, 2.0), Vector3::<f64>::new(1.0, 2.0, 3.0));
    let state = State::from_ned_frd(forward_right_down, -forward_right_down, ned.into(), forward_right_down);
    assert_eq!((state.position, state.velocity), (Vector3::new(2.0, 1.0, -3.0), Vector3::new(-2.0, -1.0, 3.0)));
    // One arrow on the body points the same way in both.
    let (arrow, expected) = (state.attitude.to_unit_quaternion() * state.angular_velocity, ned * forward_right_down);
    assert!((arrow - Vector3::new(expected.y, expected.x, -expected.z)).norm() < 1e-12);
    assert_eq!(Reference::from_ned(Reference::hold(-Vector3::z(), 0.0)), Reference::hold(Vector3::z(), FRAC_PI_2));
    assert_eq!(Attitude::from_xyzw([2.0, 3.0, 4.0, 1.0]), Attitude::from_wxyz([1.0, 2.0, 3.0, 4.0]));
}

#[test]
fn flat_rates_are_the_derivatives_of_the_flat_attitude() {
    let flat = |t: f64| {
        let derivative = |k: i32| {
            Vector3::new(2.0_f64, 3.0, 1.5).map(|rate| rate.powi(k) * (rate * t + f64::from(k) * FRAC_PI_2).sin())
        };
        let [position, velocity, acceleration, jerk, snap] = [0, 1, 2, 3, 4].map(derivative);
        let reference = Reference {
            position,
            velocity,
            acceleration,
            jerk,
            snap,
            yaw: t * t,
            yaw_rate: 2.0 * t,
            yaw_acceleration: 2.0,
        };
        let flat = FlatState::of(&reference, 9.81).unwrap();
        let thrust = flat.state.attitude.to_unit_quaternion() * Vector3::z() * flat.specific_thrust;
        assert!((thrust - Vector3::z() * 9.81 - acceleration).norm() < 1e-12);
        flat
    };
    for t in (0..50).map(|tenth| f64::from(tenth) / 10.0) {
        let [before, now, after] = [t - 1e-5, t, t + 1e-5].map(flat);
        let turn = before.state.attitude.to_unit_quaternion().inverse() * after.state.attitude.to_unit_quaternion();
        assert!((turn.scaled_axis() / 2e-5 - now.state.angular_velocity).norm() < 1e-6);
        assert!(
            ((after.state.angular_velocity - before.state.angular_velocity) / 2e-5 - now.angular_acceleration).norm()
                < 1e-6
        );
    }
}
