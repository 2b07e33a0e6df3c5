//! A model as two files of C99 and an example, from the same trees as its Rust.

mod controller;
mod example;
mod files;
mod filter;
mod format;
mod helpers;
mod linkage;
mod routines;

pub use files::sources;
