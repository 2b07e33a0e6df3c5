//! The studies' own instruments.

use koopman_controller::generated::quadrotor::{LENGTHS, Lift, ORDER, Parameters};
use koopman_controller::paper::body_frame_state;

use super::*;
use crate::flight::{Logging, Scenario};
use crate::pilots::Kind;
use crate::world::{Effects, Motion, Stream, random};

#[test]
fn each_validation_check_fails_on_a_planted_fault() {
    let spoilt = |right: validation::Function, at: usize, factor: f64| {
        Box::new(move |state: &[f64; 12]| {
            let mut values = right(state);
            values[at] *= factor;
            values
        })
    };
    let passes = |subject| validation::check(&subject).map(|check| check.passed());
    let quadrotor = || validation::subjects().into_iter().next().unwrap();
    assert_eq!(passes(quadrotor()), [true; 3]);
    assert_eq!(
        passes(validation::Subject { members: spoilt(quadrotor().members, 6, 1.00001), ..quadrotor() }),
        [false, true, true]
    );
    assert_eq!(
        passes(validation::Subject { reduced: spoilt(quadrotor().reduced, 13, 1.00001), ..quadrotor() }),
        [true, false, true]
    );
    for factor in [1.001, f64::NAN] {
        let reduced_in_f32 = spoilt(quadrotor().reduced_in_f32, 5, factor);
        assert_eq!(passes(validation::Subject { reduced_in_f32, ..quadrotor() }), [true, true, false]);
    }
}

#[test]
fn the_run_time_series_match_the_generated_chains() {
    let series = series::Series { mass: 1.3, inertia: [0.012, 0.017, 0.025].into(), order: ORDER };
    let state = body_frame_state(&Motion::random(&mut random(0, Stream::Choices), [2.0; 3]).state(), 9.81);
    let lifted = Lift::new(&Parameters::from_array([1.3, 0.012, 0.017, 0.025])).evaluate(&state);
    let (members, rates) = (series.members(&state), series.forced_rates(&state, [0.01, 0.0, 0.0, 2.0]));
    let places = LENGTHS.into_iter().enumerate().flat_map(|(chain, length)| (0..length).map(move |k| (chain, k)));
    for ((chain, k), (member, b)) in places.zip(lifted.members.into_iter().zip(lifted.b)) {
        for (found, expected) in [(members[k][chain], member), (rates[k][chain], 0.01 * b[0] + 2.0 * b[3])] {
            assert!((found - expected).abs() < 1e-5 * (1.0 + expected.abs()), "{found} {expected}");
        }
    }
}

#[test]
fn the_order_study_flies_the_default_law() {
    let scenario = Scenario::load("paper", "step", Effects::REALISTIC).unwrap();
    let (own, default) = (orders::fly_at_order(&scenario, ORDER, false), scenario.fly_as(Kind::Default, Logging::Off));
    assert!((own.unwrap().rms_error - default.unwrap().rms_error).abs() < 1e-7);
}

#[test]
fn flights_on_both_sides_confirm_the_least_gain() {
    let claim = claims::local_bound().unwrap();
    assert_eq!(claim.verdict, "confirmed", "{}", claim.evidence);
}
