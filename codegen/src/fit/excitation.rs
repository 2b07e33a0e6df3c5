//! Refuses logs that teach nothing, and says what to record instead.

use super::regression::Normal;
use super::run::{Run, autocorrelation, moments};
use crate::error::{Error, Result};

/// Readings move if they have this correlation with themselves at one of the first few lags, beyond what chance gives.
const MOVING: f64 = 0.2;
const LAGS: usize = 3;
/// An input is explained if the states leave less than this share of its variance.
const EXPLAINED: f64 = 2e-3;

const WHAT_TO_RECORD: &str = "record a run in which each input is stepped at random times, by enough to move the plant well \
    clear of its noise; under a controller, add those steps to its output or its target, and log the sum that reaches the plant";

/// About the runs together, by the first one's name.
pub fn refusal(runs: &[Run], cause: &str) -> Error {
    let others = if runs.len() > 1 { " and the other runs" } else { "" };
    Error::new(format!("{}{others}: {cause}", runs[0].name)).help(WHAT_TO_RECORD)
}

/// What can be told before any fit. `inputs` are those whose effect is to be found, with their names.
pub fn check(runs: &[Run], inputs: &[(usize, String)]) -> Result<()> {
    let moves = |series: &Vec<f64>| {
        let mean = moments(series.iter().copied())[0];
        let known: Vec<f64> = series.iter().filter(|value| !value.is_nan()).map(|value| value - mean).collect();
        let chance = 3.0 / (known.len() as f64).sqrt();
        (1..=LAGS).any(|lag| autocorrelation(&known, lag).abs() > MOVING + chance)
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

/// Refuses an input that is a fixed mix of `states`, which are by run and row, at once or a row later.
pub fn check_independent(runs: &[Run], states: &[Vec<f64>], inputs: &[(usize, String)]) -> Result<()> {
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
    let explained =
        inputs.iter().find(|(input, _)| varies(input) && (is_explained(*input, 0) || is_explained(*input, 1)));
    let Some((_, name)) = explained else { return Ok(()) };
    Err(refusal(
        runs,
        &format!(
            "this teaches nothing: the states explain `{name}`, as under feedback with no excitation, so the plant cannot be told from its controller"
        ),
    ))
}
