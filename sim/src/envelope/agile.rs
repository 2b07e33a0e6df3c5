//! Fast and inverted flight, quiet rotors, and delay that was not declared.

use super::*;
use crate::flight::Flight;
use crate::trajectory::{self, heading_error};
use crate::world::Sensors;

fn realistic(vehicle: &str, path: &str, effects: Effects) -> Flight {
    Scenario::load(vehicle, path, effects).unwrap().fly_as(Kind::Default, Logging::On).unwrap()
}

/// The spread of changes in the logged speeds, over √2 and the mean speed.
fn chatter(flight: &Flight) -> f64 {
    let speeds: Vec<_> =
        flight.log.iter().map(|sample| nalgebra::Vector4::from_row_slice(&sample.action.speeds[..4])).collect();
    let changes: f64 = speeds.windows(2).map(|pair| (pair[1] - pair[0]).norm_squared() / 4.0).sum();
    let count = speeds.len() as f64;
    (changes / count / 2.0).sqrt() / (speeds.iter().map(|speeds| speeds.mean()).sum::<f64>() / count)
}

#[test]
fn the_rotors_are_quiet_under_noise_and_loud_without_the_filters() {
    for name in vehicle::NAMES {
        for path in ["figure-eight", "square"] {
            let flight = realistic(name, path, Effects::REALISTIC);
            assert!(chatter(&flight) < 0.02 && flight.rms_error < 0.025, "{name} {path} {}", chatter(&flight));
        }

        let scenario = Scenario::load(name, "figure-eight", Effects::REALISTIC).unwrap();
        let mut tuning = scenario.default_tuning().unwrap();
        tuning.noise = Sensors::declared(&Effects::IDEAL);
        let unfiltered = scenario.fly(&mut Controller::new(&scenario.vehicle, &tuning).unwrap(), Logging::On).unwrap();
        assert!(chatter(&unfiltered) > 0.03, "{name} {}", chatter(&unfiltered));
    }
}

#[test]
fn an_undeclared_delay_is_measured_and_loses_no_flight() {
    for (name, (seed, path)) in
        vehicle::NAMES.into_iter().flat_map(|name| (0..).zip(trajectory::NAMES).map(move |path| (name, path)))
    {
        let scenario = Scenario::load(name, path, Effects { delay: 0.03, seed, ..Effects::REALISTIC }).unwrap();
        let mut controller = controller_for(&scenario.vehicle);
        let flight = scenario.fly(&mut controller, Logging::Off).unwrap();
        let [response, _] = controller.undeclared_delays();
        assert!(
            flight.lost.is_none() && response > 0.01 && response < 0.04,
            "{name} {path} {response} {:?}",
            flight.lost
        );
    }
}

#[test]
fn a_loop_is_flown_inverted_only_when_the_tilt_limit_allows() {
    let fly = |name, max_tilt, effects| {
        let scenario = Scenario { max_tilt, ..Scenario::load(name, "loop", effects).unwrap() };
        let flight = scenario.fly_as(Kind::Default, Logging::On).unwrap();
        let lowest = flight.log.iter().map(|sample| (sample.motion.rotation() * Vector3::z()).z).fold(1.0, f64::min);
        (flight, lowest)
    };
    for name in ["paper", "hummingbird"] {
        let (calm, lowest) = fly(name, Some(PI), PHYSICAL);
        assert!(lowest < -0.99 && calm.max_error < 0.1 && calm.max_heading_error < 0.01, "{name} {}", calm.max_error);

        for seed in 0..10 {
            let (windy, lowest) = fly(name, Some(PI), Effects { seed, ..Effects::REALISTIC });
            assert!(
                windy.lost.is_none() && lowest < -0.7 && windy.rms_error < 0.06,
                "{name} {seed} {}",
                windy.rms_error
            );
        }
        assert!(fly(name, None, PHYSICAL).1 > 0.3, "{name}");
    }
}

#[test]
fn heading_holds_while_the_tilt_saturates() {
    for name in vehicle::NAMES {
        for goal in [Vector3::new(20.0, 7.0, 0.0), Vector3::new(-3.0, 3.0, -4.0), Vector3::new(2.0, -5.0, 5.0)] {
            let mut worst = 0.0_f64;
            let watch = |plant: &mut Plant| worst = worst.max(heading_error(plant.motion.state().attitude, 0.0).abs());
            let end = follow(name, at_rest(), 12.0, |_| Reference::hold(goal, 0.0), watch);
            assert!(worst.to_degrees() < 20.0 && end.rotation().angle() < 1e-3, "{name} {goal} {}", worst.to_degrees());
        }
    }
}

#[test]
fn a_steady_pirouette_is_not_capped() {
    let spin = |t: f64| {
        let (ramp, acceleration) = (t.min(1.0), if t < 1.0 { 12.0 } else { 0.0 });
        let yaw = 6.0 * ramp * ramp + 12.0 * (t - ramp);
        Reference { yaw_rate: 12.0 * ramp, yaw_acceleration: acceleration, ..Reference::hold(Vector3::zeros(), yaw) }
    };
    let end = follow("hummingbird", at_rest(), 10.0, spin, |plant| assert!(plant.motion.position.norm() < 0.05));
    assert!(
        heading_error(end.state().attitude, spin(10.0).yaw).abs() < 0.01 && end.angular_velocity.z > 11.9,
        "{end:?}"
    );
}
