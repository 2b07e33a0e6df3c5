//! Responses to steps and loads.

use super::html::{code, element, paragraph, table};
use crate::analyse::{digits, figure};
use crate::design::{Design, Response, Stimulus};
use crate::model::Tuning;
use crate::report::Report;
use crate::report::sentences::{percent, pole_list};

/// An error under this share of the largest in its run is reported as none.
const NEGLIGIBLE: f64 = 1e-3;

impl Report<'_> {
    pub(super) fn responses(&self, design: &Design) -> String {
        let (responses, labels) = (&design.assessment.responses, self.model.labels());
        let asked = match self.model.goals.as_ref().map(|goals| &goals.tuning) {
            Some(Tuning::SettlingTime(time)) => format!("settling in {time}"),
            Some(Tuning::Poles(poles)) => format!("poles at {}", pole_list(poles)),
            Some(Tuning::Weights { .. }) => "the least cost, by `q` and `r`".into(),
            _ => "no particular speed".into(),
        };
        let of_step = |response: &Response| {
            let Stimulus::Target(output) = response.stimulus else { return None };
            let settling = response.settling_time.map_or("not reached".into(), figure);
            Some(vec![
                code(&labels[output]),
                figure(response.size),
                settling,
                percent(response.overshoot),
                asked.clone(),
            ])
        };
        let of_load = |response: &Response| {
            let largest = response.peaks.iter().fold(0.0, |largest: f64, &peak| largest.max(peak));
            let errors = |values: &[f64]| {
                let shown = labels.iter().zip(values).filter(|(_, value)| value.abs() > NEGLIGIBLE * largest);
                let shown: Vec<String> =
                    shown.map(|(label, &value)| format!("`{label}`: {}", digits(value, 2))).collect();
                if shown.is_empty() { "none".into() } else { shown.join(", ") }
            };
            vec![self.stimulus(response), errors(&response.peaks), errors(&response.offsets)]
        };
        let mut text = paragraph(
            "Each starts at the operating point. A step has settled once its output stays within 2% of it. A load is added to an \
             input, and the controller is not told of it. Grey lines are targets, and red ones limits.",
        );
        text += &table(
            &["step in", "size", "settling time", "overshoot", "asked for"],
            responses.iter().filter_map(of_step),
        );
        let loads = responses.iter().filter(|response| !matches!(response.stimulus, Stimulus::Target(_)));
        text += &table(&["disturbance", "largest error", "error at the end"], loads.map(of_load));
        for response in responses {
            text += &(element("h3", &self.stimulus(response)) + self.run(&response.trace, None).as_str());
        }
        text
    }

    fn stimulus(&self, response: &Response) -> String {
        let size = figure(response.size);
        match response.stimulus {
            Stimulus::Target(output) => {
                format!("A step of {size} in the target of `{}`", self.model.chains[output].label)
            }
            Stimulus::Load(input) => format!("A load of {size} at `{}`", self.model.inputs[input]),
            Stimulus::Signal(state) => format!("A step of {size} in the signal `{}`", self.model.states[state]),
        }
    }
}
