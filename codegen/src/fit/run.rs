//! A stretch of a log with no gap in it, and when its inputs acted.

use std::ops::Range;

#[derive(Clone)]
pub struct Run {
    /// The file, and the lines if it is only a part of that.
    pub name: String,
    /// They never fall.
    pub times: Vec<f64>,
    /// A series for each input, and then for each signal. None has a hole.
    pub drives: Vec<Vec<f64>>,
    /// How many of those are inputs.
    pub inputs: usize,
    /// A series for each sensor, with NaN where it was not read.
    pub readings: Vec<Vec<f64>>,
}

/// What a logged input means. The default is that it acted at once, and was held until the next row.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Timing {
    pub delay: f64,
    /// It is a sample of something that moved between the rows.
    pub is_smooth: bool,
    /// A sensor that reads an input feels the one in its own row, and not the one before.
    pub feels_own_row: bool,
}

impl Run {
    pub fn rows(&self) -> usize {
        self.times.len()
    }

    pub fn part(&self, name: String, rows: Range<usize>) -> Self {
        let cut = |all: &[Vec<f64>]| all.iter().map(|series| series[rows.clone()].to_vec()).collect();
        let times = self.times[rows.clone()].to_vec();
        Self { name, times, drives: cut(&self.drives), inputs: self.inputs, readings: cut(&self.readings) }
    }

    /// The mean of each drive from `row` to the next.
    pub fn acting(&self, row: usize, timing: Timing, means: &mut [f64]) {
        for (at, (mean, series)) in means.iter_mut().zip(&self.drives).enumerate() {
            *mean = match timing.is_smooth || at >= self.inputs {
                true => (series[row] + series[row + 1]) / 2.0,
                false if timing.delay == 0.0 => series[row],
                false => self.held_mean(series, self.times[row] - timing.delay, self.times[row + 1] - timing.delay),
            };
        }
    }

    /// The drives as the sensors feel them at `row`.
    pub fn felt(&self, row: usize, timing: Timing, values: &mut [f64]) {
        let source = match timing.delay > 0.0 {
            // A delay of whole rows must not be taken for one more by rounding.
            true => self.row_at(self.times[row] - timing.delay * (1.0 - 1e-3)),
            false if timing.is_smooth || timing.feels_own_row => row,
            false => row.saturating_sub(1),
        };
        for (at, (value, series)) in values.iter_mut().zip(&self.drives).enumerate() {
            *value = series[if at < self.inputs { source } else { row }];
        }
    }

    fn row_at(&self, time: f64) -> usize {
        self.times.partition_point(|&stamp| stamp <= time).saturating_sub(1)
    }

    fn held_mean(&self, series: &[f64], from: f64, to: f64) -> f64 {
        let (first, last) = (self.row_at(from), self.row_at(to));
        let changes = (first + 1..=last).map(|row| (series[row] - series[row - 1]) * (to - self.times[row]));
        if first == last { series[first] } else { series[first] + changes.sum::<f64>() / (to - from) }
    }
}

/// The mean and the standard deviation of those that are finite. Both are 0 if there are none.
pub fn moments(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let (mut count, mut mean, mut squares) = (0.0_f64, 0.0, 0.0);
    for value in values.filter(|value| value.is_finite()) {
        count += 1.0;
        let lead = value - mean;
        mean += lead / count;
        squares += lead * (value - mean);
    }
    [mean, (squares / count.max(1.0)).sqrt()]
}

/// With each hole bridged by a straight line, and the ends held. A series that is all holes stays so.
pub fn filled(times: &[f64], series: &[f64]) -> Vec<f64> {
    let known: Vec<usize> = (0..series.len()).filter(|&row| !series[row].is_nan()).collect();
    let (mut whole, Some(&first), Some(&last)) = (series.to_vec(), known.first(), known.last()) else {
        return series.to_vec();
    };
    whole[..first].fill(series[first]);
    whole[last..].fill(series[last]);
    for pair in known.windows(2) {
        let (from, to) = (pair[0], pair[1]);
        for row in from + 1..to {
            let share = (times[row] - times[from]) / (times[to] - times[from]).max(f64::MIN_POSITIVE);
            whole[row] = series[from] + share * (series[to] - series[from]);
        }
    }
    whole
}

/// About zero, and not about the mean.
pub fn autocorrelation(series: &[f64], lag: usize) -> f64 {
    let product = |lag: usize| series.iter().zip(series.iter().skip(lag)).map(|(a, b)| a * b).sum::<f64>();
    product(lag) / product(0).max(f64::MIN_POSITIVE)
}
