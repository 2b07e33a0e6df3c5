//! The controller's part of the C files.

use super::filter;
use super::format::{Formatter, in_comment};
use super::linkage::Export;
use super::routines::Section;
use crate::design::ClockCells;
use crate::emit::code::Controller;
use crate::error::Result;
use crate::model::Model;

pub fn section(format: &Formatter, model: &Model, controller: &Controller<'_>) -> Result<Section> {
    let (law, body, name) = (&controller.design.law, &controller.law, &format.name);
    let own = (format!("{name}_controller *"), "controller");
    let (given, number) = (format!("const {name}_real *"), format!("{name}_real "));
    let arguments = vec![
        own.clone(),
        (given.clone(), "state"),
        (given, "target"),
        (number, "dt"),
        (format!("{name}_real *"), "input"),
    ];
    let init = Export { returns_status: false, name: format!("{name}_init"), arguments: vec![own.clone()] };
    let step = Export { returns_status: true, name: format!("{name}_step"), arguments };
    let set_time = Export {
        returns_status: true,
        name: format!("{name}_set_time"),
        arguments: vec![own, ("double ".into(), "time")],
    };
    let [clock_declaration, clock_definition] = match &law.clock {
        Some(cells) => clock(format, &set_time, cells)?,
        None => Default::default(),
    };
    let (layout, memory) = (&law.controller.layout, &law.controller.memory);
    let values: [(&str, &str); 17] = [
        ("clock_declaration", &clock_declaration),
        ("clock_definition", &clock_definition),
        ("outputs", &layout.outputs.to_string()),
        ("init", &init.signature()),
        ("step", &step.signature()),
        ("states", &model.own_states().to_string()),
        ("inputs", &model.inputs.len().to_string()),
        ("state_names", &in_comment(&model.states[..model.own_states()].join(", "))),
        ("input_names", &in_comment(&model.inputs.join(", "))),
        ("output_names", &in_comment(&model.labels().join("; "))),
        ("derivatives", &layout.derivatives.to_string()),
        ("period", &format!("{:?}", law.period)),
        ("memory_size", &memory.len().to_string()),
        ("memory", &format.table(memory)),
        ("holding", &format.table(&layout.steady_target(&law.holding, &vec![0.0; layout.outputs]))),
        ("operations", &body.operations.to_string()),
        ("statements", &format.body(body, &[("out", &body.results)])),
    ];
    let filter = law.controller.filter.as_ref().zip(controller.filter.as_ref());
    let filter =
        filter.map(|(own, body)| filter::section(format, model, own, body, &step)).transpose()?.unwrap_or_default();
    Ok(Section {
        declarations: format.fill(include_str!("controller.h.in"), &values)? + filter.declarations.as_str(),
        definitions: format.fill(include_str!("controller.c.in"), &values)? + filter.definitions.as_str(),
        exports: [init, step].into_iter().chain(law.clock.as_ref().map(|_| set_time)).chain(filter.exports).collect(),
    })
}

/// The declaration and the definition of the call that sets the clock.
fn clock(format: &Formatter, export: &Export, cells: &ClockCells) -> Result<[String; 2]> {
    let set = |cell: usize, value: String| format!("{}_set_sum(controller->memory + {cell}, {value});\n", format.name);
    let phases = cells.phases.iter().map(|&(cell, frequency)| set(cell, format!("fmod({frequency:?} * time, 1.0)")));
    let (signature, sums) =
        (export.signature(), phases.fold(set(cells.time, "time".into()), |all, next| all + next.as_str()));
    let about = "/* Sets the `t` of the next step. Returns 0, or an error and changes nothing. */";
    let definition = format.fill(include_str!("clock.c.in"), &[("set_time", &signature), ("sums", &sums)])?;
    Ok([format!("\n{about}\n{signature};"), definition])
}
