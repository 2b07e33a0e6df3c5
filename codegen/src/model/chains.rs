//! Reads where the chains come from: `outputs` to derive, or `[[chains]]` supplied outright.

use super::document::Item;
use super::limits::MAX_ORDER;
use super::scope::Scope;
use super::tokens::continues_name;
use super::{Chain, one_line};
use crate::error::Result;
use crate::ir::{Value, Variable};

const NO_INPUTS: &str = "an output or chain member may use states and parameters, but no input";

fn is_not_input(variable: Variable) -> bool {
    !matches!(variable, Variable::Input(_))
}

pub fn read_chains(scope: &mut Scope<'_>, root: &Item<'_>, inputs: usize) -> Result<Vec<Chain>> {
    let (list, noun, chains) = match (root.get("outputs"), root.get("chains")) {
        (Some(outputs), Some(_)) => return Err(outputs.error("give `outputs` or [[chains]], not both")),
        (None, Some(list)) => {
            let chains = list
                .list()?
                .iter()
                .enumerate()
                .map(|(index, table)| read_supplied(scope, index, table))
                .collect::<Result<_>>()?;
            (list, "chain", chains)
        }
        _ => {
            let list = root.require("outputs", "outputs = [\"theta\"]")?;
            (list, "output", read_outputs(scope, &list)?)
        }
    };
    let can_have_spares = root.get("design").is_some() && root.get("outputs").is_some() && !chains.is_empty();
    if chains.len() > inputs || (chains.len() < inputs && !can_have_spares) {
        let or_design = if chains.len() < inputs { ", or a [design] to share the spare inputs out" } else { "" };
        let message = format!("the model has {} {noun}(s) and {inputs} input(s)", chains.len());
        return Err(list.error(message).help(format!("B_low must be square: give one {noun} per input{or_design}")));
    }
    Ok(chains)
}

fn read_outputs(scope: &mut Scope<'_>, list: &Item<'_>) -> Result<Vec<Chain>> {
    let mut chains = Vec::new();
    for item in list.list()? {
        let text = one_line(&item.expression()?.value);
        let outputs = scope.evaluate(&item)?;
        scope.restrict(&item, &outputs.parts, is_not_input, NO_INPUTS)?;
        let is_one_word = outputs.len() == 1 || text.chars().all(continues_name);
        let name = if is_one_word { text } else { format!("({text})") };
        let labels = scope.spelling.part_names(&outputs, &name).into_iter().zip(outputs.part_names(&name));
        for ((label, axis_label), output) in labels.zip(outputs.parts) {
            chains.push(Chain { label, axis_label, span: item.span(), members: vec![output], eigenvalue: None });
        }
    }
    Ok(chains)
}

fn read_supplied(scope: &mut Scope<'_>, index: usize, table: &Item<'_>) -> Result<Chain> {
    table.allow_only(&["eigenvalue", "members", "dictionary", "coefficients"])?;
    let item = table.require("eigenvalue", "eigenvalue = -0.5")?;
    if item.is_list() {
        return Err(item.error("an eigenvalue is one real number: a complex pair would need two inputs for one chain"));
    }
    let eigenvalue = scope.scalar(&item)?;
    scope.restrict(&item, &[eigenvalue], |_| false, "an eigenvalue is a constant")?;

    let mut scalars =
        |list: &Item<'_>| -> Result<Vec<Value>> { list.list()?.iter().map(|item| scope.scalar(item)).collect() };
    let members = match (table.get("members"), table.get("dictionary").or(table.get("coefficients"))) {
        (Some(members), Some(_)) => {
            return Err(members.error("give `members`, or `dictionary` and `coefficients`, not both"));
        }
        (Some(members), None) => scalars(&members)?,
        (None, _) => {
            let dictionary =
                scalars(&table.require("dictionary", "dictionary = [\"x\", \"x^2\"], or members = [\"x\"]")?)?;
            let mut rows = Vec::new();
            for item in table.require("coefficients", "coefficients = [[1.0, -0.3]], a row per member")?.list()? {
                rows.push(scalars(&item)?);
                if rows[rows.len() - 1].len() != dictionary.len() {
                    let sizes = format!(
                        "this row has {} coefficient(s), and the dictionary {} entries",
                        rows[rows.len() - 1].len(),
                        dictionary.len()
                    );
                    return Err(item.error(sizes));
                }
            }
            rows.iter().map(|row| scope.graph.dot(row, &dictionary)).collect()
        }
    };
    if !(1..=MAX_ORDER).contains(&members.len()) {
        return Err(table.error(format!("a chain has 1 to {MAX_ORDER} members, not {}", members.len())));
    }
    scope.restrict(table, &members, is_not_input, NO_INPUTS)?;
    let label = format!("chain {index}");
    Ok(Chain { axis_label: label.clone(), label, span: table.span(), members, eigenvalue: Some(eigenvalue) })
}

/// A row of `β` for each chain.
pub fn read_weights(scope: &mut Scope<'_>, list: &Item<'_>, chains: usize) -> Result<Vec<Vec<f64>>> {
    let items = list.list()?;
    let rows = if items.iter().any(Item::is_list) { items } else { vec![*list] };
    if rows.len() != chains {
        return Err(list.error(format!("there are {} row(s) of weights and {chains} chain(s)", rows.len())));
    }
    let mut read_row = |row: &Item<'_>| match row.list()? {
        weights if (1..=MAX_ORDER).contains(&weights.len()) => weights.iter().map(|item| scope.number(item)).collect(),
        weights => Err(row.error(format!("a chain has 1 to {MAX_ORDER} weights, not {}", weights.len()))),
    };
    rows.iter().map(&mut read_row).collect()
}
