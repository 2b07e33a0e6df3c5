//! Straight-line code as one typed tree. Each language has a formatter for it, which must match every case.

use std::ops::{Add, Mul, Sub};
use std::sync::Arc;

use crate::ir::Function;

/// Of a local. Each of its uses shares it, since a large kernel has millions.
pub type Name = Arc<str>;

#[derive(Clone, Debug)]
pub enum Expr {
    /// In whatever number type the code runs.
    Constant(f64),
    /// In one precision, digit for digit.
    Literal {
        digits: &'static str,
        is_single: bool,
    },
    Local(Name),
    /// Of an array whose cells have no names of their own.
    Element(&'static str, usize),
    /// Of the pair that a [`Statement::SinCos`] has named.
    Sine(Name),
    Cosine(Name),
    Negation(Box<Expr>),
    Binary(Operator, Box<[Expr; 2]>),
    Call(Function, Vec<Expr>),
    /// `x * y + z`, rounded once.
    MulAdd(Box<[Expr; 3]>),
}

#[derive(Clone, Copy, Debug)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div,
}

#[derive(Clone, Debug)]
pub enum Statement {
    Let(Name, Expr),
    /// The sine and the cosine of an angle, in one call.
    SinCos(Name, Expr),
}

/// How an argument holds its numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    List,
    /// With this many columns. C takes it by rows, as one list.
    Matrix(usize),
    /// A struct in Rust, and a list in C.
    Parameters,
}

/// An argument whose numbers each get a local name.
#[derive(Clone, Debug)]
pub struct Argument {
    pub name: &'static str,
    pub shape: Shape,
    /// `None` for one that is never read.
    pub locals: Vec<Option<String>>,
}

impl Argument {
    pub fn is_read(&self) -> bool {
        self.locals.iter().any(Option::is_some)
    }
}

/// The inside of a function.
#[derive(Clone, Debug)]
pub struct Body {
    pub arguments: Vec<Argument>,
    pub statements: Vec<Statement>,
    pub results: Vec<Expr>,
    pub operations: usize,
}

/// How tightly an expression holds together. Rust and C agree on it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Precedence {
    Sum,
    Product,
    Negation,
    Atom,
}

impl Operator {
    /// The least that its left and right operands may have without brackets.
    /// A right operand of its own precedence keeps them, since floating point is not associative.
    pub fn needs(self) -> [Precedence; 2] {
        match self {
            Self::Add | Self::Sub => [Precedence::Sum, Precedence::Product],
            Self::Mul | Self::Div => [Precedence::Product, Precedence::Negation],
        }
    }
}

impl Statement {
    pub fn name(&self) -> &str {
        let (Self::Let(name, _) | Self::SinCos(name, _)) = self;
        name
    }

    /// Or its angle.
    pub fn value(&self) -> &Expr {
        let (Self::Let(_, value) | Self::SinCos(_, value)) = self;
        value
    }
}

impl Expr {
    /// Itself, and all that it is made of.
    pub fn visit<'e>(&'e self, visitor: &mut impl FnMut(&'e Self)) {
        visitor(self);
        let parts: &[Self] = match self {
            Self::Negation(inner) => std::slice::from_ref(inner),
            Self::Binary(_, sides) => &sides[..],
            Self::Call(_, arguments) => arguments,
            Self::MulAdd(arguments) => &arguments[..],
            Self::Constant(_)
            | Self::Literal { .. }
            | Self::Local(_)
            | Self::Element(..)
            | Self::Sine(_)
            | Self::Cosine(_) => &[],
        };
        parts.iter().for_each(|part| part.visit(visitor));
    }

    pub fn binary(operator: Operator, left: Self, right: Self) -> Self {
        Self::Binary(operator, Box::new([left, right]))
    }

    pub fn negated(self) -> Self {
        Self::Negation(Box::new(self))
    }

    pub fn precedence(&self) -> Precedence {
        match self {
            Self::Binary(operator, _) => operator.needs()[0],
            Self::Negation(_) | Self::Literal { .. } => Precedence::Negation,
            Self::Constant(_) | Self::Local(_) | Self::Element(..) | Self::Sine(_) | Self::Cosine(_) => {
                Precedence::Atom
            }
            Self::Call(..) | Self::MulAdd(_) => Precedence::Atom,
        }
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Expr {
            type Output = Self;

            fn $method(self, right: Self) -> Self {
                Self::binary(Operator::$trait, self, right)
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul);
