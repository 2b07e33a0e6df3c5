//! Hansen's evolution strategy (CMA-ES), which needs only a ranking of its trials.
//!
//! Emitted code depends on every draw, so it lives here, where no dependency update can change it.

use crate::ir::Random;
use crate::linear::Matrix;

pub const POPULATION: usize = 24;

#[derive(Clone)]
pub struct Evolution {
    mean: Matrix,
    /// The mean, averaged over the last generations, whose luck it shares less.
    smoothed: Matrix,
    spread: f64,
    covariance: Matrix,
    /// Where the mean has lately gone: as it is, and as if the covariance were 1.
    paths: [Matrix; 2],
    /// The last trials' standard normal draws, and their steps.
    draws: Vec<[Matrix; 2]>,
}

impl Evolution {
    pub fn new(mean: &[f64], spread: f64) -> Self {
        let zero = Matrix::zeros(mean.len(), 1);
        Self {
            mean: Matrix::vector(mean),
            smoothed: Matrix::vector(mean),
            spread,
            covariance: Matrix::identity(mean.len()),
            paths: [zero.clone(), zero],
            draws: Vec::new(),
        }
    }

    pub fn mean(&self) -> &[f64] {
        self.mean.as_slice()
    }

    pub fn smoothed(&self) -> &[f64] {
        self.smoothed.as_slice()
    }

    /// It turns standard normal draws into the steps that the trials take.
    pub fn shape(&self) -> Matrix {
        self.root() * self.spread
    }

    fn root(&self) -> Matrix {
        self.covariance.cholesky().unwrap_or(Matrix::identity(self.mean.nrows()))
    }

    pub fn trials(&mut self, random: &mut Random) -> Vec<Vec<f64>> {
        let size = self.mean.nrows();
        let root = self.root();
        // In opposite pairs, so that the luck of the starts cancels.
        let pair = |_| {
            let draw = Matrix::from_fn(size, 1, |_, _| random.normal());
            let step = &root * &draw;
            [[-&draw, -&step], [draw, step]]
        };
        self.draws = (0..POPULATION / 2).flat_map(pair).collect();
        self.draws.iter().map(|[_, step]| (&self.mean + step * self.spread).as_slice().to_vec()).collect()
    }

    /// The lower a trial's loss, the better.
    pub fn learn(&mut self, losses: &[f64]) {
        let mut ranking: Vec<usize> = (0..POPULATION).collect();
        ranking.sort_by(|&a, &b| losses[a].total_cmp(&losses[b]));
        let weights = Matrix::from_fn(POPULATION / 2, 1, |rank, _| {
            libm::log((POPULATION as f64 + 1.0) / (2.0 * (rank as f64 + 1.0)))
        });
        let weights = &weights / weights.as_slice().iter().sum::<f64>();
        let best = || ranking.iter().zip(weights.as_slice()).map(|(&trial, &weight)| (&self.draws[trial], weight));
        let [draw, step] = [0, 1].map(|part| best().map(|(both, weight)| &both[part] * weight).sum::<Matrix>());
        let scatter: Matrix = best().map(|([_, step], weight)| step * step.transpose() * weight).sum();

        let (size, mass) = (self.mean.nrows() as f64, 1.0 / weights.norm_squared());
        let memories = [(4.0 + mass / size) / (size + 4.0 + 2.0 * mass / size), (mass + 2.0) / (size + mass + 5.0)];
        for ((path, rate), move_) in self.paths.iter_mut().zip(memories).zip([&step, &draw]) {
            *path = &*path * (1.0 - rate) + move_ * (rate * (2.0 - rate) * mass).sqrt();
        }
        let by_path = 2.0 / ((size + 1.3).powi(2) + mass);
        let by_rank = (2.0 * (mass - 2.0 + 1.0 / mass) / ((size + 2.0).powi(2) + mass)).min(1.0 - by_path);
        self.mean += step * self.spread;
        self.smoothed += (&self.mean - &self.smoothed) * 0.15;
        self.covariance = &self.covariance * (1.0 - by_path - by_rank)
            + &self.paths[0] * self.paths[0].transpose() * by_path
            + scatter * by_rank;
        // Opposite pairs shorten the path, so its expected length is taken a little short too.
        let expected = 0.85 * size.sqrt();
        let growth = memories[1] / (1.0 + memories[1]) * (self.paths[1].norm() / expected - 1.0);
        self.spread = (self.spread * libm::exp(growth)).clamp(0.01, 1.0);
    }
}
