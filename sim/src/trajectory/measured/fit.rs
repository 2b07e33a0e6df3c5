//! One coordinate's smoothing spline: least squares, with a penalty on snap.
//!
//! It acts as a low-pass filter with no lag and a gain of `1 / (1 + (ω / bandwidth)⁸)`, but takes samples
//! at any times, and leaves the speed at both ends free. Time and memory are linear.

use std::sync::LazyLock;

use nalgebra::{SMatrix, SVector};

/// B-splines of degree 7: this many are not zero at any time.
const WIDTH: usize = 8;
/// rad of a wave at the bandwidth, at most, between two knots. Closer knots would only cost precision.
const KNOT_PHASE: f64 = 1.6;
const FOURTH_DIFFERENCE: [f64; WIDTH] = [1.0, -4.0, 6.0, -4.0, 1.0, 0.0, 0.0, 0.0];
/// rad/s: in a long gap the path is drawn this fast to the straight line, or it would swing far out.
const GAP_BANDWIDTH: f64 = 1.5;
/// s. A long gap is also several usual steps.
const LONG_GAP: f64 = 2.0;

type Weights = SVector<f64, WIDTH>;

/// Row `power`, column `spline`: that B-spline's coefficient, on an interval of unit length.
static BASIS: LazyLock<SMatrix<f64, WIDTH, WIDTH>> = LazyLock::new(|| {
    let choose = |n: usize, k: usize| (0..k).fold(1.0, |product, i| product * (n - i) as f64 / (i + 1) as f64);
    SMatrix::from_fn(|power, spline| {
        let shift = WIDTH - 1 - spline;
        let truncated_power = |knot: usize| {
            let sign = if knot.is_multiple_of(2) { 1.0 } else { -1.0 };
            sign * choose(WIDTH, knot) * ((shift - knot) as f64).powi((WIDTH - 1 - power) as i32)
        };
        choose(WIDTH - 1, power) * (0..=shift).map(truncated_power).sum::<f64>() / 5040.0
    })
});

fn basis_at(share: f64) -> Weights {
    (0..WIDTH).rev().fold(Weights::zeros(), |sum, power| sum * share + BASIS.row(power).transpose())
}

/// A banded least-squares problem, kept triangular by Givens rotations as its rows arrive in order.
struct Triangle {
    /// Each from its diagonal on, with its right-hand side.
    rows: Vec<([f64; WIDTH], f64)>,
}

impl Triangle {
    fn add(&mut self, first: usize, mut row: [f64; WIDTH], mut value: f64) {
        for (offset, (kept, kept_value)) in self.rows[first..].iter_mut().take(WIDTH).enumerate() {
            let length = (kept[0] * kept[0] + row[offset] * row[offset]).sqrt();
            if length == 0.0 {
                continue;
            }
            let (cosine, sine) = (kept[0] / length, row[offset] / length);
            let rotate = |a: &mut f64, b: &mut f64| (*a, *b) = (cosine * *a + sine * *b, cosine * *b - sine * *a);
            kept.iter_mut().zip(&mut row[offset..]).for_each(|(a, b)| rotate(a, b));
            rotate(kept_value, &mut value);
        }
    }

    fn solve(&self) -> Vec<f64> {
        let mut solution = vec![0.0; self.rows.len()];
        for (index, (row, value)) in self.rows.iter().enumerate().rev() {
            let known: f64 = row[1..].iter().zip(&solution[index + 1..]).map(|(a, b)| a * b).sum();
            solution[index] = if row[0] == 0.0 { 0.0 } else { (value - known) / row[0] };
        }
        solution
    }
}

pub struct Spline {
    /// A power of two, so that the knots of a coarser spline are among those of a finer.
    pub intervals: usize,
    /// s between knots.
    spacing: f64,
    /// Taken from every sample, so that distance from the origin costs no precision.
    origin: f64,
    weights: Vec<f64>,
}

impl Spline {
    /// `times` rise from 0, `step` apart as a rule. `bandwidth` is in rad/s.
    pub fn fit(times: &[f64], values: &[f64], step: f64, bandwidth: f64) -> Self {
        let duration = times[times.len() - 1];
        let intervals = ((duration * bandwidth / KNOT_PHASE).ceil() as usize).next_power_of_two();
        let (spacing, origin) = (duration / intervals as f64, values[0]);

        let sample_weight = (spacing / step).sqrt();
        let penalty = FOURTH_DIFFERENCE.map(|weight| weight * sample_weight / (bandwidth * spacing).powi(4));
        let gap_weight = sample_weight * (GAP_BANDWIDTH / bandwidth).powi(4).min(1.0);

        let mut triangle = Triangle { rows: vec![Default::default(); intervals + WIDTH - 1] };
        let mut next = 0;
        for interval in 0..intervals {
            let start = interval as f64 * spacing;
            triangle.add(interval, penalty, 0.0);

            if next > 0 && next < times.len() && times[next] - times[next - 1] > LONG_GAP.max(4.0 * step) {
                let share = (start - times[next - 1]) / (times[next] - times[next - 1]);
                let on_line = values[next - 1] + (values[next] - values[next - 1]) * share - origin;
                triangle.add(interval, (basis_at(0.0) * gap_weight).into(), on_line * gap_weight);
            }
            while next < times.len() && (times[next] < start + spacing || interval == intervals - 1) {
                triangle.add(interval, basis_at((times[next] - start) / spacing).into(), values[next] - origin);
                next += 1;
            }
        }
        (intervals..intervals + 3).for_each(|first| triangle.add(first, penalty, 0.0));
        Self { intervals, spacing, origin, weights: triangle.solve() }
    }

    fn weights_of(&self, interval: usize) -> Weights {
        Weights::from_column_slice(&self.weights[interval..interval + WIDTH])
    }

    pub fn at(&self, time: f64) -> f64 {
        let interval = ((time / self.spacing) as usize).min(self.intervals - 1);
        self.origin + basis_at(time / self.spacing - interval as f64).dot(&self.weights_of(interval))
    }

    /// Ascending, in seconds from the start of piece `index` of `count`, which is a multiple of `intervals`.
    pub fn coefficients(&self, index: usize, count: usize) -> [f64; WIDTH] {
        let parts = count / self.intervals;
        let start = (index % parts) as f64 / parts as f64;

        let mut shifted = *BASIS * self.weights_of(index / parts);
        for order in 0..WIDTH - 1 {
            (order..WIDTH - 1).rev().for_each(|power| shifted[power] += shifted[power + 1] * start);
        }
        shifted[0] += self.origin;
        std::array::from_fn(|power| shifted[power] / self.spacing.powi(power as i32))
    }
}
