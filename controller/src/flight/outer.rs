//! Flying through an autopilot that keeps its own inner loop.
//!
//! That loop answers an error in rate or attitude with an angular acceleration. The step finds the angular
//! acceleration as ever, and then sets the target that far ahead of the vehicle, so the loop's lag drops out.
//!
//! A loop that slews its target at `A` rad/s² gives no more angular acceleration than that, and changes it no faster
//! than `A` over its lag. The gains are kept to what those two allow, and the targets to what will be followed.

use nalgebra::Vector3;

use super::gain_scale::GainScale;
use super::{Actuation, Command, Controller, InnerLoop, Law, Measurements, Setpoint};
use crate::error::StepError;
use crate::float::{Float, bounded, length, number};
use crate::state::{Attitude, State, Wrench};

/// rad: an attitude target is never further than this from the vehicle, since autopilots differ beyond it.
const LARGEST_OFFSET: f64 = 1.0;
/// The share of the limit on angular acceleration that a turn counts on. The rest is for feedback.
const PLANNED_SHARE: f64 = 0.5;
/// The most attitude gain, and the most velocity gain, over the root of that limit.
const ATTITUDE_BY_LIMIT: f64 = 1.5;
const VELOCITY_BY_LIMIT: f64 = 0.5;
/// The most attitude gain, and the most yaw-rate gain, over the cube root of the limit on that acceleration's rate.
/// They leave room for a lag that is declared at twice its true length.
const ATTITUDE_BY_JERK: f64 = 0.8;
const YAW_BY_JERK: f64 = 1.0;

/// What to send to the autopilot: the thrust, and either the rates or the attitude.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Targets<T: Float> {
    /// N, along body z.
    pub thrust: T,
    /// The same, over the most that the rotors give: from 0 to 1.
    pub thrust_share: T,
    /// rad/s, body frame. A loop that follows attitude sets these for itself, so do not send it both.
    pub body_rates: Vector3<T>,
    /// Body to world, of unit length. For a loop that follows rates, it is only where the vehicle is taken to be.
    pub attitude: Attitude<T>,
    /// What the autopilot is expected to send to the rotors, with this step's flags and telemetry.
    pub command: Command<T>,
}

impl<T: Float, L: Law<T>> Controller<T, L> {
    /// As [`Self::step_with`], for an autopilot that is flown by thrust with body rates, or with attitude.
    ///
    /// The tuning's `loop_rate` is how often this is called, and its `feedback_delay` is the link's round trip.
    pub fn step_outer(
        &mut self,
        inner: &InnerLoop<T>,
        state: &State<T>,
        setpoint: &Setpoint<T>,
        measurements: &Measurements<'_, T>,
        dt: T,
    ) -> Result<Targets<T>, StepError> {
        measurements.check(&self.allocator)?;
        let (actuation, is_first) = (self.behind(inner), self.learned.is_at_start());
        let (mut command, present) =
            self.run(state, &setpoint.reference, setpoint.held(), measurements, Some(&actuation), dt)?;

        // A faster inner loop sees the vehicle move on while the targets are held.
        let half = number::<T>(0.5);
        let ahead = (self.predictor.period - inner.period).at_least(T::zero()) * half;
        let rate = present.rate + present.acceleration * ahead;
        let mut attitude = present.attitude.turned(present.rate * (ahead * half));

        let [driven, _] = self.rotation.inertia.accelerations(&command.torque, &rate);
        let reached = driven.zip_map(&inner.max_acceleration, bounded);
        let wanted = if self.on_ground() { Vector3::zeros() } else { rate + reached.component_mul(&inner.rate_lag) };
        let body_rates = followed(inner, wanted, if is_first { rate } else { self.sent_rates }, dt);
        self.sent_rates = body_rates;
        if body_rates != wanted || reached != driven {
            // A loop that is faster than the link reaches its target before the next. Its lag then matters less.
            let lags = inner.rate_lag.map(|lag| lag.at_least(present.age + self.predictor.period));
            let torque = self.rotation.inertia.torque(&(reached + (body_rates - wanted).component_div(&lags)));
            self.expect_instead(&mut command, torque);
        }

        if let Some(attitude_lag) = inner.attitude_lag {
            let [x, y, z] = (body_rates.component_mul(&attitude_lag) * half).into();
            let w = (T::one() - x * x - y * y - z * z).root();
            attitude = attitude.then(Attitude { w, x, y, z });
        }

        let thrust_share = (command.thrust / self.allocator.thrust_range[1]).at_most(T::one());
        let attitude = attitude.to_unit_quaternion().into();
        Ok(Targets { thrust: command.thrust, thrust_share, body_rates, attitude, command })
    }

    /// The gains and the turns that the loop's limit allows.
    fn behind(&self, inner: &InnerLoop<T>) -> Actuation<T> {
        let (limit, gains) = (inner.max_acceleration, self.governor.gains);
        let tilt_limit = limit.x.at_most(limit.y);
        let paces = limit.component_div(&inner.rate_lag).map(T::cbrt);

        let by_jerk = paces.x.at_most(paces.y) * number(ATTITUDE_BY_JERK);
        let attitude_gain = (tilt_limit.root() * number(ATTITUDE_BY_LIMIT)).at_most(by_jerk);
        let attitude = (attitude_gain / gains.attitude).at_most(T::one());
        // The position loop must stay slower than the attitude loop by as much as it was.
        let position = (tilt_limit.root() * number(VELOCITY_BY_LIMIT) / gains.velocity).at_most(attitude);
        let yaw_share = (paces.z * number(YAW_BY_JERK) / (gains.yaw_rate * attitude)).at_most(T::one());

        let scale = GainScale { position, attitude };
        let planned = [tilt_limit, limit.z].map(|limit| limit * number(PLANNED_SHARE));
        Actuation { authority: self.governor.authority_within(planned, scale), scale, yaw_share }
    }

    /// The rotors' model must get the torque that the autopilot will give, or the estimator would wind up.
    fn expect_instead(&mut self, command: &mut Command<T>, torque: Vector3<T>) {
        command.saturation.demand = true;
        if let Ok(mut lesser) = self.allocator.allocate(Wrench { thrust: command.thrust, torque }) {
            (lesser.saturation, lesser.margin, lesser.telemetry) =
                (command.saturation, command.margin, command.telemetry);
            self.commanded = lesser.all_speeds();
            *command = lesser;
        }
    }
}

/// The nearest to the `wanted` rates that the loop will follow, `dt` after it was sent the `last`.
fn followed<T: Float>(inner: &InnerLoop<T>, wanted: Vector3<T>, last: Vector3<T>, dt: T) -> Vector3<T> {
    let slew = |wanted: T, last: T, limit: T| wanted.at_least(last - limit * dt).at_most(last + limit * dt);
    let rates = wanted.zip_zip_map(&last, &inner.max_acceleration, slew);
    match inner.attitude_lag {
        Some(lag) if length(&rates.component_mul(&lag)) > number(LARGEST_OFFSET) => {
            shortened(rates.component_mul(&lag)).component_div(&lag)
        }
        _ => rates,
    }
}

/// To [`LARGEST_OFFSET`], giving up yaw first.
fn shortened<T: Float>(offset: Vector3<T>) -> Vector3<T> {
    let (largest, tilt) = (number::<T>(LARGEST_OFFSET), (offset.x * offset.x + offset.y * offset.y).root());
    if tilt >= largest {
        return Vector3::new(offset.x, offset.y, T::zero()) * (largest / tilt);
    }
    Vector3::new(offset.x, offset.y, (largest * largest - tilt * tilt).root().copysign(offset.z))
}
