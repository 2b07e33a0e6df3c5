//! Finds an order, a point and if need be integrators for which `det B_low ≠ 0`, or says what makes it vanish.

use super::{Equilibrium, Order, decouple, describe};
use crate::derive;
use crate::error::{Error, Result};
use crate::ir::{Algebra, Enclosure, Enclosures, Expressions, Field, Intervals, Random, Variable};
use crate::model::limits::MAX_ORDER;
use crate::model::{Chain, Model, OperatingPoint, System};

/// A nonzero polynomial in the weights is very unlikely to vanish at all of these.
const WEIGHT_TRIALS: usize = 3;
/// States tried away from the operating point, to tell "singular there" from "everywhere".
const STATE_TRIALS: usize = 4;
/// Larger graphs are run in intervals alone.
const MAX_EXACT_NODES: usize = 3000;

/// A system whose `B_low` is invertible at its operating point.
pub struct Regular {
    pub system: System,
    pub lengths: Vec<usize>,
    /// Weights that show it, by chain. They use as few members as they can.
    pub weights: Vec<Vec<f64>>,
}

pub fn regularise(model: &Model, order: &Order, equilibrium: Option<&Equilibrium>) -> Result<Regular> {
    let asked = order.lengths(model)?;
    let plain: Vec<System> = places_to_try(model, equilibrium).collect();
    let extended =
        plain.iter().filter(|_| !model.has_supplied_chains()).filter_map(|system| Some(decouple(system)?.system));
    let with_lowest = |system: System| Some((lowest_regular_order(&system)?, system));
    let found = plain.iter().cloned().chain(extended).find_map(with_lowest);
    let (lowest, system) = found.map_or((None, plain[0].clone()), |(lowest, system)| (Some(lowest), system));

    // With no order regular, one that is long enough for the inputs to show goes on to the explanation.
    let order = lowest.map_or_else(|| least_length(&system), Ok)?;
    let lengths = asked.unwrap_or_else(|| cut(&system, order));
    let (gains, point) = (Gains::new(&system, &lengths)?, OperatingPoint::of(&system)?);
    let shortest: Vec<usize> = lengths.iter().map(|&length| length.min(lowest.unwrap_or(length))).collect();
    let witness = gains.at(&point).and_then(|rows| rows.witness(&shortest).or_else(|| rows.witness(&lengths)));
    match witness {
        Some(weights) => Ok(Regular { system, lengths, weights }),
        None => Err(explain(&system, &gains, &point, lowest)),
    }
}

/// The operating point is a guess. The equilibrium may serve where it does not, or inputs that are not left at zero.
fn places_to_try(model: &Model, equilibrium: Option<&Equilibrium>) -> impl Iterator<Item = System> {
    let at_equilibrium = equilibrium.map(|equilibrium| {
        let note = "B_low is singular at the operating point as given, so the equilibrium took its place.";
        (model.moved_to(equilibrium.states(), equilibrium.inputs()), note.to_owned())
    });
    let moving = Some(model).filter(|model| !model.omitted_inputs.is_empty()).map(|model| {
        let mut moving = model.clone();
        for &input in &model.omitted_inputs {
            let within = model.goals.as_ref().map(|goals| goals.limits[input].halves()[1].middle());
            moving.operating_inputs[input] = moving.graph.float(within.unwrap_or(1.0));
        }
        (
            moving,
            "B_low is singular with the inputs that [operating_point] leaves out at 0, so they were raised.".to_owned(),
        )
    });
    let others = at_equilibrium.into_iter().chain(moving).map(|(model, note)| {
        let mut system = System::affine(&model);
        system.notes.push(note);
        system
    });
    std::iter::once(System::affine(model)).chain(others)
}

/// The order that every output needs at least. One that is further from the inputs than the limits allow is refused.
fn least_length(system: &System) -> Result<usize> {
    let mut longest = 2;
    for chain in system.chains.iter().filter(|chain| chain.eigenvalue.is_none()) {
        let Some(needed) = least_degree(system, chain) else { continue };
        if needed > MAX_ORDER {
            let label = &chain.label;
            let message = format!(
                "no input shows in `{label}` before its derivative number {needed}, and the order is limited to {MAX_ORDER}"
            );
            let help = "choose an output that is nearer to the inputs, or leave the fastest states out of the model";
            return Err(system.source.error(&chain.span, message).help(help));
        }
        longest = longest.max(needed);
    }
    // The limit on the size of a derivation speaks for itself.
    Gains::new(system, &cut(system, longest)).map(|_| longest)
}

/// A lower bound on an output's relative degree, from which equation reads which variable.
fn least_degree(model: &Model, chain: &Chain) -> Option<usize> {
    let mut values = chain.members.clone();
    for degree in 0..=model.states.len() {
        let read = model.graph.variables(&values);
        if read.iter().any(|variable| matches!(variable, Variable::Input(_))) {
            return Some(degree);
        }
        let rate = |variable| if let Variable::State(state) = variable { model.dynamics.get(state) } else { None };
        values = read.into_iter().filter_map(rate).copied().collect();
    }
    None
}

fn cut(model: &Model, order: usize) -> Vec<usize> {
    model.chains.iter().map(|chain| chain.cut_to(order)).collect()
}

fn lowest_regular_order(system: &System) -> Option<usize> {
    // An input that has not shown after as many derivatives as there are states never will, at most points.
    let last = if system.has_supplied_chains() { MAX_ORDER } else { (system.states.len().max(4) + 2).min(MAX_ORDER) };
    let (point, mut tried) = (OperatingPoint::of(system).ok()?, 0);
    while tried < last {
        let longest = (tried + 1 + tried / 2).min(last);
        let rows = Gains::new(system, &cut(system, longest)).ok()?.at(&point)?;
        if let Some(order) = (tried + 1..=longest).find(|&order| rows.witness(&cut(system, order)).is_some()) {
            return Some(order);
        }
        tried = longest;
    }
    None
}

/// The lift's `B`, which gives `B_low` for any weights and so for any shorter lengths.
struct Gains {
    b: Expressions,
    lengths: Vec<usize>,
}

/// Its values: by chain, input and member.
struct Rows<N>(Vec<Vec<Vec<N>>>);

impl Gains {
    fn new(system: &System, lengths: &[usize]) -> Result<Self> {
        let mut b = derive::plainly(system, lengths)?.lift();
        b.roots.drain(..lengths.iter().sum::<usize>());
        Ok(Self { b, lengths: lengths.to_vec() })
    }

    fn arranged<N: Clone>(&self, entries: &[N]) -> Rows<N> {
        let (inputs, mut rest) = (self.lengths.len(), entries);
        let mut chain = |&length: &usize| {
            let own = rest.split_off(..length * inputs).unwrap_or_default();
            (0..inputs).map(|input| own[input..].iter().step_by(inputs).cloned().collect()).collect()
        };
        Rows(self.lengths.iter().map(&mut chain).collect())
    }

    fn at(&self, point: &OperatingPoint) -> Option<Rows<Enclosure>> {
        let Expressions { graph, roots } = &self.b;
        let entries = match graph.len() {
            ..MAX_EXACT_NODES => graph.evaluate(roots, &mut Enclosures, &|variable| point.load(variable))?,
            _ => graph
                .evaluate(roots, &mut Intervals, &|v| point.interval(v))?
                .into_iter()
                .map(Enclosure::Between)
                .collect(),
        };
        Some(self.arranged(&entries))
    }
}

impl<N> Rows<N> {
    fn b_low<A: Algebra<Number = N>>(&self, algebra: &mut A, weights: &[Vec<f64>]) -> Option<Vec<Vec<N>>> {
        let mut row = |(gains, weights): (&Vec<Vec<N>>, &Vec<f64>)| {
            let weights: Vec<N> =
                weights.iter().map(|&weight| algebra.integer(weight as i64)).collect::<Option<_>>()?;
            gains.iter().map(|members| algebra.dot(&weights, members)).collect()
        };
        self.0.iter().zip(weights).map(&mut row).collect()
    }
}

impl Rows<Enclosure> {
    fn witness(&self, lengths: &[usize]) -> Option<Vec<Vec<f64>>> {
        let is_regular = |weights: &Vec<Vec<f64>>| {
            let determinant = self.b_low(&mut Enclosures, weights).and_then(|b_low| Enclosures.determinant(&b_low));
            determinant.is_some_and(|determinant| determinant.excludes_zero())
        };
        (0..WEIGHT_TRIALS).map(|trial| trial_weights(lengths, trial)).find(is_regular)
    }
}

/// Whole numbers, small at first, so that a reader can repeat the witness.
fn trial_weights(lengths: &[usize], trial: usize) -> Vec<Vec<f64>> {
    let range = 9 * 100_u64.pow(trial as u32);
    let weight = |chain: usize, member: usize| (1 + Random::keyed((trial, chain, member)) % range) as f64;
    let row = |(chain, &length): (usize, &usize)| (0..length).map(|member| weight(chain, member)).collect();
    lengths.iter().enumerate().map(row).collect()
}

fn explain(model: &Model, gains: &Gains, point: &OperatingPoint, lowest: Option<usize>) -> Error {
    let (lengths, mut field) = (&gains.lengths, model.graph.field());
    let weights = trial_weights(lengths, 2);
    let generic = gains.b.fingerprints();
    let generic = gains.arranged(&generic).b_low(&mut field, &weights).unwrap_or_default();
    let is_regular_at =
        |trial| gains.at(&point.nearby(model, trial)).is_some_and(|rows| rows.witness(lengths).is_some());
    let regular_elsewhere = (0..STATE_TRIALS).any(is_regular_at);
    let at_point = gains.at(point).and_then(|rows| rows.b_low(&mut Enclosures, &weights));
    let blamed_at_point = at_point.as_ref().and_then(|matrix| blame_zeros(matrix, |entry| !entry.excludes_zero()));
    let (place, fault) = match blame_zeros(&generic, |&entry| entry == 0).or_else(|| blame_dependence(generic, field)) {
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
    let help = match lowest {
        Some(order) => {
            format!("the chains are cut before the inputs show in them; order {order} is the lowest that works")
        }
        None if regular_elsewhere => {
            "B_low is regular at other states: move [operating_point], or choose other outputs".into()
        }
        None => "no order or integrator that was tried helps: choose outputs that the inputs move independently".into(),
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
fn blame_dependence(mut rows: Vec<Vec<u64>>, field: Field) -> Option<Fault> {
    for row in 0..rows.len() {
        let pivot_row = rows[row].clone();
        let Some(column) = pivot_row.iter().position(|&entry| entry != 0) else { return Some(Fault::Repeats(row)) };
        for later in &mut rows[row + 1..] {
            let factor = field.negative(later[column]);
            for (entry, &above) in later.iter_mut().zip(&pivot_row) {
                *entry = field.sum(field.product(*entry, pivot_row[column]), field.product(above, factor));
            }
        }
    }
    None
}
