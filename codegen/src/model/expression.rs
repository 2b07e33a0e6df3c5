//! Parses an expression straight into the graph.
//!
//! ```text
//! sum     = product {("+" | "-") product}
//! product = signed {("*" | "/" | "@") signed}
//! signed  = ("+" | "-") signed | indexed ["^" signed]
//! indexed = atom {"[" index ["," index] "]"}
//! index   = sum | [sum] ":" [sum]
//! atom    = number | name | name "(" list ")" | "(" sum ")" | "[" list "]"
//! ```

use std::ops::Range;

use num_traits::ToPrimitive;

use super::document::Text;
use super::limits::{MAX_LENGTH, MAX_NESTING};
use super::scope::Scope;
use super::tensor::Tensor;
use super::tokens::{Token, tokenise};
use super::{Requirement, functions};
use crate::error::{Error, Result, Span};
use crate::ir::Value;

pub fn parse(scope: &mut Scope<'_>, text: &Text) -> Result<Tensor> {
    let tokens = tokenise(scope.source, text)?;
    let mut parser = Parser { scope, tokens, at: 0, depth: 0 };
    let value = parser.sum()?;
    match parser.tokens[parser.at].0 {
        Token::End => Ok(value),
        Token::Mark(mark @ (')' | ']' | ',' | ':')) => Err(parser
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

/// `[i]`, or `[from:to]` with either end left open.
struct Index {
    from: i64,
    to: Option<i64>,
    is_slice: bool,
    span: Span,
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

    fn sees(&self, marks: &str) -> Option<char> {
        let Token::Mark(mark) = self.tokens[self.at].0 else { return None };
        marks.contains(mark).then_some(mark)
    }

    fn take(&mut self, marks: &str) -> Option<char> {
        self.sees(marks).inspect(|_| self.at += 1)
    }

    fn close(&mut self, mark: &str) -> Result<()> {
        self.take(mark).map(drop).ok_or_else(|| self.error_here(&format!("expected an operator or `{mark}`")))
    }

    fn sum(&mut self) -> Result<Tensor> {
        let start = self.at;
        let mut sum = self.product()?;
        while let Some(mark) = self.take("+-") {
            let term = self.product()?;
            let total = sum.zip(&term, |a, b| self.scope.graph.add(a, b.negated_if(mark == '-')));
            sum = total.filter(|_| sum.has_size_of(&term)).ok_or_else(|| {
                self.error_from(start, format!("cannot add {} and {}", sum.describe(), term.describe()))
                    .help("both sides of + and - have one size; a vector is written [x, y, z]")
            })?;
        }
        Ok(sum)
    }

    fn product(&mut self) -> Result<Tensor> {
        let start = self.at;
        let mut product = self.signed()?;
        while let Some(mark) = self.take("*/@") {
            let factor_start = self.at;
            let factor = self.signed()?;
            if mark == '/' {
                self.scope.guard(&factor.parts, Requirement::Nonzero, &self.span_from(factor_start));
            }
            let work = if mark == '@' { product.len() * factor.columns } else { product.len().max(factor.len()) };
            self.scope.spend(work, &self.span_from(start))?;
            product = self.multiply(mark, &product, &factor, start)?;
        }
        Ok(product)
    }

    fn multiply(&mut self, mark: char, left: &Tensor, right: &Tensor, start: usize) -> Result<Tensor> {
        let graph = &mut self.scope.graph;
        // Between matrices, `*` means one thing in MATLAB and another in NumPy, so here it means neither.
        let is_ambiguous =
            (right.columns > 1 && (mark == '/' || left.len() > 1)) || (left.columns > 1 && right.len() > 1);
        let result = match mark {
            '@' => left.times(right, graph),
            _ if is_ambiguous => None,
            '*' => left.zip(right, |a, b| graph.mul(a, b)),
            _ => left.zip(right, |a, b| graph.div(a, b)),
        };
        result.ok_or_else(|| {
            let help = match mark {
                '@' => "the left side needs as many columns as the right has rows",
                _ if is_ambiguous => "a matrix product is written A @ b, and A⁻¹ b is solve(A, b)",
                _ => "vectors are multiplied and divided part by part, so they need one size",
            };
            self.error_from(start, format!("`{mark}` cannot join {} and {}", left.describe(), right.describe()))
                .help(help)
        })
    }

    /// Every recursion passes through here, so this is where limits apply.
    fn signed(&mut self) -> Result<Tensor> {
        if self.depth > MAX_NESTING {
            return Err(self
                .error_here(&format!("nesting is limited to {MAX_NESTING} levels"))
                .help("name the parts under [definitions]"));
        }
        let start = self.at;
        self.depth += 1;
        let value = match self.take("+-") {
            Some(sign) => self.signed()?.map(|value| value.negated_if(sign == '-')),
            None => self.power()?,
        };
        self.depth -= 1;
        self.scope.spend(value.len(), &self.tokens[start].1)?;
        Ok(value)
    }

    fn power(&mut self) -> Result<Tensor> {
        let start = self.at;
        let base = self.indexed()?;
        let base_span = self.span_from(start);
        if self.take("^").is_none() {
            return Ok(base);
        }
        let exponent = self.signed()?;
        let Some(exponent) = exponent.as_scalar().filter(|_| base.columns == 1) else {
            let message = format!("cannot raise {} to {}", base.describe(), exponent.describe());
            return Err(self.error_from(start, message).help("write A @ A, solve(A, b) or transpose(A)"));
        };
        let raise = |&part: &Value| functions::power(self.scope, part, exponent, &base_span);
        base.parts.iter().map(raise).collect::<Result<_>>().map(Tensor::vector)
    }

    fn indexed(&mut self) -> Result<Tensor> {
        let mut value = self.atom()?;
        let mut indices = Vec::new();
        while self.take("[").is_some() {
            indices.push(self.index()?);
            let is_pair = self.take(",").is_some();
            if is_pair {
                indices.push(self.index()?);
            }
            self.close("]")?;
            // `M[i][j]` is `M[i, j]`, which a matrix of one row or column needs to see at once.
            let awaits_column = indices.len() == 1 && !indices[0].is_slice && self.sees("[").is_some();
            if !awaits_column {
                value = self.select(&value, &std::mem::take(&mut indices))?;
            }
        }
        Ok(value)
    }

    fn index(&mut self) -> Result<Index> {
        let start = self.at;
        let from = if self.sees(":").is_some() { 0 } else { self.whole_number()? };
        let is_slice = self.take(":").is_some();
        let to = match is_slice {
            true if self.sees(",]").is_some() => None,
            true => Some(self.whole_number()?),
            false => Some(from.saturating_add(1)),
        };
        Ok(Index { from, to, is_slice, span: self.span_from(start) })
    }

    fn whole_number(&mut self) -> Result<i64> {
        let start = self.at;
        let constant = self.sum()?.as_scalar().and_then(|value| self.scope.graph.as_constant(value));
        let whole = constant.filter(|constant| constant.is_integer()).map(|whole| whole.to_i64().unwrap_or(i64::MAX));
        whole.ok_or_else(|| self.error_from(start, "an index is a whole number"))
    }

    fn select(&self, value: &Tensor, indices: &[Index]) -> Result<Tensor> {
        let range = |index: &Index, length: usize| -> Result<Range<usize>> {
            let to = index.to.unwrap_or(length as i64);
            if 0 <= index.from && index.from < to && to <= length as i64 {
                return Ok(index.from as usize..to as usize);
            }
            let written = super::one_line(self.scope.source.text.get(index.span.clone()).unwrap_or_default());
            let error =
                self.scope.source.error(&index.span, format!("[{written}] is out of range for {}", value.describe()));
            Err(error.help(format!("it is numbered from 0 to {}; a slice [a:b] stops before b", length - 1)))
        };
        let (block, is_one_row) = match indices {
            [part] if value.is_flat() => return Ok(Tensor::vector(value.parts[range(part, value.len())?].to_vec())),
            [row] => (value.block(range(row, value.rows)?, 0..value.columns), !row.is_slice),
            [row, column] => (value.block(range(row, value.rows)?, range(column, value.columns)?), !row.is_slice),
            _ => return Err(self.scope.source.error(&indices[2].span, "a matrix takes two indices, not three")),
        };
        Ok(if is_one_row { block.transposed() } else { block })
    }

    fn atom(&mut self) -> Result<Tensor> {
        let start = self.at;
        let (token, span) = self.tokens[start].clone();
        if !matches!(token, Token::Number(_) | Token::Name(_) | Token::Mark('(' | '[')) {
            return Err(self.error_here("expected a number, a name or `(`"));
        }
        self.at += 1;
        match token {
            Token::Number(number) => Ok(Tensor::scalar(self.scope.graph.constant(number))),
            Token::Name(name) if self.take("(").is_some() => {
                functions::require_known(self.scope, &name, &span)?;
                let arguments = self.list(")")?;
                let span = self.span_from(start);
                functions::call(self.scope, &name, &arguments, &span)
            }
            Token::Name(name) => self.scope.look_up(&name, &span),
            Token::Mark('(') => match <[Tensor; 1]>::try_from(self.list(")")?) {
                Ok([value]) => Ok(value),
                Err(_) => {
                    Err(self.error_from(start, "unexpected `,`").help("a vector is [x, y, z]; a decimal point is `.`"))
                }
            },
            _ => Tensor::stacked(&self.list("]")?).map_err(|cause| self.error_from(start, cause)),
        }
    }

    fn list(&mut self, close: &str) -> Result<Vec<Tensor>> {
        let mut items = vec![self.sum()?];
        while self.take(",").is_some() && self.sees(close).is_none() {
            if items.len() == MAX_LENGTH {
                return Err(self.error_here(&format!("a list is limited to {MAX_LENGTH} items")));
            }
            items.push(self.sum()?);
        }
        self.close(close).map(|()| items)
    }
}
