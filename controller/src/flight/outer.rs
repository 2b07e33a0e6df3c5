//! Flying through an autopilot that keeps its own inner loop.
//!
//! That loop answers an error in rate or attitude with an angular acceleration. The step finds the angular
//! acceleration as ever, and then sets the target that far ahead of the vehicle, so the loop's lag drops out.

use nalgebra::Vector3;

use super::{Command, Controller, Law, Measurements, Setpoint};
use crate::error::{DesignError, StepError, require};
use crate::float::{Float, length, number};
use crate::state::{Attitude, State, Wrench};

/// rad: an attitude target is never further than this from the vehicle, since autopilots differ beyond it.
const LARGEST_OFFSET: f64 = 1.0;
/// s.
const LONGEST_LAG: f64 = 10.0;

/// The autopilot's own loop, for [`Controller::step_outer`]. Lags are in s, for roll, pitch and yaw.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct InnerLoop<T: Float> {
    rate_lag: Vector3<T>,
    attitude_lag: Option<Vector3<T>>,
    period: T,
}

impl<T: Float> InnerLoop<T> {
    /// One that follows body rates, at `loop_rate` Hz. It accelerates at the rate's error over `rate_lag`.
    ///
    /// In a log, that lag is the time by which the measured rate trails its setpoint.
    pub fn rates(rate_lag: [T; 3], loop_rate: T) -> Result<Self, DesignError<T>> {
        require(loop_rate >= number(20.0) && loop_rate <= number(1e5), "loop_rate", "from 20 Hz to 100 kHz")?;
        Ok(Self { rate_lag: checked(rate_lag, "rate_lag")?, attitude_lag: None, period: T::one() / loop_rate })
    }

    /// One that follows an attitude. It sets its rate to the attitude's error over `attitude_lag`.
    pub fn attitude(rate_lag: [T; 3], attitude_lag: [T; 3], loop_rate: T) -> Result<Self, DesignError<T>> {
        Ok(Self { attitude_lag: Some(checked(attitude_lag, "attitude_lag")?), ..Self::rates(rate_lag, loop_rate)? })
    }

    /// Whether it is to be sent [`Targets::attitude`], and not [`Targets::body_rates`].
    pub fn follows_attitude(&self) -> bool {
        self.attitude_lag.is_some()
    }
}

fn checked<T: Float>(lags: [T; 3], name: &'static str) -> Result<Vector3<T>, DesignError<T>> {
    let in_range = lags.iter().all(|&lag| lag >= number(1e-4) && lag <= number(LONGEST_LAG));
    require(in_range, name, "from 0.0001 to 10 s on each axis")?;
    Ok(lags.into())
}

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
        let (mut command, present) = self.run(state, &setpoint.reference, setpoint.held(), measurements, dt)?;

        // A faster inner loop sees the vehicle move on while the targets are held.
        let half = number::<T>(0.5);
        let ahead = (self.predictor.period - inner.period).at_least(T::zero()) * half;
        let rate = present.rate + present.acceleration * ahead;
        let mut attitude = present.attitude.turned(present.rate * (ahead * half));

        let [driven, _] = self.rotation.inertia.accelerations(&command.torque, &rate);
        let mut body_rates = rate + driven.component_mul(&inner.rate_lag);
        if self.on_ground() {
            body_rates = Vector3::zeros();
        }

        if let Some(attitude_lag) = inner.attitude_lag {
            let mut offset = body_rates.component_mul(&attitude_lag);
            if length(&offset) > number(LARGEST_OFFSET) {
                offset = shortened(offset);
                body_rates = offset.component_div(&attitude_lag);
                let torque = self.rotation.inertia.torque(&(body_rates - rate).component_div(&inner.rate_lag));
                self.expect_instead(&mut command, torque);
            }
            let [x, y, z] = (offset * half).into();
            let w = (T::one() - x * x - y * y - z * z).root();
            attitude = attitude.then(Attitude { w, x, y, z });
        }

        let thrust_share = (command.thrust / self.allocator.thrust_range[1]).at_most(T::one());
        let attitude = attitude.to_unit_quaternion().into();
        Ok(Targets { thrust: command.thrust, thrust_share, body_rates, attitude, command })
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

/// To [`LARGEST_OFFSET`], giving up yaw first.
fn shortened<T: Float>(offset: Vector3<T>) -> Vector3<T> {
    let (largest, tilt) = (number::<T>(LARGEST_OFFSET), (offset.x * offset.x + offset.y * offset.y).root());
    if tilt >= largest {
        return Vector3::new(offset.x, offset.y, T::zero()) * (largest / tilt);
    }
    Vector3::new(offset.x, offset.y, (largest * largest - tilt * tilt).root().copysign(offset.z))
}
