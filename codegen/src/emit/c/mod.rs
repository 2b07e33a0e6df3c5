//! A model as two files of C99 and an example, from the same trees as its Rust.

mod controller;
mod files;
mod format;
mod helpers;
mod linkage;
mod routines;
mod template;

pub use files::sources;
