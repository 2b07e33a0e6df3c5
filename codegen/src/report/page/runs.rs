//! One run in pictures: a chart for everything that moves in it.

use super::charts::{self, BASELINE, ESTIMATE, GUIDE, LIMIT, Line, OURS};
use super::html::{code, paragraph, picture};
use crate::analyse::figure;
use crate::model::Limit;
use crate::report::Report;
use crate::simulate::{Series, Timing, Trace};

/// A quantity that moves by less than this share of its own size, or of a unit that suits it, stays still.
const STILL: f64 = 1e-9;
/// An error under this share of its target's motion does not show beside it, and gets a chart of its own.
const HIDDEN: f64 = 0.05;

/// How far a series moves.
fn spread(series: &Series) -> f64 {
    let [low, high] = charts::bounds(series.iter().map(|point| point.1));
    high - low
}

/// A sentence, if the runs took longer steps than the controller's own.
pub fn about_steps(timing: Timing, period: f64) -> String {
    match timing.period / period {
        stretch if stretch > 1.5 => {
            format!(" The loop is so slow beside its rate that each simulated step stood for {}.", figure(stretch))
        }
        _ => String::new(),
    }
}

impl Report<'_> {
    /// The outputs beside their targets, the other states, and the inputs. `other` is drawn behind.
    pub(super) fn run(&self, trace: &Trace, other: Option<&Trace>) -> String {
        let (model, labels) = (self.model, self.model.labels());
        let (mut text, mut still) = (String::new(), Vec::new());
        let mut draw = |name: &str, unit: f64, mut lines: Vec<Line>, own: &Series, behind: Option<&Series>| {
            let size = unit.max(own.first().map_or(0.0, |point| point.1.abs()));
            let moves = |series: &Series| spread(series) > STILL * size;
            if !moves(own) && !lines.iter().any(|(colour, series)| *colour == GUIDE && moves(series)) {
                return still.push(code(name));
            }
            lines.extend(behind.map(|series| (BASELINE, series.clone())));
            lines.push((OURS, own.clone()));
            text += &picture(&code(name), &charts::lines(&lines));
        };
        let largest = trace.states.iter().map(spread).fold(0.0, f64::max);
        let width = |state: usize| {
            model.ranges.as_ref().and_then(|ranges| ranges[state]).map_or(largest, |range| range.width())
        };
        let limits = model.goals.as_ref().map_or(&[][..], |goals| &goals.other_limits);
        // Its limits and its estimate, where it has them.
        let beside = |name: &str, own: &Series| {
            let ends = limits.iter().filter(|limit| limit.text == name).flat_map(|limit| limit.range);
            let lines = ends.filter(|end| end.is_finite()).map(|end| (LIMIT, charts::level(own, end)));
            let estimate = model.states.iter().position(|state| state == name).and_then(|at| trace.estimate.get(at));
            lines.chain(estimate.map(|series| (ESTIMATE, series.clone()))).collect::<Vec<Line>>()
        };
        for (output, (own, target)) in trace.outputs.iter().zip(&trace.targets).enumerate() {
            let unit = model.states.iter().position(|name| *name == labels[output]).map_or(largest, width);
            draw(
                &labels[output],
                unit,
                [vec![(GUIDE, target.clone())], beside(&labels[output], own)].concat(),
                own,
                other.and_then(|other| other.outputs.get(output)),
            );
        }
        for (label, (target, error)) in labels.iter().zip(trace.targets.iter().zip(&trace.errors)) {
            if spread(error) > STILL * spread(target) && spread(error) < HIDDEN * spread(target) {
                draw(&format!("{label} − target"), 0.0, Vec::new(), error, None);
            }
        }
        for (state, own) in trace.states.iter().enumerate().filter(|(state, _)| !labels.contains(&model.states[*state]))
        {
            let name = &model.states[state];
            draw(name, width(state), beside(name, own), own, other.and_then(|other| other.states.get(state)));
        }
        for (at, (own, Limit { text: name, .. })) in trace.limited.iter().zip(limits).enumerate() {
            if !model.states.contains(name) && !labels.contains(name) {
                draw(name, 0.0, beside(name, own), own, other.and_then(|other| other.limited.get(at)));
            }
        }
        for (input, (own, limits)) in
            trace.inputs.iter().zip(model.goals.iter().flat_map(|goals| &goals.limits)).enumerate()
        {
            let lines = [limits.low, limits.high].map(|limit| (LIMIT, charts::level(own, limit)));
            draw(
                &model.inputs[input],
                limits.width(),
                lines.into(),
                own,
                other.and_then(|other| other.inputs.get(input)),
            );
        }
        if !still.is_empty() {
            text += &paragraph(&format!("Still throughout: {}.", still.join(", ")));
        }
        text.extend(
            trace.overflow.map(|time| paragraph(&format!("warning: the run overflowed at t = {}.", figure(time)))),
        );
        text
    }
}
