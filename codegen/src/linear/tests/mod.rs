//! Each routine against its own residual, against known values, and on seeded systems in any units and at any speed.

mod decompositions;
mod exponential;
mod feedback;
mod margins;
mod structure;

use super::*;
use crate::ir::Random;

/// `KOOPMAN_BATCHES=40` runs that many times as many.
fn seeds(count: u64) -> impl Iterator<Item = (u64, Random)> {
    let batches: u64 = std::env::var("KOOPMAN_BATCHES").map_or(1, |count| count.parse().unwrap());
    (0..count * batches).map(|seed| (seed, Random::new(seed)))
}

fn matrix<const COLUMNS: usize>(rows: &[[f64; COLUMNS]]) -> Matrix {
    Matrix::from_rows(rows.len(), COLUMNS, rows.as_flattened())
}

fn normal(random: &mut Random, rows: usize, columns: usize) -> Matrix {
    Matrix::from_fn(rows, columns, |_, _| random.normal())
}

/// From 1e-9 to 1e9.
fn units(random: &mut Random, count: usize) -> Vec<f64> {
    (0..count).map(|_| libm::exp10(18.0 * random.uniform() - 9.0)).collect()
}

/// The first is 1 and the last 1e9, with the others between.
fn speeds(random: &mut Random, count: usize) -> Vec<f64> {
    let share = |at: usize| {
        if at == 0 {
            0.0
        } else if at == count - 1 {
            1.0
        } else {
            random.uniform()
        }
    };
    (0..count).map(share).map(|share| libm::exp10(9.0 * share)).collect()
}

fn any_units(random: &mut Random, system: &StateSpace) -> Units {
    let [states, inputs, outputs, time] =
        [system.states(), system.b.ncols(), system.c.nrows(), 1].map(|count| units(random, count));
    Units { states, inputs, outputs, speed: time[0] }
}

/// Dense, with 2 to 7 states and as many outputs as inputs.
fn system(random: &mut Random) -> StateSpace {
    let states = 2 + random.below(6);
    let inputs = 1 + random.below(3.min(states));
    StateSpace {
        a: normal(random, states, states),
        b: normal(random, states, inputs),
        c: normal(random, inputs, states),
    }
}

/// Each state is a lag at its own speed, and feels all the others.
fn stiff_system(random: &mut Random) -> (StateSpace, Vec<f64>) {
    let StateSpace { a, b, c } = system(random);
    let speeds = speeds(random, a.nrows());
    let (rates, lags) = (Matrix::diagonal(&speeds), a * 0.3 - Matrix::identity(speeds.len()) * 2.0);
    (StateSpace { a: &rates * lags, b: rates * b, c }, speeds)
}

/// The largest difference, over the largest entry that was expected.
fn error(found: &Matrix, expected: &Matrix) -> f64 {
    assert!(found.is_finite() && found.shape() == expected.shape(), "{found:?}");
    (found - expected).amax() / expected.amax()
}

/// The furthest that an expected pole is from any that was found, over its own size.
fn pole_error(found: &[Pole], expected: &[Pole]) -> f64 {
    assert_eq!(found.len(), expected.len(), "{found:?}");
    let miss =
        |&pole: &Pole| found.iter().map(|other| magnitude(other - pole)).fold(f64::MAX, f64::min) / magnitude(pole);
    expected.iter().map(miss).fold(0.0, f64::max)
}

/// The pin is the same under `cargo test --workspace`, which turns on nalgebra's `std`, and for this package alone.
#[test]
fn results_have_the_same_bits_in_every_build() {
    let mut random = Random::new(1);
    let (a, b) = (normal(&mut random, 12, 12), normal(&mut random, 12, 6));
    let sampled = c2d(&a, &b, 0.1).unwrap();
    let poles: Vec<Pole> = (1..=12).map(|k| Pole::from(-f64::from(k))).collect();
    let optimal = dlqr(&sampled, &Matrix::identity(12), &Matrix::identity(6)).unwrap();
    let closed: Vec<f64> = sampled.closed_loop_poles(&optimal).unwrap().iter().map(|pole| pole.re).collect();
    let results = [optimal, place(&a, &b, &poles).unwrap(), lstsq(&b, &a, 0.0).unwrap(), Matrix::vector(&closed)];
    let bits = results.iter().flat_map(|result| result.as_slice()).map(|entry| entry.to_bits());
    assert_eq!(bits.fold(0, |hash, bits| Random::keyed((hash, bits))), 3_655_376_183_891_040_452);
}
