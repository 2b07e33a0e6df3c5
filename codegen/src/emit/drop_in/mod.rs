//! What makes a folder of C a CMake library and a Python package. Neither holds any arithmetic of its own.

use super::code::{Code, Controller};
use super::functions::{Array, Kind, Routine};
use super::template::fill;
use super::tree::Shape;
use crate::error::Result;
use crate::model::names;

/// Each file's path, and its text.
pub fn files(code: &Code<'_>) -> Result<Vec<(String, String)>> {
    let (name, distribution, system) =
        (names::c_name(&code.model.name), names::crate_name(&code.model.name), &code.compiled.system);
    let (package, mut functions, mut routines) = (distribution.replace('-', "_"), Vec::new(), String::new());
    for (routine, function) in code.routines.iter().zip(code.c_routine_names()) {
        routines += &class(routine, &function)?;
        functions.extend(["prepare", "evaluate"].map(|verb| format!("{function}_{verb}")));
    }
    let [constants, controller] = match &code.controller {
        Some(own) => controller(code, own, &mut functions)?,
        None => Default::default(),
    };
    let values: [(&str, &str); 14] = [
        ("banner", &code.banner()),
        ("name", &name),
        ("NAME", &name.to_uppercase()),
        ("package", &package),
        ("distribution", &distribution),
        (
            "functions",
            &format!(
                "[\n{}]",
                functions.iter().map(|function| format!("    \"{name}_{function}\",\n")).collect::<String>()
            ),
        ),
        ("kernel_states", &strings(&system.states)),
        ("kernel_inputs", &strings(&system.inputs)),
        ("parameters", &strings(&system.parameters)),
        ("defaults", &tuple(code.compiled.defaults.iter().map(|value| format!("{value:?}")))),
        ("order", &code.compiled.order().to_string()),
        ("constants", &constants),
        ("controller", &controller),
        ("routines", &routines),
    ];
    let source = fill(include_str!("package.py.in"), &values)?;
    Ok(vec![
        ("CMakeLists.txt".into(), fill(include_str!("CMakeLists.txt.in"), &values)?),
        ("pyproject.toml".into(), fill(include_str!("pyproject.toml.in"), &values)?),
        ("setup.py".into(), fill(include_str!("setup.py.in"), &values)?),
        (format!("python/{package}/py.typed"), String::new()),
        (format!("python/{package}/__init__.pyi"), stubs(&source)),
        (format!("python/{package}/__init__.py"), source),
    ])
}

fn tuple(items: impl IntoIterator<Item = String>) -> String {
    let items: Vec<String> = items.into_iter().collect();
    format!("({}{})", items.join(", "), if items.len() == 1 { "," } else { "" })
}

/// A JSON string is a Python one.
fn strings(texts: &[String]) -> String {
    tuple(texts.iter().map(|text| serde_json::Value::from(text.as_str()).to_string()))
}

/// Its constants and its class. It adds to the C `functions` that are called.
fn controller(code: &Code<'_>, controller: &Controller<'_>, functions: &mut Vec<String>) -> Result<[String; 2]> {
    let (model, law) = (code.model, &controller.design.law);
    let mut lists = vec![
        ("STATES", model.states[..model.own_states()].to_vec()),
        ("INPUTS", model.inputs.clone()),
        ("OUTPUTS", model.labels()),
    ];
    let (mut clock, mut filter) = (String::new(), String::new());
    functions.extend(["init", "step"].map(String::from));
    if law.clock.is_some() {
        clock = fill(include_str!("clock.py.in"), &[])?;
        functions.push("set_time".into());
    }
    if let Some(own) = &law.controller.filter {
        filter = fill(include_str!("filter.py.in"), &[("sensors", &own.innovations.len().to_string())])?;
        functions.extend(["step_measured", "estimate", "innovations", "loads"].map(String::from));
        lists.push(("READINGS", model.reading_names()));
    }
    let lists: String =
        lists.iter().map(|(name, list)| format!("{name}: tuple[str, ...] = {}\n", strings(list))).collect();
    let constants = format!(
        "\n# Of the controller.\n{lists}DERIVATIVES: int = {}\nPERIOD: float = {:?}",
        law.controller.layout.derivatives, law.period
    );
    let values: [(&str, &str); 3] =
        [("memory_size", &law.controller.memory.len().to_string()), ("clock", &clock), ("filter", &filter)];
    Ok([constants, fill(include_str!("controller.py.in"), &values)?])
}

/// `function` starts the names of its two in C.
fn class(routine: &Routine, function: &str) -> Result<String> {
    let kind = format!("{:?}", routine.kind);
    let class = if routine.is_specialised { function.replacen("kernel", &kind, 1) } else { kind.clone() };
    let shape = |array: &Array| match array.shape {
        Shape::Matrix(columns) => format!("({}, {columns})", array.items.len() / columns),
        _ => format!("({},)", array.items.len()),
    };
    let (result, returned) = match routine.results.len() {
        1 => ("Array".to_owned(), "results[0]".to_owned()),
        _ => (format!("{kind}Values"), format!("{kind}Values(*results)")),
    };
    let fields: String = routine.results.iter().map(|array| format!("    {}: Array\n", array.name)).collect();
    let is_first_of_its_kind = routine.results.len() > 1 && !routine.is_specialised;
    let only_if = |holds: bool, text: &'static str| if holds { text } else { "" };
    let (has_weights, has_input) =
        (matches!(routine.kind, Kind::Kernel | Kind::Remainder), routine.kind == Kind::Dynamics);
    let values: [(&str, &str); 12] = [
        (
            "values",
            &if is_first_of_its_kind { format!("\n\nclass {result}(NamedTuple):\n{fields}") } else { String::new() },
        ),
        ("class", &class),
        ("summary", routine.summary.lines().next().unwrap_or_default()),
        ("function", function),
        ("size", &routine.preparation.results.len().max(1).to_string()),
        ("weights", only_if(has_weights, "weights: ArrayLike, ")),
        ("given_weights", only_if(has_weights, ", self._array(\"weights\", weights, len(KERNEL_INPUTS), ORDER)")),
        ("input", only_if(has_input, ", inputs: ArrayLike")),
        ("given_input", only_if(has_input, "given.append(self._array(\"inputs\", inputs, len(KERNEL_INPUTS)))")),
        ("shapes", &routine.results.iter().map(shape).collect::<Vec<_>>().join(", ")),
        ("result", &result),
        ("returned", &returned),
    ];
    fill(include_str!("routine.py.in"), &values)
}

/// The same module with no bodies, and nothing that is private. Every line of a body is indented twice.
fn stubs(source: &str) -> String {
    let mut text = String::new();
    for line in source.lines().filter(|line| !line.is_empty()) {
        let is_private = line.contains(" as _")
            || line.starts_with("class _")
            || (line.starts_with("    def _") && !line.contains("__init__("));
        let is_signature = line.starts_with("        self, ");
        if is_private || line.contains("size: int) -> None") || (line.starts_with("        ") && !is_signature) {
            continue;
        }
        let (before, after) =
            (if line.starts_with("class") { "\n" } else { "" }, if line.contains(") -> ") { " ..." } else { "" });
        text += &format!(
            "{before}{}{after}\n",
            if line.starts_with("class") { line.replace("(_Native)", "") } else { line.to_owned() }
        );
    }
    text
}
