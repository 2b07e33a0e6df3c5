//! Turns a system's equations into its reduced Koopman form and a controller, as proved, flat, `no_std` Rust and C.
//!
//! Nothing is written unless every proof holds, and the output depends on the model, the
//! order and the options alone: on no clock, path, thread or feature.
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

// The stages. Each imports only those before it, which a test holds it to.

mod error;

mod terminal;

mod lock;
mod progress;
mod threads;

mod ir;

mod linear;

mod robot;

mod model;

mod derive;

mod analyse;

mod optimise;

mod simulate;

mod design;

mod emit;

mod certify;

mod report;

mod output;

mod fit;

mod pipeline;

#[doc(hidden)]
pub mod cli;

pub use analyse::Order;
pub use emit::Options;
pub use error::Error;
pub use model::Model;
pub use pipeline::Generated;

/// Derives, reduces, optimises and proves, and designs a controller if the model asks for one. Writes nothing.
///
/// It is an error if the controller fails one of the model's own `[checks]` or `[scenarios]`.
pub fn generate(model: &Model, order: &Order) -> Result<Generated, Error> {
    generate_with(model, order, &Options::default())
}

/// The same, with [`Options`].
pub fn generate_with(model: &Model, order: &Order, options: &Options) -> Result<Generated, Error> {
    let generated = pipeline::run(model, order, options, &progress::Progress::silent())?;
    generated.require_checks().map(|()| generated)
}
