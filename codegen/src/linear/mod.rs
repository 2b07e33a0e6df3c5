//! Linear algebra and linear control, under their textbook names.
//!
//! In: matrices, in any units. Out: matrices and poles, or `None` where there is no finite answer. Every routine
//! ends, names its source, and gives the same bits on every machine and under every cargo feature.
//! Nothing here knows what a model is.

mod c2d;
mod controllability;
mod eigenvalues;
mod francis;
mod lyapunov;
mod margins;
mod matrix;
mod perturbed;
mod place;
mod polynomial;
mod riccati;
mod state_space;
mod subspace;
mod svd;
mod sylvester;
#[cfg(test)]
mod tests;
mod zeros;

pub use c2d::{Sampled, c2d};
pub use controllability::{Uncontrollable, aliased_mode};
pub use eigenvalues::{eigenvalues, magnitude};
pub use lyapunov::dlyap;
pub use margins::{Loop, Margins, Response, margins};
pub use matrix::{Matrix, Pole};
pub use place::place;
pub use polynomial::poly;
pub use riccati::dlqr;
pub use state_space::{StateSpace, Units};
pub use subspace::Subspace;
pub use svd::{lstsq, svd};
pub use sylvester::{dominant_subspace, regulator_equations};
pub use zeros::{Zero, transmission_zeros};
