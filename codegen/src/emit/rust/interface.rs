//! A model's sizes, names and data types: what its functions take and return.

use super::functions::{argument, loader};
use crate::emit::syntax::{array, fill, indent};
use crate::emit::{Syntax, body};
use crate::error::Result;
use crate::model::names;
use crate::optimise::Compiled;

const FILE_INPUTS: &str = "
/// The model file's own inputs (${names}), some of which have become states.
#[allow(clippy::approx_constant)]
pub fn file_inputs<T: Real>(
    ${parameters}: &Parameters<T>,
    ${x}: &[T; STATES],
    ${u}: &[T; INPUTS],
) -> [T; INPUTS] {
    ${statements}
    ${result}
}
";

fn quoted<'n>(names: impl IntoIterator<Item = &'n String>) -> String {
    array(&names.into_iter().map(|name| format!("{name:?}")).collect::<Vec<_>>())
}

pub fn items(compiled: &Compiled, syntax: &Syntax) -> Result<String> {
    let system = &compiled.system;
    let constants = |values: &[f64]| array(&values.iter().map(|&value| syntax.constant(value)).collect::<Vec<_>>());
    let fields = names::fields(&system.parameters);
    let [definition, values, construction] = parameters(compiled, &fields);
    let point = body::whole(&compiled.operating_point, syntax, &loader(compiled))?;
    let values: [(&str, &str); 19] = [
        ("states", &system.states.len().to_string()),
        ("inputs", &system.inputs.len().to_string()),
        ("parameter_count", &system.parameters.len().to_string()),
        ("order", &compiled.order().to_string()),
        ("lengths", &format!("{:?}", compiled.lengths)),
        ("dimension", &compiled.dimension().to_string()),
        ("state_names", &quoted(&system.states)),
        ("input_names", &quoted(&system.inputs)),
        ("chain_names", &quoted(system.chains.iter().map(|chain| &chain.label))),
        ("parameter_names", &quoted(&system.parameters)),
        ("definition", &definition),
        ("values", &values),
        ("construction", &construction),
        ("fields", &array(&fields.iter().map(|field| format!("self.{field}")).collect::<Vec<_>>())),
        ("defaults", &constants(&compiled.defaults)),
        ("parameters", &argument("parameters", &compiled.operating_point)),
        ("point_statements", &point.statements.join("\n")),
        ("point", &array(&point.results)),
        ("eigenvalues", &constants(&compiled.eigenvalues)),
    ];
    let extra = if system.integrators.is_empty() { String::new() } else { file_inputs(compiled, syntax)? };
    Ok(fill(include_str!("interface.rs.in"), &values) + extra.as_str())
}

/// The type's definition, the name of the array that it is built from, and how it is built.
fn parameters(compiled: &Compiled, fields: &[String]) -> [String; 3] {
    if fields.is_empty() {
        return ["(core::marker::PhantomData<T>);", "[]", "Self(core::marker::PhantomData)"].map(str::to_owned);
    }
    let (mut declared, mut filled) = (String::new(), String::new());
    for (at, (field, name)) in fields.iter().zip(&compiled.system.parameters).enumerate() {
        declared += &format!("/// `{name}`; {:?} by default.\npub {field}: T,\n", compiled.defaults[at]);
        filled += &format!("{field}: values[{at}],\n");
    }
    [format!(" {{\n{}\n}}", indent(&declared, 1)), "values".into(), format!("Self {{\n{}\n}}", indent(&filled, 1))]
}

fn file_inputs(compiled: &Compiled, syntax: &Syntax) -> Result<String> {
    let program = &compiled.file_inputs;
    let body::Body { statements, results } = body::whole(program, syntax, &loader(compiled))?;
    let values: [(&str, &str); 6] = [
        ("names", &format!("`{}`", compiled.system.file_input_names.join("`, `"))),
        ("parameters", &argument("parameters", program)),
        ("x", &argument("x", program)),
        ("u", &argument("u", program)),
        ("statements", &statements.join("\n")),
        ("result", &array(&results)),
    ];
    Ok(fill(FILE_INPUTS, &values))
}
