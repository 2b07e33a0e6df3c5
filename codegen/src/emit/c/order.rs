//! The order of a C function's statements. No expression changes, so neither does any result.
//!
//! Rust keeps the scheduled order: there LLVM packs the results into vectors, and no order was found that survives it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::spills::{Work, fewest_spills};
use crate::emit::tree::{Expr, Statement};
use crate::ir::{Function, Instruction, Program};

/// The most angles in one call for sines and cosines: what the narrowest vectors hold in `f32`.
pub const BATCH: usize = 4;
/// With fewer angles in all, packing them takes as long as it saves.
const LEAST_BATCHED: usize = 3;
/// The search would hardly touch more statements than this.
const MAX_ARRANGED: usize = 20_000;

/// Whether it takes both the sine and the cosine of enough angles.
pub fn may_batch(program: &Program) -> bool {
    let angles = |wanted: Function| {
        program.instructions.iter().filter_map(move |instruction| match *instruction {
            Instruction::Call(function, angle, _) if function == wanted => Some(angle),
            _ => None,
        })
    };
    let of_sines: FxHashSet<usize> = angles(Function::Sin).collect();
    angles(Function::Cos).filter(|angle| of_sines.contains(angle)).count() >= LEAST_BATCHED
}

/// The statements in groups. A group of several is a batch of sines and cosines.
///
/// The slow calls that wait for no other come first, and then the rest, with each value's uses close together.
pub fn arranged(statements: &[Statement]) -> Vec<Vec<&Statement>> {
    if statements.len() > MAX_ARRANGED {
        return statements.iter().map(|statement| vec![statement]).collect();
    }
    let reads = reads(statements);
    let is_early = early(statements, &reads);
    let (front, rest): (Vec<usize>, Vec<usize>) = (0..statements.len()).partition(|&at| is_early[at]);
    let (waves, others): (Vec<&Statement>, Vec<&Statement>) =
        front.into_iter().map(|at| &statements[at]).partition(|statement| matches!(statement, Statement::SinCos(..)));
    let work: Vec<Work<'_>> = rest.iter().map(|&at| Work { reads: &reads[at], makes: at }).collect();

    let mut groups: Vec<Vec<&Statement>> = others.into_iter().map(|statement| vec![statement]).collect();
    let batch = if waves.len() >= LEAST_BATCHED { BATCH } else { 1 };
    groups.extend(waves.chunks(batch).map(<[_]>::to_vec));
    groups.extend(fewest_spills(&work).into_iter().map(|at| vec![&statements[rest[at]]]));
    groups
}

/// By statement: those whose values it reads. The arguments are numbered on from the last statement.
///
/// Constants and the cells of arrays are left out, since they are read straight from memory.
fn reads(statements: &[Statement]) -> Vec<Vec<usize>> {
    let mut numbers: FxHashMap<&str, usize> = statements.iter().map(Statement::name).zip(0..).collect();
    let mut all = Vec::with_capacity(statements.len());
    for statement in statements {
        let mut own = Vec::new();
        statement.value().visit(&mut |part| {
            if let Expr::Local(name) | Expr::Sine(name) | Expr::Cosine(name) = part {
                let next = numbers.len();
                own.push(*numbers.entry(&**name).or_insert(next));
            }
        });
        own.sort_unstable();
        own.dedup();
        all.push(own);
    }
    all
}

/// By statement: whether it is a slow call that waits for no other, or is needed for one.
fn early(statements: &[Statement], reads: &[Vec<usize>]) -> Vec<bool> {
    let is_slow: Vec<bool> = statements.iter().map(is_slow).collect();
    let makers = |at: usize| reads[at].iter().copied().filter(|&read| read < statements.len());
    let mut waits = vec![false; statements.len()];
    for at in 0..statements.len() {
        waits[at] = makers(at).any(|maker| waits[maker] || is_slow[maker]);
    }
    let mut is_early = vec![false; statements.len()];
    for at in (0..statements.len()).rev() {
        if is_early[at] || (is_slow[at] && !waits[at]) {
            makers(at).chain([at]).for_each(|needed| is_early[needed] = true);
        }
    }
    is_early
}

fn is_slow(statement: &Statement) -> bool {
    let mut is_slow = matches!(statement, Statement::SinCos(..));
    statement.value().visit(&mut |part| is_slow |= matches!(part, Expr::Call(function, _) if !function.only_selects()));
    is_slow
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sines_that_wait_for_no_other_are_batched_after_their_angles() {
        let local = |name: &str| Expr::Local(name.into());
        let wave = |name: &str, angle: Expr| Statement::SinCos(name.into(), angle);
        let mut statements = vec![
            wave("first", local("a")),
            Statement::Let("late".into(), Expr::Sine("first".into()) * local("b")),
            wave("nested", local("late")),
            Statement::Let("sum".into(), local("a") + local("b")),
        ];
        statements.extend(["sum", "b", "c", "d"].map(|angle| wave(&format!("of_{angle}"), local(angle))));
        let names: Vec<Vec<&str>> =
            arranged(&statements).into_iter().map(|group| group.into_iter().map(Statement::name).collect()).collect();
        assert_eq!(names, [&["sum"][..], &["first", "of_sum", "of_b", "of_c"], &["of_d"], &["late"], &["nested"]]);
    }
}
