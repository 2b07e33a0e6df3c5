//! The paper's K-LQ law as published: world frame, LQ gain, feed-forward from flatness, drift neglected.
//!
//! It is here to be compared with. It holds no heading, and flies only near the origin: see
//! [`PaperLaw::singular_altitude`]. To fly, use [`crate::Controller`].

use koopman_generated::quadrotor::{Kernel, Parameters, operating_point};
use nalgebra::{Complex, Matrix3, Matrix4, Vector3, Vector4};

use crate::design::{lq_gain, require_stable, roots};
use crate::error::{DesignError, StepError, require};
use crate::flatness::FlatState;
use crate::flight::{Telemetry, body_state, check_weights, lateral_weights, weights};
use crate::float::{Float, all_finite, number};
use crate::state::{Reference, State, Wrench};
use crate::vehicle::Vehicle;

/// `B_low` counts as singular when its determinant is this share of that in hover at the origin.
const LEAST_MARGIN: f64 = 1e-3;

/// The weights and costs, for the chains of yaw rate, x, y and z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PaperTuning<T: Float> {
    /// `β` of the two lateral chains.
    pub lateral_weights: [T; 4],
    /// `β` of the vertical chain.
    pub vertical_weights: [T; 2],
    /// The cost of `Υ`'s error.
    pub q: Matrix4<T>,
    /// The cost of its rate.
    pub r: Matrix4<T>,
}

impl<T: Float> PaperTuning<T> {
    /// From the poles that the loop nears as `gain` grows, and costs that give `k = gain` on every chain.
    pub fn from_poles(lateral: [Complex<T>; 3], vertical: T, gain: T) -> Result<Self, DesignError<T>> {
        crate::error::positive(gain, "gain")?;
        let (q, r) = (Matrix4::from_diagonal_element(gain * gain), Matrix4::identity());
        Ok(Self { lateral_weights: lateral_weights(lateral)?, vertical_weights: [-vertical, T::one()], q, r })
    }
}

/// The least `k` at which the drift-neglecting law is stable in hover at the origin.
///
/// This is the local bound for the paper's condition `βᵀAx ≪ βᵀBu`. Fails if no `k` is enough.
pub fn least_stable_gain<T: Float>(lateral_weights: [T; 4]) -> Result<T, DesignError<T>> {
    check_weights(lateral_weights, [T::one(); 2])?;
    let [b0, b1, b2, _] = lateral_weights.map(|weight| weight / (lateral_weights[3] * number(3.0)));
    // The Hurwitz determinant of s⁴ + (k − 2 b2) s³ + k (b2 s² + b1 s + b0), over k, is a k² − b k − c.
    let (two, four) = (number::<T>(2.0), number::<T>(4.0));
    let (a, b, c) = (b1 * b2 - b0, two * b1 * b2 * b2 + b1 * b1 - four * b0 * b2, four * b0 * b2 * b2);
    Ok((b + (b * b + four * a * c).root()) / (two * a))
}

/// The generated quadrotor's state: `ν`, then position, velocity and gravity turned into the body frame.
pub fn body_frame_state<T: Float>(state: &State<T>, gravity: T) -> [T; 12] {
    let to_body = state.attitude.matrix().transpose();
    body_state(state.angular_velocity, to_body * state.position, to_body * state.velocity, to_body.column(2) * gravity)
}

/// One step's result.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PaperOutput<T: Float> {
    /// Unlimited: pass it to an [`crate::Allocator`].
    pub wrench: Wrench<T>,
    /// `det B_low`, over its value in hover at the origin.
    pub margin: T,
    /// `Υ`, its target, and the drift that was neglected.
    pub telemetry: Telemetry<T>,
}

/// `u = B_low(x)⁻¹ [k (Υ(x_d) − Υ(x)) + B_low(x_d) u_d]`.
#[derive(Clone, Debug)]
pub struct PaperLaw<T: Float> {
    kernel: Kernel<T>,
    gain: Matrix4<T>,
    vehicle: Vehicle<T>,
    hover_determinant: T,
    singular_altitude: T,
}

impl<T: Float> PaperLaw<T> {
    /// Refuses a tuning that is unstable in hover at the origin.
    pub fn new(vehicle: &Vehicle<T>, tuning: &PaperTuning<T>) -> Result<Self, DesignError<T>> {
        let law = Self::without_stability_check(vehicle, tuning)?;
        check_weights(tuning.lateral_weights, tuning.vertical_weights)?;
        let [b0, b1, b2, b3] = tuning.lateral_weights;
        let leading = b3 * number(3.0);
        // Exact for diagonal costs; with cross terms, it judges each lateral chain's own gain.
        for k in [law.gain.m22, law.gain.m33] {
            require_stable(&roots(&[k * b0, k * b1, k * b2, k * leading - b2 - b2, leading])?, T::zero())?;
        }
        Ok(law)
    }

    /// For studying the unstable side of [`least_stable_gain`].
    pub fn without_stability_check(vehicle: &Vehicle<T>, tuning: &PaperTuning<T>) -> Result<Self, DesignError<T>> {
        vehicle.validate()?;
        let principal = vehicle.inertia.diagonal();
        require(
            vehicle.inertia == Matrix3::from_diagonal(&principal),
            "inertia",
            "diagonal: the paper's chains assume principal axes",
        )?;
        let parameters = Parameters::from_array([vehicle.mass, principal.x, principal.y, principal.z]);
        let kernel = Kernel::new(&parameters, &weights(tuning.lateral_weights, tuning.vertical_weights));
        let mut hover = operating_point(&parameters);
        hover[11] = vehicle.gravity;
        let hover_determinant = Matrix4::from(kernel.evaluate(&hover).b_low).determinant();
        if hover_determinant == T::zero() || !hover_determinant.is_finite() {
            return Err(DesignError::Singular);
        }
        let singular_altitude = tuning.lateral_weights[3] * number(3.0) * vehicle.gravity / tuning.lateral_weights[1];
        Ok(Self {
            kernel,
            gain: lq_gain(&tuning.q, &tuning.r)?,
            vehicle: *vehicle,
            hover_determinant,
            singular_altitude,
        })
    }

    /// m: `3 β₃ g / β₁`, where `B_low` is singular in hover.
    pub fn singular_altitude(&self) -> T {
        self.singular_altitude
    }

    /// The law has no memory, so it needs no time step.
    pub fn control(&self, state: &State<T>, reference: &Reference<T>) -> Result<PaperOutput<T>, StepError> {
        state.check()?;
        let Vehicle { mass, inertia, gravity, .. } = self.vehicle;
        let flat = FlatState::of(reference, gravity)?;
        let [here, there] = [state, &flat.state].map(|state| self.kernel.evaluate(&body_frame_state(state, gravity)));
        let rate = flat.state.angular_velocity;
        let flat_input =
            (inertia * flat.angular_acceleration + rate.cross(&(inertia * rate))).push(mass * flat.specific_thrust);

        let b_low = Matrix4::from(here.b_low).transpose();
        let margin = b_low.determinant() / self.hover_determinant;
        let feedback = self.gain * (Vector4::from(there.upsilon) - Vector4::from(here.upsilon));
        let input = b_low.lu().solve(&(feedback + Matrix4::from(there.b_low).tr_mul(&flat_input)));
        let input = input.filter(|_| margin.abs() >= number(LEAST_MARGIN)).ok_or(StepError::Singular)?;
        let drift_squared = (Vector4::from(here.drift) - Vector4::from(there.drift)).norm_squared();
        let telemetry = Telemetry {
            upsilon: here.upsilon,
            wanted_upsilon: there.upsilon,
            drift_squared,
            feedback_squared: feedback.norm_squared(),
        };
        let wrench = Wrench { thrust: input.w, torque: Vector3::new(input.x, input.y, input.z) };
        all_finite(input.iter().chain([&margin]))
            .then_some(PaperOutput { wrench, margin, telemetry })
            .ok_or(StepError::Overflow)
    }
}
