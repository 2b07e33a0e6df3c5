//! Delay that was not declared, measured in flight.
//!
//! A signal that is `d` late differs from the timely one by about `−d` times that one's rate.
//! So `d` is the slope of a line, which a running least-squares fit finds whenever the vehicle turns.

use crate::float::{Float, number, positive_part, roughly_bounded};

/// s: no more is looked for.
const LONGEST: f64 = 0.06;

/// One delay, and the weight of the evidence for it.
#[derive(Clone, Copy, Debug)]
pub struct Fit<T> {
    /// s.
    pub delay: T,
    /// The same as fitted, which noise may make negative.
    slope: T,
    evidence: T,
}

impl<T: Float> Fit<T> {
    /// Takes in one sample: the gap times the rate, and the rate squared.
    ///
    /// Old evidence fades only as new evidence comes, so a quiet hover forgets nothing.
    /// `doubt` is the evidence that it takes to move the fit, and `surety` the most that is kept.
    #[inline(always)]
    pub fn add(&mut self, gap_by_rate: T, rate_squared: T, dt: T, [doubt, surety]: [T; 2]) {
        let evidence = self.evidence + rate_squared * dt;
        let misfit = (gap_by_rate + self.slope * rate_squared) * dt;
        let slope = self.slope - misfit / (evidence + doubt);
        // Absurd input can overflow here, and must not be remembered.
        if slope.abs() < T::one() {
            self.slope = roughly_bounded(slope, number(LONGEST));
            self.delay = positive_part(self.slope);
            self.evidence = evidence.at_most(surety);
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Latency<T> {
    /// By how much the attitude is older than the gyro. Position and velocity are taken to be as old.
    pub pose: Fit<T>,
    /// By how much the gyro answers the rotors later than the model says.
    pub response: Fit<T>,
}

impl<T: Float> Latency<T> {
    pub fn none() -> Self {
        let none = Fit { delay: T::zero(), slope: T::zero(), evidence: T::zero() };
        Self { pose: none, response: none }
    }
}
