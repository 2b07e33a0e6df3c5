//! The proofs, which run on the final programs and before anything is written.
//!
//! Two kinds of claim need two kinds of number. That things are *equal* is shown
//! modulo a prime, or by Symbolica's expansion. That something is *not zero* is
//! shown only in exact rationals or outward-rounded intervals.

#[cfg(feature = "symbolica")]
mod closed_forms;
mod fit;
mod identities;
mod operating_point;
mod recursions;
mod regularity;
mod report;
#[cfg(test)]
mod tests;

pub use operating_point::OperatingPoint;
pub use regularity::{lowest_regular_order, prove_regular};

use crate::compile::Compiled;
use crate::error::{Error, Result};
use crate::ir::Random;
use regularity::Witness;

pub struct Certificate {
    /// The same with or without Symbolica.
    pub text: String,
    /// How far supplied chains are from the Jordan relation, a line per member.
    pub fit: Vec<String>,
    /// Symbolica's part, if it is built in.
    pub closed_forms: Option<String>,
    /// The first line of the closed forms that belong to this code, whoever wrote them.
    pub closed_forms_stamp: String,
}

pub fn certify(compiled: &Compiled, point: &OperatingPoint, witness: &Witness) -> Result<Certificate> {
    identities::prove(compiled)?;
    let fit = fit::describe(compiled, point)?;
    let key = Random::keyed((&compiled.model.source.text, format!("{:?}{:?}", compiled.lengths, compiled.kernel)));
    let closed_forms_stamp = format!("<!-- closed forms of kernel {key:016x} -->");
    #[cfg(feature = "symbolica")]
    let closed_forms = Some(format!("{closed_forms_stamp}\n{}", closed_forms::derive(compiled)?));
    #[cfg(not(feature = "symbolica"))]
    let closed_forms = None;
    Ok(Certificate { text: report::write(compiled, witness, &fit), fit, closed_forms, closed_forms_stamp })
}

/// A proof that fails on a model that was accepted is the generator's fault.
fn failed(compiled: &Compiled, claim: &str) -> Error {
    Error::new(format!("{}: could not prove that {claim}; nothing was written", compiled.model.source.name))
        .help("this is a fault in the generator: please report it, with the model file")
}
