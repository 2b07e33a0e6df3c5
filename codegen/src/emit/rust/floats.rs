//! `Real` for `f32` and `f64`, and for the vectors of the crate `wide`.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::tokens::{count, float, hexadecimal, ident, statement};
use crate::emit::elementary::{arguments, is_wave, name_of};
use crate::emit::precision::Precision;
use crate::ir::Function;

/// The bits in a vector: what AVX holds.
const VECTOR_BITS: u32 = 256;
/// Nearer its poles than this, a tangent would magnify the inline cosine's error, so it goes to the maths library.
const LEAST_COSINE: f64 = 0.25;

pub fn signature(function: Function) -> TokenStream {
    let typed = |&name: &&str| {
        let (name, kind) = (ident(name), if name == "halves" { quote!(u8) } else { quote!(Self) });
        quote!(#name: #kind)
    };
    let (name, arguments) = (ident(&name_of(function)), arguments(function).iter().map(typed));
    quote!(fn #name(#(#arguments),*) -> Self)
}

/// The same method of another type, on this one's arguments.
pub fn call_in(kind: TokenStream, function: Function) -> TokenStream {
    let (name, arguments) = (ident(&name_of(function)), arguments(function).iter().map(|name| ident(name)));
    quote!(#kind::#name(#(#arguments),*))
}

/// The methods in one precision.
pub struct Floats<'f> {
    pub precision: &'f Precision,
    pub functions: &'f [Function],
    /// Whether there is a `sin_cos_of`, and a `mul_add_of`.
    pub has_pair: bool,
    pub fused: bool,
}

impl Floats<'_> {
    pub fn scalar(&self) -> TokenStream {
        let (float, wave, fma) = (ident(self.precision.float), self.wave_name(), self.in_libm("fma"));
        let constant = if self.precision.is_single() { quote!(value as f32) } else { quote!(value) };
        let fused = quote! {
            #[cfg(feature = "std")]
            return x.mul_add(y, z);
            #[cfg(not(feature = "std"))]
            #fma(x, y, z)
        };
        let block = self.implement(quote!(#float), [constant, quote!(#wave(x)), fused], Self::scalar_body);
        let wave = (self.has_inline_tangent() || self.functions.iter().copied().any(is_wave)).then(|| self.wave());
        quote!(#block #wave)
    }

    pub fn vector(&self) -> TokenStream {
        let (float, lanes) = (ident(self.precision.float), count(self.lanes()));
        let vector = format_ident!("{}x{}", self.precision.float, self.lanes());
        let has_fma = quote!(any(target_feature = "fma", all(target_arch = "aarch64", target_feature = "neon")));
        // Without the instruction, `wide` would round twice.
        let fused = quote! {
            #[cfg(#has_fma)]
            return x.mul_add(y, z);
            #[cfg(not(#has_fma))]
            {
                let (x, y, z) = (x.to_array(), y.to_array(), z.to_array());
                Self::from(core::array::from_fn::<_, #lanes, _>(|at| #float::mul_add_of(x[at], y[at], z[at])))
            }
        };
        let bodies = [quote!(Self::splat(#float::constant(value))), quote!(x.sin_cos()), fused];
        self.implement(quote!(::wide::#vector), bodies, Self::vector_body)
    }

    fn implement(
        &self,
        kind: TokenStream,
        [constant, pair, fused]: [TokenStream; 3],
        body: fn(&Self, Function) -> TokenStream,
    ) -> TokenStream {
        let mut methods: Vec<(TokenStream, TokenStream)> =
            self.functions.iter().map(|&function| (signature(function), body(self, function))).collect();
        methods.extend(self.has_pair.then(|| (quote!(fn sin_cos_of(x: Self) -> (Self, Self)), pair)));
        methods.extend(self.fused.then(|| (quote!(fn mul_add_of(x: Self, y: Self, z: Self) -> Self), fused)));
        let (signatures, bodies): (Vec<_>, Vec<_>) = methods.into_iter().unzip();
        quote! {
            impl Real for #kind {
                #[inline]
                fn constant(value: f64) -> Self {
                    #constant
                }

                #(#[inline(always)] #signatures { #bodies })*
            }
        }
    }

    fn scalar_body(&self, function: Function) -> TokenStream {
        use Function::*;
        let (wave, [tiny, huge]) = (self.wave_name(), self.precision.fade.map(float));
        let [own, sqrt, pow] = [function.name(), "sqrt", "pow"].map(|name| self.in_libm(name));
        match function {
            Sin => quote!(#wave(x).0),
            Cos => quote!(#wave(x).1),
            Tan if self.has_inline_tangent() => {
                let least = float(LEAST_COSINE);
                quote! {
                    let (sine, cosine) = #wave(x);
                    if cosine * cosine > #least * #least { sine / cosine } else { #own(x) }
                }
            }
            Tan | Exp | Log | Sqrt | Tanh | Atan | Asin | Acos | Sinh | Cosh | Rint => quote!(#own(x)),
            Atan2 | Pow => quote!(#own(x, y)),
            Abs => quote!(x.max(-x)),
            Sign => quote!(if x > 0.0 {
                1.0
            } else if x < 0.0 {
                -1.0
            } else {
                0.0
            }),
            Step => quote!(0.5 * Self::from(i8::from(x > 0.0) + i8::from(x >= 0.0))),
            Excess => quote!(if x < 0.0 { 0.0 } else { x }),
            Finite => quote!(if x.is_finite() { x } else { 0.0 }),
            Min => quote!(if x > y { y } else { x }),
            Max => quote!(if x < y { y } else { x }),
            InverseRoot(_) => quote! {
                let value = (0..halves / 2).fold(1.0 / #sqrt(x), |value, _| value / x);
                if x.max(-x) < #tiny || value > #huge { 0.0 } else { value }
            },
            PowSlope => quote! {
                let value = #pow(x, y);
                if y < 0.0 && (x.max(-x) < #tiny || value > #huge) { 0.0 } else { value }
            },
        }
    }

    /// What the crate `wide` has no routine for, that behaves as ours, runs lane by lane.
    fn vector_body(&self, function: Function) -> TokenStream {
        use Function::*;
        let (scalar, lanes, [tiny, huge]) =
            (ident(self.precision.float), count(self.lanes()), self.precision.fade.map(float));
        let (own, method) = (ident(function.name()), ident(&name_of(function)));
        match function {
            Sin | Cos | Sqrt | Abs | Atan => quote!(x.#own()),
            Atan2 => quote!(x.atan2(y)),
            // The scalar's steps, with only the guard left to each lane.
            InverseRoot(_) => quote! {
                let value = (0..halves / 2).fold(Self::ONE / x.sqrt(), |value, _| value / x).to_array();
                let size = x.abs().to_array();
                let faded = |at: usize| if size[at] < #tiny || value[at] > #huge { 0.0 } else { value[at] };
                Self::from(core::array::from_fn::<_, #lanes, _>(faded))
            },
            Min | Max | Pow | PowSlope => quote! {
                let (x, y) = (x.to_array(), y.to_array());
                Self::from(core::array::from_fn::<_, #lanes, _>(|at| #scalar::#method(x[at], y[at])))
            },
            Tan | Exp | Log | Tanh | Asin | Acos | Sinh | Cosh | Sign | Step | Excess | Finite | Rint => {
                quote!(Self::from(x.to_array().map(#scalar::#method)))
            }
        }
    }

    fn wave(&self) -> TokenStream {
        let precision = self.precision;
        let (name, scalar, sincos) = (self.wave_name(), ident(precision.float), self.in_libm("sincos"));
        let [lowest, one] = [precision.lowest_count(), precision.bits_of(1.0)].map(hexadecimal);
        let (shift, span, sign_bit) =
            (float(precision.shift), count(2 * precision.reach as usize), count(precision.bits() as usize - 1));
        let reduced: TokenStream = precision.reduced_wave().iter().map(statement).collect();
        quote! {
            /// The sine and the cosine, within two units in the last place of 1.
            #[allow(clippy::approx_constant)]
            #[inline(always)]
            fn #name(x: #scalar) -> (#scalar, #scalar) {
                #[cold]
                #[inline(never)]
                fn far(x: #scalar) -> (#scalar, #scalar) {
                    #sincos(x)
                }
                let shifted = x * core::#scalar::consts::FRAC_1_PI + #shift;
                let count = shifted.to_bits().wrapping_sub(#lowest);
                if count > #span {
                    return far(x);
                }
                let half_turns = shifted - #shift;
                let sign = #scalar::from_bits((count << #sign_bit) | #one);
                #reduced
                (sine, cosine)
            }
        }
    }

    /// The maths library's `f32` tangent works in `f64`, which a small processor has to emulate.
    fn has_inline_tangent(&self) -> bool {
        self.precision.is_single() && self.functions.contains(&Function::Tan)
    }

    fn wave_name(&self) -> Ident {
        format_ident!("wave_{}", self.precision.float)
    }

    fn in_libm(&self, name: &str) -> TokenStream {
        let name = format_ident!("{name}{}", self.precision.suffix);
        quote!(::libm::#name)
    }

    fn lanes(&self) -> usize {
        (VECTOR_BITS / self.precision.bits()) as usize
    }
}
