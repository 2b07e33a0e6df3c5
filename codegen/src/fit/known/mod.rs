//! Fits the parameters of equations that the user has written.

mod combinations;
mod rewrite;
mod subject;

use std::path::{Path, PathBuf};

use rewrite::{Change, DIGITS};
pub use subject::Channels;
use subject::Subject;

use super::estimate::{Finding, LOOSE, Problem, Scope, Unknown};
use super::excitation;
use super::fitted::{Description, Fitted, Method};
use super::logs::Roles;
use super::request::Request;
use super::run::{Run, Timing};
use crate::analyse::{digits, figure, quoted_names};
use crate::error::Result;
use crate::ir::{Differentiator, Variable};
use crate::model::{Model, OperatingPoint};
use crate::progress::Progress;

/// A tolerance is this many standard errors, and at least this share, which is more than the written digits lose.
const COVERAGE: f64 = 3.0;
const LEAST_TOLERANCE: f64 = 1e-4;
/// A parameter that does not show, and has moved by less than this share, is left as it was typed.
const UNMOVED: f64 = 0.01;

pub struct Known<'m> {
    model: &'m Model,
    subject: Subject,
    /// Where the fitted file goes.
    out: PathBuf,
    line_end: &'static str,
}

impl<'m> Known<'m> {
    pub fn new(
        model: &'m Model,
        channels: &Channels,
        roles: &Roles,
        request: &Request,
        line_end: &'static str,
    ) -> Result<Self> {
        Ok(Self { model, subject: Subject::new(model, channels, roles, request)?, out: request.out.clone(), line_end })
    }

    /// What a logged input may mean. The first is what the file says.
    fn timings(&self) -> Vec<Timing> {
        let delay = self.model.goals.as_ref().map_or(0.0, |goals| goals.delay.steps / goals.rate);
        let (plain, equations) = (Timing::default(), &self.subject.plant.equations);
        let mut timings = vec![Timing { delay, ..plain }];
        timings.extend((delay > 0.0).then_some(plain));
        timings
            .extend(equations.graph.reads_inputs(&equations.reads).then_some(Timing { feels_own_row: true, ..plain }));
        timings.push(Timing { is_smooth: true, ..plain });
        timings
    }
}

impl Method for Known<'_> {
    fn inputs_in_doubt(&self) -> Vec<(usize, String)> {
        let (equations, inputs) = (&self.subject.plant.equations, self.model.inputs.iter().cloned().enumerate());
        let is_in_doubt = |(input, _): &(usize, String)| {
            let mut graph = equations.graph.clone();
            let effect = Differentiator::by(Variable::Input(*input)).apply(&mut graph, &equations.rates);
            graph.variables(&effect).iter().any(|variable| matches!(variable, Variable::Parameter(_)))
        };
        inputs.filter(is_in_doubt).collect()
    }

    fn fit(&self, runs: &[Run], progress: &Progress) -> Result<Fitted> {
        let (Subject { plant, hints, unknowns, .. }, timings) = (&self.subject, self.timings());
        let fit = Problem::new(plant, runs, hints).simulate(unknowns, timings[0], Scope::Wide, progress);
        let fitted = Fitted::new(plant.clone(), hints, runs, fit, &timings, &self.inputs_in_doubt())?;
        let is_fixed = |(finding, one): (&Finding, &Unknown)| matches!(finding, Finding::Fixed { error, .. } if *error < LOOSE * one.value.abs());
        let are_zeros =
            |(finding, one): (&Finding, &Unknown)| one.guess == 0.0 && matches!(finding, Finding::Fixed { .. });
        let all = || fitted.findings.iter().zip(&fitted.fit.unknowns);
        if !all().any(is_fixed) && !all().all(are_zeros) {
            return Err(excitation::refusal(
                runs,
                "this teaches nothing, or the equations do not describe it: it fixes no parameter, even to its own size",
            ));
        }
        Ok(fitted)
    }

    fn describe(&self, fitted: &Fitted, runs: &[Run]) -> Result<Description> {
        let (model, subject) = (self.model, &self.subject);
        let names: Vec<String> = subject.parameters.iter().map(|group| model.parameters[group[0]].clone()).collect();
        let mut changes = vec![Change::default(); model.parameters.len()];
        let mut table =
            vec![["parameter", "guess", "fitted", "standard error", "tolerance", ""].map(String::from).to_vec()];
        for (at, (one, finding)) in fitted.fit.unknowns.iter().zip(&fitted.findings).enumerate() {
            let (change, guess) = (change(one, finding, &names), subject.defaults[subject.parameters[at][0]]);
            let error = if let Finding::Fixed { error, .. } = finding { digits(*error, 2) } else { String::new() };
            let tolerance = change.tolerance.map_or(String::new(), |share| format!("{}%", figure(100.0 * share)));
            let [guess, value] = [guess, change.value.unwrap_or(guess)].map(|number| digits(number, DIGITS));
            table.push(vec![format!("`{}`", names[at]), guess, value, error, tolerance, change.remark.clone()]);
            subject.parameters[at].iter().for_each(|&parameter| changes[parameter] = change.clone());
        }

        let mut notes = combinations::sentences(fitted, runs, &names);
        let unseen: Vec<usize> = (0..names.len()).filter(|&at| fitted.findings[at] == Finding::Unseen).collect();
        if !unseen.is_empty() {
            let unseen = quoted_names(&names, &unseen);
            notes.push(format!(
                "A small change in {unseen} does not show in the logs. Record motion that depends on it, or write a threshold with `max` or `tanh`, not `step`."
            ));
        }
        let heading = format!(
            "Each is {COVERAGE} standard errors, and covers neither another copy of the rig nor a fault in the equations."
        );
        let file = rewrite::rewritten(model, &changes, &subject.defaults, &[&[heading], &notes[..]].concat())?;
        if let Err(error) = Model::from_text(&model.source.name, &file).and_then(|model| OperatingPoint::of(&model)) {
            notes.push(format!(
                "warning: `gen` will not take the fitted values as they are: {}",
                error.to_string().lines().next().unwrap_or_default()
            ));
        }
        let file = rewrite::moved(file, Path::new(&model.source.name), &self.out);
        if !subject.hidden.is_empty() {
            notes.push(format!(
                "No column gives {} directly, so that was estimated.",
                quoted_names(&model.states, &subject.hidden)
            ));
        }
        Ok(Description { name: model.name.clone(), file, line_end: self.line_end, table, notes })
    }
}

fn change(one: &Unknown, finding: &Finding, names: &[String]) -> Change {
    let (error, slopes) = match finding {
        Finding::Fixed { error, slopes } => (error, slopes),
        Finding::Held => {
            return Change {
                value: Some(one.value),
                tolerance: None,
                remark: "held: not told apart from others".into(),
            };
        }
        Finding::Unseen => {
            let has_moved = (one.value - one.guess).abs() > UNMOVED * one.guess.abs();
            return Change {
                value: has_moved.then_some(one.value),
                tolerance: None,
                remark: "does not show in the logs".into(),
            };
        }
    };
    let share = (COVERAGE * error / one.value.abs()).max(LEAST_TOLERANCE);
    let held: Vec<&str> = slopes.iter().map(|&(other, _)| &*names[other]).collect();
    let remarks = [
        (share > 1.0).then(|| format!("not told from 0: it is within {} of its value", digits(COVERAGE * error, 2))),
        (!held.is_empty()).then(|| format!("with {} held", held.join(", "))),
        one.bounds.contains(&one.value).then(|| "at its bound".to_owned()),
        (one.value * one.guess < 0.0).then(|| "of the other sign than its guess".to_owned()),
    ];
    // Up, to two digits.
    let step = libm::exp10(libm::log10(share).floor() - 1.0);
    let tolerance = (one.value != 0.0).then(|| ((share / step).ceil() * step).min(1.0));
    Change { value: Some(one.value), tolerance, remark: remarks.into_iter().flatten().collect::<Vec<_>>().join("; ") }
}
