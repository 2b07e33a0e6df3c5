//! What to call the parts of a 3-vector: `v_y` for a direction in space, and `q[1]` for one of three joints.
//!
//! The file may write either. What is printed follows what it does write.

use std::collections::BTreeSet;

use super::document::Item;
use super::tensor::{AXES, Tensor};
use super::tokens::{Token, tokenise};
use crate::error::Result;

#[derive(Default)]
pub struct Spelling {
    words: BTreeSet<String>,
    /// Those that an index follows somewhere.
    indexed: BTreeSet<String>,
}

impl Spelling {
    pub fn of(root: &Item<'_>) -> Result<Self> {
        let mut spelling = Self::default();
        // In a declaration, `q[3]` is a length.
        let uses = root.entries()?.into_iter().filter(|(key, _)| !["name", "states", "inputs"].contains(&&*key.value));
        for text in uses.flat_map(|(_, item)| item.texts()) {
            // A fault is reported later, where the text is read for its meaning.
            for pair in tokenise(root.source, &text).unwrap_or_default().windows(2) {
                if let Token::Name(name) = &pair[0].0 {
                    spelling.indexed.extend((pair[1].0 == Token::Mark('[')).then(|| name.clone()));
                    spelling.words.insert(name.clone());
                }
            }
        }
        Ok(spelling)
    }

    pub fn part_names(&self, value: &Tensor, name: &str) -> Vec<String> {
        let has_axis = |name: &str| AXES.iter().any(|axis| self.words.contains(&format!("{name}_{axis}")));
        let is_about_space = || self.words.contains("cross") || self.words.iter().any(|word| has_axis(word));
        if (value.rows, value.columns) != (3, 1) || has_axis(name) || (!self.indexed.contains(name) && is_about_space())
        {
            return value.part_names(name);
        }
        (0..3).map(|at| format!("{name}[{at}]")).collect()
    }
}
