//! Lays code out: as a user's stand-alone crate, as one file, or as a crate that several models share.

use std::collections::{BTreeMap, BTreeSet};

use super::code::Code;
use super::options::Options;
use super::rust::Real;
use super::{c, drop_in, rust};
use crate::error::Result;
use crate::model::names;
use crate::threads;

const NO_FORMATTING: &str = "# The generator lays this code out itself.\ndisable_all_formatting = true\n";
/// The oldest Rust that builds the kernels, with `libm`.
const RUST_FOR_KERNELS: &str = "1.63";
/// A controller's error implements `core::error::Error`.
const RUST_FOR_CONTROLLERS: &str = "1.81";
/// The vectors' functions are tested against this version of `wide`, which needs this Rust.
const WIDE: &str = "1.8";
const RUST_FOR_WIDE: &str = "1.90";

/// The files of one output folder, by relative path.
#[derive(Clone, Default)]
pub struct Files {
    pub texts: BTreeMap<String, String>,
    /// Files that only Symbolica can write, by their first line. One that is
    /// already there and starts so is still true, and is kept.
    pub kept_if_stamped: BTreeMap<String, String>,
    /// Those of `texts` that give way to a file of the user's own, such as a `CMakeLists.txt`.
    pub yielding: BTreeSet<String>,
}

impl Files {
    pub fn add(&mut self, path: impl Into<String>, text: String) {
        self.texts.insert(path.into(), text);
    }

    /// `sources` gives each file's stem and its text.
    fn add_rust(&mut self, folder: &str, banner: &str, sources: impl IntoIterator<Item = (String, String)>) {
        sources
            .into_iter()
            .for_each(|(stem, text)| self.add(format!("{folder}/{stem}.rs"), with_banner(banner, &text)));
    }
}

fn with_banner(banner: &str, text: &str) -> String {
    format!("// {banner}\n\n{text}")
}

pub fn stand_alone_crate(code: &Code<'_>) -> Result<Files> {
    let (mut files, name, banner) = (Files::default(), names::crate_name(&code.model.name), code.banner());
    let real = Real::of(code);
    let c_sources = || code.has_c().then(|| c::sources(code)).transpose();
    let (in_rust, in_c) = threads::shared(|| rayon::join(|| rust::crate_sources(code, &real), c_sources));
    files.add_rust("src", &banner, in_rust?);
    files.add_rust("examples", &banner, [("eval".into(), rust::eval_example(&name)?)]);
    files.add("rustfmt.toml", NO_FORMATTING.into());
    files.add("Cargo.toml", manifest(code, &name, &real));
    if let Some(sources) = in_c? {
        sources.into_iter().for_each(|(name, text)| files.add(format!("c/{name}"), text));
        for (path, text) in drop_in::files(code)? {
            files.yielding.insert(path.clone());
            files.add(path, text);
        }
    }
    Ok(files)
}

/// All the Rust, with its modules inline.
pub fn single_file(code: &Code<'_>) -> Result<String> {
    Ok(with_banner(&code.banner(), &rust::inline_source(code, &Real::of(code))?))
}

fn manifest(code: &Code<'_>, name: &str, real: &Real<'_>) -> String {
    let rust = match (code.options.simd, &code.controller) {
        (true, _) => RUST_FOR_WIDE,
        (false, Some(_)) => RUST_FOR_CONTROLLERS,
        (false, None) => RUST_FOR_KERNELS,
    };
    let mut text = format!(
        "# {}\n[package]\nname = \"{name}\"\nversion = \"0.1.0\"\nedition = \"2021\"\nrust-version = \"{rust}\"\n\n",
        code.banner()
    );
    let libm = real.needs_libm().then(|| "libm = \"0.2\"\n".to_owned());
    let wide = code.options.simd.then(|| format!("wide = {{ version = \"{WIDE}\", default-features = false }}\n"));
    let dependencies: String = libm.into_iter().chain(wide).collect();
    if !dependencies.is_empty() {
        text += &format!("[dependencies]\n{dependencies}\n");
    }
    if code.options.fma {
        text += "[features]\n# Lets a fused multiply-add be one instruction. Without it, it is a call into libm.\nstd = []\n\n";
    }
    text + "# So that it builds wherever it is put. Inside a workspace, add this folder to that workspace's `exclude`.\n[workspace]\n"
}

/// The sources of a crate with a module for each model, and one `Real`.
pub fn shared_crate(models: &[Code<'_>], banner: &str, about: &str) -> Result<Files> {
    let (mut files, options) = (Files::default(), Options::default());
    let real = Real::new(models.iter().flat_map(Code::programs), true, &options);
    files.add_rust("src", banner, rust::shared_sources(models, &real, about)?);
    for code in models {
        files.add_rust(&format!("src/{}", code.model.name), banner, rust::member_sources(code)?);
    }
    files.add("rustfmt.toml", NO_FORMATTING.into());
    Ok(files)
}
