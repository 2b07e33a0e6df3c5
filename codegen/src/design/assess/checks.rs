//! The user's own scenarios and limits.

use super::attraction::Attraction;
use super::stability::Stability;
use crate::analyse::digits;
use crate::design::law::Law;
use crate::design::problem::Problem;
use crate::error::Span;
use crate::ir::{Graph, Variable};
use crate::model::{Bound, Check, Figure, Model, Scenario};
use crate::simulate::{Case, ClosedLoop, Experiment, Task, Timing, Trace};

pub struct ScenarioRun {
    pub trace: Trace,
    /// By limit: the value that came nearest to it or went furthest past it, and when.
    worst: Vec<Option<[f64; 2]>>,
}

/// One of the user's limits, and what was found.
pub struct Verdict {
    /// The scenario that it belongs to, if any.
    pub scenario: Option<usize>,
    pub asked: String,
    pub found: String,
    pub has_passed: bool,
    pub span: Span,
}

impl ScenarioRun {
    /// At the controller's own rate, however long that takes.
    pub fn new(graph: &mut Graph, problem: &Problem<'_>, law: &Law, scenario: &Scenario) -> Self {
        let (mut experiment, mut offsets) =
            (Experiment::undisturbed(graph, problem, Task::Show), vec![0.0; problem.states()]);
        for &(variable, number) in &scenario.changes {
            match variable {
                Variable::Parameter(at) => experiment.parameters[at] = graph.float(number),
                Variable::State(at) => offsets[at] = number - problem.centre[at],
                _ => {}
            }
        }
        for &(variable, value) in &scenario.drives {
            let value = problem.at_defaults(graph, &[value])[0];
            match variable {
                Variable::State(at) => experiment.signals[at] = Some(value),
                Variable::Input(at) => experiment.loads[at] = value,
                _ => {}
            }
        }
        if let Some(targets) = &scenario.targets {
            experiment.targets = problem.at_defaults(graph, targets);
        }
        experiment.is_noisy = true;
        experiment.watched = scenario.bounds.iter().map(|bound| bound.value).collect();
        // A sample at each end.
        let timing = Timing {
            period: problem.period,
            steps: (scenario.duration / problem.period).round() as usize + 1,
            least_parts: 2,
        };
        let (closed, mut worst) =
            (ClosedLoop::new(graph, problem, &law.controller, &experiment, timing), vec![None; scenario.bounds.len()]);
        let trace = closed.trace(&Case { offsets: &offsets, ..Case::default() }, &mut |sample| {
            for ((bound, &value), worst) in scenario.bounds.iter().zip(sample.watched).zip(&mut worst) {
                // The nearest sample stands for each end, so no stretch of time is without one.
                let [from, until] = [bound.times[0] - problem.period / 2.0, bound.times[1] + problem.period / 2.0];
                let is_worse = worst.is_none_or(|[before, _]: [f64; 2]| excess(bound, value) > excess(bound, before));
                if (from..=until).contains(&sample.time) && is_worse {
                    *worst = Some([value, sample.time]);
                }
            }
        });
        Self { trace, worst }
    }
}

/// How far a value is past a limit. It is negative within it.
fn excess(bound: &Bound, value: f64) -> f64 {
    if value.is_finite() { (bound.range[0] - value).max(value - bound.range[1]) } else { f64::INFINITY }
}

pub fn verdicts(
    model: &Model,
    attraction: Option<&Attraction>,
    stability: Option<&Stability>,
    runs: &[ScenarioRun],
) -> Vec<Verdict> {
    let mut verdicts: Vec<Verdict> = model.checks.iter().map(|check| of_check(check, attraction, stability)).collect();
    for (at, (scenario, run)) in model.scenarios.iter().zip(runs).enumerate() {
        let verdict = |asked, found, has_passed, span: &Span| Verdict {
            scenario: Some(at),
            asked,
            found,
            has_passed,
            span: span.clone(),
        };
        if let Some(time) = run.trace.overflow {
            let found = format!("the plant or the controller was no longer finite at t = {}", digits(time, 4));
            verdicts.push(verdict("a run to its end".into(), found, false, &scenario.span));
        }
        for (bound, worst) in scenario.bounds.iter().zip(&run.worst) {
            let found = match *worst {
                Some([value, time]) if value.is_finite() => format!("{} at t = {}", digits(value, 4), digits(time, 4)),
                Some([_, time]) => format!("undefined at t = {}", digits(time, 4)),
                None => "the run ended before then".into(),
            };
            let has_passed = worst.is_some_and(|[value, _]| excess(bound, value) <= 0.0);
            verdicts.push(verdict(asked(bound), found, has_passed, &bound.span));
        }
    }
    verdicts
}

fn asked(bound: &Bound) -> String {
    let range = match bound.range.map(|end| end.is_finite().then(|| digits(end, 6))) {
        [Some(low), Some(high)] => format!("within [{low}, {high}]"),
        [Some(low), None] => format!("at least {low}"),
        [None, high] => format!("at most {}", high.unwrap_or_default()),
    };
    let when = |word: &str, time: f64| {
        if time.is_finite() { format!(" {word} t = {}", digits(time, 6)) } else { String::new() }
    };
    format!("`{}` {range}{}{}", bound.text, when("from", bound.times[0]), when("until", bound.times[1]))
}

fn of_check(check: &Check, attraction: Option<&Attraction>, stability: Option<&Stability>) -> Verdict {
    let margins = stability.map(Stability::least);
    let value = match check.figure {
        Figure::GainMargin => margins.map(|margins| margins.decibels()),
        Figure::PhaseMargin => margins.map(|margins| margins.phase),
        Figure::DelayMargin => margins.map(|margins| margins.delay),
        Figure::DiskMargin => margins.map(|margins| margins.disk),
        Figure::Recovered => attraction.map(|attraction| attraction.ours.value()),
    };
    let found = match value {
        Some(value) if value.is_finite() => digits(value, 5),
        Some(_) => "no bound".into(),
        None => "it cannot be measured for this design".into(),
    };
    let (asked, has_passed) = (
        format!("`{}` at least {}", check.key, digits(check.least, 6)),
        value.is_some_and(|value| value >= check.least),
    );
    Verdict { scenario: None, asked, found, has_passed, span: check.span.clone() }
}
