//! The path of least snap through timed waypoints, in time and memory linear in their number.

use nalgebra::{Matrix3, Matrix3x4, SMatrix, Vector4};

use super::Piece;

type Matrix8 = SMatrix<f64, 8, 8>;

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
fn hermite() -> Matrix8 {
    let ends = Matrix8::from_fn(|row, power| if row >= 4 || row == power { falling(power, row % 4) } else { 0.0 });
    ends.try_inverse().unwrap_or_default()
}

/// Times must increase, and there are at least two.
pub fn through(waypoints: &[Waypoint]) -> Vec<Piece> {
    let hermite = hermite();
    let snap =
        Matrix8::from_fn(|i, j| if i.min(j) < 4 { 0.0 } else { falling(i, 4) * falling(j, 4) / (i + j - 7) as f64 });
    let unit_cost = hermite.transpose() * snap * hermite;
    let span = |piece: usize| waypoints[piece + 1].time - waypoints[piece].time;
    let travel = |piece: usize| (waypoints[piece + 1].point - waypoints[piece].point).transpose();
    let cost = |piece: usize| Matrix8::from_fn(|i, j| unit_cost[(i, j)] * span(piece).powi((i % 4 + j % 4) as i32 - 7));

    // Velocity, acceleration and jerk at each knot solve a block tridiagonal system: down, then back up.
    let last = waypoints.len() - 1;
    let mut couplings = vec![Matrix3::zeros(); last + 1];
    let mut rates = vec![Matrix3x4::zeros(); last + 1];
    for knot in
        (1..last).filter(|&knot| !waypoints[knot].stop && travel(knot - 1).amax() > 0.0 && travel(knot).amax() > 0.0)
    {
        let (before, after) = (cost(knot - 1), cost(knot));
        let behind = before.fixed_view::<3, 3>(5, 1);
        let own =
            (before.fixed_view::<3, 3>(5, 5) + after.fixed_view::<3, 3>(1, 1) - behind * couplings[knot - 1]).lu();
        let pull = before.fixed_view::<3, 1>(5, 4) * travel(knot - 1) + after.fixed_view::<3, 1>(1, 4) * travel(knot);
        couplings[knot] = own.solve(&after.fixed_view::<3, 3>(1, 5)).unwrap_or_default();
        rates[knot] = own.solve(&(-pull - behind * rates[knot - 1])).unwrap_or_default();
    }
    (1..last).rev().for_each(|knot| rates[knot] = rates[knot] - couplings[knot] * rates[knot + 1]);

    let piece = |piece: usize| {
        let ends = SMatrix::<f64, 8, 4>::from_fn(|row, axis| match row {
            0 => 0.0,
            4 => travel(piece)[axis],
            _ => rates[piece + row / 4][(row % 4 - 1, axis)] * span(piece).powi((row % 4) as i32),
        });
        let unit = hermite * ends;
        let mut coefficients: [Vector4<f64>; 8] =
            std::array::from_fn(|power| unit.row(power).transpose() / span(piece).powi(power as i32));
        coefficients[0] = waypoints[piece].point;
        Piece { duration: span(piece), coefficients }
    };
    (0..last).map(piece).collect()
}
