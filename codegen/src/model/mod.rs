//! From a file's bytes to checked equations.
//!
//! In: text. Out: a [`Model`], which is the file's equations `x' = F(x, u)` as a graph, and from that a
//! [`System`], which is affine in its inputs. Later stages may assume that sizes agree and limits hold.

mod chains;
mod checks;
mod decode;
mod design_table;
mod document;
mod equations;
mod evaluate;
mod expression;
mod functions;
mod goals;
mod guards;
mod joints;
mod limit_table;
pub mod limits;
mod load;
pub mod names;
mod point;
mod read;
mod restrictions;
mod rig;
mod rig_tables;
mod robot_tables;
mod scope;
mod solve;
mod spelling;
mod system;
mod taming;
mod tensor;
mod terms;
#[cfg(test)]
mod tests;
mod tokens;

pub use decode::read_text;
pub use equations::{Chain, Model, Restriction, RigidBodyNames, Spare};
use equations::{Solve, TIME};
pub use goals::{Bound, Check, Delay, Figure, Goals, Limit, Scenario, Search, Tuning};
use guards::Guard;
pub use guards::Requirement;
pub use load::BUILT_IN;
use names::one_line;
pub use point::OperatingPoint;
pub use rig::{Rig, Sensor, Tolerance};
pub use system::System;
pub use terms::read_terms;
