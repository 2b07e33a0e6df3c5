//! An error in the estimated heading, such as a compass has, measured in flight.
//!
//! With such an error, the vehicle accelerates in another direction than its attitude says it should.
//! So the error is the angle from the changes in velocity that the thrust should give to those that were seen.
//! Both pass the same filter, which takes out wind and whatever else changes slowly.

use nalgebra::{Vector2, Vector3};

use crate::float::{Float, kept, length, number, positive_part};
use crate::state::{Attitude, Reference};

/// rad/s: changes that are faster than this are compared.
const BANDWIDTH: f64 = 2.0;
/// m/s: smaller changes are mostly gusts and noise.
const SMALLEST_SWING: f64 = 0.15;
/// A rotation keeps a length. Swings that differ in it by more than this share have another cause, such as a gust.
const LIKE: f64 = 0.2;
/// m²/s³: speed times sideways acceleration. Past this it is in a turn, where drag is square to the thrust,
/// so that an error in drag would look the same.
const TURN: f64 = 0.5;
/// rad, between a swing after one filter and after both. Past this it goes round, and a late fix would look the same.
const SWIRL: f64 = 0.15;
/// m²/s: the evidence that it takes to move the fit halfway.
const DOUBT: f64 = 0.005;
/// s: and this much more for each (m/s)² of gusts. They last half a second, and a likely error is 0.15 rad.
const DOUBT_OF_GUSTS: f64 = 22.0;
/// rad/s: how fast the gusts' size is followed.
const GUST_BANDWIDTH: f64 = 0.5;
/// rad: a gusty wind can pass for this much, and every tuning bears it.
const HARMLESS: f64 = 0.085;
/// m²/s: the most evidence that is kept, so that the fit follows an error that changes.
const SURETY: f64 = 1.0;

#[derive(Clone, Copy, Debug)]
pub struct HeadingFit<T: Float> {
    /// The tangent of half the turn about world z, from the estimated attitude to the true one.
    fitted: T,
    /// The same, as far as it is acted on.
    pub half_tangent: T,
    /// m²/s: the weight of the evidence.
    evidence: T,
    /// (m/s)²: the mean square by which the two swings differ in length, which no rotation explains.
    gusts: T,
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
        Self {
            fitted: T::zero(),
            half_tangent: T::zero(),
            evidence: T::zero(),
            gusts: T::zero(),
            velocity: zero,
            modelled: [zero; 2],
            seen: [zero; 2],
        }
    }

    /// Not of the same length.
    #[inline(always)]
    pub fn corrected(&self, Attitude { w, x, y, z }: Attitude<T>) -> Attitude<T> {
        let tangent = self.half_tangent;
        Attitude { w: w - z * tangent, x: x - y * tangent, y: y + x * tangent, z: z + w * tangent }
    }

    /// rad: the estimated yaw less the true one.
    pub fn error(&self) -> T {
        self.fitted.atan() * number(-2.0)
    }

    #[inline(always)]
    pub fn forget(&mut self) {
        (self.fitted, self.half_tangent, self.evidence) = (T::zero(), T::zero(), T::zero());
    }

    /// Acts on the fit: not at all up to [`HARMLESS`], and in full from twice that.
    #[inline(always)]
    pub fn adopt(&mut self) {
        let share = positive_part(self.fitted.abs() * number(2.0 / HARMLESS) - T::one());
        self.half_tangent = self.fitted * share.at_most(T::one());
    }

    /// Goes on from this velocity, and learns nothing from the way there.
    #[inline(always)]
    pub fn skip_to(&mut self, velocity: &Vector3<T>) {
        self.velocity = velocity.xy();
    }

    /// `thrust` is per unit mass, along the axis as estimated. `span` is the time since the last call.
    #[inline(always)]
    pub fn filter(&mut self, thrust: Vector2<T>, velocity: Vector2<T>, span: T) {
        let fading = kept(number(BANDWIDTH), span);
        high_pass(&mut self.modelled, thrust * span, fading);
        high_pass(&mut self.seen, velocity - self.velocity, fading);
        self.velocity = velocity;
    }

    /// Fits the error to the swings as they are now, if the vehicle moves along a line.
    #[inline(always)]
    pub fn fit(&mut self, path: &Reference<T>, span: T) {
        let ([once, modelled], [slow, seen]) = (self.modelled, self.seen);
        let size = modelled.dot(&modelled);
        let gap = (size.root() - seen.dot(&seen).root()).abs().at_most(T::one());
        self.gusts = gap * gap + (self.gusts - gap * gap) * kept(number(GUST_BANDWIDTH), span);

        let turn =
            self.velocity.perp(&slow).abs() * number(BANDWIDTH) + length(&path.velocity.cross(&path.acceleration));
        let is_straight = turn < number(TURN) && once.perp(&modelled).abs() < size * number(SWIRL);
        let is_like = gap < size.root() * number(LIKE);
        if !(is_straight && is_like && size > number(SMALLEST_SWING * SMALLEST_SWING)) {
            return;
        }

        // A least-squares fit of a rotation: the direction of the sum of the dot and cross products.
        let (tangent, squared) = (self.fitted, self.fitted * self.fitted);
        let weight = (self.evidence + number(DOUBT) + self.gusts * number(DOUBT_OF_GUSTS)) / (T::one() + squared);
        let cosine = weight - squared * weight + modelled.dot(&seen) * span;
        let sine = (tangent + tangent) * weight + modelled.perp(&seen) * span;
        // Past a quarter turn the data are absurd, and must not be remembered.
        if cosine > T::zero() {
            self.fitted = sine / (cosine + (cosine * cosine + sine * sine).root());
            self.evidence = (self.evidence + size * span).at_most(number(SURETY));
        }
    }
}

#[inline(always)]
fn high_pass<T: Float>([once, twice]: &mut [Vector2<T>; 2], change: Vector2<T>, fading: T) {
    let next = (*once + change) * fading;
    *twice = (*twice + next - *once) * fading;
    *once = next;
}
