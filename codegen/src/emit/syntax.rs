//! The few places where Rust and C spell straight-line code differently, and the layout of both.

use crate::ir::Function;

/// A list that would pass this column is broken into lines.
const WIDTH: usize = 88;

pub struct Syntax {
    /// What every name in C starts with. `None` for Rust.
    pub prefix: Option<String>,
    /// Whether a product and a sum may round once.
    pub fused: bool,
}

impl Syntax {
    pub fn rust(fused: bool) -> Self {
        Self { prefix: None, fused }
    }

    pub fn constant(&self, value: f64) -> String {
        match &self.prefix {
            None => format!("T::constant({:?})", value + 0.0),
            Some(prefix) => format!("{}_C({:?})", prefix.to_uppercase(), value + 0.0),
        }
    }

    /// With a suffix, as `sin` would be ambiguous beside other numeric traits.
    pub fn call(&self, name: &str, arguments: &[&str]) -> String {
        match &self.prefix {
            None => format!("T::{name}_of({})", arguments.join(", ")),
            Some(prefix) => format!("{prefix}_{name}_of({})", arguments.join(", ")),
        }
    }

    pub fn binding(&self, name: &str, kind: &str, value: &str) -> String {
        match &self.prefix {
            None => format!("let {name} = {value};"),
            Some(prefix) => format!("const {prefix}_{kind} {name} = {value};"),
        }
    }

    /// The sine or the cosine of a pair.
    pub fn part(&self, pair: &str, function: Function) -> String {
        match &self.prefix {
            None => format!("{pair}.{}", usize::from(function == Function::Cos)),
            Some(_) => format!("{pair}.{}", function.name()),
        }
    }
}

pub fn indent(text: &str, levels: usize) -> String {
    let line = |line: &str| if line.is_empty() { String::new() } else { "    ".repeat(levels) + line };
    text.lines().map(line).collect::<Vec<_>>().join("\n")
}

/// Each line of `text` behind a comment's mark.
pub fn comment(mark: &str, text: &str) -> String {
    text.lines().map(|line| format!("{mark} {line}").trim_end().to_owned()).collect::<Vec<_>>().join("\n")
}

/// Items between two marks, on as few lines as fit.
pub fn list(open: &str, items: &[String], close: &str) -> String {
    let flat = items.join(", ");
    if flat.len() <= WIDTH - 28 && !flat.contains('\n') {
        return format!("{open}{flat}{close}");
    }
    let mut lines: Vec<String> = Vec::new();
    for item in items {
        match lines
            .last_mut()
            .filter(|line| line.len() + item.len() < WIDTH - 8 && !item.contains('\n') && !item.starts_with('['))
        {
            Some(line) => *line += &format!(" {item},"),
            None => lines.push(format!("{item},")),
        }
    }
    format!("{open}\n{}\n{close}", indent(&lines.join("\n"), 1))
}

pub fn array(items: &[String]) -> String {
    list("[", items, "]")
}

/// A template with each `${key}` filled in. What is put in is never read again, so users' text stays text.
pub fn fill(template: &str, values: &[(&str, &str)]) -> String {
    let mut pieces = template.split("${");
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for (key, rest) in pieces.filter_map(|piece| piece.split_once('}')) {
        let value = values.iter().find(|(known, _)| *known == key).map_or("", |(_, value)| value);
        let line = text.rsplit('\n').next().unwrap_or_default();
        let margin = (line.len() - line.trim_start().len()) / 4;
        for (at, line) in value.lines().enumerate() {
            text += &if at == 0 { line.to_owned() } else { format!("\n{}", indent(line, margin)) };
        }
        text += rest;
    }
    // A key that stood alone on its line, and was empty, takes the line with it.
    text.lines()
        .filter(|line| line.is_empty() || !line.trim().is_empty())
        .map(|line| format!("{line}\n"))
        .collect::<String>()
        .trim_end()
        .to_owned()
        + "\n"
}
