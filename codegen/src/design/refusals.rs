//! Designs that cannot work, each with its cause.

use super::plant::Plant;
use crate::analyse::matrices::Pole;
use crate::analyse::{Findings, figure, pole_text};
use crate::error::Result;
use crate::model::Tuning;

pub fn check(plant: &Plant<'_>, findings: &Findings) -> Result<()> {
    let (model, goals) = (plant.model, plant.goals);
    if model.ranges.is_none() && matches!(goals.tuning, Tuning::Bryson) {
        let error = model.source.error(&goals.span, "this design does not say how the loop should behave");
        return Err(
            error.help("add a [box] of starts to recover from, or one of `settling_time`, `poles`, or `q` with `r`")
        );
    }
    let Some(equilibrium) = &findings.equilibrium else { return Ok(()) };
    for ((name, limits), &needed) in model.inputs.iter().zip(&goals.limits).zip(&plant.trim) {
        if !(limits.low..=limits.high).contains(&needed) {
            let (needed, low, high) = (figure(needed), limits.low, limits.high);
            let message =
                format!("the limits exclude the equilibrium: it needs `{name}` = {needed}, outside [{low}, {high}]");
            return Err(model
                .source
                .error(&goals.limits_span, message)
                .help("widen the limits, or move [operating_point]"));
        }
    }
    // A mode at zero is a conserved quantity, such as a quaternion's length.
    let (modes, states) = &findings.unreached;
    if let Some(&mode) = modes.iter().find(|&&mode| mode.re >= 0.0 && mode != Pole::default()) {
        let names: Vec<&str> = states.iter().map(|&state| model.states[state].as_str()).collect();
        let message = format!("the mode at {} does not settle, and is out of the inputs' reach", pole_text(mode));
        let help = format!("it shows in `{}`; no controller can stabilise this equilibrium", names.join("`, `"));
        return Err(model.source.error(&model.equation_spans[states[0]], message).help(help));
    }
    if let Some(&pole) = equilibrium.linear.balanced().poles().first().filter(|pole| pole.re > goals.rate) {
        let message = format!("a rate of {} is too slow for the unstable pole at {}", goals.rate, pole_text(pole));
        let help = format!(
            "an error grows {}-fold between steps; use a rate of {} or more",
            figure(libm::exp(pole.re / goals.rate)),
            (5.0 * pole.re).ceil()
        );
        return Err(model.source.error(&goals.rate_span, message).help(help));
    }
    Ok(())
}
