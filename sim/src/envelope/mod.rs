//! Tests of the controllers on the plant, out to the edges of the envelope.

mod agile;
mod ground;
mod inputs;
mod margins;
mod outdoors;

use std::f64::consts::{FRAC_PI_2, PI};

use koopman_controller::rigid_body::{RigidBody, RigidBodyLaw};
use koopman_controller::{Controller, Reference, State, Tuning, Vehicle};
use nalgebra::{Matrix3, UnitQuaternion, Vector3};
use rayon::prelude::*;

use crate::flight::{Logging, Scenario};
use crate::input::vehicle;
use crate::pilots::Kind;
use crate::trajectory::Trajectory;
use crate::world::{Body, Effects, Load, Motion, Plant, Stream, random};

const PHYSICAL: Effects = Effects { motor_lag: true, drag: true, rate: 500.0, ..Effects::IDEAL };

fn at_rest() -> Motion {
    State::at_rest(Vector3::zeros()).into()
}

/// Calls `watch` at every step, and gives the last motion.
fn follow(
    name: &str,
    start: Motion,
    seconds: f64,
    reference: impl Fn(f64) -> Reference<f64>,
    mut watch: impl FnMut(&mut Plant),
) -> Motion {
    let vehicle = vehicle::load(name).unwrap();
    let mut controller = controller_for(&vehicle);
    let mut plant = Plant::new(&vehicle, &PHYSICAL, start);
    for step in 0..(seconds * 500.0) as u32 {
        watch(&mut plant);
        plant.advance(
            controller.step(&plant.motion.state(), &reference(f64::from(step) / 500.0), 0.002).unwrap().speeds(),
        );
    }
    plant.motion
}

fn controller_for(vehicle: &Vehicle<f64>) -> Controller<f64> {
    Controller::new(vehicle, &Tuning::for_vehicle(vehicle, 500.0).unwrap()).unwrap()
}

fn origin(_: f64) -> Reference<f64> {
    Reference::hold(Vector3::zeros(), 0.0)
}

#[test]
fn the_ideal_square_is_flown_within_a_millimetre_anywhere() {
    let error = |offset| {
        Scenario::load("paper", "square", Effects::IDEAL)
            .unwrap()
            .shifted(offset)
            .fly_as(Kind::Default, Logging::Off)
            .unwrap()
            .rms_error
    };
    let errors = [0.0, 10.0, 1000.0].map(|distance| error(Vector3::new(0.6, 0.0, 0.8) * distance));
    assert!(errors.iter().all(|error| *error < 1e-3 && (error - errors[0]).abs() < 1e-9), "{errors:?}");
}

#[test]
fn a_thousand_throws_all_recover() {
    let recovers = |seed: u64| {
        let name = vehicle::NAMES[seed as usize % vehicle::NAMES.len()];
        let mut scenario = Scenario::new(
            vehicle::load(name).unwrap(),
            Trajectory::hover(Vector3::zeros(), 12.0),
            Effects { seed, ..Effects::REALISTIC },
        );
        (scenario.start, scenario.allowed_error) =
            (Some(Motion::random(&mut random(seed, Stream::Choices), [0.0, 5.0, 10.0])), 14.0);
        scenario.fly_as(Kind::Default, Logging::Off).unwrap().lost.is_none()
    };
    assert_eq!((0..1000).into_par_iter().filter(|&seed| !recovers(seed)).collect::<Vec<_>>(), [0; 0]);
}

#[test]
fn it_recovers_from_exactly_sideways_and_exactly_inverted() {
    for name in vehicle::NAMES {
        for turn in [Vector3::x() * FRAC_PI_2, Vector3::y() * PI, Vector3::z() * PI] {
            let end = follow(name, Motion { attitude: *UnitQuaternion::new(turn), ..at_rest() }, 12.0, origin, |_| ());
            assert!(end.position.norm() < 1e-3 && end.rotation().angle() < 1e-3, "{name} {turn} {end:?}");
        }
    }
}

#[test]
fn a_step_of_100_m_keeps_to_the_limits_and_does_not_overshoot() {
    for name in vehicle::NAMES {
        for direction in [Vector3::x(), Vector3::z(), -Vector3::z(), Vector3::new(-0.6, 0.64, -0.48)] {
            let end = follow(
                name,
                at_rest(),
                35.0,
                |_| Reference::hold(direction * 100.0, 0.0),
                |Plant { motion, .. }| {
                    let tilt = (motion.rotation() * Vector3::z()).z.acos().to_degrees();
                    assert!(
                        tilt < 66.0 && motion.velocity.norm() < 11.0 && motion.position.dot(&direction) < 100.5,
                        "{name} {tilt} {motion:?}"
                    );
                },
            );
            assert!((end.position - direction * 100.0).norm() < 1e-3, "{name} {end:?}");
        }
    }
}

#[test]
fn heading_turns_the_short_way_across_the_wrap() {
    let start = Motion { attitude: *UnitQuaternion::new(Vector3::z() * 3.0), ..at_rest() };
    for yaw in [-3.0, 200.0 * PI - 3.0] {
        let end = follow(
            "hummingbird",
            start,
            4.0,
            |_| Reference::hold(Vector3::zeros(), yaw),
            |plant| assert!(plant.motion.rotation().angle() > 2.95),
        );
        assert!((end.rotation().euler_angles().2 + 3.0).abs() < 1e-4);
    }
}

#[test]
fn a_reference_in_free_fall_or_faster_leaves_it_upright() {
    for (name, fall) in vehicle::NAMES.into_iter().flat_map(|name| [(name, -9.81), (name, -15.0)]) {
        let reference = |t: f64| match Vector3::z() * fall {
            acceleration if t < 1.0 => Reference {
                acceleration,
                velocity: acceleration * t,
                ..Reference::hold(acceleration * t * t / 2.0, 0.0)
            },
            acceleration => Reference::hold(acceleration / 2.0, 0.0),
        };
        let start = Motion { position: Vector3::x() * 0.01, ..at_rest() };
        let end = follow(name, start, 12.0, reference, |plant| assert!(plant.motion.rotation().angle() < 1.1));
        assert!((end.position - reference(12.0).position).norm() < 1e-3, "{name} {end:?}");
    }
}

#[test]
fn an_offset_payload_leaves_no_error_and_being_held_causes_no_wind_up() {
    let payload = Load { force: Vector3::new(0.0, 0.0, -1.5), torque: Vector3::new(0.06, -0.04, 0.0) };
    assert!(follow("hummingbird", at_rest(), 6.0, origin, |plant| plant.extra = payload).position.norm() < 1e-4);

    let overshoot = |held_steps: u32| {
        let (mut step, mut highest) = (0, 0.0_f64);
        follow(
            "px4-sih",
            at_rest(),
            70.0,
            |_| Reference::hold(Vector3::z(), 0.0),
            |plant| {
                if step < held_steps {
                    plant.motion = at_rest();
                }
                (step, highest) = (step + 1, highest.max(plant.motion.position.z));
            },
        );
        highest - 1.0
    };
    let [brief, long] = [1500, 30_000].map(overshoot);
    assert!((brief - long).abs() < 0.01 && long < 1.0, "{brief} {long}");
}

#[test]
fn a_known_delay_is_predicted_across() {
    let scenario = Scenario::load("hummingbird", "figure-eight", Effects { delay: 0.04, ..PHYSICAL }).unwrap();
    let [unaware, aware] = [0.0, 0.04].map(|delay| {
        let tuning = Tuning::for_vehicle_with_delay(&scenario.vehicle, 500.0, delay).unwrap();
        scenario.fly(&mut Controller::new(&scenario.vehicle, &tuning).unwrap(), Logging::Off).unwrap().rms_error
    });
    assert!(aware < 0.02 && aware < unaware / 4.0, "{aware} {unaware}");
}

#[test]
fn the_rigid_body_law_takes_any_tumble_to_any_pose() {
    let inertia = [0.1, 0.2, 0.25];
    let law = RigidBodyLaw::new(&RigidBody {
        mass: 4.0,
        inertia,
        gravity: 9.81,
        position_poles: [-2.0, -8.0],
        attitude_poles: [-2.0, -8.0],
    })
    .unwrap();
    let body = Body::new(4.0, Matrix3::from_diagonal(&inertia.into()), 9.81);
    for seed in 0..30 {
        let mut draws = random(seed, Stream::Choices);
        let [mut motion, goal] = [(); 2].map(|()| Motion::random(&mut draws, [20.0, 5.0, 10.0]));
        for _ in 0..6000 {
            let effort = law.control(&motion.state(), goal.position, goal.rotation().into()).unwrap();
            motion = body.advance(&motion, 0.002, |_, _| Load { force: effort.force, torque: effort.torque });
        }
        assert!(
            (motion.position - goal.position).norm() < 1e-6 && motion.rotation().angle_to(&goal.rotation()) < 1e-6,
            "{seed}"
        );
    }
}
