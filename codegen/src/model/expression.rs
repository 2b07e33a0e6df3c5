//! Parses an expression straight into the graph.
//!
//! ```text
//! sum     = product {("+" | "-") product}
//! product = signed {("*" | "/") signed}
//! signed  = ("+" | "-") signed | atom ["^" signed]
//! atom    = number | name | name "(" list ")" | "(" sum ")" | "[" list "]"
//! ```

use num_traits::{Signed, ToPrimitive};

use super::document::Text;
use super::limits::{MAX_EXPONENT, MAX_NESTING, MAX_NODES};
use super::scope::Scope;
use super::tokens::{Token, tokenise};
use super::{Guard, Requirement};
use crate::error::{Error, Result, Span};
use crate::ir::{Function, Graph, Rational, Value};

/// One component for a scalar, three for a vector.
pub type Components = Vec<Value>;

pub fn parse(scope: &mut Scope<'_>, text: &Text) -> Result<Components> {
    let tokens = tokenise(scope.source, text)?;
    let mut parser = Parser { scope, tokens, at: 0, depth: 0 };
    let value = parser.sum()?;
    match parser.tokens[parser.at].0 {
        Token::End => Ok(value),
        Token::Mark(mark @ (')' | ']' | ',')) => Err(parser
            .error_here(&format!("unexpected `{mark}`"))
            .help("check the brackets; a decimal point is written `.`")),
        _ => Err(parser.error_here("expected an operator").help("a product needs its `*`: write 2*x, not 2x")),
    }
}

struct Parser<'p, 's> {
    scope: &'p mut Scope<'s>,
    tokens: Vec<(Token, Span)>,
    at: usize,
    depth: usize,
}

impl Parser<'_, '_> {
    fn error_here(&self, message: &str) -> Error {
        self.scope.source.error(&self.tokens[self.at].1, message)
    }

    /// From the token at `start` to the last one read.
    fn span_from(&self, start: usize) -> Span {
        self.tokens[start].1.start..self.tokens[self.at - 1].1.end
    }

    fn error_from(&self, start: usize, message: impl std::fmt::Display) -> Error {
        self.scope.source.error(&self.span_from(start), message)
    }

    fn take(&mut self, marks: &str) -> Option<char> {
        let Token::Mark(mark) = self.tokens[self.at].0 else { return None };
        marks.contains(mark).then(|| {
            self.at += 1;
            mark
        })
    }

    fn guard(&mut self, start: usize, values: &[Value], requirement: Requirement) {
        let span = self.span_from(start);
        self.scope.guards.extend(values.iter().map(|&value| Guard { value, requirement, span: span.clone() }));
    }

    /// A scalar goes with every component of a vector.
    fn componentwise(
        &mut self,
        a: &[Value],
        b: &[Value],
        operation: fn(&mut Graph, Value, Value) -> Value,
    ) -> Components {
        (0..a.len().max(b.len())).map(|i| operation(&mut self.scope.graph, a[i % a.len()], b[i % b.len()])).collect()
    }

    fn sum(&mut self) -> Result<Components> {
        let start = self.at;
        let mut sum = self.product()?;
        while let Some(mark) = self.take("+-") {
            let term = self.product()?;
            if term.len() != sum.len() {
                return Err(self
                    .error_from(start, "cannot add a scalar and a vector")
                    .help("write the vector as [x, y, z]"));
            }
            sum = self.componentwise(&sum, &term, if mark == '+' { Graph::add } else { Graph::sub });
        }
        Ok(sum)
    }

    fn product(&mut self) -> Result<Components> {
        let mut product = self.signed()?;
        while let Some(mark) = self.take("*/") {
            let start = self.at;
            let factor = self.signed()?;
            if mark == '/' {
                self.guard(start, &factor, Requirement::Nonzero);
            }
            product = self.componentwise(&product, &factor, if mark == '*' { Graph::mul } else { Graph::div });
        }
        Ok(product)
    }

    /// Every recursion passes through here, so this is where limits apply.
    fn signed(&mut self) -> Result<Components> {
        if self.depth > MAX_NESTING {
            return Err(self
                .error_here(&format!("nesting is limited to {MAX_NESTING} levels"))
                .help("name the parts under [definitions]"));
        }
        if self.scope.graph.len() > MAX_NODES {
            return Err(self.error_here(&format!("a model is limited to {MAX_NODES} distinct subexpressions")));
        }
        self.depth += 1;
        let value = match self.take("+-") {
            Some(sign) => self.signed()?.into_iter().map(|value| value.negated_if(sign == '-')).collect(),
            None => self.power()?,
        };
        self.depth -= 1;
        Ok(value)
    }

    fn power(&mut self) -> Result<Components> {
        let start = self.at;
        let base = self.atom()?;
        let base_span = self.span_from(start);
        if self.take("^").is_none() {
            return Ok(base);
        }
        let (&[base], &[exponent]) = (&base[..], &self.signed()?[..]) else {
            return Err(self.error_from(start, "a power takes scalars").help("the squared length of v is dot(v, v)"));
        };
        let constant = self.scope.graph.as_constant(exponent);
        if constant.as_ref().is_some_and(|constant| constant.abs() > Rational::from_integer(MAX_EXPONENT.into())) {
            return Err(self.error_from(start, format!("an exponent is limited to ±{MAX_EXPONENT}")));
        }
        let halves = constant
            .map(|constant| &constant + &constant)
            .filter(Rational::is_integer)
            .and_then(|halves| halves.to_i64());
        let graph = &mut self.scope.graph;
        let (value, requirement) = match halves {
            Some(halves) if halves % 2 == 0 => {
                (integer_power(graph, base, halves / 2), (halves < 0).then_some(Requirement::Nonzero))
            }
            Some(halves) => {
                let root = graph.call(Function::Sqrt, base);
                (integer_power(graph, root, halves), Some(Requirement::Positive))
            }
            None => {
                let logarithm = graph.call(Function::Log, base);
                let scaled = graph.mul(exponent, logarithm);
                (graph.call(Function::Exp, scaled), Some(Requirement::Positive))
            }
        };
        self.scope.guards.extend(requirement.map(|requirement| Guard { value: base, requirement, span: base_span }));
        Ok(vec![value])
    }

    fn atom(&mut self) -> Result<Components> {
        let start = self.at;
        let (token, span) = self.tokens[start].clone();
        if !matches!(token, Token::Number(_) | Token::Name(_) | Token::Mark('(' | '[')) {
            return Err(self.error_here("expected a number, a name or `(`"));
        }
        self.at += 1;
        match token {
            Token::Number(number) => Ok(vec![self.scope.graph.constant(number)]),
            Token::Name(name) if self.take("(").is_some() => self.call(&name, start),
            Token::Name(name) => self.scope.look_up(&name, &span),
            Token::Mark('(') => match <[Components; 1]>::try_from(self.list(")")?) {
                Ok([value]) => Ok(value),
                Err(_) => {
                    Err(self.error_from(start, "unexpected `,`").help("a vector is [x, y, z]; a decimal point is `.`"))
                }
            },
            _ => match self.list("]")? {
                items if items.len() == 3 && items.iter().all(|item| item.len() == 1) => Ok(items.concat()),
                _ => Err(self.error_from(start, "a vector has three scalar components")),
            },
        }
    }

    fn list(&mut self, close: &str) -> Result<Vec<Components>> {
        let mut items = vec![self.sum()?];
        while self.take(",").is_some() {
            items.push(self.sum()?);
        }
        self.take(close).map(|_| items).ok_or_else(|| self.error_here(&format!("expected an operator or `{close}`")))
    }

    fn call(&mut self, name: &str, start: usize) -> Result<Components> {
        let function = Function::ALL
            .into_iter()
            .find(|function| function.name() == name || (name, *function) == ("ln", Function::Log));
        if function.is_none() && name != "cross" && name != "dot" {
            let known = Function::ALL.map(Function::name).into_iter().chain(["cross", "dot"]);
            return Err(self
                .scope
                .source
                .error(&self.tokens[start].1, format!("unknown function `{name}`"))
                .suggest(name, known));
        }
        let arguments = self.list(")")?;
        let arguments: Vec<&[Value]> = arguments.iter().map(Vec::as_slice).collect();
        match (function, &arguments[..]) {
            (Some(function), &[&[argument]]) => {
                match function {
                    Function::Log | Function::Sqrt => self.guard(start, &[argument], Requirement::PositiveArgument),
                    Function::Tan => {
                        let cosine = self.scope.graph.call(Function::Cos, argument);
                        self.guard(start, &[cosine], Requirement::Finite);
                    }
                    _ => {}
                }
                Ok(vec![self.scope.graph.call(function, argument)])
            }
            (Some(_), _) => Err(self.error_from(start, format!("`{name}` takes one scalar"))),
            (None, &[&[a, b, c], &[x, y, z]]) if name == "cross" => {
                Ok(self.scope.graph.cross([a, b, c], [x, y, z]).to_vec())
            }
            (None, &[a @ [_, _, _], b @ [_, _, _]]) => Ok(vec![self.scope.graph.dot(a, b)]),
            (None, _) => Err(self.error_from(start, format!("`{name}` takes two vectors"))),
        }
    }
}

fn integer_power(graph: &mut Graph, base: Value, exponent: i64) -> Value {
    if exponent < 0 {
        let power = integer_power(graph, base, -exponent);
        return graph.reciprocal(power);
    }
    if exponent == 0 {
        return Value::ONE;
    }
    let half = integer_power(graph, base, exponent / 2);
    let square = graph.mul(half, half);
    if exponent % 2 == 1 { graph.mul(square, base) } else { square }
}
