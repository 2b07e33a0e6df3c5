//! Reads the printed Rust and C back, and shows that they do what the proved programs do, operation by operation.
//!
//! The interface is stated here afresh, so a printer that muddles it is caught too.

mod c;
mod reader;
mod rust;
mod shapes;

use super::failed;
use crate::design::Law;
use crate::error::Result;
use crate::ir::Program;
use crate::optimise::Compiled;

/// What the text must be.
pub struct Subject<'a> {
    pub compiled: &'a Compiled,
    pub law: Option<&'a Law>,
}

struct Routine<'a> {
    name: String,
    program: &'a Program,
    results: &'static [&'static str],
    is_specialised: bool,
    solve: Option<&'a Program>,
}

impl Subject<'_> {
    /// `modules` gives the text of each module that `root` does not hold.
    pub fn prove_rust<'t>(&self, root: &str, modules: rust::Modules<'t>) -> Result<()> {
        self.require_none("Rust", &rust::faults(self, root, modules))
    }

    pub fn prove_c(&self, name: &str, source: &str) -> Result<()> {
        self.require_none("C", &c::faults(self, name, source))
    }

    fn require_none(&self, language: &str, faults: &[String]) -> Result<()> {
        match faults {
            [] => Ok(()),
            _ => Err(failed(
                self.compiled,
                &format!("the printed {language} is the proved program, for {}", faults.join(", ")),
            )),
        }
    }

    fn routines(&self) -> Vec<Routine<'_>> {
        const REDUCED: &[&str] = &["upsilon", "drift", "b_low"];
        let compiled = self.compiled;
        let routine = |name: &str, program, results| Routine {
            name: name.to_owned(),
            program,
            results,
            is_specialised: false,
            solve: None,
        };
        let mut routines = vec![
            routine("kernel", &compiled.kernel, REDUCED),
            routine("remainder", &compiled.remainder, &["remainder"]),
            routine("lift", &compiled.lift, &["members", "b"]),
            routine("dynamics", &compiled.dynamics, &["rate"]),
        ];
        for (restriction, one) in compiled.system.specialisations.iter().zip(&compiled.specialisations) {
            routines.push(Routine {
                is_specialised: true,
                solve: one.solve.as_ref(),
                ..routine(&restriction.name, &one.kernel, REDUCED)
            });
        }
        routines
    }
}
