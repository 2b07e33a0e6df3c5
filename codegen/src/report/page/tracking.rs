//! Every target that was tried, and how it was followed.

use super::html::{code, element, folded, paragraph, table};
use super::runs::about_steps;
use crate::analyse::{digits, figure};
use crate::design::{Design, Trial};
use crate::report::Report;
use crate::report::controller::share;

impl Report<'_> {
    pub(super) fn tracking(&self, design: &Design) -> String {
        let (tracking, timing) = (&design.assessment.tracking, design.assessment.tracking.timing);
        let mut text = paragraph(&format!(
            "Each target starts from the operating point, with any signals drawn from their ranges, and lasts {}. Its error is the RMS \
             over the last quarter, as a share of its size. A step is reached if that is under 2%. A target whose feed-forward alone \
             passes the limits counts neither way.{}",
            figure(timing.period * timing.steps as f64),
            about_steps(timing, design.law.period),
        ));
        let reached = tracking.reached();
        let summary = format!("Steps: {} of {} reached, {}", reached.count, reached.of, share(reached));
        text += &folded(&summary, &self.trials(design, &tracking.steps, "step in"));
        text += &self.trials(design, &tracking.waves, "amplitude of");
        if let Some(trace) = &tracking.trace {
            text += &(element("h3", "The sine with the median error") + self.run(trace, None).as_str());
        }
        text
    }

    fn trials(&self, design: &Design, trials: &[Trial], kind: &str) -> String {
        let signals = self.signals();
        let has_frequency = trials.iter().any(|trial| !trial.path.is_step());
        let mut headings: Vec<String> = self.model.labels().iter().map(|label| format!("{kind} `{label}`")).collect();
        headings.extend(has_frequency.then(|| "radians in a unit of time".into()));
        headings.extend(signals.iter().map(|&state| code(&self.model.states[state])).chain(["error".into()]));
        let row = |trial: &Trial| {
            let mut cells: Vec<String> = trial.sizes.iter().map(|&size| figure(size)).collect();
            cells.extend(has_frequency.then(|| figure(trial.path.frequency())));
            cells.extend(signals.iter().map(|&state| figure(design.point[state] + trial.path.offsets[state])));
            let error = 100.0 * trial.outcome.late_error;
            cells.push(match error {
                _ if trial.outcome.is_lost => "lost".into(),
                _ if !trial.is_feasible() => format!("beyond the limits: {}%", digits(error, 2)),
                _ if trial.path.is_step() && !trial.is_reached() => format!("not reached: {}%", digits(error, 2)),
                ..1e-4 => "under 0.0001%".into(),
                _ => format!("{}%", digits(error, 2)),
            });
            cells
        };
        table(&headings, trials.iter().map(row))
    }
}
