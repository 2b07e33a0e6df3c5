//! `SET_ATTITUDE_TARGET`, read back by MAVLink's own definitions.

use koopman_controller::nalgebra::{Quaternion, UnitQuaternion, Vector3};
use koopman_controller::{
    AttitudeTarget, Controller, InnerLoop, Measurements, Reference, State, Targets, ThrustCurve, Tuning, Vehicle,
};

/// Level and facing east, it is asked to go east and north and to turn left.
fn targets(inner: &InnerLoop<f64>) -> Targets<f64> {
    let vehicle = Vehicle::hummingbird();
    let mut controller = Controller::new(&vehicle, &Tuning::for_vehicle(&vehicle, 100.0).unwrap()).unwrap();
    let (state, goal) = (State::at_rest(Vector3::zeros()), Reference::hold(Vector3::new(0.02, 0.02, 0.0), 0.05));
    controller.step_outer(inner, &state, &goal.into(), &Measurements::default(), 0.01).unwrap()
}

#[test]
fn rates_and_attitude_have_mavlinks_signs() {
    let linear = ThrustCurve::new(0.0).unwrap();
    let inner = InnerLoop::rates([0.03; 3], 400.0).unwrap();
    let message = AttitudeTarget::new(&targets(&inner), &inner, linear);
    // Roll left, nose down and yaw left are all negative.
    assert!(message.type_mask == 128 && message.body_rates.iter().all(|&rate| rate < 0.0), "{message:?}");

    let inner = InnerLoop::attitude([0.03; 3], [0.15; 3], 400.0).unwrap();
    let message = AttitudeTarget::new(&targets(&inner), &inner, linear);
    let [w, x, y, z] = message.q;
    let (roll, pitch, yaw) = UnitQuaternion::from_quaternion(Quaternion::new(w, x, y, z)).euler_angles();
    assert!(message.type_mask == 7 && (-0.5..0.0).contains(&roll) && (-0.5..0.0).contains(&pitch), "{message:?}");
    assert!((1.0..std::f64::consts::FRAC_PI_2).contains(&yaw), "{yaw}");
}

#[test]
fn the_autopilots_curve_gives_back_the_share() {
    let inner = InnerLoop::rates([0.03; 3], 400.0).unwrap();
    let mut targets = targets(&inner);
    for factor in [0.0, 0.3, 1.0] {
        for share in [0.0, 0.1, 0.6, 1.0] {
            targets.thrust_share = share;
            let command = AttitudeTarget::new(&targets, &inner, ThrustCurve::new(factor).unwrap()).thrust;
            assert!(((1.0 - factor) * command + factor * command * command - share).abs() < 1e-12);
        }
    }
    assert!([-0.1, 1.1, f64::NAN].into_iter().all(|factor| ThrustCurve::new(factor).is_err()));
}
