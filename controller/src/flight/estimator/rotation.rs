//! Attitude, angular velocity, and the torque that the model does not explain.

use nalgebra::{Vector2, Vector3};

use super::bandwidths;
use super::inertia::Inertia;
use super::{Footing, Interval, Latency};
use crate::error::DesignError;
use crate::flight::{Allocator, Tuning};
use crate::float::{Float, kept, number, roughly_bounded};
use crate::state::State;
use crate::vehicle::Vehicle;

/// rad: an attitude this far from where the gyro led has jumped, and is believed at once.
const JUMP: f64 = 0.3;
/// rad²/s: the evidence that it takes to move the fit of the pose's delay.
const POSE_DOUBT: f64 = 0.01;
/// rad²/s: the most evidence that is kept for it.
const POSE_SURETY: f64 = 2.0;
/// rad/s: the gyro's timing is judged on changes faster than this.
const SWING_BANDWIDTH: f64 = 30.0;
/// rad²/s³: the evidence that it takes to move the fit of the gyro's delay.
const RESPONSE_DOUBT: f64 = 20.0;
/// rad²/s³: the most evidence that is kept for it.
const RESPONSE_SURETY: f64 = 1000.0;
/// rad/s: how fast a torque is forgotten on touching, since a leg may have given it.
const LETTING_GO: f64 = 30.0;

/// What is remembered between steps, in the body frame.
#[derive(Clone, Copy, Debug)]
pub struct Rotation<T: Float> {
    /// rad: how far the measured attitude has lately turned beyond what the gyro gave.
    attitude_gap: Vector3<T>,
    /// rad/s: how far the measured rate has lately changed. It fades as `attitude_gap` does.
    rate_change: Vector3<T>,
    /// rad/s: the measured rate, less the filtered one.
    rate_noise: Vector3<T>,
    /// rad/s², not explained by the model.
    disturbance: Vector3<T>,
    /// rad/s²: what the rotors give now, and their mean since the gyro's reading.
    given: Vector3<T>,
    driven: Vector3<T>,
    /// rad/s, in roll and pitch: how far the rate has lately changed by the model, and how far by the gyro.
    swing: [Vector2<T>; 2],
}

impl<T: Float> Rotation<T> {
    /// With no disturbance.
    pub fn blank() -> Self {
        let zero = Vector3::zeros();
        Self {
            attitude_gap: zero,
            rate_change: zero,
            rate_noise: zero,
            disturbance: zero,
            given: zero,
            driven: zero,
            swing: [Vector2::zeros(); 2],
        }
    }

    /// rad/s: the measured `rate`, filtered.
    #[inline(always)]
    pub fn filtered(&self, rate: &Vector3<T>) -> Vector3<T> {
        rate - self.rate_noise
    }

    /// Makes a blank memory that of a vehicle in this state.
    #[inline(always)]
    pub fn start(&mut self, state: &State<T>) {
        // Whatever rate there is has been gained since a state of rest.
        self.rate_change = state.angular_velocity;
    }
}

/// The vehicle's rotation at the time of the gyro's reading, in the body frame.
pub struct Turning<T: Float> {
    /// rad: the turn that takes the noise off the measured attitude.
    pub correction: Vector3<T>,
    pub rate: Vector3<T>,
    /// rad/s², from everything but the rotors.
    pub load: Vector3<T>,
    /// rad/s²: the mean from that reading until now.
    pub acceleration: Vector3<T>,
    /// The measured attitude has jumped.
    pub jumped: bool,
}

#[derive(Clone, Debug)]
pub struct RotationObserver<T: Float> {
    pub inertia: Inertia<T>,
    attitude_bandwidth: T,
    /// For the rates of roll and pitch, for the yaw rate, and for the disturbance.
    bandwidths: [T; 3],
    /// N: the range of total thrust that each rad/s² uses up.
    thrust_cost: Vector2<T>,
    max_disturbance: Vector3<T>,
}

impl<T: Float> RotationObserver<T> {
    #[inline(never)]
    pub fn new(vehicle: &Vehicle<T>, tuning: &Tuning<T>, allocator: &Allocator<T>) -> Result<Self, DesignError<T>> {
        let thrust_cost = allocator.thrust_per_torque().component_mul(&vehicle.inertia.diagonal());
        let half_range = (allocator.thrust_range[1] - allocator.thrust_range[0]) * number(0.5);
        Ok(Self {
            inertia: Inertia::new(vehicle.inertia)?,
            attitude_bandwidth: bandwidths::blend(tuning.noise.attitude, tuning.noise.angular_velocity),
            bandwidths: bandwidths::rotation_bandwidths(vehicle, tuning, allocator),
            thrust_cost: thrust_cost.xy(),
            max_disturbance: thrust_cost.map(|cost| half_range / cost),
        })
    }

    /// N·m.
    pub fn disturbance(&self, rotation: &Rotation<T>) -> Vector3<T> {
        self.inertia.torque(&rotation.disturbance)
    }

    /// N: the thrust that is out of reach while the rotors balance the disturbance.
    #[inline(always)]
    pub fn thrust_lost(&self, rotation: &Rotation<T>) -> T {
        self.thrust_cost(&rotation.disturbance)
    }

    /// N: the range of total thrust that an angular acceleration uses up in roll and pitch.
    #[inline(always)]
    pub fn thrust_cost(&self, acceleration: &Vector3<T>) -> T {
        acceleration.x.abs() * self.thrust_cost.x + acceleration.y.abs() * self.thrust_cost.y
    }

    #[inline(always)]
    pub fn update(
        &self,
        (last, next): (&Rotation<T>, &mut Rotation<T>),
        latency: &Latency<T>,
        interval: &Interval<'_, T>,
    ) -> Turning<T> {
        let (dt, rate) = (interval.dt, interval.state.angular_velocity);
        let change = rate - interval.last_state.angular_velocity;

        // The attitude, against the gyro.
        let fading = kept(self.attitude_bandwidth, dt);
        next.rate_change = (last.rate_change + change) * fading;
        let gap = Self::attitude_gap(interval);
        let is_smooth = gap.dot(&gap) < number(JUMP * JUMP);
        next.attitude_gap = if is_smooth { (last.attitude_gap + gap) * fading } else { Vector3::zeros() };
        let correction = -(next.attitude_gap + next.rate_change * latency.pose.delay);

        // The gyro, against the model.
        let [given, gyroscopic] = self.inertia.accelerations(&interval.torque, &rate);
        next.given = given;
        let driven = next.given + (last.given - next.given) * interval.lateness;
        let load = gyroscopic + last.disturbance;
        // Padé's delay: a lag of half the age is the mean since the reading, and twice that lag is the reading's own.
        let half_age = (interval.delay + latency.response.delay) * number(0.5);
        next.driven = last.driven + (driven - last.driven) * (dt / (dt + half_age));
        let surprise = last.rate_noise + change - (next.driven + next.driven - driven + load) * dt;

        // The same, for its timing.
        let fading = kept(number(SWING_BANDWIDTH), dt);
        next.swing = [(last.swing[0] + (driven + load).xy() * dt) * fading, (last.swing[1] + change.xy()) * fading];

        if interval.footing == Footing::Flying {
            let [tilt, yaw, finding] = self.bandwidths;
            let finding = finding * interval.scale.position;
            let [tilt, yaw, slow] = [tilt, yaw, finding].map(|bandwidth| kept(bandwidth, dt));
            let noise = Vector3::new(surprise.x * tilt, surprise.y * tilt, surprise.z * yaw);
            let mut found = (surprise - noise) * (finding * slow);
            found.z *= interval.yaw_share;
            next.disturbance = (last.disturbance + found).zip_map(&self.max_disturbance, roughly_bounded);
            next.rate_noise = noise * slow;
        } else {
            let held = if interval.footing == Footing::Touching { kept(number(LETTING_GO), dt) } else { T::zero() };
            (next.disturbance, next.rate_noise) = (last.disturbance * held, Vector3::zeros());
        }

        let load = gyroscopic + next.disturbance;
        let acceleration = (next.driven + next.given) * number::<T>(0.5) + load;
        Turning { correction, rate: next.filtered(&rate), load, acceleration, jumped: !is_smooth }
    }

    /// Fits the pose's delay to the step that led to `next`, which stands for `span`.
    #[inline(always)]
    pub fn time_pose(latency: &mut Latency<T>, next: &Rotation<T>, span: T) {
        let (gap, change) = (next.attitude_gap, next.rate_change);
        latency.pose.add(gap.dot(&change), change.dot(&change), span, [number(POSE_DOUBT), number(POSE_SURETY)]);
    }

    /// Likewise the gyro's, on top of the declared `delay`, where that step was from `last` and took `dt`.
    #[inline(always)]
    pub fn time_response(
        latency: &mut Latency<T>,
        delay: T,
        (last, next): (&Rotation<T>, &Rotation<T>),
        dt: T,
        span: T,
    ) {
        let rate = (next.swing[0] - last.swing[0]) / dt;
        let gap = (next.swing[1] + last.swing[1] - next.swing[0] - last.swing[0]) * number::<T>(0.5) + rate * delay;
        latency.response.add(gap.dot(&rate), rate.dot(&rate), span, [number(RESPONSE_DOUBT), number(RESPONSE_SURETY)]);
    }

    /// rad: how far the measured attitude has turned in this step, beyond what the gyro gave.
    #[inline(always)]
    fn attitude_gap(interval: &Interval<'_, T>) -> Vector3<T> {
        let step = interval.last_state.attitude.towards(interval.state.attitude);
        let by_attitude = Vector3::new(step.x, step.y, step.z) * (number::<T>(2.0) / step.w);
        let by_gyro =
            (interval.last_state.angular_velocity + interval.state.angular_velocity) * (interval.dt * number(0.5));
        by_attitude - by_gyro
    }
}
