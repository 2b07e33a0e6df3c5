//! From a URDF file to a robot's equations.
//!
//! In: the file's text, and which joints are locked. Out: a tree of [`Bodies`] on a fixed base, and in a graph its mass
//! matrix and its inverse dynamics. No mesh is ever read. Nothing here knows what a model is.

mod bodies;
mod dynamics;
mod inertia;
mod pose;
mod urdf;
mod xml;

pub use bodies::Bodies;
pub use dynamics::Mechanism;
pub use inertia::Inertia;
pub use urdf::{Joint, Kind, Urdf};
