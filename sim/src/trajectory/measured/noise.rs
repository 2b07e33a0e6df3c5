//! How far samples may be moved: their rounding, and their noise.

use koopman_tables::statistics::median;

/// Differences of this order leave almost nothing of a smooth path.
const ORDER: usize = 8;
/// The median size of a normal deviate.
const MEDIAN_DEVIATE: f64 = 0.6745;

/// The standard deviation of rounding to the last decimal place that the values use, if that is 0.01 or finer.
/// Coarser numbers were typed, and are meant.
pub fn of_rounding(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let fits = |&quantum: &f64| values.clone().all(|value| (value / quantum - (value / quantum).round()).abs() < 1e-4);
    match [1e-1, 1e-2, 1e-3, 1e-4, 1e-5].into_iter().find(fits) {
        Some(quantum) if quantum < 0.1 => quantum / 12.0_f64.sqrt(),
        _ => 0.0,
    }
}

/// The standard deviation of white noise, from divided differences. A few corners do not sway it.
pub fn of_scatter(times: &[f64], values: &[f64]) -> f64 {
    let width = (ORDER + 1).min(times.len());
    let scatter = |(times, values): (&[f64], &[f64])| {
        let span = times[width - 1] - times[0];
        let (mut difference, mut squares) = (0.0, 0.0);
        for (own, value) in times.iter().zip(values) {
            let others = times.iter().filter(|&other| other != own);
            let weight = 1.0 / others.map(|other| (own - other) / span).product::<f64>();
            difference += weight * (value - values[0]);
            squares += weight * weight;
        }
        Some(difference.abs() / squares.sqrt()).filter(|size| size.is_finite())
    };
    median(times.windows(width).zip(values.windows(width)).filter_map(scatter)) / MEDIAN_DEVIATE
}
