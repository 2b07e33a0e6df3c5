//! The `Real` trait, through which one body serves `f32` and `f64` with no dependency.

use quote::{format_ident, quote};

use super::{Module, doc};
use crate::compile::Compiled;
use crate::ir::{Function, Instruction};

pub fn functions_used<'c>(models: impl IntoIterator<Item = &'c Compiled>) -> Vec<Function> {
    let instructions: Vec<&Instruction> =
        models.into_iter().flat_map(Compiled::programs).flat_map(|program| &program.instructions).collect();
    let is_used =
        |function: &Function| instructions.iter().any(|i| matches!(i, Instruction::Call(used, _) if used == function));
    Function::ALL.into_iter().filter(is_used).collect()
}

/// Not `sin`, which would be ambiguous beside other numeric traits.
pub fn method(function: Function) -> proc_macro2::Ident {
    format_ident!("{}_of", function.name())
}

pub fn module(functions: &[Function]) -> Module {
    let methods: Vec<_> = functions.iter().map(|&function| method(function)).collect();
    let docs = functions.iter().map(|function| doc(&format!("`{}(x)`.", function.name())));
    let implementation = |float: &str, suffix: &str, convert| {
        let float = format_ident!("{float}");
        let routines = functions.iter().map(|function| format_ident!("{}{suffix}", function.name()));
        quote! {
            impl Real for #float {
                #[inline]
                fn constant(value: f64) -> Self { #convert }
                #(#[inline] fn #methods(x: Self) -> Self { ::libm::#routines(x) })*
            }
        }
    };
    let definition = quote! {
        /// A number that the generated code computes in: `f32`, `f64` or your own.
        pub trait Real: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self> {
            /// The nearest number. It is only called with literals, so it folds at compile time.
            fn constant(value: f64) -> Self;
            #(#docs fn #methods(x: Self) -> Self;)*
        }
    };
    let items = vec![
        quote!(
            use core::ops::{Add, Div, Mul, Neg, Sub};
        ),
        definition,
        implementation("f32", "f", quote!(value as f32)),
        implementation("f64", "", quote!(value)),
    ];
    Module { name: "real".into(), summary: "The number type.".into(), items, export: Some("Real") }
}
