//! What people and scripts read.
//!
//! In: what every earlier stage found. Out: text for the terminal, the certificate, the JSON report and
//! the controller's page. It decides nothing.

mod certificate;
mod controller;
mod json;
mod page;
mod rig;
mod sentences;

pub use controller::failure;
pub use page::{charts, html};

use crate::analyse::Findings;
use crate::certify::Proofs;
use crate::design::Design;
use crate::model::Model;
use crate::optimise::Compiled;

pub struct Report<'a> {
    pub model: &'a Model,
    pub findings: &'a Findings,
    pub compiled: &'a Compiled,
    pub design: Option<&'a Design>,
    pub proofs: &'a Proofs,
    pub has_c: bool,
}
