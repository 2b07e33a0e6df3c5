//! Calls the emitted Rust as its user would, on shapes.

use quote::ToTokens;
use syn::{Block, FnArg, ImplItem, Signature, Stmt};

use super::folding::{parse, unfolded};
use super::reader::{Item, Reader};
use super::subject::{Routine, Subject};
use crate::ir::{Port, Program, Variable};

/// Gives the text of a module that is not inline.
pub type Modules<'a> = &'a (dyn Fn(&str) -> Option<&'a str> + Sync);

/// The names of the parts whose text is not their program.
pub fn faults<'a>(subject: &Subject<'_>, root: &str, modules: Modules<'a>) -> Vec<String> {
    let root = parse(root).unwrap_or_default();
    let holds = |name: &str, check: &dyn Fn(&mut Reader, &[syn::Item]) -> Option<bool>| {
        let inline = root.iter().find_map(|item| match item {
            syn::Item::Mod(module) if module.ident == name => module.content.as_ref().map(|(_, items)| items),
            _ => None,
        });
        let verdict = match inline {
            Some(items) => check(&mut Reader::default(), items),
            None => modules(name).and_then(|text| check(&mut Reader::default(), &parse(text)?)),
        };
        (verdict != Some(true)).then(|| name.to_owned())
    };
    let mut faults: Vec<String> = Vec::new();
    for routine in subject.routines() {
        faults.extend(holds(&routine.name, &|reader, items| routine_holds(reader, subject, &routine, &root, items)));
    }
    faults.extend(subject.law.and_then(|_| holds("controller", &|reader, items| law_holds(reader, subject, items))));
    faults.extend((root_holds(&mut Reader::default(), subject, &root) != Some(true)).then(|| "the interface".into()));
    faults
}

fn find<'s>(items: &'s [syn::Item], name: &str) -> Option<(&'s Signature, &'s Block)> {
    let among_methods = |item: &'s ImplItem| match item {
        ImplItem::Fn(method) if method.sig.ident == name => Some((&method.sig, &method.block)),
        _ => None,
    };
    items.iter().find_map(|item| match item {
        syn::Item::Fn(function) if function.sig.ident == name => Some((&function.sig, &*function.block)),
        syn::Item::Impl(block) => block.items.iter().find_map(among_methods),
        _ => None,
    })
}

fn call(reader: &mut Reader, items: &[syn::Item], name: &str, arguments: &[Item]) -> Option<Item> {
    let (signature, block) = find(items, name)?;
    reader.names.clear();
    for (input, argument) in signature.inputs.iter().zip(arguments) {
        match input {
            FnArg::Receiver(_) => drop(reader.names.insert("self".into(), argument.clone())),
            FnArg::Typed(typed) => reader.bind(&typed.pat, argument.clone())?,
        }
    }
    let (Stmt::Expr(result, None), statements) = block.stmts.split_last()? else { return None };
    run(reader, statements)?;
    reader.item(result)
}

fn run(reader: &mut Reader, statements: &[Stmt]) -> Option<()> {
    statements.iter().try_for_each(|statement| match statement {
        Stmt::Local(local) => reader.item(&local.init.as_ref()?.expr).and_then(|item| reader.bind(&local.pat, item)),
        _ => run(reader, &unfolded(statement)?),
    })
}

/// The parameters, the states and the inputs.
fn arguments(reader: &mut Reader, subject: &Subject<'_>, root: &[syn::Item]) -> Option<[Item; 3]> {
    let system = &subject.compiled.system;
    let values = reader.list(system.parameters.len(), Variable::Parameter);
    let parameters = if system.parameters.is_empty() { values } else { call(reader, root, "from_array", &[values])? };
    Some([
        parameters,
        reader.list(system.states.len(), Variable::State),
        reader.list(system.inputs.len(), Variable::Input),
    ])
}

fn computes(
    reader: &mut Reader,
    items: &[syn::Item],
    name: &str,
    arguments: &[Item],
    program: &Program,
) -> Option<bool> {
    Some(call(reader, items, name, arguments)?.flat() == reader.expected(program)?)
}

fn routine_holds(
    reader: &mut Reader,
    subject: &Subject<'_>,
    routine: &Routine<'_>,
    root: &[syn::Item],
    items: &[syn::Item],
) -> Option<bool> {
    let ([parameters, states, inputs], chains) = (arguments(reader, subject, root)?, subject.compiled.lengths.len());
    let weights = reader.matrix([chains, subject.compiled.order()], Variable::Weight);
    let prepared = call(reader, items, "new", &[parameters, weights])?;
    let result = call(reader, items, "evaluate", &[prepared, states, inputs])?;
    let found: Vec<_> = match routine.results {
        [_] => result.flat(),
        fields => fields.iter().filter_map(|field| result.field(field)).flat_map(|item| item.flat()).collect(),
    };
    let b_low = reader.matrix([chains, chains], |row, column| Variable::Slot(row * chains + column));
    let rate = reader.list(chains, |row| Variable::Slot(chains * chains + row));
    let solves =
        routine.solve.map_or(Some(true), |program| computes(reader, items, "solve", &[b_low, rate], program))?;
    Some(solves && found == reader.expected(routine.program)?)
}

fn root_holds(reader: &mut Reader, subject: &Subject<'_>, root: &[syn::Item]) -> Option<bool> {
    let (compiled, arguments) = (subject.compiled, arguments(reader, subject, root)?);
    let in_order = reader.list(compiled.defaults.len(), Variable::Parameter).flat();
    Some(
        call(reader, root, "to_array", &arguments)?.flat() == in_order
            && call(reader, root, "default", &[])?.flat() == reader.literals(&compiled.defaults)
            && computes(reader, root, "operating_point", &arguments, &compiled.operating_point)?
            && (compiled.system.file_input_names == compiled.system.inputs
                || computes(reader, root, "file_inputs", &arguments, &compiled.file_inputs)?),
    )
}

fn law_holds(reader: &mut Reader, subject: &Subject<'_>, items: &[syn::Item]) -> Option<bool> {
    let law = subject.law?;
    let (layout, memory) = (&law.controller.layout, &law.controller.memory);
    let arguments = [
        reader.list(layout.state.len(), |at| Variable::Port(layout.state[at])),
        reader.matrix([layout.outputs, layout.derivatives], |output, k| Variable::Port(Port::Target(output, k))),
        Item::Number(reader.shapes.load(Variable::Port(Port::TimeStep))),
        reader.list(memory.len(), |cell| Variable::Port(Port::Memory(cell))),
    ];
    if let Some(filter) = &law.controller.filter {
        let readings = reader.list(filter.readings.len(), |at| Variable::Port(filter.readings[at]));
        let estimate = items.iter().find_map(|item| match item {
            syn::Item::Const(constant) if constant.ident == "ESTIMATE" => {
                Some(constant.expr.to_token_stream().to_string())
            }
            _ => None,
        });
        let is_placed = estimate? == filter.estimate.start.to_string();
        if !is_placed || !computes(reader, items, "filter", &[readings, arguments[3].clone()], &filter.program)? {
            return Some(false);
        }
    }
    let starts = call(reader, items, "new", &[])?.field("memory")?.flat() == reader.literals(memory);
    Some(starts && computes(reader, items, "law", &arguments, &law.step)?)
}
