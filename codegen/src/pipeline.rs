//! The stages, in order. Every front calls this, and nothing below it.

use std::path::Path;

use crate::analyse::{Findings, Order, regularise};
use crate::certify::{Proofs, Subject, certify};
use crate::design::{Design, design};
use crate::emit::{self, Code, Files, Options};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::optimise::Compiled;
use crate::output;
use crate::progress::Progress;
use crate::report::Report;
use crate::threads;

/// A model's optimised and proved code, ready to write.
pub struct Generated {
    compiled: Compiled,
    design: Option<Design>,
    code: Code,
    proofs: Proofs,
    certificate: String,
    page: Option<String>,
    pub(crate) summary: String,
    pub(crate) json: String,
}

pub fn run(model: &Model, order: &Order, options: &Options, progress: &Progress) -> Result<Generated> {
    progress.stage("analysing", 1);
    let findings = Findings::of(model)?;
    let regular = regularise(model, order, findings.equilibrium.as_ref())?;
    let design = model
        .goals
        .as_ref()
        .map(|goals| design(model, goals, &findings, &regular.system, order.longest(), progress))
        .transpose()?;
    let compiled = Compiled::new(&regular.system, &regular.lengths, progress)?;
    let code = Code::print(model, &compiled, design.as_ref(), options)?;

    progress.stage("proving", 1);
    let subject = Subject { compiled: &compiled, law: design.as_ref().map(|design| &design.law) };
    let read_rust = || prove_folder(&subject, &emit::stand_alone_crate(&code), "src", "lib.rs");
    let read_c = || code.c.iter().try_for_each(|c| subject.prove_c(&c.name, &c.source));
    let (proofs, (rust, c)) =
        threads::shared(|| rayon::join(|| certify(&compiled, &regular.weights), || rayon::join(read_rust, read_c)));
    let proofs = proofs?;
    rust.and(c)?;

    let report = Report {
        model,
        findings: &findings,
        compiled: &compiled,
        design: design.as_ref(),
        proofs: &proofs,
        has_c: code.c.is_some(),
    };
    let (certificate, page, summary, json) = (report.certificate(), report.page(), report.summary(), report.json());
    Ok(Generated { compiled, design, code, proofs, certificate, page, summary, json })
}

fn prove_folder(subject: &Subject<'_>, files: &Files, folder: &str, root: &str) -> Result<()> {
    let text = |name: &str| files.texts.get(&format!("{folder}/{name}")).map(String::as_str);
    subject.prove_rust(text(root).unwrap_or_default(), &|module| text(&format!("{module}.rs")))
}

/// The sources and proofs of one crate that holds several models.
pub fn shared_crate(models: &[Generated], banner: &str, about: &str) -> Result<Files> {
    let parts: Vec<_> = models.iter().map(|model| (&model.code, &model.compiled)).collect();
    let mut files = emit::shared_crate(&parts, banner, about);
    for model in models {
        let name = &model.compiled.system.name;
        prove_folder(&model.subject(), &files, &format!("src/{name}"), "mod.rs")?;
        model.add_proofs(&mut files, &format!("proofs/{name}-"));
    }
    Ok(files)
}

impl Generated {
    /// The length of the lifted state: the paper's N.
    pub fn dimension(&self) -> usize {
        self.compiled.dimension()
    }

    /// Arithmetic operations in one call for `upsilon`, `drift` and `b_low`.
    pub fn operations(&self) -> usize {
        self.compiled.kernel.operations()
    }

    /// What was proved and how, as Markdown.
    pub fn certificate(&self) -> &str {
        &self.certificate
    }

    /// Writes all the Rust as one file, for `include!` inside a module.
    /// A model that uses `sin`, `sqrt` or the like needs the `libm` crate.
    pub fn write_module(&self, file: impl AsRef<Path>) -> std::result::Result<(), Error> {
        let text = self.code.single_file();
        self.subject().prove_rust(&text, &|_| None)?;
        output::write_module(file.as_ref(), &text)
    }

    /// Writes a stand-alone crate, with its C and its report if it has them. Files in `directory`
    /// that an earlier call did not write, or that were edited since, are never overwritten.
    pub fn write_crate(&self, directory: impl AsRef<Path>) -> std::result::Result<(), Error> {
        let mut files = emit::stand_alone_crate(&self.code);
        self.add_proofs(&mut files, "");
        self.page.iter().for_each(|page| files.add("report.html", page.clone()));
        output::write_crate(directory.as_ref(), &files)
    }

    fn subject(&self) -> Subject<'_> {
        Subject { compiled: &self.compiled, law: self.design.as_ref().map(|design| &design.law) }
    }

    fn add_proofs(&self, files: &mut Files, prefix: &str) {
        let path = format!("{prefix}closed-forms.md");
        files.add(format!("{prefix}certificate.md"), self.certificate.clone());
        match &self.proofs.closed_forms {
            Some(text) => files.add(path, text.clone()),
            None => drop(files.kept_if_stamped.insert(path, self.proofs.closed_forms_stamp.clone())),
        }
    }
}
