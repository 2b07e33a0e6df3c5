//! From a log's samples to a smooth path that keeps their times, and their speed at both ends.
//!
//! Each coordinate gets the smoothest spline that stays within its own noise, in every stretch of the log.

mod clean;
mod fit;
mod noise;

use std::f64::consts::PI;

use anyhow::{Result, ensure};
pub use clean::check_one_vehicle;
use fit::Spline;
use nalgebra::Vector4;
use rayon::prelude::*;

use super::{Piece, Point};
use crate::input::units::metres;
use koopman_tables::statistics::{median, quantile, root_mean_square};

const LEAST_SAMPLES: usize = 8;
/// s: rows this close are samples.
const DENSE_STEP: f64 = 0.25;
/// s: so are rows this close, if they have an attitude or trace a smooth curve.
const SPARSE_STEP: f64 = 1.0;
/// rad/s. Above 4 Hz a log holds vibration and its estimator's corrections, and no path.
const BANDWIDTHS: [f64; 2] = [0.3, 25.0];
const BISECTIONS: u32 = 6;
/// A stretch has at least this many samples, and lasts at least this many seconds.
const STRETCH: (usize, f64) = (30, 0.5);
/// Times the noise: how far the fit may be from the samples over the whole log, and in any one stretch.
const OVERALL_SLACK: f64 = 1.05;
const LOCAL_SLACK: f64 = 1.7;
const CLEARLY_NOISIER: f64 = 1.6;
/// A dense log shows its path more finely than its noise. So the misses may grow by only this many times what
/// noise alone would add, as the fit loses freedom.
const FREEDOM_SLACK: f64 = 2.0;
/// m, m, m and rad: less noise than this is not worth keeping to.
const LEAST_NOISE: [f64; 4] = [1e-6, 1e-6, 1e-6, 1e-5];
/// m or rad: in less than a stretch, more than this cannot be told from the path.
const MOST_NOISE_OF_FEW: f64 = 0.005;

/// Whether timed rows were measured, as against planned.
pub fn is_dense(points: &[Point], has_attitude: bool) -> bool {
    let step = median(points.windows(2).map(|pair| pair[1].time - pair[0].time));
    let is_smooth = || {
        let bend = |three: &[Point]| (three[0].value - three[1].value * 2.0 + three[2].value).xyz().norm();
        let stride = quantile(points.windows(2).map(|pair| pair[0].distance(&pair[1])), 0.75);
        let (least, sharpest) = if step <= SPARSE_STEP / 2.0 + 1e-6 { (12, 1.0) } else { (16, 0.7) };
        points.len() >= least && points.windows(3).all(|three| bend(three) < sharpest * stride)
    };
    let step = step - 1e-6;
    points.len() >= LEAST_SAMPLES && (step <= DENSE_STEP || step <= SPARSE_STEP && (has_attitude || is_smooth()))
}

/// The path, and clauses that say what was done. `least_noise` is in m.
pub fn smooth(mut points: Vec<Point>, least_noise: f64, account: &mut Vec<String>) -> Result<Vec<Piece>> {
    let rounding = noise::of_rounding(points.iter().flat_map(|point| [point.value.x, point.value.y, point.value.z]));
    let points = tidy(&mut points, account)?;
    let times: Vec<f64> = points.iter().map(|point| point.time - points[0].time).collect();

    let fit_axis = |axis: usize| {
        let values: Vec<f64> = points.iter().map(|point| point.value[axis]).collect();
        let floor = if axis < 3 { rounding.max(least_noise) } else { noise::of_rounding(values.iter().copied()) };
        smoothest(&times, &values, floor.max(LEAST_NOISE[axis]))
    };
    let splines: Vec<Spline> = (0..4).into_par_iter().map(fit_axis).collect();

    let moved = |(point, &time): (&Point, &f64)| Vector4::from_fn(|axis, _| splines[axis].at(time)) - point.value;
    let (distances, turns): (Vec<f64>, Vec<f64>) =
        points.iter().zip(&times).map(moved).map(|moved| (moved.xyz().norm(), moved.w.abs())).unzip();
    let (typical, most) = (root_mean_square(&distances), quantile(distances, 1.0));
    let mut clause = format!("smoothing moved them {} RMS, {} at most", metres(typical), metres(most));
    if points.iter().any(|point| point.value.w != points[0].value.w) {
        clause += &format!(", and turned them {:.2}° at most", quantile(turns, 1.0).to_degrees());
    }
    account.push(clause);

    let count = splines.iter().map(|spline| spline.intervals).fold(1, usize::max);
    let piece = |index: usize| {
        let axes: [_; 4] = std::array::from_fn(|axis| splines[axis].coefficients(index, count));
        let coefficients = std::array::from_fn(|power| Vector4::from_fn(|axis, _| axes[axis][power]));
        Piece { duration: times[times.len() - 1] / count as f64, coefficients }
    };
    Ok((0..count).map(piece).collect())
}

fn tidy(points: &mut [Point], account: &mut Vec<String>) -> Result<Vec<Point>> {
    clean::sort(points)?;
    let sound = clean::without_spikes(&clean::without_dropouts(points));
    let merged = clean::merge_repeats(&sound);
    ensure!(
        merged.len() >= 5,
        "smoothing needs samples at five different times or more, and there are {}",
        merged.len()
    );
    ensure!(merged[merged.len() - 1].time - merged[0].time >= 1e-3, "the samples span less than 1 ms; see --units");

    if sound.len() < points.len() {
        account.push(format!("{} glitches dropped", points.len() - sound.len()));
    }
    if merged.len() < sound.len() {
        account.push(format!("{} repeated stamps averaged", sound.len() - merged.len()));
    }
    let steps = || merged.windows(2).map(|pair| pair[1].time - pair[0].time);
    let longest = quantile(steps(), 1.0);
    if longest > 4.0 * quantile(steps(), 0.9) {
        account.push(format!("gaps of up to {longest:.2} s bridged"));
    }
    Ok(merged)
}

/// s: the mean, which suits rows that come in bursts, but without the gaps.
fn usual_step(times: &[f64]) -> f64 {
    let steps = || times.windows(2).map(|pair| pair[1] - pair[0]);
    let longest = 2.0 * quantile(steps(), 0.9);
    steps().map(|step| step.min(longest)).sum::<f64>() / (times.len() - 1) as f64
}

fn smoothest(times: &[f64], values: &[f64], floor: f64) -> Spline {
    let step = usual_step(times);
    let stretches = (times.len() / STRETCH.0.max((STRETCH.1 / step) as usize)).max(1);
    let stretch = |index: usize| index * times.len() / stretches..(index + 1) * times.len() / stretches;
    let misses = |spline: &Spline| -> Vec<f64> {
        let each: Vec<f64> = times.iter().zip(values).map(|(&time, value)| spline.at(time) - value).collect();
        (0..stretches).map(|index| root_mean_square(&each[stretch(index)])).collect()
    };

    // Twice the samples' own highest frequency is as good as passing through them.
    let mut high = BANDWIDTHS[1].min(6.0 / step);
    let mut low = BANDWIDTHS[0].min(high);
    let mut best = Spline::fit(times, values, step, high);

    // What even the closest fit leaves is noise too, and differences miss it if it is not white.
    let ceiling = if times.len() < STRETCH.0 { MOST_NOISE_OF_FEW } else { f64::INFINITY };
    let scatter = |index: usize| noise::of_scatter(&times[stretch(index)], &values[stretch(index)]).min(ceiling);
    let (closest, widest) = (misses(&best), high);
    let noises: Vec<f64> = closest.iter().enumerate().map(|(index, miss)| scatter(index).max(*miss)).collect();
    // One stretch tells its noise only roughly, so it gets its own allowance only where that is clearly larger.
    let typical = noise::of_scatter(times, values).min(ceiling).max(median(closest.iter().copied())).max(floor);
    let allowance = |&noise: &f64| if noise > CLEARLY_NOISIER * typical { noise } else { typical };
    let allowed: Vec<f64> = noises.iter().map(allowance).collect();
    let over_allowed =
        |misses: &[f64]| -> Vec<f64> { misses.iter().zip(&allowed).map(|(miss, allowed)| miss / allowed).collect() };
    let least_ratio = root_mean_square(&over_allowed(&closest));

    for _ in 0..BISECTIONS {
        let bandwidth = (low * high).sqrt();
        let spline = Spline::fit(times, values, step, bandwidth);
        let ratios = over_allowed(&misses(&spline));
        let lost_freedom = (widest - bandwidth) * step / PI;
        let slack = (least_ratio.powi(2) + FREEDOM_SLACK * lost_freedom).sqrt().max(OVERALL_SLACK * floor / typical);
        if root_mean_square(&ratios) <= slack.min(OVERALL_SLACK) && ratios.iter().all(|&ratio| ratio <= LOCAL_SLACK) {
            (high, best) = (bandwidth, spline);
        } else {
            low = bandwidth;
        }
    }
    best
}
