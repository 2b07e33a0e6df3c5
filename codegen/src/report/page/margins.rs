//! The margins at each input, and plots of the loop there.

use super::charts::{self, BASELINE, LIMIT, OURS};
use super::html::{code, element, paragraph, picture, table};
use crate::analyse::{digits, figure};
use crate::design::Stability;
use crate::linear::{Margins, Pole, Response, magnitude};
use crate::report::Report;
use crate::report::controller::bounded;

/// A plot starts where the loop's gain has fallen to this many decibels, and shows nothing under minus twice that.
const DEEPEST: f64 = 60.0;

fn decibels(transfer: Pole) -> f64 {
    20.0 * libm::log10(magnitude(transfer))
}

fn cells(margins: &Margins) -> Vec<String> {
    let factor = |factor: f64| {
        if factor > 0.0 && factor.is_finite() {
            format!("×{} ({} dB)", figure(factor), figure(decibels(factor.into())))
        } else {
            "any".into()
        }
    };
    // Within the disk, the gain may change by this factor either way, or the phase by this angle.
    let (half, turn) = (margins.disk / 2.0, 2.0 * libm::atan(margins.disk / 2.0).to_degrees());
    let gain = if half < 1.0 {
        format!("±{} dB", figure(decibels(((1.0 + half) / (1.0 - half)).into())))
    } else {
        "any gain".into()
    };
    let disk = format!("{} ({gain}, ±{}°)", bounded(margins.disk, ""), figure(turn));
    vec![
        factor(margins.gain[0]),
        factor(margins.gain[1]),
        bounded(margins.phase, "°"),
        bounded(margins.delay, ""),
        disk,
    ]
}

impl Report<'_> {
    pub(super) fn margins(&self, stability: &Stability) -> String {
        let mut text = paragraph(
            "How much may change at one input, with the others as they are, before the loop is unstable. They are for small motions, and \
             count the hold between samples and any filter, declared delay and integral action. The delay is on top of those. The disk margin allows the gain \
             and the phase to change together: 0.5 or more is usually thought sound.",
        );
        let mut rows = Vec::new();
        for (input, (name, response)) in self.model.inputs.iter().zip(&stability.responses).enumerate() {
            rows.push([vec![code(name), "the operating point".into()], cells(&response.margins)].concat());
            for (signals, margins) in &stability.elsewhere {
                let named =
                    |&(signal, value): &(usize, f64)| format!("`{}` = {}", self.model.states[signal], digits(value, 4));
                let place = signals.iter().map(named).collect::<Vec<_>>().join(", ");
                rows.push([vec![code(name), place], cells(&margins[input])].concat());
            }
        }
        text += &table(&["input", "at", "least gain", "most gain", "phase", "delay", "disk"], rows);
        text += &paragraph(
            "L is the loop, broken at that input. The sensitivity S = 1/(1 + L) is blue, and T = 1 − S orange.",
        );
        for (name, response) in self.model.inputs.iter().zip(&stability.responses) {
            text += &(element("h3", &format!("At `{name}`")) + plots(response).as_str());
        }
        text
    }
}

fn plots(response: &Response) -> String {
    if response.transfer.iter().all(|&transfer| decibels(transfer) < -DEEPEST) {
        return paragraph("There is next to no feedback through this input.");
    }
    let first = response.transfer.iter().position(|&transfer| decibels(transfer) < DEEPEST).unwrap_or(0);
    let places = || response.frequencies[first..].iter().map(|&frequency| libm::log10(frequency));
    let size = |of: fn(Pole) -> Pole| {
        places()
            .zip(response.transfer[first..].iter().map(|&transfer| decibels(of(transfer))))
            .filter(|&(_, size)| size > -2.0 * DEEPEST)
            .collect::<Vec<_>>()
    };
    let gain = size(|transfer| transfer);
    // The phase is unwrapped, and then shifted by whole turns so that the last crossover lies near −180°.
    let mut phases: Vec<f64> = Vec::new();
    for transfer in &response.transfer[first..] {
        let phase = libm::atan2(transfer.im, transfer.re).to_degrees();
        phases.push(phases.last().map_or(phase, |last| phase + 360.0 * ((last - phase) / 360.0).round()));
    }
    let crossover =
        phases[response.transfer[first..].iter().rposition(|&transfer| magnitude(transfer) > 1.0).unwrap_or(0)];
    let turns = 360.0 * ((crossover + 135.0) / 360.0).round();
    let phase: Vec<(f64, f64)> = places().zip(phases.iter().map(|phase| phase - turns)).collect();
    let sensitivities =
        [(BASELINE, size(|transfer| transfer / (transfer + 1.0))), (OURS, size(|transfer| (transfer + 1.0).inv()))];
    [
        picture(
            "gain of L, in dB",
            &charts::over_frequency(&[(LIMIT, charts::level(&gain, 0.0)), (OURS, gain.clone())]),
        ),
        picture(
            "phase of L, in degrees",
            &charts::over_frequency(&[(LIMIT, charts::level(&gain, -180.0)), (OURS, phase)]),
        ),
        picture("S and T, in dB", &charts::over_frequency(&sensitivities)),
    ]
    .concat()
}
