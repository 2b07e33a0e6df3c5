//! How many members each chain keeps.

use crate::error::{Error, Result};
use crate::model::Model;
use crate::model::limits::MAX_ORDER;

/// Where the chains are cut. A supplied chain is never longer than its file makes it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// The lowest order that is regular at the operating point; supplied chains whole; or as long as the file's `weights`.
    Lowest,
    /// Every chain has this many members, from 1 to 16.
    All(usize),
    /// A length for each chain, in the order of the model's outputs.
    PerChain(Vec<usize>),
}

impl Order {
    /// The longest chain that was asked for.
    pub(crate) fn longest(&self) -> Option<usize> {
        match self {
            Self::Lowest => None,
            Self::All(order) => Some(*order),
            Self::PerChain(lengths) => lengths.iter().copied().max(),
        }
    }

    /// `None` where the lowest order is still to be found.
    pub(crate) fn lengths(&self, model: &Model) -> Result<Option<Vec<usize>>> {
        let chains = model.chains.len();
        let given = model.weights.as_ref().map(|rows| rows.iter().map(Vec::len).collect::<Vec<_>>());
        let asked = match self {
            Self::Lowest if given.is_some() => given.clone().unwrap_or_default(),
            Self::Lowest if model.has_supplied_chains() => vec![MAX_ORDER; chains],
            Self::Lowest => return Ok(None),
            Self::All(order) => vec![*order; chains],
            Self::PerChain(lengths) => lengths.clone(),
        };
        if asked.len() != chains {
            let labels: Vec<&str> = model.chains.iter().map(|chain| chain.label.as_str()).collect();
            let message = format!("{}: {} length(s) given for {chains} chain(s)", model.source.name, asked.len());
            return Err(Error::new(message).help(format!("give one for each of: {}", labels.join(", "))));
        }
        if let Some(length) = asked.iter().find(|&length| !(1..=MAX_ORDER).contains(length)) {
            return Err(Error::new(format!("the order must be from 1 to {MAX_ORDER}, not {length}")));
        }
        let lengths: Vec<usize> = model.chains.iter().zip(asked).map(|(chain, length)| chain.cut_to(length)).collect();
        if let Some(given) = given.filter(|given| given.iter().zip(&lengths).any(|(given, length)| given > length)) {
            let (name, given, lengths) = (&model.source.name, describe(&given), describe(&lengths));
            return Err(Error::new(format!("{name}: the weights are for {given}, but the chains have {lengths}")));
        }
        Ok(Some(lengths))
    }
}

/// `order 4`, or `lengths 1,4,4,2` where they differ.
pub fn describe(lengths: &[usize]) -> String {
    match lengths {
        [first, rest @ ..] if rest.iter().all(|length| length == first) => format!("order {first}"),
        _ => format!("lengths {}", lengths.iter().map(usize::to_string).collect::<Vec<_>>().join(",")),
    }
}
