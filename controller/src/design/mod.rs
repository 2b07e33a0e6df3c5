//! The mathematics of choosing gains. None of it runs in a control step.

mod polynomial;
mod riccati;
mod spectrum;

pub use polynomial::{cubic_roots, from_roots};
pub use riccati::lq_gain;
pub use spectrum::{Poles, Spectrum, eigenvalues, require_stable, roots};
