//! What a log lacks: empty cells, repeated and wild readings, and gaps in its time.

use std::ops::Range;

use koopman_tables::statistics::quantile;

/// A gap is longer than this many of the usual interval, and than this many of a long one: the ninth decile.
const USUAL: f64 = 5.0;
const LONG: f64 = 3.0;
/// A wild reading is this many times their range away from the readings, less this share of them at each end.
const WILD: f64 = 1.0;
const RARE: f64 = 0.02;

/// A sensor is slower than its log if it changes this often, never in two rows running, and this share of times on its beat.
const LEAST_CHANGES: usize = 20;
const ON_BEAT: f64 = 0.8;

/// The longest interval between these rising times that is no gap.
fn longest_interval(times: &[f64]) -> f64 {
    let intervals = || times.windows(2).map(|pair| pair[1] - pair[0]).filter(|&interval| interval > 0.0);
    (USUAL * quantile(intervals(), 0.5)).max(LONG * quantile(intervals(), 0.9))
}

/// Holds each value through the empty cells after it.
pub fn held(series: &[f64]) -> Vec<f64> {
    let hold = |last: &mut f64, &value: &f64| {
        *last = if value.is_nan() { *last } else { value };
        Some(*last)
    };
    series.iter().scan(f64::NAN, hold).collect()
}

/// Empties each lone reading that lies far outside all the usual ones, as a logger's 9999 does, and counts them.
pub fn drop_wild(series: &mut [f64]) -> usize {
    let known = || series.iter().copied().filter(|value| !value.is_nan());
    let [low, high] = [RARE, 1.0 - RARE].map(|share| quantile(known(), share));
    let is_wild =
        |row: usize| series.get(row).is_some_and(|value| (low - value).max(value - high) > WILD * (high - low));
    let wild: Vec<usize> = (0..series.len())
        .filter(|&row| low < high && is_wild(row) && !is_wild(row + 1) && !is_wild(row.wrapping_sub(1)))
        .collect();
    wild.iter().for_each(|&row| series[row] = f64::NAN);
    wild.len()
}

/// Empties the rows in which a logger repeated a slower sensor's last reading, and says whether there were any.
/// Taken as readings, they would look like a lag of the plant's.
pub fn drop_repeats(series: &mut [f64]) -> bool {
    let repeats: Vec<bool> = (0..series.len()).map(|row| row > 0 && series[row] == series[row - 1]).collect();
    let changes: Vec<usize> = (1..series.len()).filter(|&row| !repeats[row]).collect();
    let beats = || changes.windows(2).map(|pair| pair[1] - pair[0]);
    let shortest = beats().min().unwrap_or(0);
    let on_beat = beats().filter(|&beat| beat <= shortest + 1).count();
    let is_slow = shortest > 1 && changes.len() >= LEAST_CHANGES && on_beat as f64 >= ON_BEAT * changes.len() as f64;
    series.iter_mut().zip(repeats).filter(|(_, repeats)| is_slow && *repeats).for_each(|(value, _)| *value = f64::NAN);
    is_slow
}

/// The stretches of rows with no gap, in which every drive is known.
pub fn stretches(times: &[f64], drives: &[Vec<f64>]) -> Vec<Range<usize>> {
    let longest = longest_interval(times);
    let known: Vec<usize> = (0..times.len()).filter(|&row| drives.iter().all(|series| !series[row].is_nan())).collect();
    let follows =
        |&early: &usize, &late: &usize| late == early + 1 && (0.0..=longest).contains(&(times[late] - times[early]));
    known.chunk_by(follows).map(|rows| rows[0]..rows[rows.len() - 1] + 1).collect()
}
