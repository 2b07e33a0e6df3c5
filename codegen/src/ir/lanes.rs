//! Numbers for many cases side by side, and the operations that a [`Machine`](super::Machine) does on them.

use wide::f32x8;

use super::{Algebra, Function, Singles};

/// Adding this rounds an `f32` to a whole number, and the next an `f64`.
const SHIFT_SINGLE: f32 = 12_582_912.0;
const SHIFT_DOUBLE: f64 = 6_755_399_441_055_744.0;
/// From these sizes on, every number is whole.
const WHOLE_SINGLE: f32 = 8_388_608.0;
const WHOLE_DOUBLE: f64 = 4_503_599_627_370_496.0;

/// An instruction without its operands, and small enough to stay in the cache.
#[derive(Clone, Copy, PartialEq)]
pub enum Operation {
    Add,
    Sub,
    Mul,
    Div,
    Neg,
    Copy,
    /// To the nearest `f32`.
    Round,
    Call(Function),
}

pub trait Lanes: Copy + Send + Sync {
    const COUNT: usize;
    /// The work of one addition in one lane, beside that in `f32`.
    const PRICE: usize;

    fn splat(value: f64) -> Self;
    fn get(&self, lane: usize) -> f64;
    fn set(&mut self, lane: usize, value: f64);
    /// An operation on one operand ignores `b`.
    fn apply(operation: Operation, a: &Self, b: &Self) -> Self;
}

/// The fastest, for a search.
pub type SingleLanes = [f32x8; 4];
pub type DoubleLanes = [f64; 16];
/// For a run that is watched.
pub type OneLane = [f64; 1];

impl Lanes for SingleLanes {
    const COUNT: usize = 32;
    const PRICE: usize = 1;

    fn splat(value: f64) -> Self {
        [f32x8::splat(value as f32); 4]
    }

    fn get(&self, lane: usize) -> f64 {
        f64::from(self[lane / 8].as_array()[lane % 8])
    }

    fn set(&mut self, lane: usize, value: f64) {
        self[lane / 8].as_mut_array()[lane % 8] = value as f32;
    }

    #[inline(always)]
    fn apply(operation: Operation, a: &Self, b: &Self) -> Self {
        let (zero, one) = (f32x8::ZERO, f32x8::ONE);
        match operation {
            Operation::Add => each(a, b, |a, b| a + b),
            Operation::Sub => each(a, b, |a, b| a - b),
            Operation::Mul => each(a, b, |a, b| a * b),
            Operation::Div => each(a, b, |a, b| a / b),
            Operation::Neg => each(a, b, |a, _| -a),
            Operation::Copy | Operation::Round => *a,
            Operation::Call(Function::Sin) => each(a, b, |a, _| single_sine(a, 0.0)),
            Operation::Call(Function::Cos) => each(a, b, |a, _| single_sine(a, 0.5)),
            Operation::Call(Function::Exp) => {
                each(a, b, |a, _| a.fast_max(f32x8::splat(-80.0)).fast_min(f32x8::splat(87.0)).exp())
            }
            Operation::Call(Function::Sqrt) => each(a, b, |a, _| a.sqrt()),
            Operation::Call(Function::Abs) => each(a, b, |a, _| a.abs()),
            Operation::Call(Function::Min) => each(a, b, |a, b| a ^ ((a ^ b) & a.simd_gt(b))),
            Operation::Call(Function::Max) => each(a, b, |a, b| a ^ ((a ^ b) & a.simd_lt(b))),
            Operation::Call(Function::Sign) => each(a, b, |a, _| (a.simd_gt(zero) & one) - (a.simd_lt(zero) & one)),
            Operation::Call(Function::Finite) => each(a, b, |a, _| a.is_finite() & a),
            Operation::Call(Function::Rint) => each(a, b, |a, _| {
                let sign = a & f32x8::splat(-0.0);
                let shift = (f32x8::splat(WHOLE_SINGLE) | sign) & a.abs().simd_lt(f32x8::splat(WHOLE_SINGLE));
                a + shift - shift
            }),
            Operation::Call(function) => each(a, b, |a, b| {
                let call = |at: usize| Singles.call(function, &a.as_array()[at], &b.as_array()[at]).unwrap_or(0.0);
                f32x8::from_array(std::array::from_fn(call))
            }),
        }
    }
}

impl<const N: usize> Lanes for [f64; N] {
    const COUNT: usize = N;
    const PRICE: usize = 2;

    fn splat(value: f64) -> Self {
        [value; N]
    }

    fn get(&self, lane: usize) -> f64 {
        self[lane]
    }

    fn set(&mut self, lane: usize, value: f64) {
        self[lane] = value;
    }

    #[inline(always)]
    fn apply(operation: Operation, a: &Self, b: &Self) -> Self {
        match operation {
            Operation::Add => each(a, b, |a, b| a + b),
            Operation::Sub => each(a, b, |a, b| a - b),
            Operation::Mul => each(a, b, |a, b| a * b),
            Operation::Div => each(a, b, |a, b| a / b),
            Operation::Neg => each(a, b, |a, _| -a),
            Operation::Copy => *a,
            Operation::Round => each(a, b, |a, _| f64::from(a as f32)),
            Operation::Call(Function::Sin) => each(a, b, |a, _| double_sine(a, 0.0)),
            Operation::Call(Function::Cos) => each(a, b, |a, _| double_sine(a, 0.5)),
            Operation::Call(Function::Sqrt) => each(a, b, |a, _| a.sqrt()),
            Operation::Call(Function::Abs) => each(a, b, |a, _| a.abs()),
            Operation::Call(Function::Min) => each(a, b, |a, b| if a > b { b } else { a }),
            Operation::Call(Function::Max) => each(a, b, |a, b| if a < b { b } else { a }),
            Operation::Call(Function::Finite) => each(a, b, |a, _| if a.abs() < f64::INFINITY { a } else { 0.0 }),
            Operation::Call(Function::Sign) => each(a, b, |a, _| f64::from(a > 0.0) - f64::from(a < 0.0)),
            Operation::Call(Function::Rint) => each(a, b, |a, _| {
                let shift = if a.abs() < WHOLE_DOUBLE { WHOLE_DOUBLE.copysign(a) } else { 0.0 };
                a + shift - shift
            }),
            Operation::Call(function) => each(a, b, |a, b| function.apply(a, b)),
        }
    }
}

#[inline(always)]
fn each<T: Copy, const N: usize>(a: &[T; N], b: &[T; N], operation: impl Fn(T, T) -> T) -> [T; N] {
    let mut result = *a;
    for at in 0..N {
        result[at] = operation(a[at], b[at]);
    }
    result
}

/// Of `angle + half_turns · π`. It takes half the time of `wide`'s, which always finds the cosine too.
#[inline(always)]
fn single_sine(angle: f32x8, half_turns: f32) -> f32x8 {
    let nearest = |value: f32x8| value + SHIFT_SINGLE - SHIFT_SINGLE;
    let whole = nearest(angle * std::f32::consts::FRAC_1_PI + half_turns);
    let (turns, parity) = (whole - half_turns, whole - nearest(whole * 0.5) * 2.0);
    // π in two parts; the first is short, so its multiples are exact.
    let rest = (angle - turns * 3.140_625 - turns * 9.676_536e-4) * (1.0 - parity * parity * 2.0);
    let square = rest * rest;
    let tail = ((2.755_732e-6 - square * 2.45e-8) * square - 1.984_127e-4) * square + 8.333_333e-3;
    rest + rest * square * (tail * square - 0.166_666_67)
}

/// The same by Taylor's series, with no branch, so that the compiler can take several lanes at once.
#[inline(always)]
fn double_sine(angle: f64, half_turns: f64) -> f64 {
    let nearest = |value: f64| value + SHIFT_DOUBLE - SHIFT_DOUBLE;
    let whole = nearest(angle * std::f64::consts::FRAC_1_PI + half_turns);
    let (turns, parity) = (whole - half_turns, whole - nearest(whole * 0.5) * 2.0);
    let rest =
        (angle - turns * 3.141_592_653_468_251_2 - turns * 1.215_420_101_301_238_4e-10) * (1.0 - parity * parity * 2.0);
    let square = rest * rest;
    let term = |tail: f64, k: f64| 1.0 - square * (1.0 / (k * (k + 1.0))) * tail;
    rest * [18.0, 16.0, 14.0, 12.0, 10.0, 8.0, 6.0, 4.0, 2.0].into_iter().fold(1.0, term)
}

impl Operation {
    /// In additions.
    pub fn price(self) -> usize {
        use Function::*;
        match self {
            Self::Call(Sin | Cos | Exp) => 18,
            Self::Call(Sqrt | Abs | Min | Max | Sign | Finite | Rint) | Self::Div => 2,
            Self::Call(Step | Excess | InverseRoot(_)) => 30,
            Self::Call(_) => 120,
            Self::Add | Self::Sub | Self::Mul | Self::Neg | Self::Copy | Self::Round => 1,
        }
    }
}
