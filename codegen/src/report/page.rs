//! `report.html`: what the controller does, beside its linear law alone.

use html_escape::encode_text;

use super::Report;
use super::charts::{self, BASELINE, GUIDE, Line, OURS};
use super::sentences::{assignments, percent, pole_list};
use crate::analyse::figure;
use crate::design::{Design, Following, Recovery, Trace};

const STYLE: &str = "\
body { font: 16px/1.45 system-ui, sans-serif; max-width: 1040px; margin: 2em auto; padding: 0 1em; color: #222; background: #fff }
figure { display: inline-block; margin: 0 8px 8px 0 } figcaption { padding-left: 68px; font-weight: 600 }
td, th { padding: 2px 18px 2px 0; text-align: left } .ours { color: #0072b2 } .baseline { color: #b87f00 }";

fn picture(caption: &str, svg: &str) -> String {
    format!("<figure><figcaption>{}</figcaption>\n{svg}</figure>\n", encode_text(caption))
}

/// What stands between backticks is set as code.
fn list(lines: &[String]) -> String {
    let set = |(at, piece): (usize, &str)| if at % 2 == 1 { format!("<code>{piece}</code>") } else { piece.to_owned() };
    let item =
        |line: &String| format!("<li>{}</li>\n", encode_text(line).split('`').enumerate().map(set).collect::<String>());
    format!("<ul>\n{}</ul>\n", lines.iter().map(item).collect::<String>())
}

fn series(trace: &Trace, rows: &[Vec<f64>], column: usize) -> Vec<(f64, f64)> {
    trace.times.iter().zip(rows).map(|(&time, row)| (time, row[column])).collect()
}

impl Report<'_> {
    /// `None` for a model with no design.
    pub fn page(&self) -> Option<String> {
        let (design, name) = (self.design?, encode_text(&self.model.name));
        let mut page = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<title>{name}: the controller</title>\n\
             <style>\n{STYLE}\n</style>\n<h1>{name}: the controller</h1>\n{}\
             <p>The figures come from simulating the law against the model's own equations, in single precision and with its inputs limited. \
             The emitted code is printed from the same expressions, but was not itself run. \
             A step takes {} operations.</p>\n",
            list(&self.about_design()),
            design.law.step.operations(),
        );
        page.extend(design.recovery.iter().map(|recovery| self.starts(recovery) + self.response(recovery).as_str()));
        page.extend(design.following.iter().map(|following| self.following(following)));
        page += &self.poles(design);
        let about: Vec<String> = self.about_system().into_iter().chain(self.warnings()).collect();
        Some(format!("{page}<h2>The system</h2>\n{}</html>\n", list(&about)))
    }

    fn starts(&self, recovery: &Recovery) -> String {
        let row = |law: &str, share: f64| format!("<tr><td>{law}<td>{}\n", percent(share));
        let mut text = format!(
            "<h2>Starts recovered</h2>\n<p>A start is recovered if, after a time of {}, every state is within 2% of its half-width of \
             the equilibrium. The starts are spread evenly over the box, and the search never saw them.</p>\n<table>\n<tr><th>law<th>recovered\n{}",
            figure(recovery.time),
            row(self.baseline(), recovery.linear),
        );
        text.extend(recovery.by_order.iter().map(|&(order, share)| row(&format!("order {order}"), share)));
        text += &(row("<b>emitted</b>", recovery.ours) + "</table>\n");
        if !recovery.slices.is_empty() {
            text += "<p>Below, two states vary and the others start at the equilibrium. Coloured starts are recovered, and grey ones lost.</p>\n";
        }
        for slice in &recovery.slices {
            let labels = slice.states.map(|state| self.model.states[state].as_str());
            text += "<div>\n";
            for (recovered, (law, colour)) in
                slice.recovered.iter().zip([("this controller", OURS), (self.baseline(), BASELINE)])
            {
                text += &picture(law, &charts::starts(slice.ranges, labels, recovered, colour));
            }
            text += "</div>\n";
        }
        text
    }

    fn response(&self, recovery: &Recovery) -> String {
        let [ours, linear] = &recovery.traces;
        let start = assignments(&self.model.states, ours.states.first().map_or(&[], Vec::as_slice));
        let mut text = format!(
            "<h2>One recovery</h2>\n<p><b class=\"ours\">This controller</b> and <b class=\"baseline\">{}</b>, from {}. \
             Grey lines are the inputs' limits.</p>\n",
            self.baseline(),
            encode_text(&start),
        );
        for (state, name) in self.model.states[..self.model.own_states()].iter().enumerate() {
            text += &picture(
                name,
                &charts::lines(&[
                    (BASELINE, series(linear, &linear.states, state)),
                    (OURS, series(ours, &ours.states, state)),
                ]),
            );
        }
        text + self.inputs(ours, Some(linear)).as_str()
    }

    fn inputs(&self, ours: &Trace, linear: Option<&Trace>) -> String {
        let end = ours.times.last().copied().unwrap_or(0.0);
        let mut text = String::new();
        for (input, limits) in self.model.goals.iter().flat_map(|goals| &goals.limits).enumerate() {
            let mut lines: Vec<Line> =
                [limits.low, limits.high].map(|limit| (GUIDE, vec![(0.0, limit), (end, limit)])).into();
            lines.extend(linear.map(|linear| (BASELINE, series(linear, &linear.inputs, input))));
            lines.push((OURS, series(ours, &ours.inputs, input)));
            text += &picture(&self.model.inputs[input], &charts::lines(&lines));
        }
        text
    }

    fn following(&self, following: &Following) -> String {
        let mut text = String::new();
        for (trace, title) in following.traces.iter().zip(["A new target", "A moving target"]) {
            text += &format!("<h2>{title}</h2>\n<p>Grey lines are the target, and the inputs' limits.</p>\n");
            for (output, label) in self.model.labels().iter().enumerate() {
                text += &picture(
                    label,
                    &charts::lines(&[
                        (OURS, series(trace, &trace.outputs, output)),
                        (GUIDE, series(trace, &trace.targets, output)),
                    ]),
                );
            }
            text += &self.inputs(trace, None);
        }
        text
    }

    fn poles(&self, design: &Design) -> String {
        let open = self.findings.equilibrium.iter().flat_map(|rest| rest.linear.poles()).collect::<Vec<_>>();
        let tracked = design.following.iter().map(|following| ("of the errors while tracking", &following.poles));
        let mut text =
            "<h2>Poles</h2>\n<p>Crosses are the loop's, and rings those of the plant alone.</p>\n".to_owned();
        for (what, poles) in design
            .linear
            .iter()
            .map(|(_, poles)| ("at the equilibrium", poles))
            .chain(tracked)
            .filter(|(_, poles)| !poles.is_empty())
        {
            text += &format!(
                "<p>The poles {what} are {}.</p>\n{}",
                pole_list(poles),
                picture(what, &charts::poles(&open, poles))
            );
        }
        text
    }
}
