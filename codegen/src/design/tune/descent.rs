//! Descends a loss along its slope, which is estimated from trials in opposite pairs (Salimans et al., 2017), by Adam's
//! rule (Kingma and Ba, 2015). It serves hundreds of settings, where a covariance would take too long to learn.

use super::search::{ENOUGH, Search, TICK};
use crate::design::trials::Draw;
use crate::ir::Random;
use crate::linear::Matrix;

/// Each pair has this many starts of its own.
const STARTS: usize = 3;
/// The fewest and the most pairs in a step. Between those, there are as many as leave work for the next count of steps.
const PAIRS: [usize; 2] = [32, 192];
const STEPS: usize = 600;
/// Where runs are so cheap that drawing the trials is most of the work, it stops here.
const MAX_STEPS: i32 = 1200;
/// The shares of the slope, and of its square, that each step keeps from the last.
const MEMORIES: [f64; 2] = [0.9, 0.99];
/// By the end, the steps have shrunk to this share.
const LAST_STRIDE: f64 = 0.1;
/// The settings are looked at this many times on the way.
const LOOKS: usize = 8;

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

    /// The best settings that it comes by, which may be those that it starts from.
    pub fn run(&self, search: &Search<'_>, start: &[f64], budget: usize, random: &mut Random) -> Vec<f64> {
        let (mut settings, mut moments) = (Matrix::vector(start), vec![[0.0; 2]; start.len()]);
        let (mut spent, mut looks, mut for_each_pair) = (0, 0, 2 * STARTS * search.objective.work());
        let mut best = (start.to_vec(), f64::NEG_INFINITY);
        for step in 1..=MAX_STEPS {
            if spent >= budget * looks / LOOKS {
                let merit = search.merit(settings.as_slice(), budget);
                looks += 1;
                if merit >= best.1 {
                    best = (settings.as_slice().to_vec(), merit);
                }
                if merit >= ENOUGH || spent >= budget || step == MAX_STEPS {
                    break;
                }
            }
            let pairs = (budget / STEPS / for_each_pair).clamp(PAIRS[0], PAIRS[1]);
            let (slope, work) = self.slope(search, &settings, pairs, random);
            let stride = self.stride * (1.0 - (1.0 - LAST_STRIDE) * spent as f64 / budget as f64);
            let moves: Vec<f64> = moments
                .iter_mut()
                .zip(slope.as_slice())
                .map(|(own, &slope)| -stride * adam(own, slope, step))
                .collect();
            settings += self.perturbation(&moves);
            search.progress.advance(work.min(budget - spent) / TICK);
            (spent, for_each_pair) = (spent + work, (work / pairs).max(1));
        }
        search.progress.advance(budget.saturating_sub(spent) / TICK);
        best.0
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

/// Updates one setting's running moments, and gives its move: about 1 if the slope keeps its sign, and less if it does not.
fn adam(moments: &mut [f64; 2], slope: f64, step: i32) -> f64 {
    let mut unbiased = [0.0; 2];
    for (at, value) in [slope, slope * slope].into_iter().enumerate() {
        moments[at] = MEMORIES[at] * moments[at] + (1.0 - MEMORIES[at]) * value;
        unbiased[at] = moments[at] / (1.0 - libm::pow(MEMORIES[at], f64::from(step)));
    }
    unbiased[0] / (unbiased[1].sqrt() + f64::MIN_POSITIVE)
}
