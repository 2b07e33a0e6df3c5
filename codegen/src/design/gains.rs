//! The linear law near the equilibrium. States are in half-widths of the box, and inputs in half-spans of their limits.

use super::canonical::tidy;
use super::plant::Plant;
use super::refusals;
use super::settling::settling_gain;
use crate::analyse::Equilibrium;
use crate::error::Result;
use crate::linear::{Matrix, Pole, Sampled, StateSpace, Subspace, Uncontrollable, Units, c2d, dlqr, dlyap, place};
use crate::model::Tuning;

/// The gentler law takes its inputs to cost this many times as much.
const GENTLER: f64 = 30.0;
/// Added to each state's own cost to go, as a share, so that rounding leaves that matrix definite.
const LIFT: f64 = 1e-12;
/// A projector's entries are at most 1, so one under this is rounding.
const ROUNDING: f64 = 1e-12;

pub struct Gains {
    pub linear: StateSpace,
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

impl Gains {
    pub fn new(plant: &Plant<'_>, rest: &Equilibrium) -> Result<Self> {
        let (states, inputs, outputs) = (plant.widths.clone(), plant.spans.clone(), plant.output_widths.clone());
        let linear = rest.linear.in_units(&Units { states, inputs, outputs, speed: 1.0 });
        let uncontrollable = Uncontrollable::of(&linear.a, &linear.b);
        // A mode that settles by itself, such as a gust, is kept: the best law leans against it.
        let (kept, reachable) = (uncontrollable.without_modes_at_zero(), uncontrollable.reachable());
        let reached = reachable.restrict(&linear);
        refusals::check_regulator(plant, &linear, &kept, &reached)?;
        Self::solve(plant, linear, &kept, &reachable, &reached).ok_or_else(|| refusals::no_gain(plant, &reached))
    }

    fn solve(
        plant: &Plant<'_>,
        linear: StateSpace,
        kept: &Subspace,
        reachable: &Subspace,
        reached: &StateSpace,
    ) -> Option<Self> {
        let (part, period) = (kept.restrict(&linear), plant.period);
        let (sampled, coordinates) = (c2d(&part.a, &part.b, period)?, kept.coordinates()?);
        let from_reached = reachable.coordinates()? * kept.basis();
        let (bryson_q, bryson_r) = (kept.basis().transpose() * kept.basis(), Matrix::identity(plant.inputs()));
        let gain = match &plant.goals.tuning {
            Tuning::Bryson => dlqr(&sampled, &bryson_q, &bryson_r)?,
            Tuning::Weights { q, r } => {
                let q = kept.restrict_form(&q.form_in_units(&plant.widths));
                dlqr(&sampled, &q, &r.form_in_units(&plant.spans))?
            }
            Tuning::Poles(poles) => placed(&c2d(&reached.a, &reached.b, period)?, poles)? * from_reached,
            &Tuning::SettlingTime(time) => settling_gain(reached, period, time)? * from_reached,
        };
        let poles = sampled.closed_loop_poles(&gain)?;
        let slowest = Some(-poles.first()?.re).filter(|&decay| decay > 0.0)?;
        let cost = dlyap(&sampled.closed_loop(&gain), &(&bryson_q + gain.transpose() * &gain))?;
        let soft = dlqr(&sampled, &bryson_q, &(bryson_r * GENTLER)).unwrap_or(gain.clone());
        // What is only rounding is judged in units that suit the plant, which those of the box need not.
        let Units { states, inputs, .. } = linear.balancing_units();
        Some(Self {
            root: definite_root(&cost)? * &coordinates,
            soft: soft * &coordinates,
            gain: tidy(&(gain * &coordinates).in_units(&inputs, &states)).out_of_units(&inputs, &states),
            projector: (kept.basis() * coordinates).map(|entry| if entry.abs() < ROUNDING { 0.0 } else { entry }),
            linear,
            poles,
            slowest,
        })
    }
}

/// `poles` are in continuous time.
fn placed(sampled: &Sampled, poles: &[Pole]) -> Option<Matrix> {
    let changes: Vec<Pole> = poles.iter().map(|&pole| sampled.change_of(pole)).collect();
    place(&sampled.change, &sampled.b, &changes)
}

fn definite_root(cost: &Matrix) -> Option<Matrix> {
    let lift: Vec<f64> = (0..cost.nrows()).map(|state| LIFT * cost[(state, state)]).collect();
    Some((cost + Matrix::diagonal(&lift)).cholesky()?.transpose())
}
