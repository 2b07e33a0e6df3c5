//! Keeps the problem that the law sees inside the region where the law is good.
//!
//! The law may work in any accelerating frame. Near the reference, the frame is the
//! reference's, and the governor does nothing. As errors grow, it moves them out of
//! the law and into the frame's acceleration, where tilt and thrust can be limited.
//! If the thrust axis is still far from that acceleration, the law is shown a nearer
//! target on the way to it, so that it never meets its singularity at 90°.
//! A fast spin that the rotors need time to stop is hidden from it likewise.

use nalgebra::Vector3;

use super::predictor::Outlook;
use super::{Allocator, Demand, Tracking, Tuning};
use crate::flatness::Motion;
use crate::float::{Float, bounded, length, number};
use crate::state::Attitude;
use crate::vehicle::Vehicle;

/// The share of the top thrust that may be demanded; the rest is left for steering.
const THRUST_HEADROOM: f64 = 0.95;
/// The share of that, above the weight, that a climb may take. The rest keeps some thrust for moving sideways.
const CLIMB_SHARE: f64 = 0.8;
/// The share of the possible deceleration that an approach counts on.
const BRAKING_SHARE: f64 = 0.4;
/// Feedback of this share of the feed-forward is wholly the governor's; half of it is wholly the law's.
const LARGE_FEEDBACK: f64 = 0.7;
/// Clipping the demand by this share of gravity hands it wholly to the governor.
const LARGE_CLIP: f64 = 0.05;
/// rad/s: the largest error in yaw rate that the lateral chains are shown. They drop terms that grow with it.
const LARGE_SPIN: f64 = 1.0;
/// The share of the torque that a turn may spend on carrying the spin round.
const PRECESSION_SHARE: f64 = 0.9;

#[derive(Clone, Debug)]
pub struct Governor<T: Float> {
    /// The accelerations that the law settles at, for each m and each m/s of error.
    stiffness: Vector3<T>,
    damping: Vector3<T>,
    approach_gain: T,
    braking: T,
    max_approach_speed: T,
    thrust_range: [T; 2],
    max_vertical_thrust: T,
    tilt_tangent: T,
    clip_gain: T,
    /// The law turns at this many rad/s for each unit of the tilt error's tangent.
    tilt_gain: T,
    agility: T,
    max_rate: T,
    /// Over the spin, it gives the fastest turn: a spinning body needs torque to turn at all.
    precession: T,
    /// The tilt error, as a chord², up to which that turn can still be stopped in time.
    linear_tilt_squared: T,
    heading_gain: T,
    max_heading_rate: T,
    max_yaw_acceleration: T,
}

pub struct Governed<T: Float> {
    pub tracking: Tracking<T>,
    pub limited: bool,
    pub margin: T,
    /// The thrust per unit mass that is due only to the nearer target.
    excess_thrust: T,
    floor: T,
    /// The yaw rate that the law was not shown.
    hidden_spin: T,
}

impl<T: Float> Governed<T> {
    #[inline(always)]
    pub fn thrust(&self, demand: &Demand<T>) -> T {
        (demand.specific_thrust - self.excess_thrust).at_least(self.floor)
    }

    /// From the law's frame, which lacks the hidden spin, to the body's.
    #[inline(always)]
    pub fn angular_acceleration(&self, demand: &Demand<T>) -> Vector3<T> {
        let (rate, wanted) = (self.tracking.angular_velocity, demand.angular_acceleration);
        Vector3::new(wanted.x + self.hidden_spin * rate.y, wanted.y - self.hidden_spin * rate.x, wanted.z)
    }
}

impl<T: Float> Governor<T> {
    pub fn new(vehicle: &Vehicle<T>, tuning: &Tuning<T>, allocator: &Allocator<T>) -> Self {
        let ([b0, b1, b2, b3], [c0, c1], k) = (tuning.lateral_weights, tuning.vertical_weights, tuning.gains[3]);
        let (limits, gravity, [agility, yaw_agility]) = (tuning.limits, vehicle.gravity, allocator.agility(vehicle));
        let top = gravity + (allocator.thrust_range[1] / vehicle.mass - gravity) * number(THRUST_HEADROOM);
        let floor = (gravity * limits.thrust_floor).at_least(allocator.thrust_range[0] / vehicle.mass);
        let (sine, cosine) = limits.max_tilt.sine_cosine();
        let tilt_gain = b2 / (b3 * number(3.0));
        let linear_tilt =
            (agility / (tilt_gain * tilt_gain)).at_most(limits.max_turn_rate / tilt_gain).at_most(number(0.7));
        Self {
            stiffness: Vector3::new(b0 / b2, b0 / b2, k * c0 / c1),
            damping: Vector3::new(b1 / b2, b1 / b2, k + c0 / c1),
            approach_gain: (b0 / b1).at_least(k * c0 / (k * c1 + c0)),
            braking: (gravity * sine / cosine).at_most(top - gravity).at_most(gravity - floor) * number(BRAKING_SHARE),
            max_approach_speed: limits.max_approach_speed,
            thrust_range: [floor, top],
            max_vertical_thrust: gravity + (top - gravity) * number(CLIMB_SHARE),
            tilt_tangent: sine / cosine,
            clip_gain: T::one() / (gravity * number(LARGE_CLIP)),
            tilt_gain,
            agility,
            max_rate: limits.max_turn_rate.at_most(tilt_gain),
            precession: agility * vehicle.inertia.m11.at_most(vehicle.inertia.m22) / vehicle.inertia.m33
                * number(PRECESSION_SHARE),
            linear_tilt_squared: linear_tilt * linear_tilt,
            heading_gain: tuning.heading_gain,
            max_heading_rate: yaw_agility.root().at_most(limits.max_turn_rate * number(0.5)),
            max_yaw_acceleration: yaw_agility * number(2.0),
        }
    }

    #[inline(always)]
    pub fn govern(&self, outlook: &Outlook<T>) -> Governed<T> {
        let (rotation, [mut thrust, mut jerk, mut snap]) = (outlook.attitude.matrix(), outlook.thrust);
        let (mut position_error, mut velocity_error) = (self.stoppable(outlook.position_error), outlook.velocity_error);
        let feedback = position_error.component_mul(&self.stiffness) + velocity_error.component_mul(&self.damping);
        let (demand, clipped) = self.flyable(thrust + feedback);
        let margin = rotation.column(2).dot(&demand) / length(&demand);

        // Each size is 1/4 where the governor begins to take over, and 1 where it has.
        let tilt_size = (T::one() - margin) * number(2.0) / self.linear_tilt_squared;
        let feedback_size =
            feedback.dot(&feedback) / (thrust.dot(&thrust) * number(LARGE_FEEDBACK * LARGE_FEEDBACK) + number(1e-6));
        let takeover =
            ((tilt_size.at_least(feedback_size) - number(0.25)) * number(4.0 / 3.0)).at_least(clipped * self.clip_gain);
        let limited = takeover > T::zero();
        if limited {
            let kept = (T::one() - takeover).at_least(T::zero());
            thrust = demand + (thrust - demand) * kept;
            [jerk, snap, position_error, velocity_error] =
                [jerk * kept, snap * kept, position_error * kept, velocity_error * kept];
        }

        let motion = Motion::of(thrust, jerk, snap, outlook.yaw[1], outlook.yaw[2]);
        let aim = rotation.tr_mul(&thrust);
        let shown = if tilt_size > T::one() {
            self.nearer_target(aim, motion.magnitude, margin, outlook.angular_velocity.z)
        } else {
            aim
        };
        let (rate, reference_rate) = (outlook.angular_velocity, rotation.tr_mul(&motion.angular_velocity));
        let spin = rate.z - reference_rate.z;
        let hidden_spin = spin - bounded(spin, number(LARGE_SPIN));
        let heading_error = heading_error(outlook.attitude, motion.attitude(outlook.yaw[0]));
        let tracking = Tracking {
            angular_velocity: Vector3::new(rate.x, rate.y, rate.z - hidden_spin),
            position_error: rotation.tr_mul(&position_error),
            velocity_error: rotation.tr_mul(&velocity_error),
            thrust: shown,
            thrust_magnitude: motion.magnitude,
            reference_rate,
            reference_acceleration: rotation.tr_mul(&motion.angular_acceleration),
            heading_rate: bounded(heading_error * self.heading_gain, self.max_heading_rate) - hidden_spin,
            max_yaw_acceleration: self.max_yaw_acceleration,
        };
        Governed { tracking, limited, margin, excess_thrust: shown.z - aim.z, floor: self.thrust_range[0], hidden_spin }
    }

    /// Shortens a long error, so that the approach speed is one from which the vehicle can stop.
    #[inline(always)]
    fn stoppable(&self, error: Vector3<T>) -> Vector3<T> {
        let distance = length(&error);
        let wanted = self.approach_gain * distance;
        let allowed = (self.braking * distance * number(2.0)).root().at_most(self.max_approach_speed);
        if wanted > allowed { error * (allowed / wanted) } else { error }
    }

    /// Height comes first. Also gives how much was cut.
    #[inline(always)]
    fn flyable(&self, wanted: Vector3<T>) -> (Vector3<T>, T) {
        let [floor, top] = self.thrust_range;
        let vertical = wanted.z.at_least(floor).at_most(self.max_vertical_thrust);
        let allowed = (vertical * self.tilt_tangent).at_most((top * top - vertical * vertical).root());
        let (horizontal, cut) = ((wanted.x * wanted.x + wanted.y * wanted.y).root(), (wanted.z - vertical).abs());
        if horizontal <= allowed {
            return (Vector3::new(wanted.x, wanted.y, vertical), cut);
        }
        let scale = allowed / horizontal;
        (Vector3::new(wanted.x * scale, wanted.y * scale, vertical), cut + horizontal - allowed)
    }

    /// The tilt towards `aim` at which the law turns as fast as can still be stopped.
    #[inline(always)]
    fn nearer_target(&self, aim: Vector3<T>, magnitude: T, cosine: T, spin: T) -> Vector3<T> {
        let chord = ((T::one() - cosine) * number(2.0)).root();
        let tangent =
            (self.agility * chord).root().at_most(self.max_rate).at_most(self.precession / spin.abs()) / self.tilt_gain;
        let sideways = (aim.x * aim.x + aim.y * aim.y).root();
        if sideways <= aim.z * tangent {
            return aim;
        }
        let upright = magnitude / (T::one() + tangent * tangent).root();
        // Exactly inverted, every way round is as short.
        if sideways <= magnitude * number(1e-6) {
            return Vector3::new(upright * tangent, T::zero(), upright);
        }
        let scale = upright * tangent / sideways;
        Vector3::new(aim.x * scale, aim.y * scale, upright)
    }
}

/// Twice the sine of half the turn about body z, the short way. It fades as the tilt error nears 180°.
#[inline(always)]
fn heading_error<T: Float>(from: Attitude<T>, to: Attitude<T>) -> T {
    let w = from.w * to.w + from.x * to.x + from.y * to.y + from.z * to.z;
    let z = from.w * to.z - from.z * to.w - from.x * to.y + from.y * to.x;
    z * number::<T>(2.0).copysign(w) / (from.norm_squared() * to.norm_squared()).root()
}
