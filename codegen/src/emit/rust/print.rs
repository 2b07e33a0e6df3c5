//! From tokens to text.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{ImplItem, Item, TraitItem};

use crate::error::{Error, Result};

/// Starts a string that stands for statements which are printed already.
const PRINTED: &str = "printed:";

/// Stands for `statements`, as their text. A syntax tree takes a hundred times the room of its text.
pub fn printed_early(statements: TokenStream) -> TokenStream {
    // Whatever does not parse is left for `print` to report.
    let Ok(file) = syn::parse2(quote!(fn wrapper() { #statements })) else { return statements };
    let text = prettyplease::unparse(&file);
    let lines = text.lines().filter_map(|line| line.strip_prefix("    "));
    let text = PRINTED.to_owned() + lines.collect::<Vec<_>>().join("\n").as_str();
    quote!(#text;)
}

/// With the text of whatever was printed early in its place.
fn filled_in(text: &str) -> String {
    let mut whole = String::with_capacity(text.len());
    for line in text.lines() {
        let (indent, rest) = line.split_at(line.len() - line.trim_start().len());
        let literal = rest.strip_suffix(';').filter(|_| rest.starts_with('"')).map(syn::parse_str::<syn::LitStr>);
        let value = literal.and_then(|literal| Some(literal.ok()?.value())).unwrap_or_default();
        for line in value.strip_prefix(PRINTED).unwrap_or(rest).split('\n') {
            whole.extend([indent, line, "\n"]);
        }
    }
    whole
}

/// Tokens that are not a file of Rust are an error.
pub fn print(tokens: TokenStream) -> Result<String> {
    let parsed = syn::parse2::<syn::File>(tokens);
    let mut file = parsed.map_err(|cause| Error::internal(&format!("the emitted Rust does not parse: {cause}")))?;
    space_out(&mut file.items);
    if !file.attrs.is_empty() {
        file.items.insert(0, Item::Verbatim(TokenStream::new()));
    }
    Ok(filled_in(&prettyplease::unparse(&file)))
}

/// `prettyplease` leaves no blank lines of its own, but prints an empty item as one.
fn space_out(items: &mut Vec<Item>) {
    for item in items.iter_mut() {
        match item {
            Item::Mod(module) => module.content.iter_mut().for_each(|(_, items)| space_out(items)),
            Item::Impl(block) => separate(&mut block.items, ImplItem::Verbatim, |_, _| false),
            Item::Trait(block) => separate(&mut block.items, TraitItem::Verbatim, |_, _| false),
            _ => {}
        }
    }
    let is_import = |item: &Item| matches!(item, Item::Use(_) | Item::Mod(syn::ItemMod { content: None, .. }));
    let belong_together = |first: &Item, second: &Item| {
        (is_import(first) && is_import(second)) || matches!((first, second), (Item::Const(_), Item::Const(_)))
    };
    separate(items, Item::Verbatim, belong_together);
}

fn separate<T>(items: &mut Vec<T>, verbatim: fn(TokenStream) -> T, belong_together: impl Fn(&T, &T) -> bool) {
    for item in std::mem::take(items) {
        if items.last().is_some_and(|last| !belong_together(last, &item)) {
            items.push(verbatim(TokenStream::new()));
        }
        items.push(item);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn statements_that_were_printed_early_give_the_same_text() {
        let statements = quote!(let é = a * (b + c); let d = -é;);
        let within = |body| print(quote!(mod m { fn f() { #body "text"; d } })).unwrap();
        assert_eq!(within(printed_early(statements.clone())), within(statements));
    }
}
