//! The programs that a text is held to, under the names that its caller knows.

use crate::design::Law;
use crate::ir::Program;
use crate::model::names;
use crate::optimise::Compiled;

/// What the text must be.
pub struct Subject<'a> {
    pub compiled: &'a Compiled,
    pub law: Option<&'a Law>,
}

pub struct Routine<'a> {
    pub name: String,
    pub program: &'a Program,
    pub results: &'static [&'static str],
    /// What follows the prefix in C.
    pub c_name: String,
    pub solve: Option<&'a Program>,
}

impl Subject<'_> {
    pub(super) fn routines(&self) -> Vec<Routine<'_>> {
        const REDUCED: &[&str] = &["upsilon", "drift", "b_low"];
        let compiled = self.compiled;
        let routine = |name: &str, program, results| Routine {
            name: name.to_owned(),
            program,
            results,
            c_name: name.to_owned(),
            solve: None,
        };
        let mut routines = vec![
            routine("kernel", &compiled.kernel, REDUCED),
            routine("remainder", &compiled.remainder, &["remainder"]),
            routine("lift", &compiled.lift, &["members", "b"]),
            routine("dynamics", &compiled.dynamics, &["rate"]),
        ];
        let restrictions = &compiled.system.specialisations;
        let c_names = names::c_kernels(restrictions.iter().map(|restriction| restriction.name.as_str()));
        for ((restriction, one), c_name) in restrictions.iter().zip(&compiled.specialisations).zip(c_names) {
            routines.push(Routine {
                c_name,
                solve: one.solve.as_ref(),
                ..routine(&restriction.name, &one.kernel, REDUCED)
            });
        }
        routines
    }
}
