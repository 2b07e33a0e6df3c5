//! What a fit's residuals show: how far they are from white noise, and whether the inputs answer them.

use super::least_squares::WILD;
use super::prediction_error::Prediction;
use super::problem::{Fit, Problem};
use crate::fit::regression::Normal;
use crate::fit::run::autocorrelation;

/// An input is foretold from this many of its own last values, and then also from this many innovations of each sensor.
const OWN_LAGS: usize = 8;
const LAGS: usize = 6;
/// The innovations count if each explains this many times what chance would.
const SIGNIFICANT: f64 = 5.0;
/// An input holds nothing new if its own past leaves less than this share of its changes' variance.
const FORETOLD: f64 = 1e-8;
/// The correlation is summed until it has fallen to this.
const UNCORRELATED: f64 = 0.02;
/// Whiteness is judged over this many lags. White noise passes this many times its mean score once in 4,000 times.
const WHITE_LAGS: usize = 20;
const COLOURED: f64 = 2.5;

/// One plus twice the sum of the autocorrelations, which are sampled at growing lags.
pub fn correlation_length(series: &[f64]) -> f64 {
    let stride = |lag: usize| 1 + lag / 4;
    let lags = std::iter::successors(Some(1), |&lag| Some(lag + stride(lag))).take_while(|&lag| lag < series.len() / 2);
    let found = lags.map(|lag| (lag, autocorrelation(series, lag))).take_while(|&(_, one)| one >= UNCORRELATED);
    1.0 + 2.0 * found.map(|(lag, one)| one * stride(lag) as f64).sum::<f64>()
}

/// Each sensor's, end to end, with the wild ones cut down to size. `stretches` are by row and sensor, in standard deviations.
fn by_sensor(stretches: &[Vec<f64>], sensors: usize) -> Vec<Vec<f64>> {
    let of_sensor = |sensor: usize| {
        let all = stretches.iter().flat_map(|stretch| stretch.iter().skip(sensor).step_by(sensors));
        all.filter(|residual| !residual.is_nan()).map(|residual| residual.clamp(-WILD, WILD)).collect()
    };
    (0..sensors).map(of_sensor).collect()
}

impl Problem<'_> {
    /// How many readings are worth one independent reading.
    pub fn correlation(&self, fit: &Fit) -> f64 {
        let scaled = |residuals: &[f64]| {
            residuals.iter().zip(fit.noise.iter().cycle()).map(|(one, noise)| one / noise).collect()
        };
        let stretches: Vec<Vec<f64>> = self.paths(fit).iter().map(|path| scaled(&path.residuals)).collect();
        by_sensor(&stretches, fit.noise.len()).iter().map(|series| correlation_length(series)).fold(1.0, f64::max)
    }

    /// Box and Pierce's test, on each sensor's innovations.
    pub fn is_white(&self, prediction: &Prediction<'_>) -> bool {
        by_sensor(&prediction.innovations(), self.spreads.len()).iter().all(|series| {
            let squares: f64 = (1..=WHITE_LAGS).map(|lag| autocorrelation(series, lag).powi(2)).sum();
            squares * (series.len() as f64) < COLOURED * WHITE_LAGS as f64
        })
    }

    /// Granger's test: what was new in the readings foretells what is new in an input.
    pub fn has_feedback(&self, prediction: &Prediction<'_>) -> bool {
        let (innovations, sensors) = (prediction.innovations(), self.spreads.len());
        let all: Vec<usize> = (0..OWN_LAGS + LAGS * sensors).collect();
        (0..self.runs[0].inputs).any(|input| {
            let (mut normal, mut count, mut terms) = (Normal::new(all.len()), 0.0, Vec::new());
            for ((run, rows), innovations) in prediction.stretches.iter().zip(&innovations) {
                let series = &self.runs[*run].drives[input][rows.clone()];
                for row in OWN_LAGS + 1..rows.len() {
                    let recent = &innovations[(row + 1 - LAGS) * sensors..(row + 1) * sensors];
                    terms.clear();
                    terms.extend((row - OWN_LAGS..row).map(|earlier| series[earlier] - series[earlier - 1]));
                    terms.extend(recent.iter().map(|&one| if one.is_nan() { 0.0 } else { one }));
                    normal.add(&terms, series[row] - series[row - 1], 1.0);
                    count += 1.0;
                }
            }
            let [alone, with_innovations] = [&all[..OWN_LAGS], &all[..]].map(|terms| normal.solve(terms).residual);
            // An input that its own past foretells exactly, such as a sine, leaves only rounding to explain.
            let is_new = alone > FORETOLD * normal.total;
            is_new && (alone - with_innovations) * count > SIGNIFICANT * (LAGS * sensors) as f64 * alone
        })
    }
}
