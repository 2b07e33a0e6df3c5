//! A reference of which only some parts are to be held.

use nalgebra::Vector3;

use crate::error::StepError;
use crate::float::Float;
use crate::state::Reference;

/// The lowest derivative that is held on one axis. Those above it are fed forward.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hold {
    /// Everything, as with a plain [`Reference`].
    Position,
    /// The reference's position is ignored.
    Velocity,
    /// Its position and velocity are ignored.
    Acceleration,
}

/// What [`crate::Controller::step_with`] follows. A plain [`Reference`] converts into one that holds everything.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Setpoint<T: Float> {
    /// Parts that are ignored must still be finite.
    pub reference: Reference<T>,
    /// For world x, y and z.
    pub axes: [Hold; 3],
    /// Whether the yaw is held, or only its rate.
    pub holds_yaw: bool,
}

impl<T: Float> From<Reference<T>> for Setpoint<T> {
    #[inline(always)]
    fn from(reference: Reference<T>) -> Self {
        Self { reference, axes: [Hold::Position; 3], holds_yaw: true }
    }
}

impl<T: Float> Setpoint<T> {
    /// From PX4's trajectory setpoint: north-east-down, with NaN for "not controlled".
    ///
    /// Fails if an axis has nothing to hold, or if a value is infinite.
    pub fn from_px4(
        position: Vector3<T>,
        velocity: Vector3<T>,
        acceleration: Vector3<T>,
        yaw: T,
        yaw_rate: T,
    ) -> Result<Self, StepError> {
        let given = |value: T| value.partial_cmp(&value).is_some();
        let or_zero = |value: T| if given(value) { value } else { T::zero() };
        let hold = |axis: usize| match [position[axis], velocity[axis], acceleration[axis]].map(given) {
            [true, _, _] => Ok(Hold::Position),
            [false, true, _] => Ok(Hold::Velocity),
            [false, false, true] => Ok(Hold::Acceleration),
            [false, false, false] => Err(StepError::Reference),
        };

        let reference = Reference::from_ned(Reference {
            velocity: velocity.map(or_zero),
            acceleration: acceleration.map(or_zero),
            yaw_rate: or_zero(yaw_rate),
            ..Reference::hold(position.map(or_zero), or_zero(yaw))
        });
        reference.check()?;

        // East comes first.
        Ok(Self { reference, axes: [hold(1)?, hold(0)?, hold(2)?], holds_yaw: given(yaw) })
    }

    pub(super) fn held(&self) -> Held {
        Held { axes: self.axes, yaw: self.holds_yaw }
    }
}

/// A [`Setpoint`] without its reference, which a plain step would otherwise have to copy.
#[derive(Clone, Copy)]
pub struct Held {
    pub axes: [Hold; 3],
    pub yaw: bool,
}

impl Held {
    pub const ALL: Self = Self { axes: [Hold::Position; 3], yaw: true };

    /// Clears the errors in what is not held.
    #[inline(always)]
    pub fn mask<T: Float>(self, position_error: &mut Vector3<T>, velocity_error: &mut Vector3<T>) {
        for (axis, hold) in self.axes.into_iter().enumerate() {
            if hold != Hold::Position {
                position_error[axis] = T::zero();
            }
            if hold == Hold::Acceleration {
                velocity_error[axis] = T::zero();
            }
        }
    }
}
