//! A model's sizes, names and data types: what its functions take and return.

use proc_macro2::TokenStream;
use quote::quote;

use super::tokens::{Scope, allowances, constants, count, doc, ident, list};
use crate::emit::code::Code;
use crate::emit::tree::Body;
use crate::optimise::Compiled;

pub fn items(code: &Code<'_>) -> TokenStream {
    let compiled = code.compiled;
    let scope = Scope { root: quote!(), fields: &compiled.system.parameter_fields() };
    let file_inputs =
        code.file_inputs.as_ref().map(|body| file_inputs(&scope, body, &compiled.system.file_input_names));
    let point = operating_point(&scope, &code.operating_point);
    [sizes(compiled), parameters(compiled, scope.fields), results(), point, jordan_matrix(compiled)]
        .into_iter()
        .chain(file_inputs)
        .collect()
}

fn sizes(compiled: &Compiled) -> TokenStream {
    let system = &compiled.system;
    let lists = [&system.states, &system.inputs, &system.parameters];
    let [states, inputs, parameter_count] = lists.map(|names| count(names.len()));
    let [state_names, input_names, parameter_names] =
        lists.map(|names| names.iter().map(|name| system.axis_name(name)));
    let chain_names = system.chains.iter().map(|chain| &chain.axis_label);
    let (order, dimension) = (count(compiled.order()), count(compiled.dimension()));
    let lengths = compiled.lengths.iter().copied().map(count);
    quote! {
        /// How many states there are.
        pub const STATES: usize = #states;
        /// How many inputs there are, and so how many chains.
        pub const INPUTS: usize = #inputs;
        /// How many parameters there are.
        pub const PARAMETERS: usize = #parameter_count;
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
        /// The parameters, in the order of [`Parameters::to_array`].
        pub const PARAMETER_NAMES: [&str; PARAMETERS] = [#(#parameter_names),*];
    }
}

fn parameters(compiled: &Compiled, fields: &[String]) -> TokenStream {
    let fields: Vec<_> = fields.iter().map(|field| ident(field)).collect();
    let about = |(name, default): (&String, &f64)| doc(&format!("`{name}`; {default:?} by default."));
    let (docs, places) = (compiled.system.parameters.iter().zip(&compiled.defaults).map(about), (0..).map(count));
    let (definition, values, construction) = match fields[..] {
        [] => (quote!((core::marker::PhantomData<T>);), quote!([]), quote!(Self(core::marker::PhantomData))),
        _ => (quote!({ #(#docs pub #fields: T),* }), quote!(values), quote!(Self { #(#fields: values[#places]),* })),
    };
    let defaults = constants(&compiled.defaults);
    quote! {
        /// The model's parameters. They are run-time values: changing one needs no new code.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct Parameters<T> #definition

        impl<T: Real> Parameters<T> {
            /// From values in the order of [`PARAMETER_NAMES`].
            pub fn from_array(#values: [T; PARAMETERS]) -> Self {
                #construction
            }

            /// The values, in the order of [`PARAMETER_NAMES`].
            pub fn to_array(&self) -> [T; PARAMETERS] {
                [#(self.#fields),*]
            }
        }

        #[allow(clippy::approx_constant)]
        impl<T: Real> Default for Parameters<T> {
            fn default() -> Self {
                Self::from_array(#defaults)
            }
        }
    }
}

fn results() -> TokenStream {
    quote! {
        /// `β`: a row for each chain, the output's own weight first. Entries past a chain's length are ignored.
        pub type Weights<T> = [[T; ORDER]; INPUTS];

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

        /// The lifted model at one state.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct Lifted<T> {
            /// `φ`: the generalized eigenfunctions, chain after chain.
            pub members: [T; DIMENSION],
            /// `B(x)`: a row for each member, a column for each input.
            pub b: [[T; INPUTS]; DIMENSION],
        }
    }
}

fn operating_point(scope: &Scope<'_>, body: &Body) -> TokenStream {
    let (arguments, statements, point) = (Scope::arguments(body), scope.statements(body), list(&body.results));
    let allowances = allowances();
    quote! {
        /// The state at which the certificate shows `b_low` invertible.
        #allowances
        pub fn operating_point<T: Real>(#(#arguments: &Parameters<T>)*) -> [T; STATES] {
            #statements
            #point
        }
    }
}

fn jordan_matrix(compiled: &Compiled) -> TokenStream {
    let eigenvalues = constants(&compiled.eigenvalues);
    quote! {
        /// `A`, by rows: one Jordan block for each chain.
        #[allow(clippy::approx_constant)]
        pub fn jordan_matrix<T: Real>() -> [[T; DIMENSION]; DIMENSION] {
            let eigenvalues = #eigenvalues;
            let mut a = [[T::constant(0.0); DIMENSION]; DIMENSION];
            let mut start = 0;
            for (length, eigenvalue) in LENGTHS.into_iter().zip(eigenvalues) {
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

fn file_inputs(scope: &Scope<'_>, body: &Body, names: &[String]) -> TokenStream {
    let about = doc(&format!(
        "The model file's own inputs (`{}`), from the states and inputs of the kernels.",
        names.join("`, `")
    ));
    let (arguments, types) =
        (Scope::arguments(body), [quote!(Parameters<T>), quote!([T; STATES]), quote!([T; INPUTS])]);
    let size = if names.len() == body.arguments[2].locals.len() {
        quote!(INPUTS)
    } else {
        let all = count(names.len());
        quote!(#all)
    };
    let (allowances, statements, inputs) = (allowances(), scope.statements(body), list(&body.results));
    quote! {
        #about
        #allowances
        pub fn file_inputs<T: Real>(#(#arguments: &#types),*) -> [T; #size] {
            #statements
            #inputs
        }
    }
}
