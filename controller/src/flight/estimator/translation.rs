//! Position, velocity, and the force that the model does not explain. Forces are per unit mass.

use nalgebra::Vector3;

use super::airframe::{Causes, Lesson};
use super::bandwidths;
use super::jump::{Jump, JumpDetector, StepSize};
use super::{Accelerometer, Airframe, Footing, Interval, Latency};
use crate::flight::{Allocator, Tuning};
use crate::float::{Float, kept, length, number};
use crate::state::{Reference, State};
use crate::vehicle::{Drag, Vehicle};

/// The largest force estimate, over the weight.
const MAX_FORCE: f64 = 2.5;
/// rad/s, of the velocity's filter on the ground, where there is no model.
const STANDING_BANDWIDTH: f64 = 30.0;
/// The bandwidth at which the velocity's surprise is smoothed, over the sum of the observer's poles.
const SMOOTHING: f64 = 2.0;
/// rad/s: how fast the first velocity, which is one noisy sample, starts to give way to a running mean.
const FIRST_HASTE: f64 = 300.0;

/// What is remembered between steps, in the world frame.
#[derive(Clone, Copy, Debug)]
pub struct Translation<T: Float> {
    /// Body z, as old as the measured velocity.
    axis: Vector3<T>,
    /// Measured, less filtered. Kept as differences, so that distance from the origin costs no precision.
    position_noise: Vector3<T>,
    velocity_noise: Vector3<T>,
    /// The measured velocity less the predicted, smoothed.
    surprise: Vector3<T>,
    force: Vector3<T>,
    force_rate: Vector3<T>,
    /// The rotors', as old as the measured state.
    thrust: T,
    /// rad/s.
    haste: T,
    jumps: JumpDetector<T>,
}

impl<T: Float> Translation<T> {
    /// With no disturbance.
    pub fn blank() -> Self {
        let zero = Vector3::zeros();
        Self {
            axis: zero,
            position_noise: zero,
            velocity_noise: zero,
            surprise: zero,
            force: zero,
            force_rate: zero,
            thrust: T::zero(),
            haste: number(FIRST_HASTE),
            jumps: JumpDetector::blank(),
        }
    }

    /// m/s: the measured `velocity`, filtered.
    #[inline(always)]
    pub fn filtered(&self, velocity: &Vector3<T>) -> Vector3<T> {
        velocity - self.velocity_noise
    }

    /// What a step from `last` that was a jump has added.
    #[inline(always)]
    pub fn jump_since(&self, last: &Self) -> Jump<T> {
        Jump {
            position: self.position_noise - last.position_noise,
            velocity: self.velocity_noise - last.velocity_noise,
        }
    }

    /// The same, after which the filters believe it.
    #[inline(always)]
    pub fn take_jump(&mut self, last: &Self) -> Jump<T> {
        let jump = self.jump_since(last);
        (self.position_noise, self.velocity_noise) = (last.position_noise, last.velocity_noise);
        jump
    }

    /// Lets the filter smooth a step that is made in the position.
    #[inline(always)]
    pub fn smooth_over(&mut self, step: &Vector3<T>) {
        self.position_noise -= step;
    }

    /// A rate that was found in an oscillation would run on for long under lower gains.
    #[inline(always)]
    pub fn forget_force_rate(&mut self) {
        self.force_rate = Vector3::zeros();
    }

    /// As it is long after the start, when the first velocity no longer counts.
    pub fn settle(&mut self) {
        self.haste = T::zero();
    }

    /// m/s²: the rotors' thrust, as old as the measured state.
    #[inline(always)]
    pub fn thrust(&self) -> T {
        self.thrust
    }
}

/// The vehicle's translation at the time of the measurement, in the world frame.
pub struct Moving<T: Float> {
    /// To take from the measured position.
    pub position_noise: Vector3<T>,
    pub velocity: Vector3<T>,
    /// Noisier, but it shows a blow that the model knows nothing of.
    pub prompt_velocity: Vector3<T>,
    pub acceleration: Vector3<T>,
    /// Everything but the rotors and `axial_load`, with gravity.
    pub load: Vector3<T>,
    /// The estimated part of that load's rate.
    pub load_rate: Vector3<T>,
    /// 1/s: the drag's part of it is this, times minus the acceleration.
    pub damping: T,
    /// Along body z, where thrust cancels it without a tilt.
    pub axial_load: T,
    /// m/s² for each newton of thrust.
    pub per_thrust: T,
    /// The force estimate is at its limit.
    pub limited: bool,
    pub step: StepSize,
}

#[derive(Clone, Debug)]
pub struct TranslationObserver<T: Float> {
    inverse_mass: T,
    gravity: T,
    /// Per unit mass; `axial` is its excess over `planar`.
    drag: Drag<T>,
    position_bandwidth: T,
    velocity_bandwidth: T,
    force_bandwidth: T,
    smoothing_time: T,
}

impl<T: Float> TranslationObserver<T> {
    #[inline(never)]
    pub fn new(vehicle: &Vehicle<T>, tuning: &Tuning<T>, allocator: &Allocator<T>) -> Self {
        let (Vehicle { mass, gravity, .. }, Drag { planar, axial, quadratic }) = (*vehicle, vehicle.drag);
        let velocity_bandwidth = bandwidths::velocity_bandwidth(vehicle, tuning, allocator);
        let poles = velocity_bandwidth + tuning.force_bandwidth * number(2.0);
        Self {
            inverse_mass: T::one() / mass,
            gravity,
            drag: Drag { planar: planar / mass, axial: (axial - planar) / mass, quadratic: quadratic / mass },
            position_bandwidth: bandwidths::blend(tuning.noise.position, tuning.noise.velocity),
            velocity_bandwidth,
            force_bandwidth: tuning.force_bandwidth,
            smoothing_time: T::one() / (poles * number(SMOOTHING)),
        }
    }

    /// Makes a blank memory that of a vehicle in this state, with `thrust` in N.
    #[inline(always)]
    pub fn start(&self, blank: &mut Translation<T>, state: &State<T>, thrust: T) {
        (blank.axis, blank.thrust) = (state.attitude.axis(), thrust * self.inverse_mass);
    }

    /// N: all that the vehicle's description does not explain.
    pub fn disturbance(&self, last: &Translation<T>, velocity: &Vector3<T>, airframe: &Airframe<T>) -> Vector3<T> {
        let Causes { axis, velocity, thrust, edgewise } = Self::causes(last, *velocity);
        let axial = thrust * (airframe.strength - T::one()) + edgewise * airframe.lift;
        (last.force + axis * axial - velocity * airframe.extra_damping) / self.inverse_mass
    }

    #[inline(always)]
    fn causes(memory: &Translation<T>, velocity: Vector3<T>) -> Causes<T> {
        let Translation { axis, thrust, .. } = *memory;
        let axial_speed = axis.dot(&velocity);
        Causes { axis, velocity, thrust, edgewise: velocity.dot(&velocity) - axial_speed * axial_speed }
    }

    /// Notes the force, so that the next lesson can learn from its change.
    #[inline(always)]
    pub fn begin_lesson(airframe: &mut Airframe<T>, memory: &Translation<T>) {
        airframe.noted_force = memory.force;
    }

    /// Learns from that change, which stands for `weight` times as much.
    #[inline(always)]
    pub fn study(
        (airframe, lesson): (&mut Airframe<T>, Lesson),
        memory: &mut Translation<T>,
        (state, reference): (&State<T>, &Reference<T>),
        weight: T,
    ) {
        let (change, causes) = (memory.force - airframe.noted_force, Self::causes(memory, state.velocity));
        // The estimate gives up what the model takes over, so their sum does not jump.
        memory.force -= match lesson {
            Lesson::Thrust => airframe.learn_thrust(&change, weight, &causes, &reference.jerk),
            Lesson::Drag => airframe.learn_drag(&change, weight, &causes, &reference.acceleration),
        };
    }

    #[inline(always)]
    pub fn update(
        &self,
        (last, next): (&Translation<T>, &mut Translation<T>),
        (latency, airframe): (&Latency<T>, &Airframe<T>),
        accelerometer: &mut Accelerometer<T>,
        interval: &Interval<'_, T>,
    ) -> Moving<T> {
        let (dt, state, half) = (interval.dt, interval.state, number::<T>(0.5));
        // The thrust is made as old as the velocity that it is to explain.
        let measured_axis = interval.attitude.axis();
        next.axis = measured_axis;
        if interval.fix_age > T::zero() {
            next.axis += (last.axis - measured_axis) * (interval.fix_age / (dt + interval.fix_age));
        }
        let age = interval.delay + interval.fix_age + latency.response.delay + latency.pose.delay;
        next.thrust = last.thrust + (interval.mean_thrust * self.inverse_mass - last.thrust) * (dt / (dt + age));

        // The model, halfway through the interval.
        let mean_velocity = (state.velocity + interval.last_state.velocity) * half;
        let (velocity, axis) = (mean_velocity - last.velocity_noise, (next.axis + last.axis) * half);
        let (speed, axial_speed) = (length(&velocity), axis.dot(&velocity));
        let damping = self.drag.planar + self.drag.quadratic * speed + airframe.extra_damping;
        let axial_load = airframe.lift * (speed * speed - axial_speed * axial_speed) - self.drag.axial * axial_speed;
        let axial = next.thrust * airframe.strength + axial_load;
        let felt = axis * axial - velocity * damping;

        let force = last.force + last.force_rate * dt;
        let mut acceleration = felt + force;
        acceleration.z -= self.gravity;

        // The position against the velocity, and the velocity against the model.
        let moved = state.position - interval.last_state.position;
        let change = state.velocity - interval.last_state.velocity;
        let step = Jump { position: moved - mean_velocity * dt, velocity: change - acceleration * dt };
        let (jumps, size) = last.jumps.after(
            &step,
            &moved,
            (&interval.last_state.velocity, interval.hidden_velocity),
            &acceleration,
            dt,
        );
        let size = if interval.was_reset { StepSize::Jump } else { size };

        let mut limited = false;
        if size == StepSize::Jump {
            // The jump is held as noise, so that the filtered state goes on smoothly, until `take_jump` is called.
            let jump = Jump::between(interval.last_state, state, interval.hidden_velocity, dt);
            let (position_noise, velocity_noise) =
                (last.position_noise + jump.position, last.velocity_noise + jump.velocity);
            *next = Translation { position_noise, velocity_noise, axis: next.axis, thrust: next.thrust, ..*last };
        } else {
            next.position_noise = (last.position_noise + step.position) * kept(self.position_bandwidth, dt);
            let force_bandwidth = self.force_bandwidth * interval.scale.position;
            self.observe_force((last, next), [force, step.velocity], force_bandwidth, dt);
            if let Some(reading) = interval.specific_force {
                // The reading is not as old as a late fix.
                let newer = (interval.mean_thrust * self.inverse_mass - next.thrust) * (interval.fix_age / (age + dt));
                let felt = felt + (measured_axis - next.axis) * axial + measured_axis * newer;
                let unexplained = interval.attitude.matrix() * reading - felt - next.force;
                next.force += accelerometer.correction(unexplained, force_bandwidth, dt);
            }
            limited = self.limit_force(next);
            if interval.footing != Footing::Flying {
                Self::stand((last, next), interval);
            }
        }
        next.jumps = jumps;

        let velocity = next.filtered(&state.velocity);
        let mut load = next.force - velocity * damping;
        load.z -= self.gravity;
        Moving {
            position_noise: next.position_noise,
            velocity,
            prompt_velocity: velocity + next.surprise,
            acceleration: next.axis * axial + load,
            load,
            load_rate: next.force_rate,
            damping,
            axial_load,
            per_thrust: self.inverse_mass * airframe.strength,
            limited,
            step: size,
        }
    }

    /// Whether the force was out of range, as when the vehicle is held. It then stays at its limit, with no backlog.
    #[inline(always)]
    fn limit_force(&self, next: &mut Translation<T>) -> bool {
        let size_squared = next.force.dot(&next.force);
        let most = self.gravity * number(MAX_FORCE);
        let limited = size_squared > most * most;
        if limited {
            next.force *= most / size_squared.root();
            [next.force_rate, next.velocity_noise, next.surprise] = [Vector3::zeros(); 3];
        }
        limited
    }

    /// One pole filters the velocity. Two more find the force and its rate, since wind changes as fast as drag.
    #[inline(always)]
    fn observe_force(
        &self,
        (last, next): (&Translation<T>, &mut Translation<T>),
        [force, unexplained_change]: [Vector3<T>; 2],
        force_bandwidth: T,
        dt: T,
    ) {
        let raw = last.velocity_noise + unexplained_change;
        let surprise = last.surprise + (raw - last.surprise) * (dt / (dt + self.smoothing_time));

        let (fast, slow) = (kept(self.velocity_bandwidth, dt), kept(force_bandwidth, dt));
        let (pole, passed) = (force_bandwidth * slow, T::one() - fast);
        next.force = force + surprise * (pole * (pole * dt + (slow + slow) * passed));
        next.force_rate = last.force_rate + surprise * (pole * pole * passed);

        let doubted = kept(last.haste, dt);
        next.velocity_noise = (raw - surprise * (T::one() - fast * slow * slow)) * (doubted * doubted);
        next.haste = last.haste * doubted;
        next.surprise = surprise;
    }

    /// Takes back what the ground has taught. Until it has landed, the upward push is kept: it is what idles the rotors.
    #[inline(always)]
    fn stand((last, next): (&Translation<T>, &mut Translation<T>), interval: &Interval<'_, T>) {
        let change = interval.state.velocity - interval.last_state.velocity;
        let plain = (last.velocity_noise + change) * kept(number(STANDING_BANDWIDTH), interval.dt);
        let upward = |vector: Vector3<T>| Vector3::new(T::zero(), T::zero(), vector.z);
        if interval.footing == Footing::Touching {
            next.force = Vector3::new(last.force.x, last.force.y, next.force.z);
            next.velocity_noise = Vector3::new(plain.x, plain.y, next.velocity_noise.z);
            [next.force_rate, next.surprise] = [upward(next.force_rate), upward(next.surprise)];
        } else {
            next.velocity_noise = plain;
            [next.force, next.force_rate, next.surprise] = [Vector3::zeros(); 3];
        }
    }
}
