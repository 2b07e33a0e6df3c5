//! Every result must hold the true value, and little more, at sizes from 1e-9 to 1e9.

use super::*;
use crate::ir::Random;

fn exact(value: f64) -> Rational {
    Rational::from_float(value).unwrap()
}

fn holds(interval: Interval, value: &Rational) -> bool {
    exact(interval.low) <= *value && *value <= exact(interval.high)
}

/// An interval of any size, sign and width, and a point of it: an end, or somewhere between.
fn draw(random: &mut Random) -> (Interval, f64) {
    let centre = random.normal() * libm::exp10(18.0 * random.uniform() - 9.0);
    let radius = [0.0, 1e-12, 1e-3, 0.5, 3.0][random.below(5)] * centre.abs();
    let interval = Interval::around(centre, radius);
    let inside = (interval.low + random.uniform() * interval.width()).clamp(interval.low, interval.high);
    (interval, [interval.low, interval.high, inside][random.below(3)])
}

#[test]
fn arithmetic_holds_the_exact_result_where_plain_rounding_does_not() {
    let (mut random, mut missed_by_rounding) = (Random::new(1), 0);
    for _ in 0..3000 {
        let ((a, x), (b, y)) = (draw(&mut random), draw(&mut random));
        let (p, q) = (exact(x), exact(y));
        let results = [
            (Intervals.add(&a, &b), &p + &q, x + y),
            (Intervals.sub(&a, &b), &p - &q, x - y),
            (Intervals.mul(&a, &b), &p * &q, x * y),
            (Intervals.square(&a), &p * &p, x * x),
            (Intervals.div(&a, &b), &p / &q, x / y),
            (Intervals.constant(&(&p / &q)), &p / &q, x / y),
        ];
        assert_eq!(results[4].0.is_some(), b.excludes_zero());
        for (found, truth, rounded) in
            results.into_iter().filter_map(|(found, truth, rounded)| Some((found?, truth, rounded)))
        {
            assert!(holds(found, &truth), "{a:?} {b:?}: {found:?}");
            assert!(a.width() + b.width() > 0.0 || found.width() <= 4.0 * f64::EPSILON * rounded.abs(), "{found:?}");
            missed_by_rounding += usize::from(!holds(Interval::point(rounded), &truth));
        }
    }
    assert!(missed_by_rounding > 10_000, "{missed_by_rounding}");
}

/// Against the platform's own maths library, which shares no code with `libm`.
#[test]
fn functions_hold_their_values_and_are_undefined_only_where_they_should_be() {
    use Function::*;
    type Reference = fn(f64, f64) -> f64;
    let functions: [(Function, Reference); 19] = [
        (Sin, |x, _| x.sin()),
        (Cos, |x, _| x.cos()),
        (Tan, |x, _| x.tan()),
        (Exp, |x, _| x.exp()),
        (Log, |x, _| x.ln()),
        (Sqrt, |x, _| x.sqrt()),
        (Tanh, |x, _| x.tanh()),
        (Atan, |x, _| x.atan()),
        (Asin, |x, _| x.asin()),
        (Acos, |x, _| x.acos()),
        (Sinh, |x, _| x.sinh()),
        (Cosh, |x, _| x.cosh()),
        (Abs, |x, _| x.abs()),
        (Sign, |x, _| x.signum()),
        (InverseRoot(3), |x, _| x.powf(-1.5)),
        (Atan2, f64::atan2),
        (Min, f64::min),
        (Max, f64::max),
        (Pow, f64::powf),
    ];
    let mut random = Random::new(2);
    for (function, reference) in functions {
        let mut defined = 0;
        for _ in 0..3000 {
            let ((a, x), (b, y)) = (draw(&mut random), draw(&mut random));
            let (found, truth) = (Intervals.call(function, &a, &b), reference(x, y));
            assert!(
                found.is_none_or(|found| (found.low..=found.high).contains(&truth)),
                "{function:?} {a:?} {b:?}: {found:?}"
            );
            let is_point = a.width() + b.width() == 0.0 && x.abs() < 1.0 && truth.is_finite();
            let is_tight = found.is_some_and(|found| found.width() <= 1e-13 * truth.abs() + f64::MIN_POSITIVE);
            assert!(!is_point || is_tight || (function == Pow && x < 0.0), "{function:?} {a:?}: {found:?}");
            defined += usize::from(found.is_some());
        }
        assert!(defined > 500, "{function:?}: {defined}");
    }
}

#[test]
fn a_crest_a_pole_and_an_overflow_between_the_ends_are_seen() {
    let call = |function, low, high| Intervals.call(function, &Interval { low, high }, &Interval::ZERO);
    assert!(call(Function::Sin, 1.0, 2.0).unwrap().high >= 1.0 && call(Function::Cos, 3.0, 3.2).unwrap().low <= -1.0);
    assert!(
        call(Function::Cosh, -1.0, 2.0).unwrap().low <= 1.0
            && !call(Function::Sin, PI, PI.next_up()).unwrap().excludes_zero()
    );
    assert_eq!(
        [call(Function::Tan, 1.0, 2.0), call(Function::Log, -1.0, 1.0), call(Function::Exp, 0.0, 800.0)],
        [None; 3]
    );
}
