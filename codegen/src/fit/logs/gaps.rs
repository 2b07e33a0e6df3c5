//! Splits a log into runs, where its clock starts again or its inputs are unknown for a while.

use std::ops::Range;

use koopman_tables::statistics::quantile;

/// A gap is longer than this many of the usual interval, and than this many of a long one: the ninth decile.
const USUAL: f64 = 5.0;
const LONG: f64 = 3.0;

/// The longest interval between these rising times that is no gap.
fn longest_interval(times: &[f64]) -> f64 {
    let intervals = || times.windows(2).map(|pair| pair[1] - pair[0]).filter(|&interval| interval > 0.0);
    (USUAL * quantile(intervals(), 0.5)).max(LONG * quantile(intervals(), 0.9))
}

/// Holds each value through the empty cells after it, for as long as that is no gap for this column.
pub fn held(times: &[f64], series: &[f64]) -> Vec<f64> {
    let known: Vec<f64> =
        times.iter().zip(series).filter(|(_, value)| !value.is_nan()).map(|(&time, _)| time).collect();
    let longest = if known.len() > 1 { longest_interval(&known) } else { f64::INFINITY };
    let mut last = (f64::NAN, f64::NAN);
    let hold = |(&time, &value): (&f64, &f64)| {
        if !value.is_nan() {
            last = (time, value);
        }
        if (0.0..=longest).contains(&(time - last.0)) { last.1 } else { f64::NAN }
    };
    times.iter().zip(series).map(hold).collect()
}

/// The stretches of rows with no gap, in which every drive is known.
pub fn stretches(times: &[f64], drives: &[Vec<f64>]) -> Vec<Range<usize>> {
    let longest = longest_interval(times);
    let known: Vec<usize> = (0..times.len()).filter(|&row| drives.iter().all(|series| !series[row].is_nan())).collect();
    let follows =
        |&early: &usize, &late: &usize| late == early + 1 && (0.0..=longest).contains(&(times[late] - times[early]));
    known.chunk_by(follows).map(|rows| rows[0]..rows[rows.len() - 1] + 1).collect()
}
