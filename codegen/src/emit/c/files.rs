//! Puts the header, the source and the example together.

use super::format::{Formatter, in_comment};
use super::routines::{self, Section};
use super::{controller, example, helpers, linkage};
use crate::emit::code::Code;
use crate::error::Result;
use crate::model::names;

/// Each file's name, and its text.
pub fn sources(code: &Code<'_>) -> Result<Vec<(String, String)>> {
    let (compiled, system, name) = (code.compiled, &code.compiled.system, names::c_name(&code.model.name));
    let format = Formatter::new(name.clone(), &code.banner());
    let mut kernels = Section::default();
    for (routine, own) in code.routines.iter().zip(code.c_routine_names()) {
        let section = routines::section(&format, routine, &format!("{name}_{own}"))?;
        kernels.declarations += &section.declarations;
        kernels.definitions += &section.definitions;
        kernels.exports.extend(section.exports);
    }
    let section = |controller| controller::section(&format, code.model, controller);
    let mut controller = code.controller.as_ref().map(section).transpose()?.unwrap_or_default();
    controller.exports.append(&mut kernels.exports);

    let header: [(&str, &str); 11] = [
        ("renamings", &linkage::renamings(&format, &controller.exports)),
        ("controller", &controller.declarations),
        ("state_names", &in_comment(&system.states.join(", "))),
        ("input_names", &in_comment(&system.inputs.join(", "))),
        ("parameter_names", &in_comment(&system.parameters.join(", "))),
        ("states", &system.states.len().to_string()),
        ("inputs", &system.inputs.len().to_string()),
        ("parameters", &system.parameters.len().to_string()),
        ("order", &compiled.order().to_string()),
        ("dimension", &compiled.dimension().to_string()),
        ("routines", &kernels.declarations),
    ];
    let source: [(&str, &str); 5] = [
        (
            "helpers",
            &helpers::print(&format, &Vec::from_iter(code.programs()), code.options.fma, code.controller.is_some())?,
        ),
        ("defaults", &format.table(&compiled.defaults)),
        ("routines", &kernels.definitions),
        ("controller", &controller.definitions),
        ("plain_names", &linkage::plain_names(&format, &controller.exports)),
    ];
    let mut files = vec![
        (format!("{name}.h"), format.fill(include_str!("header.h.in"), &header)?),
        (format!("{name}.c"), format.fill(include_str!("source.c.in"), &source)?),
    ];
    if let Some(controller) = &code.controller {
        // Some file systems ignore case.
        let file = if name.eq_ignore_ascii_case("example") { "example_main.c" } else { "example.c" };
        files.push((file.into(), example::source(&format, code, controller, file)?));
    }
    Ok(files)
}
