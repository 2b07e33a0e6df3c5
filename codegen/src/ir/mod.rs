//! The compiler's intermediate forms, and the number systems that run them.
//!
//! A [`Graph`] is built and rewritten; a [`Program`] is its final instruction
//! list, which is both what gets proved and what gets printed.

mod calculus;
mod dual;
mod enclosure;
mod graph;
mod modular;
mod program;
mod random;

pub use calculus::{Differentiator, call_derivative, gradient, substitute};
pub use dual::Duals;
pub use enclosure::{Enclosure, Enclosures};
pub use graph::{Expressions, Function, Graph, Op, Rational, Tier, Value, Variable};
pub use modular::{Fingerprints, ProofField};
pub use program::{Algebra, Floats, Instruction, Program};
pub use random::Random;
