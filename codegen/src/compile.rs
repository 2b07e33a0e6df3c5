//! Every program that is emitted for one model at one order.

use crate::derive::{self, Chains, unrolled_solve};
use crate::error::Result;
use crate::ir::{Expressions, Instruction, Program};
use crate::model::{Model, Restriction};
use crate::optimise::{Effort, lower, optimise};

#[derive(Clone)]
pub struct Compiled {
    pub model: Model,
    pub lengths: Vec<usize>,
    pub constants: Constants,
    /// Every `upsilon`, every `drift`, then `b_low` by rows.
    pub kernel: Program,
    pub remainder: Program,
    /// Every member, then `B(x)` by rows.
    pub lift: Program,
    /// `f + G u`.
    pub dynamics: Program,
    pub operating_point: Program,
    /// In the order of the model's.
    pub specialisations: Vec<Specialised>,
}

/// The model's constants, rounded for printing.
#[derive(Clone)]
pub struct Constants {
    pub defaults: Vec<f64>,
    pub eigenvalues: Vec<f64>,
}

#[derive(Clone)]
pub struct Specialised {
    pub kernel: Program,
    /// Absent where `b_low` is singular by its zeros alone, or has too large a dense block.
    pub solve: Option<Program>,
}

impl Compiled {
    pub fn new(model: &Model, lengths: Vec<usize>, constants: Constants) -> Result<Self> {
        let mut ways = derive::every_way(model, &lengths)?;
        let mut each_way = |derive: &dyn Fn(&mut Chains<'_>) -> Expressions| -> Vec<Expressions> {
            ways.iter_mut().map(derive).collect()
        };
        let kernel = each_way(&|way| way.kernel(None));
        let remainder = each_way(&|way| way.remainder());
        let lift = each_way(&|way| way.lift());
        let restricted = |restriction: &Restriction| each_way(&|way| way.kernel(Some(restriction)));
        let specialised: Vec<Vec<Expressions>> = model.specialisations.iter().map(restricted).collect();
        drop(ways);

        Ok(Self {
            kernel: optimise(kernel, Effort::THOROUGH),
            remainder: optimise(remainder, Effort::LIGHT),
            lift: optimise(lift, Effort::LIGHT),
            dynamics: optimise(vec![model.graph.extract(&model.dynamics, |_| None)], Effort::LIGHT),
            operating_point: lower(&model.graph.extract(&model.operating_point, |_| None)),
            specialisations: specialised.into_iter().map(|ways| specialise(ways, lengths.len())).collect(),
            model: model.clone(),
            lengths,
            constants,
        })
    }

    pub fn programs(&self) -> impl Iterator<Item = &Program> {
        let specialised = self.specialisations.iter().flat_map(|one| one.solve.iter().chain([&one.kernel]));
        [&self.kernel, &self.remainder, &self.lift, &self.dynamics, &self.operating_point]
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

fn specialise(derivations: Vec<Expressions>, inputs: usize) -> Specialised {
    let kernel = optimise(derivations, Effort::THOROUGH);
    let is_nonzero = |&output: &usize| kernel.instructions[output] != Instruction::Constant(Default::default());
    let pattern: Vec<Vec<bool>> =
        kernel.outputs[2 * inputs..].chunks(inputs).map(|row| row.iter().map(is_nonzero).collect()).collect();
    Specialised { solve: unrolled_solve(&pattern).map(|solve| optimise(vec![solve], Effort::LIGHT)), kernel }
}
