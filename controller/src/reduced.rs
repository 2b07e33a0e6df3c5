//! The reduced-order law for any generated model, yours included.
//!
//! [`bind_model!`](crate::bind_model) connects a generated module, and [`ReducedLaw`] then holds it at
//! an equilibrium or follows a moving reference. `docs/models.md` has a worked example.

use nalgebra::{Const, SMatrix, SVector};

use crate::design::{Poles, Spectrum, eigenvalues, require_stable};
use crate::error::{DesignError, StepError, require};
use crate::float::{Float, all_finite, number};

/// `B_low` counts as singular where its inverse has grown this many times from the target's.
const MAX_GROWTH: f64 = 1e6;

/// The reduced model at one state: `Υ' = drift + remainder + b_low u`.
#[derive(Clone, Copy, Debug)]
pub struct Reduction<T, const INPUTS: usize> {
    /// `βᵀφ`.
    pub upsilon: [T; INPUTS],
    /// `βᵀAφ`.
    pub drift: [T; INPUTS],
    /// By rows.
    pub b_low: [[T; INPUTS]; INPUTS],
}

impl<T: Float, const INPUTS: usize> Reduction<T, INPUTS> {
    fn matrix(&self) -> SMatrix<T, INPUTS, INPUTS> {
        SMatrix::from_fn(|row, column| self.b_low[row][column])
    }
}

/// A generated model with its parameters and weights. [`bind_model!`](crate::bind_model) implements it.
pub trait Model<T, const STATES: usize, const INPUTS: usize> {
    /// The kernel at a state.
    fn reduce(&self, state: &[T; STATES]) -> Reduction<T, INPUTS>;
    /// What truncation drops there.
    fn remainder(&self, state: &[T; STATES]) -> [T; INPUTS];
    /// `f(x) + G(x) u`.
    fn rate(&self, state: &[T; STATES], input: &[T; INPUTS]) -> [T; STATES];
}

/// Declares a type that connects a generated crate or module to [`ReducedLaw`].
///
/// ```
/// koopman_controller::bind_model!(pub Body = koopman_controller::generated::rigid_body);
/// ```
///
/// The type has `new(&parameters, &weights)`, for `f32` and `f64`.
#[macro_export]
macro_rules! bind_model {
    ($visibility:vis $name:ident = $($module:ident)::+) => {
        /// A generated model, with its parameters and weights.
        #[derive(Clone, Debug)]
        $visibility struct $name<T>($($module)::+::Kernel<T>, $($module)::+::Remainder<T>, $($module)::+::Dynamics<T>);

        impl<T: $($module)::+::Real> $name<T> {
            /// Does the work that depends on parameters and weights alone.
            $visibility fn new(parameters: &$($module)::+::Parameters<T>, weights: &$($module)::+::Weights<T>) -> Self {
                Self(
                    $($module)::+::Kernel::new(parameters, weights),
                    $($module)::+::Remainder::new(parameters, weights),
                    $($module)::+::Dynamics::new(parameters),
                )
            }
        }

        impl<T: $($module)::+::Real> $crate::reduced::Model<T, { $($module)::+::STATES }, { $($module)::+::INPUTS }> for $name<T> {
            fn reduce(&self, state: &[T; $($module)::+::STATES]) -> $crate::reduced::Reduction<T, { $($module)::+::INPUTS }> {
                let reduced = self.0.evaluate(state);
                $crate::reduced::Reduction { upsilon: reduced.upsilon, drift: reduced.drift, b_low: reduced.b_low }
            }

            fn remainder(&self, state: &[T; $($module)::+::STATES]) -> [T; $($module)::+::INPUTS] {
                self.1.evaluate(state)
            }

            fn rate(&self, state: &[T; $($module)::+::STATES], input: &[T; $($module)::+::INPUTS]) -> [T; $($module)::+::STATES] {
                self.2.evaluate(state, input)
            }
        }
    };
}

/// How much of `Υ'` the law cancels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compensation {
    /// Nothing: the paper's main law, which needs a high gain.
    None,
    /// The drift: the law of the paper's appendix.
    Drift,
    /// The drift and the remainder, so that `Υ`'s error decays exactly as `k` says.
    Exact,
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
    /// A pole at zero passes, since a conserved quantity gives one: see [`Self::poles`].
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
        let jacobian = parts.linearise(equilibrium, &target).map_err(|_| DesignError::Singular)?;
        let tolerance = T::default_epsilon().root();
        let left_over = SVector::from(parts.model.rate(equilibrium, &holding)).amax();
        require(
            left_over <= tolerance * (T::one() + jacobian.amax()),
            "equilibrium",
            "a state that some constant input holds still",
        )?;
        let poles = eigenvalues(&jacobian)?;
        let fastest = poles.iter().fold(T::one(), |fastest, pole| fastest.at_least(pole.norm_sqr().root()));
        require_stable(&poles, tolerance * fastest * number(10.0))?;
        Ok(Self { parts, equilibrium: target, poles })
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

    /// By central differences of the closed loop itself.
    fn linearise(&self, at: &[T; STATES], target: &Target<T, INPUTS>) -> Result<SMatrix<T, STATES, STATES>, StepError> {
        let mut jacobian = SMatrix::<T, STATES, STATES>::zeros();
        for column in 0..STATES {
            let step = T::default_epsilon().cbrt() * (T::one() + at[column].abs());
            let rate = |offset: T| {
                let mut state = *at;
                state[column] += offset;
                Ok(SVector::from(self.model.rate(&state, &self.control(&state, target)?)))
            };
            jacobian.set_column(column, &((rate(step)? - rate(-step)?) / (step + step)));
        }
        Ok(jacobian)
    }
}
