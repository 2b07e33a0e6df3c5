//! Control allocation: with more inputs than outputs, the spare ones follow the others so that the effort is least.
//!
//! The effort is `uᵀ r u`, with the design's `r` or Bryson's, counted from zero or from the limit nearest to it. Among
//! the inputs that hold given outputs against a constant load, the least lie on a plane. It is found for the
//! linearisation, so it is exact where the inputs act as they do at the equilibrium.

use super::trim::Trim;
use super::wording::{digits, quoted_names};
use crate::error::Result;
use crate::ir::{Interval, Value, Variable, substitute};
use crate::linear::{Matrix, StateSpace, Subspace, svd};
use crate::model::{Goals, Model, OperatingPoint, Spare};

/// In rows of size 1, a singular value under this is zero.
const SINGULAR: f64 = 1e-9;
/// Opposed inputs each need this share of their range on both sides of the equilibrium.
const ROOM: f64 = 0.02;

/// The model with one input for each output.
pub fn allocate(model: &Model) -> Result<Model> {
    let Some(goals) = model.goals.as_ref().filter(|_| model.inputs.len() > model.chains.len()) else {
        return Ok(model.clone());
    };
    let point = OperatingPoint::of(model)?;
    let plane = linearised(model, &point).and_then(|linear| plane(model, &point, goals, &linear));
    let (free, matrix) = plane.ok_or_else(|| {
        let error = model.source.error(&model.inputs_span, "here the inputs cannot hold the outputs apart");
        error.help("move [operating_point], or choose outputs that the inputs move independently")
    })?;
    let least = squared(model, goals, &free, &matrix, false);
    // Inputs that only push, such as two muscles on one joint, share no load unless each has room both ways.
    let is_one_sided = |input: usize| goals.limits[input].low * goals.limits[input].high >= 0.0;
    let opposes =
        |input: usize| free.iter().enumerate().any(|(at, &own)| is_one_sided(own) && matrix[(input, at)] < 0.0);
    let are_opposed = (0..matrix.nrows()).any(|input| is_one_sided(input) && opposes(input));
    let has_room = || {
        let point = OperatingPoint::of(&least).ok()?;
        let inputs =
            least.all_inputs(&Trim::new(&least, &point, &[])?.holding_signals().nearest()?[least.own_states()..]);
        let room = |(limits, input): (&Interval, f64)| (input - limits.low).min(limits.high - input) / limits.width();
        Some(goals.limits.iter().zip(inputs).map(room).all(|room| room >= if are_opposed { ROOM } else { 0.0 }))
    };
    if !has_room().unwrap_or(!are_opposed) {
        return Ok(squared(model, goals, &free, &matrix, true));
    }
    Ok(least)
}

/// At an equilibrium, or with none at the operating point.
fn linearised(model: &Model, point: &OperatingPoint) -> Option<StateSpace> {
    let trim = Trim::new(model, point, &[])?.holding_signals();
    let rest = trim.nearest().filter(|_| !trim.outputs_move());
    Some(trim.linearise(rest.as_deref().unwrap_or(trim.guess()))?.0)
}

/// The inputs that stay free, and how every input moves with those.
fn plane(model: &Model, point: &OperatingPoint, goals: &Goals, linear: &StateSpace) -> Option<(Vec<usize>, Matrix)> {
    let spans: Vec<f64> = goals.limits.iter().map(|limits| limits.width() / 2.0).collect();
    let moving: Vec<usize> = (0..linear.states()).filter(|&state| !model.is_signal(state)).collect();
    let widths: Vec<f64> = moving.iter().map(|&state| point.half_width(model, Variable::State(state))).collect();
    let (inputs, outputs): (Vec<usize>, Vec<usize>) = ((0..spans.len()).collect(), (0..linear.c.nrows()).collect());
    let by_states = linear.a.select(&moving, &moving).in_units(&widths, &widths);
    let by_inputs = linear.b.select(&moving, &inputs).in_units(&widths, &spans);
    let read = linear.c.select(&outputs, &moving).in_units(&vec![1.0; outputs.len()], &widths);

    // Lagrange's multipliers: `aᵀ λ + cᵀ μ = 0`, and then `r u = bᵀ λ`.
    let multipliers = Subspace::null_space(&by_states.above(&read).transpose());
    let of_rates = multipliers.basis().block((0, 0), (moving.len(), multipliers.dimension()));
    let directions = goals.effort().solve(&(by_inputs.transpose() * of_rates))?.transpose();
    let parts = svd(&directions.in_units(&directions.row_sizes(), &vec![1.0; spans.len()]))?;
    if parts.rank(SINGULAR) != outputs.len() {
        return None;
    }
    let across = parts.v.block((0, 0), (spans.len(), outputs.len())).complement().transpose().tidy();
    let plane = Subspace::null_space(&across);
    let free: Vec<usize> = (0..plane.dimension()).map(|at| plane.state(at)).collect();
    let own_spans: Vec<f64> = free.iter().map(|&input| spans[input]).collect();
    (free.len() == outputs.len()).then(|| (free, plane.basis().tidy().out_of_units(&spans, &own_spans)))
}

fn squared(model: &Model, goals: &Goals, free: &[usize], matrix: &Matrix, is_centred: bool) -> Model {
    let idle =
        &if is_centred { goals.limits.iter().map(|limits| limits.middle()).collect() } else { goals.idle_inputs() };
    let mut square = model.clone();
    let offset = Matrix::vector(idle) - matrix * Matrix::vector(idle).select_rows(free);
    let graph = &mut square.graph;
    let own = graph.variables_of(Variable::Input, free.len());
    let (moved, offsets) = (matrix.apply(graph, &own), graph.floats(offset.as_slice()));
    let values = graph.plus(&offsets, &moved);

    let guards = square.guards.iter_mut().map(|guard| &mut guard.value);
    let mut places: Vec<&mut Value> = square.dynamics.iter_mut().chain(guards).collect();
    let before: Vec<Value> = places.iter().map(|place| **place).collect();
    let replacement = |variable| if let Variable::Input(input) = variable { Some(values[input]) } else { None };
    places.iter_mut().zip(substitute(graph, &before, &replacement)).for_each(|(place, value)| **place = value);

    square.solve = None;
    square.inputs = free.iter().map(|&input| model.inputs[input].clone()).collect();
    square.operating_inputs = free.iter().map(|&input| model.operating_inputs[input]).collect();
    square.omitted_inputs = (0..free.len()).filter(|&at| model.omitted_inputs.contains(&free[at])).collect();
    square.goals = Some(Goals { limits: free.iter().map(|&input| goals.limits[input]).collect(), ..goals.clone() });
    let note = note(model, free, matrix, &offset);
    square.spare =
        Some(Spare { names: model.inputs.clone(), values, matrix: matrix.clone(), offset, is_centred, note });
    square
}

fn note(model: &Model, free: &[usize], matrix: &Matrix, offset: &Matrix) -> String {
    let equation = |input: usize| {
        let term = |(at, &own): (usize, &usize)| (matrix[(input, at)], format!(" {}", model.inputs[own]));
        let terms = free.iter().enumerate().map(term).chain([(offset[input], String::new())]);
        let terms: Vec<String> = terms
            .filter(|(factor, _)| *factor != 0.0)
            .map(|(factor, name)| digits(factor, 4) + name.as_str())
            .collect();
        let sum = if terms.is_empty() { "0".into() } else { terms.join(" + ").replace("+ -", "- ") };
        format!("`{} = {sum}`", model.inputs[input])
    };
    let spare: Vec<String> = (0..model.inputs.len()).filter(|input| !free.contains(input)).map(equation).collect();
    format!(
        "There are more inputs than outputs. The kernels and the zeros are for {}, with {}.",
        quoted_names(&model.inputs, free),
        spare.join(" and ")
    )
}
