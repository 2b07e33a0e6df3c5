//! From a system to its chains and their reduction.
//!
//! In: a [`System`] and the chains' lengths. Out: expression graphs, which need not be regular.
//! There are several exact ways to derive the same quantities. None is cheapest
//! for every model, so all are offered and the optimiser chooses by count.

mod chains;
mod series;
mod solve;
#[cfg(test)]
mod tests;
mod turning;

pub use chains::Chains;
use chains::{Expansion, Mode};
use series::Scaling;
pub use series::{binomial, lie_derivatives};
pub use solve::{MAX_BLOCK, unrolled_solve};

use crate::error::{Error, Result};
use crate::model::System;
use crate::model::limits::MAX_DERIVATION_SIZE;

/// Past this size only the plain way is tried.
const MAX_SIZE_TO_COMPARE: usize = 100_000;

fn size(model: &System, lengths: &[usize]) -> usize {
    let order = lengths.iter().max().filter(|_| !model.has_supplied_chains()).unwrap_or(&1);
    model.graph.cost(&model.equations()) * order * order * (model.inputs.len() + 1)
}

/// The way that always applies.
pub fn plainly<'m>(model: &'m System, lengths: &'m [usize]) -> Result<Chains<'m>> {
    let size = size(model, lengths);
    let expansion = if model.has_supplied_chains() { Expansion::Direct } else { Expansion::Series(Scaling::Taylor) };
    let chains = (size <= MAX_DERIVATION_SIZE).then(|| Chains::derive(model, lengths, expansion, Mode::Forward));
    chains.flatten().ok_or_else(|| {
        let rule = format!("operations × order² × (inputs + 1) is {size}, and the limit is {MAX_DERIVATION_SIZE}");
        Error::new(format!("{}: the model is too large at this order: {rule}", model.source.name))
            .help("lower the order")
    })
}

/// Every way that applies; never none.
pub fn every_way<'m>(model: &'m System, lengths: &'m [usize]) -> Result<Vec<Chains<'m>>> {
    if size(model, lengths) > MAX_SIZE_TO_COMPARE {
        return Ok(vec![plainly(model, lengths)?]);
    }
    let expansions = [Expansion::Series(Scaling::Taylor), Expansion::Series(Scaling::Derivative), Expansion::Direct];
    let ways = expansions
        .into_iter()
        .flat_map(|expansion| [Mode::Forward, Mode::Reverse, Mode::Turning].map(|mode| (expansion, mode)));
    Ok(ways.filter_map(|(expansion, mode)| Chains::derive(model, lengths, expansion, mode)).collect())
}
