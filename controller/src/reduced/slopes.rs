//! The slopes of a model at one state: exact where it has dual numbers, and otherwise by extrapolated differences.

use super::binding::{Model, Reduction, Sloped};
use crate::float::{Float, number};

/// Steps run down from about this many times a state's size (or 1), halving each time.
const FIRST_STEP: f64 = 1024.0;
const HALVINGS: usize = 80;
/// Richardson's extrapolation removes this many powers of the step's square.
const DEPTH: usize = 4;

/// A slope, and a bound on its error.
#[derive(Clone, Copy, Default)]
pub struct Slope {
    pub value: f64,
    pub error: f64,
}

pub struct Probe<'m, T, M, const STATES: usize, const INPUTS: usize> {
    pub model: &'m M,
    pub state: [T; STATES],
}

impl<T: Float, M: Model<T, STATES, INPUTS>, const STATES: usize, const INPUTS: usize> Probe<'_, T, M, STATES, INPUTS> {
    /// In `f64` if the model can, with one state moved by about `shift`. Also gives the shift that was made, and the precision.
    pub fn at(&self, along: usize, shift: f64, input: &[f64; INPUTS]) -> (Sloped<STATES, INPUTS>, f64, f64) {
        let start = self.state[along].widen();
        let mut state = self.state.map(|value| [value.widen(), 0.0]);
        state[along] = [start + shift, 1.0];
        if let Some(sloped) = self.model.sloped(T::widen, &state, &input.map(|value| [value, 0.0])) {
            return (sloped, state[along][0] - start, f64::EPSILON);
        }
        let (state, plain) = (state.map(|[value, _]| number::<T>(value)), |value: T| [value.widen(), f64::NAN]);
        let Reduction { upsilon, drift, b_low } = self.model.reduce(&state);
        let sloped = Sloped {
            reduction: Reduction {
                upsilon: upsilon.map(plain),
                drift: drift.map(plain),
                b_low: b_low.map(|row| row.map(plain)),
            },
            remainder: self.model.remainder(&state).map(plain),
            rate: self.model.rate(&state, &input.map(number)).map(plain),
        };
        (sloped, state[along].widen() - start, T::default_epsilon().widen())
    }

    /// By one state, of each number that `pick` takes from the model's.
    pub fn slopes<const N: usize>(
        &self,
        along: usize,
        input: &[f64; INPUTS],
        pick: &dyn Fn(&Sloped<STATES, INPUTS>) -> [[f64; 2]; N],
    ) -> [Slope; N] {
        let (here, _, precision) = self.at(along, 0.0, input);
        if pick(&here).iter().all(|[_, slope]| !slope.is_nan()) {
            return pick(&here).map(|[_, value]| Slope { value, error: 0.0 });
        }
        // Ridders's method, from a step that is surely too long to one that is surely too short. Each number keeps its own best.
        let mut best = [Slope { value: f64::NAN, error: f64::INFINITY }; N];
        let (mut rows, mut noises) = ([[f64::NAN; DEPTH]; N], [0.0_f64; N]);
        let size = self.state[along].widen().abs();
        let mut step = FIRST_STEP * libm::exp2(libm::ceil(libm::log2(if size > 0.0 { size } else { 1.0 })));
        for _ in 0..HALVINGS {
            step /= 2.0;
            let ((ahead, forward, _), (behind, backward, _)) =
                (self.at(along, step, input), self.at(along, -step, input));
            if step < 64.0 * precision * size {
                break;
            }
            for (at, ([high, _], [low, _])) in pick(&ahead).into_iter().zip(pick(&behind)).enumerate() {
                let mut row = [(high - low) / (forward - backward); DEPTH];
                // Once a value no longer changes, the step is lost in rounding.
                let is_lost = high == low && best[at].value.abs() > 8.0 * best[at].error;
                noises[at] =
                    (precision * (high.abs() + low.abs()) / step).max(if is_lost { f64::INFINITY } else { 0.0 });
                for order in 1..DEPTH {
                    row[order] =
                        row[order - 1] + (row[order - 1] - rows[at][order - 1]) / f64::from((1_u32 << (2 * order)) - 1);
                }
                let (value, last) = (row[DEPTH - 1], rows[at][DEPTH - 1]);
                let found = Slope { value, error: (value - last).abs() + (value - row[DEPTH - 2]).abs() + noises[at] };
                if is_better(found, best[at], size > 0.0 || step > 100.0 * precision) {
                    best[at] = found;
                }
                rows[at] = row;
            }
        }
        best
    }
}

/// A long step can agree with itself and still step over the shape, so a shorter one that is sure of another answer wins.
/// That holds only while it `is_safe` from rounding, or the best so far is rough.
fn is_better(found: Slope, best: Slope, is_safe: bool) -> bool {
    let is_within = |slope: Slope, share: f64| slope.error < share * slope.value.abs();
    if best.value.is_nan() || (found.value - best.value).abs() <= 30.0 * (found.error + best.error) {
        return found.error < best.error;
    }
    let is_far = (found.value - best.value).abs() > 0.05 * found.value.abs();
    is_far && is_within(found, 0.01) && (is_safe || !is_within(best, 1e-4))
}
