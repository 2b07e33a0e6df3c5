//! The path of least snap through timed waypoints, in time and memory linear in their number.

use std::sync::LazyLock;

use nalgebra::{Matrix3, Matrix3x4, SMatrix, Vector4};

use super::Piece;

type Matrix8 = SMatrix<f64, 8, 8>;
/// Velocity, acceleration and jerk at a waypoint, by rows.
pub type Rates = Matrix3x4<f64>;

#[derive(Clone, Copy)]
pub struct Waypoint {
    pub time: f64,
    /// x, y, z and yaw.
    pub point: Vector4<f64>,
    /// The path is at rest here. It also is at both ends, and beside a repeat.
    pub stop: bool,
}

/// The multiplier of `t^(power − order)` in the `order`-th derivative of `t^power`.
fn falling(power: usize, order: usize) -> f64 {
    (0..order).map(|step| power as f64 - step as f64).product()
}

/// From value, velocity, acceleration and jerk at 0 and then at 1, to coefficients.
static HERMITE: LazyLock<Matrix8> = LazyLock::new(|| {
    let ends = Matrix8::from_fn(|row, power| if row >= 4 || row == power { falling(power, row % 4) } else { 0.0 });
    ends.try_inverse().unwrap_or_default()
});

/// The integral from 0 to 1 of a derivative's square, as a quadratic form in those eight values.
fn energy(order: usize) -> Matrix8 {
    let product = |i: usize, j: usize| falling(i, order) * falling(j, order) / (i + j + 1 - 2 * order) as f64;
    let of_powers = Matrix8::from_fn(|i, j| if i.min(j) < order { 0.0 } else { product(i, j) });
    HERMITE.transpose() * of_powers * *HERMITE
}

/// Times must increase, and there are at least two.
pub fn through(waypoints: &[Waypoint]) -> Vec<Piece> {
    let rates = rates(waypoints, &vec![0.0; waypoints.len() - 1]);
    (0..waypoints.len() - 1).map(|leg| piece(waypoints, &rates, leg)).collect()
}

/// Each leg's `tension` weighs, against snap, its distance from the straight flight that stops at both ends.
pub fn rates(waypoints: &[Waypoint], tensions: &[f64]) -> Vec<Rates> {
    let snap = energy(4);
    let departure = energy(0).map_with_location(|i, j, value| if i % 4 == 0 || j % 4 == 0 { 0.0 } else { value });
    let travel = |leg: usize| (waypoints[leg + 1].point - waypoints[leg].point).transpose();
    let cost = |leg: usize| {
        let span = waypoints[leg + 1].time - waypoints[leg].time;
        let scales: [f64; 7] = std::array::from_fn(|orders| span.powi(orders as i32 - 7));
        (snap + departure * tensions[leg]).map_with_location(|i, j, value| value * scales[i % 4 + j % 4])
    };
    let is_passed = |&knot: &usize| !waypoints[knot].stop && travel(knot - 1).amax() > 0.0 && travel(knot).amax() > 0.0;

    // They solve a block tridiagonal system: down, then back up.
    let last = waypoints.len() - 1;
    let mut couplings = vec![Matrix3::zeros(); last + 1];
    let mut rates = vec![Rates::zeros(); last + 1];
    for knot in (1..last).filter(is_passed) {
        let (before, after) = (cost(knot - 1), cost(knot));
        let behind = before.fixed_view::<3, 3>(5, 1);
        let own = before.fixed_view::<3, 3>(5, 5) + after.fixed_view::<3, 3>(1, 1) - behind * couplings[knot - 1];
        let pull = before.fixed_view::<3, 1>(5, 4) * travel(knot - 1) + after.fixed_view::<3, 1>(1, 4) * travel(knot);

        let own = own.lu();
        couplings[knot] = own.solve(&after.fixed_view::<3, 3>(1, 5)).unwrap_or_default();
        rates[knot] = own.solve(&(-pull - behind * rates[knot - 1])).unwrap_or_default();
    }
    (1..last).rev().for_each(|knot| rates[knot] = rates[knot] - couplings[knot] * rates[knot + 1]);
    rates
}

pub fn piece(waypoints: &[Waypoint], rates: &[Rates], leg: usize) -> Piece {
    let (from, to) = (&waypoints[leg], &waypoints[leg + 1]);
    let duration = to.time - from.time;
    let powers: [f64; 8] = std::array::from_fn(|power| duration.powi(power as i32));
    let ends = SMatrix::<f64, 8, 4>::from_fn(|row, axis| match row {
        0 => 0.0,
        4 => to.point[axis] - from.point[axis],
        _ => rates[leg + row / 4][(row % 4 - 1, axis)] * powers[row % 4],
    });

    let unit = *HERMITE * ends;
    let mut coefficients: [Vector4<f64>; 8] = std::array::from_fn(|power| unit.row(power).transpose() / powers[power]);
    coefficients[0] = from.point;
    Piece { duration, coefficients }
}
