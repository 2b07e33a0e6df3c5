//! The filter's part of the C files.

use super::format::{Formatter, in_comment};
use super::linkage::Export;
use super::routines::Section;
use crate::emit::tree::Body;
use crate::error::Result;
use crate::model::Model;
use crate::simulate::Filter;

/// `step` is the call that takes the state.
pub fn section(format: &Formatter, model: &Model, filter: &Filter, body: &Body, step: &Export) -> Result<Section> {
    let name = &format.name;
    let mut step_measured =
        Export { returns_status: true, name: format!("{name}_step_measured"), arguments: step.arguments.clone() };
    step_measured.arguments[1].1 = "readings";
    let accessor = |what: &str, result: &'static str| Export {
        returns_status: false,
        name: format!("{name}_{what}"),
        arguments: vec![(format!("const {name}_controller *"), "controller"), (format!("{name}_real *"), result)],
    };
    let [estimate, innovations, loads] =
        [accessor("estimate", "state"), accessor("innovations", "innovations"), accessor("loads", "loads")];
    let copy = |state: usize| match filter.load_cell(state) {
        Some(cell) => format!("loads[{state}] = controller->memory[{cell}];\n"),
        None => format!("loads[{state}] = 0;\n"),
    };
    let values: [(&str, &str); 13] = [
        ("readings", &filter.readings.len().to_string()),
        ("reading_names", &in_comment(&model.reading_names().join(", "))),
        ("sensors", &filter.innovations.len().to_string()),
        ("step_measured", &step_measured.signature()),
        ("estimate", &estimate.signature()),
        ("innovations", &innovations.signature()),
        ("loads", &loads.signature()),
        ("operations", &body.operations.to_string()),
        ("statements", &format.body(body, &[("out", &body.results)])),
        ("memory_size", &body.results.len().to_string()),
        ("estimate_cell", &filter.estimate.start.to_string()),
        ("innovations_cell", &filter.innovations.start.to_string()),
        ("load_copies", &(0..filter.estimate.len()).map(copy).collect::<String>()),
    ];
    Ok(Section {
        declarations: format.fill(include_str!("filter.h.in"), &values)?,
        definitions: format.fill(include_str!("filter.c.in"), &values)?,
        exports: vec![step_measured, estimate, innovations, loads],
    })
}
