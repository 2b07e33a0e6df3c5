//! The example in C, which runs the controller against the model.

use super::format::Formatter;
use super::helpers;
use crate::design::Design;
use crate::emit::code::{Code, Controller};
use crate::emit::tree::Body;
use crate::error::Result;

/// The lines that the example prints, after its first.
const EXAMPLE_ROWS: usize = 20;

pub fn source(format: &Formatter, code: &Code<'_>, controller: &Controller<'_>, file: &str) -> Result<String> {
    let (model, example, plant) = (code.model, &controller.design.example, &controller.plant);
    let names = model.states[..model.own_states()].iter().chain(&model.inputs).map(String::as_str);
    let heading: Vec<String> = std::iter::once("time").chain(names).map(|name| format!("{name:>12}")).collect();
    let aim = moving_target(format, controller.design);
    let sensors = |body: &Body| {
        let about = "/* Its sensors: rounded, but with no noise. */";
        let statements = format.body(body, &[("out", &body.results)]).trim_end().replace('\n', "\n    ");
        format!(
            "\n{about}\nstatic void sense(const real *state, const real *input, real *out) {{\n    {statements}\n}}"
        )
    };
    let sensors = controller.sensors.as_ref().map(sensors);
    let sensing = format!("real readings[{}_READINGS];\nsense(state, line[DELAY > 0], readings);", format.upper);
    let programs = example.sensors.iter().chain([&example.plant]);
    let values: [(&str, &str); 17] = [
        ("sensors", sensors.as_deref().unwrap_or_default()),
        ("sensing", if sensors.is_some() { &sensing } else { "" }),
        ("step", if sensors.is_some() { "step_measured" } else { "step" }),
        ("given", if sensors.is_some() { "readings" } else { "state" }),
        ("delay", &example.delay.to_string()),
        ("trim", &format.table(&example.trim)),
        ("file", file),
        ("helpers", &helpers::print(format, &Vec::from_iter(programs), code.options.fma, false)?),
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
