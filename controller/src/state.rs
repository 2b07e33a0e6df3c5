//! What a controller is told, with the conversions from the NED/FRD convention.

use nalgebra::{Matrix3, Quaternion, UnitQuaternion, Vector3};

use crate::error::StepError;
use crate::float::{Float, number};

/// No position, velocity or rate may be larger than this.
const LARGEST_INPUT: f64 = 1e8;
const LARGEST_YAW: f64 = 1e6;

/// The rotation from body to world, as a Hamilton quaternion of either sign.
///
/// Its parts are named, so that their order cannot be confused.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Attitude<T> {
    /// The scalar part.
    pub w: T,
    /// The part along i.
    pub x: T,
    /// The part along j.
    pub y: T,
    /// The part along k.
    pub z: T,
}

impl<T: Float> Attitude<T> {
    /// Level, with the nose along world x.
    pub fn level() -> Self {
        Self { w: T::one(), x: T::zero(), y: T::zero(), z: T::zero() }
    }

    /// From scalar-first order, as in PX4, ArduPilot and MAVLink.
    pub fn from_wxyz([w, x, y, z]: [T; 4]) -> Self {
        Self { w, x, y, z }
    }

    /// From scalar-last order, as in ROS, SciPy and RotorPy.
    pub fn from_xyzw([x, y, z, w]: [T; 4]) -> Self {
        Self { w, x, y, z }
    }

    /// As nalgebra's type, normalised.
    pub fn to_unit_quaternion(self) -> UnitQuaternion<T> {
        UnitQuaternion::new_normalize(Quaternion::new(self.w, self.x, self.y, self.z))
    }

    #[inline(always)]
    pub(crate) fn norm_squared(self) -> T {
        self.w * self.w + self.x * self.x + self.y * self.y + self.z * self.z
    }

    /// Whether its length is between 0.5 and 2.
    #[inline(always)]
    fn is_rotation(self) -> bool {
        let norm_squared = self.norm_squared();
        norm_squared >= number(0.25) && norm_squared <= number(4.0)
    }

    /// Exact for any length but zero, with no square root.
    #[inline(always)]
    pub(crate) fn matrix(self) -> Matrix3<T> {
        let (Self { w, x, y, z }, one) = (self, T::one());
        let scale = number::<T>(2.0) / self.norm_squared();
        let (sx, sy, sz) = (scale * x, scale * y, scale * z);
        Matrix3::from([
            [one - sy * y - sz * z, sx * y + sz * w, sx * z - sy * w],
            [sx * y - sz * w, one - sx * x - sz * z, sy * z + sx * w],
            [sx * z + sy * w, sy * z - sx * w, one - sx * x - sy * y],
        ])
    }

    /// Body z, in the world frame.
    #[inline(always)]
    pub(crate) fn axis(self) -> Vector3<T> {
        let Self { w, x, y, z } = self;
        let scale = number::<T>(2.0) / self.norm_squared();
        Vector3::new((x * z + y * w) * scale, (y * z - x * w) * scale, T::one() - (x * x + y * y) * scale)
    }

    /// The turn about body axes from here to `other`.
    #[inline(always)]
    pub(crate) fn towards(self, other: Self) -> Self {
        let Self { w, x, y, z } = self;
        Self {
            w: w * other.w + x * other.x + y * other.y + z * other.z,
            x: w * other.x - x * other.w - y * other.z + z * other.y,
            y: w * other.y - y * other.w - z * other.x + x * other.z,
            z: w * other.z - z * other.w - x * other.y + y * other.x,
        }
    }

    /// After `turn`, about body axes.
    pub(crate) fn then(self, turn: Self) -> Self {
        Self { w: self.w, x: -self.x, y: -self.y, z: -self.z }.towards(turn)
    }

    /// After a small turn about body axes, to third order.
    #[inline(always)]
    pub(crate) fn turned(self, half_angle: Vector3<T>) -> Self {
        let stretch = T::one() + half_angle.dot(&half_angle).at_most(T::one()) * number(1.0 / 3.0);
        let (Self { w, x, y, z }, [a, b, c]) = (self, (half_angle * stretch).into());
        Self {
            w: w - x * a - y * b - z * c,
            x: x + w * a + y * c - z * b,
            y: y + w * b + z * a - x * c,
            z: z + w * c + x * b - y * a,
        }
    }
}

impl<T: Float> From<UnitQuaternion<T>> for Attitude<T> {
    fn from(rotation: UnitQuaternion<T>) -> Self {
        Self { w: rotation.w, x: rotation.i, y: rotation.j, z: rotation.k }
    }
}

/// The vehicle's state, from your estimator.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct State<T: Float> {
    /// m, world frame.
    pub position: Vector3<T>,
    /// m/s, world frame.
    pub velocity: Vector3<T>,
    /// Body to world.
    pub attitude: Attitude<T>,
    /// rad/s, body frame.
    pub angular_velocity: Vector3<T>,
}

impl<T: Float> State<T> {
    /// Level and still.
    pub fn at_rest(position: Vector3<T>) -> Self {
        Self { position, velocity: Vector3::zeros(), attitude: Attitude::level(), angular_velocity: Vector3::zeros() }
    }

    /// From a north-east-down world and a forward-right-down body, to east-north-up and forward-left-up.
    pub fn from_ned_frd(
        position: Vector3<T>,
        velocity: Vector3<T>,
        attitude: Attitude<T>,
        angular_velocity: Vector3<T>,
    ) -> Self {
        let (Attitude { w, x, y, z }, half_root) = (attitude, number::<T>(core::f64::consts::FRAC_1_SQRT_2));
        Self {
            position: ned_to_enu(position),
            velocity: ned_to_enu(velocity),
            attitude: Attitude::from_wxyz([w + z, x + y, x - y, w - z].map(|part| part * half_root)),
            angular_velocity: flu_to_frd(angular_velocity),
        }
    }

    /// Inlined, it would keep every value in a register until the step had to spill them.
    #[inline(never)]
    pub(crate) fn check(&self) -> Result<(), StepError> {
        if !in_range([&self.position, &self.velocity, &self.angular_velocity]) {
            return Err(StepError::State);
        }
        if self.attitude.is_rotation() { Ok(()) } else { Err(StepError::Attitude) }
    }
}

/// Where the vehicle should be now. Derivatives that you do not have stay zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reference<T: Float> {
    /// m, world frame.
    pub position: Vector3<T>,
    /// m/s.
    pub velocity: Vector3<T>,
    /// m/s², without gravity.
    pub acceleration: Vector3<T>,
    /// m/s³.
    pub jerk: Vector3<T>,
    /// m/s⁴.
    pub snap: Vector3<T>,
    /// rad, anticlockwise from world x seen from above; it need not be wrapped.
    pub yaw: T,
    /// rad/s.
    pub yaw_rate: T,
    /// rad/s².
    pub yaw_acceleration: T,
}

impl<T: Float> Reference<T> {
    /// A position and a heading, to go to and hold.
    pub fn hold(position: Vector3<T>, yaw: T) -> Self {
        let (still, zero) = (Vector3::zeros(), T::zero());
        Self {
            position,
            velocity: still,
            acceleration: still,
            jerk: still,
            snap: still,
            yaw,
            yaw_rate: zero,
            yaw_acceleration: zero,
        }
    }

    /// From one that is written north-east-down, with its yaw clockwise from north.
    pub fn from_ned(ned: Self) -> Self {
        Self {
            position: ned_to_enu(ned.position),
            velocity: ned_to_enu(ned.velocity),
            acceleration: ned_to_enu(ned.acceleration),
            jerk: ned_to_enu(ned.jerk),
            snap: ned_to_enu(ned.snap),
            yaw: T::frac_pi_2() - ned.yaw,
            yaw_rate: -ned.yaw_rate,
            yaw_acceleration: -ned.yaw_acceleration,
        }
    }

    /// Scaled, so that one limit serves.
    #[inline(always)]
    fn turning(&self) -> Vector3<T> {
        Vector3::new(self.yaw * number(LARGEST_INPUT / LARGEST_YAW), self.yaw_rate, self.yaw_acceleration)
    }

    #[inline(never)]
    pub(crate) fn check(&self) -> Result<(), StepError> {
        let turning = self.turning();
        let vectors = [&self.position, &self.velocity, &self.acceleration, &self.jerk, &self.snap, &turning];
        if in_range(vectors) { Ok(()) } else { Err(StepError::Reference) }
    }
}

/// Both checks, at less cost where both pass.
#[inline(never)]
pub(crate) fn check_both<T: Float>(state: &State<T>, reference: &Reference<T>) -> Result<(), StepError> {
    let Reference { position, velocity, acceleration, jerk, snap, .. } = reference;
    let turning = reference.turning();
    let all = [
        &state.position,
        &state.velocity,
        &state.angular_velocity,
        position,
        velocity,
        acceleration,
        jerk,
        snap,
        &turning,
    ];
    if in_range(all) && state.attitude.is_rotation() { Ok(()) } else { state.check().and_then(|()| reference.check()) }
}

/// A multirotor's total effort.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wrench<T: Float> {
    /// N, along body z.
    pub thrust: T,
    /// N·m, body frame.
    pub torque: Vector3<T>,
}

impl<T: Float> Wrench<T> {
    /// The torque about forward, right and down.
    pub fn torque_frd(&self) -> Vector3<T> {
        flu_to_frd(self.torque)
    }

    /// `share` of the way from here to `other`.
    #[inline(always)]
    pub(crate) fn towards(self, other: Self, share: T) -> Self {
        Self {
            thrust: self.thrust + (other.thrust - self.thrust) * share,
            torque: self.torque + (other.torque - self.torque) * share,
        }
    }
}

/// One comparison for all of them: a NaN or an infinity carries through the sum.
#[inline(always)]
fn in_range<T: Float, const N: usize>(vectors: [&Vector3<T>; N]) -> bool {
    let add = |sum: T, vector: &Vector3<T>| sum + vector.x * vector.x + vector.y * vector.y + vector.z * vector.z;
    vectors.into_iter().fold(-T::zero(), add) <= number(LARGEST_INPUT * LARGEST_INPUT)
}

fn ned_to_enu<T: Float>(vector: Vector3<T>) -> Vector3<T> {
    Vector3::new(vector.y, vector.x, -vector.z)
}

/// Its own inverse.
fn flu_to_frd<T: Float>(vector: Vector3<T>) -> Vector3<T> {
    Vector3::new(vector.x, -vector.y, -vector.z)
}
