//! The plant against conservation laws and closed forms.

use koopman_controller::{State, Vehicle};
use nalgebra::Matrix3;
use nalgebra::Vector3;

use super::*;

#[test]
fn a_free_body_keeps_its_energy_and_angular_momentum() {
    let inertia = Matrix3::new(0.16, 0.004, 0.01, 0.004, 0.21, 0.0, 0.01, 0.0, 0.3);
    let kept = |motion: &Motion| {
        let momentum = inertia * motion.angular_velocity;
        let energy = motion.angular_velocity.dot(&momentum) / 2.0
            + motion.velocity.norm_squared()
            + 2.0 * 9.81 * motion.position.z;
        (motion.rotation() * momentum).push(energy)
    };
    let body = Body::new(2.0, inertia, 9.81);
    for seed in 0..10 {
        let start = Motion::random(&mut random(seed, Stream::Choices), [1.0, 5.0, 10.0]);
        let end = (0..10_000).fold(start, |motion, _| body.advance(&motion, 1e-3, |_, _| Load::default()));
        assert!((kept(&end) - kept(&start)).norm() < 1e-8, "{}", kept(&end) - kept(&start));
    }
}

#[test]
fn rotors_lag_and_saturate_and_wind_carries_the_vehicle() {
    let (vehicle, start) = (Vehicle::crazyflie(), State::at_rest(Vector3::zeros()).into());
    let mut plant = Plant::new(&vehicle, &Effects::IDEAL, start);
    let hover = plant.speeds[0];
    (0..72).for_each(|_| plant.advance(&[9000.0; 4]));
    assert!((plant.speeds[0] - (2500.0 + (hover - 2500.0) / std::f64::consts::E)).abs() < 1e-6);

    let mut plant = Plant::new(&vehicle, &Effects { wind: 4.0, ..Effects::IDEAL }, start);
    (0..2000).for_each(|_| plant.advance(&[hover; 4]));
    let expected = 4.0 * (1.0 - (-2.0 * vehicle.drag.planar / vehicle.mass).exp());
    assert!((plant.motion.velocity.norm() - expected).abs() < 1e-9);
}

#[test]
fn sensors_are_as_late_and_as_noisy_as_stated() {
    let at = |x: f64| State::at_rest(Vector3::x() * x).into();
    let mut late = Sensors::new(&Effects { delay: 0.0045, ..Effects::IDEAL });
    let seen: Vec<f64> = (0..=20).map(|step| late.measure(&at(step.into())).position.x).collect();
    assert!((seen[20] - 15.5).abs() < 1e-9);
    let mut noisy = Sensors::new(&Effects { noise: 2.0, ..Effects::IDEAL });
    let variance = (0..10_000).map(|_| noisy.measure(&at(0.0)).position.x.powi(2)).sum::<f64>() / 1e4;
    assert!((variance.sqrt() - 0.01).abs() < 3e-4);
}

#[test]
fn the_floor_carries_the_weight_and_grips_until_friction_gives_way() {
    let mut vehicle = Vehicle::hummingbird();
    vehicle.drag = koopman_controller::Drag::none();
    let after_a_second = |push: f64| {
        let mut plant =
            Plant::new(&vehicle, &Effects { floor: true, ..Effects::IDEAL }, State::at_rest(Vector3::zeros()).into());
        (plant.speeds, plant.extra.force.x) = (Default::default(), push * vehicle.mass * vehicle.gravity);
        (0..1000).for_each(|_| plant.advance(&[0.0; 4]));
        (plant.motion, plant.specific_force())
    };

    let (standing, felt) = after_a_second(0.0);
    assert!(standing.position.norm() < 1e-9 && (felt - Vector3::z() * 9.81).norm() < 1e-6);
    assert!(after_a_second(0.4).0.position.norm() < 0.003);
    assert!((after_a_second(0.9).0.velocity.x - (0.9 - 0.7) * 9.81).abs() < 0.25);
}

#[test]
fn motion_capture_holds_each_sample_and_differences_it() {
    let at = |step: u32| State::at_rest(Vector3::x() * f64::from(step * step) * 1e-6).into();
    let mut exact = Sensors::new(&Effects { mocap: 100.0, mocap_noise: 0.0, ..Effects::IDEAL });
    let seen: Vec<_> = (0..30).map(|step| exact.measure(&at(step))).collect();
    assert!(seen[20] == seen[29] && seen[19] != seen[20]);
    assert!((seen[25].position.x - 4e-4).abs() < 1e-12 && (seen[25].velocity.x - 0.03).abs() < 1e-12);

    let mut noisy = Sensors::new(&Effects { mocap: 100.0, ..Effects::IDEAL });
    let variance = (0..100_000).map(|_| noisy.measure(&at(0)).velocity.x.powi(2)).sum::<f64>() / 1e5;
    assert!((variance.sqrt() - 0.1 * 2.0_f64.sqrt()).abs() < 0.005);
}
