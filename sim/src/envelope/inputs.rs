//! Setpoints that leave axes free, and the optional sensors.

use koopman_controller::{Hold, Measurements, Setpoint, StepError};

use super::*;
use crate::world::Instruments;

#[test]
fn each_axis_holds_what_px4_asks_of_it() {
    // North at 2 m/s, east to 1 m, and upwards at 0.5 m/s², with the nose left alone.
    let free = f64::NAN;
    let [position, velocity, acceleration] =
        [[free, 1.0, free], [2.0, free, free], [free, free, -0.5]].map(Vector3::from);
    let setpoint = Setpoint::from_px4(position, velocity, acceleration, free, free).unwrap();
    assert_eq!((setpoint.axes, setpoint.holds_yaw), ([Hold::Position, Hold::Velocity, Hold::Acceleration], false));

    for name in vehicle::NAMES {
        let vehicle = vehicle::load(name).unwrap();
        let (mut controller, mut plant) = (controller_for(&vehicle), Plant::new(&vehicle, &PHYSICAL, at_rest()));
        let mut fly = |steps| {
            for _ in 0..steps {
                let command = controller.step_with(&plant.motion.state(), &setpoint, &Measurements::default(), 0.002);
                plant.advance(command.unwrap().speeds());
            }
            plant.motion
        };
        let (before, end) = (fly(2500), fly(500));
        let errors = [end.position.x - 1.0, end.velocity.y - 2.0, end.velocity.z - before.velocity.z - 0.5];
        assert!(errors.iter().all(|error| error.abs() < 0.02), "{name} {errors:?}");
        assert!(end.rotation().euler_angles().2.abs() < 0.5 && end.angular_velocity.z.abs() < 0.01, "{name} {end:?}");
    }

    let nothing = Vector3::repeat(free);
    assert_eq!(Setpoint::from_px4(position, velocity, nothing, 0.0, 0.0), Err(StepError::Reference));
    let plain = controller_for(&Vehicle::crazyflie()).step(&at_rest().state(), &Reference::hold(position, 0.0), 0.002);
    assert_eq!(plain, Err(StepError::Reference));
}

/// The largest error after a sudden sideways push.
fn pushed(instruments: bool) -> f64 {
    let (vehicle, effects) = (Vehicle::hummingbird(), Effects { instruments, noise: 1.0, ..PHYSICAL });
    let (mut controller, mut plant) = (controller_for(&vehicle), Plant::new(&vehicle, &effects, at_rest()));
    let (mut instruments, mut worst) = (Instruments::new(&effects), 0.0_f64);
    for step in 0..2000 {
        plant.extra.force = plant.motion.rotation().inverse() * Vector3::x() * if step > 1000 { 2.0 } else { 0.0 };
        let (state, readings) = (plant.motion.state(), instruments.read(&plant));
        let action = crate::pilots::Pilot::step_with(&mut controller, &state, readings.as_ref(), &origin(0.0), 0.002);
        plant.advance(&action.unwrap().unwrap().speeds);
        worst = worst.max(plant.motion.position.norm());
    }
    worst
}

#[test]
fn an_accelerometer_meets_a_push_sooner() {
    assert!(pushed(true) < 0.8 * pushed(false), "{} {}", pushed(true), pushed(false));
}

#[test]
fn measured_speeds_make_up_for_a_wrong_motor_lag() {
    let error = |instruments| {
        let scenario = Scenario::load("crazyflie", "square", Effects { instruments, ..PHYSICAL }).unwrap();
        let (mut truth, mut controller) = (scenario.vehicle, controller_for(&scenario.vehicle));
        truth.motor_lag *= 2.0;
        let mut plant = Plant::new(&truth, &scenario.effects, scenario.plant().motion);
        let mut squares = 0.0;
        for step in 0..5000 {
            let (reference, mut measurements) =
                (scenario.trajectory.at(f64::from(step) * 0.002), Measurements::default());
            measurements.rotor_speeds = instruments.then_some(plant.rotor_speeds());
            let command = controller.step_with(&plant.motion.state(), &reference.into(), &measurements, 0.002).unwrap();
            squares += controller.disturbance().1.norm_squared();
            plant.advance(command.speeds());
        }
        squares.sqrt()
    };
    assert!(error(true) < 0.5 * error(false), "{} {}", error(true), error(false));
}

#[test]
fn bad_measurements_are_refused() {
    let (mut controller, state) = (controller_for(&Vehicle::crazyflie()), at_rest().state());
    let cases: [(_, &[f64]); 4] = [(f64::NAN, &[0.0; 4]), (9.0, &[0.0; 3]), (9.0, &[-1.0; 4]), (9.0, &[f64::NAN; 4])];
    for (reading, speeds) in cases {
        let mut measurements = Measurements::default();
        (measurements.specific_force, measurements.rotor_speeds) = (Some(Vector3::z() * reading), Some(speeds));
        assert_eq!(controller.step_with(&state, &origin(0.0).into(), &measurements, 0.002), Err(StepError::State));
    }
}
