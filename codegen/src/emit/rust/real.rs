//! The `Real` trait, through which one body serves `f32`, `f64`, dual numbers and vectors.

use proc_macro2::TokenStream;
use quote::quote;

use super::dual;
use super::floats::{Floats, signature};
use super::tokens::doc;
use crate::emit::code::Code;
use crate::emit::elementary::{arguments, called};
use crate::emit::options::Options;
use crate::emit::precision::PRECISIONS;
use crate::ir::{Function, Program};
use crate::model::Requirement;

/// The trait's methods for some programs.
pub struct Real<'o> {
    functions: Vec<Function>,
    /// Whether `min` is more than a cap on an exponent.
    needs_min: bool,
    options: &'o Options,
}

impl<'o> Real<'o> {
    pub fn of(code: &Code<'o>) -> Self {
        let has_ties = code.model.guards.iter().any(|guard| guard.requirement == Requirement::Tie);
        Self::new(code.programs(), has_ties || code.controller.is_some(), code.options)
    }

    pub fn new<'p>(programs: impl Iterator<Item = &'p Program>, needs_min: bool, options: &'o Options) -> Self {
        use Function::*;
        let mut functions = called(programs);
        // The defaults below are written in these.
        if functions.contains(&Pow) || functions.contains(&PowSlope) {
            functions.extend([Exp, Log, Pow]);
        }
        functions.extend(functions.contains(&InverseRoot(1)).then_some(Sqrt));
        functions.sort();
        functions.dedup();
        Self { functions, needs_min, options }
    }

    pub fn needs_libm(&self) -> bool {
        self.options.fma || !self.functions.iter().all(|function| function.only_selects())
    }

    pub(super) fn items(&self) -> TokenStream {
        let has_pair = [Function::Sin, Function::Cos].iter().all(|wave| self.functions.contains(wave));
        let floats = PRECISIONS.each_ref().map(|precision| Floats {
            precision,
            functions: &self.functions,
            has_pair,
            fused: self.options.fma,
        });
        let (scalars, vectors) =
            (floats.iter().map(Floats::scalar), floats.iter().filter(|_| self.options.simd).map(Floats::vector));
        let (declarations, dual) =
            (self.functions.iter().map(|&function| self.declaration(function)), dual::items(&self.functions));
        let pair = has_pair.then(|| {
            quote! {
                /// The sine and the cosine.
                fn sin_cos_of(x: Self) -> (Self, Self) {
                    (Self::sin_of(x), Self::cos_of(x))
                }
            }
        });
        let fused = self.options.fma.then(|| {
            quote! {
                /// `x * y + z`. Floats, and vectors of them, round it once; this default rounds twice.
                fn mul_add_of(x: Self, y: Self, z: Self) -> Self {
                    x * y + z
                }
            }
        });
        quote! {
            use core::ops::{Add, Div, Mul, Neg, Sub};

            /// A number that the generated code computes in: `f32`, `f64` or your own.
            pub trait Real: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self> {
                /// The nearest number. It is only called with literals, so it folds at compile time.
                fn constant(value: f64) -> Self;
                #(#declarations)*
                #pair
                #fused
            }

            #(#scalars)*
            #dual
            #(#vectors)*
        }
    }

    /// A method that a user's own number type need not have has a default.
    fn declaration(&self, function: Function) -> TokenStream {
        let (about, signature) = (doc(&about(function)), signature(function));
        let default = match function {
            Function::Pow => quote!(Self::exp_of(y * Self::log_of(x))),
            Function::PowSlope => quote!(Self::pow_of(x, y)),
            Function::InverseRoot(_) => {
                quote!((0..halves / 2).fold(Self::constant(1.0) / Self::sqrt_of(x), |value, _| value / x))
            }
            Function::Excess => quote!(let _ = x; Self::constant(0.0)),
            Function::Min if !self.needs_min => quote!(let _ = y; x),
            _ => return quote!(#about #signature;),
        };
        quote!(#about #signature { #default })
    }
}

fn about(function: Function) -> String {
    let words = match function {
        Function::Abs => "`|x|`.",
        Function::Sign => "−1, 0 or 1.",
        Function::Step => "0 below zero, 1 above, and ½ at it.",
        Function::Excess => "`max(x, 0)`: a shift that cancels, and keeps an exponential in range.",
        Function::Finite => "`x`, or 0 if that is not finite.",
        Function::Rint => "The nearest whole number.",
        Function::Min => "The lesser.",
        Function::Max => "The greater.",
        Function::InverseRoot(_) => "`x^(−halves/2)` for an odd `halves`, or 0 where that would be infinite.",
        Function::PowSlope => "`x^y`, or 0 where that would be infinite.",
        _ => return format!("`{}({})`.", function.name(), arguments(function).join(", ")),
    };
    words.to_owned()
}
