//! How many members each chain keeps.

use crate::certify::{OperatingPoint, lowest_regular_order};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::model::limits::MAX_ORDER;

/// Where the chains are cut. A supplied chain is never longer than its file makes it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// The lowest order that is regular at the operating point; supplied chains whole.
    Lowest,
    /// Every chain has this many members, from 1 to 16.
    All(usize),
    /// A length for each chain, in the order of the model's outputs.
    PerChain(Vec<usize>),
}

impl Order {
    pub(crate) fn lengths(&self, model: &Model, point: &OperatingPoint) -> Result<Vec<usize>> {
        let chains = model.chains.len();
        let asked = match self {
            Self::Lowest if model.has_supplied_chains() => vec![MAX_ORDER; chains],
            // With none regular, order 2 goes on to the proof, which says why.
            Self::Lowest => vec![lowest_regular_order(model, point).unwrap_or(2); chains],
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
        Ok(model.chains.iter().zip(asked).map(|(chain, length)| chain.cut_to(length)).collect())
    }
}

/// `order 4`, or `lengths 1,4,4,2` where they differ.
pub fn describe(lengths: &[usize]) -> String {
    match lengths {
        [first, rest @ ..] if rest.iter().all(|length| length == first) => format!("order {first}"),
        _ => format!("lengths {}", lengths.iter().map(usize::to_string).collect::<Vec<_>>().join(",")),
    }
}
