//! A path in map coordinates, such as UTM, is flown about its first point.

use anyhow::{Result, ensure};
use nalgebra::{Vector3, Vector4};

/// m or rad: the largest coordinate that is flown.
const MAX_COORDINATE: f64 = 1e6;
/// m: the largest that a map has, with room for a zone's number in front.
const MAX_MAP_COORDINATE: f64 = 1e8;

/// What is taken from every position in a file. It is zero if they are all in range as they are.
#[derive(Clone, Copy, PartialEq)]
pub struct Origin(Vector3<f64>);

impl Origin {
    /// A logger with no fix writes zeros, so those are never the first point.
    pub fn of(positions: impl Iterator<Item = Vector3<f64>> + Clone) -> Self {
        let is_far = positions.clone().any(|position| position.amax() > MAX_COORDINATE);
        let first = { positions }.find(|position| *position != Vector3::zeros());
        Self(first.filter(|first| is_far && first.amax() <= MAX_MAP_COORDINATE).unwrap_or_default())
    }

    pub fn is_moved(self) -> bool {
        self.0 != Vector3::zeros()
    }

    /// A position and a heading from the file's `line`, about this origin.
    pub fn place(self, value: Vector4<f64>, line: usize) -> Result<Vector4<f64>> {
        let placed = value - self.0.push(0.0);
        let about = if self.is_moved() { " of the first point" } else { "" };
        ensure!(
            placed.iter().all(|part| part.abs() <= MAX_COORDINATE),
            "line {line}: a coordinate is outside ±{MAX_COORDINATE}{about}"
        );
        Ok(placed)
    }

    /// A clause for the line that says how the file was read.
    pub fn account(self) -> Option<String> {
        let [x, y, z] = self.0.into();
        self.is_moved()
            .then(|| format!("map coordinates, so it is flown about its first point, {x:.3}, {y:.3}, {z:.3} m"))
    }
}
