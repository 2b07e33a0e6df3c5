//! Reads users' files, as editors and spreadsheets save them.

mod range;
pub mod speeds;
pub mod vehicle;

use std::path::Path;

pub use koopman_tables::{MAX_TABLE_BYTES, clock, column, header, read_text, table, units};
pub use range::within;

/// Whether an argument that names no preset was meant as a file.
pub fn looks_like_a_file(argument: &str) -> bool {
    argument.contains(['.', '/', '\\']) || Path::new(argument).is_file()
}
