//! What can go wrong: once when a law is designed, or at any step.

use nalgebra::Complex;

use crate::float::Float;

/// Why a vehicle, tuning or set of weights was refused.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum DesignError<T> {
    /// A value is out of its range.
    #[error("`{name}` must be {rule}")]
    Invalid {
        /// The field or argument.
        name: &'static str,
        /// What it must be.
        rule: &'static str,
    },
    /// The linearised closed loop does not decay.
    #[error("the closed loop is unstable: it has a pole at {pole:.4}")]
    Unstable {
        /// The pole with the largest real part, in 1/s.
        pole: Complex<T>,
    },
    /// A list has the wrong length.
    #[error("expected {expected} {name}, found {found}")]
    Size {
        /// What is listed.
        name: &'static str,
        /// The length that was needed.
        expected: usize,
        /// The length that was given.
        found: usize,
    },
    /// Two poles coincide, so the eigenfunction matrix has no inverse.
    #[error("the pole {pole} is repeated, so the eigenfunction matrix is singular")]
    RepeatedPole {
        /// The pole that is given twice.
        pole: Complex<T>,
    },
    /// `B_low` has no inverse at the design point.
    #[error("B_low is singular at the design point, with these weights")]
    Singular,
    /// An iteration did not settle.
    #[error("{0} did not converge")]
    NoConvergence(&'static str),
}

/// Why a step gave no command. The controller is left exactly as it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum StepError {
    /// The state holds a NaN, an infinity or an absurd value.
    #[error("the state is not finite, or is out of range")]
    State,
    /// The reference holds a NaN, an infinity or an absurd value.
    #[error("the reference is not finite, or is out of range")]
    Reference,
    /// The quaternion's length is not between 0.5 and 2.
    #[error("the attitude is not a rotation: its quaternion is far from unit length")]
    Attitude,
    /// The time step is not positive, or is too long to bridge.
    #[error("the time step is zero, negative, not finite or too long")]
    TimeStep,
    /// `B_low` has no usable inverse at this state.
    #[error("B_low is singular at this state")]
    Singular,
    /// The inputs were accepted, but the arithmetic overflowed.
    #[error("the command overflowed")]
    Overflow,
}

pub fn require<T>(holds: bool, name: &'static str, rule: &'static str) -> Result<(), DesignError<T>> {
    if holds { Ok(()) } else { Err(DesignError::Invalid { name, rule }) }
}

pub fn positive<T: Float>(value: T, name: &'static str) -> Result<(), DesignError<T>> {
    require(value > T::zero() && value.is_finite(), name, "positive and finite")
}

pub fn not_negative<T: Float>(value: T, name: &'static str) -> Result<(), DesignError<T>> {
    require(value >= T::zero() && value.is_finite(), name, "finite, and zero or more")
}
