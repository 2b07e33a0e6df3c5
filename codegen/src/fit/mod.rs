//! From logs to a model file. It comes before the pipeline, and is no part of it.
//!
//! In: a [`Request`]. Out: a model file and a page, both or neither. `logs` reads the runs, `known` or `sparse` supplies the
//! equations, and `estimate` fits them through `simulate`'s integrator. The result depends on no clock and no thread.
//! `docs/fitting.md` describes the method.

mod estimate;
mod excitation;
mod fitted;
mod known;
mod logs;
mod plant;
mod regression;
mod report;
mod request;
mod run;
mod sparse;

use std::path::Path;

use fitted::Method;
use known::{Channels, Known};
use logs::{Log, Roles, Wanted};
use report::Report;
pub use request::Request;
use run::Run;
use sparse::Sparse;

use crate::error::Result;
use crate::model::{Model, read_text};
use crate::output::Signed;
use crate::progress::Progress;
use crate::terminal::print;
use crate::threads;

/// With this many runs the last is held out, and with fewer the end of each: one part in this many.
const MANY_RUNS: usize = 3;
const HELD_OUT: usize = 4;

/// Where the two files go.
struct Places {
    model: Signed,
    page: Signed,
    page_path: std::path::PathBuf,
}

impl Request {
    /// Fits, writes and reports.
    pub fn run(&self) -> Result<()> {
        let places = self.places()?;
        let Some(path) = &self.model else {
            let sparse = Sparse::new(self)?;
            let (wanted, roles) = sparse.wanted();
            return self.carry_out(&sparse, (&wanted, &roles), wanted.read_all(&self.logs, self)?, &places);
        };
        let text = read_text(path)?;
        let model = Model::from_text(&path.display().to_string(), &text)?;
        let channels = Channels::of(&model);
        let logs = channels.wanted.read_all(&self.logs, self)?;
        let roles = channels.roles(&model, &logs)?;
        let known = Known::new(&model, &channels, &roles, self, if text.contains("\r\n") { "\r\n" } else { "\n" })?;
        self.carry_out(&known, (&channels.wanted, &roles), logs, &places)
    }

    fn places(&self) -> Result<Places> {
        let page_path = self.page.clone().unwrap_or(self.out.with_extension("html"));
        let mut taken: Vec<&Path> =
            self.logs.iter().chain(&self.tests).chain(&self.model).map(|path| path.as_path()).collect();
        let model = Signed::new(&self.out, ["#", ""], &taken)?;
        taken.push(&self.out);
        Ok(Places { model, page: Signed::new(&page_path, ["<!--", " -->"], &taken)?, page_path })
    }

    fn carry_out(
        &self,
        method: &dyn Method,
        (wanted, roles): (&Wanted, &Roles),
        mut logs: Vec<Log>,
        places: &Places,
    ) -> Result<()> {
        let mut test_logs = wanted.read_all(&self.tests, self)?;
        let (runs, tests) = (wanted.runs(&mut logs, roles)?, wanted.runs(&mut test_logs, roles)?);
        let accounts: Vec<String> =
            logs.into_iter().chain(test_logs).map(|log| format!("{}: {}", log.name, log.account.join("; "))).collect();
        print(format_args!("{}\n", accounts.join("\n")))?;
        let names =
            |channels: &[usize]| channels.iter().map(|&at| wanted.channels[at].name.clone()).collect::<Vec<_>>();
        excitation::check(&runs, &method.inputs_in_doubt())?;

        let progress = Progress::shown();
        let split = tests.is_empty().then(|| hold_out(&runs));
        progress.stage("fitting", estimate::STAGES * (1 + split.iter().len()));
        let fit = |runs: &[Run]| method.fit(runs, &progress);
        let (fitted, second) =
            threads::shared(|| rayon::join(|| fit(&runs), || split.as_ref().map(|(rest, _)| fit(rest))));
        let fitted = fitted?;
        progress.stage("simulating the test runs", 1);
        let description = threads::shared(|| method.describe(&fitted, &runs))?;
        let spreads = estimate::Problem::new(&fitted.plant, &runs, &fitted.hints).spreads;
        let (judged, tests, trial) = match (&second, split) {
            (Some(Ok(second)), Some((_, held))) => {
                (second, held, "A second fit was made without the runs below, and is judged on them.")
            }
            (Some(Err(_)), _) => (
                &fitted,
                runs,
                "warning: the fit saw the runs below, since it fails without a part of them. Give --test another.",
            ),
            _ => (&fitted, tests, "The fit did not see the runs below."),
        };
        let comparison = threads::shared(|| judged.compare(tests));
        drop(progress);

        let (sensors, drives) = (names(&roles.readings), names(&roles.drives));
        let report = Report {
            description: &description,
            fitted: &fitted,
            comparison: &comparison,
            trial,
            accounts: &accounts,
            spreads,
            sensors,
            drives,
        };
        Signed::write_all(&[
            (&places.model, &description.file, description.line_end),
            (&places.page, &report.page(), "\n"),
        ])?;
        print(report.summary())?;
        print(format_args!(
            "wrote {}; {} shows measured beside simulated",
            self.out.display(),
            places.page_path.display()
        ))
    }
}

/// The runs to fit, and those to judge by.
fn hold_out(runs: &[Run]) -> (Vec<Run>, Vec<Run>) {
    if runs.len() >= MANY_RUNS {
        let (rest, held) = runs.split_at(runs.len() - (runs.len() / HELD_OUT).max(1));
        return (rest.to_vec(), held.to_vec());
    }
    let split = |run: &Run| {
        let end = run.rows() - run.rows() / HELD_OUT;
        (run.part(run.name.clone(), 0..end), run.part(format!("{}, last quarter", run.name), end..run.rows()))
    };
    runs.iter().map(split).unzip()
}
