//! Splits an expression into tokens.

use num_bigint::BigInt;
use num_traits::Pow;

use super::document::Text;
use super::limits::{MAX_DECIMAL_EXPONENT, MAX_DIGITS};
use crate::error::{Result, Source, Span};
use crate::ir::Rational;

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Number(Rational),
    Name(String),
    /// One of `+ - * / @ ^ ( ) [ ] , :`; `**` becomes `^`.
    Mark(char),
    End,
}

pub fn starts_name(c: char) -> bool {
    c == '_' || unicode_ident::is_xid_start(c)
}

/// The middle dot may continue a Unicode identifier, but here it multiplies.
pub fn continues_name(c: char) -> bool {
    c != '·' && unicode_ident::is_xid_continue(c)
}

/// The last token is always `End`.
pub fn tokenise(source: &Source, text: &Text) -> Result<Vec<(Token, Span)>> {
    let mut tokens = Vec::new();
    let mut at = 0;
    while let Some(first) = text.value[at..].chars().next() {
        let rest = &text.value[at..];
        let span = |length: usize| text.locate(at..at + length);
        let (token, length) = match first {
            _ if first.is_whitespace() => {
                at += first.len_utf8();
                continue;
            }
            '*' if rest.starts_with("**") => (Token::Mark('^'), 2),
            '+' | '-' | '*' | '/' | '@' | '^' | '(' | ')' | '[' | ']' | ',' | ':' => (Token::Mark(first), 1),
            '−' => (Token::Mark('-'), first.len_utf8()),
            '·' => (Token::Mark('*'), first.len_utf8()),
            '0'..='9' | '.' => {
                let length = number_length(rest);
                let number = parse_number(&rest[..length]).map_err(|cause| source.error(&span(length), cause))?;
                (Token::Number(number), length)
            }
            _ if starts_name(first) => {
                let length = rest.find(|c| !continues_name(c)).unwrap_or(rest.len());
                (Token::Name(rest[..length].to_owned()), length)
            }
            _ => {
                let message = format!("unexpected character `{}`", first.escape_debug());
                let help = "the operators are + - * / @ ^ and **; a matrix is written by rows, [[a, b], [c, d]]";
                return Err(source.error(&span(first.len_utf8()), message).help(help));
            }
        };
        tokens.push((token, span(length)));
        at += length;
    }
    tokens.push((Token::End, text.locate(at..at)));
    Ok(tokens)
}

fn number_length(text: &str) -> usize {
    let run =
        |from: usize, accept: fn(&u8) -> bool| from + text.as_bytes()[from..].iter().take_while(|b| accept(b)).count();
    let mantissa = run(0, |byte| byte.is_ascii_digit() || *byte == b'.');
    match text.as_bytes()[mantissa..] {
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => run(mantissa + 2, u8::is_ascii_digit),
        [b'e' | b'E', b'0'..=b'9', ..] => run(mantissa + 1, u8::is_ascii_digit),
        _ => mantissa,
    }
}

/// Decimals are read exactly: 0.1 is one tenth.
fn parse_number(text: &str) -> std::result::Result<Rational, String> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    if mantissa.len() > MAX_DIGITS {
        return Err(format!("a number is limited to {MAX_DIGITS} digits"));
    }
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits: BigInt = format!("{whole}{fraction}")
        .parse()
        .map_err(|_| format!("`{mantissa}` is not a number (a component of a vector is written `v[0]`)"))?;
    let exponent = exponent
        .parse::<i32>()
        .ok()
        .filter(|exponent| (-MAX_DECIMAL_EXPONENT..=MAX_DECIMAL_EXPONENT).contains(exponent))
        .ok_or(format!("a decimal exponent is limited to ±{MAX_DECIMAL_EXPONENT}, the range of f32"))?;
    Ok(Rational::from_integer(digits) * Rational::from_integer(10.into()).pow(exponent - fraction.len() as i32))
}
