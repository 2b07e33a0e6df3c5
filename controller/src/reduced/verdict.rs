//! Whether the closed loop is stable at its equilibrium.
//!
//! The Jacobian is put together from the model's own slopes, so the gain multiplies no error of ours.
//! Nothing here compares with a fixed size, so the states' units do not matter.

use nalgebra::{Complex, Const, SMatrix, SVector};

use super::Compensation;
use super::binding::{Model, Sloped};
use super::slopes::{Probe, Slope};
use crate::design::{Poles, Spectrum, eigenvalues};
use crate::error::DesignError;
use crate::float::{Float, all_finite, number};

/// Jacobians within the errors' bounds whose poles are compared with the found ones.
const TRIALS: u32 = 6;
/// In units of the last place: how far off the state, and so each slope, may be.
const ROUNDING: f64 = 4.0;

/// What the linearised closed loop does. One that certainly grows is refused instead.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Stability<T> {
    /// Every pole is left of the axis by more than its own uncertainty.
    Stable,
    /// A pole is nearer the axis than its uncertainty. A conserved quantity gives such a pole.
    TooCloseToCall {
        /// That pole, in 1/s.
        pole: Complex<T>,
        /// How far its real part may be off.
        uncertainty: T,
    },
}

pub fn judge<T: Float, M: Model<T, STATES, INPUTS>, const STATES: usize, const INPUTS: usize>(
    probe: &Probe<'_, T, M, STATES, INPUTS>,
    gain: &SMatrix<f64, INPUTS, INPUTS>,
    compensation: Compensation,
) -> Result<(Poles<T, STATES>, Stability<T>), DesignError<T>>
where
    Const<STATES>: Spectrum<STATES>,
{
    let (idle, _, _) = probe.at(0, 0.0, &[0.0; INPUTS]);
    let b_low = SMatrix::<f64, INPUTS, INPUTS>::from_fn(|row, column| idle.reduction.b_low[row][column][0]);
    let inverse = b_low.try_inverse().filter(|inverse| all_finite(inverse)).ok_or(DesignError::Singular)?;
    let unforced = SVector::<f64, INPUTS>::from_fn(|row, _| idle.reduction.drift[row][0] + idle.remainder[row][0]);
    let holding: [f64; INPUTS] = (-inverse * unforced).into();
    let rates = |sloped: &Sloped<STATES, INPUTS>| SVector::from(sloped.rate.map(|[value, _]| value));

    // The rates are affine in the inputs, so any step gives their slopes. One that shows beside the rest is accurate.
    let mut fields = SMatrix::<f64, STATES, INPUTS>::zeros();
    for (input, held) in holding.iter().enumerate() {
        let step = libm::exp2(libm::ceil(libm::log2(
            1e6 * held.abs().max((inverse.row(input).abs() * unforced.abs())[0]).max(1.0),
        )));
        let pushed = core::array::from_fn(|at| if at == input { step } else { 0.0 });
        fields.set_column(input, &((rates(&probe.at(0, 0.0, &pushed).0) - rates(&idle)) / step));
    }
    let steering = fields * inverse;

    // What the law cancels, and `B_low` times the holding input, as one number for each chain.
    let cancelled = |sloped: &Sloped<STATES, INPUTS>| -> [[f64; 2]; INPUTS] {
        let part = |row: usize, part: usize| {
            let known = match compensation {
                Compensation::None => 0.0,
                Compensation::Drift => sloped.reduction.drift[row][part],
                Compensation::Exact => sloped.reduction.drift[row][part] + sloped.remainder[row][part],
            };
            known
                + sloped.reduction.b_low[row].iter().zip(holding).map(|(entry, input)| entry[part] * input).sum::<f64>()
        };
        core::array::from_fn(|row| [part(row, 0), part(row, 1)])
    };
    let columns: [Column<STATES, INPUTS>; STATES] = core::array::from_fn(|state| Column {
        open: probe.slopes(state, &holding, &|sloped| sloped.rate),
        upsilon: probe.slopes(state, &holding, &|sloped| sloped.reduction.upsilon),
        cancelled: probe.slopes(state, &holding, &cancelled),
    });
    let precision = T::default_epsilon().widen();
    let jacobian = |trial: u32| {
        SMatrix::<f64, STATES, STATES>::from_columns(&core::array::from_fn::<_, STATES, _>(|state| {
            columns[state].closed(&steering, gain, trial.wrapping_mul(1 + 131 * state as u32), precision)
        }))
    };
    let exact = jacobian(0);
    if !all_finite(&exact) {
        return Err(DesignError::Singular);
    }

    // Each rate is held to the size of its own terms: how much it moves with each state, and with each input.
    let state = SVector::from(probe.state.map(|value| value.widen().abs()));
    let open = SMatrix::<f64, STATES, STATES>::from_fn(|row, column| columns[column].open[row].value.abs());
    let terms = (open
        + (steering * SMatrix::<f64, INPUTS, STATES>::from_fn(|row, column| columns[column].cancelled[row].value))
            .abs())
        * state
        + fields.abs() * SVector::from(holding).abs();
    let left_over = rates(&probe.at(0, 0.0, &holding).0);
    let rests = (0..STATES).all(|row| left_over[row].abs() <= libm::sqrt(precision) * terms[row]);
    // A state that should be zero may hold the rounding of a larger one.
    let cleaned = probe
        .state
        .map(|value| if value.widen().abs() < 1e3 * precision * state.max() + 1e-15 { T::zero() } else { value });
    if !rests && cleaned != probe.state {
        let verdict = judge(&Probe { model: probe.model, state: cleaned }, gain, compensation);
        return verdict.map_err(|error| if error == DesignError::Singular { not_at_rest() } else { error });
    }
    if !rests {
        return Err(not_at_rest());
    }

    let poles = eigenvalues(&exact).map_err(narrowed)?;
    let mut uncertainties = [0.0_f64; STATES];
    for trial in 1..=TRIALS {
        let moved = eigenvalues(&jacobian(trial)).map_err(narrowed)?;
        // Both lists run from right to left.
        (0..STATES).for_each(|at| uncertainties[at] = uncertainties[at].max(2.0 * (moved[at].re - poles[at].re).abs()));
    }
    let fastest = poles.iter().map(|pole| libm::hypot(pole.re, pole.im)).fold(0.0, f64::max);
    let narrow = |pole: Complex<f64>| Complex::new(number(pole.re), number(pole.im));
    let mut stability = Stability::Stable;
    for (&pole, uncertainty) in poles.iter().zip(uncertainties).rev() {
        let uncertainty = uncertainty + 64.0 * f64::EPSILON * fastest;
        if pole.re.abs() <= uncertainty {
            stability = Stability::TooCloseToCall { pole: narrow(pole), uncertainty: number(uncertainty) };
        } else if pole.re > 0.0 {
            return Err(DesignError::Unstable { pole: narrow(poles[0]) });
        }
    }
    Ok((poles.map(narrow), stability))
}

fn not_at_rest<T>() -> DesignError<T> {
    DesignError::Invalid { name: "equilibrium", rule: "a state that some constant input holds still" }
}

fn narrowed<T>(_: DesignError<f64>) -> DesignError<T> {
    DesignError::NoConvergence("the eigenvalue solver")
}

/// The slopes by one state.
struct Column<const STATES: usize, const INPUTS: usize> {
    open: [Slope; STATES],
    upsilon: [Slope; INPUTS],
    cancelled: [Slope; INPUTS],
}

impl<const STATES: usize, const INPUTS: usize> Column<STATES, INPUTS> {
    /// That column of the closed loop's Jacobian. A `seed` other than 0 moves each slope within its error.
    fn closed(
        &self,
        steering: &SMatrix<f64, STATES, INPUTS>,
        gain: &SMatrix<f64, INPUTS, INPUTS>,
        seed: u32,
        precision: f64,
    ) -> SVector<f64, STATES> {
        let mut angle = 0.0;
        let mut moved = |slope: Slope| {
            angle += f64::from(seed);
            slope.value + libm::sin(angle * angle) * (slope.error + ROUNDING * precision * slope.value.abs())
        };
        let (open, upsilon, cancelled) =
            (self.open.map(&mut moved), self.upsilon.map(&mut moved), self.cancelled.map(&mut moved));
        SVector::from(open) - steering * (gain * SVector::from(upsilon) + SVector::from(cancelled))
    }
}
