//! From a system to its chains and their reduction.
//!
//! In: a [`System`] and the chains' lengths. Out: expression graphs, which need not be regular.
//! There are several exact ways to derive the same quantities. None is cheapest
//! for every model, so all are offered and the optimiser chooses by count.

mod chains;
mod closure;
mod flow;
mod implicit;
mod series;
mod solve;
mod spin;
#[cfg(test)]
mod tests;
mod variation;

pub use chains::Chains;
use chains::{Expansion, Sweep};
use flow::Flow;
use rayon::prelude::*;
use series::Scaling;
pub use series::{binomial, lie_derivatives};
pub use solve::{MAX_BLOCK, unrolled_solve};
use spin::Spin;
use variation::Coordinates;

use crate::error::{Error, Result};
use crate::ir::Expressions;
use crate::model::System;
use crate::model::limits::MAX_DERIVATION_SIZE;
use crate::threads;

/// Past this size only the plain way is tried.
const MAX_SIZE_TO_COMPARE: usize = 1_000_000;
/// Past this one, equations that were simplified are not tried as written too.
const MAX_SIZE_TO_KEEP_AS_WRITTEN: usize = 20_000;

fn size(model: &System, lengths: &[usize]) -> usize {
    let order = lengths.iter().max().filter(|_| !model.has_supplied_chains()).unwrap_or(&1);
    model.graph.cost(&model.equations()) * order * order * (model.inputs.len() + 1)
}

/// The way that always applies.
pub fn plainly<'m>(model: &'m System, lengths: &'m [usize]) -> Result<Chains<'m>> {
    let size = size(model, lengths);
    let expansion = if model.has_supplied_chains() { Expansion::Direct } else { Expansion::Series(Scaling::Taylor) };
    let chains =
        (size <= MAX_DERIVATION_SIZE).then(|| Chains::derive(model, Flow::of(model), lengths, expansion, None));
    chains.flatten().map(|chains| chains.swept(Sweep::Forward)).ok_or_else(|| {
        let rule = format!("operations × order² × (inputs + 1) is {size}, and the limit is {MAX_DERIVATION_SIZE}");
        Error::new(format!("{}: the model is too large at this order: {rule}", model.source.name))
            .help("lower the order")
    })
}

/// Every way that applies, from each form of the equations that may be cheap to differentiate.
/// `simplify` returns an equal of what it is given.
pub fn every_way<'m>(
    model: &'m System,
    lengths: &'m [usize],
    simplify: &(dyn Fn(Expressions) -> Expressions + Sync),
) -> Vec<Chains<'m>> {
    let plain = Flow::of(model).without_tangents();
    let mut forms = vec![plain.clone()];
    if !model.has_supplied_chains() {
        forms.extend([closure::closed(&plain, simplify), Flow::implicit(model)].into_iter().flatten());
    }
    threads::shared(|| {
        let mut forms: Vec<Flow> = forms.par_iter().map(|flow| flow.rewritten(simplify(flow.expressions()))).collect();
        // A simpler form's derivatives can round worse than those of the form as written.
        if size(model, lengths) <= MAX_SIZE_TO_KEEP_AS_WRITTEN
            && forms[0].expressions().cost() != plain.expressions().cost()
        {
            forms.push(plain);
        }
        forms.into_par_iter().flat_map(|flow| ways_from(model, flow, lengths)).collect()
    })
}

/// A model that is too large to compare gets one.
fn ways_from<'m>(model: &'m System, mut flow: Flow, lengths: &'m [usize]) -> Vec<Chains<'m>> {
    let mut expansions =
        vec![Expansion::Series(Scaling::Taylor), Expansion::Series(Scaling::Derivative), Expansion::Direct];
    for coordinates in [Coordinates::States, Coordinates::Turning, Coordinates::Momentum] {
        expansions
            .extend([Scaling::Taylor, Scaling::Derivative].map(|scaling| Expansion::Linearised(scaling, coordinates)));
    }
    let mut sweeps = vec![Sweep::Forward, Sweep::ByState, Sweep::Reverse];
    if size(model, lengths) > MAX_SIZE_TO_COMPARE {
        expansions.truncate(1);
        sweeps.truncate(1);
    }
    if flow.implicit.is_some() {
        expansions.truncate(2);
        sweeps.truncate(2);
    }
    let plain = flow.clone();
    let spin = Spin::find(&mut flow.graph, &flow.unforced);
    let derive = |expansion| {
        let own = if matches!(expansion, Expansion::Linearised(..)) { &flow } else { &plain };
        Chains::derive(model, own.clone(), lengths, expansion, spin.as_ref())
    };
    let swept = |chains: Chains<'m>| sweeps.iter().map(move |&sweep| chains.clone().swept(sweep));
    threads::shared(|| expansions.into_par_iter().filter_map(derive).flat_map_iter(swept).collect())
}
