//! A model as two files of C99, from the same programs as its Rust.

mod controller;
mod helpers;

use super::routines::{Routine, reads, routines};
use super::syntax::{self, list};
use super::{Options, Syntax, body};
use crate::design::Design;
use crate::error::Result;
use crate::ir::Variable;
use crate::model::{Model, names};
use crate::optimise::Compiled;

const DECLARATION: &str = "
/* ${summary} */
typedef struct {
    ${name}_real prepared[${count}];
} ${type};
void ${type}_prepare(${type} *self, ${prepare_arguments});
void ${type}_evaluate(const ${type} *self, ${evaluate_arguments});
";

const DEFINITION: &str = "
void ${type}_prepare(${type} *self, ${prepare_arguments}) {
    ${name}_real *const p = self->prepared;
    ${prepare_unused}
    ${preparation}
}

/* ${operations} operations. */
void ${type}_evaluate(const ${type} *self, ${evaluate_arguments}) {
    const ${name}_real *const p = self->prepared;
    ${evaluate_unused}
    ${evaluation}
}
";

#[derive(Clone)]
pub struct C {
    pub name: String,
    pub header: String,
    pub source: String,
    pub example: Option<String>,
}

struct Printer {
    name: String,
    banner: String,
    syntax: Syntax,
}

impl C {
    pub fn print(
        model: &Model,
        compiled: &Compiled,
        design: Option<&Design>,
        options: &Options,
        banner: &str,
    ) -> Result<Self> {
        let (system, name) = (&compiled.system, names::c_name(&model.name));
        let syntax = Syntax { prefix: Some(name.clone()), fused: options.fma };
        let printer = Printer { name: name.clone(), banner: in_comment(banner), syntax };
        let printed = routines(compiled)
            .iter()
            .map(|routine| printer.routine(routine, compiled.order()))
            .collect::<Result<Vec<_>>>()?;
        let (declarations, definitions): (String, String) = printed.into_iter().unzip();
        let [controller_header, controller] =
            design.map(|design| printer.controller(model, design)).transpose()?.unwrap_or_default();
        let header: [(&str, &str); 10] = [
            ("controller", &controller_header),
            ("state_names", &in_comment(&system.states.join(", "))),
            ("input_names", &in_comment(&system.inputs.join(", "))),
            ("parameter_names", &in_comment(&system.parameters.join(", "))),
            ("states", &system.states.len().to_string()),
            ("inputs", &system.inputs.len().to_string()),
            ("parameters", &system.parameters.len().to_string()),
            ("order", &compiled.order().to_string()),
            ("dimension", &compiled.dimension().to_string()),
            ("routines", &declarations),
        ];
        let programs = compiled.programs().chain(design.map(|design| &design.law.step));
        let source: [(&str, &str); 4] = [
            ("helpers", &helpers::print(programs, &name, &printer.syntax)),
            ("defaults", &printer.constants(if compiled.defaults.is_empty() { &[0.0] } else { &compiled.defaults })),
            ("routines", &definitions),
            ("controller", &controller),
        ];
        Ok(Self {
            header: printer.fill(include_str!("header.h.in"), &header).replace("\n\n\n", "\n\n"),
            source: printer.fill(include_str!("source.c.in"), &source).replace("\n\n\n", "\n\n"),
            example: design.map(|design| printer.example(model, design)).transpose()?,
            name,
        })
    }
}

impl Printer {
    fn fill(&self, template: &str, values: &[(&str, &str)]) -> String {
        let upper = self.name.to_uppercase();
        syntax::fill(template, &[values, &[("name", &self.name), ("NAME", &upper), ("banner", &self.banner)]].concat())
    }

    fn constants(&self, values: &[f64]) -> String {
        list("{", &values.iter().map(|&value| self.syntax.constant(value)).collect::<Vec<_>>(), "}")
    }

    /// Its declaration and its definition.
    fn routine(&self, routine: &Routine<'_>, order: usize) -> Result<(String, String)> {
        let body::Halves { preparation, evaluation } = body::halves(routine.program, &self.syntax, &load(order))?;
        let constants = &["parameters", "weights"][..1 + usize::from(routine.takes_weights())];
        let variables = &["x", "u"][..1 + usize::from(routine.takes_input())];
        let pointers = |names: &[&str], kind: &str| -> Vec<String> {
            names.iter().map(|argument| format!("{kind}{}_real *{argument}", self.name)).collect()
        };
        let unused = |names: &[&str]| {
            let idle = names
                .iter()
                .filter(|name| !reads(routine.program, name))
                .chain(preparation.results.is_empty().then_some(&"p"));
            idle.map(|name| format!("(void){name};\n")).collect::<String>()
        };
        let names: Vec<&str> = routine.results.iter().map(|&(name, _)| name).collect();
        let results: Vec<(&str, &[String])> = names.iter().copied().zip(routine.share(&evaluation.results)).collect();
        let kind = if routine.is_specialised { "kernel_" } else { "" };
        let values: [(&str, &str); 10] = [
            ("type", &format!("{}_{kind}{}", self.name, routine.name)),
            ("summary", &in_comment(&routine.summary)),
            ("count", &preparation.results.len().max(1).to_string()),
            ("prepare_arguments", &pointers(constants, "const ").join(", ")),
            ("evaluate_arguments", &[pointers(variables, "const "), pointers(&names, "")].concat().join(", ")),
            ("prepare_unused", &unused(constants)),
            ("evaluate_unused", &unused(variables)),
            ("preparation", &assignments(&preparation.statements, &[("p", &preparation.results)])),
            ("evaluation", &assignments(&evaluation.statements, &results)),
            ("operations", &routine.program.operations().to_string()),
        ];
        Ok((self.fill(DECLARATION, &values), self.fill(DEFINITION, &values)))
    }
}

fn load(order: usize) -> impl Fn(Variable) -> String {
    move |variable| match variable {
        Variable::Parameter(at) => format!("parameters[{at}]"),
        Variable::Weight(chain, member) => format!("weights[{}]", chain * order + member),
        Variable::State(at) => format!("x[{at}]"),
        Variable::Input(at) | Variable::Slot(at) => format!("u[{at}]"),
    }
}

/// The statements, and then each result stored in its array.
fn assignments(statements: &[String], results: &[(&str, &[String])]) -> String {
    let stores = results.iter().flat_map(|(name, values)| {
        values.iter().enumerate().map(move |(at, value)| format!("{name}[{at}] = {value};"))
    });
    statements.iter().cloned().chain(stores).collect::<Vec<_>>().join("\n")
}

/// Text that cannot end a comment, start one, or hold a trigraph.
fn in_comment(text: &str) -> String {
    text.replace("*/", "* /").replace("/*", "/ *").replace("??", "? ?").replace("\n\n", " ")
}
