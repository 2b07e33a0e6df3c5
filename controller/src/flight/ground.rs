//! Whether the vehicle stands on the ground.
//!
//! It is touching when it is asked to sink, its thrust is well below its weight, and yet it stays still,
//! or bounces about for longer than a fall would take to gain speed.
//! It has landed when that lasts, with the thrust at its floor. In the air such a thrust would drop it:
//! a descent is not still, and an updraught or a lost payload is met by a thrust above the floor, or moves it.
//! It has left when it moves, or when it is asked to rise and its rotors carry its weight.

use crate::float::{Float, number};

/// m/s: slower than this counts as still.
const STILL: f64 = 0.15;
/// m/s: faster than this counts as moving.
const MOVING: f64 = 0.6;
/// s of stillness before it is touching. Any brisk descent has left stillness behind by then.
const TOUCH_TIME: f64 = 0.04;
/// s: likewise for a vehicle that is not still, but not moving either.
const BOUNCE_TIME: f64 = 0.25;
/// s at the thrust floor before it has landed.
const DWELL: f64 = 0.2;
/// A demand of this much more than the weight is a call to take off.
const LIFT: f64 = 0.03;
/// A demand of this much less is a call to sink.
const SINK: f64 = 0.02;
/// Below this share of the weight, the thrust cannot be what holds the vehicle up.
const LIGHT: f64 = 0.8;
/// Feedback that pushes down by this share of gravity may have met a leg's push.
const BLOCKED: f64 = 0.15;
/// Steering may then take this share of the thrust. With more, it would bounce the vehicle from leg to leg.
const GENTLE: f64 = 0.35;
/// The share of the weight at which the rotors have spun up.
const SPUN_UP: f64 = 0.97;

/// What the firmware knows of the ground, for [`crate::Controller::set_contact`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Contact {
    /// Nothing: the controller finds it out.
    #[default]
    Detect,
    /// It stands on the ground.
    Ground,
    /// It flies.
    Air,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Footing {
    Flying,
    /// It may be on the ground, where steering would tip it over.
    Touching,
    Landed,
}

/// What one step shows of a vehicle that is not moving.
pub struct Signs<T> {
    /// (m/s)².
    pub speed_squared: T,
    /// Less thrust is wanted than the floor allows.
    pub at_floor: bool,
    /// The upward acceleration that the reference asks of a vehicle at rest, over gravity.
    pub lift: T,
    /// The same, asked by the errors alone.
    pub feedback: T,
    /// The thrust that is wanted, and the rotors', over the weight.
    pub wanted: T,
    pub carried: T,
}

impl<T: Float> Signs<T> {
    #[inline(always)]
    pub fn rising(&self) -> bool {
        self.lift > number(LIFT)
    }

    /// The most thrust, over the weight, that steering may use, if there is a limit.
    #[inline(always)]
    pub fn steering_limit(&self) -> Option<T> {
        (self.feedback < number(-BLOCKED)).then(|| self.wanted.abs() * number(GENTLE))
    }

    /// The weaker the call to sink, the less thrust it takes to convince.
    #[inline(always)]
    fn pressed(&self) -> bool {
        let light = self.wanted < number(LIGHT) && self.wanted + self.lift * number(4.0) < number(0.5);
        (light && self.lift < number(-SINK)) || (self.at_floor && !self.rising())
    }
}

#[inline(always)]
pub fn is_moving<T: Float>(speed_squared: T) -> bool {
    speed_squared > number(MOVING * MOVING)
}

/// Whether the thrust, or the `feedback` as in [`Signs`], is low enough for the other signs to matter.
#[inline(always)]
pub fn is_light<T: Float>(thrust: T, weight: T, feedback: T) -> bool {
    thrust < weight * number(LIGHT) || feedback < number(-BLOCKED)
}

#[derive(Clone, Copy, Debug)]
pub struct Ground<T> {
    pub footing: Footing,
    /// s for which it has been pressed down, and s of those with the thrust at its floor.
    pressed_for: T,
    idle_for: T,
}

impl<T: Float> Ground<T> {
    /// What is taken to be so until there is a sign.
    #[inline(always)]
    pub fn told(contact: Contact) -> Self {
        let footing = if contact == Contact::Ground { Footing::Landed } else { Footing::Flying };
        Self { footing, pressed_for: T::zero(), idle_for: T::zero() }
    }

    #[inline(always)]
    pub fn updated(self, signs: &Signs<T>, dt: T) -> Self {
        let flying = Self::told(Contact::Air);
        if self.footing == Footing::Landed {
            return if signs.rising() && signs.carried > number(SPUN_UP) { flying } else { self };
        }
        if !signs.pressed() {
            return flying;
        }

        // Stillness counts for more than a slow bounce, which counts only with the thrust at its floor.
        let still = signs.speed_squared < number(STILL * STILL);
        let bouncing = if signs.at_floor { number(TOUCH_TIME / BOUNCE_TIME) } else { T::zero() };
        let pressed_for = self.pressed_for + if still { dt } else { dt * bouncing };
        let idle_for = if signs.at_floor && still { self.idle_for + dt } else { T::zero() };
        let footing = if idle_for > number(DWELL) {
            Footing::Landed
        } else if pressed_for > number(TOUCH_TIME) {
            Footing::Touching
        } else {
            Footing::Flying
        };
        Self { footing, pressed_for, idle_for }
    }
}
