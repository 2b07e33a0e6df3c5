//! The starts that the controller recovers from.

use super::charts::{self, BASELINE, OURS};
use super::html::{code, element, folded, paragraph, picture, table};
use super::runs::about_steps;
use crate::analyse::{digits, figure};
use crate::design::{Attraction, Failure, Share};
use crate::report::Report;
use crate::report::controller::share;

/// The most failed starts that are listed.
const LISTED: usize = 25;
const TUNED: &str = "the tuned linear law";

impl Report<'_> {
    pub(super) fn attraction(&self, attraction: &Attraction) -> String {
        let (timing, baseline) = (attraction.timing, self.baseline());
        let time = figure(timing.period * timing.steps as f64);
        let settled = match self.model.rig.is_uncertain() {
            true => format!(
                "it settles within a time of {time}. It has settled once, over the last quarter of that and in half-widths, each output's mean \
                 error is under 0.05, and each state's mean error under 0.5 and its spread under 0.1; or once it has stayed nearer than that \
                 for two time constants. Each run draws its own parameters and noise"
            ),
            false => format!("after a time of {time} every state is within 2% of its half-width of the reference"),
        };
        let has_limits = self.design.is_some_and(|design| design.assessment.robustness.leaps.is_some());
        let mut text = paragraph(&format!(
            "A start is recovered if {}{settled}. The starts are spread evenly over the box.{}",
            if has_limits { "no state passes a limit, and " } else { "" },
            about_steps(timing, self.design.map_or(timing.period, |design| design.law.period)),
        ));
        let row = |law: String, found: Share| vec![law, share(found), format!("{} of {}", found.count, found.of)];
        let mut rows = vec![row(format!("{baseline} alone"), attraction.linear)];
        rows.extend(attraction.with_integral.map(|found| row(format!("{baseline} with integral action"), found)));
        rows.extend(attraction.tuned_linear.map(|found| row(TUNED.into(), found)));
        if let Some(far) = &attraction.far {
            let laws = [format!("far feedback at order {}", far.order), "the same, with its layer".into()];
            rows.extend(laws.into_iter().zip(&far.shares).map(|(law, &found)| row(law, found)));
        }
        rows.extend([
            row("this controller".into(), attraction.ours),
            row("this controller in `f32`".into(), attraction.precisions[1]),
        ]);
        text += &table(&["law", "recovered (95% interval)", "starts"], rows);
        text += &self.failures(attraction);
        text += &self.slices(attraction);

        let [ours, linear] = &attraction.traces;
        let differs = attraction.has_far_feedback()
            || attraction.tuned_linear.is_some()
            || has_limits
            || attraction.near_cost.is_none_or(|ratio| (ratio - 1.0).abs() > 0.01);
        if let Some((trace, _)) = &attraction.swing_up {
            text += &(element("h3", "A swing-up, from hanging still") + self.run(trace, None).as_str());
        }
        text += &element("h3", "One recovery");
        text.extend(
            differs.then(|| paragraph(&format!("Blue is this controller, and orange {}.", self.rival(attraction)))),
        );
        text + self.run(ours, differs.then_some(linear)).as_str()
    }

    /// The law that is drawn beside ours.
    fn rival(&self, attraction: &Attraction) -> String {
        attraction.tuned_linear.map_or(format!("{} alone", self.baseline()), |_| TUNED.into())
    }

    fn failures(&self, attraction: &Attraction) -> String {
        let count = attraction.failures.len();
        if count == 0 {
            return paragraph("No start failed.");
        }
        let names = self.model.states[..self.model.own_states()].iter().map(|name| code(name));
        let row = |(start, failure): &(Vec<f64>, Failure)| {
            let result = match failure {
                Failure::Lost => "lost",
                Failure::PastLimit => "passed a limit",
                Failure::NotSettled => "not settled",
            };
            start.iter().map(|&value| digits(value, 4)).chain([result.into()]).collect()
        };
        let listed =
            if count > LISTED { format!("The {LISTED} that lie nearest to the equilibrium") } else { "They".into() };
        let rows = table(
            &names.chain(["result".into()]).collect::<Vec<_>>(),
            attraction.failures.iter().take(LISTED).map(row),
        );
        folded(&format!("{count} start(s) failed. {listed} are listed here."), &rows)
    }

    /// Only those that show a boundary.
    fn slices(&self, attraction: &Attraction) -> String {
        let mut text = String::new();
        for slice in &attraction.slices {
            let labels = slice.states.map(|state| self.model.states[state].as_str());
            let laws = [("this controller".to_owned(), OURS), (self.rival(attraction), BASELINE)];
            let distinct = if slice.recovered[0] == slice.recovered[1] { 1 } else { 2 };
            for (recovered, (law, colour)) in slice.recovered.iter().zip(laws).take(distinct) {
                if recovered.contains(&true) && recovered.contains(&false) {
                    text += &picture(&law, &charts::starts(slice.ranges, labels, recovered, colour));
                }
            }
        }
        let about = "Below, two states vary and the others start at the equilibrium. Coloured starts are recovered, and grey ones not. \
                     A picture of one colour is left out.";
        if text.is_empty() { text } else { paragraph(about) + text.as_str() }
    }
}
