//! Tuning, and the designs that are refused.

use koopman_controller::nalgebra::{Complex, Matrix3, Matrix4, Vector3};
use koopman_controller::paper::{PaperLaw, PaperTuning, least_stable_gain};
use koopman_controller::*;

#[test]
fn hurwitz_weights_can_be_unstable_and_the_pole_is_given() {
    let vehicle = Vehicle::<f64>::hummingbird();
    let mut tuning = Tuning::for_vehicle(&vehicle, 500.0).unwrap();
    tuning.lateral_weights = [1.0, 2.0, 1.0, 1.0];
    let Err(DesignError::Unstable { pole: s }) = Controller::new(&vehicle, &tuning) else { panic!() };
    assert!(s.re > 0.0 && (s * s * s * 3.0 + s * s + s * 2.0 + 1.0).norm_sqr() < 1e-20);
    let refused = tuning.set_lateral_poles([-1.0, 0.25, -3.0].map(Complex::from)).unwrap_err();
    assert_eq!(refused.to_string(), "the closed loop is unstable: it has a pole at 0.2500+0.0000i");
}

#[test]
fn gains_come_from_poles_or_from_costs() {
    let mut tuning = Tuning::for_vehicle(&Vehicle::<f64>::crazyflie(), 500.0).unwrap();
    tuning.set_lateral_poles([-1.0, -2.0, -3.0].map(Complex::from)).unwrap();
    tuning.set_costs([4.0, 900.0, 900.0, 50.0], [1.0, 1.0, 9.0, 2.0]).unwrap();
    assert_eq!((tuning.lateral_weights, tuning.gains), ([6.0, 11.0, 6.0, 1.0 / 3.0], [2.0, 30.0, 10.0, 5.0]));

    let (q, r) = (
        Matrix3::new(9.0, 1.0, 0.0, 1.0, 400.0, 3.0, 0.0, 3.0, 2.0),
        Matrix3::new(2.0, 0.5, 0.1, 0.5, 1.0, 0.0, 0.1, 0.0, 3.0),
    );
    let solution = r * lq_gain(&q, &r).unwrap();
    assert!((solution * r.try_inverse().unwrap() * solution - q).norm() < 1e-9);
    assert!((solution - solution.transpose()).norm() < 1e-9 && solution.cholesky().is_some());
    assert!(lq_gain(&-q, &r).is_err());
}

#[test]
fn the_papers_law_is_refused_below_the_least_gain() {
    let tuning = |gain| PaperTuning::from_poles([-1.0, -1.5, -2.0].map(Complex::from), -1.0, gain).unwrap();
    let (vehicle, least) = (Vehicle::<f64>::hummingbird(), least_stable_gain(tuning(1.0).lateral_weights).unwrap());
    assert!(PaperLaw::new(&vehicle, &tuning(least * 1.0001)).is_ok());
    assert!(matches!(PaperLaw::new(&vehicle, &tuning(least * 0.9999)), Err(DesignError::Unstable { .. })));
    assert!(PaperLaw::new(&vehicle, &PaperTuning { r: Matrix4::zeros(), ..tuning(20.0) }).is_err());
}

#[test]
fn the_papers_law_reports_its_singular_altitude() {
    let tuning = PaperTuning::from_poles([Complex::from(-1.2); 3], -1.2, 20.0).unwrap();
    let law = PaperLaw::new(&Vehicle::<f64>::hummingbird(), &tuning).unwrap();
    let hover = |z: f64| law.control(&State::at_rest(Vector3::z() * z), &Reference::hold(Vector3::z() * z, 0.0));
    assert!((law.singular_altitude() - 9.81 / 4.32).abs() < 1e-12);
    assert_eq!(hover(law.singular_altitude()), Err(StepError::Singular));
    assert_eq!(hover(f64::NAN), Err(StepError::State));
    assert!((hover(1.0).unwrap().wrench.thrust - 0.5 * 9.81).abs() < 1e-12);
}

#[test]
fn a_vehicle_that_cannot_fly_is_refused_by_name() {
    let fault = |spoil: fn(&mut Vehicle<f32>)| {
        let mut vehicle = Vehicle::hummingbird();
        spoil(&mut vehicle);
        Tuning::for_vehicle(&vehicle, 500.0).unwrap_err().to_string()
    };
    assert_eq!(fault(|vehicle| vehicle.mass = 6.0), "`mass` must be less than the rotors lift at max_speed");
    assert_eq!(fault(|vehicle| vehicle.mass = f32::NAN), "`mass` must be positive and finite");
    assert_eq!(fault(|vehicle| vehicle.inertia.m12 = 1e-3), "`inertia` must be symmetric and positive definite");
    assert!(fault(|vehicle| vehicle.rotors = Layout::quad_x(0.0)).starts_with("`rotors`"));
    let one_way = |vehicle: &mut Vehicle<f32>| {
        let rotors: Vec<_> =
            vehicle.rotors.as_slice().iter().map(|&rotor| Rotor { spin: Spin::Clockwise, ..rotor }).collect();
        vehicle.rotors = Layout::new(&rotors).unwrap();
    };
    assert!(fault(one_way).ends_with("give roll, pitch and yaw"));
}
