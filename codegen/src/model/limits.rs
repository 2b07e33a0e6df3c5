//! What a model may not exceed. `docs/models.md` states the same numbers.

pub const MAX_FILE_BYTES: usize = 256 * 1024;
pub const MAX_ROBOT_BYTES: usize = 8 << 20;
/// That move. Each may have an input.
pub const MAX_JOINTS: usize = MAX_INPUTS;
pub const MAX_NAME_CHARS: usize = 64;
pub const MAX_STATES: usize = 64;
pub const MAX_INPUTS: usize = 12;
pub const MAX_PARAMETERS: usize = 256;
pub const MAX_DEFINITIONS: usize = 1000;
/// Of each: specialisations, and slices.
pub const MAX_RESTRICTIONS: usize = 8;
pub const MAX_NESTING: usize = 64;
pub const MAX_EXPONENT: i64 = 64;
pub const MAX_DIGITS: usize = 64;
pub const MAX_DECIMAL_EXPONENT: i32 = 38;
/// Parts of a vector, and rows or columns of a matrix.
pub const MAX_LENGTH: usize = 64;
/// Rows of the matrix in a `solve`.
pub const MAX_SOLVE: usize = 16;
/// Distinct subexpressions in the whole file.
pub const MAX_NODES: usize = 50_000;
/// Scalar operations that the file's expressions stand for, repeats included.
pub const MAX_WORK: usize = 1_000_000;
pub const MAX_ORDER: usize = 16;
/// Operations in the equations × order² × (inputs + 1).
pub const MAX_DERIVATION_SIZE: usize = 2_000_000;
pub const MAX_SCENARIOS: usize = 32;
/// Limits in one scenario.
pub const MAX_BOUNDS: usize = 128;
/// Steps of the controller in one scenario.
pub const MAX_SCENARIO_STEPS: f64 = 5_000_000.0;
pub const MAX_SENSORS: usize = 64;
/// States that a filter estimates. Its work grows as their cube.
pub const MAX_ESTIMATED: usize = 24;
/// Steps of delay × inputs.
pub const MAX_IN_FLIGHT: usize = 100;
/// Limits on states and on expressions.
pub const MAX_LIMITS: usize = 64;

/// The most work that a search may be given, over the usual.
pub const MAX_BUDGET: f64 = 20.0;
