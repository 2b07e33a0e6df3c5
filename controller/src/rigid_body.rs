//! The paper's section IV: a rigid body with full force and torque, taken to a position and an attitude.
//!
//! The chains control angular velocity, not attitude, so the attitude error sets the rate that they are asked for.

use koopman_generated::rigid_body::{Kernel, ORDER, Parameters};
use nalgebra::{Matrix6, Vector3, Vector6};

use crate::design::require_stable;
use crate::error::{DesignError, StepError, not_negative, positive};
use crate::float::{Float, all_finite, number};
use crate::paper::body_frame_state;
use crate::state::{Attitude, State};

/// A rigid body, and the poles in 1/s that its errors decay with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RigidBody<T> {
    /// kg.
    pub mass: T,
    /// kg·m², principal.
    pub inertia: [T; 3],
    /// m/s², down world z; zero in orbit.
    pub gravity: T,
    /// Two, for position.
    pub position_poles: [T; 2],
    /// Two, for small attitude errors.
    pub attitude_poles: [T; 2],
}

/// What to apply, in the body frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Effort<T: Float> {
    /// N.
    pub force: Vector3<T>,
    /// N·m.
    pub torque: Vector3<T>,
}

/// The drift-compensated law on six chains. `B_low` is block triangular, and regular at every state.
#[derive(Clone, Debug)]
pub struct RigidBodyLaw<T: Float> {
    kernel: Kernel<T>,
    gains: Vector6<T>,
    attitude_gain: T,
    gravity: T,
}

impl<T: Float> RigidBodyLaw<T> {
    /// Refuses a pole that does not decay.
    pub fn new(body: &RigidBody<T>) -> Result<Self, DesignError<T>> {
        let (RigidBody { mass, inertia: [x, y, z], gravity, .. }, [a, b], [p, q]) =
            (*body, body.attitude_poles, body.position_poles);
        positive(mass, "mass")?;
        [x, y, z].into_iter().try_for_each(|moment| positive(moment, "inertia"))?;
        not_negative(gravity, "gravity")?;
        [a, b, p, q].into_iter().try_for_each(|pole| require_stable(&[pole.into()], T::zero()))?;
        let mut weights = [[T::zero(); ORDER]; 6];
        for (chain, row) in weights.iter_mut().enumerate() {
            row[..2].copy_from_slice(&if chain < 3 { [T::one(), T::zero()] } else { [-p, T::one()] });
        }
        let kernel = Kernel::new(&Parameters::from_array([mass, x, y, z]), &weights);
        Ok(Self {
            kernel,
            gains: Vector6::new(-a - b, -a - b, -a - b, -q, -q, -q),
            attitude_gain: -a * b / (a + b),
            gravity,
        })
    }

    /// The effort that brings `state` to rest at `position` (m, world frame) and `attitude`.
    pub fn control(
        &self,
        state: &State<T>,
        position: Vector3<T>,
        attitude: Attitude<T>,
    ) -> Result<Effort<T>, StepError> {
        state.check()?;
        State { attitude, ..State::at_rest(position) }.check().map_err(|_| StepError::Reference)?;
        // With the origin at the goal, the position chains' target is zero in every attitude.
        let reduced = self
            .kernel
            .evaluate(&body_frame_state(&State { position: state.position - position, ..*state }, self.gravity));
        let error = state.attitude.to_unit_quaternion().inverse() * attitude.to_unit_quaternion();
        let mut wanted = Vector6::zeros();
        wanted
            .fixed_rows_mut::<3>(0)
            .copy_from(&(error.imag() * (self.attitude_gain * number::<T>(2.0).copysign(error.w))));
        let rate = self.gains.component_mul(&(wanted - Vector6::from(reduced.upsilon))) - Vector6::from(reduced.drift);
        let input = Matrix6::from(reduced.b_low)
            .transpose()
            .lu()
            .solve(&rate)
            .filter(|input| all_finite(input))
            .ok_or(StepError::Overflow)?;
        Ok(Effort { torque: input.fixed_rows::<3>(0).into(), force: input.fixed_rows::<3>(3).into() })
    }
}
