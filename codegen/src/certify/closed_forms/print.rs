//! Prints fractions in the model's own names, in an order that never varies.

use koopman_symbolic::{Fraction, Term};

/// Larger polynomials are not factored.
const MAX_TERMS_TO_FACTOR: usize = 600;
/// Calls bring many variables of high degree, so the limit with them is lower.
const MAX_TERMS_WITH_CALLS: usize = 16;
/// Nor are those with long coefficients, on which factoring can take hours: each of them, and all together.
const MAX_DIGITS_TO_FACTOR: usize = 16;
const MAX_TOTAL_DIGITS: usize = 4000;
/// Larger polynomials are shown by their number of terms.
const MAX_TERMS_TO_PRINT: usize = 16;

fn terms(polynomial: &Fraction) -> usize {
    polynomial.sizes()[0]
}

fn power(base: String, exponent: usize) -> String {
    if exponent == 1 { base } else { format!("{base}^{exponent}") }
}

fn sum(polynomial: &Fraction, names: &[String]) -> String {
    if terms(polynomial) > MAX_TERMS_TO_PRINT {
        return format!("{} terms", terms(polynomial));
    }
    let mut text = String::new();
    for Term { coefficient, exponents } in polynomial.terms() {
        let powers = names.iter().zip(exponents).filter(|&(_, exponent)| exponent > 0);
        let mut factors: Vec<String> = powers.map(|(name, exponent)| power(name.clone(), exponent.into())).collect();
        let size = coefficient.trim_start_matches('-');
        if factors.is_empty() || size != "1" {
            factors.insert(0, size.to_owned());
        }
        text += [["", "-"], [" + ", " - "]][usize::from(!text.is_empty())][usize::from(size != coefficient)];
        text += &factors.join("*");
    }
    if text.is_empty() { "0".into() } else { text }
}

fn bracketed(polynomial: &Fraction, names: &[String]) -> String {
    if terms(polynomial) > 1 { format!("({})", sum(polynomial, names)) } else { sum(polynomial, names) }
}

fn product(polynomial: &Fraction, names: &[String]) -> String {
    let has_calls = names.iter().enumerate().any(|(at, name)| name.contains('(') && polynomial.reads(at));
    let most = if has_calls { MAX_TERMS_WITH_CALLS } else { MAX_TERMS_TO_FACTOR };
    let is_worth_it = (2..=most).contains(&terms(polynomial))
        && polynomial
            .terms()
            .iter()
            .all(|term| term.coefficient.len() <= MAX_DIGITS_TO_FACTOR.min(MAX_TOTAL_DIGITS / terms(polynomial)));
    let Some(mut monomial) = polynomial.integer("1").filter(|_| is_worth_it) else {
        return bracketed(polynomial, names);
    };
    let mut sums = Vec::new();
    for (mut factor, exponent) in polynomial.factors() {
        if terms(&factor) == 1 {
            monomial = (0..exponent).fold(monomial, |product, _| product.times(&factor));
            continue;
        }
        if factor.terms()[0].coefficient.starts_with('-') {
            factor = factor.negative();
            monomial = if exponent % 2 == 1 { monomial.negative() } else { monomial };
        }
        sums.push(power(bracketed(&factor, names), exponent));
    }
    sums.sort();
    match sum(&monomial, names).as_str() {
        "1" => sums.join(" * "),
        leading => format!("{leading} * {}", sums.join(" * ")),
    }
}

pub fn expanded(value: &Fraction, names: &[String]) -> String {
    let [numerator, denominator] = value.parts();
    match sum(&denominator, names).as_str() {
        "1" if terms(&numerator) <= MAX_TERMS_TO_PRINT => sum(&numerator, names),
        "1" => bracketed(&numerator, names),
        denominator => format!("{} / ({denominator})", bracketed(&numerator, names)),
    }
}

pub fn factored(value: &Fraction, names: &[String]) -> String {
    let [numerator, denominator] = value.parts().map(|part| product(&part, names));
    if denominator == "1" { numerator } else { format!("{numerator} / ({denominator})") }
}
