//! From [`Targets`] to the fields of MAVLink's `SET_ATTITUDE_TARGET`.

use crate::error::{DesignError, require};
use crate::flight::{InnerLoop, Targets};
use crate::float::{Float, number};
use crate::state::State;

const IGNORE_RATES: u8 = 0b111;
const IGNORE_ATTITUDE: u8 = 128;

/// How an autopilot's thrust command `u` becomes a share of full thrust: `(1 − f) u + f u²`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ThrustCurve<T>(T);

impl<T: Float> ThrustCurve<T> {
    /// `factor` is `f`, from 0 to 1. It is 0 for an autopilot that already makes thrust linear in its command.
    pub fn new(factor: T) -> Result<Self, DesignError<T>> {
        require(factor >= T::zero() && factor <= T::one(), "thrust_curve", "from 0 to 1")?;
        Ok(Self(factor))
    }

    /// The quadratic's root, in the form that holds at `f = 0` too.
    fn command(self, share: T) -> T {
        if share <= T::zero() {
            return T::zero();
        }
        let linear = T::one() - self.0;
        let root = (linear * linear + number::<T>(4.0) * self.0 * share).root();
        (number::<T>(2.0) * share / (linear + root)).at_most(T::one())
    }
}

/// The fields of `SET_ATTITUDE_TARGET`, in its frames and units.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct AttitudeTarget<T> {
    /// 128 for a loop that follows rates, and 7 for one that follows an attitude.
    pub type_mask: u8,
    /// w, x, y, z: from a forward-right-down body to north-east-down.
    pub q: [T; 4],
    /// rad/s: roll, pitch and yaw, about forward, right and down.
    pub body_rates: [T; 3],
    /// From 0 to 1.
    pub thrust: T,
}

impl<T: Float> AttitudeTarget<T> {
    /// `inner` is the loop that the targets were made for.
    pub fn new(targets: &Targets<T>, inner: &InnerLoop<T>, curve: ThrustCurve<T>) -> Self {
        // The change of frames is its own inverse.
        let unused = nalgebra::Vector3::zeros();
        let State { attitude, angular_velocity, .. } =
            State::from_ned_frd(unused, unused, targets.attitude, targets.body_rates);
        Self {
            type_mask: if inner.follows_attitude() { IGNORE_RATES } else { IGNORE_ATTITUDE },
            q: [attitude.w, attitude.x, attitude.y, attitude.z],
            body_rates: angular_velocity.into(),
            thrust: curve.command(targets.thrust_share),
        }
    }
}
