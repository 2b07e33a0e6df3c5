//! `Dual`: a number that carries its own slope through any generated function.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::floats::{call_in, signature};
use super::tokens::ident;
use crate::ir::Function;

pub fn items(functions: &[Function]) -> TokenStream {
    let methods = functions.iter().copied().map(method);
    let lead = functions.iter().any(|function| matches!(function, Function::Min | Function::Max)).then(|| {
        quote! {
            fn lead(x: f64, y: f64) -> f64 {
                0.5 * f64::from(i8::from(x > y) - i8::from(x < y))
            }
        }
    });
    quote! {
        /// A value with its derivative along one direction. Code that runs in it gives exact slopes.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct Dual {
            value: f64,
            slope: f64,
        }

        impl Dual {
            /// A slope of 1 marks the variable to differentiate by.
            pub fn with_slope(value: f64, slope: f64) -> Self {
                Self { value, slope }
            }

            /// The value, then its slope.
            pub fn parts(self) -> [f64; 2] {
                [self.value, self.slope]
            }

            /// What does not move adds nothing, even through an infinite slope.
            fn chain(outer: f64, inner: f64) -> f64 {
                if inner == 0.0 { 0.0 } else { outer * inner }
            }
        }

        impl Neg for Dual {
            type Output = Self;

            fn neg(self) -> Self {
                Self::with_slope(-self.value, -self.slope)
            }
        }

        impl Add for Dual {
            type Output = Self;

            fn add(self, other: Self) -> Self {
                Self::with_slope(self.value + other.value, self.slope + other.slope)
            }
        }

        impl Sub for Dual {
            type Output = Self;

            fn sub(self, other: Self) -> Self {
                Self::with_slope(self.value - other.value, self.slope - other.slope)
            }
        }

        impl Mul for Dual {
            type Output = Self;

            fn mul(self, other: Self) -> Self {
                let slope = Self::chain(other.value, self.slope) + Self::chain(self.value, other.slope);
                Self::with_slope(self.value * other.value, slope)
            }
        }

        impl Div for Dual {
            type Output = Self;

            fn div(self, other: Self) -> Self {
                let value = self.value / other.value;
                Self::with_slope(value, (self.slope - value * other.slope) / other.value)
            }
        }

        impl Real for Dual {
            #[inline]
            fn constant(value: f64) -> Self {
                Self::with_slope(value, 0.0)
            }

            #(#methods)*
        }

        #lead
    }
}

fn method(function: Function) -> TokenStream {
    let (mut unpacking, mut slopes, mut terms) = (Vec::new(), Vec::new(), Vec::new());
    let mut known = slopes_of(function).into_iter();
    for name in &["x", "y"][..function.arity()] {
        let (own, change, by) = (ident(name), format_ident!("d{name}"), format_ident!("by_{name}"));
        let Some(slope) = known.next() else {
            unpacking.push(quote!(let #own = #own.value;));
            continue;
        };
        unpacking.push(quote!(let [#own, #change] = #own.parts();));
        slopes.push(quote!(let #by = #slope;));
        terms.push(quote!(Self::chain(#by, #change)));
    }
    let (signature, value) = (signature(function), call_in(quote!(f64), function));
    let slope = if terms.is_empty() { quote!(0.0) } else { quote!(#(#terms)+*) };
    quote! {
        #[inline]
        #signature {
            #(#unpacking)*
            let value = #value;
            #(#slopes)*
            Self::with_slope(value, #slope)
        }
    }
}

/// By each argument that moves it, from the `f64` values `x`, `y` and `value`.
fn slopes_of(function: Function) -> Vec<TokenStream> {
    use Function::*;
    let by_x = match function {
        Sign | Step | Excess | Rint => return Vec::new(),
        Atan2 => return vec![quote!(y / (x * x + y * y)), quote!(-x / (x * x + y * y))],
        Min => return vec![quote!(0.5 + lead(y, x)), quote!(0.5 + lead(x, y))],
        Max => return vec![quote!(0.5 + lead(x, y)), quote!(0.5 + lead(y, x))],
        Sin => quote!(::libm::cos(x)),
        Cos => quote!(-::libm::sin(x)),
        Tan => quote!(1.0 + value * value),
        Exp => quote!(value),
        Log => quote!(1.0 / x),
        Sqrt => quote!(if x > 0.0 { 0.5 / value } else { 0.0 }),
        Tanh => quote!(1.0 - value * value),
        Atan => quote!(1.0 / (1.0 + x * x)),
        Asin => quote!(1.0 / ::libm::sqrt((1.0 - x) * (1.0 + x))),
        Acos => quote!(-1.0 / ::libm::sqrt((1.0 - x) * (1.0 + x))),
        Sinh => quote!(::libm::cosh(x)),
        Cosh => quote!(::libm::sinh(x)),
        Abs => quote!(if x == 0.0 { 0.0 } else { x / value }),
        Finite => quote!(1.0),
        InverseRoot(_) => quote!(if value == 0.0 { 0.0 } else { -0.5 * f64::from(halves) * value / x }),
        Pow => quote!(if x == 0.0 && y < 1.0 { 0.0 } else { y * ::libm::pow(x, y - 1.0) }),
        PowSlope => quote!(if x == 0.0 { f64::from(u8::from(y == 1.0)) } else { y * value / x }),
    };
    vec![by_x]
}
