//! Symbolica's rational functions, behind an interface with no generics.
//!
//! Generic code is compiled in the crate that uses it. Here that happens once, and not
//! again after each edit to the generator. The caller must keep all calls on one thread.

use std::sync::Arc;

use symbolica::prelude::{
    Factorize, Integer, IntegerRing, MultivariatePolynomial, PolyVariable, RationalPolynomial, Z, symbol,
};

type Polynomial = MultivariatePolynomial<IntegerRing, u16>;

/// A quotient of polynomials with integer coefficients, in lowest terms.
#[derive(Clone)]
pub struct Fraction(Arc<RationalPolynomial<IntegerRing, u16>>);

/// One term of a polynomial.
pub struct Term {
    /// In decimal digits, with its sign.
    pub coefficient: String,
    /// One for each variable.
    pub exponents: Vec<u16>,
}

fn whole(polynomial: Polynomial) -> Fraction {
    Fraction(Arc::new(polynomial.into()))
}

impl Fraction {
    /// Zero, in this many variables. Every other fraction is made from it.
    pub fn zero(variables: usize) -> Self {
        let symbols: Vec<PolyVariable> = (0..variables).map(|index| symbol!(format!("v{index}")).into()).collect();
        whole(Polynomial::new(&Z, None, Arc::new(symbols)))
    }

    /// How many variables it could hold.
    pub fn variables(&self) -> usize {
        self.0.numerator.nvars()
    }

    /// One of those variables.
    pub fn variable(&self, index: usize) -> Self {
        let mut exponents = vec![0; self.variables()];
        exponents[index] = 1;
        whole(self.0.numerator.monomial(Integer::from(1), exponents))
    }

    /// An integer, from its decimal digits.
    pub fn integer(&self, digits: &str) -> Option<Self> {
        Some(whole(self.0.numerator.constant(digits.parse().ok()?)))
    }

    /// `self + other`.
    pub fn plus(&self, other: &Self) -> Self {
        Self(Arc::new(&*self.0 + &*other.0))
    }

    /// `self * other`.
    pub fn times(&self, other: &Self) -> Self {
        Self(Arc::new(&*self.0 * &*other.0))
    }

    /// `-self`.
    pub fn negative(&self) -> Self {
        Self(Arc::new(-(*self.0).clone()))
    }

    /// `1 / self`, unless it is zero.
    pub fn inverse(&self) -> Option<Self> {
        (!self.is_zero()).then(|| Self(Arc::new((*self.0).clone().inv())))
    }

    /// By one variable.
    pub fn derivative(&self, variable: usize) -> Self {
        Self(Arc::new(self.0.derivative(variable)))
    }

    /// Whether it is zero.
    pub fn is_zero(&self) -> bool {
        self.0.is_zero()
    }

    /// Whether it is one.
    pub fn is_one(&self) -> bool {
        self.0.numerator == self.0.denominator
    }

    /// Whether the two are the same function.
    pub fn equals(&self, other: &Self) -> bool {
        self.0 == other.0
    }

    /// Whether it depends on a variable.
    pub fn reads(&self, variable: usize) -> bool {
        self.0.numerator.degree(variable) > 0 || self.0.denominator.degree(variable) > 0
    }

    /// The number of terms above and below.
    pub fn sizes(&self) -> [usize; 2] {
        [self.0.numerator.nterms(), self.0.denominator.nterms()]
    }

    /// The largest exponent of any variable.
    pub fn largest_exponent(&self) -> u16 {
        let mut largest = 0;
        for exponents in [&self.0.numerator.exponents, &self.0.denominator.exponents] {
            largest = largest.max(exponents.iter().copied().max().unwrap_or(0));
        }
        largest
    }

    /// The numerator and the denominator.
    pub fn parts(&self) -> [Self; 2] {
        [whole(self.0.numerator.clone()), whole(self.0.denominator.clone())]
    }

    /// The numerator as a polynomial in one variable: each coefficient, with its power.
    pub fn coefficients(&self, variable: usize) -> Vec<(Self, u16)> {
        let list = self.0.numerator.to_univariate_polynomial_list(variable);
        list.into_iter().map(|(coefficient, power)| (whole(coefficient), power)).collect()
    }

    /// The numerator's irreducible factors, each with its power.
    pub fn factors(&self) -> Vec<(Self, usize)> {
        self.0.numerator.factor().into_iter().map(|(factor, power)| (whole(factor), power)).collect()
    }

    /// The numerator's terms, the leading one first.
    pub fn terms(&self) -> Vec<Term> {
        let numerator = &self.0.numerator;
        let pairs = numerator.coefficients.iter().zip(numerator.exponents_iter()).rev();
        pairs.map(|(value, exponents)| Term { coefficient: value.to_string(), exponents: exponents.to_vec() }).collect()
    }
}
