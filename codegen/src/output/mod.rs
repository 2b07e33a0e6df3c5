//! Puts emitted files on disk: whole or not at all, and one run at a time.
//!
//! In: text that has been proved. Out: what [`Changes`]. It never overwrites a file that it did not write.
//! A run that is killed leaves every file whole, and the next run finishes the job and tidies up.

mod changes;
mod committed;
mod disk;
mod signed;
mod single;
mod stand_alone;

pub use changes::{Changes, Difference};
pub use committed::{differences, replace};
pub use signed::{Signed, unsigned};
pub use single::{ReportFile, write_module};
pub use stand_alone::write_crate;
