//! One module for each routine: `new` does the parameter-only work, `evaluate` the rest.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::tokens::{Scope, allowances, count, doc, expression, ident, list};
use crate::emit::code::Code;
use crate::emit::functions::{Array, Kind, Routine};
use crate::emit::tree::{Body, Shape};

pub fn type_name(kind: Kind) -> Ident {
    ident(&format!("{kind:?}"))
}

pub fn items(code: &Code<'_>, routine: &Routine) -> TokenStream {
    let scope = Scope { root: quote!(super::), fields: &code.compiled.system.parameter_fields() };
    let Routine { preparation, evaluation, .. } = routine;
    let (kind, summary, allowances) = (type_name(routine.kind), doc(&routine.summary), allowances());
    let (cells, prepared) = (count(preparation.results.len()), list(&preparation.results));

    let about_new =
        doc(&format!("{} operations: the work that does not depend on the state, done once.", preparation.operations));
    let (constants, constant_types) =
        (Scope::arguments(preparation), [quote!(super::Parameters<T>), quote!(super::Weights<T>)]);
    let preparing = scope.statements(preparation);

    let about_evaluate =
        doc(&format!("{} operations, at a `state` in the order of [`super::STATE_NAMES`].", evaluation.operations));
    let (variables, variable_types) =
        (Scope::arguments(evaluation), [quote!([T; super::STATES]), quote!([T; super::INPUTS])]);
    let store = if preparation.results.is_empty() {
        quote!(let [] = self.prepared;)
    } else {
        quote!(let prepared = &self.prepared;)
    };
    let evaluating = scope.statements(evaluation);
    let (returns, result) = result(routine);
    let solve = routine.solve.as_ref().map(|body| solve(&scope, body));
    quote! {
        use super::Real;

        #summary
        #[derive(Clone, Debug)]
        pub struct #kind<T> {
            prepared: [T; #cells],
        }

        #allowances
        impl<T: Real> #kind<T> {
            #about_new
            pub fn new(#(#constants: &#constant_types),*) -> Self {
                #preparing
                Self { prepared: #prepared }
            }

            #about_evaluate
            #[inline]
            pub fn evaluate(&self, #(#variables: &#variable_types),*) -> #returns {
                #store
                #evaluating
                #result
            }
        }

        #solve
    }
}

/// Its type, and its value.
fn result(routine: &Routine) -> (TokenStream, TokenStream) {
    let names = routine.results.iter().map(|array| ident(array.name));
    let values = routine.results.iter().map(shaped);
    match routine.kind {
        Kind::Kernel => (quote!(super::Reduced<T>), quote!(super::Reduced { #(#names: #values),* })),
        Kind::Lift => (quote!(super::Lifted<T>), quote!(super::Lifted { #(#names: #values),* })),
        Kind::Dynamics => (quote!([T; super::STATES]), values.collect()),
        Kind::Remainder => (quote!([T; super::INPUTS]), values.collect()),
    }
}

fn shaped(array: &Array) -> TokenStream {
    let Shape::Matrix(columns) = array.shape else { return list(&array.items) };
    let rows = array.items.chunks(columns).map(list);
    quote!([#(#rows),*])
}

fn solve(scope: &Scope<'_>, body: &Body) -> TokenStream {
    let about = doc(&format!("{} operations: `u` with `b_low u = rate`, and `det b_low`.", body.operations));
    let (inputs, determinant) = body.results.split_at(body.results.len() - 1);
    let (statements, inputs, determinant) = (scope.statements(body), list(inputs), expression(&determinant[0]));
    let allowances = allowances();
    quote! {
        #about
        ///
        /// Entries that this kernel always leaves zero are not read. Where the determinant is zero,
        /// `u` is not finite.
        #allowances
        #[inline]
        pub fn solve<T: Real>(
            b_low: &[[T; super::INPUTS]; super::INPUTS],
            rate: &[T; super::INPUTS],
        ) -> ([T; super::INPUTS], T) {
            #statements
            (#inputs, #determinant)
        }
    }
}
