//! A model as Rust. It is built as tokens with `quote`, parsed by `syn`, and printed by `prettyplease`.

mod controller;
mod dual;
mod eval;
mod filter;
mod floats;
mod interface;
mod modules;
mod print;
mod real;
mod routines;
mod tokens;

pub use eval::eval_example;
pub use modules::{crate_sources, inline_source, member_sources, shared_sources};
pub use real::Real;
