//! The controller's part of the C files, and the example that runs it.

use super::{Printer, assignments, helpers, in_comment, load};
use crate::design::{Design, Port};
use crate::emit::body;
use crate::emit::syntax::list;
use crate::error::Result;
use crate::model::Model;

impl Printer {
    /// Its part of the header, and of the source.
    pub(super) fn controller(&self, model: &Model, design: &Design) -> Result<[String; 2]> {
        let (law, derivatives) = (&design.law, design.law.layout.derivatives);
        let load = |variable| match law.layout.port(variable) {
            Port::State(at) => format!("x[{at}]"),
            Port::TimeStep => "dt".into(),
            Port::Target(output, derivative) => format!("target[{}]", output * derivatives + derivative),
            Port::Memory(at) => format!("memory[{at}]"),
        };
        let body = body::whole(&law.step, &self.syntax, &load)?;
        let values: [(&str, &str); 12] = [
            ("states", &model.own_states().to_string()),
            ("inputs", &model.inputs.len().to_string()),
            ("state_names", &in_comment(&model.states[..model.own_states()].join(", "))),
            ("input_names", &in_comment(&model.inputs.join(", "))),
            ("output_names", &in_comment(&model.labels().join("; "))),
            ("derivatives", &derivatives.to_string()),
            ("period", &format!("{:?}", law.period)),
            ("memory_size", &law.memory.len().to_string()),
            ("memory", &self.constants(&law.memory)),
            ("holding", &self.constants(&law.layout.constant_target(&law.holding))),
            ("operations", &law.step.operations().to_string()),
            ("statements", &assignments(&body.statements, &[("out", &body.results)])),
        ];
        Ok([include_str!("controller.h.in"), include_str!("controller.c.in")]
            .map(|template| self.fill(template, &values)))
    }

    pub(super) fn example(&self, model: &Model, design: &Design) -> Result<String> {
        let example = &design.example;
        let plant = body::whole(&example.plant, &self.syntax, &load(0))?;
        let statements = assignments(&plant.statements, &[("out", &plant.results)]);
        let names = std::iter::once("time")
            .chain(model.states[..model.own_states()].iter().chain(&model.inputs).map(String::as_str));
        let heading: Vec<String> = names.map(|name| format!("{name:>12}")).collect();
        let has_rates = example.output_rates.iter().any(|&rate| rate != 0.0);
        let ramp = |(output, (start, rate)): (usize, (&f64, &f64))| {
            let at = output * design.law.layout.derivatives;
            format!(
                "target[{at}] = (real)({start:?} + {rate:?} * step * {:?}), target[{}] = (real){rate:?};\n",
                design.law.period,
                at + 1
            )
        };
        let ramps: String = design.law.holding.iter().zip(&example.output_rates).enumerate().map(ramp).collect();
        let aim = self.fill("real target[${NAME}_INPUTS * ${NAME}_DERIVATIVES] = {0};", &[]) + ramps.as_str();
        let start: Vec<String> = example.start.iter().map(|value| format!("(real){value:?}")).collect();
        let values: [(&str, &str); 9] = [
            ("helpers", &helpers::print([&example.plant].into_iter(), &self.name, &self.syntax)),
            ("size", &example.start.len().to_string()),
            ("steps", &example.steps.next_multiple_of(20).to_string()),
            ("parts", &example.parts.to_string()),
            ("statements", &statements),
            ("start", &list("{", &start, "}")),
            ("heading", &format!("\"{}\"", heading.join(" "))),
            ("aim", if has_rates { &aim } else { "" }),
            ("target", if has_rates { "target" } else { "NULL" }),
        ];
        Ok(self.fill(include_str!("example.c.in"), &values))
    }
}
