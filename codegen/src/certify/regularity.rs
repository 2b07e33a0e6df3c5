//! Proves `det B_low ≠ 0` by a witness, or says what makes it vanish.

use super::OperatingPoint;
use crate::derive;
use crate::error::{Error, Result};
use crate::ir::{Algebra, Enclosure, Enclosures, Expressions, ProofField, Random, Rational, Variable};
use crate::model::Model;
use crate::model::limits::MAX_ORDER;
use crate::order::describe;

/// A nonzero polynomial in the weights is very unlikely to vanish at all of these.
const WEIGHT_TRIALS: usize = 3;
/// States tried away from the operating point, to tell "singular there" from "everywhere".
const STATE_TRIALS: usize = 6;

/// Weights for which `det B_low` is certainly not zero at the operating point.
pub struct Witness {
    pub weights: Vec<Vec<i64>>,
    pub determinant: Enclosure,
}

/// `B_low`, for any weights and so for any shorter lengths.
struct Gain {
    b_low: Expressions,
    size: usize,
}

impl Gain {
    fn new(model: &Model, lengths: &[usize]) -> Result<Self> {
        let mut b_low = derive::plainly(model, lengths)?.kernel(None);
        b_low.roots.drain(..2 * lengths.len());
        Ok(Self { b_low, size: lengths.len() })
    }

    fn matrix<A: Algebra>(&self, algebra: &mut A, load: impl Fn(Variable) -> A::Number) -> Option<Vec<Vec<A::Number>>> {
        let entries = self.b_low.graph.evaluate(&self.b_low.roots, algebra, load)?;
        Some(entries.chunks(self.size).map(<[_]>::to_vec).collect())
    }

    fn enclosed(&self, weights: &[Vec<i64>], point: &OperatingPoint) -> Option<Vec<Vec<Enclosure>>> {
        self.matrix(&mut Enclosures, |variable| match variable {
            Variable::Weight(chain, member) => exact(weights[chain].get(member).copied().unwrap_or(0), 1),
            _ => point.load(variable),
        })
    }

    fn witness(&self, lengths: &[usize], point: &OperatingPoint) -> Option<Witness> {
        (0..WEIGHT_TRIALS).find_map(|trial| {
            let weights = trial_weights(lengths, trial);
            let determinant = Enclosures.determinant(&self.enclosed(&weights, point)?)?;
            determinant.excludes_zero().then_some(Witness { weights, determinant })
        })
    }
}

fn exact(numerator: i64, denominator: i64) -> Enclosure {
    Enclosure::Exact(Rational::new(numerator.into(), denominator.into()))
}

/// Small at first, so that a reader can repeat the witness.
fn trial_weights(lengths: &[usize], trial: usize) -> Vec<Vec<i64>> {
    let range = 9 * 100_u64.pow(trial as u32);
    let weight = |chain: usize, member: usize| 1 + (Random::keyed((trial, chain, member)) % range) as i64;
    lengths
        .iter()
        .enumerate()
        .map(|(chain, &length)| (0..length).map(|member| weight(chain, member)).collect())
        .collect()
}

pub fn lowest_regular_order(model: &Model, point: &OperatingPoint) -> Option<usize> {
    let cut = |order: usize| -> Vec<usize> { model.chains.iter().map(|chain| chain.cut_to(order)).collect() };
    (1..=MAX_ORDER)
        .map_while(|order| Some((order, Gain::new(model, &cut(order)).ok()?)))
        // An input that has not shown after as many derivatives as there are states never will, at most points.
        .take(model.states.len().max(4) + 2)
        .find(|(order, gain)| gain.witness(&cut(*order), point).is_some())
        .map(|(order, _)| order)
}

pub fn prove_regular(model: &Model, lengths: &[usize], point: &OperatingPoint) -> Result<Witness> {
    let gain = Gain::new(model, lengths)?;
    gain.witness(lengths, point).ok_or_else(|| explain(model, lengths, &gain, point))
}

fn explain(model: &Model, lengths: &[usize], gain: &Gain, point: &OperatingPoint) -> Error {
    let generic = gain.matrix(&mut ProofField::default(), ProofField::sample).unwrap_or_default();
    let weights = trial_weights(lengths, 1);
    let elsewhere = |trial: usize| {
        let shift = |index: usize| exact(1 + (Random::keyed((trial, index)) % 40) as i64, 41 << trial);
        let shifted = |(index, value): (usize, &Enclosure)| Enclosures.add(value, &shift(index));
        let states = point.states.iter().enumerate().map(shifted).collect::<Option<_>>()?;
        Enclosures.determinant(&gain.enclosed(&weights, &OperatingPoint { states, ..point.clone() })?)
    };
    let regular_elsewhere = (0..STATE_TRIALS).filter_map(elsewhere).any(|determinant| determinant.excludes_zero());
    let at_point = gain.enclosed(&weights, point);
    let blamed_at_point = at_point.as_ref().and_then(|matrix| blame_zeros(matrix, |entry| !entry.excludes_zero()));
    let (place, fault) = match blame_zeros(&generic, |&entry| entry == 0).or_else(|| blame_dependence(generic)) {
        Some(fault) => ("singular everywhere", Some(fault)),
        None if at_point.is_none() => ("beyond the range of f64 at the operating point", None),
        None if regular_elsewhere => ("singular at the operating point", blamed_at_point),
        None => ("singular at the operating point and at every other state tried", blamed_at_point),
    };
    let (span, cause) = match fault {
        Some(Fault::Input(input)) => (&model.inputs_span, format!(": the input `{}` moves no Υ", model.inputs[input])),
        Some(Fault::Output(row)) => {
            (&model.chains[row].span, format!(": no input moves the Υ of `{}`", model.chains[row].label))
        }
        Some(Fault::Repeats(row)) => {
            let label = &model.chains[row].label;
            (&model.chains[row].span, format!(": the inputs cannot move `{label}` apart from the outputs before it"))
        }
        None => (&model.operating_point_span, String::new()),
    };
    let help = match lowest_regular_order(model, point) {
        Some(order) => {
            format!("the chains are cut before the inputs show in them; order {order} is the lowest that works")
        }
        None if regular_elsewhere => {
            "B_low is regular at other states: move [operating_point], or choose other outputs".into()
        }
        None => "no order that was tried helps: choose outputs that the inputs move independently".into(),
    };
    model.source.error(span, format!("at {}, B_low is {place}{cause}", describe(lengths))).help(help)
}

enum Fault {
    Input(usize),
    Output(usize),
    Repeats(usize),
}

fn blame_zeros<T>(matrix: &[Vec<T>], is_zero: impl Fn(&T) -> bool) -> Option<Fault> {
    let column = (0..matrix.len()).find(|&column| matrix.iter().all(|row| is_zero(&row[column])));
    column.map(Fault::Input).or_else(|| matrix.iter().position(|row| row.iter().all(&is_zero)).map(Fault::Output))
}

/// The first row that is a combination of those before it.
fn blame_dependence(mut rows: Vec<Vec<u64>>) -> Option<Fault> {
    for row in 0..rows.len() {
        let pivot_row = rows[row].clone();
        let Some(column) = pivot_row.iter().position(|&entry| entry != 0) else { return Some(Fault::Repeats(row)) };
        for later in &mut rows[row + 1..] {
            let factor = ProofField::negative(later[column]);
            for (entry, &above) in later.iter_mut().zip(&pivot_row) {
                *entry =
                    ProofField::sum(ProofField::product(*entry, pivot_row[column]), ProofField::product(above, factor));
            }
        }
    }
    None
}
