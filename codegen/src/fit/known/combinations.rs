//! Words what the logs fix of parameters that they cannot tell apart.

use crate::analyse::figure;
use crate::fit::estimate::{Effort, Finding, Problem};
use crate::fit::fitted::Fitted;
use crate::fit::run::Run;

/// A combination is a product if each power is this near to a whole number of halves.
const WHOLE: f64 = 0.01;
/// A held unknown is moved by this factor, and fitted to this many rows, to see which way the others follow.
const TRIAL: f64 = 1.5;
const TRIAL_ROWS: usize = 3000;

/// A sentence for each set of unknowns that go together. `names` are by unknown.
pub fn sentences(fitted: &Fitted, runs: &[Run], names: &[String]) -> Vec<String> {
    let (findings, values) = (&fitted.findings, &fitted.fit.values());
    let curved: Vec<usize> =
        (0..names.len()).filter(|&at| findings[at] == Finding::Held && is_curved(fitted, runs, at)).collect();
    let slopes_of = |at: usize| if let Finding::Fixed { slopes, .. } = &findings[at] { &slopes[..] } else { &[] };
    // Each unknown's set is known by one of its members.
    let mut sets: Vec<usize> = (0..findings.len()).collect();
    for (at, other) in (0..findings.len()).flat_map(|at| slopes_of(at).iter().map(move |&(other, _)| (at, other))) {
        let (from, to) = (sets[at], sets[other]);
        sets.iter_mut().filter(|set| **set == from).for_each(|set| *set = to);
    }
    let listed = |which: &[usize]| and(which.iter().map(|&at| format!("`{}`", names[at])).collect());
    let sentence = |set: usize| {
        let members: Vec<usize> = (0..findings.len()).filter(|&at| sets[at] == set).collect();
        let (held, others): (Vec<usize>, Vec<usize>) = members.iter().partition(|&&at| findings[at] == Finding::Held);
        let combinations =
            and(others.iter().map(|&at| combination(at, slopes_of(at), &curved, names, values)).collect());
        match (held.is_empty(), others.is_empty()) {
            (true, _) => None,
            (false, true) => {
                Some(format!("The logs do not fix {}: other parameters can make up for it.", listed(&held)))
            }
            (false, false) => Some(format!(
                "The logs cannot tell {} apart: near these values, they fix only {combinations}. The errors are with {} held. Measure that, and give it to --fix.",
                listed(&members),
                listed(&held)
            )),
        }
    };
    (0..findings.len()).filter_map(sentence).collect()
}

/// Whether the others follow a `held` unknown as powers of it, and not in a line. Their slopes alone cannot tell.
fn is_curved(fitted: &Fitted, runs: &[Run], held: usize) -> bool {
    let (problem, from) = (Problem::new(&fitted.plant, runs, &fitted.hints), fitted.fit.unknowns[held].value);
    let [as_powers, in_line] = [true, false].map(|is_power| {
        let mut trial = fitted.fit.sample(TRIAL_ROWS);
        for (one, finding) in trial.unknowns.iter_mut().zip(&fitted.findings) {
            let Finding::Fixed { slopes, .. } = finding else { continue };
            let change = slopes.iter().filter(|(other, _)| *other == held).map(|(_, slope)| slope * from).sum::<f64>();
            one.value = if is_power && change != 0.0 {
                one.value * libm::pow(TRIAL, change / one.value)
            } else {
                one.value + (TRIAL - 1.0) * change
            };
        }
        trial.unknowns[held].value *= TRIAL;
        trial.unknowns.iter_mut().for_each(|one| one.is_ratio = false);
        problem.refine(trial, Effort::STARTS).deviance
    });
    as_powers < in_line
}

fn and(mut items: Vec<String>) -> String {
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}

/// What keeps its value as the held unknowns move: a product of powers if that is plain, and otherwise a sum.
fn combination(at: usize, slopes: &[(usize, f64)], curved: &[usize], names: &[String], values: &[f64]) -> String {
    let halves = |&(other, slope): &(usize, f64)| -2.0 * slope * values[other] / values[at];
    let is_product = slopes.iter().all(|(held, _)| curved.contains(held))
        && slopes
            .iter()
            .map(halves)
            .all(|halves| halves.round() != 0.0 && (halves - halves.round()).abs() < 2.0 * WHOLE);
    let (mut text, mut value) = (names[at].clone(), values[at]);
    for part @ &(other, slope) in slopes {
        if is_product {
            let power = halves(part).round() / 2.0;
            let exponent = if power.abs() == 1.0 { String::new() } else { format!("^{}", power.abs()) };
            text += &format!("{}{}{exponent}", if power > 0.0 { "*" } else { "/" }, names[other]);
            value *= libm::pow(values[other], power);
        } else {
            let factor = Some(figure(slope.abs())).filter(|size| size != "1").map_or(String::new(), |size| size + "*");
            text += &format!(" {} {factor}{}", if slope < 0.0 { "+" } else { "-" }, names[other]);
            value -= slope * values[other];
        }
    }
    format!("`{text}` ≈ {}", figure(value))
}
