//! Take-off and landing, what must not be taken for a landing, and the last of the thrust.

use koopman_controller::{Command, Contact};

use super::*;
use crate::world::Sensors;

/// Flies for `seconds`. `disturb` may change the plant, and `watch` sees each result.
fn trial(
    (vehicle, effects): (&Vehicle<f64>, Effects),
    seconds: f64,
    reference: impl Fn(f64) -> Reference<f64>,
    mut disturb: impl FnMut(f64, &mut Plant, &mut Controller<f64>),
    mut watch: impl FnMut(f64, &Motion, &Controller<f64>, &Command<f64>),
) -> Motion {
    let (mut controller, mut sensors) = (controller_for(vehicle), Sensors::new(&effects));
    let mut plant = Plant::new(vehicle, &effects, at_rest());
    for step in 0..(seconds * 500.0) as u32 {
        let time = f64::from(step) / 500.0;
        disturb(time, &mut plant, &mut controller);
        let command = controller.step(&sensors.measure(&plant.motion), &reference(time), 0.002).unwrap();
        watch(time, &plant.motion, &controller, &command);
        plant.advance(command.speeds());
    }
    plant.motion
}

fn vehicles() -> impl Iterator<Item = (&'static str, Vehicle<f64>)> {
    vehicle::NAMES.into_iter().map(|name| (name, vehicle::load(name).unwrap()))
}

fn lift(plant: &mut Plant, newtons: f64) {
    plant.extra.force = plant.motion.rotation().inverse() * Vector3::z() * newtons;
}

#[test]
fn every_vehicle_takes_off_and_lands_in_wind_and_under_motion_capture() {
    let flies = |seed: u64| {
        let name = vehicle::NAMES[seed as usize % 6];
        let effects = Effects { floor: true, mocap: 100.0 * (seed / 6 % 2) as f64, seed, ..Effects::REALISTIC };
        let flight = Scenario::load(name, "circle", effects).unwrap().fly_as(Kind::Default, Logging::On).unwrap();

        let on_ground = |sample: &crate::flight::Sample| sample.action.on_ground == Some(true);
        let waited = flight.log.iter().any(|sample| sample.time < 2.0 && on_ground(sample));
        let fooled = flight.log.iter().any(|sample| sample.motion.position.z > 0.02 && on_ground(sample));
        assert!(flight.lost.is_none() && waited && !fooled, "{name} {seed} {:?} {waited} {fooled}", flight.lost);
        assert!(flight.max_error < 0.1, "{name} {seed} {}", flight.max_error);
    };
    (0..24).into_par_iter().for_each(flies);
}

#[test]
fn a_controller_that_is_told_it_flies_fails_the_landing() {
    let scenario = Scenario::load("crazyflie", "step", Effects { floor: true, ..Effects::REALISTIC }).unwrap();
    let mut controller = controller_for(&scenario.vehicle);
    controller.set_contact(Contact::Air);
    assert!(scenario.fly(&mut controller, Logging::Off).unwrap().lost.is_some());
}

#[test]
fn nothing_winds_up_on_the_ground() {
    let pulling = |_| Reference::hold(Vector3::new(0.5, -0.3, -0.1), 1.0);
    for (name, vehicle) in vehicles() {
        let watch = |time: f64, _: &Motion, controller: &Controller<f64>, command: &Command<f64>| {
            let idle = command.thrust < 0.2 * vehicle.mass * vehicle.gravity;
            let blank = controller.disturbance() == (Vector3::zeros(), Vector3::zeros());
            assert!(time < 2.0 || (controller.on_ground() && idle && blank), "{name} {time}");
        };
        let told = |time, _: &mut Plant, controller: &mut Controller<f64>| {
            if time == 0.0 {
                controller.set_contact(Contact::Ground);
                controller.set_contact(Contact::Detect);
            }
        };
        let end = trial((&vehicle, Effects { floor: true, ..PHYSICAL }), 6.0, pulling, told, watch);
        assert!(end.position.norm() < 0.005 && end.rotation().angle() < 0.01, "{name} {end:?}");
    }
}

#[test]
fn a_descent_an_updraught_and_a_dropped_payload_are_no_landing() {
    for ((name, vehicle), effects) in vehicles().flat_map(|each| [(each, PHYSICAL), (each, Effects::REALISTIC)]) {
        let weight = vehicle.mass * vehicle.gravity;
        let flying = |time, _: &Motion, controller: &Controller<f64>, _: &Command<f64>| {
            assert!(!controller.on_ground(), "{name} at {time} s");
        };

        for speed in [0.05, 0.3, 3.0] {
            let velocity = -Vector3::z() * speed;
            trial(
                (&vehicle, effects),
                6.0,
                |t| Reference { velocity, ..Reference::hold(velocity * t, 0.0) },
                |_, _, _| (),
                flying,
            );
        }
        trial((&vehicle, effects), 6.0, |_| Reference::hold(-Vector3::z() * 20.0, 0.0), |_, _, _| (), flying);

        // Each leaves the rotors about a quarter of their work: one slowly, the other at once.
        let updraught = |time: f64, plant: &mut Plant, _: &mut _| lift(plant, weight * 0.7 * (time / 3.0).min(1.0));
        let dropped =
            |time: f64, plant: &mut Plant, _: &mut _| lift(plant, weight * if time < 3.0 { -0.3 } else { 0.6 });
        for end in [
            trial((&vehicle, effects), 9.0, origin, updraught, flying),
            trial((&vehicle, effects), 9.0, origin, dropped, flying),
        ] {
            assert!(end.position.norm() < 0.1, "{name} {end:?}");
        }
    }
}

#[test]
fn it_uses_all_its_thrust_before_it_sinks_and_says_so() {
    for (name, vehicle) in vehicles().filter(|(name, _)| *name != "hummingbird") {
        let top = vehicle.thrust_coefficient * vehicle.max_speed.powi(2) * vehicle.rotors.as_slice().len() as f64;
        let loaded = |share: f64| {
            move |time: f64, plant: &mut Plant, _: &mut _| {
                lift(plant, (vehicle.mass * vehicle.gravity - top * share) * (time / 4.0).min(1.0));
            }
        };
        let held = trial((&vehicle, PHYSICAL), 15.0, origin, loaded(0.98), |_, _, _, _| ());
        assert!(held.position.norm() < 0.01, "{name} {held:?}");

        let flagged = |time, _: &Motion, _: &Controller<f64>, command: &Command<f64>| {
            assert!(time < 5.0 || (command.saturation.thrust && command.thrust > 0.99 * top), "{name} {command:?}");
        };
        assert!(trial((&vehicle, PHYSICAL), 8.0, origin, loaded(1.05), flagged).position.z < -0.5);
    }
}

#[test]
fn each_limit_that_binds_is_flagged_and_a_calm_hover_has_no_flag() {
    let vehicle = Vehicle::hummingbird();
    let flags = |reference: Reference<f64>| {
        controller_for(&vehicle).step(&at_rest().state(), &reference, 0.002).unwrap().saturation
    };
    let accelerating = |acceleration| Reference { acceleration, ..origin(0.0) };

    assert_eq!(flags(origin(0.0)), Default::default());
    assert!(flags(accelerating(Vector3::x() * 30.0)).demand, "tilt");
    assert!(flags(accelerating(Vector3::z() * -9.0)).demand, "thrust floor");
    assert!(flags(accelerating(Vector3::z() * 200.0)).thrust, "top thrust");
    assert!(flags(Reference::hold(Vector3::z() * 50.0, 0.0)).demand, "approach speed");
    assert!(flags(Reference::hold(Vector3::zeros(), 3.0)).demand, "heading rate");
    assert!(flags(Reference { yaw_acceleration: 500.0, ..origin(0.0) }).yaw, "yaw torque");
}
