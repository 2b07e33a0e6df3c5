//! Lays code out as crates: a user's stand-alone one, and one that several models share.

use std::collections::BTreeMap;

use super::rust::{EVAL_EXAMPLE, Module, Real, source_file};
use super::{Code, Options};
use crate::model::names;
use crate::optimise::Compiled;

const NO_FORMATTING: &str = "# The generator lays this code out itself.\ndisable_all_formatting = true\n";
const ROOT_ATTRIBUTES: &str = "#![no_std]\n#![forbid(unsafe_code)]\n\n";

/// The files of one output folder, by relative path.
#[derive(Default)]
pub struct Files {
    pub texts: BTreeMap<String, String>,
    /// Files that only Symbolica can write, by their first line. One that is
    /// already there and starts so is still true, and is kept.
    pub kept_if_stamped: BTreeMap<String, String>,
}

impl Files {
    pub fn add(&mut self, path: impl Into<String>, text: String) {
        self.texts.insert(path.into(), text);
    }

    fn add_modules<'m>(&mut self, folder: &str, banner: &str, modules: impl IntoIterator<Item = &'m Module>) {
        for module in modules {
            self.add(format!("{folder}/{}.rs", module.name), source_file(banner, &module.summary, &module.text));
        }
    }
}

pub fn stand_alone_crate(code: &Code) -> Files {
    let (mut files, name, banner) = (Files::default(), names::crate_name(&code.name), &code.banner);
    let std = if code.options.fma { "#[cfg(feature = \"std\")]\nextern crate std;\n\n" } else { "" };
    let root = format!("{ROOT_ATTRIBUTES}{std}{}{}", code.real.declaration(false), code.rust.root(false));
    files.add("src/lib.rs", source_file(banner, &code.summary, &root));
    files.add_modules("src", banner, code.rust.modules.iter().chain([&code.real]));
    files.add("examples/eval.rs", format!("// {banner}\n\n{EVAL_EXAMPLE}\nuse {} as model;\n", name.replace('-', "_")));
    files.add("rustfmt.toml", NO_FORMATTING.into());
    files.add("Cargo.toml", manifest(code, &name));
    if let Some(c) = &code.c {
        files.add(format!("c/{}.h", c.name), c.header.clone());
        files.add(format!("c/{}.c", c.name), c.source.clone());
        let path = if c.name == "example" { "c/example_main.c" } else { "c/example.c" };
        c.example.iter().for_each(|example| files.add(path, example.clone()));
    }
    files
}

fn manifest(code: &Code, name: &str) -> String {
    let mut text =
        format!("# {}\n[package]\nname = \"{name}\"\nversion = \"0.1.0\"\nedition = \"2021\"\n\n", code.banner);
    let wanted = [
        (code.needs_libm, "libm = \"0.2\"\n"),
        (code.options.simd, "wide = { version = \"1\", default-features = false }\n"),
    ];
    let dependencies: String = wanted.into_iter().filter_map(|(is_wanted, line)| is_wanted.then_some(line)).collect();
    if !dependencies.is_empty() {
        text += &format!("[dependencies]\n{dependencies}\n");
    }
    if code.options.fma {
        text += "[features]\n# Lets a fused multiply-add be one instruction. Without it, it is a call into libm.\nstd = []\n\n";
    }
    text + "# So that it builds wherever it is put. Inside a workspace, add this folder to that workspace's `exclude`.\n[workspace]\n"
}

/// The sources of a crate with a module for each model, and one `Real`.
pub fn shared_crate(models: &[(&Code, &Compiled)], banner: &str, about: &str) -> Files {
    let (mut files, options) = (Files::default(), Options::default());
    let real = Real::new(models.iter().flat_map(|(_, compiled)| compiled.programs()), true, &options).module();
    let mut root = format!("{ROOT_ATTRIBUTES}{}", real.declaration(false));
    for (code, _) in models {
        let name = &code.name;
        let text = format!("pub use crate::{{Dual, Real}};\n\n{}", code.rust.root(false));
        files.add(format!("src/{name}/mod.rs"), source_file(banner, &code.summary, &text));
        files.add_modules(&format!("src/{name}"), banner, &code.rust.modules);
        root += &format!("pub mod {name};\n");
    }
    files.add("src/lib.rs", source_file(banner, about, &root));
    files.add_modules("src", banner, [&real]);
    files.add("rustfmt.toml", NO_FORMATTING.into());
    files
}
