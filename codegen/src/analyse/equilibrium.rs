//! The state and inputs at which the model rests, with its outputs and its constants as they are at the operating point.

use super::conserved::Conserved;
use super::trim::Trim;
use crate::ir::Variable;
use crate::linear::{StateSpace, Uncontrollable, Zero, transmission_zeros};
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
    /// Whether the model also rests a little way along each uncontrollable mode at 0. If not, that mode may drift.
    pub constants_hold: bool,
}

impl Equilibrium {
    /// `None` if none was found near the operating point.
    pub fn find(model: &Model, point: &OperatingPoint) -> Option<Self> {
        let (plain, values) = (Trim::new(model, point, &[])?, solve(model, point)?);
        let linear = plain.linearise(&values)?;
        let zeros = transmission_zeros(&linear);
        // A vehicle that steers only while it moves can also park, but that is not the point that was asked for.
        if zeros.is_none() && plain.outputs_move() {
            return None;
        }
        let uncontrollable = Uncontrollable::of(&linear.a, &linear.b);
        let constants_hold = constants_hold(model, point, &values, &uncontrollable);
        Some(Self { values, outputs: plain.outputs().to_vec(), linear, zeros, uncontrollable, constants_hold })
    }

    pub fn states(&self) -> &[f64] {
        &self.values[..self.linear.states()]
    }

    pub fn inputs(&self) -> &[f64] {
        &self.values[self.linear.states()..]
    }
}

fn solve(model: &Model, point: &OperatingPoint) -> Option<Vec<f64>> {
    let is_given = |state: usize| !model.omitted_states.contains(&state);
    let conserved = Conserved::find(model, point);
    let all: Vec<&Conserved> = conserved.iter().collect();
    // A total of guesses is a guess too, and a constant that the file leaves out was not given.
    let is_firm = |one: &&Conserved| (one.of_squares || one.constant_state().is_some()) && one.states().any(is_given);
    let firm: Vec<&Conserved> = conserved.iter().filter(is_firm).collect();
    let search = |kept: &[&Conserved]| {
        let trim = Trim::new(model, point, kept)?;
        Some((trim.nearest()?, trim))
    };
    let (values, trim) = search(&all).or_else(|| if firm.len() < all.len() { search(&firm) } else { None })?;

    // Of a family of equilibria, the user means the one with the values that the file gives.
    let states = (0..model.own_states()).filter(|&state| is_given(state)).map(Variable::State);
    let inputs = (0..model.inputs.len()).filter(|input| !model.omitted_inputs.contains(input)).map(Variable::Input);
    let choices: [Vec<Variable>; 2] = [states.clone().chain(inputs).collect(), states.collect()];
    let is_usable = |other: &Vec<f64>| trim.is_within_limits(other) || !trim.is_within_limits(&values);
    let keeping = |given: &Vec<Variable>| trim.clone().holding(given).descend(&values).filter(is_usable);
    choices.iter().find_map(keeping).or(Some(values))
}

fn constants_hold(model: &Model, point: &OperatingPoint, values: &[f64], uncontrollable: &Uncontrollable) -> bool {
    let rows = uncontrollable.constants();
    let sums: Vec<Conserved> = (0..rows.nrows()).map(|at| Conserved::sum(&rows.row(at))).collect();
    let rests_along = |moved: usize| {
        let mut trim = Trim::new(model, point, &sums.iter().collect::<Vec<_>>())?.released();
        for at in 0..rows.nrows() {
            let terms = sums[at].states().map(|state| (rows[(at, state)], state));
            let (here, range) = terms.fold((0.0, 0.0), |(here, range), (weight, state)| {
                (here + weight * values[state], range + weight.abs() * point.half_width(model, Variable::State(state)))
            });
            trim.aim(at, here + if at == moved { NUDGE * range } else { 0.0 });
        }
        trim.descend(values)
    };
    (0..rows.nrows()).all(|moved| rests_along(moved).is_some())
}
