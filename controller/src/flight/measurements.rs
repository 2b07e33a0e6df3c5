//! Sensors that the controller can use, but does not need.

use nalgebra::Vector3;

use super::Allocator;
use crate::error::StepError;
use crate::float::{Float, number};

/// m/s²: no accelerometer reads more.
const LARGEST_READING: f64 = 1e4;

/// For [`crate::Controller::step_with`]. Start from the default, which has none; each may come and go between steps.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measurements<'a, T: Float> {
    /// m/s², body frame: the accelerometer's reading at the centre of mass, as old as the state. In hover it is `+g` in z.
    pub specific_force: Option<Vector3<T>>,
    /// rad/s, now: one for each rotor, in the vehicle's order.
    pub rotor_speeds: Option<&'a [T]>,
}

impl<T: Float> Default for Measurements<'_, T> {
    #[inline(always)]
    fn default() -> Self {
        Self { specific_force: None, rotor_speeds: None }
    }
}

impl<T: Float> Measurements<'_, T> {
    pub(super) fn check(&self, allocator: &Allocator<T>) -> Result<(), StepError> {
        let largest = number::<T>(LARGEST_READING * LARGEST_READING);
        let force = self.specific_force.is_none_or(|reading| reading.dot(&reading) <= largest);
        let speeds = self.rotor_speeds.is_none_or(|speeds| allocator.plausible(speeds));
        if force && speeds { Ok(()) } else { Err(StepError::State) }
    }
}
