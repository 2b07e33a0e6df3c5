//! What a regeneration did, for the person who reviews and commits it.
//!
//! The old order and counts are read from the old text, so they are right for code of any version.

use crate::analyse::describe;

/// A file that is not what it should be.
pub struct Difference {
    /// Within its folder.
    pub path: String,
    /// `None` if it is missing.
    pub old: Option<String>,
    /// `None` if it should not be there.
    pub new: Option<String>,
}

pub struct Changes {
    pub differences: Vec<Difference>,
    /// Whether nothing had been generated there before.
    pub is_first: bool,
}

impl Changes {
    /// A line for each model whose order moved, and then one for each file.
    pub fn lines(&self) -> Vec<String> {
        let orders = self.differences.iter().filter_map(Difference::order);
        orders.chain(self.differences.iter().map(Difference::describe)).collect()
    }
}

impl Difference {
    fn order(&self) -> Option<String> {
        let (old, new) = (lengths(self.old.as_ref()?)?, lengths(self.new.as_ref()?)?);
        let model = self.path.strip_suffix("/mod.rs").and_then(|folder| folder.rsplit('/').next());
        let subject = model.map(|model| format!("{model}: ")).unwrap_or_default();
        Some(match old == new {
            true => format!("{subject}still {}", describe(&new)),
            false => format!("{subject}{} → {}", describe(&old), describe(&new)),
        })
    }

    fn describe(&self) -> String {
        let path = &self.path;
        let (Some(old), Some(new)) = (&self.old, &self.new) else {
            return format!("{} {path}", if self.old.is_some() { "removed" } else { "added  " });
        };
        match (operations(old), operations(new)) {
            (Some(old), Some(new)) if old == new => format!("changed {path}: still {new} operations"),
            (Some(old), Some(new)) => format!("changed {path}: {old} → {new} operations"),
            _ => format!("changed {path}"),
        }
    }
}

/// Of the chains, in a model's root.
fn lengths(text: &str) -> Option<Vec<usize>> {
    let list = text.split_once("pub const LENGTHS")?.1.split_once("= [")?.1.split_once(']')?.0;
    list.split(',').map(str::trim).filter(|item| !item.is_empty()).map(|item| item.parse().ok()).collect()
}

/// Of a module's work at each call, from the comment on its `evaluate` or its `law`.
fn operations(text: &str) -> Option<usize> {
    let (before, _) = text.split_once("pub fn evaluate(").or_else(|| text.split_once("fn law<"))?;
    before.lines().rev().find_map(|line| line.trim().strip_prefix("/// ")?.split_once(" operations")?.0.parse().ok())
}
