//! Keeps the problem that the law sees inside the region where the law is good.
//!
//! The law may work in any accelerating frame. Near the reference, the frame is the
//! reference's, and the governor does nothing. As errors grow, it moves them out of
//! the law and into the frame's acceleration, where tilt and thrust can be limited.
//! If the thrust axis is still far from that acceleration, the law is shown a nearer
//! target on the way to it, so that it never meets its singularity at 90°.
//! The frame also spins, with the reference and with any fast error, so a heading that lags does not upset the tilt.

use nalgebra::Vector3;

use super::easing::Easing;
use super::gain_scale::GainScale;
use super::predictor::Outlook;
use super::reach::Reach;
use super::tuning::LoopGains;
use super::{Allocator, Demand, Tracking, Tuning};
use crate::flatness::Motion;
use crate::float::{Float, length, number, positive_part, roughly_bounded};
use crate::state::Attitude;
use crate::vehicle::Vehicle;

/// The share of the possible deceleration that an approach counts on.
const BRAKING_SHARE: f64 = 0.4;
/// Feedback of this share of the feed-forward is wholly the governor's; half of it is wholly the law's.
const LARGE_FEEDBACK: f64 = 0.3;
/// Clipping the demand by this share of gravity hands it wholly to the governor.
const LARGE_CLIP: f64 = 0.05;
/// The share of the torque that a turn may spend on carrying the spin round.
const PRECESSION_SHARE: f64 = 0.9;
/// The fastest correction of the heading, over the root of the yaw agility.
const HEADING_RATE: f64 = 1.0;
/// The most yaw acceleration that is asked for, over what the rotors give in hover.
const YAW_REACH: f64 = 2.0;
/// How fast the path's rates fade past a limit.
const LIMIT_FADING: f64 = 0.6;
/// They also fade below a margin of one over this.
const MARGIN_FADING: f64 = 2.0;
/// A demand below this share of gravity is padded out along the present thrust axis.
const PADDED: f64 = 0.6;
/// Below this share of gravity, the path's rates fade.
const NEAR_FREE_FALL: f64 = 0.3;
/// Below this `1 + axis.z`, the body no longer twists to keep its yaw.
const INVERTED_TWIST: f64 = 0.3;
/// rad/s: more yaw-rate error than this is hidden from the law.
const LARGE_SPIN: f64 = 1.0;
/// Below this `2 (1 + axis.z)`, the heading's feedback fades.
const INVERTED_HEADING: f64 = 1.0;

#[derive(Clone, Debug)]
pub struct Governor<T: Float> {
    /// The accelerations that the law settles at, for each m and each m/s of error: sideways, and vertically.
    stiffness: [T; 2],
    damping: [T; 2],
    approach_gain: T,
    /// Twice the deceleration.
    braking: T,
    /// Up to here, the law's own approach is slow enough.
    linear_distance: T,
    max_approach_speed: T,
    pub reach: Reach<T>,
    pub gravity: T,
    clip_gain: T,
    /// The law turns at this many rad/s for each unit of the tilt error's tangent.
    pub tilt_gain: T,
    heading_gain: T,
    max_turn_rate: T,
    /// Over the spin, it gives the fastest turn: a spinning body needs torque to turn at all.
    precession: T,
    /// That of the rotors.
    pub authority: Authority<T>,
    pub gains: LoopGains<T>,
}

/// How hard the vehicle can be turned, and what follows from that.
#[derive(Clone, Copy, Debug)]
pub struct Authority<T> {
    /// rad/s², in roll and pitch, and in yaw.
    pub agility: T,
    pub yaw_agility: T,
    /// The tilt error, as a chord², up to which the law's own turn can still be stopped in time.
    linear_tilt_squared: T,
    pub max_heading_rate: T,
}

impl<T: Float> Authority<T> {
    #[inline(always)]
    fn new([agility, yaw_agility]: [T; 2], tilt_gain: T, max_turn_rate: T) -> Self {
        let linear_tilt = (agility / (tilt_gain * tilt_gain)).at_most(max_turn_rate / tilt_gain).at_most(number(0.7));
        Self {
            agility,
            yaw_agility,
            linear_tilt_squared: linear_tilt * linear_tilt,
            max_heading_rate: (yaw_agility.root() * number(HEADING_RATE)).at_most(max_turn_rate * number(0.5)),
        }
    }
}

/// What changes how the governor acts from step to step.
pub struct Conditions<'a, T> {
    /// m/s²: all the thrust there is.
    pub top: T,
    pub easing: &'a Easing<T>,
    pub holds_yaw: bool,
    /// The tangent of half the turn that was added to the estimated heading.
    pub heading_correction: T,
    pub authority: Authority<T>,
    pub scale: GainScale<T>,
    pub yaw_share: T,
}

pub struct Governed<T: Float> {
    pub tracking: Tracking<T>,
    pub limited: bool,
    /// The thrust axis is far from where it should point.
    pub recovering: bool,
    pub at_floor: bool,
    /// m/s²: how much more thrust was wanted than there is.
    pub beyond_top: T,
    pub margin: T,
    /// The thrust per unit mass that is due only to the padding and the nearer target.
    excess_thrust: T,
    /// The yaw rate that the law was not shown.
    hidden_spin: T,
}

impl<T: Float> Governed<T> {
    #[inline(always)]
    pub fn thrust(&self, demand: &Demand<T>) -> T {
        demand.specific_thrust - self.excess_thrust
    }

    /// From the law's frame, which lacks the hidden spin, to the body's.
    #[inline(always)]
    pub fn angular_acceleration(&self, demand: &Demand<T>) -> Vector3<T> {
        let (rate, wanted) = (self.tracking.angular_velocity, demand.angular_acceleration);
        Vector3::new(wanted.x + self.hidden_spin * rate.y, wanted.y - self.hidden_spin * rate.x, wanted.z)
    }
}

impl<T: Float> Governor<T> {
    #[inline(never)]
    pub fn new(vehicle: &Vehicle<T>, tuning: &Tuning<T>, allocator: &Allocator<T>) -> Self {
        let ([b0, b1, b2], [c0, c1], k) = (tuning.lateral_polynomial(), tuning.vertical_weights, tuning.gains[3]);
        let (limits, gravity, [agility, yaw_agility]) = (tuning.limits, vehicle.gravity, allocator.agility(vehicle));
        let reach = Reach::new(vehicle, tuning, allocator);
        let climb = allocator.thrust_range[1] / vehicle.mass - gravity;
        let approach_gain = (b0 / b1).at_least(k * c0 / (k * c1 + c0));
        let deceleration = (gravity * reach.sideways()).at_most(climb).at_most(gravity - reach.floor);
        let braking = deceleration * number(2.0 * BRAKING_SHARE);
        Self {
            stiffness: [b0 / b2, k * c0 / c1],
            damping: [b1 / b2, k + c0 / c1],
            approach_gain,
            braking,
            linear_distance: (braking / approach_gain).at_most(limits.max_approach_speed) / approach_gain,
            max_approach_speed: limits.max_approach_speed,
            reach,
            gravity,
            clip_gain: T::one() / (gravity * number(LARGE_CLIP)),
            tilt_gain: b2,
            heading_gain: tuning.heading_gain,
            max_turn_rate: limits.max_turn_rate,
            precession: agility * vehicle.inertia.m11.at_most(vehicle.inertia.m22) / vehicle.inertia.m33
                * number(PRECESSION_SHARE),
            authority: Authority::new([agility, yaw_agility], b2, limits.max_turn_rate),
            gains: tuning.loop_gains(),
        }
    }

    /// With no more angular acceleration than `limits`, in roll and pitch and in yaw.
    pub fn authority_within(&self, limits: [T; 2], scale: GainScale<T>) -> Authority<T> {
        let agility = [self.authority.agility.at_most(limits[0]), self.authority.yaw_agility.at_most(limits[1])];
        Authority::new(agility, self.tilt_gain * scale.attitude, self.max_turn_rate)
    }

    /// The upward acceleration that the reference asks of a vehicle at rest, over gravity.
    #[inline(always)]
    pub fn lift(&self, height_error: T, climb_rate: T, acceleration: T) -> T {
        (height_error * self.stiffness[1] + climb_rate * self.damping[1] + acceleration) / self.gravity
    }

    #[inline(always)]
    pub fn govern(&self, outlook: &Outlook<T>, conditions: &Conditions<'_, T>) -> Governed<T> {
        let Conditions { top, easing, holds_yaw, heading_correction, authority, scale, yaw_share } = *conditions;
        let (rotation, [mut thrust, jerk, snap]) = (outlook.attitude.matrix(), outlook.thrust);
        // A loop that is slower by some factor has that much less damping, and the square of it in stiffness.
        let (approach, slowed) = self.stoppable(outlook.position_error * scale.position);
        let (position_error, velocity_error) = (approach * scale.position, outlook.velocity_error * scale.position);
        let feedback = scaled(position_error, self.stiffness) + scaled(velocity_error, self.damping);
        let reached = self.reach.nearest(thrust + feedback, &thrust, top);

        // The direction of a small demand swings with every error, and chasing it would only make the vehicle tumble.
        let axis = rotation.column(2).into_owned();
        let pad = positive_part(self.gravity * number(PADDED) - length(&reached.thrust));
        let demand = reached.thrust + axis * pad;
        thrust += axis * pad;
        let margin = axis.dot(&demand) / (length(&demand) + number(1e-12));

        // Each size is 1/4 where the governor begins to take over, and 1 where it has.
        let tilt_size = (T::one() - margin) * number(2.0) / authority.linear_tilt_squared;
        let feedback_size =
            feedback.dot(&feedback) / (thrust.dot(&thrust) * number(LARGE_FEEDBACK * LARGE_FEEDBACK) + number(1e-6));
        let clipped = (reached.beyond_top + reached.beyond_limits) * self.clip_gain;
        let takeover = ((tilt_size.at_least(feedback_size) - number(0.25)) * number(4.0 / 3.0)).at_least(clipped);
        let (mut kept, mut turning) = (T::one(), easing.kept);
        if takeover > T::zero() {
            kept = positive_part(T::one() - takeover);
            thrust = demand + (thrust - demand) * kept;

            // A fast path is lost without its rates, so they stay unless they lead past a limit.
            turning = (T::one() - reached.beyond_limits * self.clip_gain * number(LIMIT_FADING))
                .at_most(margin * number(MARGIN_FADING))
                .at_least(T::zero())
                * easing.kept;
        }

        // Near free fall, the attitude matters little, and the rates that it would need have no bound.
        let light_thrust = self.gravity * number(NEAR_FREE_FALL);
        if thrust.dot(&thrust) < light_thrust * light_thrust {
            let weight = length(&thrust) / light_thrust;
            turning *= weight;
            if weight < number(1e-3) {
                thrust = axis * (self.gravity * number(1e-3));
            }
        }

        let path = [thrust, jerk * turning, snap * turning];
        let motion = Motion::of(path, [outlook.yaw[1], outlook.yaw[2]], number(INVERTED_TWIST));
        let aim = rotation.tr_mul(&thrust);
        let recovering = tilt_size > T::one();
        let (shown, errors, turn) = if recovering {
            // The tilt has all the rotors' attention, and the law is shown no other error.
            let nearer = self.nearer_target(aim, motion.magnitude, margin, outlook.angular_velocity.z, conditions);
            (nearer, [Vector3::zeros(); 2], T::zero())
        } else {
            let errors = [rotation.tr_mul(&position_error) * kept, rotation.tr_mul(&velocity_error) * kept];
            (
                aim,
                errors,
                if holds_yaw { heading_error(outlook.attitude, outlook.yaw[0], heading_correction) } else { T::zero() },
            )
        };

        // The spin that keeps the yaw depends on how the body really tilts, which may not be as planned.
        let rate = outlook.angular_velocity;
        let twist = (rotation.m31 * rate.x + rotation.m32 * rate.y)
            / (T::one() + rotation.m33).at_least(number(INVERTED_TWIST));
        let spin = roughly_bounded(outlook.yaw[1] - twist, easing.max_spin);
        let shown_spin = roughly_bounded(rate.z - spin, number(LARGE_SPIN));
        let hidden_spin = rate.z - shown_spin;

        let wanted_heading_rate = turn * self.heading_gain * scale.attitude * yaw_share;
        let heading_rate = roughly_bounded(wanted_heading_rate, authority.max_heading_rate);
        let heading_lags = wanted_heading_rate.abs() > authority.max_heading_rate;
        let limited = clipped > T::zero() || recovering || slowed || heading_lags;

        let across = |vector: Vector3<T>, about_z: T| {
            Vector3::new(rotation.column(0).dot(&vector), rotation.column(1).dot(&vector), about_z)
        };
        let tracking = Tracking {
            angular_velocity: Vector3::new(rate.x, rate.y, shown_spin),
            position_error: errors[0],
            velocity_error: errors[1],
            thrust: shown,
            thrust_magnitude: motion.magnitude,
            reference_rate: across(motion.tilting, T::zero()),
            reference_acceleration: across(motion.tilting_rate, motion.spin_rate),
            heading_rate: heading_rate + spin - hidden_spin,
            max_yaw_acceleration: authority.yaw_agility * number(YAW_REACH),
            spin,
        };
        Governed {
            tracking,
            limited,
            recovering,
            at_floor: reached.at_floor,
            beyond_top: reached.beyond_top,
            margin,
            excess_thrust: shown.z - aim.z + pad,
            hidden_spin,
        }
    }

    /// Shortens a long error, so that the approach speed is one from which the vehicle can stop. Also says if it did.
    #[inline(always)]
    fn stoppable(&self, error: Vector3<T>) -> (Vector3<T>, bool) {
        if error.dot(&error) <= self.linear_distance * self.linear_distance {
            return (error, false);
        }
        let distance = length(&error);
        let allowed = (self.braking * distance).root().at_most(self.max_approach_speed);
        (error * (allowed / (self.approach_gain * distance)), true)
    }

    /// The tilt towards `aim` at which the law turns as fast as can still be stopped.
    #[inline(always)]
    fn nearer_target(
        &self,
        aim: Vector3<T>,
        magnitude: T,
        cosine: T,
        spin: T,
        conditions: &Conditions<'_, T>,
    ) -> Vector3<T> {
        let chord = ((T::one() - cosine) * number(2.0)).root();
        let stoppable = (conditions.authority.agility * chord).root();
        let rate = stoppable.at_most(self.max_turn_rate).at_most(self.precession / spin.abs());
        let tangent = (rate / (self.tilt_gain * conditions.scale.attitude)).at_most(T::one());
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

#[inline(always)]
fn scaled<T: Float>(error: Vector3<T>, [sideways, vertical]: [T; 2]) -> Vector3<T> {
    Vector3::new(error.x * sideways, error.y * sideways, error.z * vertical)
}

/// Twice the sine of half the turn about body z, the short way.
///
/// It fades as the thrust axis nears straight down, where no heading is defined.
#[inline(always)]
fn heading_error<T: Float>(attitude: Attitude<T>, yaw: T, correction: T) -> T {
    let (Attitude { w, z, .. }, (sine, cosine)) = (attitude, (yaw * number(0.5)).tangent_parts());
    // The yaw gets the attitude's correction too, so that the firmware's own estimate of it is what is held.
    let (sine, cosine) = (sine + cosine * correction, cosine - sine * correction);
    let (upright, whole) = (w * w + z * z, attitude.norm_squared());
    let size = (upright.at_least(whole * number(INVERTED_HEADING * 0.25)) * (sine * sine + cosine * cosine)).root();
    (w * sine - z * cosine) * number::<T>(2.0).copysign(w * cosine + z * sine) / size
}
