//! A model as two files of C99 and an example, from the same trees as its Rust.

mod controller;
mod example;
mod files;
mod filter;
mod format;
mod helpers;
mod linkage;
mod order;
mod routines;
mod spills;

pub use files::sources;
