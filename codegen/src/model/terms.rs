//! Expressions that stand outside any file, such as those on a command line.

use super::document::Text;
use super::expression;
use super::scope::Scope;
use super::spelling::Spelling;
use crate::error::{Result, Source};
use crate::ir::{Expressions, Field, Variable};

/// Scalars in these states and inputs. Errors call the texts `origin`, and give each a line.
pub fn read_terms(origin: &str, [states, inputs]: [&[String]; 2], texts: &[String]) -> Result<Expressions> {
    let source = Source { name: origin.to_owned(), text: [texts, states, inputs].concat().join("\n") };
    let mut start = 0;
    let mut line = |text: &String| {
        start += text.len() + 1;
        Text::new(&source, text, start - text.len() - 1..start - 1)
    };
    let [texts, states, inputs] = [texts, states, inputs].map(|texts| texts.iter().map(&mut line).collect::<Vec<_>>());
    let mut scope = Scope::new(&source, Field::drawn(&source.text, 0), Spelling::default());
    for (names, kind) in [(states, Variable::State as fn(usize) -> Variable), (inputs, Variable::Input)] {
        let mut declared = Vec::new();
        names.iter().try_for_each(|name| scope.declare(&name.value, &name.span, [1, 1], kind, &mut declared))?;
    }
    let mut roots = Vec::new();
    for text in &texts {
        let value = expression::parse(&mut scope, text)?;
        roots.push(value.as_scalar().ok_or_else(|| source.error(&text.span, "expected a scalar"))?);
    }
    Ok(Expressions { graph: scope.graph, roots })
}
