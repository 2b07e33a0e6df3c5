//! Reads `[specialisations.NAME]` and `[slices.NAME]`, which have one form.

use super::Restriction;
use super::document::{Item, Text};
use super::evaluate::Entry;
use super::limits::{MAX_NAME_CHARS, MAX_ORDER, MAX_RESTRICTIONS};
use super::names::is_plain_identifier;
use super::scope::Scope;
use crate::error::Result;
use crate::ir::{Tier, Variable};

/// Modules that every emitted model has, and names that no module can take.
const TAKEN: [&str; 10] = ["kernel", "remainder", "lift", "dynamics", "real", "lib", "main", "core", "std", "libm"];

pub fn read(scope: &mut Scope<'_>, tables: Vec<(Text, Item<'_>)>, chains: usize) -> Result<Vec<Restriction>> {
    if let Some((name, _)) = tables.get(MAX_RESTRICTIONS) {
        return Err(scope.source.error(&name.span, format!("a model is limited to {MAX_RESTRICTIONS} of these")));
    }
    tables.iter().map(|(name, table)| read_one(scope, name, table, chains)).collect()
}

fn read_one(scope: &mut Scope<'_>, name: &Text, table: &Item<'_>, chains: usize) -> Result<Restriction> {
    let text = name.value.as_str();
    let lower_case = text.len() <= MAX_NAME_CHARS && text.chars().all(|c| matches!(c, 'a'..='z' | '0'..='9' | '_'));
    if !lower_case || !is_plain_identifier(text) || TAKEN.contains(&text) {
        let error = scope.source.error(&name.span, format!("`{}` cannot name a module", text.escape_debug()));
        return Err(
            error.help(format!("use lower-case ASCII, and neither a Rust keyword nor one of: {}", TAKEN.join(", ")))
        );
    }
    table.allow_only(&["fixed", "nonzero_weights"])?;

    let mut fixed = Vec::new();
    let fixable = |variable| matches!(variable, Variable::State(_) | Variable::Parameter(_));
    for Entry { variable, value, item } in scope.entries(table.section("fixed")?, "a state or a parameter", &fixable)? {
        if scope.graph.tier(value) != Tier::Constant {
            return Err(item.error("a fixed value is a plain number"));
        }
        fixed.push((variable, value));
    }
    let nonzero_weights = table.get("nonzero_weights").map(|list| read_weights(&list, chains)).transpose()?;
    Ok(Restriction { name: name.value.clone(), span: name.span.clone(), fixed, nonzero_weights })
}

fn read_weights(list: &Item<'_>, chains: usize) -> Result<Vec<Vec<usize>>> {
    let rows = list.list()?;
    if rows.len() != chains {
        return Err(list.error(format!("there are {} list(s) here and {chains} chain(s)", rows.len())));
    }
    let member = |item: &Item<'_>| match item.index()? {
        index if index < MAX_ORDER => Ok(index),
        _ => Err(item.error(format!("members are numbered from 0 to {}", MAX_ORDER - 1))),
    };
    rows.iter().map(|row| row.list()?.iter().map(member).collect()).collect()
}
