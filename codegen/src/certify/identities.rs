//! Proves the programs equal to their definitions, by exact evaluation modulo a prime.
//!
//! Derivatives here come from dual numbers run through the finished `lift`, and the
//! dynamics from the model as it was read. Neither shares a rule with `derive`.

use super::{failed, recursions};
use crate::compile::{Compiled, Specialised};
use crate::error::Result;
use crate::ir::{Algebra, Duals, Program, ProofField, Value, Variable};
use crate::model::Restriction;

pub const POINTS: usize = 3;

type Load<'a> = &'a dyn Fn(Variable) -> u64;

pub fn prove(compiled: &Compiled) -> Result<()> {
    let model = &compiled.model;
    for point in 0..POINTS {
        let load = &|variable: Variable| ProofField::sample((point, variable));
        let claim =
            |holds: Option<bool>, claim: &str| holds.filter(|&holds| holds).ok_or_else(|| failed(compiled, claim));
        claim(dynamics_match(compiled, load), "the emitted dynamics are the model's")?;
        claim(chains_hold(compiled, load), "the lifted state obeys the chain relations")?;
        claim(kernel_matches(compiled, &compiled.kernel, load), "the kernel equals the reduced chains")?;
        for (restriction, specialised) in model.specialisations.iter().zip(&compiled.specialisations) {
            let holds = specialisation_matches(compiled, restriction, specialised, load).ok_or_else(|| {
                model.source.error(&restriction.span, "the model divides by zero at these fixed values")
            })?;
            claim(Some(holds), &format!("the specialisation `{}` equals the kernel", restriction.name))?;
        }
        if let Some(names) = &model.rigid_body
            && recursions_hold(compiled, load) != Some(true)
        {
            let error = model.source.error(&names.span, "the chains do not follow the paper's rigid-body recursions");
            return Err(error.help("remove this key if the model is not the paper's rigid body"));
        }
    }
    Ok(())
}

fn run(program: &Program, load: Load<'_>) -> Option<Vec<u64>> {
    program.evaluate(&mut ProofField::default(), load)
}

fn as_written(compiled: &Compiled, values: &[Value], load: Load<'_>) -> Option<Vec<u64>> {
    compiled.model.graph.evaluate(values, &mut ProofField::default(), load)
}

fn dynamics_match(compiled: &Compiled, load: Load<'_>) -> Option<bool> {
    let model = &compiled.model;
    Some(
        run(&compiled.dynamics, load)? == as_written(compiled, &model.dynamics, load)?
            && run(&compiled.operating_point, load)? == as_written(compiled, &model.operating_point, load)?,
    )
}

/// `A` times the members.
fn jordan_rates(compiled: &Compiled, members: &[u64], load: Load<'_>) -> Option<Vec<u64>> {
    let mut rates = Vec::new();
    for (chain, &length) in compiled.model.chains.iter().zip(&compiled.lengths) {
        let eigenvalue = as_written(compiled, &[chain.eigenvalue.unwrap_or(Value::ZERO)], load)?[0];
        let own = &members[rates.len()..][..length];
        let next = |k: usize| own.get(k + 1).copied().unwrap_or(0);
        rates.extend((0..length).map(|k| ProofField::sum(ProofField::product(eigenvalue, own[k]), next(k))));
    }
    Some(rates)
}

/// `βᵀ` times one value per member.
fn weighted(compiled: &Compiled, values: impl IntoIterator<Item = u64>, load: Load<'_>) -> Vec<u64> {
    let mut values = values.into_iter();
    let mut chain_sum = |(chain, &length): (usize, &usize)| {
        let terms =
            (0..length).zip(&mut values).map(|(k, value)| ProofField::product(load(Variable::Weight(chain, k)), value));
        terms.fold(0, ProofField::sum)
    };
    compiled.lengths.iter().enumerate().map(&mut chain_sum).collect()
}

/// Along `f + G u` at a random `u`, the members move as `A x + B u`, but for what `remainder` holds.
fn chains_hold(compiled: &Compiled, load: Load<'_>) -> Option<bool> {
    let (model, dimension, field) = (&compiled.model, compiled.dimension(), &mut ProofField::default());
    let flow = as_written(compiled, &model.dynamics, load)?;
    let moving = |variable| [load(variable), if let Variable::State(index) = variable { flow[index] } else { 0 }];
    let (lift, rates): (Vec<u64>, Vec<u64>) =
        compiled.lift.evaluate(&mut Duals(ProofField::default()), moving)?.into_iter().map(<(u64, u64)>::from).unzip();
    let inputs: Vec<u64> = (0..model.inputs.len()).map(|input| load(Variable::Input(input))).collect();
    let mut left_over = Vec::new();
    for ((rate, jordan), gains) in
        rates.iter().zip(jordan_rates(compiled, &lift, load)?).zip(lift[dimension..].chunks(inputs.len()))
    {
        let explained = ProofField::sum(jordan, field.dot(gains, &inputs)?);
        left_over.push(field.sub(rate, &explained)?);
    }

    let mut start = 0;
    for (chain, &length) in model.chains.iter().zip(&compiled.lengths) {
        let given = as_written(compiled, &chain.members[..length.min(chain.members.len())], load)?;
        let exact_members = if chain.eigenvalue.is_some() { 0 } else { length - 1 };
        if !lift[start..].starts_with(&given)
            || left_over[start..][..exact_members].iter().any(|&residual| residual != 0)
        {
            return Some(false);
        }
        start += length;
    }
    // `remainder` reads no input, so this also proves the rows of B that the test above leaves out.
    let without_inputs = |variable| if matches!(variable, Variable::Input(_)) { 0 } else { load(variable) };
    Some(run(&compiled.remainder, &without_inputs)? == weighted(compiled, left_over, load))
}

fn kernel_matches(compiled: &Compiled, kernel: &Program, load: Load<'_>) -> Option<bool> {
    let lift = run(&compiled.lift, load)?;
    let (members, gains) = lift.split_at(compiled.dimension());
    let inputs = compiled.lengths.len();
    let columns: Vec<Vec<u64>> =
        (0..inputs).map(|input| weighted(compiled, gains[input..].iter().step_by(inputs).copied(), load)).collect();
    let mut expected = weighted(compiled, members.iter().copied(), load);
    expected.extend(weighted(compiled, jordan_rates(compiled, members, load)?, load));
    expected.extend((0..inputs).flat_map(|row| columns.iter().map(move |column| column[row])));
    Some(run(kernel, load)? == expected)
}

fn specialisation_matches(
    compiled: &Compiled,
    restriction: &Restriction,
    specialised: &Specialised,
    load: Load<'_>,
) -> Option<bool> {
    let fixed = |variable| Some(as_written(compiled, &[restriction.value_of(variable)?], load)?[0]);
    let restricted = &|variable| fixed(variable).unwrap_or_else(|| load(variable));
    // Run with the fixed entries left random, which proves that they are ignored.
    let outputs = run(&specialised.kernel, load)?;
    if !kernel_matches(compiled, &specialised.kernel, restricted)? || outputs != run(&specialised.kernel, restricted)? {
        return Some(false);
    }
    let Some(solve) = &specialised.solve else { return Some(true) };
    // Entries that are not identically zero are taken as free, as the solve takes them.
    let (size, field) = (compiled.lengths.len(), &mut ProofField::default());
    let slot = |index: usize| if outputs.get(2 * size + index) == Some(&0) { 0 } else { load(Variable::Slot(index)) };
    let matrix: Vec<Vec<u64>> =
        (0..size).map(|row| (0..size).map(|column| slot(row * size + column)).collect()).collect();
    let solution = run(solve, load)?;
    let solved =
        matrix.iter().enumerate().all(|(row, entries)| field.dot(entries, &solution) == Some(slot(size * size + row)));
    Some(solved && field.determinant(&matrix)? == solution[size])
}

fn recursions_hold(compiled: &Compiled, load: Load<'_>) -> Option<bool> {
    let expected = recursions::members(&compiled.model, &compiled.lengths, &mut ProofField::default(), load)?;
    Some(run(&compiled.lift, load)?.starts_with(&expected.concat()))
}
