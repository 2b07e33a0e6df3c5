//! Margins from the Nyquist locus of a loop whose closed form, `1 / (1 + L)`, is known to be stable.

use core::f64::consts::{PI, TAU};

use nalgebra::Complex;

/// Neighbours are under 10% apart in frequency at any loop rate, so straight lines between them err by under 1%.
pub const POINTS: usize = 192;
/// rad/s.
const LOWEST: f64 = 0.05;
/// The highest frequency, over Nyquist's. The locus is real there, and must be seen to cross.
const HIGHEST: f64 = 1.001;
/// A gain margin past this factor is taken as none. The response is too small there to trust.
const WIDEST: f64 = 100.0;

pub struct Locus {
    /// rad/s.
    pub frequencies: [f64; POINTS],
    /// `L`.
    pub gains: [Complex<f64>; POINTS],
}

#[derive(Clone, Copy, Debug)]
pub struct Classical {
    pub gain_down: f64,
    pub gain_up: f64,
    /// rad.
    pub phase: f64,
    /// s.
    pub delay: f64,
}

impl Classical {
    const UNLIMITED: Self = Self { gain_down: 0.0, gain_up: f64::INFINITY, phase: PI, delay: f64::INFINITY };

    pub fn worst_with(self, other: Self) -> Self {
        Self {
            gain_down: self.gain_down.max(other.gain_down),
            gain_up: self.gain_up.min(other.gain_up),
            phase: self.phase.min(other.phase),
            delay: self.delay.min(other.delay),
        }
    }
}

impl Locus {
    pub fn frequencies(period: f64) -> [f64; POINTS] {
        let range = HIGHEST * PI / period / LOWEST;
        core::array::from_fn(|point| LOWEST * libm::pow(range, point as f64 / (POINTS - 1) as f64))
    }

    pub fn margins(&self) -> Classical {
        let mut margins = Classical::UNLIMITED;
        for (point, share) in crossings(|point| self.gains[point].im) {
            let factor = -1.0 / between(&self.gains, point, share).re;
            if (1.0..WIDEST).contains(&factor) {
                margins.gain_up = margins.gain_up.min(factor);
            } else if (1.0 / WIDEST..1.0).contains(&factor) {
                margins.gain_down = margins.gain_down.max(factor);
            }
        }
        for (point, share) in crossings(|point| libm::log(self.gains[point].norm_sqr())) {
            let gain = between(&self.gains, point, share);
            let lead = libm::atan2(-gain.im, -gain.re);
            let lag = if lead < 0.0 { lead + TAU } else { lead };
            margins.phase = margins.phase.min(lead.abs());
            margins.delay = margins.delay.min(lag / between(&self.frequencies, point, share));
        }
        margins
    }
}

/// rad: the least rotation between two axes' loops that leaves them unstable.
///
/// For a rotation by `δ`, `det(I + R L) = 1 + (L₁ + L₂) cos δ + L₁ L₂`. That is zero where the `cos δ` that it implies is real.
pub fn rotation_margin([first, second]: &[Locus; 2]) -> f64 {
    let cosines: [Complex<f64>; POINTS] = core::array::from_fn(|point| {
        let (one, other) = (first.gains[point], second.gains[point]);
        -(one * other + 1.0) / (one + other)
    });
    let real = crossings(|point| cosines[point].im).map(|(point, share)| between(&cosines, point, share).re);
    libm::acos(real.filter(|cosine| *cosine < 1.0).fold(-1.0, f64::max))
}

/// Where a value changes sign: the point before, and the share of the way to the next.
fn crossings(value: impl Fn(usize) -> f64) -> impl Iterator<Item = (usize, f64)> {
    (0..POINTS - 1).filter_map(move |point| {
        let (here, next) = (value(point), value(point + 1));
        ((here < 0.0) != (next < 0.0)).then(|| (point, here / (here - next)))
    })
}

fn between<Value>(values: &[Value; POINTS], point: usize, share: f64) -> Value
where
    Value: Copy + core::ops::Add<Output = Value> + core::ops::Mul<f64, Output = Value>,
{
    values[point] * (1.0 - share) + values[point + 1] * share
}

#[cfg(test)]
mod tests {
    use super::*;

    fn locus(gain: impl Fn(Complex<f64>) -> Complex<f64>) -> Locus {
        let frequencies = Locus::frequencies(0.002);
        Locus { frequencies, gains: frequencies.map(|frequency| gain(Complex::new(0.0, frequency))) }
    }

    fn close(found: f64, exact: f64) -> bool {
        (found / exact - 1.0).abs() < 0.005
    }

    #[test]
    fn textbook_loops_have_their_exact_margins() {
        // |L| is 1 at 1 rad/s, where the phase is −135°. Routh's test gives the gain.
        let lagging = |s: Complex<f64>| (s * (s + 1.0)).inv() * libm::sqrt(2.0);
        let margins = locus(lagging).margins();
        assert!(close(margins.phase, PI / 4.0) && close(margins.delay, PI / 4.0), "{margins:?}");
        assert!(close(rotation_margin(&[locus(lagging), locus(lagging)]), PI / 4.0));
        assert!(close(locus(|s| (s * (s + 1.0) * (s + 2.0)).inv()).margins().gain_up, 6.0));

        // s³ + k (s + 1)² is stable for k above a half.
        let margins = locus(|s| (s + 1.0) * (s + 1.0) / (s * s * s) * 2.0).margins();
        assert!(close(margins.gain_down, 0.25) && margins.gain_up.is_infinite(), "{margins:?}");
    }

    #[test]
    fn unlike_axes_share_their_margin() {
        // s² + (a + b) s cos δ + a b is stable up to a quarter turn, whatever a and b are.
        let margin = rotation_margin(&[locus(|s| s.inv()), locus(|s| s.inv() * 9.0)]);
        assert!(close(margin, PI / 2.0), "{margin}");
    }
}
