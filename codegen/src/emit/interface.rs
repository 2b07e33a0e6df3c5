//! A model's sizes, names and data types: what its functions take and return.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::body::{self, Body, constant, index};
use super::functions::{argument, array, loader};
use super::{doc, names};
use crate::compile::Compiled;
use crate::error::Result;

pub fn items(compiled: &Compiled) -> Result<Vec<TokenStream>> {
    let mut items = vec![sizes(compiled)];
    items.extend(parameters(compiled));
    items.extend(results());
    items.extend([operating_point(compiled)?, jordan_matrix(compiled)]);
    Ok(items)
}

fn sizes(compiled: &Compiled) -> TokenStream {
    let model = &compiled.model;
    let [states, inputs, parameters, order, dimension] =
        [model.states.len(), model.inputs.len(), model.parameters.len(), compiled.order(), compiled.dimension()]
            .map(index);
    let lengths = compiled.lengths.iter().map(|&length| index(length));
    let (state_names, input_names, parameter_names) = (&model.states, &model.inputs, &model.parameters);
    let chain_names = model.chains.iter().map(|chain| &chain.label);
    quote! {
        /// How many states there are.
        pub const STATES: usize = #states;
        /// How many inputs there are, and so how many chains.
        pub const INPUTS: usize = #inputs;
        /// How many parameters there are.
        pub const PARAMETERS: usize = #parameters;
        /// The length of the longest chain.
        pub const ORDER: usize = #order;
        /// The length of each chain.
        pub const LENGTHS: [usize; INPUTS] = [#(#lengths),*];
        /// The length of the lifted state: the paper's N.
        pub const DIMENSION: usize = #dimension;
        /// The states, in the order of every state array.
        pub const STATE_NAMES: [&str; STATES] = [#(#state_names),*];
        /// The inputs, in the order of the columns of `b_low`.
        pub const INPUT_NAMES: [&str; INPUTS] = [#(#input_names),*];
        /// The chains, in the order of `upsilon`.
        pub const CHAIN_NAMES: [&str; INPUTS] = [#(#chain_names),*];
        /// The parameters as the model file names them, in the order of [`Parameters::to_array`].
        pub const PARAMETER_NAMES: [&str; PARAMETERS] = [#(#parameter_names),*];
    }
}

fn parameters(compiled: &Compiled) -> Vec<TokenStream> {
    let given = &compiled.model.parameters;
    let fields: Vec<_> = names::fields(given).iter().map(|field| format_ident!("{field}")).collect();
    let defaults = &compiled.constants.defaults;
    let docs = given.iter().zip(defaults).map(|(name, default)| doc(&format!("`{name}`; {default:?} by default.")));
    let (positions, defaults) = ((0..fields.len()).map(index), defaults.iter().map(|&default| constant(default)));
    let (definition, values, construction) = if fields.is_empty() {
        (quote!((core::marker::PhantomData<T>);), quote!([]), quote!(Self(core::marker::PhantomData)))
    } else {
        (quote!({ #(#docs pub #fields: T),* }), quote!(values), quote!(Self { #(#fields: values[#positions]),* }))
    };
    vec![
        quote! {
            /// The model's parameters. They are run-time values: changing one needs no new code.
            #[derive(Clone, Copy, Debug, PartialEq)]
            pub struct Parameters<T> #definition
        },
        quote! {
            impl<T: Real> Parameters<T> {
                /// From values in the order of [`PARAMETER_NAMES`].
                pub fn from_array(#values: [T; PARAMETERS]) -> Self { #construction }
                /// The values, in the order of [`PARAMETER_NAMES`].
                pub fn to_array(&self) -> [T; PARAMETERS] { [#(self.#fields),*] }
            }
        },
        quote! {
            #[allow(clippy::approx_constant)]
            impl<T: Real> Default for Parameters<T> {
                fn default() -> Self { Self::from_array([#(#defaults),*]) }
            }
        },
    ]
}

fn results() -> [TokenStream; 3] {
    [
        quote! {
            /// `β`: a row for each chain, the output's own weight first. Entries past a chain's length are ignored.
            pub type Weights<T> = [[T; ORDER]; INPUTS];
        },
        quote! {
            /// The reduced model at one state: `Υ' = drift + remainder + b_low u`.
            #[derive(Clone, Copy, Debug, PartialEq)]
            pub struct Reduced<T> {
                /// `Υ = βᵀφ`: one approximate eigenfunction for each chain.
                pub upsilon: [T; INPUTS],
                /// `βᵀAφ`.
                pub drift: [T; INPUTS],
                /// `βᵀB(x)`: a row for each chain, a column for each input.
                pub b_low: [[T; INPUTS]; INPUTS],
            }
        },
        quote! {
            /// The lifted model at one state.
            #[derive(Clone, Copy, Debug, PartialEq)]
            pub struct Lifted<T> {
                /// `φ`: the generalized eigenfunctions, chain after chain.
                pub members: [T; DIMENSION],
                /// `B(x)`: a row for each member, a column for each input.
                pub b: [[T; INPUTS]; DIMENSION],
            }
        },
    ]
}

fn operating_point(compiled: &Compiled) -> Result<TokenStream> {
    let program = &compiled.operating_point;
    let whole = 0..program.instructions.len();
    let Body { statements, results } =
        body::print(program, whole, &program.outputs, |_| TokenStream::new(), loader(compiled))?;
    let (parameters, state) = (argument("parameters", program, |_| true), array(&results));
    Ok(quote! {
        /// The state at which the certificate shows `b_low` invertible.
        #[allow(clippy::approx_constant)]
        pub fn operating_point<T: Real>(#parameters: &Parameters<T>) -> [T; STATES] { #statements #state }
    })
}

fn jordan_matrix(compiled: &Compiled) -> TokenStream {
    let eigenvalues = compiled.constants.eigenvalues.iter().map(|&eigenvalue| constant(eigenvalue));
    quote! {
        /// `A`, by rows: one Jordan block for each chain.
        #[allow(clippy::approx_constant)]
        pub fn jordan_matrix<T: Real>() -> [[T; DIMENSION]; DIMENSION] {
            let mut a = [[T::constant(0.0); DIMENSION]; DIMENSION];
            let mut start = 0;
            for (length, eigenvalue) in LENGTHS.into_iter().zip([#(#eigenvalues),*]) {
                for (at, row) in a.iter_mut().enumerate().skip(start).take(length) {
                    row[at] = eigenvalue;
                    if at + 1 < start + length {
                        row[at + 1] = T::constant(1.0);
                    }
                }
                start += length;
            }
            a
        }
    }
}
