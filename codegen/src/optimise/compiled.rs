//! Every program that is emitted for one system at one order.

use rayon::prelude::*;

use super::simplify::simplified;
use super::{Effort, lower, optimise};
use crate::derive::{self, Chains, unrolled_solve};
use crate::error::Result;
use crate::ir::{Enclosure, Expressions, Field, Instruction, Program, Samples, Value};
use crate::model::{OperatingPoint, System};
use crate::progress::Progress;
use crate::threads;

/// How many ways are compared for what only serves analysis.
const PROMISING: usize = 6;

#[derive(Clone)]
pub struct Compiled {
    pub system: System,
    pub lengths: Vec<usize>,
    /// The parameters' defaults, rounded for printing.
    pub defaults: Vec<f64>,
    /// Each chain's, likewise.
    pub eigenvalues: Vec<f64>,
    /// Every `upsilon`, every `drift`, then `b_low` by rows.
    pub kernel: Program,
    pub remainder: Program,
    /// Every member, then `B(x)` by rows.
    pub lift: Program,
    /// `f + G u`.
    pub dynamics: Program,
    pub operating_point: Program,
    /// The file's own inputs, from the system's states and inputs.
    pub file_inputs: Program,
    /// In the order of the model's.
    pub specialisations: Vec<Specialised>,
}

#[derive(Clone)]
pub struct Specialised {
    pub kernel: Program,
    /// Absent where `b_low` is singular by its zeros alone, or has too large a dense block.
    pub solve: Option<Program>,
}

impl Compiled {
    pub fn new(system: &System, lengths: &[usize], progress: &Progress) -> Result<Self> {
        let point = OperatingPoint::of(system)?;
        let samples = point.samples(system);
        let mut ways = vec![derive::plainly(system, lengths)?];
        ways.extend(derive::every_way(system, lengths, &|equations| simplified(equations, &samples)));
        let kernels = each(&mut ways, |way| way.kernel(None));
        let costs: Vec<usize> = kernels.iter().map(Expressions::cost).collect();
        let mut jobs = vec![(kernels, Effort::THOROUGH)];
        for restriction in &system.specialisations {
            jobs.push((each(&mut ways, |way| way.kernel(Some(restriction))), Effort::THOROUGH));
        }
        let mut ways = most_promising(ways, &costs);
        jobs.push((each(&mut ways, Chains::remainder), Effort::LIGHT));
        jobs.push((each(&mut ways, Chains::lift), Effort::LIGHT));
        jobs.push((vec![system.graph.expressions(&system.dynamics)], Effort::THOROUGH));
        drop(ways);

        progress.stage("optimising", jobs.len());
        let run = |(derivations, effort)| {
            let program = optimise(derivations, effort, &samples);
            progress.advance(1);
            program
        };
        let mut programs =
            threads::shared(|| jobs.into_par_iter().with_max_len(1).map(run).collect::<Vec<_>>()).into_iter();
        let kernel = programs.next().unwrap_or_default();
        let [dynamics, lift, remainder] = [(); 3].map(|()| programs.next_back().unwrap_or_default());
        let eigenvalues: Vec<Value> =
            system.chains.iter().map(|chain| chain.eigenvalue.unwrap_or(Value::ZERO)).collect();
        let rounded = |numbers: &[Enclosure]| numbers.iter().map(Enclosure::nearest).collect();
        Ok(Self {
            defaults: rounded(&point.parameters),
            eigenvalues: rounded(&point.evaluate(system, &eigenvalues, "an eigenvalue")?),
            operating_point: lower(&system.graph.expressions(&system.operating_point)),
            file_inputs: lower(&system.graph.expressions(&system.file_inputs)),
            specialisations: programs.map(|kernel| specialise(kernel, lengths.len(), system.graph.field())).collect(),
            system: system.clone(),
            lengths: lengths.to_vec(),
            kernel,
            remainder,
            lift,
            dynamics,
        })
    }

    pub fn programs(&self) -> impl Iterator<Item = &Program> {
        let specialised = self.specialisations.iter().flat_map(|one| one.solve.iter().chain([&one.kernel]));
        [&self.kernel, &self.remainder, &self.lift, &self.dynamics, &self.operating_point, &self.file_inputs]
            .into_iter()
            .chain(specialised)
    }

    pub fn dimension(&self) -> usize {
        self.lengths.iter().sum()
    }

    /// The longest chain's length.
    pub fn order(&self) -> usize {
        self.lengths.iter().copied().max().unwrap_or(0)
    }
}

fn each<'m>(
    ways: &mut [Chains<'m>],
    derive: impl Fn(&mut Chains<'m>) -> Expressions + Send + Sync,
) -> Vec<Expressions> {
    threads::shared(|| ways.par_iter_mut().map(derive).collect())
}

/// The plain way, which is the first, and those with the cheapest kernels.
fn most_promising<'m>(ways: Vec<Chains<'m>>, costs: &[usize]) -> Vec<Chains<'m>> {
    let mut ranked: Vec<(usize, Chains<'m>)> = ways.into_iter().enumerate().collect();
    ranked[1..].sort_by_key(|&(at, _)| costs[at]);
    ranked.into_iter().take(1 + PROMISING).map(|(_, way)| way).collect()
}

fn specialise(kernel: Program, inputs: usize, field: Field) -> Specialised {
    let is_nonzero = |&output: &usize| kernel.instructions[output] != Instruction::Constant(Default::default());
    let pattern: Vec<Vec<bool>> =
        kernel.outputs[2 * inputs..].chunks(inputs).map(|row| row.iter().map(is_nonzero).collect()).collect();
    let solve =
        unrolled_solve(&pattern, field).map(|solve| optimise(vec![solve], Effort::LIGHT, &Samples::new(&[], &[], &[])));
    Specialised { solve, kernel }
}
