//! The command line that `koopman-gen` and `cargo xtask gen` share. Not a library interface.

use std::path::{Path, PathBuf};

use crate::analyse::Order;
use crate::emit::Options;
use crate::error::{Error, Result};
pub use crate::fit::Request as FitArguments;
use crate::lock::Lock;
use crate::model::limits::MAX_ORDER;
use crate::model::{BUILT_IN, Model};
pub use crate::output::Difference;
use crate::output::{self, Changes, ReportFile};
use crate::pipeline::{self, Generated};
use crate::progress::Progress;
pub use crate::terminal::{note, print, silence_failures_to_print};

/// Turns a system's equations into a proved Koopman model and, with a [design] table, a controller
#[derive(clap::Args)]
#[allow(rustdoc::broken_intra_doc_links)]
pub struct Arguments {
    /// Members in each chain, 1 to 16, of the kernels and of a design's far feedback [default: as committed; with --model, the lowest that works]
    #[arg(long, value_name = "N", value_parser = length)]
    order: Option<usize>,
    /// A length for each chain, in the order of the model's outputs, such as 2,4,4,4
    #[arg(long, value_name = "N,N,…", value_parser = length, value_delimiter = ',', conflicts_with = "order")]
    lengths: Option<Vec<usize>>,
    #[arg(long, value_name = "NAME|FILE", help = model_help())]
    model: Option<PathBuf>,
    /// Write the model in this folder: a Rust crate, C with CMake, and a Python package
    #[arg(long, value_name = "DIR", requires = "model")]
    out: Option<PathBuf>,
    /// Write the model's size, equilibrium, zeros and other findings to this file, as JSON
    #[arg(long, value_name = "FILE", requires = "model")]
    report: Option<PathBuf>,
    /// One chain's weights, for the proofs about det B_low; give it once for each chain
    #[arg(long, value_name = "B0,B1,…", value_parser = weights, allow_hyphen_values = true, requires = "model")]
    beta: Vec<Weights>,
    /// Accepted for older scripts: the C is always written
    #[arg(long, requires = "model", hide = true)]
    c: bool,
    /// Use fused multiply-adds, for hardware that has them
    #[arg(long, requires = "model")]
    fma: bool,
    /// Let the Rust run on vectors of the crate `wide`, many states at once
    #[arg(long, requires = "model")]
    simd: bool,
}

#[derive(Clone)]
struct Weights(Vec<f64>);

fn model_help() -> String {
    format!(
        "A model file, a robot's .urdf, or one of: {}",
        BUILT_IN.iter().map(|&(name, _)| name).collect::<Vec<_>>().join(", ")
    )
}

fn length(text: &str) -> std::result::Result<usize, String> {
    let length = text.trim().parse().ok().filter(|n| (1..=MAX_ORDER).contains(n));
    length.ok_or(format!("expected a whole number from 1 to {MAX_ORDER}"))
}

fn weights(text: &str) -> std::result::Result<Weights, String> {
    let number = |part: &str| part.trim().parse().ok().filter(|weight: &f64| weight.is_finite());
    text.split(',')
        .map(number)
        .collect::<Option<_>>()
        .map(Weights)
        .ok_or("expected finite numbers, with commas between".into())
}

impl Arguments {
    pub fn names_a_model(&self) -> bool {
        self.model.is_some()
    }

    pub fn order(&self) -> Option<Order> {
        self.lengths.clone().map(Order::PerChain).or(self.order.map(Order::All))
    }

    /// Generates the model that `--model` names.
    pub fn run_for_model(&self) -> Result<()> {
        let model = self.read_model()?;
        let report = self.report.as_deref().map(ReportFile::new).transpose()?;
        let options = Options { c: self.c || self.out.is_some(), fma: self.fma, simd: self.simd };
        let generated = pipeline::run(&model, &self.order().unwrap_or(Order::Lowest), &options, &Progress::shown())?;
        let changes = self.write(&generated, report.as_ref())?;
        print(&generated.summary)?;
        let page = if model.goals.is_some() { "report.html shows the controller, and " } else { "" };
        match self.out.as_ref().zip(changes) {
            Some((directory, changes)) => announce(
                &changes,
                &directory.display().to_string(),
                &format!("its {page}certificate.md says what was proved"),
            )?,
            None => print("no code was written: add --out DIR for a crate")?,
        }
        // After the writing, since the page is what shows why.
        generated.require_checks()
    }

    /// The crate and the report, or neither.
    fn write(&self, generated: &Generated, report: Option<&ReportFile>) -> Result<Option<Changes>> {
        let (files, lock) = (generated.crate_files(), Lock::acquire("output")?);
        let write_crate =
            || self.out.as_ref().map(|directory| output::write_crate(directory, &files, &lock)).transpose();
        let Some(report) = report else { return write_crate() };
        self.out.iter().try_for_each(|directory| report.keep_clear_of(directory, &files))?;
        report.write_with(&generated.json, &lock, write_crate)
    }

    fn read_model(&self) -> Result<Model> {
        let name = self
            .model
            .as_deref()
            .ok_or_else(|| Error::new("no model was given").help("add --model NAME or --model FILE"))?;
        let mut model = named_model(name)?;
        match (self.beta.len(), model.chains.len()) {
            (0, _) => {}
            (given, chains) if given == chains => {
                model.weights = Some(self.beta.iter().map(|row| row.0.clone()).collect())
            }
            (given, chains) => {
                return Err(Error::new(format!(
                    "{}: --beta is given {given} time(s), for {chains} chain(s)",
                    model.source.name
                )));
            }
        }
        Ok(model)
    }
}

/// A word that is no file is a built-in model.
fn named_model(name: &Path) -> Result<Model> {
    match name.to_str() {
        Some(word) if !name.is_file() && !word.contains(['.', '/', '\\']) => Model::built_in(word),
        _ => Model::from_file(name),
    }
}

/// A controller, and what to give it when it is measured.
pub struct Sampled {
    pub generated: Generated,
    /// The name of its crate.
    pub package: String,
    /// The method that firmware calls.
    pub call: &'static str,
    pub period: f64,
    pub samples: Vec<Vec<f64>>,
}

impl Sampled {
    pub fn generate(name: &Path) -> Result<Self> {
        let model = named_model(name)?;
        let no_design =
            || Error::new(format!("{}: there is no controller to measure", model.source.name)).help("add a [design]");
        model.goals.as_ref().ok_or_else(no_design)?;
        let generated = pipeline::run(&model, &Order::Lowest, &Options::default(), &Progress::shown())?;
        let design = generated.design.as_ref().ok_or_else(no_design)?;
        let (period, samples) = (design.law.period, design.example.samples.clone());
        let call = if model.rig.has_sensors() { "step_measured" } else { "step" };
        Ok(Self { generated, package: crate::model::names::crate_name(&model.name), call, period, samples })
    }
}

/// Says what a run did to `folder`.
fn announce(changes: &Changes, folder: &str, pointer: &str) -> Result<()> {
    if changes.differences.is_empty() {
        return print(format_args!("{folder} is up to date"));
    }
    if !changes.is_first {
        print(format_args!("what changed in {folder}:\n  {}", changes.lines().join("\n  ")))?;
    }
    print(format_args!("wrote {folder}; {pointer}"))
}

/// A folder that holds one crate of several models, and nothing else.
pub struct SharedCrate<'a> {
    pub directory: &'a Path,
    pub banner: &'a str,
    pub about: &'a str,
    /// Its other files, such as the manifest, by path.
    pub extras: Vec<(&'a str, String)>,
}

impl SharedCrate<'_> {
    /// As [`crate::generate`], with its progress shown.
    pub fn generate(model: &Model, order: &Order) -> Result<Generated> {
        pipeline::run(model, order, &Options::default(), &Progress::shown())
    }

    /// Every file that is stale, missing or stray.
    pub fn differences(&self, models: &[Generated]) -> Result<Vec<Difference>> {
        output::differences(self.directory, &self.files(models)?)
    }

    /// Brings it up to date, and says what that changed.
    pub fn replace(&self, models: &[Generated]) -> Result<()> {
        let changes = output::replace(self.directory, &self.files(models)?)?;
        let folder = format!("{}/", self.directory.file_name().unwrap_or_default().display());
        announce(&changes, &folder, &format!("what was proved is in {folder}proofs/"))
    }

    fn files(&self, models: &[Generated]) -> Result<crate::emit::Files> {
        let mut files = pipeline::shared_crate(models, self.banner, self.about)?;
        self.extras.iter().for_each(|(path, text)| files.add(*path, text.clone()));
        models.iter().try_for_each(|model| print(model.summary.lines().next().unwrap_or_default()))?;
        Ok(files)
    }
}
