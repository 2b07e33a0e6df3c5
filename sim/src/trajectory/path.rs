//! A whole path, and the reference that it gives at any time.

use koopman_controller::Reference;
use nalgebra::Vector3;

use super::piece::{Piece, reference};

/// m: a flight is lost when it is this much further from the reference than the reference's own jumps explain.
const LOST_DISTANCE: f64 = 1.0;

/// What the user was told before the flight, for the report.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Notes {
    /// How its file was read.
    pub reading: Option<String>,
    /// How many times it was slowed.
    pub slowing: Option<f64>,
    /// Where it is beyond the vehicle.
    pub warning: Option<String>,
    /// m by which it was raised, to clear the floor.
    pub raised: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Trajectory {
    /// Never empty.
    pub(super) pieces: Vec<Piece>,
    /// When each piece ends.
    pub(super) ends: Vec<f64>,
    pub notes: Notes,
}

impl Trajectory {
    pub(super) fn new(pieces: Vec<Piece>) -> Self {
        let ends = pieces.iter().scan(0.0, |time, piece| {
            *time += piece.duration;
            Some(*time)
        });
        Self { ends: ends.collect(), pieces, notes: Notes::default() }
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
