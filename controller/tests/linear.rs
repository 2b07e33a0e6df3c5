//! Section III and the appendix, against hand results and nalgebra's own eigenvalues of `A − BK`.

use koopman_controller::DesignError;
use koopman_controller::appendix::*;
use koopman_controller::linear::{JordanSystem, weights_from_poles};
use koopman_controller::nalgebra::{Complex, Matrix3, Matrix5x2, RowVector3, Vector3, Vector5};
use rand::{RngExt, SeedableRng};

type Pole = Complex<f64>;

fn real<const N: usize>(poles: [f64; N]) -> [Pole; N] {
    poles.map(Complex::from)
}

#[track_caller]
fn assert_same_poles(found: &[Pole], expected: &[Pole]) {
    let covers =
        |a: &[Pole], b: &[Pole]| a.iter().all(|a| b.iter().any(|b| (a - b).norm_sqr() < 1e-10 * (1.0 + b.norm_sqr())));
    assert!(
        found.len() == expected.len() && covers(found, expected) && covers(expected, found),
        "{found:?} {expected:?}"
    );
}

fn closed_loop(system: &JordanSystem<f64, 3, 1>, gain: RowVector3<f64>) -> [Pole; 3] {
    (system.a() - system.b() * gain).complex_eigenvalues().into()
}

#[test]
fn weights_come_from_repeated_and_complex_poles() {
    let pair = Complex::new(-1.0, 2.0);
    assert_eq!(weights_from_poles(&real([-2.0; 3])), Ok([8.0, 12.0, 6.0, 1.0]));
    assert_eq!(weights_from_poles(&[pair, pair.conj(), pair.conj(), pair]), Ok([25.0, 20.0, 14.0, 4.0, 1.0]));
    assert!(matches!(weights_from_poles::<_, 3>(&[pair, pair]), Err(DesignError::Invalid { .. })));
    assert_eq!(weights_from_poles::<_, 3>(&real([-1.0, 0.5])), Err(DesignError::Unstable { pole: 0.5.into() }));
    assert_eq!(
        weights_from_poles::<_, 4>(&real([-1.0])),
        Err(DesignError::Size { name: "poles", expected: 3, found: 1 })
    );
}

#[test]
fn a_slow_eigenvalue_is_unstable_although_the_weights_are_hurwitz() {
    let system = JordanSystem::new([3], Vector3::z()).unwrap();
    let reduced = system.reduce([&real([-1.0, -1.0])]).unwrap();
    assert_eq!(reduced.transformed_chain().0, Matrix3::new(1.0, 2.0, 1.0, 0.0, 1.0, 2.0, 0.0, 0.0, 1.0));
    // s³ + k (s + 1)² is stable for k > 1/2.
    assert!(matches!(reduced.feedback([-0.49]), Err(DesignError::Unstable { pole }) if pole.re > 0.0));
    assert_eq!(reduced.feedback([-0.51]), Ok(RowVector3::new(0.51, 1.02, 0.51)));
}

#[test]
fn two_coupled_blocks_reduce_to_two_eigenfunctions() {
    let b = Matrix5x2::new(0.0, 0.0, 1.0, 0.5, 0.0, 0.0, 0.0, 0.0, -0.3, 2.0);
    let system = JordanSystem::new([2, 3], b).unwrap();
    let pair = Complex::new(-2.0, 1.0);
    let reduced = system.reduce([&real([-3.0]), &[pair, pair.conj()]]).unwrap();
    let (transform, transformed) = reduced.transformed_chain();
    assert_eq!((transform * system.a(), &(transform * b)), (transformed.a() * transform, transformed.b()));

    // As the gain grows, the poles near those that were asked for.
    let poles = system.closed_loop_poles(&reduced.feedback([-1e7, -2e7]).unwrap()).unwrap();
    assert_same_poles(&poles, &[pair, pair.conj(), (-3.0).into(), (-1e7).into(), (-2e7).into()]);

    let state = Vector5::new(1.0, -2.0, 0.5, 0.3, 2.0);
    let input = -reduced.feedback([-50.0; 2]).unwrap() * state;
    let step = (system.a() * state + b * input) * 1e-6;
    let difference = (reduced.lyapunov(&(state + step)) - reduced.lyapunov(&(state - step))) / 2e-6;
    assert!(difference < 0.0 && (reduced.lyapunov_rate(&state, &input) / difference - 1.0).abs() < 1e-8);
    // βᵀx = (1, 5.7) and βᵀAx = (−6, 9.5).
    assert!((reduced.drift_ratio(&state, &input) - 6_f64.hypot(9.5) / (50.0 * 1_f64.hypot(5.7))).abs() < 1e-12);
    assert_eq!(
        JordanSystem::new([2, 3], Matrix5x2::repeat(1.0)).unwrap().reduce([&real([-3.0]), &real([-1.0; 2])]),
        Err(DesignError::Singular)
    );
}

#[test]
fn every_appendix_gain_gives_the_poles_that_it_claims() {
    let (mut random, integrators) =
        (rand_chacha::ChaCha8Rng::seed_from_u64(3), JordanSystem::new([3], Vector3::z()).unwrap());
    for trial in 0..200 {
        let [a, b, c] = [-9.0..-6.0, -5.0..-3.0, -2.0..-0.5].map(|range| random.random_range(range));
        let poles = if trial % 2 == 0 { real([a, b, c]) } else { [a.into(), Complex::new(b, c), Complex::new(b, -c)] };
        let pid = Pid::from_poles(poles).unwrap();
        assert_same_poles(&pid.poles(), &poles);
        let gain = RowVector3::new(pid.ki, pid.kp, pid.kd);
        for gain in [
            gain,
            diagonalising_gain(&integrators, &poles).unwrap(),
            one_eigenfunction_gain(&integrators, a, &poles[1..]).unwrap(),
        ] {
            assert_same_poles(&closed_loop(&integrators, gain), &poles);
        }
        let (v, matrix) = (eigenfunction_matrix(&poles), (integrators.a() - integrators.b() * gain).map(Complex::from));
        assert!((v * matrix - Matrix3::from_diagonal(&poles.into()) * v).norm() < 1e-9);

        let coupled = JordanSystem::new([3], Vector3::from_fn(|_, _| random.random_range(0.1..1.0))).unwrap();
        let claimed = [&unplaced_poles(&coupled, &poles[1..]).unwrap()[..], &poles[..1]].concat();
        assert_same_poles(&closed_loop(&coupled, one_eigenfunction_gain(&coupled, a, &poles[1..]).unwrap()), &claimed);
    }
    let repeated = diagonalising_gain(&integrators, &real([-2.0, -1.0, -2.0]));
    assert_eq!(repeated, Err(DesignError::RepeatedPole { pole: (-2.0).into() }));
}
