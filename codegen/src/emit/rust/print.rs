//! From tokens to text.

use proc_macro2::TokenStream;
use syn::{ImplItem, Item, TraitItem};

use crate::error::{Error, Result};

/// Tokens that are not a file of Rust are an error.
pub fn print(tokens: TokenStream) -> Result<String> {
    let parsed = syn::parse2::<syn::File>(tokens);
    let mut file = parsed.map_err(|cause| Error::internal(&format!("the emitted Rust does not parse: {cause}")))?;
    space_out(&mut file.items);
    if !file.attrs.is_empty() {
        file.items.insert(0, Item::Verbatim(TokenStream::new()));
    }
    Ok(prettyplease::unparse(&file))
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
