//! How each program appears to its caller, in either language.

use crate::ir::{Program, Variable};
use crate::optimise::Compiled;

/// A program in two halves: one that takes the parameters, and one that takes the state.
pub struct Routine<'c> {
    /// Of its Rust type.
    pub kind: &'static str,
    /// Of its Rust module, and of its C type.
    pub name: String,
    pub summary: String,
    pub program: &'c Program,
    /// Each result's name and shape, in the order of the program's outputs.
    pub results: Vec<(&'static str, Vec<usize>)>,
    pub is_specialised: bool,
    pub solve: Option<&'c Program>,
}

impl Routine<'_> {
    pub fn takes_weights(&self) -> bool {
        matches!(self.kind, "Kernel" | "Remainder")
    }

    pub fn takes_input(&self) -> bool {
        self.kind == "Dynamics"
    }

    /// `outputs`, shared out among the results.
    pub fn share<'o>(&self, mut outputs: &'o [String]) -> Vec<&'o [String]> {
        self.results.iter().map(|(_, shape)| outputs.split_off(..shape.iter().product()).unwrap_or_default()).collect()
    }
}

pub fn routines(compiled: &Compiled) -> Vec<Routine<'_>> {
    let (system, inputs, dimension) = (&compiled.system, compiled.lengths.len(), compiled.dimension());
    let routine = |kind: &'static str, summary: &str, program, results| Routine {
        kind,
        name: kind.to_lowercase(),
        summary: summary.to_owned(),
        program,
        results,
        is_specialised: false,
        solve: None,
    };
    let reduced = || vec![("upsilon", vec![inputs]), ("drift", vec![inputs]), ("b_low", vec![inputs, inputs])];
    let lifted = vec![("members", vec![dimension]), ("b", vec![dimension, inputs])];
    let rates = vec![("rate", vec![system.states.len()])];
    let mut routines = vec![
        routine("Kernel", "`upsilon`, `drift` and `b_low` in one call.", &compiled.kernel, reduced()),
        routine(
            "Remainder",
            "What truncation drops from each `Υ'`.",
            &compiled.remainder,
            vec![("remainder", vec![inputs])],
        ),
        routine("Lift", "The lifted state `φ` and `B(x)`, with `φ' ≈ A φ + B(x) u`.", &compiled.lift, lifted),
        routine("Dynamics", "The model's own equations, `x' = f(x) + G(x) u`.", &compiled.dynamics, rates),
    ];
    for (restriction, specialised) in system.specialisations.iter().zip(&compiled.specialisations) {
        let summary = format!(
            "The kernel with some values fixed, which are ignored in its arguments.\n\nFixed: {}.",
            system.describe(restriction)
        );
        routines.push(Routine {
            name: restriction.name.clone(),
            is_specialised: true,
            solve: specialised.solve.as_ref(),
            ..routine("Kernel", &summary, &specialised.kernel, reduced())
        });
    }
    routines
}

/// Whether `program` loads the argument that has this name.
pub fn reads(program: &Program, argument: &str) -> bool {
    let name = |variable| match variable {
        Variable::Parameter(_) => "parameters",
        Variable::Weight(..) => "weights",
        Variable::State(_) => "x",
        Variable::Input(_) | Variable::Slot(_) => "u",
    };
    program.loads().any(|variable| name(variable) == argument)
}
