//! The controller in words, for the terminal, the certificate and the page alike.

use super::Report;
use super::sentences::percent;
use crate::analyse::{Condition, digits, figure};
use crate::design::{Attraction, Coverage, Curve, Design, FarShares, Linear, Share, Tracking, Verdict};
use crate::linear::Margins;
use crate::model::{Model, Tuning};

/// A design that recovers from less of its box than this, or reaches fewer of its targets, earns a warning.
const POOR_SHARE: f64 = 0.5;
/// So does a disk margin under this, which allows about 2 dB or 11°.
const POOR_DISK: f64 = 0.2;
/// A cost that differs from the linear law's by more than this share is explained.
const OTHER_COST: f64 = 0.02;

/// With its 95% confidence interval.
pub fn share(share: Share) -> String {
    let [low, high] = share.interval();
    format!("{} ({:.1} to {:.1})", percent(share.value()), 100.0 * low, 100.0 * high)
}

/// A margin, which may have no bound.
pub fn bounded(value: f64, unit: &str) -> String {
    if value.is_finite() { format!("{}{unit}", figure(value)) } else { "any".into() }
}

pub fn failure(model: &Model, verdict: &Verdict) -> String {
    let place = verdict.scenario.map_or("[checks]".into(), |at| format!("the scenario `{}`", model.scenarios[at].name));
    format!("{place} asks for {}, and found {}", verdict.asked, verdict.found)
}

impl Report<'_> {
    pub(super) fn about_design(&self) -> Vec<String> {
        let Some(design) = self.design else { return Vec::new() };
        let assessment = &design.assessment;
        let mut lines = self.about_feedback(design);
        lines.extend(design.shares_everywhere.map(|is_everywhere| {
            let place = if is_everywhere {
                ""
            } else {
                " at the operating point. They do not act alike elsewhere, and keep those shares"
            };
            format!("The spare inputs spend the least effort{place}.")
        }));
        let rounded = "The equations use `t` other than in a sine of constant frequency. In f32 that loses digits with uptime: 8 ms in a day.";
        lines.extend(design.law.reads_plain_time().then(|| rounded.into()));
        lines.extend(assessment.stability.as_ref().map(|stability| about_margins(stability.least())));
        lines.extend(assessment.attraction.iter().flat_map(|attraction| self.about_attraction(attraction)));
        lines.extend(self.about_rig(&assessment.robustness));
        lines.extend(about_tracking(&assessment.tracking));
        let cut_short =
            "The loop is too slow or too large to follow those targets to their end, so the errors may be high.";
        lines.extend(assessment.tracking.is_cut_short.then(|| cut_short.into()));
        if design.linear.is_none() && self.findings.minimum_phase.is_none() {
            lines.push(
                "What the outputs leave free was not shown to be stable, and those runs may be too short to tell."
                    .into(),
            );
        }
        let (verdicts, failed) =
            (&assessment.verdicts, assessment.verdicts.iter().filter(|verdict| !verdict.has_passed));
        let passed = verdicts.len() - failed.clone().count();
        lines.extend(
            (!verdicts.is_empty()).then(|| format!("It passes {passed} of the model's {} checks.", verdicts.len())),
        );
        lines.extend(failed.map(|verdict| format!("failed: {}.", failure(self.model, verdict))));
        lines.extend(self.design_warnings(design).into_iter().map(|warning| format!("warning: {warning}.")));
        lines
    }

    pub(super) fn baseline(&self) -> &'static str {
        let is_placed = self.model.goals.as_ref().is_some_and(|goals| matches!(goals.tuning, Tuning::Poles(_)));
        match is_placed {
            true => "pole placement",
            false if self.is_gain_tuned() => "Bryson's LQR",
            false => "LQR",
        }
    }

    fn is_gain_tuned(&self) -> bool {
        self.design.and_then(|design| design.linear.as_ref()).is_some_and(|linear| linear.weights.is_some())
    }

    pub(super) fn condition_name(&self, condition: Condition) -> String {
        match condition {
            Condition::Output(output) => format!("the target of `{}`", self.model.chains[output].label),
            Condition::Signal(state) => format!("`{}`", self.model.states[state]),
        }
    }

    fn about_feedback(&self, design: &Design) -> Vec<String> {
        let Some(Linear { coverage: Coverage { curves, error, .. }, is_already_fast, weights }) = &design.linear else {
            return vec![
                "The feedback is along the outputs' chains, so each output's error has the same poles at any target."
                    .into(),
            ];
        };
        let mut lines = Vec::new();
        if weights.is_some() {
            lines.push("The file asks for no gain, so tuning chose LQR's weights along with the filter.".into());
        }
        if *is_already_fast {
            lines.push("The plant is already faster than the `settling_time` that was asked for, so the feedback makes its slowest mode about twice as fast.".into());
        }
        let follows = |curve: &Curve| {
            let [low, high] = [0, curve.points.len() - 1].map(|end| figure(curve.points[end].0));
            let range = if curve.is_circle { "on any turn".into() } else { format!("from {low} to {high}") };
            format!("{} {range}", self.condition_name(curve.condition))
        };
        if !curves.is_empty() {
            let held = if curves.iter().all(|curve| curve.is_circle) { "" } else { " Beyond a range it is held." };
            let (followed, error) = (curves.iter().map(follows).collect::<Vec<_>>().join("; "), percent(*error));
            lines.push(format!(
                "The gain follows {followed}. Where it was checked it is within {error} of the design.{held}"
            ));
        }
        lines
    }

    fn about_attraction(&self, attraction: &Attraction) -> Vec<String> {
        let (baseline, has_integral) = (self.baseline(), attraction.with_integral.is_some());
        let alone = if has_integral { format!("{baseline} without integral action") } else { baseline.into() };
        let filtered = if self.model.rig.has_sensors() { " behind the same kind of filter" } else { "" };
        let rivals = match attraction.tuned_linear {
            Some(tuned) => format!("a tuned linear law{filtered} from {}, and {alone}", share(tuned)),
            None => format!("and {alone}{filtered}"),
        };
        let mut lines = vec![format!(
            "The controller recovers from {} of {} unseen starts, {rivals} from {}. Brackets hold 95% confidence intervals.",
            share(attraction.ours),
            attraction.ours.of,
            share(attraction.linear),
        )];
        lines.extend(self.about_flaws());
        if attraction.tuned_linear.is_some_and(|tuned| tuned.interval()[0] > attraction.ours.value()) {
            let because =
                if self.is_gain_tuned() { "" } else { ": it is free to choose another gain near the equilibrium" };
            lines.push(format!("The tuned linear law does better than this controller{because}."));
        }
        if self.has_modes_at_zero() {
            lines.push(
                "Those shares leave out the mode(s) at 0 that no input reaches: nothing brings them back.".into(),
            );
        }
        let linear = if self.is_gain_tuned() {
            "the tuned LQR".into()
        } else if has_integral {
            format!("{baseline} with integral action")
        } else {
            format!("plain {baseline}")
        };
        let with_integral = attraction.with_integral.filter(|_| attraction.has_far_feedback());
        lines.extend(
            with_integral.map(|found| format!("With integral action, {baseline} recovers from {}.", share(found))),
        );
        lines.push(match &attraction.far {
            Some(far) => about_far(far, &linear),
            None if attraction.is_cut_short => {
                format!("The loop is too slow or too large to simulate to its end, so those shares may be low. The feedback is {linear}.")
            }
            None => format!("Nothing was searched for, so the feedback is {linear}."),
        });
        lines.extend(attraction.swing_up.as_ref().map(|&(_, is_recovered)| {
            let time = figure(attraction.timing.period * attraction.timing.steps as f64);
            format!(
                "It {} from hanging still, within a time of {time}.",
                if is_recovered { "swings up" } else { "does not swing up" }
            )
        }));
        lines.extend(attraction.near_cost.map(|ratio| {
            let because = if has_integral && (ratio - 1.0).abs() > OTHER_COST {
                ": the difference is the integral action's"
            } else {
                ""
            };
            format!("Near the equilibrium it costs {ratio:.3} times as much as {alone}{because}.")
        }));
        lines
    }

    pub(super) fn design_warnings(&self, design: &Design) -> Vec<String> {
        let (assessment, mut warnings) = (&design.assessment, Vec::new());
        if let Some(attraction) =
            assessment.attraction.as_ref().filter(|attraction| attraction.ours.value() < POOR_SHARE)
        {
            let recovered = percent(attraction.ours.value());
            let cure = if attraction.is_cut_short {
                " in the time that was simulated"
            } else {
                "; widen the limits, or narrow the box"
            };
            warnings.push(format!("it recovers from only {recovered} of its box{cure}"));
        }
        warnings.extend(self.rig_warnings(&assessment.robustness));
        let reached = assessment.tracking.reached();
        if reached.of > 0 && !assessment.tracking.is_cut_short && reached.value() < POOR_SHARE {
            warnings.push(format!("it reached only {} of the new targets that were tried", percent(reached.value())));
        }
        let steps = [reached, assessment.tracking.reached_in_single];
        let pairs = assessment.attraction.iter().map(|attraction| ("recovers from", "starts", attraction.precisions));
        // By more than chance would explain.
        let is_worse = |(.., [double, single]): &(_, _, [Share; 2])| single.interval()[1] < double.interval()[0];
        if let Some((does, cases, [double, single])) = pairs.chain([("reaches", "new targets", steps)]).find(is_worse) {
            warnings.push(format!(
                "f32 is not enough: in it the controller {does} {} of {} {cases}, and in f64 {}; use f64, or measure from an origin near the operating point",
                share(single),
                single.of,
                share(double),
            ));
        }
        if let Some(Linear { coverage, .. }) = &design.linear {
            if !coverage.is_as_promised() {
                warnings.push(format!(
                    "the gain is up to {} from the design at some targets or signals; narrow the box",
                    percent(coverage.error)
                ));
            }
            let cut_short = |&(state, [low, high]): &(usize, [f64; 2])| {
                let (name, low, high) = (&self.model.states[state], digits(low, 4), digits(high, 4));
                format!(
                    "a design was found only for `{name}` from {low} to {high}; beyond that, the gain stays as it is there"
                )
            };
            warnings.extend(coverage.cut_short.iter().map(cut_short));
        }
        match &assessment.stability {
            None => {
                warnings.push("the loop has no finite slopes at the operating point, so its margins are unknown".into())
            }
            Some(stability) if stability.least().disk == 0.0 => warnings.push("the linearised loop is unstable".into()),
            Some(stability) if stability.least().disk < POOR_DISK => {
                let cure = if self.is_gain_tuned() {
                    "use finer sensors, or give `q` and `r`"
                } else {
                    "ask for less, or raise the rate"
                };
                warnings
                    .push(format!("the loop has next to no margin, so it may not be stable on a real plant; {cure}"));
            }
            Some(_) => {}
        }
        warnings
    }
}

fn about_far(FarShares { order, has_energy, shares, chosen }: &FarShares, linear: &str) -> String {
    let chains = if *order > 0 { format!("chains of order {order}") } else { "the errors".into() };
    let energy = if *has_energy { " and the energy" } else { "" };
    let with_layer =
        shares.get(1).map_or(String::new(), |&found| format!(", and from {} with a trained layer", share(found)));
    let emitted = match chosen {
        Some(0) if shares.len() > 1 => "The layer was not worth its code, and is left out.".into(),
        Some(_) => "That is what is emitted.".into(),
        None => format!("On the search's own starts it did no better than {linear}, so that is the feedback."),
    };
    format!("A far feedback on {chains}{energy} recovers from {}{with_layer}. {emitted}", share(shares[0]))
}

fn about_margins(margins: Margins) -> String {
    format!(
        "The least margins at any input: gain {}, phase {}, delay {}, disk {}.",
        bounded(margins.decibels(), " dB"),
        bounded(margins.phase, "°"),
        bounded(margins.delay, ""),
        bounded(margins.disk, ""),
    )
}

fn about_tracking(tracking: &Tracking) -> Vec<String> {
    let span = |values: Vec<f64>| {
        let (low, high) =
            values.iter().fold((f64::INFINITY, 0.0_f64), |(low, high), &value| (low.min(value), high.max(value)));
        format!("{} to {}", digits(low, 2), digits(high, 2))
    };
    let left_out = |count: usize| {
        if count == 0 { String::new() } else { format!(" Another {count} need more than the limits give.") }
    };
    let (reached, waves) = (tracking.reached(), tracking.ranked_waves());
    let sizes = span(tracking.steps.iter().filter(|step| step.is_feasible()).map(|step| step.path.size()).collect());
    let steps = match reached.of {
        0 => "Every new target that was tried needs more than the limits give.".into(),
        count => format!(
            "It reached {} of {count} new targets, {sizes} half-widths away.{}",
            share(reached),
            left_out(tracking.steps.len() - count)
        ),
    };
    let Some((median, worst)) = tracking.median_wave().zip(waves.last()) else {
        return vec![steps, "Every sine that was tried as a target needs more than the limits give.".into()];
    };
    let error = |late: f64| if late.is_finite() { format!("{}%", digits(100.0 * late, 2)) } else { "unbounded".into() };
    let sines = format!(
        "On {} sines of {} half-widths at {} radians in a unit of time, its RMS error is {} of the amplitude in the median, and {} at worst.{}",
        waves.len(),
        span(waves.iter().map(|wave| wave.path.size()).collect()),
        span(waves.iter().map(|wave| wave.path.frequency()).collect()),
        error(median.outcome.late_error),
        error(worst.outcome.late_error),
        left_out(tracking.waves.len() - waves.len()),
    );
    vec![steps, sines]
}
