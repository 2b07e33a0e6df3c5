//! `report.html`: what an engineer needs to sign the controller off.

mod attraction;
pub mod charts;
mod checks;
mod feedback;
pub mod html;
mod margins;
mod responses;
mod rig;
mod runs;
mod tracking;

use html::{folded, list, paragraph, table, verbatim};

use super::Report;
use crate::analyse::{digits, figure};
use crate::design::Design;
use crate::ir::{Doubles, Interval};

impl Report<'_> {
    /// `None` for a model with no design.
    pub fn page(&self) -> Option<String> {
        let (design, title) = (self.design?, format!("{}: the controller", self.model.name));
        let assessment = &design.assessment;
        let sections = [
            ("Checks", Some(self.checks(assessment)).filter(|text| !text.is_empty())),
            ("Model", Some(self.model_section(design))),
            ("Feedback", Some(self.feedback(design))),
            ("Margins", assessment.stability.as_ref().map(|stability| self.margins(stability))),
            ("Responses", Some(self.responses(design))),
            ("Recovery", assessment.attraction.as_ref().map(|attraction| self.attraction(attraction))),
            ("Rig", Some(self.rig(design)).filter(|text| !text.is_empty())),
            ("Tracking", Some(self.tracking(design))),
        ];
        let (mut links, mut body) = (String::new(), String::new());
        for (name, text) in sections.into_iter().filter_map(|(name, text)| Some((name, text?))) {
            let anchor = name.to_lowercase();
            links += &format!("<a href=\"#{anchor}\">{name}</a>");
            body += &format!("<h2 id=\"{anchor}\">{name}</h2>\n{text}");
        }
        let findings: Vec<String> = self.about_design().into_iter().chain(self.warnings()).collect();
        let body = format!("<nav>{links}</nav>\n{}{}{body}", list(&findings), paragraph(&method(design)));
        Some(html::document(&title, &body))
    }

    fn model_section(&self, design: &Design) -> String {
        let model = self.model;
        let place = if self.findings.equilibrium.is_some() { "at the equilibrium" } else { "at the operating point" };
        let value = |at: usize| digits(design.point[at], 6);
        let range = |range: Option<Interval>| {
            range.map_or(String::new(), |range| format!("{} to {}", digits(range.low, 6), digits(range.high, 6)))
        };
        let states = (0..model.own_states()).map(|state| {
            let (kind, own) = (
                if model.is_signal(state) { "signal" } else { "state" },
                model.ranges.as_ref().and_then(|ranges| ranges[state]),
            );
            vec![html::code(&model.states[state]), kind.into(), value(state), range(own)]
        });
        let limits = model.goals.iter().flat_map(|goals| &goals.limits).enumerate();
        let inputs = limits.map(|(input, &limits)| {
            vec![
                html::code(&model.inputs[input]),
                "input".into(),
                value(model.own_states() + input),
                range(Some(limits)),
            ]
        });
        let mut text = table(&["name", "kind", place, "box, or limits"], states.chain(inputs));
        let defaults = model.graph.evaluate(&model.defaults, &mut Doubles, &|_| 0.0).unwrap_or_default();
        let parameters: Vec<String> = model
            .parameters
            .iter()
            .zip(defaults)
            .map(|(name, value)| format!("`{name}` = {}", digits(value, 6)))
            .collect();
        if !parameters.is_empty() {
            text += &paragraph(&format!("The parameters are {}.", parameters.join(", ")));
        }
        text + list(&self.about_system()).as_str() + folded("The model file", &verbatim(&model.source.text)).as_str()
    }
}

fn method(design: &Design) -> String {
    let plant = if design.assessment.tracking.is_stiff {
        "The plant is stiff, so an implicit method integrates it. "
    } else {
        ""
    };
    let filter = design.law.controller.filter.as_ref().map_or(String::new(), |filter| {
        format!(
            " The filter takes {} more. Responses and tracking are with exact readings.",
            filter.program.operations()
        )
    });
    format!(
        "The figures come from running the instructions that are emitted against the model's own equations. {plant}\
         No figure is from a case that tuning saw. A step takes {} operations, every {} units of time.{filter} A half-width is half of a state's \
         range in the box, or of what that makes of an output.",
        design.law.step.operations(),
        figure(design.law.period),
    )
}
