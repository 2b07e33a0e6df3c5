//! From programs to the text of Rust and C.
//!
//! In: the compiled programs, and a design if there is one. Out: [`Files`], which `certify` reads back.
//! `functions` turns each program into the typed `tree`, in the model's own names, and `rust` and `c` each format that
//! tree. Nothing here touches the disk. Users' names reach the text only as string literals, comments, or
//! identifiers that `locals` or `names` has made safe.

mod c;
mod code;
mod drop_in;
mod elementary;
mod functions;
mod locals;
mod options;
mod package;
mod precision;
mod rust;
mod statements;
mod template;
mod tree;

pub use code::Code;
pub use options::Options;
pub use package::{Files, shared_crate, single_file, stand_alone_crate};
