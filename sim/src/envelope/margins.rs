//! The margins that the controller computes, against where the plant really goes unstable.

use koopman_controller::{Margins, Noise};

use super::*;
use crate::pilots::Preset;
use crate::world::{Estimator, Faults, Sensors};

/// So small that nothing is learned, and nothing backs off.
const NUDGE: f64 = 1e-7;

fn margins(name: &str, preset: Preset) -> Margins<f64> {
    let vehicle = vehicle::load(name).unwrap();
    Margins::of(&vehicle, &preset.tuning(&vehicle, 500.0, 0.0).unwrap()).unwrap()
}

/// Whether a nudge grows, where the rotors have `gain` times their effect.
fn grows(name: &str, preset: Preset, effects: Effects, gain: f64) -> bool {
    let vehicle = vehicle::load(name).unwrap();
    let mut controller = Controller::new(&vehicle, &preset.tuning(&vehicle, 500.0, 0.0).unwrap()).unwrap();
    let nudge = Vector3::new(1.0, 0.5, 0.7) * NUDGE;
    let mut plant = Plant::new(&vehicle, &effects, Motion { velocity: nudge, angular_velocity: nudge, ..at_rest() });
    let (mut sensors, mut estimator) = (Sensors::new(&effects), Estimator::new(effects.faults, 500.0, 0));
    let reference = Reference::hold(Vector3::zeros(), effects.faults.heading_error.to_radians());

    let hover = plant.speeds[0];
    let mut peaks = [0.0_f64; 6];
    for step in 0..30_000 {
        let seen = estimator.estimate(sensors.measure(&plant.motion));
        let command = controller.step(&seen, &reference, 0.002).unwrap();
        plant.advance(&command.speeds().iter().map(|speed| hover + (speed - hover) * gain).collect::<Vec<_>>());
        let size = plant.motion.velocity.norm() + plant.motion.angular_velocity.norm();
        peaks[step / 5000] = peaks[step / 5000].max(size);
        if size > 1e5 * NUDGE {
            return true;
        }
    }
    peaks[5] > peaks[4].max(0.01 * NUDGE)
}

#[test]
fn each_margin_is_where_the_plant_goes_unstable() {
    let faulty = |faults| Effects { faults, ..PHYSICAL };
    let cases = [("paper", Preset::Default), ("crazyflie", Preset::Default), ("hexarotor", Preset::Outdoor)];
    cases.into_par_iter().for_each(|(name, preset)| {
        let found = margins(name, preset);
        for (share, is_unstable) in [(0.92, false), (1.08, true)] {
            let worlds = [
                ("delay", Effects { delay: found.delay * share, ..PHYSICAL }),
                ("fixes", faulty(Faults { fix_delay: found.fix_delay * share, ..Faults::NONE })),
                ("heading", faulty(Faults { heading_error: found.heading.to_degrees() * share, ..Faults::NONE })),
            ];
            for gain in [found.gain_down / share, found.gain_up * share] {
                assert_eq!(grows(name, preset, PHYSICAL, gain), is_unstable, "{name} {gain} {found:?}");
            }
            for (fault, effects) in worlds {
                assert_eq!(grows(name, preset, effects, 1.0), is_unstable, "{name} {fault} {share} {found:?}");
            }
        }
    });
}

#[test]
fn the_outdoor_tuning_has_wide_margins_on_every_vehicle() {
    for name in vehicle::NAMES {
        let found = margins(name, Preset::Outdoor);
        let is_wide = found.gain_down < 0.35 && found.gain_up > 4.0 && found.fix_delay > 0.13;
        assert!(is_wide && found.heading.to_degrees() > 29.0 && found.phase.to_degrees() > 35.0, "{name} {found:?}");
    }
}

#[test]
fn a_tuning_that_is_unstable_has_none() {
    let vehicle = Vehicle::<f32>::crazyflie();
    let mut tuning = Tuning::for_vehicle(&vehicle, 500.0).unwrap();
    assert!(Margins::of(&vehicle, &tuning).unwrap().stable);
    tuning.feedback_delay = 0.2;
    let found = Margins::of(&vehicle, &tuning).unwrap();
    assert!(!found.stable && found.delay == 0.0, "{found:?}");
}

#[test]
fn declared_sensors_lower_the_gains_only_where_they_must() {
    for name in vehicle::NAMES {
        let vehicle = vehicle::load(name).unwrap();
        let usual = Tuning::for_vehicle(&vehicle, 500.0).unwrap();
        let declared = |noise, fix_rate, fix_delay| {
            let (mut tuning, mut sensors) = (usual, koopman_controller::Sensors::new(noise));
            (sensors.fix_rate, sensors.fix_delay) = (fix_rate, fix_delay);
            tuning.declare(&vehicle, &sensors).map(|()| tuning)
        };
        assert_eq!(declared(usual.noise, 0.0, 0.0), Ok(usual), "{name}");
        assert!(declared(usual.noise, 1.0, 0.0).is_err() && declared(usual.noise, 10.0, f64::NAN).is_err());

        let rough = declared(Noise::new(1.0, 0.5, 0.005, 0.02), 0.0, 0.0).unwrap();
        assert!(rough.force_bandwidth < 0.6 * usual.force_bandwidth && rough.gains[1] == usual.gains[1], "{name}");
        assert!(declared(Noise::new(0.01, 0.05, 0.05, 2.0), 0.0, 0.0).unwrap().gains[1] < usual.gains[1], "{name}");
        for (rate, delay) in [(10.0, 0.0), (10.0, 0.1), (5.0, 0.2)] {
            let found = Margins::of(&vehicle, &declared(usual.noise, rate, delay).unwrap()).unwrap();
            assert!(found.fix_delay > 0.7 * (delay + 0.5 / rate), "{name} {rate} {delay} {found:?}");
        }
    }
}
