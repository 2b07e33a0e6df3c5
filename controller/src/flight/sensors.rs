//! What the state estimate is like, and the gains that it allows.

use super::{Allocator, Noise, Tuning, motors};
use crate::error::{DesignError, require};
use crate::float::{Float, number};
use crate::vehicle::Vehicle;

/// s: no older fix can be predicted across.
const OLDEST_FIX: f64 = 0.5;
/// Hz.
const SLOWEST_FIXES: f64 = 2.0;
/// 1/s: the square of the velocity gain, times the fixes' mean age. It leaves a delay margin of about that age again.
const GAIN_BY_AGE: f64 = 0.3;
/// m/s²: the sideways acceleration that noise in the fixes may cause, RMS. It is a tilt of about 2°.
const JITTER: f64 = 0.3;
/// The position gain over the square of the velocity gain, in our tunings.
const STIFFNESS_SHARE: f64 = 0.4;
/// The noise that the gyro and the attitude may leave in a rotor's thrust, over its thrust in hover.
const ROTOR_NOISE: f64 = 0.04;
/// Each try keeps this share of a loop's bandwidth.
const STEP: f64 = 0.95;
/// So the attitude loop keeps at least 0.4 of its bandwidth, and the position loop a twentieth.
const TRIES: [u32; 2] = [17, 58];

/// What the state estimate is like. Start from [`Sensors::new`], and give it to [`Tuning::declare`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sensors<T> {
    /// That of position and velocity is from one fix to the next.
    pub noise: Noise<T>,
    /// Hz: how often position and velocity are new, if they are held in between. Zero is at every step.
    pub fix_rate: T,
    /// s: by how much a new fix is older than the rest of the state.
    pub fix_delay: T,
}

impl<T: Float> Sensors<T> {
    /// With this noise, and a fresh fix at every step.
    pub fn new(noise: Noise<T>) -> Self {
        Self { noise, fix_rate: T::zero(), fix_delay: T::zero() }
    }

    /// s between fixes.
    fn interval(&self, loop_rate: T) -> T {
        T::one() / if self.fix_rate > T::zero() { self.fix_rate.at_most(loop_rate) } else { loop_rate }
    }
}

impl<T: Float> Tuning<T> {
    /// Declares the sensors: sets the filters and the predictor for them, and lowers any gains that they cannot bear.
    ///
    /// Gains are never raised. So call it last, on the default tuning, the outdoor one or your own.
    pub fn declare(&mut self, vehicle: &Vehicle<T>, sensors: &Sensors<T>) -> Result<(), DesignError<T>> {
        let mut tuning = *self;
        tuning.set_filters(sensors)?;
        let [agility, _] = Allocator::new(vehicle)?.agility(vehicle);
        for _ in 0..TRIES[0] {
            if rotor_noise(vehicle, &tuning, agility) > number(ROTOR_NOISE) {
                tuning.slow_all(number(STEP));
            }
        }
        for _ in 0..TRIES[1] {
            let gain = tuning.loop_gains().velocity;
            let is_late = gain * gain * tuning.fix_age > number(GAIN_BY_AGE);
            if is_late || jitter(gain, sensors, tuning.loop_rate) > number(JITTER) {
                tuning.slow_position_loop(number(STEP))?;
            }
        }
        *self = tuning;
        Ok(())
    }

    fn set_filters(&mut self, sensors: &Sensors<T>) -> Result<(), DesignError<T>> {
        self.validate()?;
        sensors.noise.validate()?;
        let Sensors { fix_rate, fix_delay, .. } = *sensors;
        require(fix_rate == T::zero() || fix_rate >= number(SLOWEST_FIXES), "fix_rate", "zero, or at least 2 Hz")?;
        require(fix_delay >= T::zero() && fix_delay <= number(OLDEST_FIX), "fix_delay", "from 0 to 0.5 s")?;

        let held = sensors.interval(self.loop_rate) - T::one() / self.loop_rate;
        (self.noise, self.fix_age) = (sensors.noise, fix_delay + held * number(0.5));
        Ok(())
    }
}

/// m/s², RMS: the fixes' noise times the gains, of which a loop of this bandwidth passes a part.
fn jitter<T: Float>(gain: T, sensors: &Sensors<T>, loop_rate: T) -> T {
    let demand = gain * (sensors.noise.velocity + gain * sensors.noise.position * number(STIFFNESS_SHARE));
    demand * (gain * sensors.interval(loop_rate)).root()
}

/// Likewise for the noise in rates and attitude, through the slowest filter, over a rotor's thrust in hover.
fn rotor_noise<T: Float>(vehicle: &Vehicle<T>, tuning: &Tuning<T>, agility: T) -> T {
    let (noise, rate_gain) = (tuning.noise, tuning.gains[1] + tuning.lateral_polynomial()[2]);
    let demand = rate_gain * (noise.angular_velocity + tuning.loop_gains().attitude * noise.attitude);
    demand * motors::lead(vehicle, tuning) / agility * (rate_gain / (tuning.loop_rate * number(2.0))).root()
}
