//! Whatever comes in, a command is in range, and a refusal changes nothing.

use koopman_controller::generated::Real;
use koopman_controller::nalgebra::Vector3;
use koopman_controller::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const MALFORMED: [f64; 10] = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 0.0, -0.0, 1e300, -3e38, 1e-44, 5e-324, 9e7];

fn pair<T: Float>() -> (Vehicle<T>, [Controller<T>; 2]) {
    let vehicle = Vehicle::crazyflie();
    let controller = Controller::new(&vehicle, &Tuning::for_vehicle(&vehicle, T::constant(500.0)).unwrap()).unwrap();
    (vehicle, [controller.clone(), controller])
}

fn inputs<T: Float>(random: &mut ChaCha8Rng) -> (State<T>, Reference<T>, T) {
    let (scale, spoilt) = (10_f64.powi(random.random_range(-3..7)), [0.0, 0.02, 0.3][random.random_range(0..3)]);
    let mut draw = |range: std::ops::Range<f64>| {
        Real::constant(if random.random_bool(spoilt) {
            MALFORMED[random.random_range(0..10)]
        } else {
            random.random_range(range)
        })
    };
    let (attitude, dt) = (Attitude::from_wxyz([(); 4].map(|()| draw(-1.0..1.0))), draw(-0.01..0.26));
    let [p, v, angular_velocity, position, velocity, acceleration, jerk, snap, yaw] =
        [(); 9].map(|()| Vector3::from_fn(|_, _| draw(-scale..scale)));
    let reference = Reference {
        position,
        velocity,
        acceleration,
        jerk,
        snap,
        yaw: yaw[0],
        yaw_rate: yaw[1],
        yaw_acceleration: yaw[2],
    };
    (State { position: p, velocity: v, attitude, angular_velocity }, reference, dt)
}

fn fuzz<T: Float>() {
    let ((vehicle, [mut controller, mut shielded]), mut random, mut accepted) =
        (pair::<T>(), ChaCha8Rng::seed_from_u64(1), 0);
    for _ in 0..500_000 {
        let (state, reference, dt) = inputs(&mut random);
        let Ok(command) = controller.step(&state, &reference, dt) else { continue };
        assert!(command.speeds().iter().all(|&speed| speed >= T::zero() && speed <= vehicle.max_speed));
        assert!(command.torque.iter().chain([&command.thrust, &command.margin]).all(|value| value.is_finite()));
        // The other one has seen none of the refused steps.
        assert_eq!(shielded.step(&state, &reference, dt).unwrap().speeds(), command.speeds());
        accepted += 1;
    }
    assert!((100_000..400_000).contains(&accepted), "{accepted}");
    // And none of it has done lasting harm.
    let hover = (0..5000).map(|_| {
        controller.step(
            &State::at_rest(Vector3::zeros()),
            &Reference::hold(Vector3::zeros(), T::zero()),
            T::constant(0.002),
        )
    });
    assert!(hover.into_iter().all(|command| command.is_ok()));
}

#[test]
fn a_million_random_and_malformed_inputs() {
    fuzz::<f32>();
    fuzz::<f64>();
}

#[test]
fn each_fault_has_its_own_error() {
    let (_, [mut controller, _]) = pair::<f32>();
    let (state, reference) = (State::at_rest(Vector3::zeros()), Reference::hold(Vector3::x(), 0.0));
    controller.step(&state, &reference, 0.002).unwrap();
    let before = format!("{controller:?}");
    let mut error = |state, reference, dt| controller.step(&state, &reference, dt).unwrap_err();
    assert_eq!(error(State::at_rest(Vector3::repeat(f32::NAN)), reference, 0.002), StepError::State);
    assert_eq!(
        error(State { attitude: Attitude::from_wxyz([0.0; 4]), ..state }, reference, 0.002),
        StepError::Attitude
    );
    assert_eq!(error(state, Reference { yaw: f32::INFINITY, ..reference }, 0.002), StepError::Reference);
    for dt in [0.0, -0.002, 0.26, f32::NAN] {
        assert_eq!(error(state, reference, dt), StepError::TimeStep);
    }
    assert_eq!(format!("{controller:?}"), before);
}

#[test]
fn the_quaternions_sign_does_not_matter() {
    let ((_, [mut one, mut other]), mut random) = (pair::<f64>(), ChaCha8Rng::seed_from_u64(2));
    for _ in 0..2000 {
        let (state, reference, dt) = inputs::<f64>(&mut random);
        let Attitude { w, x, y, z } = state.attitude;
        let negated = State { attitude: Attitude::from_wxyz([-w, -x, -y, -z]), ..state };
        assert_eq!(one.step(&state, &reference, dt), other.step(&negated, &reference, dt));
    }
}
