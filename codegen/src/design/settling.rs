//! The linear law for a `settling_time`.

use crate::linear::{Matrix, Sampled, StateSpace, c2d, dlqr, lstsq};

/// A response has settled once it stays within this share of its step.
pub const SETTLED: f64 = 0.02;
/// Times the settling time: the line that the poles lie left of starts here, and moves by this factor at each trial.
const FIRST_MARGIN: f64 = 2.0;
const MARGIN_GROWTH: f64 = 1.04;
const TRIALS: usize = 80;
/// The states cost next to nothing beside the effort: only enough that no mode is left on the line.
const STATE_WEIGHT: f64 = 1e-12;
/// What an input with no effect costs, so that the weights stay definite.
const LEAST_EFFORT: f64 = 1e-30;
/// A singular value under this share of the largest is a zero at the origin: that step cannot be held, and is left out.
const SINGULAR: f64 = 1e-12;
/// A response is looked at this many times after the settling time, this share of it apart.
const LOOKS: usize = 100;
const LOOK_INTERVAL: f64 = 0.02;

/// The law of least effort whose poles all lie left of a line, with that line moved until each output's step settles.
pub fn settling_gain(system: &StateSpace, period: f64, time: f64) -> Option<Matrix> {
    let (states, inputs) = system.b.shape();
    let (sampled, one) = (c2d(&system.a, &system.b, period)?, Matrix::identity(states));
    let strength = |input: usize| (system.b.column(input) * time).norm_squared() + LEAST_EFFORT;
    let effort = Matrix::diagonal(&(0..inputs).map(strength).collect::<Vec<_>>());
    let goals = Matrix::zeros(states, inputs).above(&Matrix::identity(inputs));
    let steps = lstsq(&system.system_matrix(), &goals, SINGULAR)?.block((0, 0), (states, inputs));
    let settles = |gain: &Matrix| {
        let closed = &one + sampled.closed_loop(gain);
        let later = power(&closed, (LOOK_INTERVAL * time / period).ceil() as u64);
        let first = power(&closed, (time / period) as u64) * &steps;
        let errors = std::iter::successors(Some(first), |errors| Some(&later * errors));
        errors.take(LOOKS).all(|errors| errors.is_finite() && (&system.c * errors).amax() <= SETTLED)
    };
    let with_margin = |margin: f64| {
        // What stabilises a plant that grows by this much more in each step leaves the real one that margin.
        let growth = libm::expm1(margin * period);
        let change = &sampled.change * (1.0 + growth) + &one * growth;
        dlqr(&Sampled { change, b: &sampled.b * (1.0 + growth), period }, &(&one * STATE_WEIGHT), &effort)
    };
    let margins = std::iter::successors(Some(FIRST_MARGIN / time), |margin| Some(margin * MARGIN_GROWTH));
    margins.take(TRIALS).filter_map(with_margin).find(settles)
}

fn power(matrix: &Matrix, exponent: u64) -> Matrix {
    match exponent {
        0 => Matrix::identity(matrix.nrows()),
        _ if exponent % 2 == 1 => matrix * power(matrix, exponent - 1),
        _ => power(&(matrix * matrix), exponent / 2),
    }
}
