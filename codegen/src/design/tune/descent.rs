//! Descends a loss along its slope, which is estimated from trials in opposite pairs (Salimans et al., 2017), by Adam's
//! rule (Kingma and Ba, 2015). It serves hundreds of settings, where a covariance would take too long to learn.

use super::search::{Search, TICK};
use crate::design::trials::Draw;
use crate::ir::Random;
use crate::linear::Matrix;

/// Each pair has this many starts of its own.
const STARTS: usize = 3;
/// The fewest and the most pairs in a step. Between those, there are as many as leave work for the next count of steps.
const PAIRS: [usize; 2] = [32, 192];
const STEPS: usize = 600;
/// Where runs are so cheap that drawing the trials is most of the work, it stops here.
const MAX_STEPS: f64 = 1200.0;
/// The shares of the slope, and of its square, that each step keeps from the last.
const MEMORIES: [f64; 2] = [0.9, 0.99];
/// By the end, the steps have shrunk to this share.
const LAST_STRIDE: f64 = 0.1;
/// The settings are looked at this many times on the way.
const LOOKS: usize = 8;
/// It has stalled once this many looks in a row have gained less than the next on the best before them.
const PATIENCE: usize = 3;
const FLAT: f64 = 0.003;

pub struct Descent {
    /// It turns standard normal draws into the first settings' perturbations. The others' have the `spread`.
    pub shape: Matrix,
    pub spread: f64,
    /// Of a step, over a perturbation.
    pub stride: f64,
}

impl Descent {
    fn perturbation(&self, draw: &[f64]) -> Matrix {
        let (first, others) = draw.split_at(self.shape.nrows());
        (&self.shape * Matrix::vector(first)).above(&(Matrix::vector(others) * self.spread))
    }

    /// The best settings that it comes by, which may be those that it starts from, and what is left of the budget.
    pub fn run(&self, search: &Search<'_>, start: &[f64], budget: usize, random: &mut Random) -> (Vec<f64>, usize) {
        let (mut settings, mut moments) = (Matrix::vector(start), vec![[0.0; 2]; start.len()]);
        let (mut spent, mut steps, mut for_each_pair) = (0, 0, 2 * STARTS * search.objective.work());
        let (mut best, mut merits) = (start.to_vec(), Vec::new());
        for look in 0..=LOOKS {
            let done = |spent: usize, steps: i32| (spent as f64 / budget as f64).max(f64::from(steps) / MAX_STEPS);
            while done(spent, steps) < look as f64 / LOOKS as f64 {
                let pairs = (budget / STEPS / for_each_pair).clamp(PAIRS[0], PAIRS[1]);
                let (slope, work) = self.slope(search, &settings, pairs, random);
                let stride = self.stride * (1.0 - (1.0 - LAST_STRIDE) * done(spent, steps));
                search.progress.advance(work.min(budget - spent) / TICK);
                (spent, steps, for_each_pair) = (spent + work, steps + 1, (work / pairs).max(1));
                let moves =
                    moments.iter_mut().zip(slope.as_slice()).map(|(own, &slope)| -stride * adam(own, slope, steps));
                settings += self.perturbation(&moves.collect::<Vec<_>>());
            }
            let merit = search.merit(settings.as_slice(), budget);
            if merits.iter().all(|&before| merit >= before) {
                best = settings.as_slice().to_vec();
            }
            merits.push(merit);
            if has_stalled(&merits) || search.is_enough(settings.as_slice(), merit) {
                break;
            }
        }
        (best, budget.saturating_sub(spent))
    }

    /// By each draw, up to a factor. With the work done.
    fn slope(&self, search: &Search<'_>, settings: &Matrix, pairs: usize, random: &mut Random) -> (Matrix, usize) {
        let draws = Matrix::from_fn(settings.nrows(), pairs, |_, _| random.normal());
        let pair = |at: usize| {
            let perturbation = self.perturbation(draws.column(at).as_slice());
            [settings + &perturbation, settings - &perturbation].map(|trial| (search.knobs)(trial.as_slice()))
        };
        let trials: Vec<Vec<f64>> = (0..pairs).flat_map(pair).collect();
        let (losses, work) = search.objective.losses(&trials, 2, Draw::Search(random.next()), STARTS);
        let rises = Matrix::from_fn(pairs, 1, |at, _| (losses[2 * at] - losses[2 * at + 1]) / pairs as f64);
        (draws * rises, work)
    }
}

fn has_stalled(merits: &[f64]) -> bool {
    let best = |merits: &[f64]| merits.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    merits.split_last_chunk::<PATIENCE>().is_some_and(|(before, last)| best(last) < best(before) + FLAT)
}

/// Updates one setting's running moments, and gives its move: about 1 if the slope keeps its sign, and less if it does not.
fn adam(moments: &mut [f64; 2], slope: f64, step: i32) -> f64 {
    let mut unbiased = [0.0; 2];
    for (at, value) in [slope, slope * slope].into_iter().enumerate() {
        moments[at] = MEMORIES[at] * moments[at] + (1.0 - MEMORIES[at]) * value;
        unbiased[at] = moments[at] / (1.0 - libm::pow(MEMORIES[at], f64::from(step)));
    }
    unbiased[0] / (unbiased[1].sqrt() + f64::MIN_POSITIVE)
}

#[cfg(test)]
mod tests {
    use super::adam;

    #[test]
    fn a_steady_slope_gives_a_whole_step_at_any_size_and_a_wavering_one_next_to_none() {
        for size in [1e-9, 3.0] {
            let (mut steady, mut wavering) = ([0.0; 2], [0.0; 2]);
            for step in 1..200 {
                assert!((adam(&mut steady, -size, step) + 1.0).abs() < 1e-9);
                assert!(adam(&mut wavering, if step % 2 == 0 { size } else { -size }, step).abs() < 0.1 || step < 20);
            }
        }
    }
}
