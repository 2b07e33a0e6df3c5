//! What a path is made from, and made of: a file's points, and polynomial pieces.

use anyhow::{Result, ensure};
use koopman_controller::Reference;
use nalgebra::Vector4;

/// s.
pub const MAX_DURATION: f64 = 3600.0;
pub const SHORTEST_PIECE: f64 = 1e-3;

pub fn check_duration(duration: f64) -> Result<()> {
    // Adding up the pieces may round upwards.
    let fits = duration <= MAX_DURATION + 1e-6;
    ensure!(fits, "the trajectory lasts {duration:.6e} s, and the limit is {MAX_DURATION} s");
    Ok(())
}

/// From x, y, z and yaw, and their first four derivatives.
pub fn reference([p, v, a, j, s]: [Vector4<f64>; 5]) -> Reference<f64> {
    Reference {
        position: p.xyz(),
        velocity: v.xyz(),
        acceleration: a.xyz(),
        jerk: j.xyz(),
        snap: s.xyz(),
        yaw: p.w,
        yaw_rate: v.w,
        yaw_acceleration: a.w,
    }
}

/// A row of a file.
#[derive(Clone, Copy)]
pub struct Point {
    pub line: usize,
    pub time: f64,
    /// x, y, z and yaw.
    pub value: Vector4<f64>,
}

impl Point {
    pub fn distance(&self, other: &Self) -> f64 {
        (self.value - other.value).xyz().norm()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Piece {
    pub duration: f64,
    /// Ascending, in seconds from the piece's start.
    pub coefficients: [Vector4<f64>; 8],
}

impl Piece {
    pub fn hold(duration: f64, point: Vector4<f64>) -> Self {
        Self { duration, coefficients: std::array::from_fn(|power| if power == 0 { point } else { Vector4::zeros() }) }
    }

    /// The same curve, taking `factor` times as long.
    pub fn slowed(&self, factor: f64) -> Self {
        let coefficients = std::array::from_fn(|power| self.coefficients[power] / factor.powi(power as i32));
        Self { duration: self.duration * factor, coefficients }
    }

    /// The value and its first four derivatives, by repeated synthetic division.
    pub fn derivatives(&self, time: f64) -> [Vector4<f64>; 5] {
        let mut shifted = self.coefficients;
        for order in 0..5 {
            (order..7).rev().for_each(|power| shifted[power] += shifted[power + 1] * time);
        }
        [shifted[0], shifted[1], shifted[2] * 2.0, shifted[3] * 6.0, shifted[4] * 24.0]
    }
}
