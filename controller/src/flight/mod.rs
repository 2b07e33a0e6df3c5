//! The flight controller. One step runs these stages in order:
//! `motors` and `estimator` look back over the last interval, `easing` smooths a path that is out of reach,
//! `predictor` looks ahead, `governor` keeps the demand flyable, `ground` says whether to fly at all,
//! `law` acts, and `allocation` shares the result out.
//!
//! The filters write a draft of their `memory`, which counts only once the step has succeeded.
//! After that, `learning` corrects the model and the easing.

mod allocation;
mod easing;
mod estimator;
mod governor;
mod ground;
mod law;
mod learning;
mod measurements;
mod memory;
mod motors;
mod noise;
mod outer;
mod predictor;
mod reach;
mod setpoint;
mod telemetry;
mod tuning;

pub use allocation::{Allocator, Command, Saturation};
pub use ground::Contact;
pub use law::{AnchoredLaw, Demand, Law, Tracking};
pub(crate) use law::{body_state, weights};
pub use measurements::Measurements;
use nalgebra::Vector3;
pub use noise::Noise;
pub use outer::{InnerLoop, Targets};
pub use setpoint::{Hold, Setpoint};
pub use telemetry::Telemetry;
pub use tuning::{Limits, Tuning};
pub(crate) use tuning::{check_weights, lateral_weights};

use crate::error::{DesignError, StepError};
use crate::float::{Float, number};
use crate::state::{Reference, State, Wrench};
use crate::vehicle::{MAX_ROTORS, Vehicle};
use estimator::{Accelerometer, Interval, RotationObserver, TranslationObserver};
use governor::Governor;
use ground::{Footing, Ground, Signs};
use learning::{Experience, Learned};
use memory::{Filters, Memory};
use motors::Motors;
use predictor::{Predictor, Present};
use setpoint::Held;

/// A longer gap than this, in s, cannot be bridged: call [`Controller::reset`] and start again.
const MAX_TIME_STEP: f64 = 0.25;
/// s: the first step has no interval behind it.
const NO_TIME: f64 = 1e-9;

/// From state and reference to rotor commands, with bounded work and no allocation.
#[derive(Clone, Debug)]
pub struct Controller<T: Float, L = AnchoredLaw<T>> {
    motors: Motors<T>,
    rotation: RotationObserver<T>,
    translation: TranslationObserver<T>,
    predictor: Predictor<T>,
    governor: Governor<T>,
    law: L,
    allocator: Allocator<T>,
    contact: Contact,

    memory: Memory<T>,
    /// rad/s.
    commanded: [T; MAX_ROTORS],
    ground: Ground<T>,
    learned: Learned<T>,
    accelerometer: Accelerometer<T>,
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
        let filters = Filters::blank(&allocator, allocator.hover().speeds());
        Ok(Self {
            rotation: RotationObserver::new(vehicle, tuning, &allocator)?,
            translation: TranslationObserver::new(vehicle, tuning, &allocator),
            predictor: Predictor::new(tuning, motors.response_time),
            governor: Governor::new(vehicle, tuning, &allocator),
            contact: Contact::Detect,
            commanded: filters.spinning.speeds,
            memory: Memory::new(filters),
            ground: Ground::told(Contact::Detect),
            learned: Learned::nothing(),
            accelerometer: Accelerometer::blank(),
            motors,
            law,
            allocator,
        })
    }

    /// Forgets all that was estimated, and takes the vehicle to be flying with its rotors at hover speed.
    ///
    /// Call it when the state estimate jumps, and after a gap in the steps.
    pub fn reset(&mut self) {
        self.restart(self.allocator.hover().speeds());
    }

    fn restart(&mut self, speeds: &[T]) {
        let filters = Filters::blank(&self.allocator, speeds);
        (self.commanded, *self.memory.open().0) = (filters.spinning.speeds, filters);
        (self.ground, self.learned) = (Ground::told(self.contact), Learned::nothing());
        self.accelerometer = Accelerometer::blank();
    }

    /// As [`Self::reset`], for rotors at known speeds in rad/s, such as zero on the ground.
    pub fn reset_with_speeds(&mut self, speeds: &[T]) -> Result<(), DesignError<T>> {
        let expected = self.allocator.hover().speeds().len();
        if speeds.len() != expected {
            return Err(DesignError::Size { name: "rotor speeds", expected, found: speeds.len() });
        }
        crate::error::require(self.allocator.plausible(speeds), "rotor speeds", "from zero to ten times max_speed")?;
        self.restart(speeds);
        Ok(())
    }

    /// The estimated force (N, world frame) and torque (N·m, body frame) that the model does not explain.
    pub fn disturbance(&self) -> (Vector3<T>, Vector3<T>) {
        let filters = self.memory.current();
        (
            self.translation.disturbance(&filters.translation, &self.learned.airframe),
            self.rotation.disturbance(&filters.rotation),
        )
    }

    /// The delays, in s, that were found in flight on top of `feedback_delay`.
    ///
    /// The first is from the rotors' command to the gyro's reading. The second is by how much the pose is older still.
    pub fn undeclared_delays(&self) -> [T; 2] {
        [self.learned.latency.response.delay, self.learned.latency.pose.delay]
    }

    /// Whether the vehicle stands on the ground. There it idles and learns nothing, until the reference rises.
    pub fn on_ground(&self) -> bool {
        self.ground.footing == Footing::Landed
    }

    /// Says what the firmware knows of the ground. It holds until the next call, through any reset.
    ///
    /// [`Contact::Ground`] and then [`Contact::Detect`] starts on the ground, and leaves the rest to the controller.
    pub fn set_contact(&mut self, contact: Contact) {
        self.contact = contact;
        if contact != Contact::Detect {
            self.ground = Ground::told(contact);
        }
    }

    /// One control step, `dt` seconds after the last that succeeded. On an error, nothing changes.
    pub fn step(&mut self, state: &State<T>, reference: &Reference<T>, dt: T) -> Result<Command<T>, StepError> {
        Ok(self.run(state, reference, Held::ALL, &Measurements::default(), dt)?.0)
    }

    /// As [`Self::step`], with a setpoint that may leave axes free, and with any further measurements.
    pub fn step_with(
        &mut self,
        state: &State<T>,
        setpoint: &Setpoint<T>,
        measurements: &Measurements<'_, T>,
        dt: T,
    ) -> Result<Command<T>, StepError> {
        measurements.check(&self.allocator)?;
        Ok(self.run(state, &setpoint.reference, setpoint.held(), measurements, dt)?.0)
    }

    /// Inlined, so that `step` does not pay for what it lacks.
    #[inline(always)]
    fn run(
        &mut self,
        state: &State<T>,
        path: &Reference<T>,
        held: Held,
        measurements: &Measurements<'_, T>,
        dt: T,
    ) -> Result<(Command<T>, Present<T>), StepError> {
        state.check()?;
        path.check()?;
        if !(dt > T::zero() && dt <= number(MAX_TIME_STEP)) {
            return Err(StepError::TimeStep);
        }

        let (last, next) = self.memory.open();
        let mut span = dt;
        if self.learned.is_at_start() {
            last.rotation.start(state);
            self.translation.start(&mut last.translation, state, last.spinning.wrench.thrust);
            span = number(NO_TIME);
        }

        // Look back.
        let rotors = (&last.spinning, &mut next.spinning);
        let lateness = self.motors.advance(rotors, &self.allocator, &self.commanded, measurements.rotor_speeds, dt);
        let interval = Interval {
            state,
            specific_force: measurements.specific_force,
            mean_thrust: next.spinning.wrench.towards(last.spinning.wrench, lateness).thrust,
            torque: next.spinning.wrench.torque,
            lateness,
            dt: span,
            footing: self.ground.footing,
        };
        let latency = &self.learned.latency;
        let turning = self.rotation.update((&last.rotation, &mut next.rotation), latency, &interval);
        let (translations, mut accelerometer) = ((&last.translation, &mut next.translation), self.accelerometer);
        let moving =
            self.translation.update(translations, (latency, &self.learned.airframe), &mut accelerometer, &interval);

        // Look ahead.
        let reference = self.learned.easing.apply(path);
        let mut outlook = self.predictor.look_ahead(state, &reference, (&moving, &turning), latency);
        held.mask(&mut outlook.position_error, &mut outlook.velocity_error);

        let floor = self.governor.reach.floor;
        let most = self.allocator.thrust_range[1] - self.rotation.thrust_lost(&next.rotation);
        let top = (most * moving.per_thrust + moving.axial_load).at_least(floor);
        let governed = self.governor.govern(&outlook, top, &self.learned.easing, held.yaw);

        // Act.
        let demand = self.law.demand(&governed.tracking)?;
        let mut angular_acceleration = governed.angular_acceleration(&demand) - turning.load;
        let mut thrust = (governed.thrust(&demand).at_least(floor) - moving.axial_load) / moving.per_thrust;

        let mut ground = Ground::told(self.contact);
        let speed_squared = moving.prompt_velocity.dot(&moving.prompt_velocity);
        if self.contact == Contact::Ground || (self.contact == Contact::Detect && !ground::is_moving(speed_squared)) {
            let climb_rate = if held.axes[2] == Hold::Acceleration { T::zero() } else { reference.velocity.z };
            let climb_error = outlook.velocity_error.z + (moving.velocity.z - moving.prompt_velocity.z);
            let signs = Signs {
                speed_squared,
                at_floor: governed.at_floor,
                lift: self.governor.lift(outlook.position_error.z, climb_rate, reference.acceleration.z),
                feedback: self.governor.lift(outlook.position_error.z, climb_error, -T::zero()),
                wanted: thrust / self.allocator.weight,
                carried: next.spinning.wrench.thrust / self.allocator.weight,
            };
            if self.contact == Contact::Detect {
                ground = self.ground.updated(&signs, dt);
            }
            if ground.footing != Footing::Flying {
                angular_acceleration = (turning.rate.xy() * -self.governor.tilt_gain).push(T::zero()) - turning.load;
            }
            if let Some(share) = signs.steering_limit() {
                let cost = self.rotation.thrust_cost(&angular_acceleration);
                angular_acceleration *= (share * self.allocator.weight / (cost + number(1e-12))).at_most(T::one());
            }
            if ground.footing == Footing::Landed {
                let weight = self.allocator.weight;
                thrust = if signs.rising() { weight + weight * signs.lift } else { floor / moving.per_thrust };
            }
        }

        let wanted = Wrench { thrust, torque: self.rotation.inertia.torque(&angular_acceleration) };
        let mut command = self.allocator.allocate(self.motors.lead(next.spinning.wrench, wanted))?;
        command.saturation.thrust |= governed.beyond_top > T::zero();
        command.saturation.yaw |= demand.angular_acceleration.z.abs() >= governed.tracking.max_yaw_acceleration;
        command.saturation.demand =
            governed.limited || moving.limited || self.learned.easing.is_active() || governed.thrust(&demand) < floor;
        (command.margin, command.telemetry) = (governed.margin, demand.telemetry);
        let present = self.predictor.present(state, &turning, latency);

        // Nothing can fail now.
        let experience = Experience {
            state,
            path,
            planned: outlook.thrust[0],
            top,
            governed: &governed,
            footing: ground.footing,
            force_limited: moving.limited,
            dt,
        };
        self.learned.take_turn((last, next), (&self.rotation, &self.governor), &experience);
        if measurements.specific_force.is_some() {
            let trusted = ground.footing == Footing::Flying && !moving.limited;
            self.accelerometer = if trusted { accelerometer } else { Accelerometer::blank() };
        }
        self.memory.turn();
        (self.commanded, self.ground) = (command.all_speeds(), ground);
        Ok((command, present))
    }
}
