//! The linear feedback that the user asked for, at the operating point and at every other equilibrium.
//!
//! In: the problem. Out: [`Gains`], and the [`Schedule`] by which they follow the targets and the signals. States are in
//! half-widths of the box, and inputs in half-spans of their limits. Nothing here is simulated.

mod fit;
mod gains;
mod schedule;
mod settling;
mod surface;
mod sweep;

pub use gains::{Gains, Parts, Weights};
pub use schedule::{Coverage, Curve, Schedule};
pub use settling::SETTLED;
