//! The findings in words, for the terminal, the certificate and the page alike.

use super::Report;
use crate::analyse::{ModesAtZero, describe, digits, figure, pole_text, quoted_names};
use crate::certify::Sign;
use crate::linear::{Pole, Zero};
use crate::model::names;

/// An error in `f32` over this share of a value earns a warning.
const MAX_SINGLE_ERROR: f64 = 1e-3;

pub fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

/// A conjugate pair is named once, and a repeated pole with its count.
pub fn pole_list(poles: &[Pole]) -> String {
    // A sampled mode that changes its sign at every step has no conjugate.
    let text =
        |&pole: &Pole| if poles.contains(&pole.conj()) { pole_text(pole) } else { pole_text(pole).replace('±', "+") };
    let texts: Vec<String> = poles.iter().filter(|pole| pole.im >= 0.0).map(text).collect();
    let counted =
        |same: &[String]| if same.len() == 1 { same[0].clone() } else { format!("{} (×{})", same[0], same.len()) };
    texts.chunk_by(|a, b| a == b).map(counted).collect::<Vec<_>>().join(", ")
}

/// Those that are zero are summed up.
pub fn assignments<'n>(names: impl IntoIterator<Item = &'n String>, values: &[f64]) -> String {
    let nonzero = names.into_iter().zip(values).filter(|(_, value)| **value != 0.0);
    let parts: Vec<String> = nonzero.map(|(name, &value)| format!("{name} = {}", digits(value, 6))).collect();
    match parts.len() {
        0 => "all zero".into(),
        count if count < values.len() => format!("{}, the rest zero", parts.join(", ")),
        _ => parts.join(", "),
    }
}

impl Report<'_> {
    /// A heading, and then a line for each finding.
    pub fn summary(&self) -> String {
        let compiled = self.compiled;
        let heading = format!(
            "{} at {}: lifted dimension {}, reduced to {}; kernel of {} operations; det B_low ≠ 0 at the operating point",
            self.model.name,
            describe(&compiled.lengths),
            compiled.dimension(),
            compiled.lengths.len(),
            compiled.kernel.operations(),
        );
        let lines = self.about_system().into_iter().chain(self.about_box()).chain(self.proofs.fit.clone());
        lines
            .chain(self.warnings())
            .chain(self.about_design())
            .chain(self.about_c_name())
            .fold(heading, |text, line| format!("{text}\n  {line}"))
    }

    /// Only where the C could not take the model's own name.
    fn about_c_name(&self) -> Option<String> {
        let name = names::c_name(&self.model.name);
        (self.has_c && name != self.model.name).then(|| format!("In C its files and functions are named `{name}`."))
    }

    pub(super) fn about_system(&self) -> Vec<String> {
        let mut lines: Vec<String> = self.model.robot.iter().flat_map(|robot| robot.notes.clone()).collect();
        lines.extend_from_slice(&self.compiled.system.notes);
        lines.extend(self.model.clock.map(|_| "The equations read the time, so `t` is a state of the kernels.".into()));
        lines.extend([self.about_equilibrium(), self.about_degrees(), self.about_zeros()]);
        lines.extend(self.about_uncontrollable());
        lines
    }

    fn about_equilibrium(&self) -> String {
        let names = self.model.states[..self.model.own_states()].iter().chain(&self.model.inputs);
        let Some(rest) = &self.findings.equilibrium else {
            return "No equilibrium was found that keeps the outputs and the constants as they are at the operating point.".into();
        };
        let growing: Vec<Pole> = rest.linear.poles().into_iter().filter(|pole| pole.re > 0.0).collect();
        let unstable =
            if growing.is_empty() { String::new() } else { format!(" It is unstable, at {}.", pole_list(&growing)) };
        format!("Equilibrium: {}.{unstable}", assignments(names, &rest.values))
    }

    fn about_degrees(&self) -> String {
        let of_output = |(output, label): (usize, &String)| {
            let linear = self.findings.equilibrium.as_ref().map(|rest| rest.linear.relative_degree(output));
            match (self.findings.degrees[output], linear) {
                (None, Some(Some(there))) => format!("{there} for `{label}` in the linearisation"),
                (None, _) => format!("none for `{label}`, which no input was seen to move"),
                (Some(degree), Some(Some(there))) if there != degree => format!(
                    "{degree} for `{label}` ({there} in the linearisation, so it is not defined at the equilibrium)"
                ),
                (Some(degree), Some(None)) => {
                    format!("{degree} for `{label}` (but no input moves it at the equilibrium)")
                }
                (Some(degree), _) => format!("{degree} for `{label}`"),
            }
        };
        format!(
            "Relative degree: {}.",
            self.model.labels().iter().enumerate().map(of_output).collect::<Vec<_>>().join(", ")
        )
    }

    fn about_zeros(&self) -> String {
        let Some(zeros) = self.findings.zeros() else {
            return match self.findings.minimum_phase {
                Some(_) => "Minimum phase: the outputs and their derivatives fix the whole state, so they can be tracked exactly.".into(),
                None => "No zeros are given: that takes an equilibrium at which the inputs move the outputs apart.".into(),
            };
        };
        let places = |zeros: &[&Zero]| pole_list(&zeros.iter().map(|zero| zero.at).collect::<Vec<_>>());
        let (bad, good): (Vec<&Zero>, Vec<&Zero>) = zeros.iter().partition(|zero| zero.at.re >= 0.0);
        if bad.is_empty() {
            let zeros = if good.is_empty() { "no zeros".into() } else { format!("zeros at {}", places(&good)) };
            let rest = if self.has_modes_at_zero() { "settles, but for any mode at 0," } else { "settles" };
            return match self.findings.minimum_phase {
                Some(true) => {
                    format!("Minimum phase, with {zeros}: the rest of the state {rest} while the outputs are tracked.")
                }
                Some(false) => format!(
                    "Not minimum phase: there are {zeros}, but a mode out of the inputs' reach does not settle."
                ),
                None => format!(
                    "There are {zeros}, but a mode out of the inputs' reach may drift, so the phase cannot be told."
                ),
            };
        }
        let labels = self.model.labels();
        let is_held = |output: &usize| bad.iter().any(|zero| zero.outputs.is_empty() || zero.outputs.contains(output));
        let held: Vec<&str> = (0..labels.len()).filter(is_held).map(|output| labels[output].as_str()).collect();
        let (all, count) =
            (if held.len() > 1 { " together" } else { "" }, if bad.len() > 1 { "zeros" } else { "a zero" });
        let others = if good.is_empty() { String::new() } else { format!(" (and at {})", places(&good)) };
        let (held, places) = (held.join(" and "), places(&bad));
        if bad.iter().all(|zero| zero.at.re == 0.0) {
            return format!(
                "Not minimum phase to first order. Tracking {held} leaves a motion that the linearisation does not damp: {count} at {places}{others}."
            );
        }
        format!("Not minimum phase. {held} cannot be tracked exactly{all}: {count} at {places}{others}.")
    }

    /// The states that a controller takes as signals.
    pub(super) fn signals(&self) -> Vec<usize> {
        (0..self.model.own_states()).filter(|&state| self.design.is_some() && self.model.is_signal(state)).collect()
    }

    /// Other than those of the signals.
    pub(super) fn has_modes_at_zero(&self) -> bool {
        self.findings.modes_at_zero() > self.signals().len()
    }

    fn about_uncontrollable(&self) -> Option<String> {
        let rest = self.findings.equilibrium.as_ref()?;
        let (modes, signals) = (&rest.uncontrollable.modes, self.signals());
        if modes.len() == signals.len() && !modes.is_empty() {
            let names = quoted_names(&self.model.states, &signals);
            let rig = &self.model.rig;
            let is_estimated = |state| rig.has_sensors() && !rig.appended.contains(state);
            let known = if signals.iter().any(is_estimated) { "measured or estimated," } else { "measured" };
            return Some(format!("Signals, which are {known} and which no input moves: {names}."));
        }
        let consequence = match (rest.uncontrollable.restless_mode(), modes.first()?) {
            (Some(mode), _) => format!("No linear feedback can make the one at {} settle", pole_text(mode)),
            (None, mode) if mode.re < 0.0 => "Each settles by itself".into(),
            _ => match rest.modes_at_zero {
                ModesAtZero::Conserved => "One at 0 keeps its value, as a conserved quantity does".into(),
                ModesAtZero::Resting => {
                    "One at 0 keeps its value to first order, but a larger motion may change it".into()
                }
                ModesAtZero::Drifting => "One at 0 may drift: the model does not rest at its other values".into(),
            },
        };
        Some(format!(
            "The inputs cannot reach the linearisation's mode(s) at {}, in {}. {consequence}.",
            pole_list(modes),
            quoted_names(&self.model.states, &rest.uncontrollable.states())
        ))
    }

    pub(super) fn about_box(&self) -> Option<String> {
        let (weights, sign) = self.proofs.sign.as_ref()?;
        let place = |state: &[f64]| assignments(&self.compiled.system.states, state);
        let verdict = match sign {
            &Sign::Kept { is_positive, parts } => {
                format!("stays {}: proved in {parts} part(s)", if is_positive { "positive" } else { "negative" })
            }
            Sign::Vanishes(state) => format!("vanishes at {}", place(state)),
            Sign::Breaks(state) => format!("jumps, or is undefined, at {}", place(state)),
            &Sign::Unknown(share) => {
                format!("was not settled: the budget ran out with its sign proved in {} of the box", percent(share))
            }
        };
        let whose = if self.model.weights.is_some() { "" } else { " (choose your own with `weights` or --beta)" };
        Some(format!("Over the box, det B_low {verdict}, for β = {weights:?}{whose}."))
    }

    pub(super) fn warnings(&self) -> Option<String> {
        let (name, [single, double]) = self.proofs.rounding.iter().max_by(|a, b| a.1[0].total_cmp(&b.1[0]))?;
        let size =
            if single.is_finite() { format!("is off by {} of its size", figure(*single)) } else { "overflows".into() };
        let cure = if *double < MAX_SINGLE_ERROR { "use f64" } else { "nor is f64; rescale the model" };
        (*single > MAX_SINGLE_ERROR).then(|| format!("warning: f32 is not enough, as `{name}` {size}; {cure}."))
    }
}
