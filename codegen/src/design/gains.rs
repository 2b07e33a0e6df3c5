//! The linear law near the equilibrium. States are in half-widths of the box, and inputs in half-spans of their limits.

use super::canonical::{place, tidy};
use super::plant::Plant;
use crate::analyse::Linear;
use crate::analyse::matrices::{self, Matrix, Pole, above, beside, block, identity, in_units, magnitude};
use crate::error::{Error, Result};
use crate::model::Tuning;

/// A response has settled once it stays within this share of its step.
pub const SETTLED: f64 = 0.02;

pub struct Gains {
    pub linear: Linear,
    /// Takes away the directions that are conserved, which no law can bring back.
    pub projector: Matrix,
    /// `δu = −gain δx`.
    pub gain: Matrix,
    /// A gentler one, for the search to start from.
    pub soft: Matrix,
    /// `|root δx|²` is the cost to go, which falls at every step.
    pub root: Matrix,
    /// Of the loop, in continuous time.
    pub poles: Vec<Pole>,
    /// The slowest rate of decay.
    pub slowest: f64,
}

/// One step with the inputs held.
struct Sampled {
    a: Matrix,
    b: Matrix,
}

impl Sampled {
    fn new(a: &Matrix, b: &Matrix, period: f64) -> Self {
        let whole = above(&beside(a, b), &Matrix::zeros(b.ncols(), a.nrows() + b.ncols()));
        let step = matrices::exponential(&(whole * period));
        Self { a: block(&step, (0, 0), a.shape()), b: block(&step, (0, a.ncols()), b.shape()) }
    }

    fn closed(&self, gain: &Matrix) -> Matrix {
        &self.a - &self.b * gain
    }

    /// By the doubling algorithm for Riccati's equation.
    fn optimal(&self, q: &Matrix, r: &Matrix) -> Option<Matrix> {
        let (mut a, mut cost) = (self.a.clone(), q.clone());
        let mut reach = &self.b * matrices::solve(r, &self.b.transpose())?;
        for _ in 0..80 {
            let pivot = identity(a.nrows()) + &reach * &cost;
            let (moved, spread) = (matrices::solve(&pivot, &a)?, matrices::solve(&pivot, &reach)?);
            cost += a.transpose() * &cost * &moved;
            reach += &a * spread * a.transpose();
            a *= moved;
            if a.amax() < 1e-30 {
                let weighed = self.b.transpose() * cost;
                return matrices::solve(&(r + &weighed * &self.b), &(weighed * &self.a));
            }
        }
        None
    }
}

impl Gains {
    pub fn new(plant: &Plant<'_>, physical: &Linear) -> Result<Self> {
        let (widths, spans, period) = (&plant.widths, &plant.spans, plant.period);
        let linear = Linear {
            a: in_units(&physical.a, widths, widths),
            b: in_units(&physical.b, widths, spans),
            c: in_units(&physical.c, &plant.output_widths, widths),
        };
        let (balanced, all) = (physical.balanced(), identity(plant.states()));
        let rescaled = in_units(&all, widths, &balanced.state_units) * &balanced.reached;
        let reached = matrices::span(&rescaled, 0.0);
        let is_conserved = balanced.unreached().0.iter().any(|mode| mode.re >= 0.0);
        let basis = if is_conserved { reached.clone() } else { all };
        let part = linear.within(&basis);
        let sampled = Sampled::new(&part.a, &part.b, period);

        let (q, r) = (identity(basis.ncols()), identity(plant.inputs()));
        let gain = match &plant.goals.tuning {
            Tuning::Bryson => sampled.optimal(&q, &r),
            Tuning::Weights { q, r } => {
                let weighed = |cost: &Matrix, units: &[f64]| {
                    Matrix::from_fn(units.len(), units.len(), |i, j| cost[(i, j)] * units[i] * units[j])
                };
                let q = basis.transpose() * weighed(q, widths) * &basis;
                // An unstable mode that costs nothing must still be brought back, so each gets a trace of cost.
                let with_trace = |trace: f64| {
                    sampled.optimal(&(&q + identity(q.nrows()) * (trace * q.amax()).max(1e-60)), &weighed(r, spans))
                };
                let decay = |gain: &Matrix| {
                    Some(
                        -continuous_poles(&sampled.closed(gain), period)?
                            .iter()
                            .map(|pole| pole.re)
                            .reduce(f64::max)?,
                    )
                };
                // If that trace sets a pole, the weights leave a mode on the axis.
                with_trace(1e-24).filter(|gain| {
                    decay(gain)
                        .zip(with_trace(1e-19).as_ref().and_then(decay))
                        .is_some_and(|(own, other)| own > 0.8 * other)
                })
            }
            Tuning::Poles(poles) => {
                placed(plant, &linear.within(&reached), poles)?.map(|gain| gain * reached.transpose() * &basis)
            }
            &Tuning::SettlingTime(time) => {
                settling(&linear.within(&reached), period, time).map(|gain| gain * reached.transpose() * &basis)
            }
        };
        let gain = gain.ok_or_else(|| no_gain(plant))?;
        let closed = sampled.closed(&gain);
        let poles = continuous_poles(&closed, period).ok_or_else(|| no_gain(plant))?;
        let slowest = poles.iter().map(|pole| -pole.re).fold(f64::INFINITY, f64::min);
        let fastest = poles.iter().copied().map(magnitude).fold(0.0, f64::max).min(1.0 / period);
        let root = cost_root(&closed, &(&q + gain.transpose() * &gain)).filter(|_| slowest > 1e-7 * fastest);
        Ok(Self {
            root: root.ok_or_else(|| no_gain(plant))? * basis.transpose(),
            soft: sampled.optimal(&q, &(r * 30.0)).unwrap_or(gain.clone()) * basis.transpose(),
            gain: tidy(gain * basis.transpose()),
            projector: tidy(&basis * basis.transpose()).map(|entry| if entry.abs() < 1e-12 { 0.0 } else { entry }),
            linear,
            poles,
            slowest,
        })
    }
}

fn no_gain(plant: &Plant<'_>) -> Error {
    let (span, help) = match plant.goals.tuning {
        Tuning::Weights { .. } => {
            (&plant.goals.tuning_span, "give every state that would not settle by itself a weight in `q`")
        }
        Tuning::SettlingTime(_) => (&plant.goals.tuning_span, "allow a longer `settling_time`, or raise `rate`"),
        _ => (
            &plant.goals.rate_span,
            "at this rate the samples may miss an oscillation, or the inputs barely reach a mode",
        ),
    };
    plant.model.source.error(span, "no linear law that settles was found for this design").help(help)
}

fn continuous_poles(closed: &Matrix, period: f64) -> Option<Vec<Pole>> {
    let changes = matrices::eigenvalues(&(closed - identity(closed.nrows())))?;
    let pole = |change: &Pole| {
        let squared_less_one = (change.re * (2.0 + change.re) + change.im * change.im).max(-1.0 + 1e-15);
        Pole::new(libm::log1p(squared_less_one) / 2.0, libm::atan2(change.im, 1.0 + change.re)) / period
    };
    Some(changes.iter().map(pole).collect())
}

/// A triangular root of the sum of `running` over all time, by doubling.
fn cost_root(closed: &Matrix, running: &Matrix) -> Option<Matrix> {
    let double = |(cost, step): (Matrix, Matrix), _| (&cost + step.transpose() * &cost * &step, &step * &step);
    let (cost, _) = (0..60).fold((running.clone(), closed.clone()), double);
    Some(cost.cholesky()?.unpack().transpose()).filter(matrices::is_finite)
}

fn placed(plant: &Plant<'_>, linear: &Linear, poles: &[Pole]) -> Result<Option<Matrix>> {
    let (states, period) = (linear.a.nrows(), plant.period);
    if poles.len() != states {
        let message = format!("there are {} pole(s) here, and the inputs reach {states} state(s)", poles.len());
        return Err(plant
            .model
            .source
            .error(&plant.goals.tuning_span, message)
            .help("a complex pole counts with its conjugate"));
    }
    // As changes over one step, in units of the poles' own speed, the numbers stay near 1 at any rate.
    let unit = period * poles.iter().copied().map(magnitude).sum::<f64>() / states as f64;
    let change = |pole: &Pole| {
        let (growth, angle) = (libm::exp(pole.re * period), pole.im * period);
        Pole::new(growth * libm::cos(angle) - 1.0, growth * libm::sin(angle)) / unit
    };
    let sampled = Sampled::new(&linear.a, &linear.b, period);
    Ok(place(
        &((sampled.a - identity(states)) / unit),
        &(sampled.b / unit),
        &poles.iter().map(change).collect::<Vec<_>>(),
    ))
}

/// The law of least effort whose poles all lie left of a line, with that line moved until each output's step settles.
fn settling(linear: &Linear, period: f64, time: f64) -> Option<Matrix> {
    let (states, inputs) = linear.b.shape();
    let sampled = Sampled::new(&linear.a, &linear.b, period);
    let effort =
        Matrix::from_diagonal(&linear.b.map(|entry| (entry * time).powi(2)).row_sum().transpose().add_scalar(1e-30));
    let goals = above(&Matrix::zeros(states, inputs), &identity(inputs));
    let steps = block(&matrices::least_squares(&linear.pencil(0.0), &goals, 1e-12)?, (0, 0), (states, inputs));
    let settles = |gain: &Matrix| {
        let mut errors = power(&sampled.closed(gain), (time / period) as u64) * &steps;
        let later = power(&sampled.closed(gain), (0.02 * time / period).ceil() as u64);
        (0..100).all(|_| {
            let next = &later * &errors;
            (&linear.c * std::mem::replace(&mut errors, next)).amax() <= SETTLED
        })
    };
    let with_margin = |margin: f64| {
        let growth = libm::exp(margin * period);
        Sampled { a: &sampled.a * growth, b: &sampled.b * growth }.optimal(&(identity(states) * 1e-12), &effort)
    };
    std::iter::successors(Some(2.0 / time), |margin| Some(margin * 1.04)).take(80).filter_map(with_margin).find(settles)
}

fn power(matrix: &Matrix, exponent: u64) -> Matrix {
    match exponent {
        0 => identity(matrix.nrows()),
        _ if exponent % 2 == 1 => matrix * power(matrix, exponent - 1),
        _ => power(&(matrix * matrix), exponent / 2),
    }
}
