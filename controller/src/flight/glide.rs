//! Takes up a jump in the state estimate gently.
//!
//! The jump is at first hidden from the law, so the vehicle does not move. What is hidden then fades at a walking pace,
//! which brings the vehicle to where the reference is by the new estimate.

use nalgebra::Vector3;

use super::estimator::Jump;
use super::predictor::Outlook;
use super::setpoint::Held;
use crate::float::{Float, length, number};

/// m/s: the fastest that the vehicle is moved.
const SPEED: f64 = 1.0;
/// 1/s: the speed for each metre that is left, below that.
const APPROACH: f64 = 0.5;
/// 1/s: how fast that speed is taken up. With the two above, the tilt stays near 10°, and nothing overshoots.
const RESPONSE: f64 = 1.5;
/// m: hiding may add this much to the error, which is more than ordinary tracking does.
const SLACK: f64 = 0.1;
/// rad/s: the fastest that the heading is corrected after the attitude has jumped.
pub const GENTLE_TURN_RATE: f64 = 0.5;

/// In the world frame.
#[derive(Clone, Copy, Debug)]
pub struct Glide<T: Float> {
    /// m: the part of the estimated position that is still hidden.
    pub offset: Vector3<T>,
    /// m/s: its rate, which is the hidden part of the velocity.
    pub rate: Vector3<T>,
}

impl<T: Float> Glide<T> {
    pub fn none() -> Self {
        Self { offset: Vector3::zeros(), rate: Vector3::zeros() }
    }

    #[inline(always)]
    pub fn with(self, jump: &Jump<T>) -> Self {
        Self { offset: self.offset + jump.position, rate: self.rate + jump.velocity }
    }

    /// Takes what is hidden out of the errors, and says whether there is still a reason to.
    ///
    /// There is none if the reference has moved with the estimate, or if the estimate has come back.
    #[inline(always)]
    pub fn hide(mut self, outlook: &mut Outlook<T>, held: Held) -> bool {
        held.mask(&mut self.offset, &mut self.rate);
        let (plain, hidden) = (outlook.position_error, outlook.position_error + self.offset);
        let is_needed = self.offset.dot(&(plain + hidden)) <= number(SLACK * SLACK);
        if is_needed {
            outlook.position_error = hidden;
            outlook.velocity_error += self.rate;
        }
        is_needed
    }

    #[inline(always)]
    pub fn end(&mut self) {
        (self.offset, self.rate) = (Vector3::zeros(), Vector3::zeros());
    }

    /// Steers the offset towards zero over `span` seconds, and gives its change.
    #[inline(always)]
    pub fn advance(&mut self, held: Held, span: T) -> Vector3<T> {
        // A position that is not held is not to be flown to.
        held.mask(&mut self.offset, &mut self.rate);
        let gain = number::<T>(SPEED) / length(&self.offset).at_least(number(SPEED / APPROACH));
        let pull = span * number(RESPONSE);
        self.rate = (self.rate - self.offset * (gain * pull)) * (T::one() / (T::one() + pull));
        let change = self.rate * span;
        self.offset += change;
        change
    }
}
