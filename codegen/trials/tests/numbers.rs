//! Generated code is finite and accurate where the equations are.

use std::ops::{Add, Div, Mul, Neg, Sub};

use koopman_trials::*;

#[test]
fn steep_singular_and_stiff_terms_keep_their_values() {
    let friction = friction::Remainder::new(&Default::default(), &[[1.0_f32; 3]]).evaluate(&[0.0, -1.0, 2.0]);
    let hill = hill::Remainder::new(&Default::default(), &[[1.0_f32; 2]]).evaluate(&[0.0, 1.0]);
    let spring = stiff_spring::Remainder::new(&Default::default(), &[[1.0_f32; 3]]).evaluate(&[1.3, 0.0, 0.1]);
    for ([found], right) in [(friction, -2.0), (hill, -2.0), (spring, -0.1 * (1.0 + 3.0 / 0.7) / 0.7)] {
        assert!((found - right).abs() < 1e-5, "{found}, not {right}");
    }
}

#[test]
fn the_code_is_finite_on_and_round_every_kink() {
    let (parameters, weights) = (Default::default(), [[1.0_f32; 3]; 2]);
    let (kernel, remainder) = (kinks::Kernel::new(&parameters, &weights), kinks::Remainder::new(&parameters, &weights));
    let values = [0.0, 1e-30, -1e-12, 1.0, -3.0, 50.0];
    for code in 0..values.len().pow(5) {
        let state = std::array::from_fn(|at| values[code / values.len().pow(at as u32) % values.len()]);
        let reduced = kernel.evaluate(&state);
        let all = [reduced.upsilon, reduced.drift, reduced.b_low[0], reduced.b_low[1], remainder.evaluate(&state)];
        assert!(all.as_flattened().iter().all(|value| value.is_finite()), "{state:?}: {all:?}");
    }
}

#[test]
fn the_inline_sines_are_within_two_units_in_the_last_place_of_one() {
    use kinks::Real;
    for step in -200_000..200_000 {
        let angle = f64::from(step).powi(3) * 3.1e-10;
        for angle in [angle, angle * 1e-3] {
            let ((sine, cosine), single) = (f64::sin_cos_of(angle), angle as f32);
            assert!((sine - angle.sin()).abs().max((cosine - angle.cos()).abs()) <= 2.0 * f64::EPSILON, "{angle}");
            let ((sine, cosine), (true_sine, true_cosine)) = (f32::sin_cos_of(single), f64::from(single).sin_cos());
            let error = (f64::from(sine) - true_sine).abs().max((f64::from(cosine) - true_cosine).abs());
            assert!(error <= 2.0 * f64::from(f32::EPSILON), "{single}");
        }
    }
    // So that `asin(sin(x))` and `sqrt(1 − sin(x)²)` are defined.
    for step in -20_000..20_000 {
        let near_peak = std::f64::consts::FRAC_PI_2 + f64::from(step) * 1e-7;
        assert!(f32::sin_of(near_peak as f32) <= 1.0 && f64::sin_of(near_peak) <= 1.0, "{near_peak}");
        let nearer = std::f64::consts::FRAC_PI_2 + f64::from(step) * 1e-12;
        assert!(f64::sin_of(nearer) <= 1.0, "{nearer}");
    }
    assert!(f32::sin_of(f32::NAN).is_nan() && f64::cos_of(f64::INFINITY).is_nan());
}

#[test]
fn the_single_tangent_keeps_its_digits_up_to_its_poles() {
    use steering::Real;
    let near_pole = (-100..100).map(|step| std::f32::consts::FRAC_PI_2 + step as f32 * f32::EPSILON);
    for angle in (-200_000..200_000).map(|step| (step as f32).powi(3) * 1e-12).chain(near_pole) {
        let (found, right) = (f64::from(f32::tan_of(angle)), f64::from(angle).tan());
        // A zero past the first is no more exact than the sine's.
        let scale = if angle.abs() < 2.0 { right.abs() } else { right.abs().max(1.0) };
        assert!((found - right).abs() <= 8.0 * f64::from(f32::EPSILON) * scale, "{angle}: {found}, not {right}");
    }
}

#[test]
fn dual_numbers_give_the_slopes_that_differences_give() {
    use kinks::{Dual, Dynamics};
    let state = [0.9995, -0.4, 0.002, 0.7, 0.3];
    for along in 0..5 {
        let moved = |step: f64| {
            Dynamics::new(&Default::default())
                .evaluate(&std::array::from_fn(|at| state[at] + if at == along { step } else { 0.0 }), &[0.0; 2])
        };
        let duals = std::array::from_fn(|at| Dual::with_slope(state[at], f64::from(at == along)));
        let exact = Dynamics::new(&Default::default()).evaluate(&duals, &[Dual::with_slope(0.0, 0.0); 2]);
        for (row, [_, slope]) in exact.map(Dual::parts).into_iter().enumerate() {
            assert!(
                ((moved(1e-7)[row] - moved(-1e-7)[row]) / 2e-7 - slope).abs() < 1e-5 * (1.0 + slope.abs()),
                "{row}, {along}"
            );
        }
    }
}

/// A user's number type, with just the methods that the first release asked of it for these models.
#[derive(Clone, Copy)]
struct Own(f64);

macro_rules! operators {
    ($($name:ident $method:ident),*) => {$(
        impl $name for Own {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl Neg for Own {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl hill::Real for Own {
    fn constant(value: f64) -> Self {
        Self(value)
    }

    fn exp_of(x: Self) -> Self {
        Self(x.0.exp())
    }

    fn log_of(x: Self) -> Self {
        Self(x.0.ln())
    }
}

impl friction::Real for Own {
    fn constant(value: f64) -> Self {
        Self(value)
    }

    fn exp_of(x: Self) -> Self {
        Self(x.0.exp())
    }
}

#[test]
fn a_number_type_written_for_the_first_release_still_serves() {
    let own = hill::Remainder::new(&Default::default(), &[[Own(1.0); 2]]).evaluate(&[Own(0.6), Own(1.0)]);
    assert!((own[0].0 - hill::Remainder::new(&Default::default(), &[[1.0; 2]]).evaluate(&[0.6, 1.0])[0]).abs() < 1e-12);
    let own = friction::Remainder::new(&Default::default(), &[[Own(1.0); 3]]).evaluate(&[0.0, -0.01, 2.0].map(Own));
    assert!(
        (own[0].0 - friction::Remainder::new(&Default::default(), &[[1.0; 3]]).evaluate(&[0.0, -0.01, 2.0])[0]).abs()
            < 1e-9
    );
}
