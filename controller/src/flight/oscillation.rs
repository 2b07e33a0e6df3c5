//! Finds a lasting oscillation, and backs the gains off until it ends.
//!
//! The body's rates and the climb rate are followed from one turning point to the next: one *swing*, or half a cycle.
//! Swings that keep their size, and that the reference does not account for, add up to evidence.
//! Noise gives swings too, but not many alike in a row; a recovery gives large ones, but they shrink.

use nalgebra::{Vector3, Vector4};

use super::excitation::EXCUSE_FADING;
use super::tuning::LoopGains;
use crate::float::{Float, number, positive_part};

/// rad/s: a swing from one extreme to the other that is smaller than this is ignored.
const SMALLEST_SWING: f64 = 0.06;
/// rad/s: a larger one is no noise, even if it is irregular.
const LARGE_SWING: f64 = 2.0;
/// rad: its size times its duration must also pass this. The tilt then goes 6° either way.
const LARGE_SWEEP: f64 = 0.65;
/// rad/s: a swing of this size is no noise either, if it takes the rotors to their limit.
const SATURATING_SWING: f64 = 1.0;
/// s: a swing that takes longer is a manoeuvre.
const LONGEST_SWING: f64 = 2.0;
/// A swing has turned when the square of its size has fallen to this share of its largest.
const TURNED: f64 = 0.65;
/// A swing is like the last if it keeps this share of its size, which a damping ratio of 0.04 would leave.
const STEADY: f64 = 0.88;
/// And if their times differ by less than this share.
const REGULAR: f64 = 0.25;
/// How many swings it takes: small ones that are alike and in a row, large ones that last, and ones that saturate.
const CONVINCING_SMALL: f64 = 14.0;
const CONVINCING_LARGE: f64 = 4.0;
const CONVINCING_SATURATED: f64 = 20.0;
/// s: or any large swings for this long, were none forgotten. As they are, it takes over 4 s, which few recoveries do.
const LARGE_TIME: f64 = 2.8;
/// m/s²: on a path of this acceleration both take twice as long. Upsets last longer there, and low gains cost more.
const AGILE: f64 = 6.0;
/// The share of that evidence which one manoeuvre may give.
const SUSPECTED: f64 = 0.25;
/// 1/s: how fast large swings are forgotten.
const FORGETTING: f64 = 0.12;
/// A back-off that did not end a small oscillation shows that it is forced. It then takes this many times the size.
const FORCED: f64 = 1.5;

/// What one back-off leaves of the position loop's bandwidth, or of the rate loop's.
const POSITION_STEP: f64 = 0.7;
const RATE_STEP: f64 = 0.7;
/// 1/s: the position loop's gain on velocity after the first, at most. It is PX4's own, which suits most vehicles.
const SAFE_VELOCITY_GAIN: f64 = 1.8;
/// And its share of the tuning's, at most, since a slow vehicle needs less than that.
const SAFE_SHARE: f64 = 0.3;
/// 1/s: it is not lowered past this.
const LEAST_VELOCITY_GAIN: f64 = 0.8;
/// Nor is the rate loop's bandwidth, past this share.
const LEAST_RATE_SCALE: f64 = 0.3;

/// What the back-offs have left, as shares of the tuning's.
#[derive(Clone, Copy, Debug)]
pub struct BackedOff<T> {
    /// Of the position loop's bandwidth.
    pub position: T,
    /// Of the angular acceleration that the law asks for, and so of the rate loop's bandwidth.
    pub rate: T,
}

#[derive(Clone, Copy, Debug)]
struct Swing<T> {
    /// rad/s, from one extreme to the other.
    size: T,
    /// s.
    time: T,
}

#[derive(Clone, Copy, Debug)]
pub struct Oscillation<T: Float> {
    /// The last turning point, and the furthest from it since.
    anchor: Vector4<T>,
    furthest: Vector4<T>,
    /// The square of the distance between them, and whether the motion has come back from there.
    reach: T,
    has_turned: bool,
    /// s since the first, and from it to the second.
    age: T,
    furthest_age: T,
    /// Its time is a running mean.
    last: Swing<T>,
    /// The evidence from large swings, and from small ones that are alike. It backs off when either reaches 1.
    large: T,
    small: T,
    /// rad/s.
    smallest: T,

    pub gains: BackedOff<T>,
    pub count: u8,
    /// rad/s, of the last that was found.
    pub frequency: T,
}

impl<T: Float> Oscillation<T> {
    #[inline(always)]
    pub fn none() -> Self {
        Self {
            anchor: Vector4::zeros(),
            furthest: Vector4::zeros(),
            reach: T::zero(),
            has_turned: false,
            age: T::zero(),
            furthest_age: T::zero(),
            last: Swing { size: T::zero(), time: T::zero() },
            large: T::zero(),
            small: T::zero(),
            smallest: number(SMALLEST_SWING),
            gains: BackedOff { position: T::one(), rate: T::one() },
            count: 0,
            frequency: T::zero(),
        }
    }

    /// `motion` is the body's rates and the error in the climb rate, of which 1 m/s counts as 1 rad/s.
    #[inline(always)]
    pub fn watch(&mut self, motion: Vector4<T>, span: T) {
        let here = (motion - self.anchor).norm_squared();
        self.age += span;
        if self.age > number(LONGEST_SWING) {
            (self.anchor, self.furthest, self.reach) = (motion, motion, T::zero());
            (self.age, self.small) = (T::zero(), T::zero());
        } else if here > self.reach {
            (self.furthest, self.furthest_age, self.reach) = (motion, self.age, here);
        }
        self.has_turned = here < self.reach * number(TURNED);
    }

    /// Weighs any swing that has ended. The reference, which has this `acceleration`, accounts for one up to `excuse`.
    #[inline(always)]
    pub fn weigh(&mut self, excuse: T, acceleration: &Vector3<T>, saturated: bool, span: T) {
        let haste = T::one() / (T::one() + acceleration.dot(acceleration) * number(1.0 / (AGILE * AGILE)));
        let mut gained = span * number(-FORGETTING);
        if self.has_turned {
            let (size, time) = (self.reach.root(), self.furthest_age);
            // The excuse has faded since the swing began.
            let unexplained = size - excuse * (T::one() + self.age * number(EXCUSE_FADING));
            let is_regular = (time - self.last.time).abs() < time * number(REGULAR) + span;
            let is_lasting = is_regular && size > self.last.size * number(STEADY);
            if unexplained > number(LARGE_SWING) && unexplained * time > number(LARGE_SWEEP) {
                let is_run = is_lasting && self.last.size > number(LARGE_SWING);
                gained = if is_run { number(1.0 / CONVINCING_LARGE) } else { time * number(1.0 / LARGE_TIME) };
            } else if saturated && unexplained > number(SATURATING_SWING) {
                gained = number(1.0 / CONVINCING_SATURATED);
            }
            let counts = is_lasting && size * number(STEADY) < self.last.size && unexplained > self.smallest;
            self.small = if counts { self.small + number(1.0 / CONVINCING_SMALL) } else { self.small * number(0.5) };

            self.last = Swing { size, time: (self.last.time + time) * number(0.5) };
            (self.anchor, self.age, self.reach, self.has_turned) = (self.furthest, self.age - time, T::zero(), false);
        }
        self.large = positive_part(self.large + gained * haste);
    }

    /// Whether one is building up, or has not yet died away after a back-off.
    #[inline(always)]
    pub fn is_suspected(&self) -> bool {
        self.large > number(SUSPECTED) || (self.count > 0 && self.last.size > number(SATURATING_SWING))
    }

    #[inline(always)]
    pub fn is_found(&self) -> bool {
        self.large.at_least(self.small) >= T::one()
    }

    /// Slows the loop that oscillates. One that is faster than the attitude gain is the rate loop's own.
    #[inline(always)]
    pub fn back_off(&mut self, gains: LoopGains<T>) {
        let BackedOff { position, rate } = self.gains;
        self.frequency = T::pi() / self.last.time;
        let least = (number::<T>(LEAST_VELOCITY_GAIN) / gains.velocity).at_most(position);
        let safe = (number::<T>(SAFE_VELOCITY_GAIN) / gains.velocity).at_most(number(SAFE_SHARE));
        self.gains.position = (position * number(POSITION_STEP)).at_most(safe).at_least(least);
        if self.frequency > gains.attitude || position <= least {
            self.gains.rate = (rate * number(RATE_STEP)).at_least(number(LEAST_RATE_SCALE));
        }

        if self.small >= T::one() && self.last.size < number(SATURATING_SWING) {
            self.smallest = self.last.size * number(FORCED);
        }
        (self.large, self.small, self.count) = (T::zero(), T::zero(), self.count.saturating_add(1));
    }
}
