//! Prints fractions in the model's own names, in an order that never varies.

use symbolica::prelude::{Factorize, Integer};

use super::fractions::{Fraction, Polynomial};

/// Larger polynomials are not factored.
const MAX_TERMS_TO_FACTOR: usize = 600;
/// Larger polynomials are shown by their number of terms.
const MAX_TERMS_TO_PRINT: usize = 16;

fn power(base: String, exponent: usize) -> String {
    if exponent == 1 { base } else { format!("{base}^{exponent}") }
}

fn sum(polynomial: &Polynomial, names: &[String]) -> String {
    if polynomial.nterms() > MAX_TERMS_TO_PRINT {
        return format!("{} terms", polynomial.nterms());
    }
    let mut text = String::new();
    for (coefficient, exponents) in polynomial.coefficients.iter().zip(polynomial.exponents_iter()).rev() {
        let powers = names.iter().zip(exponents).filter(|&(_, &exponent)| exponent > 0);
        let mut factors: Vec<String> = powers.map(|(name, &exponent)| power(name.clone(), exponent.into())).collect();
        if factors.is_empty() || !coefficient.abs().is_one() {
            factors.insert(0, coefficient.abs().to_string());
        }
        text += [["", "-"], [" + ", " - "]][usize::from(!text.is_empty())][usize::from(coefficient.is_negative())];
        text += &factors.join("*");
    }
    if text.is_empty() { "0".into() } else { text }
}

fn bracketed(polynomial: &Polynomial, names: &[String]) -> String {
    if polynomial.nterms() > 1 { format!("({})", sum(polynomial, names)) } else { sum(polynomial, names) }
}

fn product(polynomial: &Polynomial, names: &[String]) -> String {
    if polynomial.nterms() <= 1 || polynomial.nterms() > MAX_TERMS_TO_FACTOR {
        return bracketed(polynomial, names);
    }
    let (mut monomial, mut sums) = (polynomial.constant(Integer::from(1)), Vec::new());
    for (mut factor, exponent) in polynomial.factor() {
        if factor.nterms() == 1 {
            monomial = &monomial * &factor.pow(exponent);
            continue;
        }
        if factor.lcoeff().is_negative() {
            factor = -factor;
            monomial = if exponent % 2 == 1 { -monomial } else { monomial };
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
    match sum(&value.denominator, names).as_str() {
        "1" if value.numerator.nterms() <= MAX_TERMS_TO_PRINT => sum(&value.numerator, names),
        "1" => bracketed(&value.numerator, names),
        denominator => format!("{} / ({denominator})", bracketed(&value.numerator, names)),
    }
}

pub fn factored(value: &Fraction, names: &[String]) -> String {
    match product(&value.denominator, names).as_str() {
        "1" => product(&value.numerator, names),
        denominator => format!("{} / ({denominator})", product(&value.numerator, names)),
    }
}
