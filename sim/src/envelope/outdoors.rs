//! Flight on a poor estimate, and behind a loop that slews: backing off, the heading, and jumps.

use clap::Parser;
use koopman_controller::Diagnostics;

use super::*;
use crate::flight::Flight;
use crate::pilots::{Preset, Through, ThroughFlags};
use crate::world::{Estimator, Faults};

const FAULTS: [Faults; 6] = [
    Faults { heading_error: -28.0, ..Faults::NONE },
    Faults { inertia: Some(2.2), ..Faults::NONE },
    Faults { inertia: Some(0.3), ..Faults::NONE },
    Faults { fix_rate: Some(8.0), ..Faults::NONE },
    Faults { fix_delay: 0.09, ..Faults::NONE },
    Faults { heading_error: 12.0, inertia: Some(1.3), fix_rate: Some(15.0), fix_delay: 0.04, ..Faults::NONE },
];

/// A hover from 1.5 m away, which may stray as far as it likes.
fn from_afar(name: &str, seconds: f64, effects: Effects) -> Scenario {
    let scenario = Scenario::new(vehicle::load(name).unwrap(), Trajectory::hover(Vector3::zeros(), seconds), effects);
    let start = Motion { position: Vector3::new(0.9, -1.2, 0.0), ..at_rest() };
    Scenario { start: Some(start), allowed_error: 100.0, ..scenario }
}

fn ends_still(flight: &Flight) -> bool {
    let is_still = |motion: Motion| motion.position.norm() < 0.02 && motion.angular_velocity.norm() < 0.03;
    flight.lost.is_none() && flight.log.iter().rev().take(300).all(|sample| is_still(sample.motion))
}

fn tilt(motion: &Motion) -> f64 {
    (motion.rotation() * Vector3::z()).z.min(1.0).acos().to_degrees()
}

#[test]
fn either_tuning_ends_still_on_a_poor_estimate_and_only_the_default_must_back_off() {
    vehicle::NAMES.into_par_iter().for_each(|name| {
        let back_offs = |preset| {
            FAULTS.map(|faults| {
                let scenario = Scenario { preset, ..from_afar(name, 30.0, Effects { faults, wind: 4.0, ..PHYSICAL }) };
                let flight = scenario.fly_as(Kind::Default, Logging::On).unwrap();
                assert!(ends_still(&flight), "{name} {faults} {:?} {:?}", flight.lost, flight.diagnostics);
                flight.back_offs()
            })
        };
        assert!(back_offs(Preset::Default)[4] > 0, "{name}");
        assert_eq!(back_offs(Preset::Outdoor), [0; 6], "{name}");
    });
}

#[test]
fn a_tuning_of_ones_own_that_is_too_fast_backs_off_until_a_reset() {
    let scenario = from_afar("hexarotor", 30.0, PHYSICAL);
    let mut tuning = scenario.default_tuning().unwrap();
    tuning.set_lateral_poles([(-12.0).into(), (-14.0).into(), (-16.0).into()]).unwrap();
    let mut controller = Controller::new(&scenario.vehicle, &tuning).unwrap();
    let fresh = controller.diagnostics();

    let flight = scenario.fly(&mut controller, Logging::On).unwrap();
    let Diagnostics { back_offs, position_gain_scale, oscillation_frequency, .. } = controller.diagnostics();
    assert!(ends_still(&flight) && back_offs > 0 && position_gain_scale < 0.5 && oscillation_frequency > 1.0);
    controller.reset();
    assert_eq!(controller.diagnostics(), fresh);
}

#[test]
fn noise_gusts_and_a_restless_reference_are_not_taken_for_an_oscillation() {
    vehicle::NAMES.into_par_iter().for_each(|name| {
        let worlds = [
            Effects { gusts: 1.0, ..Effects::REALISTIC },
            Effects { mocap: 100.0, ..PHYSICAL },
            Effects { rate: 100.0, ..Effects::REALISTIC },
        ];
        for effects in worlds {
            let flight =
                Scenario { start: None, ..from_afar(name, 200.0, effects) }.fly_as(Kind::Default, Logging::Off);
            let found = flight.unwrap().diagnostics.unwrap();
            assert!(found.back_offs == 0 && found.heading_error.abs() < 0.07, "{name} {effects} {found:?}");
        }

        // Neither has any derivatives.
        let steps = |t: f64| Reference::hold(Vector3::x() * ((t / 1.5).floor() % 2.0), 0.0);
        let wave = |t: f64| Reference::hold(Vector3::y() * 0.2 * (4.0 * t).sin(), 0.5 * (3.0 * t).sin());
        for reference in [steps, wave] {
            let vehicle = vehicle::load(name).unwrap();
            let (mut controller, mut plant) = (controller_for(&vehicle), Plant::new(&vehicle, &PHYSICAL, at_rest()));
            for step in 0..15_000 {
                let command = controller.step(&plant.motion.state(), &reference(f64::from(step) / 500.0), 0.002);
                plant.advance(command.unwrap().speeds());
            }
            assert_eq!(controller.diagnostics().back_offs, 0, "{name}");
        }
    });
}

#[test]
fn straight_legs_teach_the_heading_error_and_turns_with_unknown_drag_do_not_invent_one() {
    for name in vehicle::NAMES {
        let found = |heading_error, effects| {
            let effects = Effects { faults: Faults { heading_error, ..Faults::NONE }, ..effects };
            let scenario = Scenario { preset: Preset::Outdoor, ..Scenario::load(name, "square", effects).unwrap() };
            scenario.fly_as(Kind::Default, Logging::Off).unwrap().diagnostics.unwrap().heading_error.to_degrees()
        };
        for error in [-20.0, 0.0, 10.0] {
            assert!((found(error, PHYSICAL) - error).abs() < 2.5, "{name} {error}");
        }
        assert!(found(0.0, Effects { gusts: 1.0, ..Effects::REALISTIC }).abs() < 3.0, "{name}");

        let scenario = Scenario::load(name, "circle", PHYSICAL).unwrap();
        let mut told = scenario.vehicle;
        told.drag = koopman_controller::Drag::none();
        let found = scenario.fly(&mut controller_for(&told), Logging::Off).unwrap().diagnostics.unwrap().heading_error;
        assert!(found.to_degrees().abs() < 3.0, "{name} {}", found.to_degrees());
    }
}

/// A hover in which `alter` changes what the controller gets from 1 s on. Gives the largest tilt and speed, and the end.
fn altered(name: &str, alter: impl Fn(f64, &mut State<f64>, &mut Reference<f64>)) -> ([f64; 2], Motion) {
    let vehicle = vehicle::load(name).unwrap();
    let (mut controller, mut plant) = (controller_for(&vehicle), Plant::new(&vehicle, &PHYSICAL, at_rest()));
    let mut worst = [0.0_f64; 2];
    for step in -500..17_500 {
        let (mut state, mut reference) = (plant.motion.state(), origin(0.0));
        if step >= 0 {
            alter(f64::from(step) / 500.0, &mut state, &mut reference);
        }
        plant.advance(controller.step(&state, &reference, 0.002).unwrap().speeds());
        let now = [tilt(&plant.motion), plant.motion.velocity.norm()];
        worst = std::array::from_fn(|at| worst[at].max(now[at]));
    }
    (worst, plant.motion)
}

#[test]
fn a_jump_in_the_estimate_is_flown_off_gently() {
    vehicle::NAMES.into_par_iter().for_each(|name| {
        for jump in [Vector3::new(22.0, 0.0, 0.0), Vector3::new(-0.2, 0.1, 0.0), Vector3::new(2.0, 1.0, -5.0)] {
            let ([tilt, speed], end) = altered(name, |_, state, _| state.position += jump);
            assert!(tilt < 12.0 && speed < 1.1 && (end.position + jump).norm() < 0.01, "{name} {jump} {tilt} {speed}");
        }

        // Only its first second counts: the new heading is a wrong one.
        let (turn, spin) = (UnitQuaternion::new(Vector3::z() * 2.0), std::cell::Cell::new(0.0_f64));
        altered(name, |time, state, _| {
            if time < 1.0 {
                state.attitude = (turn * state.attitude.to_unit_quaternion()).into();
                spin.set(spin.get().max(state.angular_velocity.z.abs()));
            }
        });
        assert!((0.4..0.6).contains(&spin.get()), "{name} {spin:?}");
    });
}

#[test]
fn a_jump_that_comes_back_or_that_the_reference_follows_leaves_the_vehicle_where_it_is() {
    let jump = Vector3::new(15.0, -8.0, 3.0);
    for delay in [0.0, 0.1] {
        let ([tilt, _], end) = altered("paper", |time, state, reference| {
            state.position += jump;
            reference.position += jump * f64::from(time >= delay);
        });
        assert!(tilt < 8.0 && end.position.norm() < 1e-3, "{delay} {tilt}");
    }
    let ([tilt, _], end) = altered("paper", |time, state, _| state.position += jump * f64::from(time < 0.1));
    assert!(tilt < 8.0 && end.position.norm() < 1e-3, "{tilt}");
}

#[test]
fn a_jump_with_its_difference_in_the_velocity_is_gentle_too() {
    for (jump, interval) in [(1.0, 0.01), (3.0, 0.002), (0.5, 0.02)] {
        let ([tilt, speed], end) = altered("px4-sih", |time, state, _| {
            state.position.x += jump;
            if time < interval - 1e-9 {
                // The fix is held until the next.
                (state.position, state.velocity) = (Vector3::x() * jump, Vector3::x() * jump / interval);
            }
        });
        assert!(tilt < 12.0 && speed < 1.1 && (end.position.x + jump).abs() < 0.01, "{jump} {tilt} {speed}");
    }
}

#[test]
fn where_only_the_velocity_is_held_neither_a_jump_nor_a_wild_sample_moves_it() {
    let vehicle = vehicle::load("px4-sih").unwrap();
    let (mut controller, mut plant) = (controller_for(&vehicle), Plant::new(&vehicle, &PHYSICAL, at_rest()));
    let mut setpoint = koopman_controller::Setpoint::from(origin(0.0));
    setpoint.axes = [koopman_controller::Hold::Velocity; 3];
    for step in 0..6000 {
        let mut state = plant.motion.state();
        state.position.z += 5.0 * f64::from(step >= 500);
        state.velocity.x += 1e4 * f64::from(step == 2000);
        plant.advance(controller.step_with(&state, &setpoint, &Default::default(), 0.002).unwrap().speeds());
    }
    assert!(plant.motion.position.norm() < 0.05, "{:?}", plant.motion);
}

#[test]
fn a_reset_counter_catches_a_jump_that_is_too_small_to_detect() {
    let [unaware, told] = [false, true].map(|reset_counter| {
        let faults = Faults { jump: 0.09, reset_counter, ..Faults::NONE };
        let scenario = Scenario { start: None, ..from_afar("paper", 15.0, Effects { faults, ..PHYSICAL }) };
        scenario.fly_as(Kind::Default, Logging::Off).unwrap().speed_after_jump.unwrap()
    });
    assert!(told < unaware / 4.0, "{told} {unaware}");
}

#[test]
fn slow_fixes_at_speed_are_no_jumps_and_are_predicted_across_once_declared() {
    let vehicle = vehicle::load("paper").unwrap();
    let faults = Faults { fix_rate: Some(5.0), fix_delay: 0.05, ..Faults::NONE };
    let mut tuning = Tuning::outdoor(&vehicle, 500.0, 0.0).unwrap();
    let mut sensors = koopman_controller::Sensors::new(tuning.noise);
    (sensors.fix_rate, sensors.fix_delay) = (5.0, 0.05);
    tuning.declare(&vehicle, &sensors).unwrap();

    let (velocity, mut controller) = (Vector3::x() * 8.0, Controller::new(&vehicle, &tuning).unwrap());
    let mut plant = Plant::new(&vehicle, &PHYSICAL, Motion { velocity, ..at_rest() });
    let mut estimator = Estimator::new(faults, 500.0, 0);
    for step in 0..10_000 {
        let reference = Reference { velocity, ..Reference::hold(velocity * f64::from(step) / 500.0, 0.0) };
        plant.advance(controller.step(&estimator.estimate(plant.motion.state()), &reference, 0.002).unwrap().speeds());
        assert_eq!(controller.diagnostics().jump_remaining, Vector3::zeros(), "{step}");
    }
    // Undeclared, it would be ahead by 0.15 s of its speed.
    assert!((plant.motion.position - velocity * 20.0).norm() < 0.05, "{:?}", plant.motion);
}

#[derive(Parser)]
struct Autopilot {
    #[arg(long)]
    controller: Option<String>,
    #[command(flatten)]
    flags: ThroughFlags,
}

#[test]
fn behind_a_slewing_loop_it_takes_over_at_speed_and_steps_far() {
    let loops = ["rates --rate-lag 0.025", "rates --rate-lag 0.08 --slew 600", "attitude --rate-lag 0.04"];
    vehicle::NAMES.into_par_iter().for_each(|name| {
        for (words, (speed, distance)) in
            loops.into_iter().flat_map(|words| [(words, (7.0, 0.0)), (words, (0.0, 15.0))])
        {
            let slew = if words.contains("--slew") { "" } else { "--slew" };
            let line = format!("sim --link-delay 0.02 --through {words} {slew}");
            let flags = Autopilot::parse_from(line.split_whitespace()).flags;

            let direction = Vector3::new(0.6, 0.8, 0.0);
            let start = Motion { position: direction * distance, velocity: direction * speed, ..at_rest() };
            let scenario = Scenario { start: Some(start), ..from_afar(name, 30.0, PHYSICAL) };
            let tuning = scenario.tuning_for(100.0, 0.02).unwrap();
            let mut pilot = Through::new(&scenario.vehicle, &tuning, flags, 500.0).unwrap();
            let flight = scenario.fly(&mut pilot, Logging::On).unwrap();

            let is_safe = |motion: &Motion| tilt(motion) < 70.0 && motion.position.z > -0.6;
            assert!(
                ends_still(&flight) && flight.log.iter().all(|sample| is_safe(&sample.motion)),
                "{name} {line} {speed}"
            );
        }
    });
}
