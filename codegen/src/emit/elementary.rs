//! The functions that emitted code calls. Each language has its own body for each.

use crate::ir::{Function, Instruction, Program};

/// Those that `programs` call, in a fixed order. One inverse root stands for all its degrees.
pub fn called<'p>(programs: impl Iterator<Item = &'p Program>) -> Vec<Function> {
    let function = |instruction: &Instruction| match *instruction {
        Instruction::Call(function, ..) => Function::named(function.name()),
        _ => None,
    };
    let mut functions: Vec<Function> =
        programs.flat_map(|program| &program.instructions).filter_map(function).collect();
    functions.sort();
    functions.dedup();
    functions
}

/// With a suffix, as `sin` would be ambiguous beside other numeric traits.
pub fn name_of(function: Function) -> String {
    format!("{}_of", function.name())
}

/// `x`, then `y` or `halves` if it has one.
pub fn arguments(function: Function) -> &'static [&'static str] {
    match function {
        Function::InverseRoot(_) => &["x", "halves"],
        _ => &["x", "y"][..function.arity()],
    }
}

pub fn is_wave(function: Function) -> bool {
    matches!(function, Function::Sin | Function::Cos)
}
