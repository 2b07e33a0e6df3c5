//! The user's own checks and scenarios.

use super::charts::{self, LIMIT, OURS};
use super::html::{code, element, paragraph, picture, table};
use crate::design::{Assessment, ScenarioRun, Verdict};
use crate::model::Scenario;
use crate::report::Report;

impl Report<'_> {
    /// Empty if the model has none.
    pub(super) fn checks(&self, assessment: &Assessment) -> String {
        let verdicts = |scenario: Option<usize>| {
            let row = |verdict: &Verdict| {
                vec![
                    verdict.asked.clone(),
                    verdict.found.clone(),
                    if verdict.has_passed { "passed" } else { "failed" }.into(),
                ]
            };
            let rows: Vec<_> =
                assessment.verdicts.iter().filter(|verdict| verdict.scenario == scenario).map(row).collect();
            if rows.is_empty() { String::new() } else { table(&["asked", "found, at worst", "result"], rows) }
        };
        let mut text = verdicts(None);
        if !assessment.scenarios.is_empty() {
            text += &paragraph(
                "Each scenario runs at the controller's own rate. Red lines are limits, and grey ones targets.",
            );
        }
        for (at, (scenario, run)) in self.model.scenarios.iter().zip(&assessment.scenarios).enumerate() {
            text += &element("h3", &format!("Scenario `{}`", scenario.name));
            text += &verdicts(Some(at));
            text += &limited(scenario, run);
            text += &self.run(&run.trace, None);
        }
        text
    }
}

/// A chart for each expression that has limits.
fn limited(scenario: &Scenario, run: &ScenarioRun) -> String {
    let mut text = String::new();
    for (at, (bound, series)) in scenario.bounds.iter().zip(&run.trace.watched).enumerate() {
        if scenario.bounds[..at].iter().any(|earlier| earlier.value == bound.value) {
            continue;
        }
        let mut lines = Vec::new();
        for same in scenario.bounds.iter().filter(|other| other.value == bound.value) {
            let within = |(time, level): (f64, f64)| (time.clamp(same.times[0], same.times[1]), level);
            let ends = same.range.into_iter().filter(|end| end.is_finite());
            lines.extend(ends.map(|end| (LIMIT, charts::level(series, end).into_iter().map(within).collect())));
        }
        lines.push((OURS, series.clone()));
        text += &picture(&format!("limits on {}", code(&bound.text)), &charts::against("time", &lines));
    }
    text
}
