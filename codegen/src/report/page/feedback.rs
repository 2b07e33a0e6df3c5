//! The gain, how it follows the targets and the signals, and the poles.

use super::charts::{self, GUIDE, OURS};
use super::html::{code, paragraph, picture, table};
use crate::analyse::{digits, figure};
use crate::design::{Curve, Design};
use crate::linear::Matrix;
use crate::model::Tuning;
use crate::report::Report;
use crate::report::sentences::pole_list;

/// The most entries of the gain that are drawn along one condition: those that change most.
const DRAWN_ENTRIES: usize = 6;
/// An entry that changes by less than this share of its row's largest is not drawn.
const CHANGES: f64 = 0.01;
/// A reach of this many half-widths holds no target back.
const FREE_REACH: f64 = 100.0;

impl Report<'_> {
    pub(super) fn feedback(&self, design: &Design) -> String {
        let model = self.model;
        let moving: Vec<usize> = (0..model.own_states()).filter(|&state| !model.is_signal(state)).collect();
        let headings: Vec<String> =
            std::iter::once("K".into()).chain(moving.iter().map(|&state| code(&model.states[state]))).collect();
        let row = |(input, name): (usize, &String)| {
            std::iter::once(code(name))
                .chain(moving.iter().map(|&state| digits(design.gain[(input, state)], 5)))
                .collect()
        };
        let mut text = paragraph(&format!(
            "The inputs are the feed-forward less K times the states' error from their reference. At the operating point K is as below, \
             in the file's units. {}",
            self.about_asked(design)
        ));
        text += &table(&headings, model.inputs.iter().enumerate().map(row));
        let whose = if design.linear.is_some() { "loop" } else { "outputs' errors" };
        text += &paragraph(&format!("The poles of the {whose} are {}.", pole_list(&design.poles)));
        let open: Vec<_> = self.findings.equilibrium.iter().flat_map(|rest| rest.linear.poles()).collect();
        text += &picture("× with feedback, ○ without", &charts::poles(&open, &design.poles));
        for curve in design.linear.iter().flat_map(|linear| &linear.coverage.curves) {
            let name = self.condition_name(curve.condition);
            text += &paragraph(&format!(
                "Along {name}, the entries of K that change most. Blue is emitted, and grey is the design at each value."
            ));
            text += &self.curve(curve, &name.replace('`', ""));
        }
        text
    }

    fn about_asked(&self, design: &Design) -> String {
        let Some(goals) = &self.model.goals else { return String::new() };
        let asked = match &goals.tuning {
            Tuning::Bryson if design.linear.is_none() => "The file asks for no speed, so the poles were tuned.".into(),
            Tuning::Bryson => match design.linear.as_ref().and_then(|linear| linear.weights.as_ref()) {
                Some(diagonals) => {
                    let [q, r] = diagonals
                        .each_ref()
                        .map(|all| all.iter().map(|&one| digits(one, 3)).collect::<Vec<_>>().join(", "));
                    format!("It is LQR with weights that were tuned: `q = [{q}]` and `r = [{r}]`.")
                }
                None => "It is LQR by Bryson's rule, from the box and the limits.".into(),
            },
            Tuning::Weights { .. } => "It is LQR with the file's `q` and `r`.".into(),
            Tuning::Poles(poles) => format!("The file asks for poles at {}.", pole_list(poles)),
            Tuning::SettlingTime(time) => format!("The file asks for a settling time of {time}."),
        };
        let integral = if goals.integral {
            " Integral action moves the reference, and leaves these poles where they are."
        } else {
            ""
        };
        let has_integrators = design.linear.is_none() && !self.compiled.system.integrators.is_empty();
        let integrators =
            if has_integrators { " An input with an integrator gets more feedback through that, later." } else { "" };
        let reach = format!(" A distant target is taken at most {} half-widths at a time.", figure(design.reach));
        asked + integral + integrators + if design.reach < FREE_REACH { &reach } else { "" }
    }

    fn curve(&self, curve: &Curve, label: &str) -> String {
        let (inputs, states) = curve.changes.shape();
        let change = |&entry: &(usize, usize)| curve.changes[entry];
        let mut entries: Vec<(usize, usize)> =
            (0..inputs).flat_map(|input| (0..states).map(move |state| (input, state))).collect();
        entries.sort_by(|a, b| change(b).total_cmp(&change(a)));
        let draw = |&entry: &(usize, usize)| {
            let series = |which: usize| {
                curve.points.iter().map(|(value, gains): &(f64, [Matrix; 2])| (*value, gains[which][entry])).collect()
            };
            let caption = format!("`{}` from `{}`", self.model.inputs[entry.0], self.model.states[entry.1]);
            picture(&caption, &charts::against(label, &[(OURS, series(1)), (GUIDE, series(0))]))
        };
        entries.iter().take(DRAWN_ENTRIES).filter(|entry| change(entry) > CHANGES).map(draw).collect()
    }
}
