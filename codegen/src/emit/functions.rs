//! One module for each program: `new` does the parameter-only work, `evaluate` the rest.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::body::{self, Body, index};
use super::{Module, doc, names};
use crate::compile::Compiled;
use crate::error::Result;
use crate::ir::{Instruction, Program, Variable};

/// How one program appears to its caller.
struct Signature<'a> {
    name: &'static str,
    summary: String,
    takes_weights: bool,
    takes_input: bool,
    returns: TokenStream,
    /// Arranges the outputs as that type.
    result: &'a dyn Fn(&[TokenStream]) -> TokenStream,
}

pub fn array(items: &[TokenStream]) -> TokenStream {
    quote!([#(#items),*])
}

fn matrix(items: &[TokenStream], columns: usize) -> TokenStream {
    array(&items.chunks(columns).map(array).collect::<Vec<_>>())
}

pub fn modules(compiled: &Compiled) -> Result<Vec<Module>> {
    let (model, inputs, dimension) = (&compiled.model, compiled.lengths.len(), compiled.dimension());
    let reduced = &|outputs: &[TokenStream]| {
        let (upsilon, drift) = (array(&outputs[..inputs]), array(&outputs[inputs..2 * inputs]));
        let b_low = matrix(&outputs[2 * inputs..], inputs);
        quote!(super::Reduced { upsilon: #upsilon, drift: #drift, b_low: #b_low })
    };
    let lifted = &|outputs: &[TokenStream]| {
        let (members, b) = (array(&outputs[..dimension]), matrix(&outputs[dimension..], inputs));
        quote!(super::Lifted { members: #members, b: #b })
    };
    let signature = |name, summary: &str, takes_weights, returns, result| Signature {
        name,
        summary: summary.to_owned(),
        takes_weights,
        takes_input: name == "Dynamics",
        returns,
        result,
    };
    let kernel = |summary: &str| signature("Kernel", summary, true, quote!(super::Reduced<T>), reduced);
    let standard = [
        (&compiled.kernel, kernel("`upsilon`, `drift` and `b_low` in one call.")),
        (
            &compiled.remainder,
            signature("Remainder", "What truncation drops from each `Υ'`.", true, quote!([T; super::INPUTS]), &array),
        ),
        (
            &compiled.lift,
            signature(
                "Lift",
                "The lifted state `φ` and `B(x)`, with `φ' ≈ A φ + B(x) u`.",
                false,
                quote!(super::Lifted<T>),
                lifted,
            ),
        ),
        (
            &compiled.dynamics,
            signature(
                "Dynamics",
                "The model's own equations, `x' = f(x) + G(x) u`.",
                false,
                quote!([T; super::STATES]),
                &array,
            ),
        ),
    ];
    let mut modules = Vec::new();
    for (program, signature) in standard {
        let items = items(compiled, program, &signature)?;
        modules.push(Module {
            name: signature.name.to_lowercase(),
            summary: signature.summary,
            items,
            export: Some(signature.name),
        });
    }
    for (restriction, specialised) in model.specialisations.iter().zip(&compiled.specialisations) {
        let signature = kernel("The kernel with some values fixed, which are ignored in its arguments.");
        let mut items = items(compiled, &specialised.kernel, &signature)?;
        items.extend(specialised.solve.as_ref().map(|program| solve(program, inputs)).transpose()?);
        let summary = format!("A specialisation of the kernel.\n\nFixed: {}.", model.describe(restriction));
        modules.push(Module { name: restriction.name.clone(), summary, items, export: None });
    }
    Ok(modules)
}

/// An argument's name, marked if `program` never loads it.
pub fn argument(name: &str, program: &Program, is_it: fn(Variable) -> bool) -> proc_macro2::Ident {
    let is_read = program
        .instructions
        .iter()
        .any(|instruction| matches!(instruction, &Instruction::Load(variable) if is_it(variable)));
    format_ident!("{}{name}", if is_read { "" } else { "_" })
}

pub fn loader(compiled: &Compiled) -> impl Fn(Variable) -> TokenStream + use<> {
    let fields = names::fields(&compiled.model.parameters);
    move |variable| match variable {
        Variable::Parameter(at) => {
            let field = format_ident!("{}", fields[at]);
            quote!(parameters.#field)
        }
        Variable::Weight(chain, member) => element("weights", &[chain, member]),
        Variable::State(at) => element("x", &[at]),
        Variable::Input(at) | Variable::Slot(at) => element("u", &[at]),
    }
}

fn element(name: &str, indices: &[usize]) -> TokenStream {
    let (name, indices) = (format_ident!("{name}"), indices.iter().map(|&at| index(at)));
    quote!(#name #([#indices])*)
}

fn items(compiled: &Compiled, program: &Program, signature: &Signature<'_>) -> Result<Vec<TokenStream>> {
    let (split, end) = (program.prepared, program.instructions.len());
    let read_later =
        program.instructions[split..].iter().flat_map(Instruction::operands).chain(program.outputs.iter().copied());
    let mut stored: Vec<usize> = Vec::new();
    for at in read_later.filter(|&at| at < split && !matches!(program.instructions[at], Instruction::Constant(_))) {
        if !stored.contains(&at) {
            stored.push(at);
        }
    }
    let from_store = |at: usize| element("p", &[stored.iter().position(|&other| other == at).unwrap_or(0)]);
    let Body { statements: preparation, results: prepared } =
        body::print(program, 0..split, &stored, from_store, loader(compiled))?;
    let Body { statements, results } =
        body::print(program, split..end, &program.outputs, from_store, loader(compiled))?;

    let (name, count, prepared) = (format_ident!("{}", signature.name), index(stored.len()), array(&prepared));
    let parameters = argument("parameters", program, |variable| matches!(variable, Variable::Parameter(_)));
    let weights = argument("weights", program, |variable| matches!(variable, Variable::Weight(..)));
    let weights = signature.takes_weights.then(|| quote!(#weights: &super::Weights<T>));
    let state = argument("x", program, |variable| matches!(variable, Variable::State(_)));
    let input = argument("u", program, |variable| matches!(variable, Variable::Input(_)));
    let input = signature.takes_input.then(|| quote!(#input: &[T; super::INPUTS]));
    let store = if stored.is_empty() { quote!(let [] = self.prepared;) } else { quote!(let p = &self.prepared;) };
    let once = program.instructions[..split].iter().filter(|instruction| instruction.is_operation()).count();
    let (summary, returns, result) = (doc(&signature.summary), &signature.returns, (signature.result)(&results));
    let new_doc = doc(&format!("{once} operations: the work that does not depend on the state, done once."));
    let evaluate_doc =
        doc(&format!("{} operations, at the state `x`, ordered as [`super::STATE_NAMES`].", program.operations()));
    Ok(vec![
        quote!(
            use super::Real;
        ),
        quote!(#summary #[derive(Clone, Debug)] pub struct #name<T> { prepared: [T; #count] }),
        quote! {
            #[allow(clippy::approx_constant)]
            impl<T: Real> #name<T> {
                #new_doc
                pub fn new(#parameters: &super::Parameters<T>, #weights) -> Self { #preparation Self { prepared: #prepared } }
                #evaluate_doc
                #[inline]
                pub fn evaluate(&self, #state: &[T; super::STATES], #input) -> #returns { #store #statements #result }
            }
        },
    ])
}

fn solve(program: &Program, size: usize) -> Result<TokenStream> {
    let load = |variable| match variable {
        Variable::Slot(at) if at < size * size => element("b_low", &[at / size, at % size]),
        Variable::Slot(at) => element("rate", &[at - size * size]),
        _ => TokenStream::new(),
    };
    let Body { statements, results } =
        body::print(program, 0..program.instructions.len(), &program.outputs, |_| TokenStream::new(), load)?;
    let (solution, determinant) = (array(&results[..size]), &results[size]);
    let heading = doc(&format!(
        "{} operations: `u` with `b_low u = rate`, and `det b_low`.\n\nEntries that this kernel always leaves zero are not \
         read. Where the determinant is zero, `u` is not finite.",
        program.operations()
    ));
    Ok(quote! {
        #heading
        #[inline]
        pub fn solve<T: Real>(b_low: &[[T; super::INPUTS]; super::INPUTS], rate: &[T; super::INPUTS]) -> ([T; super::INPUTS], T) {
            #statements
            (#solution, #determinant)
        }
    })
}
