//! Reads tables of numbers as loggers, editors and spreadsheets save them.
//!
//! In: a file in any encoding, with any separator, decimal mark and title rows. Out: rows, named columns with their units,
//! and times in seconds. It does not know what any other column means. The generator and the simulator share it; it is not
//! a library interface.

#![allow(missing_docs)]

pub mod clock;
pub mod column;
pub mod header;
pub mod statistics;
pub mod table;
mod text;
pub mod units;

pub use text::{MAX_TABLE_BYTES, read_text};
