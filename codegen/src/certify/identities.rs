//! Proves the programs equal to their definitions, by exact evaluation modulo several primes.
//!
//! Derivatives here come from dual numbers run through the finished `lift`, and the dynamics from the
//! file, read afresh for each prime. Neither shares a rule with `derive`, or a prime with `optimise`.

use super::{failed, recursions};
use crate::error::Result;
use crate::ir::{Algebra, Duals, Field, Program, Value, Variable};
use crate::model::{Model, Restriction};
use crate::optimise::{Compiled, Specialised};

pub const TRIALS: usize = 4;

type Load<'a> = &'a dyn Fn(Variable) -> u64;

/// The fields that proofs use. Field 0 is the model's own, in which it was optimised.
pub fn fields(model: &Model) -> [Field; TRIALS] {
    std::array::from_fn(|trial| Field::drawn(&model.source.text, trial + 1))
}

pub fn prove(compiled: &Compiled) -> Result<()> {
    let system = &compiled.system;
    for field in fields(system) {
        let trial = Trial { compiled, file: system.reread(field)?, field };
        let load = &|variable: Variable| field.sample(variable);
        let claim =
            |holds: Option<bool>, claim: &str| holds.filter(|&holds| holds).ok_or_else(|| failed(compiled, claim));
        claim(trial.dynamics_match(load), "the emitted dynamics are the model's")?;
        claim(trial.chains_hold(load), "the lifted state obeys the chain relations")?;
        claim(trial.kernel_matches(&compiled.kernel, load), "the kernel equals the reduced chains")?;
        for (restriction, specialised) in trial.file.specialisations.iter().zip(&compiled.specialisations) {
            let holds = trial.specialisation_matches(restriction, specialised, load);
            let holds = holds.ok_or_else(|| {
                system.source.error(&restriction.span, "the model divides by zero at these fixed values")
            })?;
            claim(Some(holds), &format!("the specialisation `{}` equals the kernel", restriction.name))?;
        }
        if let Some(names) = &system.rigid_body
            && trial.recursions_hold(load) != Some(true)
        {
            let error = system.source.error(&names.span, "the chains do not follow the paper's rigid-body recursions");
            return Err(error.help("remove this key if the model is not the paper's rigid body"));
        }
    }
    Ok(())
}

struct Trial<'c> {
    compiled: &'c Compiled,
    file: Model,
    field: Field,
}

impl Trial<'_> {
    fn run(&self, program: &Program, load: Load<'_>) -> Option<Vec<u64>> {
        program.evaluate(&mut { self.field }, load)
    }

    fn as_written(&self, values: &[Value], load: Load<'_>) -> Option<Vec<u64>> {
        self.file.graph.evaluate(values, &mut { self.field }, load)
    }

    /// The file's equations at the inputs that `file_inputs` gives, and then the integrators'.
    fn dynamics_match(&self, load: Load<'_>) -> Option<bool> {
        let (compiled, system) = (self.compiled, &self.compiled.system);
        let inputs = self.run(&compiled.file_inputs, load)?;
        let with_inputs = |variable| if let Variable::Input(input) = variable { inputs[input] } else { load(variable) };
        let of_system = |values: &[Value]| system.graph.evaluate(values, &mut { self.field }, load);
        let rates = [
            self.as_written(&self.file.dynamics, &with_inputs)?,
            of_system(&system.dynamics[system.first_integrator()..])?,
        ];
        Some(
            self.run(&compiled.dynamics, load)? == rates.concat()
                && self.run(&compiled.operating_point, load)? == of_system(&system.operating_point)?,
        )
    }

    /// `A` times the members.
    fn jordan_rates(&self, members: &[u64], load: Load<'_>) -> Option<Vec<u64>> {
        let mut rates = Vec::new();
        for (chain, &length) in self.file.chains.iter().zip(&self.compiled.lengths) {
            let eigenvalue = self.as_written(&[chain.eigenvalue.unwrap_or(Value::ZERO)], load)?[0];
            let own = &members[rates.len()..][..length];
            let next = |k: usize| own.get(k + 1).copied().unwrap_or(0);
            rates.extend((0..length).map(|k| self.field.sum(self.field.product(eigenvalue, own[k]), next(k))));
        }
        Some(rates)
    }

    /// `βᵀ` times one value per member.
    fn weighted(&self, values: impl IntoIterator<Item = u64>, load: Load<'_>) -> Vec<u64> {
        let (mut values, field) = (values.into_iter(), self.field);
        let mut chain_sum = |(chain, &length): (usize, &usize)| {
            let terms =
                (0..length).zip(&mut values).map(|(k, value)| field.product(load(Variable::Weight(chain, k)), value));
            terms.fold(0, |sum, term| field.sum(sum, term))
        };
        self.compiled.lengths.iter().enumerate().map(&mut chain_sum).collect()
    }

    /// Along `f + G u` at a random `u`, the members move as `A x + B u`, but for what `remainder` holds.
    fn chains_hold(&self, load: Load<'_>) -> Option<bool> {
        let (compiled, mut field) = (self.compiled, self.field);
        let flow = self.run(&compiled.dynamics, load)?;
        let moving = |variable| [load(variable), if let Variable::State(index) = variable { flow[index] } else { 0 }];
        let (lift, rates): (Vec<u64>, Vec<u64>) =
            compiled.lift.evaluate(&mut Duals(field), &moving)?.into_iter().map(<(u64, u64)>::from).unzip();
        let inputs: Vec<u64> = (0..compiled.lengths.len()).map(|input| load(Variable::Input(input))).collect();
        let rows = lift[compiled.dimension()..].chunks(inputs.len());
        let mut left_over = Vec::new();
        for ((rate, jordan), gains) in rates.iter().zip(self.jordan_rates(&lift, load)?).zip(rows) {
            let forced = field.dot(gains, &inputs)?;
            left_over.push(field.sub(rate, &self.field.sum(jordan, forced))?);
        }

        let mut start = 0;
        for (chain, &length) in self.file.chains.iter().zip(&compiled.lengths) {
            let given = self.as_written(&chain.members[..length.min(chain.members.len())], load)?;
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
        Some(self.run(&compiled.remainder, &without_inputs)? == self.weighted(left_over, load))
    }

    fn kernel_matches(&self, kernel: &Program, load: Load<'_>) -> Option<bool> {
        let (lift, inputs) = (self.run(&self.compiled.lift, load)?, self.compiled.lengths.len());
        let (members, gains) = lift.split_at(self.compiled.dimension());
        let columns: Vec<Vec<u64>> =
            (0..inputs).map(|input| self.weighted(gains[input..].iter().step_by(inputs).copied(), load)).collect();
        let mut expected = self.weighted(members.iter().copied(), load);
        expected.extend(self.weighted(self.jordan_rates(members, load)?, load));
        expected.extend((0..inputs).flat_map(|row| columns.iter().map(move |column| column[row])));
        Some(self.run(kernel, load)? == expected)
    }

    fn specialisation_matches(
        &self,
        restriction: &Restriction,
        specialised: &Specialised,
        load: Load<'_>,
    ) -> Option<bool> {
        let fixed = |variable| Some(self.as_written(&[restriction.value_of(variable)?], load)?[0]);
        let restricted = &|variable| fixed(variable).unwrap_or_else(|| load(variable));
        // Run with the fixed entries left random, which proves that they are ignored.
        let outputs = self.run(&specialised.kernel, load)?;
        if !self.kernel_matches(&specialised.kernel, restricted)?
            || outputs != self.run(&specialised.kernel, restricted)?
        {
            return Some(false);
        }
        let Some(solve) = &specialised.solve else { return Some(true) };
        // Entries that are not identically zero are taken as free, as the solve takes them.
        let (size, mut field) = (self.compiled.lengths.len(), self.field);
        let slot =
            |index: usize| if outputs.get(2 * size + index) == Some(&0) { 0 } else { load(Variable::Slot(index)) };
        let matrix: Vec<Vec<u64>> =
            (0..size).map(|row| (0..size).map(|column| slot(row * size + column)).collect()).collect();
        let solution = self.run(solve, load)?;
        let solved = matrix
            .iter()
            .enumerate()
            .all(|(row, entries)| field.dot(entries, &solution) == Some(slot(size * size + row)));
        Some(solved && field.determinant(&matrix)? == solution[size])
    }

    fn recursions_hold(&self, load: Load<'_>) -> Option<bool> {
        let expected = recursions::members(&self.file, &self.compiled.lengths, &mut { self.field }, load)?;
        Some(self.run(&self.compiled.lift, load)?.starts_with(&expected.concat()))
    }
}
