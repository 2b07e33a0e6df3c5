//! The plant as it is built: what is measured of it, how far its parameters may be off, and which states are turns.

use crate::error::Span;
use crate::ir::Value;

/// A file with none of these keys has an empty one.
#[derive(Clone, Debug, Default)]
pub struct Rig {
    /// In the order of the readings. With none, the controller is given the whole state.
    pub sensors: Vec<Sensor>,
    pub sensors_span: Span,
    /// The signals that follow the sensors among the readings, by their places among the states.
    pub appended: Vec<usize>,
    pub tolerances: Vec<Tolerance>,
    /// The states that are the same after a whole turn.
    pub angles: Vec<usize>,
    pub angles_span: Span,
    /// The states that are one attitude, of either sign.
    pub quaternions: Vec<[usize; 4]>,
    pub quaternions_span: Span,
}

#[derive(Clone, Debug)]
pub struct Sensor {
    pub name: String,
    /// In terms of the states, the inputs and the parameters.
    pub reads: Value,
    /// The standard deviation, and the step of the reading. Either may be 0.
    pub noise: f64,
    pub resolution: f64,
    pub span: Span,
}

/// The parts of a vector or a matrix are off by the same factor.
#[derive(Clone, Debug)]
pub struct Tolerance {
    pub name: String,
    pub parameters: Vec<usize>,
    pub share: f64,
}

impl Sensor {
    /// Of a reading's error. Rounding spreads it evenly over one step.
    pub fn variance(&self) -> f64 {
        self.noise * self.noise + self.resolution * self.resolution / 12.0
    }
}

impl Rig {
    pub fn has_sensors(&self) -> bool {
        !self.sensors.is_empty()
    }

    /// Whether two runs from one start may differ.
    pub fn is_uncertain(&self) -> bool {
        self.has_sensors() || !self.tolerances.is_empty()
    }
}
