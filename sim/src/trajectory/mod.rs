//! Reference paths. Whatever their source, they become pieces of degree 7 in x, y, z and yaw.
//!
//! `load` runs the stages: `file` reads, `timing` and `corridor` join waypoints, `measured` smooths samples,
//! and `demand` compares the result with the vehicle. `transit` adds a take-off and a landing.

mod corridor;
mod demand;
mod file;
mod flags;
mod heading;
mod load;
mod measured;
mod named;
mod path;
mod piece;
mod spline;
#[cfg(test)]
mod tests;
mod timing;
mod transit;

pub use flags::PathFlags;
pub use heading::heading_error;
use heading::{heading, whole_turns};
pub use named::{NAMES, is_agile};
pub use path::{Notes, Trajectory};
use piece::{MAX_DURATION, Piece, Point, SHORTEST_PIECE, check_duration, reference};
pub use transit::SINK_TIME;
