//! The `Controller`: checks round one straight-line law.

use super::Module;
use crate::design::{Law, Port};
use crate::emit::syntax::{array, fill};
use crate::emit::{Syntax, body};
use crate::error::Result;
use crate::model::Model;

pub fn module(model: &Model, law: &Law, syntax: &Syntax) -> Result<Module> {
    let load = |variable| match law.layout.port(variable) {
        Port::State(at) => format!("x[{at}]"),
        Port::TimeStep => "dt".into(),
        Port::Target(output, derivative) => format!("target[{output}][{derivative}]"),
        Port::Memory(at) => format!("memory[{at}]"),
    };
    let body::Body { statements, results } = body::whole(&law.step, syntax, &load)?;
    let (inputs, memory) = results.split_at(model.inputs.len());
    let constants = |values: &[f64]| array(&values.iter().map(|&value| syntax.constant(value)).collect::<Vec<_>>());
    let listed = |names: &[String]| format!("`{}`", names.join("`, `"));
    let values: [(&str, &str); 14] = [
        ("states", &model.own_states().to_string()),
        ("inputs", &inputs.len().to_string()),
        ("state_names", &listed(&model.states[..model.own_states()])),
        ("input_names", &listed(&model.inputs)),
        ("output_names", &listed(&model.labels())),
        ("derivatives", &law.layout.derivatives.to_string()),
        ("period", &format!("{:?}", law.period)),
        ("memory_size", &memory.len().to_string()),
        ("memory", &constants(&law.memory)),
        ("holding", &constants(&law.holding)),
        ("operations", &law.step.operations().to_string()),
        ("statements", &statements.join("\n")),
        ("new_inputs", &array(inputs)),
        ("new_memory", &array(memory)),
    ];
    let text = fill(include_str!("controller.rs.in"), &values);
    Ok(Module {
        name: "controller".into(),
        summary: "From a state and a target to the inputs.".into(),
        text,
        exports: vec!["Controller"],
    })
}
