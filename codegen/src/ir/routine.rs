//! Runs one program on many rows of arguments, with its other variables held.

use super::lanes::Lanes;
use super::machine::Plan;
use super::{Machine, Program, Stage, Variable};

/// Its slots are the arguments, then the constants, then the results.
pub struct Routine {
    machine: Machine,
    arguments: usize,
    results: usize,
}

/// A routine with its constants given, and the work on those done.
#[derive(Clone)]
pub struct Evaluator<L> {
    plan: Plan<L>,
    arguments: usize,
    results: std::ops::Range<usize>,
}

impl Routine {
    /// `slot_of` places each variable among the arguments, or after them among the constants.
    pub fn new(program: &Program, slot_of: &dyn Fn(Variable) -> usize, [arguments, constants]: [usize; 2]) -> Self {
        let results = program.outputs.len();
        let stores: Vec<usize> = (arguments + constants..).take(results).collect();
        Self { machine: Machine { stages: vec![Stage::new(program, slot_of, &stores)] }, arguments, results }
    }

    pub fn with<L: Lanes>(&self, constants: &[f64]) -> Evaluator<L> {
        // NaN equals nothing, so the plan takes those slots as varying.
        let case = [&vec![f64::NAN; self.arguments], constants, &vec![f64::NAN; self.results]].concat();
        let results = case.len() - self.results..case.len();
        Evaluator { plan: Plan::new(&self.machine, &[case]), arguments: self.arguments, results }
    }
}

impl<L: Lanes> Evaluator<L> {
    /// Appends a row of results for each row of arguments.
    pub fn map(&mut self, arguments: &[f64], results: &mut Vec<f64>) {
        let mut registers = std::mem::take(&mut self.plan.registers);
        for rows in arguments.chunks(L::COUNT * self.arguments) {
            for (lane, row) in rows.chunks(self.arguments).enumerate() {
                registers.iter_mut().zip(row).for_each(|(register, &value)| register.set(lane, value));
            }
            self.plan.step(&mut registers);
            for lane in 0..rows.len() / self.arguments {
                results.extend(registers[self.results.clone()].iter().map(|register| register.get(lane)));
            }
        }
        self.plan.registers = registers;
    }
}
