//! Refuses logs that teach nothing, and says what to record instead.

use super::regression::Normal;
use super::run::{Run, moments};
use crate::analyse::quoted_names;
use crate::error::{Error, Result};

/// Readings move if their variance is this many times what their changes from row to row would give white noise.
const MOVING: f64 = 1.3;
/// An input is explained if the states leave less than this share of its variance.
const EXPLAINED: f64 = 2e-3;

pub const WHAT_TO_RECORD: &str = "record a run in which each input is stepped at random times, by enough to move the plant well \
    clear of its noise; under a controller, add those steps to its output or its target, and log the sum that reaches the plant";

/// About the runs together, by the first one's name.
pub fn refusal(runs: &[Run], cause: &str) -> Error {
    let others = if runs.len() > 1 { " and the other runs" } else { "" };
    Error::new(format!("{}{others}: {cause}", runs[0].name)).help(WHAT_TO_RECORD)
}

/// What can be told before any fit.
pub fn check(runs: &[Run], inputs: &[String]) -> Result<()> {
    let moves = |series: &Vec<f64>| {
        let known: Vec<f64> = series.iter().copied().filter(|value| !value.is_nan()).collect();
        let [spread, changes] =
            [moments(known.iter().copied()), moments(known.windows(2).map(|pair| pair[1] - pair[0]))];
        // The ratio scatters by about one over the root of the count.
        let chance = 1.0 + 3.0 / (known.len() as f64).sqrt();
        2.0 * spread[1].powi(2) > MOVING * chance * changes[1].powi(2)
    };
    if !runs.iter().any(|run| run.readings.iter().any(moves)) {
        return Err(refusal(
            runs,
            "this teaches nothing: the readings stand still, or are noise from one row to the next",
        ));
    }
    let by_rows =
        |run: &Run| (0..run.rows()).flat_map(|row| run.readings.iter().map(move |series| series[row])).collect();
    check_independent(runs, &runs.iter().map(by_rows).collect::<Vec<_>>(), inputs)
}

/// Refuses inputs that are all a fixed mix of `states`, which are by run and row, at once or a row later.
pub fn check_independent(runs: &[Run], states: &[Vec<f64>], inputs: &[String]) -> Result<()> {
    let count = states[0].len() / runs[0].rows();
    let means: Vec<f64> = (0..count)
        .map(|at| moments(states.iter().flat_map(|own| own.iter().skip(at).step_by(count)).copied())[0])
        .collect();
    let of_input = |input: usize| moments(runs.iter().flat_map(|run| &run.drives[input]).copied());
    let is_explained = |input: usize, lag: usize| {
        let (mut normal, mean, mut terms) = (Normal::new(count + 1), of_input(input)[0], Vec::new());
        for (run, states) in runs.iter().zip(states) {
            let rows = states.chunks(count).zip(&run.drives[input][lag..]);
            for (state, value) in rows.filter(|(state, _)| state.iter().all(|part| part.is_finite())) {
                terms.clear();
                terms.extend(state.iter().zip(&means).map(|(part, mean)| part - mean).chain([1.0]));
                normal.add(&terms, value - mean, 1.0);
            }
        }
        let has_rows = normal.product(count, count) > 4.0 * count as f64;
        has_rows && normal.solve(&(0..=count).collect::<Vec<_>>()).residual < EXPLAINED * normal.total
    };
    // An input that only differs from run to run is a step at each start.
    let varies =
        |&input: &usize| runs.iter().any(|run| run.drives[input].iter().any(|&value| value != run.drives[input][0]));
    let varying: Vec<usize> = (0..inputs.len()).filter(varies).collect();
    if varying.is_empty() || !varying.iter().all(|&input| is_explained(input, 0) || is_explained(input, 1)) {
        return Ok(());
    }
    let names = quoted_names(inputs, &varying);
    Err(refusal(
        runs,
        &format!(
            "this teaches nothing: the states explain {names}, as under feedback with no excitation, so the plant cannot be told from its controller"
        ),
    ))
}
