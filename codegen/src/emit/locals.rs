//! Names for one function's local variables: the model's own, wherever both Rust and C allow them.

use rustc_hash::FxHashSet;

use crate::model::names::{ascii_words, is_plain_identifier};

/// Beside Rust's keywords: those of C and C++, the macros of their headers and compilers that are not all capitals,
/// and what a pattern in Rust would take for something else.
const RESERVED: &str = "\
    alignas alignof and and_eq asm auto bitand bitor bool case catch char char16_t char32_t char8_t class co_await \
    co_return co_yield compl concept const_cast consteval constexpr constinit decltype default delete double \
    dynamic_cast explicit export float friend goto inline int long mutable namespace new noexcept not not_eq nullptr \
    operator or or_eq private protected public register reinterpret_cast requires restrict short signed sizeof \
    static_assert static_cast switch template this thread_local throw typedef typeid typename typeof_unqual union \
    unsigned using void volatile wchar_t xor xor_eq \
    complex errno far i386 imaginary linux math_errhandling mips near noreturn sparc stderr stdin stdout sun unix \
    I L_ctermid L_cuserid L_tmpnam P_tmpdir real \
    Err None Ok Some";
/// C's types and helper functions end so, and a local must not hide them.
const RESERVED_ENDINGS: [&str; 3] = ["_real", "_pair", "_of"];

pub struct Locals {
    taken: FxHashSet<String>,
    temporaries: usize,
}

impl Locals {
    /// `arguments` are the names that the function has already.
    pub fn new(arguments: impl IntoIterator<Item = &'static str>) -> Self {
        Self { taken: RESERVED.split(' ').chain(arguments).map(str::to_owned).collect(), temporaries: 0 }
    }

    /// A name that can stand as it is keeps it. The others take the nearest that is free.
    pub fn declare(&mut self, wanted: &[String]) -> Vec<String> {
        let is_kept: Vec<bool> = wanted.iter().map(|name| nearest(name) == *name && self.take(name)).collect();
        let settle = |(name, is_kept): (&String, bool)| if is_kept { name.clone() } else { self.free(&nearest(name)) };
        wanted.iter().zip(is_kept).map(settle).collect()
    }

    pub fn temporary(&mut self) -> String {
        loop {
            let name = format!("t{}", self.temporaries);
            self.temporaries += 1;
            if !self.taken.contains(&name) {
                return name;
            }
        }
    }

    fn take(&mut self, name: &str) -> bool {
        let is_legal = is_plain_identifier(name) && !RESERVED_ENDINGS.iter().any(|ending| name.ends_with(ending));
        is_legal && self.taken.insert(name.to_owned())
    }

    fn free(&mut self, stem: &str) -> String {
        let mut candidates =
            [stem.to_owned(), format!("{stem}_")].into_iter().chain((2..).map(|n| format!("{stem}_{n}")));
        candidates.find(|name| self.take(name)).unwrap_or_default()
    }
}

fn nearest(name: &str) -> String {
    let words: Vec<&str> = name.split(['_', '[', ']', ' ']).filter(|word| !word.is_empty()).collect();
    // Macros and constants start with a capital and have another.
    let looks_constant = words.first().is_some_and(|word| word.starts_with(char::is_uppercase))
        && name.chars().filter(|c| c.is_uppercase()).count() > 1;
    let joined = if name.is_ascii() && !looks_constant { words.join("_") } else { ascii_words(name).join("_") };
    if joined.starts_with(|c: char| c.is_ascii_alphabetic()) { joined } else { format!("v{joined}") }
}
