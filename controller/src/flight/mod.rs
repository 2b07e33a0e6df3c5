//! The flight controller. One step runs these stages in order:
//! `motors` and `estimator` look back over the last interval, `predictor` looks
//! ahead, `governor` keeps the demand flyable, `law` acts, and `allocation` shares the result out.

mod allocation;
mod estimator;
mod governor;
mod law;
mod motors;
mod predictor;
mod tuning;

pub use allocation::{Allocator, Command, Saturation};
pub use law::{AnchoredLaw, Demand, Law, Telemetry, Tracking};
pub(crate) use law::{body_state, weights};
use nalgebra::Vector3;
pub use tuning::{Limits, Tuning};
pub(crate) use tuning::{check_weights, lateral_weights};

use crate::error::{DesignError, StepError};
use crate::float::{Float, number};
use crate::state::{Reference, State, Wrench};
use crate::vehicle::Vehicle;
use estimator::{Estimate, Estimator};
use governor::Governor;
use motors::{Motors, Spinning};
use predictor::Predictor;

/// A longer gap than this, in s, cannot be bridged: call [`Controller::reset`] and start again.
const MAX_TIME_STEP: f64 = 0.25;

/// From state and reference to rotor commands, with bounded work and no allocation.
#[derive(Clone, Debug)]
pub struct Controller<T: Float, L = AnchoredLaw<T>> {
    motors: Motors<T>,
    estimator: Estimator<T>,
    predictor: Predictor<T>,
    governor: Governor<T>,
    law: L,
    allocator: Allocator<T>,
    spinning: Spinning<T>,
    /// Absent until the first step.
    estimate: Option<Estimate<T>>,
}

impl<T: Float> Controller<T> {
    /// Checks the vehicle and the tuning, the closed loop's poles included.
    pub fn new(vehicle: &Vehicle<T>, tuning: &Tuning<T>) -> Result<Self, DesignError<T>> {
        Self::with_law(vehicle, tuning, AnchoredLaw::new(tuning))
    }
}

impl<T: Float, L: Law<T>> Controller<T, L> {
    /// Another feedback law, with the same estimator, limits and allocation round it.
    pub fn with_law(vehicle: &Vehicle<T>, tuning: &Tuning<T>, law: L) -> Result<Self, DesignError<T>> {
        let allocator = Allocator::new(vehicle)?;
        tuning.validate()?;
        let motors = Motors::new(vehicle, tuning, &allocator);
        Ok(Self {
            estimator: Estimator::new(vehicle, tuning, &allocator)?,
            predictor: Predictor::new(tuning, motors.response_time),
            governor: Governor::new(vehicle, tuning, &allocator),
            spinning: Spinning::steady(&allocator, allocator.hover().speeds()),
            estimate: None,
            motors,
            law,
            allocator,
        })
    }

    /// Forgets the disturbance estimate, and takes the rotors to be at hover speed.
    ///
    /// Call it at take-off, and when the state estimate jumps.
    pub fn reset(&mut self) {
        self.spinning = Spinning::steady(&self.allocator, self.allocator.hover().speeds());
        self.estimate = None;
    }

    /// As [`Self::reset`], for rotors at known speeds in rad/s, such as zero on the ground.
    pub fn reset_with_speeds(&mut self, speeds: &[T]) -> Result<(), DesignError<T>> {
        let expected = self.allocator.hover().speeds().len();
        if speeds.len() != expected {
            return Err(DesignError::Size { name: "rotor speeds", expected, found: speeds.len() });
        }
        let plausible = |&speed: &T| speed >= T::zero() && speed <= self.allocator.max_speed() * number(10.0);
        crate::error::require(speeds.iter().all(plausible), "rotor speeds", "from zero to ten times max_speed")?;
        (self.spinning, self.estimate) = (Spinning::steady(&self.allocator, speeds), None);
        Ok(())
    }

    /// The estimated force (N, world frame) and torque (N·m, body frame) that the model does not explain.
    pub fn disturbance(&self) -> (Vector3<T>, Vector3<T>) {
        self.estimate
            .as_ref()
            .map_or((Vector3::zeros(), Vector3::zeros()), |estimate| self.estimator.disturbance(estimate))
    }

    /// One control step, `dt` seconds after the last that succeeded. On an error, nothing changes.
    pub fn step(&mut self, state: &State<T>, reference: &Reference<T>, dt: T) -> Result<Command<T>, StepError> {
        state.check()?;
        reference.check()?;
        if !(dt > T::zero() && dt <= number(MAX_TIME_STEP)) {
            return Err(StepError::TimeStep);
        }
        let (speeds, wrench, mean_wrench) = self.motors.advance(&self.spinning, &self.allocator, dt);
        let (estimate, loads) = self.estimator.update(self.estimate.as_ref(), state, mean_wrench, dt);
        let outlook = self.predictor.look_ahead(
            state,
            reference,
            &loads,
            self.estimator.accelerations(&estimate, &loads, wrench),
        );
        let governed = self.governor.govern(&outlook);
        let demand = self.law.demand(&governed.tracking)?;
        let wanted: Wrench<T> =
            self.estimator.wrench_for(governed.thrust(&demand), governed.angular_acceleration(&demand), &loads);
        let mut command = self.allocator.allocate(self.motors.lead(wrench, wanted))?;
        command.saturation.demand = governed.limited;
        (command.margin, command.telemetry) = (governed.margin, demand.telemetry);
        self.spinning = Spinning { speeds, wrench, commanded: command.all_speeds() };
        self.estimate = Some(estimate);
        Ok(command)
    }
}
