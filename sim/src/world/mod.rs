//! The simulated truth. Nothing in here calls generated code, so it can judge that code.

mod body;
mod chance;
mod effects;
mod estimate;
mod floor;
mod plant;
mod sensors;
#[cfg(test)]
mod tests;

pub use body::{Body, Load, Motion};
pub use chance::{Stream, normal_vector, random};
pub use effects::{EffectFlags, Effects};
pub use estimate::{Estimator, Faults};
pub use plant::{Hull, Plant};
pub use sensors::{Instruments, Readings, Sensors};
