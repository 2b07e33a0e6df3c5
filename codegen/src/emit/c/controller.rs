//! The controller's part of the C files, and the example that runs it.

use super::format::{Formatter, in_comment};
use super::helpers;
use super::linkage::Export;
use super::routines::Section;
use crate::design::{ClockCells, Design};
use crate::emit::code::{Code, Controller};
use crate::emit::elementary::called;
use crate::error::Result;
use crate::model::Model;

/// The lines that the example prints, after its first.
const EXAMPLE_ROWS: usize = 20;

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
    Ok(Section {
        declarations: format.fill(include_str!("controller.h.in"), &values)?,
        definitions: format.fill(include_str!("controller.c.in"), &values)?,
        exports: [init, step].into_iter().chain(law.clock.as_ref().map(|_| set_time)).collect(),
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

pub fn example(format: &Formatter, code: &Code<'_>, controller: &Controller<'_>, file: &str) -> Result<String> {
    let (model, example, plant) = (code.model, &controller.design.example, &controller.plant);
    let names = model.states[..model.own_states()].iter().chain(&model.inputs).map(String::as_str);
    let heading: Vec<String> = std::iter::once("time").chain(names).map(|name| format!("{name:>12}")).collect();
    let aim = moving_target(format, controller.design);
    let values: [(&str, &str); 11] = [
        ("file", file),
        ("helpers", &helpers::print(format, &called([&example.plant].into_iter()), code.options.fma, false)?),
        ("size", &example.start.len().to_string()),
        ("steps", &example.steps.next_multiple_of(EXAMPLE_ROWS).to_string()),
        ("rows", &EXAMPLE_ROWS.to_string()),
        ("parts", &example.parts.to_string()),
        ("statements", &format.body(plant, &[("out", &plant.results)])),
        ("start", &format.table(&example.start)),
        ("heading", &format!("\"{}\"", heading.join(" "))),
        ("aim", aim.as_deref().unwrap_or_default()),
        ("target", if aim.is_some() { "target" } else { "NULL" }),
    ];
    format.fill(include_str!("example.c.in"), &values)
}

/// Statements that set `target`, for outputs that move at the operating point.
fn moving_target(format: &Formatter, Design { law, .. }: &Design) -> Option<String> {
    let ramp = |(output, (start, rate)): (usize, (&f64, &f64))| {
        let (at, period) = (output * law.controller.layout.derivatives, law.period);
        format!(
            "target[{at}] = (real)({start:?} + {rate:?} * (double)step * {period:?}), target[{}] = (real){rate:?};\n",
            at + 1
        )
    };
    let ramps: String = law.holding.iter().zip(&law.output_rates).enumerate().map(ramp).collect();
    let declaration = format!("real target[{0}_OUTPUTS * {0}_DERIVATIVES] = {{0}};\n", format.upper);
    law.output_rates.iter().any(|&rate| rate != 0.0).then(|| declaration + ramps.as_str())
}
