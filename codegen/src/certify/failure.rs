//! What is said when a proof does not hold.

use crate::error::Error;
use crate::optimise::Compiled;

/// A proof that fails on a model that was accepted is the generator's fault.
pub fn failed(compiled: &Compiled, claim: &str) -> Error {
    Error::internal(&format!("{}: could not prove that {claim}; nothing was written", compiled.system.source.name))
}
