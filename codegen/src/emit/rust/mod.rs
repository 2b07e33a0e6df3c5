//! A model as Rust: a root's items, and the modules below it.

mod controller;
mod functions;
mod interface;
mod real;

pub use real::Real;

use super::Syntax;
use super::syntax::{comment, indent};
use crate::design::Law;
use crate::error::Result;
use crate::model::Model;
use crate::optimise::Compiled;

pub const EVAL_EXAMPLE: &str = include_str!("eval.rs.in");

/// One file's worth of Rust.
#[derive(Clone)]
pub struct Module {
    pub name: String,
    pub summary: String,
    pub text: String,
    /// What its parent re-exports.
    pub exports: Vec<&'static str>,
}

impl Module {
    pub fn declaration(&self, inline: bool) -> String {
        let name = &self.name;
        let visibility = if self.exports.is_empty() || self.exports == ["Controller"] { "pub " } else { "" };
        let mut text = match inline {
            true => {
                format!("{}\n{visibility}mod {name} {{\n{}\n}}\n", comment("///", &self.summary), indent(&self.text, 1))
            }
            false => format!("{visibility}mod {name};\n"),
        };
        text.extend(self.exports.iter().map(|export| format!("pub use self::{name}::{export};\n")));
        text
    }
}

/// All of a model's Rust but its `Real`, which several models may share.
#[derive(Clone)]
pub struct Rust {
    pub items: String,
    pub modules: Vec<Module>,
}

impl Rust {
    pub fn print(model: &Model, compiled: &Compiled, law: Option<&Law>, syntax: &Syntax) -> Result<Self> {
        let mut modules = functions::modules(compiled, syntax)?;
        modules.extend(law.map(|law| controller::module(model, law, syntax)).transpose()?);
        Ok(Self { items: interface::items(compiled, syntax)?, modules })
    }

    /// The root's text, with its modules inside it or beside it.
    pub fn root(&self, inline: bool) -> String {
        let declarations: String = self.modules.iter().map(|module| module.declaration(inline)).collect();
        format!("{declarations}\n{}", self.items)
    }
}

pub fn source_file(banner: &str, summary: &str, text: &str) -> String {
    format!("// {banner}\n\n{}\n\n{text}", comment("//!", summary))
}
