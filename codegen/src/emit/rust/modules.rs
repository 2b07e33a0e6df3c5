//! Which modules a model has, and how they are put into files.

use proc_macro2::TokenStream;
use quote::quote;
use rayon::prelude::*;

use super::print::print;
use super::real::Real;
use super::tokens::{doc, file_doc, ident};
use super::{controller, interface, routines};
use crate::emit::code::{Code, Controller};
use crate::emit::functions::Routine;
use crate::error::Result;
use crate::threads;

/// Each file's stem, and its text.
type Sources = Vec<(String, String)>;

#[derive(Clone, Copy)]
enum Module<'c> {
    Real(&'c Real<'c>),
    Routine(&'c Code<'c>, &'c Routine),
    Controller(&'c Code<'c>, &'c Controller<'c>),
}

impl<'c> Module<'c> {
    /// All but `Real`, which several models may share.
    fn all_of(code: &'c Code<'c>) -> impl Iterator<Item = Self> {
        let routines = code.routines.iter().map(|routine| Self::Routine(code, routine));
        routines.chain(code.controller.iter().map(|controller| Self::Controller(code, controller)))
    }

    fn name_and_summary(self) -> (&'c str, &'c str) {
        match self {
            Self::Real(_) => ("real", "The number types."),
            Self::Routine(_, routine) => (&routine.name, &routine.summary),
            Self::Controller(..) => ("controller", "From a state and a target to the inputs."),
        }
    }

    fn items(self) -> TokenStream {
        match self {
            Self::Real(real) => real.items(),
            Self::Routine(code, routine) => routines::items(code, routine),
            Self::Controller(code, controller) => controller::items(code, controller),
        }
    }

    /// As its parent declares it, and what that re-exports.
    fn declaration(self, is_inline: bool) -> TokenStream {
        let (name, summary) = self.name_and_summary();
        let name = ident(name);
        let (visibility, exports) = match self {
            Self::Real(_) => (quote!(), quote!(pub use self::#name::{Dual, Real};)),
            Self::Routine(_, routine) if routine.is_specialised => (quote!(pub), quote!()),
            Self::Routine(_, routine) => {
                let kind = routines::type_name(routine.kind);
                (quote!(), quote!(pub use self::#name::#kind;))
            }
            Self::Controller(..) => (quote!(pub), quote!(pub use self::#name::Controller;)),
        };
        if !is_inline {
            return quote!(#visibility mod #name; #exports);
        }
        let (summary, items) = (doc(summary), self.items());
        quote!(#summary #visibility mod #name { #items } #exports)
    }

    fn source(self) -> Result<(String, String)> {
        let (name, summary) = self.name_and_summary();
        let (summary, items) = (file_doc(summary), self.items());
        Ok((name.to_owned(), print(quote!(#summary #items))?))
    }
}

fn declarations(modules: &[Module<'_>], is_inline: bool) -> TokenStream {
    modules.iter().map(|module| module.declaration(is_inline)).collect()
}

/// A root, and a file for each of its modules. Tokens cannot pass between threads, so each builds its own.
fn sources(stem: &str, root: TokenStream, modules: &[Module<'_>]) -> Result<Sources> {
    let mut sources =
        threads::shared(|| modules.par_iter().map(|module| module.source()).collect::<Result<Sources>>())?;
    sources.push((stem.to_owned(), print(root)?));
    Ok(sources)
}

fn crate_heading(summary: &str) -> TokenStream {
    let summary = file_doc(summary);
    quote!(#summary #![no_std] #![forbid(unsafe_code)])
}

/// A crate of one model.
pub fn crate_sources(code: &Code<'_>, real: &Real<'_>) -> Result<Sources> {
    let modules: Vec<Module<'_>> = std::iter::once(Module::Real(real)).chain(Module::all_of(code)).collect();
    let (heading, declared, items) =
        (crate_heading(&code.summary()), declarations(&modules, false), interface::items(code));
    let std = code.options.fma.then(|| {
        quote!(
            #[cfg(feature = "std")]
            extern crate std;
        )
    });
    sources("lib", quote!(#heading #std #declared #items), &modules)
}

/// The same items, for `include!`.
pub fn inline_source(code: &Code<'_>, real: &Real<'_>) -> Result<String> {
    let modules: Vec<Module<'_>> = std::iter::once(Module::Real(real)).chain(Module::all_of(code)).collect();
    let (declared, items) = (declarations(&modules, true), interface::items(code));
    print(quote!(#declared #items))
}

/// The root of a crate of several models, and their `Real`.
pub fn shared_sources(models: &[Code<'_>], real: &Real<'_>, about: &str) -> Result<Sources> {
    let (modules, names) = ([Module::Real(real)], models.iter().map(|code| ident(&code.model.name)));
    let (heading, declared) = (crate_heading(about), declarations(&modules, false));
    sources("lib", quote!(#heading #declared #(pub mod #names;)*), &modules)
}

/// One model's folder in such a crate.
pub fn member_sources(code: &Code<'_>) -> Result<Sources> {
    let modules: Vec<Module<'_>> = Module::all_of(code).collect();
    let (summary, declared, items) = (file_doc(&code.summary()), declarations(&modules, false), interface::items(code));
    sources("mod", quote!(#summary pub use crate::{Dual, Real}; #declared #items), &modules)
}
