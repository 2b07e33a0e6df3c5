//! Calls the emitted C as its user would, on shapes.

use std::collections::BTreeMap;

use super::reader::{Item, Reader};
use super::shapes::Shape;
use super::subject::{Routine, Subject};
use crate::ir::{Port, Variable};

/// By array: what was stored in it, in the order of the indices.
type Stores = BTreeMap<String, Vec<Shape>>;

/// The names of the parts whose text is not their program.
pub fn faults(subject: &Subject<'_>, name: &str, source: &str) -> Vec<String> {
    let reader = || Reader { prefix: format!("{name}_"), ..Reader::default() };
    let wrong = subject
        .routines()
        .into_iter()
        .filter(|routine| routine_holds(&mut reader(), subject, routine, source) != Some(true));
    let mut faults: Vec<String> = wrong.map(|routine| routine.name).collect();
    if subject.law.is_some() && law_holds(&mut reader(), subject, source) != Some(true) {
        faults.push("controller".into());
    }
    let defaults = &subject.compiled.defaults;
    if !defaults.is_empty() && table_holds(&mut reader(), source, "_default_parameters[]", defaults) != Some(true) {
        faults.push("the defaults".into());
    }
    faults
}

/// The arguments are known by their names, which the header gives.
fn call(reader: &mut Reader, source: &str, function: &str, arguments: Vec<(&str, Item)>) -> Option<Stores> {
    let body =
        source.split_once(&format!("void {}{function}(", reader.prefix))?.1.split_once("{\n")?.1.split_once("\n}")?.0;
    reader.names = arguments.into_iter().map(|(name, item)| (name.to_owned(), item)).collect();
    let mut cells: BTreeMap<String, BTreeMap<usize, Shape>> = BTreeMap::new();
    for statement in body.split_terminator(';').map(str::trim) {
        let is_idle = statement
            .split(", ")
            .all(|part| part.strip_prefix("(void)").is_some_and(|name| name.chars().all(char::is_alphabetic)));
        if is_idle || statement.ends_with("_real *const prepared = self->prepared") {
            continue;
        }
        let (place, value) = statement.split_once(" = ")?;
        let value = syn::parse_str(value).ok()?;
        match place.strip_suffix(']').and_then(|place| place.split_once('[')) {
            Some((array, index)) => {
                let (index, value) = (index.parse().ok()?, reader.number(&value)?);
                if cells.entry(array.to_owned()).or_default().insert(index, value).is_some() {
                    return None;
                }
            }
            None => {
                let item = reader.item(&value)?;
                reader.names.insert(place.strip_prefix("const ")?.split_once(' ')?.1.to_owned(), item);
            }
        }
    }
    let has_no_gap = |stored: &BTreeMap<usize, Shape>| stored.keys().copied().eq(0..stored.len());
    cells
        .into_iter()
        .map(|(array, stored)| has_no_gap(&stored).then(|| (array, stored.into_values().collect())))
        .collect()
}

fn table_holds(reader: &mut Reader, source: &str, name: &str, values: &[f64]) -> Option<bool> {
    let items = source.split_once(name)?.1.split_once('{')?.1.split_once('}')?.0;
    Some(reader.item(&syn::parse_str(&format!("[{items}]")).ok()?)?.flat() == reader.literals(values))
}

fn routine_holds(reader: &mut Reader, subject: &Subject<'_>, routine: &Routine<'_>, source: &str) -> Option<bool> {
    let (system, order) = (&subject.compiled.system, subject.compiled.order());
    let name = &routine.c_name;
    let constants = vec![
        ("parameters", reader.list(system.parameters.len(), Variable::Parameter)),
        ("weights", reader.list(system.inputs.len() * order, |at| Variable::Weight(at / order, at % order))),
    ];
    let prepared = call(reader, source, &format!("{name}_prepare"), constants)?.remove("prepared").unwrap_or_default();
    let variables = vec![
        ("prepared", Item::List(prepared.into_iter().map(Item::Number).collect())),
        ("state", reader.list(system.states.len(), Variable::State)),
        ("input", reader.list(system.inputs.len(), Variable::Input)),
    ];
    let mut stores = call(reader, source, &format!("{name}_evaluate"), variables)?;
    let found: Vec<Shape> = routine.results.iter().filter_map(|&result| stores.remove(result)).flatten().collect();
    Some(stores.is_empty() && found == reader.expected(routine.program)?)
}

fn law_holds(reader: &mut Reader, subject: &Subject<'_>, source: &str) -> Option<bool> {
    let law = subject.law?;
    let (layout, memory) = (&law.controller.layout, &law.controller.memory);
    let target = |at: usize| Variable::Port(Port::Target(at / layout.derivatives, at % layout.derivatives));
    let arguments = vec![
        ("state", reader.list(layout.state.len(), |at| Variable::Port(layout.state[at]))),
        ("dt", Item::Number(reader.shapes.load(Variable::Port(Port::TimeStep)))),
        ("target", reader.list(layout.outputs * layout.derivatives, target)),
        ("memory", reader.list(memory.len(), |cell| Variable::Port(Port::Memory(cell)))),
    ];
    if let Some(filter) = &law.controller.filter {
        let readings = reader.list(filter.readings.len(), |at| Variable::Port(filter.readings[at]));
        let found =
            call(reader, source, "filter", vec![("readings", readings), arguments[3].clone()])?.remove("out")?;
        let estimate = format!("(&next, next.memory + {}, ", filter.estimate.start);
        if found != reader.expected(&filter.program)? || !source.contains(&estimate) {
            return Some(false);
        }
    }
    let found = call(reader, source, "law", arguments)?.remove("out")?;
    Some(found == reader.expected(&law.step)? && table_holds(reader, source, "_real start[", memory)?)
}
