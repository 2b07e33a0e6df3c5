//! Reference paths. Whatever their source, they become pieces of degree 7 in x, y, z and yaw.
//!
//! `load` runs the stages: `file` reads, `timing` and `corridor` join waypoints, `measured` smooths samples,
//! and `demand` compares the result with the vehicle. `transit` adds a take-off and a landing.

mod corridor;
mod demand;
mod file;
mod flags;
mod load;
mod measured;
mod named;
mod spline;
#[cfg(test)]
mod tests;
mod timing;
mod transit;

use std::f64::consts::TAU;

use anyhow::{Result, ensure};
pub use flags::PathFlags;
use koopman_controller::{Attitude, Reference};
pub use load::Notes;
use nalgebra::{Vector3, Vector4};
pub use named::{NAMES, is_agile};
pub use transit::SINK_TIME;

/// s.
const MAX_DURATION: f64 = 3600.0;
/// m: a flight is lost when it is this much further from the reference than the reference's own jumps explain.
const LOST_DISTANCE: f64 = 1.0;

/// rad: what to take from `angle` to turn the short way.
fn whole_turns(angle: f64) -> f64 {
    (angle / TAU).round() * TAU
}

/// rad: the turn about body z that is left once the tilt is taken out, which is what a reference's yaw means.
fn heading(attitude: Attitude<f64>) -> f64 {
    2.0 * attitude.z.atan2(attitude.w)
}

/// rad, the short way: the vehicle's heading less the wanted one.
pub fn heading_error(attitude: Attitude<f64>, yaw: f64) -> f64 {
    let turn = heading(attitude) - yaw;
    turn - whole_turns(turn)
}

fn check_duration(duration: f64) -> Result<()> {
    // Adding up the pieces may round upwards.
    let fits = duration <= MAX_DURATION + 1e-6;
    ensure!(fits, "the trajectory lasts {duration:.6e} s, and the limit is {MAX_DURATION} s");
    Ok(())
}

/// From x, y, z and yaw, and their first four derivatives.
fn reference([p, v, a, j, s]: [Vector4<f64>; 5]) -> Reference<f64> {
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
struct Point {
    line: usize,
    time: f64,
    /// x, y, z and yaw.
    value: Vector4<f64>,
}

impl Point {
    fn distance(&self, other: &Self) -> f64 {
        (self.value - other.value).xyz().norm()
    }
}

#[derive(Clone, Debug, PartialEq)]
struct Piece {
    duration: f64,
    /// Ascending, in seconds from the piece's start.
    coefficients: [Vector4<f64>; 8],
}

impl Piece {
    fn hold(duration: f64, point: Vector4<f64>) -> Self {
        Self { duration, coefficients: std::array::from_fn(|power| if power == 0 { point } else { Vector4::zeros() }) }
    }

    /// The same curve, taking `factor` times as long.
    fn slowed(&self, factor: f64) -> Self {
        let coefficients = std::array::from_fn(|power| self.coefficients[power] / factor.powi(power as i32));
        Self { duration: self.duration * factor, coefficients }
    }

    /// The value and its first four derivatives, by repeated synthetic division.
    fn derivatives(&self, time: f64) -> [Vector4<f64>; 5] {
        let mut shifted = self.coefficients;
        for order in 0..5 {
            (order..7).rev().for_each(|power| shifted[power] += shifted[power + 1] * time);
        }
        [shifted[0], shifted[1], shifted[2] * 2.0, shifted[3] * 6.0, shifted[4] * 24.0]
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Trajectory {
    /// Never empty.
    pieces: Vec<Piece>,
    /// When each piece ends.
    ends: Vec<f64>,
    pub notes: Notes,
}

impl Trajectory {
    fn new(pieces: Vec<Piece>) -> Self {
        let ends = pieces.iter().scan(0.0, |time, piece| {
            *time += piece.duration;
            Some(*time)
        });
        Self { ends: ends.collect(), pieces, notes: Notes::default() }
    }

    /// With no flags, and for no vehicle in particular.
    pub fn load(name_or_file: &str) -> Result<Self> {
        PathFlags::default().load_for(name_or_file, None)
    }

    pub fn hover(position: Vector3<f64>, duration: f64) -> Self {
        Self::new(vec![Piece::hold(duration, position.push(0.0))])
    }

    pub fn shifted(mut self, offset: Vector3<f64>) -> Self {
        self.pieces.iter_mut().for_each(|piece| piece.coefficients[0] += offset.push(0.0));
        self
    }

    pub fn duration(&self) -> f64 {
        self.ends[self.ends.len() - 1]
    }

    /// m. It allows for the longest gap between two pieces, which no vehicle can follow at once.
    pub fn allowed_error(&self) -> f64 {
        let gap = |pair: &[Piece]| (pair[0].derivatives(pair[0].duration)[0] - pair[1].coefficients[0]).xyz().norm();
        LOST_DISTANCE + self.pieces.windows(2).map(gap).fold(0.0, f64::max)
    }

    pub fn at(&self, time: f64) -> Reference<f64> {
        let index = self.ends.partition_point(|&end| end <= time).min(self.ends.len() - 1);
        let piece = &self.pieces[index];
        let start = self.ends[index] - piece.duration;
        reference(piece.derivatives((time - start).clamp(0.0, piece.duration)))
    }
}
