//! Turns a control-affine model into its reduced Koopman form, as proved, flat, `no_std` Rust.
//!
//! The stages are the modules: `model` reads, `derive` builds expression graphs,
//! `optimise` makes them cheap, `certify` proves the result, `emit` prints it and
//! `output` writes it. Nothing is written unless every proof holds, and the output
//! depends on the model and the order alone: on no clock, path, thread or feature.
//!
//! In a `build.rs`:
//!
//! ```no_run
//! use koopman_codegen::{Model, Order, generate};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! println!("cargo::rerun-if-changed=pendulum.toml");
//! let generated = generate(&Model::from_file("pendulum.toml")?, &Order::All(2))?;
//! generated.write_module(std::env::var("OUT_DIR")? + "/pendulum.rs")?;
//! # Ok(()) }
//! ```

mod certify;
#[doc(hidden)]
pub mod cli;
mod compile;
mod derive;
mod emit;
mod error;
mod ir;
mod model;
mod optimise;
mod order;
mod output;

use std::path::Path;

pub use error::Error;
pub use model::Model;
pub use order::Order;

use certify::Certificate;
use compile::Compiled;
use error::Result;

/// A model's optimised and proved code, ready to write.
pub struct Generated {
    compiled: Compiled,
    certificate: Certificate,
}

/// Derives, reduces, optimises and proves. Writes nothing.
pub fn generate(model: &Model, order: &Order) -> Result<Generated> {
    let point = certify::OperatingPoint::of(model)?;
    let lengths = order.lengths(model, &point)?;
    let witness = certify::prove_regular(model, &lengths, &point)?;
    let compiled = Compiled::new(model, lengths, point.rounded(model)?)?;
    let certificate = certify::certify(&compiled, &point, &witness)?;
    Ok(Generated { compiled, certificate })
}

impl Generated {
    /// The length of the lifted state: the paper's N.
    pub fn dimension(&self) -> usize {
        self.compiled.dimension()
    }

    /// Arithmetic operations in one call for `upsilon`, `drift` and `b_low`.
    pub fn operations(&self) -> usize {
        self.compiled.kernel.operations()
    }

    /// What was proved and how, as Markdown.
    pub fn certificate(&self) -> &str {
        &self.certificate.text
    }

    /// Writes all the code as one file, for `include!` inside a module.
    /// A model that uses `sin`, `sqrt` or the like needs the `libm` crate.
    pub fn write_module(&self, file: impl AsRef<Path>) -> Result<()> {
        output::write_module(file.as_ref(), &emit::single_file(&self.compiled)?)
    }

    /// Writes a stand-alone crate. Files in `directory` that an earlier call did
    /// not write, or that were edited since, are never overwritten.
    pub fn write_crate(&self, directory: impl AsRef<Path>) -> Result<()> {
        output::write_crate(directory.as_ref(), &emit::stand_alone_crate(self)?)
    }
}
