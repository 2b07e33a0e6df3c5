//! The flight controller. One step runs these stages in order:
//! `motors` and `estimator` look back over the last interval, `easing` smooths a path that is out of reach,
//! `predictor` looks ahead, `glide` hides a jump in the state, `governor` keeps the demand flyable, `ground` says whether to fly at all,
//! `law` acts, and `allocation` shares the result out.
//!
//! The filters write a draft of their `memory`, which counts only once the step has succeeded.
//! After that, `learning` corrects the model and the easing, and lowers the gains if there is an `oscillation`.

mod allocation;
mod diagnostics;
mod easing;
mod estimator;
mod excitation;
mod gain_scale;
mod glide;
mod governor;
mod ground;
mod inner_loop;
mod law;
mod learning;
mod margins;
mod measurements;
mod memory;
mod motors;
mod noise;
mod oscillation;
mod outer;
mod predictor;
mod reach;
mod sensors;
mod setpoint;
mod telemetry;
mod tuning;

pub use allocation::{Allocator, Command, Saturation};
pub use diagnostics::Diagnostics;
pub use ground::Contact;
pub use inner_loop::InnerLoop;
pub use law::{AnchoredLaw, Demand, Law, Tracking};
pub(crate) use law::{body_state, weights};
pub use margins::Margins;
pub use measurements::Measurements;
use nalgebra::Vector3;
pub use noise::Noise;
pub use outer::Targets;
pub use sensors::Sensors;
pub use setpoint::{Hold, Setpoint};
pub use telemetry::Telemetry;
pub use tuning::{Limits, Tuning};
pub(crate) use tuning::{check_weights, lateral_weights};

use crate::error::{DesignError, StepError};
use crate::float::{Float, number};
use crate::state::{Reference, State, Wrench, check_both};
use crate::vehicle::{MAX_ROTORS, Vehicle};
use estimator::{Accelerometer, Interval, RotationObserver, StepSize, TranslationObserver};
use gain_scale::GainScale;
use governor::{Authority, Conditions, Governor};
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

/// What an autopilot's loop allows.
struct Actuation<T> {
    authority: Authority<T>,
    scale: GainScale<T>,
    /// The yaw loop's bandwidth, over what `scale` leaves it.
    yaw_share: T,
}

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
    /// The firmware's count of its estimator's resets, and whether that has changed since the last step.
    reset_counter: Option<u8>,
    was_reset: bool,

    memory: Memory<T>,
    /// As it was given in the last step.
    last_state: State<T>,
    /// rad/s.
    commanded: [T; MAX_ROTORS],
    ground: Ground<T>,
    learned: Learned<T>,
    accelerometer: Accelerometer<T>,
    /// rad/s: the rates that an autopilot was last sent.
    sent_rates: Vector3<T>,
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
            reset_counter: None,
            was_reset: false,
            sent_rates: Vector3::zeros(),
            commanded: filters.spinning.speeds,
            last_state: State::at_rest(Vector3::zeros()),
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
    /// Call it when it takes over, and after a gap in the steps. Gains that were backed off are restored.
    pub fn reset(&mut self) {
        self.restart(self.allocator.hover().speeds());
    }

    fn restart(&mut self, speeds: &[T]) {
        let filters = Filters::blank(&self.allocator, speeds);
        (self.commanded, *self.memory.open().0) = (filters.spinning.speeds, filters);
        self.last_state = State::at_rest(Vector3::zeros());
        (self.ground, self.learned) = (Ground::told(self.contact), Learned::nothing());
        (self.reset_counter, self.was_reset) = (None, false);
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
            self.translation.disturbance(&filters.translation, &self.last_state.velocity, &self.learned.airframe),
            self.rotation.disturbance(&filters.rotation),
        )
    }

    /// The delays, in s, that were found in flight on top of `feedback_delay`.
    ///
    /// The first is from the rotors' command to the gyro's reading. The second is by how much the pose is older still.
    pub fn undeclared_delays(&self) -> [T; 2] {
        [self.learned.latency.response.delay, self.learned.latency.pose.delay]
    }

    /// Any oscillation, heading error or jump that was found in flight.
    pub fn diagnostics(&self) -> Diagnostics<T> {
        Diagnostics::of(&self.learned)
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

    /// Gives the estimator's count of its resets, such as MAVLink's `reset_counter`, before a step.
    ///
    /// If it has changed, whatever the next state holds beyond the vehicle's own motion is taken as a jump,
    /// however small. Without a counter, jumps from about 0.1 m or 1 m/s are found all the same.
    pub fn set_reset_counter(&mut self, counter: u8) {
        self.was_reset |= self.reset_counter.is_some_and(|last| last != counter);
        self.reset_counter = Some(counter);
    }

    /// One control step, `dt` seconds after the last that succeeded. On an error, nothing changes.
    // Firmware calls it once, and would otherwise copy the command.
    #[cfg_attr(target_os = "none", inline(always))]
    pub fn step(&mut self, state: &State<T>, reference: &Reference<T>, dt: T) -> Result<Command<T>, StepError> {
        Ok(self.run(state, reference, Held::ALL, &Measurements::default(), None, dt)?.0)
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
        Ok(self.run(state, &setpoint.reference, setpoint.held(), measurements, None, dt)?.0)
    }

    /// Inlined, so that `step` does not pay for what it lacks.
    #[inline(always)]
    fn run(
        &mut self,
        state: &State<T>,
        path: &Reference<T>,
        held: Held,
        measurements: &Measurements<'_, T>,
        behind: Option<&Actuation<T>>,
        dt: T,
    ) -> Result<(Command<T>, Present<T>), StepError> {
        check_both(state, path)?;
        if !(dt > T::zero() && dt <= number(MAX_TIME_STEP)) {
            return Err(StepError::TimeStep);
        }

        let (last, next) = self.memory.open();
        let mut span = dt;
        if self.learned.is_at_start() {
            self.last_state = *state;
            last.rotation.start(state);
            self.translation.start(&mut last.translation, state, last.spinning.wrench.thrust);
            span = number(NO_TIME);
        }

        let backed_off = &self.learned.oscillation.gains;
        let allowed = behind.map_or(GainScale::full(), |behind| behind.scale);
        let scale = GainScale { position: allowed.position * backed_off.position, ..allowed };
        let yaw_share = behind.map_or(T::one(), |behind| behind.yaw_share);

        // Look back.
        let rotors = (&last.spinning, &mut next.spinning);
        let lateness = self.motors.advance(rotors, &self.allocator, &self.commanded, measurements.rotor_speeds, dt);
        let interval = Interval {
            state,
            last_state: &self.last_state,
            attitude: self.learned.heading.corrected(state.attitude),
            specific_force: measurements.specific_force,
            mean_thrust: next.spinning.wrench.towards(last.spinning.wrench, lateness).thrust,
            torque: next.spinning.wrench.torque,
            lateness,
            dt: span,
            delay: self.predictor.delay,
            fix_age: self.predictor.fix_age,
            footing: self.ground.footing,
            was_reset: self.was_reset,
            hidden_velocity: &self.learned.glide.rate,
            scale,
            yaw_share,
        };
        let latency = &self.learned.latency;
        let turning = self.rotation.update((&last.rotation, &mut next.rotation), latency, &interval);
        let (translations, mut accelerometer) = ((&last.translation, &mut next.translation), self.accelerometer);
        let moving =
            self.translation.update(translations, (latency, &self.learned.airframe), &mut accelerometer, &interval);

        // Look ahead.
        let reference = self.learned.easing.apply(path);
        let mut outlook = self.predictor.look_ahead(
            &State { attitude: interval.attitude, ..*state },
            &reference,
            (&moving, &turning),
            latency,
        );
        let mut glide = self.learned.glide;
        if moving.step == StepSize::Jump {
            let jump = next.translation.jump_since(&last.translation);
            outlook.position_error -= jump.position;
            outlook.velocity_error -= jump.velocity;
            glide = glide.with(&jump);
        }
        held.mask(&mut outlook.position_error, &mut outlook.velocity_error);
        let is_hiding = glide.hide(&mut outlook, held);
        let mut authority = behind.map_or(self.governor.authority, |behind| behind.authority);
        if self.learned.is_turning_back {
            authority.max_heading_rate = number(glide::GENTLE_TURN_RATE);
        }

        let floor = self.governor.reach.floor;
        let most = self.allocator.thrust_range[1] - self.rotation.thrust_lost(&next.rotation);
        let top = (most * moving.per_thrust + moving.axial_load).at_least(floor);
        let easing = &self.learned.easing;
        let conditions = Conditions {
            top,
            easing,
            holds_yaw: held.yaw,
            heading_correction: self.learned.heading.half_tangent,
            authority,
            scale,
            yaw_share,
        };
        let governed = self.governor.govern(&outlook, &conditions);

        // Act.
        let mut demand = scale.to_seconds(self.law.demand(&scale.to_law(&governed.tracking))?);
        demand.angular_acceleration *= backed_off.rate;
        if yaw_share < T::one() {
            let planned = governed.tracking.reference_acceleration.z;
            demand.angular_acceleration.z = planned + (demand.angular_acceleration.z - planned) * yaw_share;
        }
        let mut angular_acceleration = governed.angular_acceleration(&demand) - turning.load;
        let mut thrust = (governed.thrust(&demand).at_least(floor) - moving.axial_load) / moving.per_thrust;

        let mut ground = Ground::told(self.contact);
        let speed_squared = moving.prompt_velocity.dot(&moving.prompt_velocity);
        let climb_error = outlook.velocity_error.z + (moving.velocity.z - moving.prompt_velocity.z);
        let feedback = self.governor.lift(outlook.position_error.z, climb_error, -T::zero());
        let is_looking = self.contact == Contact::Detect && !ground::is_moving(speed_squared);
        let is_light = || governed.at_floor || ground::is_light(thrust, self.allocator.weight, feedback);
        let may_touch = || self.ground.footing != Footing::Flying || (moving.step != StepSize::Jump && is_light());
        let reads_signs = self.contact == Contact::Ground || (is_looking && may_touch());
        if reads_signs {
            let climb_rate = if held.axes[2] == Hold::Acceleration { T::zero() } else { reference.velocity.z };
            let signs = Signs {
                speed_squared,
                at_floor: governed.at_floor,
                lift: self.governor.lift(outlook.position_error.z, climb_rate, reference.acceleration.z),
                feedback,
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
        let is_pressed = reads_signs && ground.footing == Footing::Flying && governed.limited;
        let experience = Experience {
            state,
            path,
            held,
            planned: outlook.thrust[0],
            top,
            beyond_top: governed.beyond_top,
            recovering: governed.recovering,
            footing: ground.footing,
            force_limited: moving.limited,
            size: moving.step,
            attitude_jumped: turning.jumped,
            is_hiding,
            is_pressed,
            was_reset: core::mem::take(&mut self.was_reset),
            limited: command.saturation.demand,
            saturated: command.saturation.thrust || command.saturation.roll_pitch,
            yaw_agility: behind.map(|behind| behind.authority.yaw_agility),
            dt,
        };
        self.learned.take_turn((last, next), (&self.predictor, &self.governor), &experience);
        if measurements.specific_force.is_some() {
            let trusted = ground.footing == Footing::Flying && !moving.limited;
            self.accelerometer = if trusted { accelerometer } else { Accelerometer::blank() };
        }
        self.memory.turn();
        (self.commanded, self.ground, self.last_state) = (command.all_speeds(), ground, *state);
        Ok((command, present))
    }
}
