use super::super::c2d::expm1;
use super::*;

#[test]
fn the_exponential_has_the_known_values() {
    // Moler and Van Loan's example, on which a plain series loses every digit.
    let [slow, fast] = [-1.0, -17.0].map(libm::exp);
    let exact = matrix(&[[-2.0, 1.5], [-4.0, 3.0]]) * slow + matrix(&[[3.0, -1.5], [4.0, -2.0]]) * fast;
    let found = expm1(&matrix(&[[-49.0, 24.0], [-64.0, 31.0]])).unwrap() + Matrix::identity(2);
    assert!(error(&found, &exact) < 1e-12);

    let chain = expm1(&Matrix::from_fn(24, 24, |row, column| f64::from(column == row + 1))).unwrap();
    let factorial: f64 = (1..24).map(f64::from).product();
    assert!((chain[(0, 23)] * factorial - 1.0).abs() < 1e-13);
    assert!(expm1(&matrix(&[[800.0]])).is_none() && expm1(&matrix(&[[f64::NAN]])).is_none());
}

#[test]
fn a_slow_lag_keeps_its_digits_behind_one_that_is_1e9_times_faster() {
    for (seed, mut random) in seeds(100) {
        let (slow, period) = (0.5 + random.uniform(), libm::exp10(-11.0 * random.uniform()));
        let fast = 1e9 * slow;
        let sampled = c2d(&matrix(&[[-slow, 1.0], [0.0, -fast]]), &matrix(&[[0.0], [1.0]]), period).unwrap();
        let [first, second] = [slow, fast].map(|rate| libm::expm1(-rate * period));
        let found = [sampled.change[(0, 0)], sampled.change[(0, 1)], sampled.change[(1, 1)], sampled.b[1]];
        let exact = [first, (first - second) / (fast - slow), second, -second / fast];
        assert!(found.iter().zip(exact).all(|(found, exact)| (found / exact - 1.0).abs() < 1e-13), "{seed}");
    }
}

#[test]
fn a_hold_meets_its_residuals_in_any_units() {
    for (seed, mut random) in seeds(200) {
        let (plain, period) = (system(&mut random), libm::exp10(-9.0 * random.uniform()));
        let units = any_units(&mut random, &plain);
        let scaled = plain.in_units(&units);
        let held = |period: f64| {
            let Sampled { change, b, .. } = c2d(&scaled.a, &scaled.b, period * units.speed).unwrap();
            (change.out_of_units(&units.states, &units.states), b.out_of_units(&units.states, &units.inputs))
        };
        let ((change, b), (backwards, _)) = (held(period), held(-period));
        // Both are the integral of the exponential, times `a b`.
        assert!(error(&(&plain.a * b), &(&change * &plain.b)) < 1e-11, "{seed}");
        assert!(error(&(&backwards + &change * &backwards), &-&change) < 1e-11, "{seed}");
        assert!(error(&change, &c2d(&plain.a, &plain.b, period).unwrap().change) < 1e-13, "{seed}");
    }
}

#[test]
fn a_pole_comes_back_from_its_samples() {
    for period in [1e-9, 1e-3, 0.5] {
        let sampled = c2d(&matrix(&[[-0.1, 3.0], [-3.0, -0.1]]), &Matrix::zeros(2, 1), period).unwrap();
        let (pole, change) = (Pole::new(-0.1, 3.0), Pole::new(sampled.change[(0, 0)], sampled.change[(0, 1)]));
        assert!(pole_error(&[sampled.change_of(pole)], &[change]) < 1e-14);
        assert!(pole_error(&sampled.closed_loop_poles(&Matrix::zeros(1, 2)).unwrap(), &[pole, pole.conj()]) < 1e-14);
    }
}
