//! Runs some programs in turn, over and over, for many cases at once. They share a row of slots.

use rayon::prelude::*;

use super::lanes::{Lanes, OneLane, Operation};
use super::stage::{Node, Stage};
use crate::threads;

/// Steps between looks at which cases have ended.
const STRIDE: usize = 4;
/// The most cases for one thread at a time. It is fixed, so the work that is counted does not depend on the cores.
const BATCH: usize = 384;

/// A case gives every slot's first value, and ends once slot 0 is no longer zero.
#[derive(Clone)]
pub struct Machine {
    pub stages: Vec<Stage>,
}

/// An operation, the registers that it reads, and the one that it sets. The slots are the first registers.
type Work = (Operation, [u32; 3]);

/// A machine for one set of cases: what is the same in all of them, at every step, has been worked out.
#[derive(Clone)]
pub(super) struct Plan<L> {
    /// By stage, with how often it is repeated.
    stages: Vec<(Vec<Work>, usize)>,
    pub(super) registers: Vec<L>,
}

impl Machine {
    /// Of one step of one case, in additions.
    pub fn price<L: Lanes>(&self, cases: &[Vec<f64>]) -> usize {
        Plan::<L>::new(self, cases).price()
    }

    /// Each case's last slots, and the work done.
    pub fn run<L: Lanes>(&self, cases: &[Vec<f64>]) -> (Vec<Vec<f64>>, usize) {
        if cases.is_empty() {
            return (Vec::new(), 0);
        }
        let (plan, batch) = (Plan::<L>::new(self, cases), cases.len().div_ceil(2).clamp(L::COUNT, BATCH));
        let (ends, steps): (Vec<_>, Vec<usize>) =
            threads::shared(|| cases.par_chunks(batch).map(|batch| plan.run_batch(batch)).unzip());
        (ends.concat(), steps.iter().sum::<usize>() * L::COUNT * L::PRICE * plan.price())
    }

    /// One case's slots after this many steps in `f64`, whatever slot 0 holds.
    pub fn repeat(&self, case: &[f64], steps: usize) -> Vec<f64> {
        let (plan, mut registers) = self.for_one(case);
        (0..steps).for_each(|_| plan.step(&mut registers));
        registers.as_flattened()[..case.len()].to_vec()
    }

    fn for_one(&self, case: &[f64]) -> (Plan<OneLane>, Vec<OneLane>) {
        let plan = Plan::<OneLane>::new(self, &[case.to_vec()]);
        let mut registers = plan.registers.clone();
        registers.as_flattened_mut()[..case.len()].copy_from_slice(case);
        (plan, registers)
    }

    /// Runs one case in `f64`, and shows `watch` the slots after every step.
    pub fn watch(&self, case: &[f64], watch: &mut dyn FnMut(&[f64])) {
        let (plan, mut registers) = self.for_one(case);
        while registers[0] == [0.0] {
            plan.step(&mut registers);
            watch(&registers.as_flattened()[..case.len()]);
        }
    }
}

impl<L: Lanes> Plan<L> {
    pub(super) fn new(machine: &Machine, cases: &[Vec<f64>]) -> Self {
        let shared = |(slot, &first): (usize, &f64)| {
            cases.iter().all(|case| case[slot] == first).then(|| L::splat(first).get(0))
        };
        // A slot is taken to keep its first value, until one step under that assumption changes it.
        let mut steady: Vec<Option<f64>> = cases[0].iter().enumerate().map(shared).collect();
        let stages = loop {
            let mut known = steady.clone();
            let stages: Vec<Stage> = machine.stages.iter().map(|stage| stage.specialised::<L>(&mut known)).collect();
            let kept: Vec<Option<f64>> =
                steady.iter().zip(known).map(|(&old, new)| old.filter(|_| old == new)).collect();
            if kept == steady {
                break stages;
            }
            steady = kept;
        };
        let mut plan = Self { stages: Vec::new(), registers: vec![L::splat(0.0); steady.len()] };
        let mut free = Vec::new();
        for mut stage in stages {
            stage.stores.retain(|&(slot, _)| steady[slot].is_none());
            let work = plan.allocate(&stage, &mut free);
            plan.stages.push((work, stage.repeats));
        }
        plan
    }

    fn register(&mut self, value: f64) -> usize {
        self.registers.push(L::splat(value));
        self.registers.len() - 1
    }

    /// Gives each node that a store needs a register. Reusing the `free` ones keeps them all in the fastest cache.
    fn allocate(&mut self, stage: &Stage, free: &mut Vec<usize>) -> Vec<Work> {
        let last_use = last_uses(stage);
        let is_stored = |slot: usize| stage.stores.iter().any(|&(stored, _)| stored == slot);
        let (mut work, mut places) = (Vec::new(), vec![0; stage.nodes.len()]);
        let mut is_scratch = vec![false; stage.nodes.len()];
        for (at, &node) in stage.nodes.iter().enumerate() {
            let Some(last) = last_use[at] else { continue };
            let (operation, read) = match node {
                // One store must not change what another has yet to read.
                Node::Slot(slot) if last == usize::MAX && is_stored(slot) => (Operation::Copy, [slot; 2]),
                Node::Slot(slot) => {
                    places[at] = slot;
                    continue;
                }
                Node::Known(value) => {
                    places[at] = self.register(value);
                    continue;
                }
                Node::Work(operation, a, b) => {
                    for operand in [a, b].into_iter().filter(|&operand| last_use[operand] == Some(at)) {
                        free.extend(std::mem::take(&mut is_scratch[operand]).then(|| places[operand]));
                    }
                    (operation, [places[a], places[b]])
                }
            };
            (places[at], is_scratch[at]) = (free.pop().unwrap_or_else(|| self.register(0.0)), true);
            work.push((operation, [read[0], read[1], places[at]].map(|place| place as u32)));
        }
        for &(slot, node) in &stage.stores {
            work.push((Operation::Copy, [places[node], places[node], slot].map(|place| place as u32)));
            free.extend(std::mem::take(&mut is_scratch[node]).then(|| places[node]));
        }
        work
    }

    fn price(&self) -> usize {
        let of_stage = |(work, repeats): &(Vec<Work>, usize)| {
            repeats * work.iter().map(|(operation, _)| operation.price()).sum::<usize>()
        };
        self.stages.iter().map(of_stage).sum::<usize>().max(1)
    }

    /// Each case's last slots, and the steps that the lanes took.
    fn run_batch(&self, cases: &[Vec<f64>]) -> (Vec<Vec<f64>>, usize) {
        let (mut registers, mut ends, mut steps) = (self.registers.clone(), vec![Vec::new(); cases.len()], 0);
        let (mut waiting, mut running) = (cases.iter().enumerate(), vec![None; L::COUNT]);
        loop {
            for (lane, case) in running.iter_mut().enumerate() {
                if let Some(ended) = case.take_if(|_| registers[0].get(lane) != 0.0) {
                    ends[ended] = registers[..cases[0].len()].iter().map(|register| register.get(lane)).collect();
                }
                if case.is_none() {
                    // An idle lane runs the first case again, since NaN and overflow are slow.
                    let (index, slots) =
                        waiting.next().map_or((None, &cases[0]), |(index, slots)| (Some(index), slots));
                    registers.iter_mut().zip(slots).for_each(|(register, &value)| register.set(lane, value));
                    *case = index;
                }
            }
            if running.iter().all(Option::is_none) {
                return (ends, steps);
            }
            (0..STRIDE).for_each(|_| self.step(&mut registers));
            steps += STRIDE;
        }
    }

    pub(super) fn step(&self, registers: &mut [L]) {
        for (work, repeats) in &self.stages {
            for _ in 0..*repeats {
                for &(operation, [a, b, place]) in work {
                    registers[place as usize] = L::apply(operation, &registers[a as usize], &registers[b as usize]);
                }
            }
        }
    }
}

/// By node: the last one that reads it, `usize::MAX` if it is stored, or `None` if nothing needs it.
fn last_uses(stage: &Stage) -> Vec<Option<usize>> {
    let mut last_use = vec![None; stage.nodes.len()];
    stage.stores.iter().for_each(|&(_, node)| last_use[node] = Some(usize::MAX));
    for (at, node) in stage.nodes.iter().enumerate().rev() {
        if let (&Node::Work(_, a, b), Some(_)) = (node, last_use[at]) {
            last_use[a].get_or_insert(at);
            last_use[b].get_or_insert(at);
        }
    }
    last_use
}

#[cfg(test)]
mod tests {
    use super::super::{DoubleLanes, Doubles, Field, Function, Graph, Program, SingleLanes, Singles, Value, Variable};
    use super::*;

    /// Slot 0 ends it, 1 counts, 2 and 3 swap places and move, and 4 is a limit that never changes.
    fn program() -> Program {
        let mut graph = Graph::new(Field::drawn("machine", 0));
        let slots = graph.variables_of(Variable::Slot, 5);
        let count = graph.add(slots[1], Value::ONE);
        let waves = [Function::Sin, Function::Cos].map(|wave| graph.call(wave, slots[2]));
        let moved = graph.dot(&waves, &[slots[3], slots[4]]);
        let floor = graph.lesser(slots[4], slots[2]);
        let roots = [graph.is_over(count, 7.5), count, slots[3], moved, graph.greater(slots[4], floor)];
        Program::literal(&graph.expressions(&roots))
    }

    fn slot_of(variable: Variable) -> usize {
        if let Variable::Slot(at) = variable { at } else { unreachable!() }
    }

    #[test]
    fn every_kind_of_lane_agrees_with_the_plain_evaluator() {
        let (program, stores) = (program(), [0, 1, 2, 3, 4]);
        let machine = Machine { stages: vec![Stage::new(&program, &slot_of, &stores)] };
        let rounded = Machine { stages: vec![machine.stages[0].in_single()] };
        let cases: Vec<Vec<f64>> = (0..70).map(|at| vec![0.0, 0.0, f64::from(at) - 30.0, 0.4, 0.3]).collect();
        let ends = [machine.run::<DoubleLanes>(&cases).0, machine.run::<SingleLanes>(&cases).0];
        for (at, case) in cases.iter().enumerate() {
            let step = |slots: Vec<f64>, _| program.evaluate(&mut Doubles, &|v| slots[slot_of(v)]).unwrap();
            let right = (0..8).fold(case.clone(), step);
            for (end, tolerance) in ends.iter().zip([1e-14, 1e-5]) {
                assert!(end[at].iter().zip(&right).all(|(found, right)| (found - right).abs() < tolerance), "{at}");
            }
            let step = |slots: Vec<f32>, _| program.evaluate(&mut Singles, &|v| slots[slot_of(v)]).unwrap();
            let (right, mut last) = ((0..8).fold(case.iter().map(|&value| value as f32).collect(), step), 0.0);
            rounded.watch(case, &mut |slots| last = slots[3]);
            assert_eq!(last, f64::from(right[3]));
        }
        let mut varied = cases.clone();
        varied[0][4] = 0.2;
        assert!(machine.price::<DoubleLanes>(&cases) < machine.price::<DoubleLanes>(&varied));
    }
}
