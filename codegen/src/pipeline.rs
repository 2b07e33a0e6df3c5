//! The stages, in order. Every front calls this, and nothing below it.

use std::path::Path;

use crate::analyse::{Findings, Order, allocate, regularise};
use crate::certify::{Proofs, Subject, certify};
use crate::design::{Design, Models, Verdict, design};
use crate::emit::{self, Code, Files, Options};
use crate::error::{Error, Result};
use crate::lock::Lock;
use crate::model::{Model, names};
use crate::optimise::Compiled;
use crate::output;
use crate::progress::Progress;
use crate::report::{self, Report};
use crate::threads;

/// The programs' proofs, the printing, and the reading back of Rust and of C.
const PROOF_STEPS: usize = 4;

/// A model's optimised and proved code, ready to write.
pub struct Generated {
    model: Model,
    options: Options,
    compiled: Compiled,
    pub(crate) design: Option<Design>,
    /// As a stand-alone crate.
    sources: Files,
    proofs: Proofs,
    certificate: String,
    page: Option<String>,
    pub(crate) summary: String,
    pub(crate) json: String,
}

pub fn run(model: &Model, order: &Order, options: &Options, progress: &Progress) -> Result<Generated> {
    progress.stage("analysing", 1);
    let square = allocate(model)?;
    let mut findings = Findings::of(&square)?;
    let regular = regularise(&square, order, findings.equilibrium.as_ref())?;
    if square.spare.is_some() {
        findings.equilibrium = findings.equilibrium.and_then(|rest| rest.with_spare_inputs(&square, model));
    }
    let models = Models { whole: model, square: &square, regular: &regular.system };
    let design =
        model.goals.as_ref().map(|goals| design(&models, goals, &findings, order.longest(), progress)).transpose()?;
    let compiled = Compiled::new(&regular.system, &regular.lengths, progress)?;

    progress.stage("printing and proving", PROOF_STEPS);
    let subject = Subject { compiled: &compiled, law: design.as_ref().map(|design| &design.law) };
    let proofs = || certify(&compiled, &regular.weights).inspect(|_| progress.advance(1));
    let code = Code::new(model, &compiled, design.as_ref(), options)?;
    let has_c = code.has_c();
    let sources = || proved_sources(&subject, code, progress);
    let (proofs, sources) = threads::shared(|| rayon::join(proofs, sources));
    let (proofs, sources) = (proofs?, sources?);

    let report =
        Report { model, findings: &findings, compiled: &compiled, design: design.as_ref(), proofs: &proofs, has_c };
    let (certificate, page, summary, json) = (report.certificate(), report.page(), report.summary(), report.json());
    let (model, options) = (model.clone(), options.clone());
    Ok(Generated { model, options, compiled, design, sources, proofs, certificate, page, summary, json })
}

/// The stand-alone crate, once its text has been read back.
fn proved_sources(subject: &Subject<'_>, code: Code<'_>, progress: &Progress) -> Result<Files> {
    let (files, has_c) = (emit::stand_alone_crate(&code)?, code.has_c());
    // Its trees are large, and so is what reads the text.
    drop(code);
    progress.advance(1);
    let name = names::c_name(&subject.compiled.system.name);
    let source = files.texts.get(&format!("c/{name}.c")).map_or("", String::as_str);
    let read_c = || if has_c { subject.prove_c(&name, source) } else { Ok(()) };
    let read_rust = || prove_folder(subject, &files, "src", "lib.rs");
    let counted = |verdict: Result<()>| verdict.inspect(|()| progress.advance(1));
    let (rust, c) = threads::shared(|| rayon::join(|| counted(read_rust()), || counted(read_c())));
    rust.and(c).map(|()| files)
}

fn prove_folder(subject: &Subject<'_>, files: &Files, folder: &str, root: &str) -> Result<()> {
    let text = |name: &str| files.texts.get(&format!("{folder}/{name}")).map(String::as_str);
    subject.prove_rust(text(root).unwrap_or_default(), &|module| text(&format!("{module}.rs")))
}

/// The sources and proofs of one crate that holds several models.
pub fn shared_crate(models: &[Generated], banner: &str, about: &str) -> Result<Files> {
    let codes: Vec<Code<'_>> = models.iter().map(Generated::code).collect::<Result<_>>()?;
    let mut files = emit::shared_crate(&codes, banner, about)?;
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
        let text = emit::single_file(&self.code()?)?;
        self.subject().prove_rust(&text, &|_| None)?;
        output::write_module(file.as_ref(), &text)
    }

    /// Writes a stand-alone crate, with its C and its report if it has them. Files in `directory`
    /// that an earlier call did not write, or that were edited since, are never overwritten.
    pub fn write_crate(&self, directory: impl AsRef<Path>) -> std::result::Result<(), Error> {
        output::write_crate(directory.as_ref(), &self.crate_files(), &Lock::acquire("output")?).map(drop)
    }

    /// An error that names the first of the model's own limits that the controller fails.
    pub(crate) fn require_checks(&self) -> Result<()> {
        let verdicts = self.design.as_ref().map_or(&[][..], |design| &design.assessment.verdicts);
        let failed: Vec<&Verdict> = verdicts.iter().filter(|verdict| !verdict.has_passed).collect();
        let Some(first) = failed.first() else { return Ok(()) };
        let error = self.model.source.error(&first.span, report::failure(&self.model, first));
        Err(error.help(format!(
            "{} of {} checks failed; `gen --out DIR` plots them in report.html",
            failed.len(),
            verdicts.len()
        )))
    }

    pub(crate) fn crate_files(&self) -> Files {
        let mut files = self.sources.clone();
        self.add_proofs(&mut files, "");
        self.page.iter().for_each(|page| files.add("report.html", page.clone()));
        files
    }

    fn code(&self) -> Result<Code<'_>> {
        Code::new(&self.model, &self.compiled, self.design.as_ref(), &self.options)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fault_in_the_filters_text_is_caught() {
        let text = "name = 'm'\nstates = ['x']\ninputs = ['u']\noutputs = ['x']\ndynamics.x = 'u - sin(x)'\n\
                    sensors.x.noise = 0.01\ndesign = { rate = 10, limits.u = [-3, 3], poles = [-3] }";
        let model = Model::from_text("m.toml", text).unwrap();
        let generated = run(&model, &Order::All(1), &Options::default(), &Progress::silent()).unwrap();
        let (subject, rust) = (generated.subject(), emit::single_file(&generated.code().unwrap()).unwrap());
        let holds = |is_c: bool, text: &str| {
            if is_c { subject.prove_c("m", text) } else { subject.prove_rust(text, &|_| None) }.is_ok()
        };
        let c = &generated.sources.texts["c/m.c"];
        for (is_c, text, filter, estimate) in
            [(false, &rust, "fn filter<", "ESTIMATE: usize = "), (true, c, "void m_filter(", "next.memory + ")]
        {
            let (before, after) = text.split_at(text.find(filter).unwrap());
            assert!(holds(is_c, text) && !holds(is_c, &text.replace(estimate, &format!("{estimate}1"))));
            for (right, wrong) in [(" + ", " - "), ("memory[1]", "memory[0]"), ("sqrt", "sin")] {
                assert!(!holds(is_c, &format!("{before}{}", after.replacen(right, wrong, 1))), "{wrong}");
            }
        }
    }
}
