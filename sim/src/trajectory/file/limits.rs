//! What a path in a file may not exceed.

/// s.
pub const SHORTEST_PIECE: f64 = 1e-3;
/// m or rad.
pub const MAX_COORDINATE: f64 = 1e6;
