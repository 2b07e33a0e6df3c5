//! The linear law at an equilibrium.

use super::settling::Settling;
use crate::analyse::Equilibrium;
use crate::design::problem::Problem;
use crate::design::refusals;
use crate::error::Result;
use crate::linear::{
    Matrix, Pole, StateSpace, Subspace, Uncontrollable, Units, c2d, dlqr, dlyap, lstsq, magnitude, place,
    regulator_equations,
};
use crate::model::Tuning;

/// The gentler law takes its inputs to cost this many times as much.
const GENTLER: f64 = 30.0;
/// Added to each state's own cost to go, as a share, so that rounding leaves that matrix definite.
const LIFT: f64 = 1e-12;
/// A projector's entries are at most 1, so one under this is rounding.
const ROUNDING: f64 = 1e-12;
/// A pole that the feedback moves by less than this share is the plant's own.
const UNMOVED: f64 = 0.02;

/// How the gain is found at another equilibrium.
#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    /// As if that were the operating point.
    Afresh,
    /// So that the outputs' errors, and the spare inputs, move as they do at the operating point. Where many gains meet
    /// what was asked, a fresh design may jump from one to another, and this one does not.
    SameErrors,
}

impl Rule {
    /// In the order in which they are tried.
    pub fn all(problem: &Problem<'_>) -> &'static [Self] {
        match problem.goals.tuning {
            Tuning::Poles(_) | Tuning::SettlingTime(_) if problem.inputs() > 1 => &[Self::SameErrors],
            Tuning::SettlingTime(_) => &[Self::Afresh, Self::SameErrors],
            Tuning::Poles(_) | Tuning::Bryson | Tuning::Weights { .. } => &[Self::Afresh],
        }
    }
}

/// LQR's cost, as factors on the errors that Bryson's rule squares: by state, and by input.
#[derive(Clone)]
pub struct Weights(pub [Vec<f64>; 2]);

impl Weights {
    pub fn bryson(problem: &Problem<'_>) -> Self {
        Self([problem.states(), problem.inputs()].map(|count| vec![1.0; count]))
    }

    /// The diagonals of `q` and `r`.
    pub fn in_file_units(&self, problem: &Problem<'_>) -> [Vec<f64>; 2] {
        let diagonal = |factors: &[f64], units: &[f64]| {
            factors.iter().zip(units).map(|(own, unit)| (own / unit).powi(2)).collect()
        };
        [diagonal(&self.0[0], &problem.widths), diagonal(&self.0[1], &problem.spans)]
    }
}

pub struct Gains {
    /// Only if tuning chose them.
    pub weights: Option<Weights>,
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
    /// Whether the plant alone settles within the `settling_time` that was asked for.
    pub is_already_fast: bool,
    /// The directions that the inputs reach, by columns.
    reachable: Matrix,
    /// How much further left the line for a `settling_time` lies than it must.
    slack: f64,
}

/// A linearisation, taken apart by what the inputs can do.
pub struct Parts {
    linear: StateSpace,
    /// What can settle. A mode that does so by itself, such as a gust, is kept: the best law leans against it.
    kept: Subspace,
    reachable: Subspace,
    reached: StateSpace,
}

impl Parts {
    pub fn new(problem: &Problem<'_>, linear: &StateSpace) -> Self {
        let (states, inputs, outputs) = (problem.widths.clone(), problem.spans.clone(), problem.output_widths.clone());
        let linear = linear.in_units(&Units { states, inputs, outputs, speed: 1.0 });
        let uncontrollable = Uncontrollable::of(&linear.a, &linear.b);
        let reachable = uncontrollable.reachable();
        Self { kept: uncontrollable.without_modes_at_zero(), reached: reachable.restrict(&linear), reachable, linear }
    }

    /// On every state.
    pub fn lqr(&self, problem: &Problem<'_>, weights: &Weights) -> Option<Matrix> {
        self.whole(&self.gain(problem, Some(weights), &|_| None)?)
    }

    /// On the coordinates of `kept`. With no `weights`, it is as the file asks. `line` chooses the line for a `settling_time`.
    fn gain(
        &self,
        problem: &Problem<'_>,
        weights: Option<&Weights>,
        line: &dyn Fn(&Settling<'_>) -> Option<f64>,
    ) -> Option<Matrix> {
        let (kept, period) = (&self.kept, problem.period);
        let lqr = |q: Matrix, r: Matrix| {
            let part = kept.restrict(&self.linear);
            dlqr(&c2d(&part.a, &part.b, period)?, &kept.restrict_form(&q), &r)
        };
        if let Some(Weights(factors)) = weights {
            let [q, r] = factors.each_ref().map(|factors| Matrix::diagonal(factors).map(|factor| factor * factor));
            return lqr(q, r);
        }
        let of_reached = match &problem.goals.tuning {
            Tuning::Bryson => return lqr(Matrix::identity(problem.states()), Matrix::identity(problem.inputs())),
            Tuning::Weights { q, r } => return lqr(q.form_in_units(&problem.widths), r.form_in_units(&problem.spans)),
            Tuning::Poles(poles) => {
                let sampled =
                    c2d(&self.reached.a, &self.reached.b, period).filter(|_| poles.len() == self.reached.states())?;
                let changes: Vec<Pole> = poles.iter().map(|&pole| sampled.change_of(pole)).collect();
                place(&sampled.change, &sampled.b, &changes)?
            }
            &Tuning::SettlingTime(time) => {
                let settling = Settling::new(&self.reached, period, time)?;
                settling.gain(line(&settling)?)?
            }
        };
        Some(of_reached * (self.reachable.coordinates()? * kept.basis()))
    }

    /// On every state. What is only rounding is judged in units that suit the plant, which those of the box need not.
    fn whole(&self, gain: &Matrix) -> Option<Matrix> {
        let Units { states, inputs, .. } = self.linear.balancing_units();
        Some((gain * self.kept.coordinates()?).in_units(&inputs, &states).tidy().out_of_units(&inputs, &states))
    }
}

impl Gains {
    pub fn new(problem: &Problem<'_>, rest: &Equilibrium) -> Result<Self> {
        let parts = Parts::new(problem, &rest.linear);
        refusals::check_regulator(problem, &parts.linear, &parts.kept, &parts.reached)?;
        Self::solve(problem, &parts, None).ok_or_else(|| refusals::no_gain(problem, &parts.reached))
    }

    pub fn weighted(problem: &Problem<'_>, rest: &Equilibrium, weights: Weights) -> Result<Self> {
        let parts = Parts::new(problem, &rest.linear);
        Self::solve(problem, &parts, Some(weights)).ok_or_else(|| refusals::no_gain(problem, &parts.reached))
    }

    /// Whether the plant alone settles within the `settling_time` that was asked for.
    pub fn is_already_fast(problem: &Problem<'_>, rest: &Equilibrium) -> bool {
        let Tuning::SettlingTime(time) = problem.goals.tuning else { return false };
        let reached = Parts::new(problem, &rest.linear).reached;
        Settling::new(&reached, problem.period, time).is_some_and(|settling| settling.is_met_alone())
    }

    fn solve(problem: &Problem<'_>, parts: &Parts, weights: Option<Weights>) -> Option<Self> {
        let (kept, part) = (&parts.kept, parts.kept.restrict(&parts.linear));
        let (sampled, coordinates) = (c2d(&part.a, &part.b, problem.period)?, kept.coordinates()?);
        let gain = parts.gain(problem, weights.as_ref(), &|settling| Some(settling.line()?[0]))?;
        let poles = sampled.closed_loop_poles(&gain)?;
        let bryson = kept.basis().transpose() * kept.basis();
        let cost = dlyap(&sampled.closed_loop(&gain), &(&bryson + gain.transpose() * &gain))?;
        let soft = dlqr(&sampled, &bryson, &(Matrix::identity(problem.inputs()) * GENTLER)).unwrap_or(gain.clone());
        let settling = match problem.goals.tuning {
            Tuning::SettlingTime(time) => Settling::new(&parts.reached, problem.period, time),
            _ => None,
        };
        Some(Self {
            weights,
            root: definite_root(&cost)? * &coordinates,
            soft: soft * &coordinates,
            gain: parts.whole(&gain)?,
            projector: (kept.basis() * coordinates).map(|entry| if entry.abs() < ROUNDING { 0.0 } else { entry }),
            linear: parts.linear.clone(),
            slowest: Some(-poles.first()?.re).filter(|&decay| decay > 0.0)?,
            poles,
            is_already_fast: settling.as_ref().is_some_and(Settling::is_met_alone),
            reachable: parts.reachable.basis().clone(),
            slack: settling.and_then(|settling| Some(settling.line()?[0] / settling.exact_line()?)).unwrap_or(1.0),
        })
    }

    /// The gain for another linearisation, which is in the file's units.
    pub fn elsewhere(&self, problem: &Problem<'_>, linear: &StateSpace, rule: Rule) -> Option<Matrix> {
        let parts = Parts::new(problem, linear);
        if rule == Rule::SameErrors {
            return self.with_same_errors(problem, &parts.linear);
        }
        parts.whole(&parts.gain(problem, self.weights.as_ref(), &|settling| Some(self.slack * settling.exact_line()?))?)
    }

    fn with_same_errors(&self, problem: &Problem<'_>, linear: &StateSpace) -> Option<Matrix> {
        let (states, inputs) = linear.b.shape();
        let here = c2d(&self.linear.a, &self.linear.b, problem.period)?;
        let motion = lstsq(&self.reachable, &(here.closed_loop(&self.gain) * &self.reachable), 0.0)?;
        let spare = problem.square.spare.as_ref().map_or(Matrix::zeros(0, inputs), |spare| {
            spare.matrix.in_units(&problem.spans, &vec![1.0; problem.outputs()]).complement().transpose()
        });
        let rows = linear.c.beside(&Matrix::zeros(problem.outputs(), inputs));
        let rows = rows.above(&Matrix::zeros(spare.nrows(), states).beside(&spare));
        let wanted = self.linear.c.above(&(-&spare * &self.gain)) * &self.reachable;
        let there = c2d(&linear.a, &linear.b, problem.period)?;
        let both = regulator_equations([&there.change, &there.b], &motion, &rows, &wanted)?;
        let [moved, applied] =
            [(0, states), (states, inputs)].map(|(first, count)| both.block((first, 0), (count, motion.ncols())));
        Some(-&lstsq(&moved.transpose(), &applied.transpose(), 0.0)?.transpose().tidy())
    }

    /// The size of the fastest pole that the feedback moves, before or after.
    pub fn fastest_moved(&self, period: f64) -> f64 {
        let open = c2d(&self.linear.a, &self.linear.b, period)
            .and_then(|sampled| sampled.closed_loop_poles(&(&self.gain * 0.0)));
        let open = open.unwrap_or_default();
        let among = |own: &[Pole], others: &[Pole]| {
            let is_moved =
                |&&pole: &&Pole| others.iter().all(|other| magnitude(other - pole) > UNMOVED * magnitude(pole));
            own.iter().filter(is_moved).map(|&pole| magnitude(pole)).fold(self.slowest, f64::max)
        };
        among(&open, &self.poles).max(among(&self.poles, &open))
    }
}

fn definite_root(cost: &Matrix) -> Option<Matrix> {
    let lift: Vec<f64> = (0..cost.nrows()).map(|state| LIFT * cost[(state, state)]).collect();
    Some((cost + Matrix::diagonal(&lift)).cholesky()?.transpose())
}
