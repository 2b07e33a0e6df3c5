//! Each example model is stabilised, on a plant that is written here and not generated.

use std::f64::consts::PI;

use koopman_controller::nalgebra::{Matrix2, Quaternion, SVector, Vector2, Vector3};
use koopman_controller::reduced::{Compensation, ReducedLaw};
use koopman_controller::{DesignError, StepError};
use koopman_showcase::*;

fn settle<const N: usize>(start: [f64; N], rate: impl Fn(f64, &[f64; N]) -> [f64; N]) -> [f64; N] {
    let (dt, rate) = (1e-3, |time, state: SVector<f64, N>| SVector::from(rate(time, &state.into())));
    let step = |state, step| {
        let time = f64::from(step) * dt;
        state + rate(time + dt / 2.0, state + rate(time, state) * (dt / 2.0)) * dt
    };
    (0..10_000).fold(SVector::from(start), step).into()
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-4), "{found:?}");
}

fn pendulum_law(
    weights: [f64; 2],
    gain: f64,
    compensation: Compensation,
) -> Result<ReducedLaw<f64, Pendulum<f64>, 2, 1>, DesignError<f64>> {
    ReducedLaw::new(Pendulum::new(&Default::default(), &[weights]), &[PI, 0.0], [gain], compensation)
}

fn swing(&[theta, omega]: &[f64; 2], [torque]: [f64; 1]) -> [f64; 2] {
    [omega, -19.62 * theta.sin() + 4.0 * torque]
}

#[test]
fn the_pendulum_swings_up_under_each_law() {
    for compensation in [Compensation::None, Compensation::Drift, Compensation::Exact] {
        let law = pendulum_law([3.0, 1.0], 20.0, compensation).unwrap();
        assert_near(&settle([0.0, 0.0], |_, x| swing(x, law.control(x).unwrap())), &[PI, 0.0]);
    }
}

#[test]
fn the_pendulum_follows_a_moving_reference() {
    let law = pendulum_law([3.0, 1.0], 10.0, Compensation::Exact).unwrap();
    let torque = |t: f64| [(19.62 * t.sin().sin() - t.sin()) / 4.0];
    let end = settle([2.0, 0.0], |t, x| swing(x, law.track(x, &[t.sin(), t.cos()], &torque(t)).unwrap()));
    assert_near(&end, &[10_f64.sin(), 10_f64.cos()]);
}

#[test]
fn weights_are_checked_against_the_linearised_loop() {
    let poles = *pendulum_law([3.0, 1.0], 10.0, Compensation::Exact).unwrap().poles();
    assert_near(&[poles[0].re, poles[1].re], &[-3.0, -10.0]);
    // Hurwitz weights, but gravity outweighs the gain: s² + 2 s + 6 − 19.62.
    let Err(DesignError::Unstable { pole }) = pendulum_law([3.0, 1.0], 2.0, Compensation::None) else { panic!() };
    assert_near(&[pole.re], &[14.62_f64.sqrt() - 1.0]);
    assert!(matches!(pendulum_law([3.0, 0.0], 2.0, Compensation::None), Err(DesignError::Singular)));
    let law = pendulum_law([3.0, 1.0], 10.0, Compensation::Exact).unwrap();
    assert_eq!(law.control(&[f64::NAN, 0.0]), Err(StepError::State));
}

#[test]
fn the_planar_quadrotor_comes_to_a_hover() {
    // Lateral poles at −1.5: near hover the fourth member is three times the jerk.
    let model = PlanarQuadrotor::new(&Default::default(), &[[3.375, 6.75, 4.5, 1.0 / 3.0], [2.0, 1.0, 0.0, 0.0]]);
    let law = ReducedLaw::new(model, &[0.0; 6], [20.0, 8.0], Compensation::Drift).unwrap();
    let end = settle([0.3, -0.3, 0.1, 0.0, 0.0, 0.0], |_, x| {
        let [torque, thrust] = law.control(x).unwrap();
        [x[3], x[4], x[5], 2.0 * thrust * x[2].sin(), 2.0 * thrust * x[2].cos() - 9.81, torque / 3.68e-3]
    });
    assert_near(&end, &[0.0; 6]);
    // Its singular altitude, 3 β₃ g / β₁.
    assert_eq!(law.control(&[0.0, 9.81 / 6.75, 0.0, 0.0, 0.0, 0.0]), Err(StepError::Singular));
}

#[test]
fn the_arm_reaches_a_pose() {
    let goal = two_link_arm::operating_point(&Default::default());
    let law =
        ReducedLaw::new(TwoLinkArm::new(&Default::default(), &[[3.0, 1.0]; 2]), &goal, [12.0; 2], Compensation::Exact)
            .unwrap();
    // By the principle of virtual work, on each point mass.
    let end = settle([-1.5, 2.0, 1.0, 0.0], |_, x @ &[q1, q2, w1, w2]| {
        let [upper, fore] =
            [(0.4, q1), (0.3, q1 + q2)].map(|(length, angle)| Vector2::new(angle.cos(), angle.sin()) * length);
        let turned = |link: Vector2<f64>| Vector2::new(-link.y, link.x);
        let masses = [
            (1.5, Matrix2::from_columns(&[turned(upper), Vector2::zeros()]), upper * w1 * w1),
            (
                1.0,
                Matrix2::from_columns(&[turned(upper + fore), turned(fore)]),
                upper * w1 * w1 + fore * (w1 + w2).powi(2),
            ),
        ];
        let inertia: Matrix2<f64> = masses.iter().map(|(mass, jacobian, _)| jacobian.tr_mul(jacobian) * *mass).sum();
        let load: Vector2<f64> = masses
            .iter()
            .map(|(mass, jacobian, inward)| jacobian.tr_mul(&(inward - Vector2::y() * 9.81)) * *mass)
            .sum();
        let acceleration = inertia.try_inverse().unwrap() * (load + Vector2::from(law.control(x).unwrap()));
        [w1, w2, acceleration.x, acceleration.y]
    });
    assert_near(&end, &[PI / 4.0, PI / 3.0, 0.0, 0.0]);
}

#[test]
fn the_spacecraft_stops_tumbling_and_points() {
    let law = ReducedLaw::new(
        Spacecraft::new(&Default::default(), &[[1.5, 1.0]; 3]),
        &[0.0; 6],
        [4.0; 3],
        Compensation::Drift,
    )
    .unwrap();
    let end = settle([0.5, 0.5, -0.5, 0.5, 0.4, -0.3, 0.6], |_, x| {
        let (attitude, spin) = (Quaternion::new(x[0], x[1], x[2], x[3]), Vector3::new(x[4], x[5], x[6]));
        let (sigma, inertia) = (attitude.imag() / (1.0 + attitude.w), Vector3::new(12.0, 15.0, 9.0));
        let torque = Vector3::from(law.control(&[sigma.x, sigma.y, sigma.z, spin.x, spin.y, spin.z]).unwrap());
        let turning = attitude * Quaternion::from_imag(spin / 2.0);
        let spinning = (torque - spin.cross(&inertia.component_mul(&spin))).component_div(&inertia);
        [turning.w, turning.i, turning.j, turning.k, spinning.x, spinning.y, spinning.z]
    });
    assert_near(&end, &[1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
}

#[test]
fn the_fitted_chain_brings_an_unstable_system_to_its_slow_manifold() {
    let law = ReducedLaw::new(SlowManifold::new(&Default::default(), &[[1.0]]), &[0.0; 2], [20.0], Compensation::Drift)
        .unwrap();
    let [x1, x2] = settle([1.0, -1.0], |_, x @ &[x1, x2]| [-0.1 * x1, x2 - x1 * x1 + law.control(x).unwrap()[0]]);
    assert_near(&[x1, 0.002 * x1 + x2 - 0.831 * x1 * x1], &[(-1.0_f64).exp(), 0.0]);
}
