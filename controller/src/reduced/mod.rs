//! The reduced-order law for any generated model, yours included.
//!
//! [`bind_model!`](crate::bind_model) connects a generated module, and [`ReducedLaw`] then holds it at
//! an equilibrium or follows a moving reference. `docs/models.md` has a worked example.

mod binding;
mod compensation;
mod slopes;
mod verdict;

pub use binding::{Model, Reduction, Sloped, undual};
pub use compensation::Compensation;
use nalgebra::{Const, SMatrix, SVector};
use slopes::Probe;
pub use verdict::Stability;

use crate::design::{Poles, Spectrum};
use crate::error::{DesignError, StepError, require};
use crate::float::{Float, all_finite, number};

/// `B_low` counts as singular where its inverse has grown this many times from the target's.
const MAX_GROWTH: f64 = 1e6;

impl<T: Float, const INPUTS: usize> Reduction<T, INPUTS> {
    fn matrix(&self) -> SMatrix<T, INPUTS, INPUTS> {
        SMatrix::from_fn(|row, column| self.b_low[row][column])
    }
}

/// A state to be at, with the rate of `Υ` that is fed forward there.
#[derive(Clone, Debug)]
struct Target<T: Float, const INPUTS: usize> {
    upsilon: SVector<T, INPUTS>,
    feed_forward: SVector<T, INPUTS>,
    b_low: SMatrix<T, INPUTS, INPUTS>,
}

/// `u = B_low(x)⁻¹ [k (Υ(x_d) − Υ(x)) + B_low(x_d) u_d + c(x_d) − c(x)]`, where `c` is the [`Compensation`].
#[derive(Clone, Debug)]
pub struct ReducedLaw<T: Float, M, const STATES: usize, const INPUTS: usize> {
    parts: Parts<T, M, STATES, INPUTS>,
    equilibrium: Target<T, INPUTS>,
    poles: Poles<T, STATES>,
    stability: Stability<T>,
}

#[derive(Clone, Debug)]
struct Parts<T: Float, M, const STATES: usize, const INPUTS: usize> {
    model: M,
    gain: SMatrix<T, INPUTS, INPUTS>,
    compensation: Compensation,
}

impl<T: Float, M: Model<T, STATES, INPUTS>, const STATES: usize, const INPUTS: usize> ReducedLaw<T, M, STATES, INPUTS> {
    /// A law that holds `equilibrium`, with one gain in 1/s for each chain.
    ///
    /// Fails if no input holds that state, or if the linearised closed loop has a growing mode.
    /// A pole that is too close to the axis to call passes, since a conserved quantity gives one: see [`Self::stability`].
    pub fn new(
        model: M,
        equilibrium: &[T; STATES],
        gains: [T; INPUTS],
        compensation: Compensation,
    ) -> Result<Self, DesignError<T>>
    where
        Const<STATES>: Spectrum<STATES>,
    {
        Self::with_gain_matrix(model, equilibrium, SMatrix::from_diagonal(&gains.into()), compensation)
    }

    /// The same with a full gain, such as [`crate::lq_gain`] gives.
    pub fn with_gain_matrix(
        model: M,
        equilibrium: &[T; STATES],
        gain: SMatrix<T, INPUTS, INPUTS>,
        compensation: Compensation,
    ) -> Result<Self, DesignError<T>>
    where
        Const<STATES>: Spectrum<STATES>,
    {
        require(all_finite(equilibrium), "equilibrium", "finite")?;
        require(all_finite(&gain), "gains", "finite")?;
        let parts = Parts { model, gain, compensation };
        let reduced = parts.model.reduce(equilibrium);
        let inverse = reduced.matrix().try_inverse().filter(|inverse| all_finite(inverse));
        let unforced = SVector::from(reduced.drift) + SVector::from(parts.model.remainder(equilibrium));
        let holding: [T; INPUTS] = (-inverse.ok_or(DesignError::Singular)? * unforced).into();

        let target = parts.target(equilibrium, &holding);
        let probe = Probe { model: &parts.model, state: *equilibrium };
        let (poles, stability) = verdict::judge(&probe, &gain.map(T::widen), compensation)?;
        Ok(Self { parts, equilibrium: target, poles, stability })
    }

    /// Whether the poles are certainly stable.
    pub fn stability(&self) -> Stability<T> {
        self.stability
    }

    /// The closed loop's poles at the equilibrium.
    pub fn poles(&self) -> &Poles<T, STATES> {
        &self.poles
    }

    /// The model that was given.
    pub fn model(&self) -> &M {
        &self.parts.model
    }

    /// The input that brings `state` to the equilibrium.
    pub fn control(&self, state: &[T; STATES]) -> Result<[T; INPUTS], StepError> {
        self.parts.control(state, &self.equilibrium)
    }

    /// The input that follows a moving reference: the state `wanted`, which `wanted_input` keeps on its path.
    pub fn track(
        &self,
        state: &[T; STATES],
        wanted: &[T; STATES],
        wanted_input: &[T; INPUTS],
    ) -> Result<[T; INPUTS], StepError> {
        if !all_finite(wanted.iter().chain(wanted_input)) {
            return Err(StepError::Reference);
        }
        self.parts.control(state, &Target { b_low: self.equilibrium.b_low, ..self.parts.target(wanted, wanted_input) })
    }
}

impl<T: Float, M: Model<T, STATES, INPUTS>, const STATES: usize, const INPUTS: usize> Parts<T, M, STATES, INPUTS> {
    fn compensated(&self, state: &[T; STATES], reduced: &Reduction<T, INPUTS>) -> SVector<T, INPUTS> {
        match self.compensation {
            Compensation::None => SVector::zeros(),
            Compensation::Drift => reduced.drift.into(),
            Compensation::Exact => SVector::from(reduced.drift) + SVector::from(self.model.remainder(state)),
        }
    }

    fn target(&self, state: &[T; STATES], input: &[T; INPUTS]) -> Target<T, INPUTS> {
        let reduced = self.model.reduce(state);
        let b_low = reduced.matrix();
        Target {
            upsilon: reduced.upsilon.into(),
            feed_forward: b_low * SVector::from(*input) + self.compensated(state, &reduced),
            b_low,
        }
    }

    fn control(&self, state: &[T; STATES], target: &Target<T, INPUTS>) -> Result<[T; INPUTS], StepError> {
        if !all_finite(state) {
            return Err(StepError::State);
        }
        let reduced = self.model.reduce(state);
        let is_tame = |inverse: &SMatrix<T, INPUTS, INPUTS>| {
            (inverse * target.b_low).iter().all(|entry| entry.abs() < number(MAX_GROWTH))
        };
        let inverse = reduced.matrix().try_inverse().filter(is_tame).ok_or(StepError::Singular)?;
        let rate = self.gain * (target.upsilon - SVector::from(reduced.upsilon)) + target.feed_forward
            - self.compensated(state, &reduced);
        Some(inverse * rate).filter(|input| all_finite(input)).map(Into::into).ok_or(StepError::Overflow)
    }
}
