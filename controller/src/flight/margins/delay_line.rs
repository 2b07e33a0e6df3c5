//! A delay of any length in fixed memory. A long one keeps only every so many samples, and interpolates.

use nalgebra::Vector2;

const SLOTS: usize = 64;

pub struct DelayLine {
    /// The newest first.
    kept: [Vector2<f64>; SLOTS],
    /// All in steps.
    delay: f64,
    spacing: f64,
    since_kept: f64,
}

impl DelayLine {
    /// `delay` is in steps, and need not be whole. All was zero before.
    pub fn new(delay: f64) -> Self {
        let spacing = libm::ceil(delay / (SLOTS - 2) as f64).max(1.0);
        Self { kept: [Vector2::zeros(); SLOTS], delay, spacing, since_kept: 0.0 }
    }

    /// Takes this step's value, and gives the delayed one.
    pub fn pass(&mut self, value: Vector2<f64>) -> Vector2<f64> {
        self.since_kept += 1.0;
        if self.since_kept >= self.spacing {
            self.kept.rotate_right(1);
            (self.kept[0], self.since_kept) = (value, 0.0);
        }
        // Samples are spaced out only for a delay of many spacings, so this is never negative.
        let place = (self.delay - self.since_kept) / self.spacing;
        let newer = (place as usize).min(SLOTS - 2);
        self.kept[newer].lerp(&self.kept[newer + 1], place - newer as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ramp_comes_out_exactly_as_late() {
        for delay in [0.0, 0.4, 3.0, 61.7, 62.5, 1000.25] {
            let mut line = DelayLine::new(delay);
            let last = (1..=2003).map(|step| line.pass(Vector2::repeat(step.into()))).last().unwrap();
            assert!((last.x - (2003.0 - delay)).abs() < 1e-9, "{delay} {last}");
        }
    }
}
