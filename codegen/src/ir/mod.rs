//! The compiler's intermediate forms, and the number systems that run them.
//!
//! A [`Graph`] is built and rewritten; a [`Program`] is its final instruction
//! list, which is both what gets proved and what gets printed. An [`Algebra`]
//! runs either. A [`Circuit`] gives a graph memory, and a [`Machine`] runs programs in a loop. Nothing here knows what a model is.

mod algebra;
mod calculus;
mod circuit;
mod dual;
mod enclosure;
mod evaluate;
mod factored;
mod field;
mod floats;
mod function;
mod graph;
mod interval;
mod lanes;
mod machine;
mod precise;
mod program;
mod random;
mod rounding;
mod routine;
mod stage;
mod vectors;

pub use algebra::Algebra;
pub use calculus::{Differentiator, call_slope, gradient, substitute};
pub use circuit::{Accumulator, Circuit, split};
pub use dual::Duals;
pub use enclosure::{Enclosure, Enclosures};
pub use factored::Factored;
pub use field::Field;
pub use floats::{Doubles, Singles};
pub use function::{FADE_DOUBLE, FADE_SINGLE, Function, Rational};
pub use graph::{Expressions, Graph, Op, Port, Tier, Value, Variable};
pub use interval::{Interval, Intervals};
pub use lanes::{DoubleLanes, Lanes, OneLane, SingleLanes};
pub use machine::Machine;
pub use program::{Instruction, Program, Runner};
pub use random::Random;
pub use rounding::{Gauge, Rounding, Sample, Samples};
pub use routine::{Evaluator, Routine};
pub use stage::Stage;
