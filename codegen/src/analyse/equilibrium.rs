//! The state and inputs at which the model rests, with its outputs and its constants as they are at the operating point.

use super::conserved::Conserved;
use super::trim::Trim;
use crate::ir::Variable;
use crate::linear::{Matrix, StateSpace, Subspace, Uncontrollable, Zero, transmission_zeros};
use crate::model::{Model, OperatingPoint};

/// A mode at 0 is tried this many half-widths off, where a cubic term is still far over rounding.
const NUDGE: f64 = 1e-2;

#[derive(Clone, Debug)]
pub struct Equilibrium {
    /// The file's own states, then its inputs.
    pub values: Vec<f64>,
    pub outputs: Vec<f64>,
    pub linear: StateSpace,
    /// `None` where the inputs cannot move the outputs apart.
    pub zeros: Option<Vec<Zero>>,
    pub uncontrollable: Uncontrollable,
    pub modes_at_zero: ModesAtZero,
    pub conserved: Vec<Conserved>,
}

/// What the full equations make of the modes at 0 that the linearisation's inputs do not reach.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ModesAtZero {
    /// No motion changes them. This is also so if there are none.
    Conserved,
    /// The model rests at their other values too, but a motion may change them, as it does a car's place sideways.
    Resting,
    Drifting,
}

impl Equilibrium {
    /// `None` if none was found near the operating point.
    pub fn find(model: &Model, point: &OperatingPoint) -> Option<Self> {
        let conserved = Conserved::find(model, point);
        let is_given = |one: &Conserved| given_states(model).any(|state| one.reads(state));
        let search = |is_kept: &dyn Fn(&Conserved) -> bool| {
            let values = solve(model, point, &conserved.iter().filter(|one| is_kept(one)).collect::<Vec<_>>())?;
            Self::at(model, point, values, &conserved)
        };
        // A total of guesses is a guess too, and a constant that the file leaves out was not given.
        let is_firm = |one: &Conserved| (one.is_quadratic() || one.constant_state().is_some()) && is_given(one);
        // An undamped swing keeps its amplitude as a vector keeps its length, but it is no constant, and rests at zero.
        let without_swing = || {
            let rest = search(&|one| is_firm(one) && !one.is_quadratic())?;
            rest.uncontrollable.restless_mode().map(|_| rest)
        };
        let fewer = || search(&is_firm).or_else(without_swing);
        search(&|_| true).or_else(|| if conserved.is_empty() { None } else { fewer() })
    }

    fn at(model: &Model, point: &OperatingPoint, values: Vec<f64>, conserved: &[Conserved]) -> Option<Self> {
        let trim = Trim::new(model, point, &conserved.iter().collect::<Vec<_>>())?;
        let (linear, gradients) = trim.linearise(&values)?;
        let uncontrollable = Uncontrollable::of(&linear.a, &linear.b);
        let zeros = transmission_zeros(&linear, &uncontrollable);
        // A vehicle that steers only while it moves can also park, but that is not the point that was asked for.
        if zeros.is_none() && trim.outputs_move() {
            return None;
        }
        let (directions, explained) =
            (uncontrollable.constants(), linear.states() - Subspace::null_space(&gradients).dimension());
        let modes_at_zero = if explained >= directions.nrows() {
            ModesAtZero::Conserved
        } else if rests_along(model, point, &values, &directions) {
            ModesAtZero::Resting
        } else {
            ModesAtZero::Drifting
        };
        let (outputs, conserved) = (trim.outputs().to_vec(), conserved.to_vec());
        Some(Self { values, outputs, linear, zeros, uncontrollable, modes_at_zero, conserved })
    }

    /// The same one, of `whole`, which is `square` with its spare inputs.
    pub fn with_spare_inputs(&self, square: &Model, whole: &Model) -> Option<Self> {
        let values = [self.states(), &square.all_inputs(self.inputs())].concat();
        let linear = Trim::new(whole, &OperatingPoint::of(whole).ok()?, &[])?.linearise(&values)?.0;
        Some(Self { values, uncontrollable: Uncontrollable::of(&linear.a, &linear.b), linear, ..self.clone() })
    }

    pub fn states(&self) -> &[f64] {
        &self.values[..self.linear.states()]
    }

    pub fn inputs(&self) -> &[f64] {
        &self.values[self.linear.states()..]
    }
}

fn given_states(model: &Model) -> impl Iterator<Item = usize> + Clone {
    (0..model.own_states()).filter(|state| !model.omitted_states.contains(state))
}

fn solve(model: &Model, point: &OperatingPoint, kept: &[&Conserved]) -> Option<Vec<f64>> {
    let trim = Trim::new(model, point, kept)?;
    let values = trim.nearest()?;
    // Of a family of equilibria, the user means the one with the values that the file gives.
    let states = given_states(model).map(Variable::State);
    let inputs = (0..model.inputs.len()).filter(|input| !model.omitted_inputs.contains(input)).map(Variable::Input);
    let choices: [Vec<Variable>; 2] = [states.clone().chain(inputs).collect(), states.collect()];
    let is_usable = |other: &Vec<f64>| trim.is_within_limits(other) || !trim.is_within_limits(&values);
    let keeping = |given: &Vec<Variable>| trim.clone().holding(given).descend(&values).filter(is_usable);
    choices.iter().find_map(keeping).or(Some(values))
}

/// Whether the model still rests when each of the quantities in `rows` is moved a little, and the others are not.
fn rests_along(model: &Model, point: &OperatingPoint, values: &[f64], rows: &Matrix) -> bool {
    let sums: Vec<Conserved> = (0..rows.nrows()).map(|at| Conserved::sum(&rows.row(at))).collect();
    let rest_with = |moved: usize| {
        let mut trim = Trim::new(model, point, &sums.iter().collect::<Vec<_>>())?.released();
        for at in 0..rows.nrows() {
            let terms = (0..rows.ncols()).map(|state| (rows[(at, state)], state));
            let (here, range) = terms.fold((0.0, 0.0), |(here, range), (weight, state)| {
                (here + weight * values[state], range + weight.abs() * point.half_width(model, Variable::State(state)))
            });
            trim.aim(at, here + if at == moved { NUDGE * range } else { 0.0 });
        }
        trim.descend(values)
    };
    (0..rows.nrows()).all(|moved| rest_with(moved).is_some())
}
