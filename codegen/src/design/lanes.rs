//! Runs one program over and over for many cases at once, in vectors of `f32`.

use rayon::prelude::*;
use wide::f32x8;

use crate::ir::{Algebra, Function, Instruction, Program, Singles, Variable};
use crate::threads;

const VECTORS: usize = 4;
const LANES: usize = 8 * VECTORS;
/// Steps between looks at which cases have ended.
const STRIDE: usize = 4;
/// The most cases for one thread at a time. It is fixed, so the work that is counted does not depend on the cores.
const BATCH: usize = 384;

type Register = [f32x8; VECTORS];

/// An instruction without its operands, and small enough to stay in the cache.
#[derive(Clone, Copy)]
enum Operation {
    Add,
    Sub,
    Mul,
    Div,
    Neg,
    Call(Function),
}

impl Operation {
    fn of(instruction: &Instruction) -> Self {
        match *instruction {
            Instruction::Add(..) => Self::Add,
            Instruction::Sub(..) => Self::Sub,
            Instruction::Mul(..) => Self::Mul,
            Instruction::Div(..) => Self::Div,
            Instruction::Call(function, ..) => Self::Call(function),
            _ => Self::Neg,
        }
    }
}

/// A program whose variables are slots, and whose outputs are the first slots' next values.
/// A case ends when slot 0 is no longer zero.
pub struct Machine {
    /// Each with the registers that it reads, and the one that it sets. The slots come first.
    work: Vec<(Operation, [u32; 3])>,
    start: Vec<Register>,
    outputs: Vec<usize>,
    /// Of one step, in additions.
    pub price: usize,
}

impl Machine {
    pub fn new(program: &Program, slots: usize) -> Self {
        let mut last_use = vec![0; program.instructions.len()];
        for (at, instruction) in program.instructions.iter().enumerate() {
            instruction.operands().for_each(|operand| last_use[operand] = at);
        }
        program.outputs.iter().for_each(|&output| last_use[output] = usize::MAX);
        let prepared = Program { outputs: (0..program.prepared).collect(), ..program.clone() };
        let constants = prepared.evaluate(&mut Singles, &|_| 0.0).unwrap_or_default();

        let mut machine =
            Self { work: Vec::new(), start: vec![Register::default(); slots], outputs: Vec::new(), price: 0 };
        let (mut places, mut free, mut is_scratch) = (Vec::new(), Vec::new(), vec![false; last_use.len()]);
        for (at, instruction) in program.instructions.iter().enumerate() {
            places.push(match instruction {
                &Instruction::Load(Variable::Slot(slot)) => slot,
                Instruction::Constant(value) => machine.register(Singles.constant(value).unwrap_or(f32::NAN)),
                _ if at < program.prepared => machine.register(constants[at]),
                _ => {
                    // Reusing registers keeps them all in the fastest cache.
                    for operand in instruction.operands().filter(|&operand| last_use[operand] == at) {
                        free.extend(std::mem::take(&mut is_scratch[operand]).then(|| places[operand]));
                    }
                    let place = free.pop().unwrap_or_else(|| machine.register(0.0));
                    is_scratch[at] = true;
                    machine.price += price(instruction);
                    let read: Vec<usize> = instruction.operands().map(|operand| places[operand]).collect();
                    machine
                        .work
                        .push((Operation::of(instruction), [read[0], read[read.len() - 1], place].map(|at| at as u32)));
                    place
                }
            });
        }
        machine.outputs = program.outputs.iter().map(|&output| places[output]).collect();
        machine
    }

    fn register(&mut self, value: f32) -> usize {
        self.start.push([f32x8::splat(value); VECTORS]);
        self.start.len() - 1
    }

    /// Each case gives every slot's first value. Returns the changing slots' last values, and the work done.
    pub fn run(&self, cases: &[Vec<f32>]) -> (Vec<Vec<f32>>, usize) {
        let batch = cases.len().div_ceil(2).clamp(LANES, BATCH);
        let (ends, steps): (Vec<_>, Vec<usize>) =
            threads::shared(|| cases.par_chunks(batch).map(|batch| self.run_batch(batch)).unzip());
        (ends.concat(), steps.iter().sum::<usize>() * LANES * self.price)
    }

    fn run_batch(&self, cases: &[Vec<f32>]) -> (Vec<Vec<f32>>, usize) {
        let (mut registers, mut ends, mut steps) = (self.start.clone(), vec![Vec::new(); cases.len()], 0);
        let (mut waiting, mut running) = (cases.iter().enumerate(), [None; LANES]);
        let mut next = vec![Register::default(); self.outputs.len()];
        loop {
            for (lane, case) in running.iter_mut().enumerate() {
                let read = |register: &Register| register[lane / 8].as_array()[lane % 8];
                if let Some(ended) = case.take_if(|_| read(&registers[0]) != 0.0) {
                    ends[ended] = registers[..self.outputs.len()].iter().map(read).collect();
                }
                if case.is_none() {
                    // An idle lane runs the first case again, since NaN and overflow are slow.
                    let (index, slots) =
                        waiting.next().map_or((None, &cases[0]), |(index, slots)| (Some(index), slots));
                    registers
                        .iter_mut()
                        .zip(slots)
                        .for_each(|(register, &value)| register[lane / 8].as_mut_array()[lane % 8] = value);
                    *case = index;
                }
            }
            if running.iter().all(Option::is_none) {
                return (ends, steps);
            }
            for _ in 0..STRIDE {
                self.step(&mut registers);
                next.iter_mut().zip(&self.outputs).for_each(|(next, &output)| *next = registers[output]);
                registers[..next.len()].copy_from_slice(&next);
            }
            steps += STRIDE;
        }
    }

    fn step(&self, registers: &mut [Register]) {
        for &(operation, [a, b, place]) in &self.work {
            let (a, b) = (&registers[a as usize], &registers[b as usize]);
            registers[place as usize] = match operation {
                Operation::Add => each(a, b, |a, b| a + b),
                Operation::Sub => each(a, b, |a, b| a - b),
                Operation::Mul => each(a, b, |a, b| a * b),
                Operation::Div => each(a, b, |a, b| a / b),
                Operation::Neg => each(a, b, |a, _| -a),
                Operation::Call(function) => call(function, a, b),
            };
        }
    }
}

#[inline(always)]
fn each(a: &Register, b: &Register, operation: impl Fn(f32x8, f32x8) -> f32x8) -> Register {
    [operation(a[0], b[0]), operation(a[1], b[1]), operation(a[2], b[2]), operation(a[3], b[3])]
}

#[inline(always)]
fn call(function: Function, a: &Register, b: &Register) -> Register {
    let (zero, one) = (f32x8::ZERO, f32x8::ONE);
    match function {
        Function::Sin => each(a, b, |a, _| sine(a, 0.0)),
        Function::Cos => each(a, b, |a, _| sine(a, 0.5)),
        Function::Exp => each(a, b, |a, _| a.fast_max(f32x8::splat(-80.0)).fast_min(f32x8::splat(87.0)).exp()),
        Function::Sqrt => each(a, b, |a, _| a.sqrt()),
        Function::Abs => each(a, b, |a, _| a.abs()),
        Function::Min => each(a, b, |a, b| a ^ ((a ^ b) & a.simd_gt(b))),
        Function::Max => each(a, b, |a, b| a ^ ((a ^ b) & a.simd_lt(b))),
        Function::Sign => each(a, b, |a, _| (a.simd_gt(zero) & one) - (a.simd_lt(zero) & one)),
        Function::Finite => each(a, b, |a, _| a.is_finite() & a),
        _ => each(a, b, |a, b| {
            f32x8::from_array(std::array::from_fn(|at| {
                Singles.call(function, &a.as_array()[at], &b.as_array()[at]).unwrap_or(0.0)
            }))
        }),
    }
}

/// Of `angle + half_turns · π`. It takes half the time of `wide`'s, which always finds the cosine too.
#[inline(always)]
fn sine(angle: f32x8, half_turns: f32) -> f32x8 {
    let nearest = |value: f32x8| value + 12_582_912.0 - 12_582_912.0;
    let whole = nearest(angle * std::f32::consts::FRAC_1_PI + half_turns);
    let (turns, parity) = (whole - half_turns, whole - nearest(whole * 0.5) * 2.0);
    // π in two parts; the first is short, so its multiples are exact.
    let rest = (angle - turns * 3.140_625 - turns * 9.676_536e-4) * (1.0 - parity * parity * 2.0);
    let square = rest * rest;
    let tail = ((2.755_732e-6 - square * 2.45e-8) * square - 1.984_127e-4) * square + 8.333_333e-3;
    rest + rest * square * (tail * square - 0.166_666_67)
}

fn price(instruction: &Instruction) -> usize {
    use Function::*;
    match instruction {
        Instruction::Call(Sin | Cos | Exp, ..) => 18,
        Instruction::Call(Sqrt | Abs | Min | Max | Sign | Finite, ..) | Instruction::Div(..) => 2,
        Instruction::Call(Step | Excess | InverseRoot(_), ..) => 30,
        Instruction::Call(..) => 120,
        _ => 1,
    }
}
