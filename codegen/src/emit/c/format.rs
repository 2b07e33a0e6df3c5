//! The tree's formatter for C.

use std::collections::BTreeMap;

use super::order::{BATCH, arranged};
use crate::emit::elementary::name_of;
use crate::emit::template;
use crate::emit::tree::{Body, Expr, Operator, Precedence, Statement};
use crate::error::Result;
use crate::ir::Function;

/// In a table's initialiser.
const NUMBERS_IN_A_LINE: usize = 4;

pub struct Formatter {
    /// What every name starts with, and what every macro does.
    pub name: String,
    pub upper: String,
    banner: String,
}

impl Formatter {
    pub fn new(name: String, banner: &str) -> Self {
        Self { upper: name.to_uppercase(), name, banner: in_comment(banner) }
    }

    /// With the keys that every template may use.
    pub fn fill(&self, template: &str, values: &[(&str, &str)]) -> Result<String> {
        template::fill(
            template,
            &[values, &[("name", &self.name), ("NAME", &self.upper), ("banner", &self.banner)]].concat(),
        )
    }

    /// An initialiser. C has no empty arrays, so no values give one zero.
    pub fn table(&self, values: &[f64]) -> String {
        let numbers: Vec<String> = values.iter().map(|&value| self.expression(&Expr::Constant(value))).collect();
        match &numbers.chunks(NUMBERS_IN_A_LINE).map(|line| line.join(", ")).collect::<Vec<_>>()[..] {
            [] => "{0}".into(),
            [line] => format!("{{{line}}}"),
            lines => format!("{{\n    {},\n}}", lines.join(",\n    ")),
        }
    }

    /// It unpacks the arguments, does the work, and stores each list of results in its array.
    ///
    /// A result is stored as soon as it is known, which frees its register. The arguments have been read by then, so a
    /// caller may give one array as both.
    pub fn body(&self, body: &Body, results: &[(&str, &[Expr])]) -> String {
        let mut lines = Vec::new();
        for argument in &body.arguments {
            let (name, read) = (
                argument.name,
                argument.locals.iter().enumerate().filter_map(|(at, local)| Some((at, local.as_ref()?))),
            );
            lines.extend(
                read.map(|(at, local)| self.statement(&Statement::Let(local.as_str().into(), Expr::Element(name, at)))),
            );
            lines.extend((!argument.is_read()).then(|| format!("(void){name};")));
        }
        // By local, or under `None` for what is no local.
        let mut stores: BTreeMap<Option<&str>, Vec<String>> = BTreeMap::new();
        for (array, values) in results {
            for (at, value) in values.iter().enumerate() {
                let local = if let Expr::Local(name) = value { Some(&**name) } else { None };
                stores.entry(local).or_default().push(format!("{array}[{at}] = {};", self.expression(value)));
            }
        }
        for group in arranged(&body.statements) {
            match group[..] {
                [only] => lines.extend(
                    [self.statement(only)].into_iter().chain(stores.remove(&Some(only.name())).into_iter().flatten()),
                ),
                _ => lines.extend(self.batch(&group)),
            }
        }
        lines.extend(stores.into_values().flatten());
        lines.join("\n")
    }

    /// One call for the sines and cosines of several statements.
    fn batch(&self, waves: &[&Statement]) -> Vec<String> {
        let mut angles: Vec<Expr> = waves.iter().map(|wave| wave.value().clone()).collect();
        angles.resize(BATCH, Expr::Constant(0.0));
        // No other local has this ending, and no helper has this name.
        let (prefix, all, count) = (&self.name, format!("{}_batch_of", waves[0].name()), waves.len());
        let call =
            format!("const {prefix}_each_pair {all} = {prefix}_each_sin_cos_of({count}, {});", self.list(&angles));
        let unpack =
            |(at, wave): (usize, &&Statement)| format!("const {prefix}_pair {} = {all}.each[{at}];", wave.name());
        std::iter::once(call).chain(waves.iter().enumerate().map(unpack)).collect()
    }

    /// A constant of the C type `kind`.
    pub fn declaration(&self, kind: &str, name: &str, value: &Expr) -> String {
        format!("const {kind} {name} = {};", self.expression(value))
    }

    pub fn statement(&self, statement: &Statement) -> String {
        let prefix = &self.name;
        match statement {
            Statement::Let(name, value) => self.declaration(&format!("{prefix}_real"), name, value),
            Statement::SinCos(name, angle) => {
                format!("const {prefix}_pair {name} = {prefix}_sin_cos_of({});", self.expression(angle))
            }
        }
    }

    fn expression(&self, value: &Expr) -> String {
        match value {
            Expr::Constant(number) => format!("{}_C({:?})", self.upper, number + 0.0),
            Expr::Literal { digits, is_single } => format!("{digits}{}", if *is_single { "f" } else { "" }),
            Expr::Local(name) => name.to_string(),
            Expr::Element(array, cell) => format!("{array}[{cell}]"),
            Expr::Sine(pair) => format!("{pair}.sin"),
            Expr::Cosine(pair) => format!("{pair}.cos"),
            Expr::Negation(inner) => format!("-{}", self.operand(inner, Precedence::Atom)),
            Expr::Binary(operator, sides) => {
                let [left, right] = [0, 1].map(|side| self.operand(&sides[side], operator.needs()[side]));
                let mark = match operator {
                    Operator::Add => '+',
                    Operator::Sub => '-',
                    Operator::Mul => '*',
                    Operator::Div => '/',
                };
                format!("{left} {mark} {right}")
            }
            &Expr::Call(function, ref arguments) => {
                let halves =
                    if let Function::InverseRoot(halves) = function { format!(", {halves}") } else { String::new() };
                format!("{}_{}({}{halves})", self.name, name_of(function), self.list(arguments))
            }
            Expr::MulAdd(arguments) => format!("{}_mul_add_of({})", self.name, self.list(&arguments[..])),
        }
    }

    fn operand(&self, value: &Expr, needs: Precedence) -> String {
        let text = self.expression(value);
        if value.precedence() >= needs { text } else { format!("({text})") }
    }

    fn list(&self, values: &[Expr]) -> String {
        values.iter().map(|value| self.expression(value)).collect::<Vec<_>>().join(", ")
    }
}

/// Text that cannot end a comment, start one, or hold a trigraph.
pub fn in_comment(text: &str) -> String {
    text.replace("*/", "* /").replace("/*", "/ *").replace("??", "? ?").replace("\n\n", " ")
}
