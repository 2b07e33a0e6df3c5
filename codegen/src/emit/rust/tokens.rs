//! The tree's formatter for Rust, and the other small pieces that every module is made from.

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{format_ident, quote};

use super::print::printed_early;
use crate::emit::elementary::name_of;
use crate::emit::tree::{Argument, Body, Expr, Operator, Precedence, Shape, Statement};
use crate::ir::Function;

/// A body with more statements is printed this many at a time, to bound the memory that it takes.
const BATCH: usize = 4096;

pub fn ident(name: &str) -> Ident {
    Ident::new(name, Span::call_site())
}

pub fn count(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

pub fn hexadecimal(value: u64) -> syn::LitInt {
    syn::LitInt::new(&format!("{value:#x}"), Span::call_site())
}

/// In the fewest digits that give it back. It must be finite.
pub fn float(value: f64) -> TokenStream {
    digits(&format!("{:?}", value + 0.0))
}

fn digits(text: &str) -> TokenStream {
    let size = syn::LitFloat::new(text.trim_start_matches('-'), Span::call_site());
    if text.starts_with('-') { quote!(-#size) } else { quote!(#size) }
}

pub fn constants(values: &[f64]) -> TokenStream {
    list(&values.iter().copied().map(Expr::Constant).collect::<Vec<_>>())
}

fn doc_lines(text: &str) -> impl Iterator<Item = String> {
    text.lines().map(|line| format!(" {line}"))
}

/// For the item that follows.
pub fn doc(text: &str) -> TokenStream {
    let lines = doc_lines(text);
    quote!(#(#[doc = #lines])*)
}

/// For the file that it stands in.
pub fn file_doc(text: &str) -> TokenStream {
    let lines = doc_lines(text);
    quote!(#(#![doc = #lines])*)
}

/// A model's constant may be near π, and its names keep their capitals.
pub fn allowances() -> TokenStream {
    quote!(#[allow(clippy::approx_constant, non_snake_case)])
}

pub fn expression(value: &Expr) -> TokenStream {
    match value {
        &Expr::Constant(number) => {
            let number = float(number);
            quote!(T::constant(#number))
        }
        Expr::Literal { digits: text, .. } => digits(text),
        Expr::Local(name) => {
            let name = ident(name);
            quote!(#name)
        }
        Expr::Element(array, cell) => {
            let (array, cell) = (ident(array), count(*cell));
            quote!(#array[#cell])
        }
        Expr::Sine(pair) | Expr::Cosine(pair) => {
            let (pair, part) = (ident(pair), count(usize::from(matches!(value, Expr::Cosine(_)))));
            quote!(#pair.#part)
        }
        Expr::Negation(inner) => {
            let inner = operand(inner, Precedence::Atom);
            quote!(-#inner)
        }
        Expr::Binary(operator, sides) => {
            let [left, right] = [0, 1].map(|side| operand(&sides[side], operator.needs()[side]));
            match operator {
                Operator::Add => quote!(#left + #right),
                Operator::Sub => quote!(#left - #right),
                Operator::Mul => quote!(#left * #right),
                Operator::Div => quote!(#left / #right),
            }
        }
        &Expr::Call(function, ref arguments) => {
            let (name, arguments) = (ident(&name_of(function)), arguments.iter().map(expression));
            match function {
                Function::InverseRoot(halves) => {
                    let halves = count(halves.into());
                    quote!(T::#name(#(#arguments),*, #halves))
                }
                _ => quote!(T::#name(#(#arguments),*)),
            }
        }
        Expr::MulAdd(arguments) => {
            let arguments = arguments.iter().map(expression);
            quote!(T::mul_add_of(#(#arguments),*))
        }
    }
}

fn operand(value: &Expr, needs: Precedence) -> TokenStream {
    let tokens = expression(value);
    if value.precedence() >= needs { tokens } else { quote!((#tokens)) }
}

pub fn list(items: &[Expr]) -> TokenStream {
    let items = items.iter().map(expression);
    quote!([#(#items),*])
}

pub fn statement(statement: &Statement) -> TokenStream {
    let (name, value) = (ident(statement.name()), expression(statement.value()));
    match statement {
        Statement::Let(..) => quote!(let #name = #value;),
        Statement::SinCos(..) => quote!(let #name = T::sin_cos_of(#value);),
    }
}

/// Formats the bodies of one module's functions.
pub struct Scope<'s> {
    /// The way from this module to the model's root: `super::`, or nothing.
    pub root: TokenStream,
    /// Those of `Parameters`.
    pub fields: &'s [String],
}

impl Scope<'_> {
    /// Each argument's name, marked if it is never read.
    pub fn arguments(body: &Body) -> Vec<Ident> {
        let name =
            |argument: &Argument| format_ident!("{}{}", if argument.is_read() { "" } else { "_" }, argument.name);
        body.arguments.iter().map(name).collect()
    }

    /// All but the results.
    pub fn statements(&self, body: &Body) -> TokenStream {
        let unpacking =
            body.arguments.iter().filter(|argument| argument.is_read()).map(|argument| self.unpack(argument));
        let batches = body.statements.chunks(BATCH).map(|batch| batch.iter().map(statement).collect());
        let is_long = body.statements.len() > BATCH;
        unpacking.chain(batches.map(|batch| if is_long { printed_early(batch) } else { batch })).collect()
    }

    fn unpack(&self, Argument { name, shape, locals }: &Argument) -> TokenStream {
        let name = ident(name);
        match *shape {
            Shape::List => unpack_row(locals, quote!(*#name)),
            Shape::Matrix(columns) => {
                let rows = locals.chunks(columns).zip((0..).map(count));
                rows.map(|(locals, row)| unpack_row(locals, quote!(#name[#row]))).collect()
            }
            Shape::Parameters => {
                let binding = |(field, local): (&String, &Option<String>)| {
                    let (field, local) = (ident(field), ident(local.as_ref()?));
                    Some(if field == local { quote!(#field) } else { quote!(#field: #local) })
                };
                let rest = locals.contains(&None).then(|| quote!(..));
                let (root, bindings) = (&self.root, self.fields.iter().zip(locals).filter_map(binding).chain(rest));
                quote!(let #root Parameters { #(#bindings),* } = *#name;)
            }
        }
    }
}

/// Nothing, if none of it is read.
fn unpack_row(locals: &[Option<String>], row: TokenStream) -> TokenStream {
    let Some(last) = locals.iter().rposition(Option::is_some) else { return quote!() };
    let binding = |local: &Option<String>| local.as_deref().map(ident).map_or(quote!(_), |name| quote!(#name));
    let parts = locals[..=last].iter().map(binding).chain((last + 1 < locals.len()).then(|| quote!(..)));
    quote!(let [#(#parts),*] = #row;)
}
