//! An error in the estimated heading, such as a compass has, measured in flight.
//!
//! With such an error, the vehicle accelerates in another direction than its attitude says it should.
//! So the error is the angle from the changes in velocity that the thrust should give to those that were seen.
//! Both pass the same filter, which takes out wind and whatever else changes slowly.

use nalgebra::{Vector2, Vector3};

use crate::float::{Float, kept, length, number};
use crate::state::{Attitude, Reference};

/// rad/s: changes that are faster than this are compared.
const BANDWIDTH: f64 = 2.0;
/// m/s: smaller changes are mostly gusts and noise.
const SMALLEST_SWING: f64 = 0.1;
/// m²/s³: speed times sideways acceleration. Past this it is in a turn, where drag is square to the thrust,
/// so that an error in drag would look the same.
const TURN: f64 = 0.5;
/// rad/s: where the swing itself turns faster than this, a late fix would look the same.
const SWIRL: f64 = 1.0;
/// m²/s: the evidence that it takes to move the fit halfway.
const DOUBT: f64 = 0.005;
/// m²/s: the most evidence that is kept, so that the fit follows an error that changes.
const SURETY: f64 = 1.0;

/// A turn about world z, from the estimated attitude to the true one.
#[derive(Clone, Copy, Debug)]
pub struct HeadingCorrection<T> {
    cosine: T,
    sine: T,
}

impl<T: Float> HeadingCorrection<T> {
    #[inline(always)]
    pub fn of_vector(self, vector: Vector3<T>) -> Vector3<T> {
        let Self { cosine, sine } = self;
        Vector3::new(vector.x * cosine - vector.y * sine, vector.y * cosine + vector.x * sine, vector.z)
    }

    /// Not of the same length.
    #[inline(always)]
    pub fn of_attitude(self, Attitude { w, x, y, z }: Attitude<T>) -> Attitude<T> {
        let tangent = self.sine / (T::one() + self.cosine);
        Attitude { w: w - z * tangent, x: x - y * tangent, y: y + x * tangent, z: z + w * tangent }
    }

    /// rad: the estimated yaw less the true one.
    pub fn error(self) -> T {
        -self.sine.atan2(self.cosine)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct HeadingFit<T: Float> {
    pub correction: HeadingCorrection<T>,
    /// m²/s: the weight of the evidence.
    evidence: T,
    /// m/s, horizontal: the last velocity, and the swings in that which was modelled and that which was seen.
    /// Each swing has passed one high-pass filter, and then another.
    velocity: Vector2<T>,
    modelled: [Vector2<T>; 2],
    seen: [Vector2<T>; 2],
}

impl<T: Float> HeadingFit<T> {
    #[inline(always)]
    pub fn blank() -> Self {
        let zero = Vector2::zeros();
        let correction = HeadingCorrection { cosine: T::one(), sine: T::zero() };
        Self { correction, evidence: T::zero(), velocity: zero, modelled: [zero; 2], seen: [zero; 2] }
    }

    #[inline(always)]
    pub fn forget(&mut self) {
        (self.correction, self.evidence) = (HeadingCorrection { cosine: T::one(), sine: T::zero() }, T::zero());
    }

    /// Goes on from this velocity, and learns nothing from the way there.
    #[inline(always)]
    pub fn skip_to(&mut self, velocity: &Vector3<T>) {
        self.velocity = velocity.xy();
    }

    /// `thrust` is per unit mass, along the axis as estimated. `span` is the time since the last call.
    #[inline(always)]
    pub fn add(&mut self, thrust: Vector2<T>, velocity: Vector2<T>, path: &Reference<T>, span: T) {
        let fading = kept(number(BANDWIDTH), span);
        let before = self.modelled[1];
        let modelled = high_passed(&mut self.modelled, thrust * span, fading);
        let seen = high_passed(&mut self.seen, velocity - self.velocity, fading);
        self.velocity = velocity;

        let size = modelled.dot(&modelled);
        let turn = velocity.perp(&self.seen[0]).abs() * number(BANDWIDTH);
        let planned_turn = length(&path.velocity.cross(&path.acceleration));
        let is_straight =
            turn + planned_turn < number(TURN) && before.perp(&modelled).abs() < size * span * number(SWIRL);
        if !(is_straight && size > number(SMALLEST_SWING * SMALLEST_SWING)) {
            return;
        }

        // A least-squares fit of a rotation: the direction of the sum of the dot and cross products.
        let weight = self.evidence + number(DOUBT);
        let cosine = self.correction.cosine * weight + modelled.dot(&seen) * span;
        let sine = self.correction.sine * weight + modelled.perp(&seen) * span;
        // Past a quarter turn the data are absurd, and must not be remembered.
        if cosine > T::zero() {
            let inverse = T::one() / (cosine * cosine + sine * sine).root();
            self.correction = HeadingCorrection { cosine: cosine * inverse, sine: sine * inverse };
            self.evidence = (self.evidence + size * span).at_most(number(SURETY));
        }
    }
}

#[inline(always)]
fn high_passed<T: Float>([once, twice]: &mut [Vector2<T>; 2], change: Vector2<T>, fading: T) -> Vector2<T> {
    let next = (*once + change) * fading;
    *twice = (*twice + next - *once) * fading;
    *once = next;
    *twice
}
