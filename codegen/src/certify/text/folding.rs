//! Parses Rust with its long runs of `let` left as text until they are read, since a syntax tree is large.

use syn::parse::Parser;
use syn::{Block, Item, LitStr, Stmt};

/// The lines of one fold, to the end of the statement that passes them.
const LINES: usize = 4096;
const MACRO: &str = "folded";

pub fn parse(text: &str) -> Option<Vec<Item>> {
    // To the compiler, a fold of the text's own would not be the statements in it.
    if text.contains(&format!("{MACRO}!")) {
        return None;
    }
    let (mut folded, mut run, mut is_open) = (String::new(), Vec::new(), false);
    for line in text.split_inclusive('\n') {
        let is_part = (is_open || line.trim_start().starts_with("let ")) && !line.contains(['"', '{', '}']);
        is_open = is_part && !line.trim_end().ends_with(';');
        run.push(line);
        if !is_part {
            folded.extend(run.drain(..));
        } else if !is_open && run.len() >= LINES {
            folded.extend([MACRO, "!(r\""].into_iter().chain(run.drain(..)).chain(["\");\n"]));
        }
    }
    folded.extend(run);
    Some(syn::parse_file(&folded).ok()?.items)
}

/// `None` if `statement` is no fold.
pub fn unfolded(statement: &Stmt) -> Option<Vec<Stmt>> {
    let Stmt::Macro(syn::StmtMacro { mac, .. }) = statement else { return None };
    let text = mac.parse_body::<LitStr>().ok().filter(|_| mac.path.is_ident(MACRO))?;
    Block::parse_within.parse_str(&text.value()).ok()
}

#[cfg(test)]
mod tests {
    use quote::ToTokens;

    use super::*;

    #[test]
    fn folds_hold_every_statement_and_none_may_be_forged() {
        let body: String = (0..2 * LINES).map(|at| format!("let t{at} = a\n + {at};\n")).collect();
        let text = format!("fn f() {{\nlet b = 1;\n{body}}}\n");
        let statements =
            |items: &[Item]| if let [Item::Fn(one)] = items { one.block.stmts.clone() } else { Vec::new() };
        let words = |all: Vec<Stmt>| all.iter().map(|one| one.to_token_stream().to_string()).collect::<Vec<_>>();
        let folded = statements(&parse(&text).unwrap());
        assert!(folded.len() < 10);
        let opened = folded.into_iter().flat_map(|one| unfolded(&one).unwrap_or(vec![one])).collect();
        assert_eq!(words(opened), words(statements(&syn::parse_file(&text).unwrap().items)));
        assert!(parse("fn f() { folded!(\"let a = 1;\"); }").is_none());
    }
}
