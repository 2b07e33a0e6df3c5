//! One module for each routine: `new` does the parameter-only work, `evaluate` the rest.

use super::Module;
use crate::emit::routines::{Routine, reads, routines};
use crate::emit::syntax::{array, comment, fill};
use crate::emit::{Syntax, body};
use crate::error::Result;
use crate::ir::{Program, Variable};
use crate::model::names;
use crate::optimise::Compiled;

const ROUTINE: &str = "\
use super::Real;

${summary}
#[derive(Clone, Debug)]
pub struct ${Kind}<T> {
    prepared: [T; ${count}],
}

#[allow(clippy::approx_constant)]
impl<T: Real> ${Kind}<T> {
    /// ${once} operations: the work that does not depend on the state, done once.
    pub fn new(${parameters}: &super::Parameters<T>${weights}) -> Self {
        ${preparation}
        Self {
            prepared: ${prepared},
        }
    }

    /// ${operations} operations, at the state `x`, ordered as [`super::STATE_NAMES`].
    #[inline]
    pub fn evaluate(&self, ${x}: &[T; super::STATES]${u}) -> ${Result} {
        ${store}
        ${statements}
        ${result}
    }
}
";

const SOLVE: &str = "
/// ${operations} operations: `u` with `b_low u = rate`, and `det b_low`.
///
/// Entries that this kernel always leaves zero are not read. Where the determinant is zero,
/// `u` is not finite.
#[inline]
pub fn solve<T: Real>(
    b_low: &[[T; super::INPUTS]; super::INPUTS],
    rate: &[T; super::INPUTS],
) -> ([T; super::INPUTS], T) {
    ${statements}
    (${solution}, ${determinant})
}
";

pub fn modules(compiled: &Compiled, syntax: &Syntax) -> Result<Vec<Module>> {
    let module = |routine: Routine<'_>| {
        let mut text = two_halves(compiled, &routine, syntax)?;
        text.extend(routine.solve.map(|program| solve(program, compiled.lengths.len(), syntax)).transpose()?);
        let exports = if routine.is_specialised { Vec::new() } else { vec![routine.kind] };
        Ok(Module { name: routine.name, summary: routine.summary, text, exports })
    };
    routines(compiled).into_iter().map(module).collect()
}

/// An argument's name, marked if `program` never loads it.
pub fn argument(name: &str, program: &Program) -> String {
    format!("{}{name}", if reads(program, name) { "" } else { "_" })
}

pub fn loader(compiled: &Compiled) -> impl Fn(Variable) -> String + use<> {
    let fields = names::fields(&compiled.system.parameters);
    move |variable| match variable {
        Variable::Parameter(at) => format!("parameters.{}", fields[at]),
        Variable::Weight(chain, member) => format!("weights[{chain}][{member}]"),
        Variable::State(at) => format!("x[{at}]"),
        Variable::Input(at) | Variable::Slot(at) => format!("u[{at}]"),
    }
}

fn shaped(items: &[String], shape: &[usize]) -> String {
    match *shape {
        [_, columns] => array(&items.chunks(columns).map(array).collect::<Vec<_>>()),
        _ => array(items),
    }
}

fn two_halves(compiled: &Compiled, routine: &Routine<'_>, syntax: &Syntax) -> Result<String> {
    let program = routine.program;
    let body::Halves { preparation, evaluation } = body::halves(program, syntax, &loader(compiled))?;
    let structure = |name: &str| {
        let field = |((field, shape), items): (&(&str, Vec<usize>), &[String])| {
            fill("    ${field}: ${value},", &[("field", field), ("value", &shaped(items, shape))])
        };
        let fields: String = routine.results.iter().zip(routine.share(&evaluation.results)).map(field).collect();
        (format!("super::{name}<T>"), format!("super::{name} {{\n{fields}}}"))
    };
    let (returns, result) = match routine.kind {
        "Kernel" => structure("Reduced"),
        "Lift" => structure("Lifted"),
        "Dynamics" => ("[T; super::STATES]".into(), array(&evaluation.results)),
        _ => ("[T; super::INPUTS]".into(), array(&evaluation.results)),
    };
    let weights = routine.takes_weights().then(|| format!(", {}: &super::Weights<T>", argument("weights", program)));
    let input = routine.takes_input().then(|| format!(", {}: &[T; super::INPUTS]", argument("u", program)));
    let once = program.instructions[..program.prepared].iter().filter(|instruction| instruction.is_operation()).count();
    let values: [(&str, &str); 15] = [
        ("summary", &comment("///", &routine.summary)),
        ("Kind", routine.kind),
        ("count", &preparation.results.len().to_string()),
        ("once", &once.to_string()),
        ("parameters", &argument("parameters", program)),
        ("weights", &weights.unwrap_or_default()),
        ("preparation", &preparation.statements.join("\n")),
        ("prepared", &array(&preparation.results)),
        ("operations", &program.operations().to_string()),
        ("x", &argument("x", program)),
        ("u", &input.unwrap_or_default()),
        ("Result", &returns),
        ("store", if preparation.results.is_empty() { "let [] = self.prepared;" } else { "let p = &self.prepared;" }),
        ("statements", &evaluation.statements.join("\n")),
        ("result", &result),
    ];
    Ok(fill(ROUTINE, &values))
}

fn solve(program: &Program, size: usize, syntax: &Syntax) -> Result<String> {
    let load = |variable| match variable {
        Variable::Slot(at) if at < size * size => format!("b_low[{}][{}]", at / size, at % size),
        Variable::Slot(at) => format!("rate[{}]", at - size * size),
        _ => String::new(),
    };
    let body::Body { statements, results } = body::whole(program, syntax, &load)?;
    let values: [(&str, &str); 4] = [
        ("operations", &program.operations().to_string()),
        ("statements", &statements.join("\n")),
        ("solution", &array(&results[..size])),
        ("determinant", &results[size]),
    ];
    Ok(fill(SOLVE, &values))
}
