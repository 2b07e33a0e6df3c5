//! Reads the printed Rust and C back, and shows that they do what the proved programs do, operation by operation.
//!
//! The interface is stated here afresh, so a printer that muddles it is caught too.

mod c;
mod folding;
mod reader;
mod rust;
mod shapes;
mod subject;

use super::failed;
use crate::error::Result;
pub use subject::Subject;

impl Subject<'_> {
    /// `modules` gives the text of each module that `root` does not hold.
    pub fn prove_rust<'t>(&self, root: &str, modules: rust::Modules<'t>) -> Result<()> {
        self.require_none("Rust", &rust::faults(self, root, modules))
    }

    pub fn prove_c(&self, name: &str, source: &str) -> Result<()> {
        self.require_none("C", &c::faults(self, name, source))
    }

    fn require_none(&self, language: &str, faults: &[String]) -> Result<()> {
        match faults {
            [] => Ok(()),
            _ => Err(failed(
                self.compiled,
                &format!("the printed {language} is the proved program, for {}", faults.join(", ")),
            )),
        }
    }
}
