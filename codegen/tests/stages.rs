//! Imports run one way: between the generator's stages, in the order in which `lib.rs` lists them, and between the files
//! of every crate.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Item, UseTree};

/// A module's path from its crate's root, or a path as it is written.
type Name = Vec<String>;
/// By module: those whose own items it uses.
type Graph = BTreeMap<Name, BTreeSet<Name>>;

#[derive(Default)]
struct Module {
    children: Vec<String>,
    /// By the name that each is known by here.
    imports: BTreeMap<String, Name>,
    /// Every path and name in its code, outside tests.
    mentions: BTreeSet<Name>,
}

struct Crate(BTreeMap<Name, Module>);

impl Crate {
    /// `source` gives the text of a module.
    fn read(source: &dyn Fn(&Name) -> String) -> Self {
        let (mut modules, mut waiting) = (BTreeMap::new(), vec![Name::new()]);
        while let Some(name) = waiting.pop() {
            let mut module = Module::default();
            for item in syn::parse_file(&source(&name)).unwrap().items {
                match item {
                    _ if item.to_token_stream().to_string().starts_with("# [cfg (test)]") => {}
                    Item::Mod(child) if child.content.is_none() => module.children.push(child.ident.to_string()),
                    Item::Use(import) => gather_imports(&import.tree, Name::new(), &mut module.imports),
                    other => gather_mentions(other.to_token_stream(), &mut module.mentions),
                }
            }
            waiting.extend(module.children.iter().map(|child| [&name[..], std::slice::from_ref(child)].concat()));
            modules.insert(name, module);
        }
        Self(modules)
    }

    fn in_folder(folder: &str) -> Self {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder).join("src");
        Self::read(&|name| {
            let stem = root.join(name.join("/"));
            let files = [stem.with_extension("rs"), stem.join("mod.rs"), stem.join("lib.rs"), stem.join("main.rs")];
            files.iter().find_map(|file| fs::read_to_string(file).ok()).unwrap()
        })
    }

    /// The module that defines what `path` names, through any re-exports. `None` for another crate's item, or a local.
    fn definer(&self, from: &Name, path: &[String], is_inside: bool) -> Option<Name> {
        let ((first, rest), module) = (path.split_first()?, &self.0[from]);
        match first.as_str() {
            "crate" => self.definer(&Name::new(), rest, true),
            "super" => self.definer(&from[..from.len().checked_sub(1)?].to_vec(), rest, true),
            "self" => self.definer(from, rest, is_inside),
            _ if module.children.contains(first) && !rest.is_empty() => {
                self.definer(&[&from[..], &path[..1]].concat(), rest, true)
            }
            _ => match module.imports.get(first).filter(|import| import[..] != path[..1] && import[0] != *first) {
                Some(import) => self.definer(from, &[import, rest].concat(), false),
                // A function may share its module's name.
                None if module.imports.contains_key(first) && module.children.contains(first) => {
                    Some([&from[..], &path[..1]].concat())
                }
                None => (is_inside && !module.children.contains(first)).then(|| from.clone()),
            },
        }
    }

    fn graph(&self) -> Graph {
        let uses = |(name, module): (&Name, &Module)| {
            // A trait is used without being named, so every import counts, but for one that is passed on from a child.
            let imports = module.imports.values().filter(|import| !module.children.contains(&import[0]));
            let used = module.mentions.iter().chain(imports).filter_map(|path| self.definer(name, path, false));
            (name.clone(), used.filter(|other| other != name).collect())
        };
        self.0.iter().map(uses).collect()
    }
}

fn gather_imports(tree: &UseTree, mut path: Name, imports: &mut BTreeMap<String, Name>) {
    let (own, known_as) = match tree {
        UseTree::Path(step) => {
            return gather_imports(&step.tree, [path, vec![step.ident.to_string()]].concat(), imports);
        }
        UseTree::Group(group) => {
            return group.items.iter().for_each(|tree| gather_imports(tree, path.clone(), imports));
        }
        UseTree::Name(name) => (name.ident.to_string(), name.ident.to_string()),
        UseTree::Rename(name) => (name.ident.to_string(), name.rename.to_string()),
        UseTree::Glob(_) => ("*".into(), format!("*{}", imports.len())),
    };
    path.extend((own != "self").then_some(own));
    imports.insert(if known_as == "self" { path[path.len() - 1].clone() } else { known_as }, path);
}

/// What stands inside `quote!` is another crate's code.
fn gather_mentions(tokens: TokenStream, mentions: &mut BTreeSet<Name>) {
    let (mut path, mut colons) = (Name::new(), 0);
    for token in tokens {
        match token {
            TokenTree::Punct(mark) if mark.as_char() == ':' => colons += 1,
            TokenTree::Punct(mark) if mark.as_char() == '!' && path == ["quote"] => {}
            TokenTree::Ident(word) if std::mem::take(&mut colons) == 2 => path.push(word.to_string()),
            TokenTree::Ident(word) => drop(mentions.insert(std::mem::replace(&mut path, vec![word.to_string()]))),
            other => {
                if let (TokenTree::Group(group), false) = (other, path == ["quote"]) {
                    gather_mentions(group.stream(), mentions);
                }
                mentions.insert(std::mem::take(&mut path));
                colons = 0;
            }
        }
    }
    mentions.insert(path);
}

/// The files that are left once every one that cannot be on a circle has been taken away.
fn circles(mut graph: Graph) -> Vec<String> {
    loop {
        let is_an_end = |name: &&Name| {
            !graph[*name].iter().any(|other| graph.contains_key(other))
                || !graph.values().any(|used| used.contains(*name))
        };
        match graph.keys().find(is_an_end).cloned() {
            Some(end) => graph.remove(&end),
            None => return graph.keys().map(|name| name.join("::")).collect(),
        };
    }
}

/// Each use of a stage by one that `lib.rs` lists before it.
fn backward_uses(source: &Crate) -> Vec<String> {
    let stages = &source.0[&Name::new()].children;
    let rank = |name: &Name| stages.iter().position(|stage| Some(stage) == name.first()).unwrap_or(stages.len());
    let graph = source.graph();
    let uses = graph.iter().flat_map(|(name, used)| used.iter().map(move |other| (name, other)));
    uses.filter(|(name, other)| rank(other) > rank(name))
        .map(|(name, other)| format!("{} uses {}", name.join("::"), other.join("::")))
        .collect()
}

#[test]
fn no_stage_imports_a_later_one() {
    let generator = Crate::in_folder("codegen");
    assert!(generator.0[&Name::new()].children.len() > 10);
    assert_eq!(backward_uses(&generator), [""; 0]);
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let bindings = ["controller/c", "controller/link", "controller/python", "controller/firmware"];
    for folder in ["codegen", "controller", "sim", "xtask"].into_iter().chain(bindings) {
        assert_eq!(circles(Crate::in_folder(folder).graph()), [""; 0], "{folder}");
    }
}

#[test]
fn a_planted_circle_is_seen_through_a_re_export() {
    let planted = |last: &'static str| {
        Crate::read(&move |name| {
            match name.join("::").as_str() {
                "" => "mod early; mod late;",
                "early" => "mod one; mod two; pub use one::One; pub use two::Two;",
                "early::one" => "use super::Two; pub struct One(Two);",
                "early::two" => last,
                _ => "pub fn run(_: crate::early::One) {}",
            }
            .to_owned()
        })
    };
    let sound = planted("pub struct Two;");
    assert!(circles(sound.graph()).is_empty() && backward_uses(&sound).is_empty());
    assert_eq!(circles(planted("pub struct Two(Box<super::One>);").graph()), ["early::one", "early::two"]);
    let backward = planted("use crate::late::{self}; pub struct Two; fn go() { late::run() }");
    assert_eq!(
        (backward_uses(&backward), circles(backward.graph()).len()),
        (vec!["early::two uses late".to_owned()], 3)
    );
}
