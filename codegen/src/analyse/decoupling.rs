//! Each output's relative degree, and the integrators that let the inputs move the outputs apart.
//!
//! The extension is Descusse and Moog's: where several outputs first feel the same combination of
//! inputs, that combination is delayed by an integrator, until the other inputs have caught up.

use crate::derive::lie_derivatives;
use crate::ir::{Differentiator, Graph, Interval, Intervals, Value, Variable, substitute};
use crate::model::limits::{MAX_ORDER, MAX_STATES};
use crate::model::{Model, OperatingPoint, System};

/// The search for an input in an output's derivatives stops at this size.
const MAX_NODES: usize = 400_000;

/// By output: its relative degree, and the slope of that derivative by each input. `None` if no input was found.
///
/// An input counts if it shows anywhere round one of `centres`, so a limit or a dead band elsewhere hides nothing.
pub fn first_gains(model: &mut Model, centres: &[OperatingPoint]) -> Vec<Option<(usize, Vec<Value>)>> {
    let outputs = model.outputs();
    let elsewhere: Vec<OperatingPoint> = centres.iter().flat_map(|centre| centre.surroundings(model)).collect();
    let mut by_input: Vec<_> = (0..model.inputs.len()).map(Variable::Input).map(Differentiator::by).collect();
    let mut found = vec![None; outputs.len()];
    for degree in 1..=model.states.len().min(MAX_ORDER) {
        for (&output, found) in outputs.iter().zip(&mut found).filter(|(_, found)| found.is_none()) {
            if model.graph.len() > MAX_NODES {
                break;
            }
            let derivative = lie_derivatives(&mut model.graph, &model.dynamics, &[output], degree + 1)[0][degree];
            let gains: Vec<Value> =
                by_input.iter_mut().flat_map(|by| by.apply(&mut model.graph, &[derivative])).collect();
            let shows = |point| sizes(&model.graph, &gains, point).iter().any(|&size| size > 0.0);
            let is_absent = gains.iter().all(|gain| gain.is_zero());
            *found = (!is_absent && elsewhere.iter().any(shows)).then_some((degree, gains));
        }
    }
    found
}

/// Each value's size at a point, or zero if it may vanish there.
fn sizes(graph: &Graph, values: &[Value], point: &OperatingPoint) -> Vec<f64> {
    let enclosed = graph.evaluate_each(values, &mut Intervals, &|variable| point.interval(variable));
    enclosed.into_iter().map(|one| one.filter(|one| one.excludes_zero()).map_or(0.0, Interval::magnitude)).collect()
}

/// A system in which every output's highest derivative can be set on its own, at the operating point.
pub struct Decoupled {
    pub system: System,
    pub degrees: Vec<usize>,
}

impl Decoupled {
    /// Whether the outputs and their derivatives fix the whole state.
    pub fn is_flat(&self) -> bool {
        let signals = (0..self.system.own_states()).filter(|&state| self.system.is_signal(state)).count();
        let given = signals + usize::from(self.system.clock.is_some());
        self.degrees.iter().sum::<usize>() + given == self.system.states.len()
    }
}

/// `None` if no number of integrators achieves that.
pub fn decouple(system: &System) -> Option<Decoupled> {
    let (mut system, most) = (system.clone(), (3 * system.states.len()).min(MAX_STATES));
    loop {
        let point = OperatingPoint::of(&system).ok()?;
        let (degrees, rows): (Vec<usize>, Vec<Vec<Value>>) =
            first_gains(&mut system.model, std::slice::from_ref(&point))
                .into_iter()
                .collect::<Option<Vec<_>>>()?
                .into_iter()
                .unzip();
        let elsewhere = point.nearby(&system, 0);
        let rank_of = |model: &mut Model, rows: &[Vec<Value>]| reduce(model, rows, &[&point, &elsewhere]).len();
        if reduce(&mut system.model, &rows, &[&point]).len() == rows.len() {
            return Some(Decoupled { system, degrees });
        }
        let rank = rank_of(&mut system.model, &rows);
        if rank == rows.len() || system.states.len() >= most {
            return None;
        }
        // A row is part of a dependence if the others have the same rank without it.
        let mut is_dependent =
            |&row: &usize| rank_of(&mut system.model, &[&rows[..row], &rows[row + 1..]].concat()) == rank;
        let dependent: Vec<Vec<Value>> =
            (0..rows.len()).filter(&mut is_dependent).map(|row| rows[row].clone()).collect();
        let combinations = reduce(&mut system.model, &dependent, &[&point, &elsewhere]);
        if combinations.is_empty() {
            return None;
        }
        for (input, row) in combinations {
            delay(&mut system, input, &row, &elsewhere);
        }
    }
}

/// Reduced row echelon form: each pivot's input, with its row. A pivot must show at one of `points`, the first if it can.
fn reduce(model: &mut Model, rows: &[Vec<Value>], points: &[&OperatingPoint]) -> Vec<(usize, Vec<Value>)> {
    let (mut open, mut done) = (rows.to_vec(), Vec::<(usize, Vec<Value>)>::new());
    let inputs = model.inputs.len();
    loop {
        let largest_at = |point: &&OperatingPoint| {
            let sizes = sizes(&model.graph, &open.concat(), point);
            (0..sizes.len()).rev().filter(|&at| sizes[at] > 0.0).max_by(|&a, &b| sizes[a].total_cmp(&sizes[b]))
        };
        let Some(at) = points.iter().find_map(largest_at) else { return done };
        let (row, input, graph) = (open.remove(at / inputs), at % inputs, &mut model.graph);
        let scaled: Vec<Value> = row.iter().map(|&entry| graph.div(entry, row[input])).collect();
        for other in open.iter_mut().chain(done.iter_mut().map(|(_, row)| row)) {
            let share = other[input];
            other
                .iter_mut()
                .zip(&scaled)
                .for_each(|(entry, &pivot)| *entry = graph.dot(&[*entry, share], &[Value::ONE, -pivot]));
        }
        done.push((input, scaled));
    }
}

/// Puts an integrator on the combination of inputs in `row`, and notes it.
fn delay(system: &mut System, input: usize, row: &[Value], elsewhere: &OperatingPoint) {
    let model = &mut system.model;
    let present = sizes(&model.graph, row, elsewhere);
    let at_point = substitute(&mut model.graph, row, &|variable| match variable {
        Variable::State(state) => model.operating_point.get(state).copied(),
        _ => None,
    });
    // A share that only seems to depend on the state, as in `cos θ / cos θ`, is taken without it.
    let share = |at: usize| {
        if model.graph.fingerprint(at_point[at]) == model.graph.fingerprint(row[at]) { at_point[at] } else { row[at] }
    };
    let shares: Vec<(usize, Value)> =
        (0..row.len()).filter(|&at| at != input && present[at] > 0.0).map(|at| (at, share(at))).collect();
    let others: Vec<String> = shares.iter().map(|&(other, _)| format!("`{}`", model.inputs[other])).collect();
    let mut subject = format!("`{}`", model.inputs[input]);
    if !others.is_empty() {
        subject = format!("a combination of {subject} and {}", others.join(" and "));
    }
    system.integrate(input, &shares);
    let (state, rate) = (&system.states[system.states.len() - 1], &system.inputs[input]);
    let note = format!(
        "B_low was singular at every order, so {subject} got an integrator: `{state}` is a state, and `{rate}` the input."
    );
    system.notes.push(note);
}
