//! What is to be fitted to what, and a fit as it stands.

use std::ops::Range;

use koopman_tables::statistics::median;

use crate::fit::plant::{Plant, Simulator, Stepping};
use crate::fit::run::{Run, Timing, moments};

/// A guess is taken to be good to this many factors of e. That settles only what the logs leave open.
pub const GUESS_SPREAD: f64 = 3.0;

#[derive(Clone, Copy)]
pub struct Unknown {
    pub value: f64,
    pub guess: f64,
    /// Whether it is fitted as a ratio to its guess, and so keeps its sign.
    pub is_ratio: bool,
    pub bounds: [f64; 2],
}

/// What is known of a state before any fit.
#[derive(Clone, Copy)]
pub struct Hint {
    /// One that reads just this state.
    pub sensor: Option<usize>,
    pub centre: f64,
    pub half_width: f64,
}

pub struct Problem<'a> {
    pub plant: &'a Plant,
    pub runs: &'a [Run],
    pub hints: &'a [Hint],
    /// Each sensor's standard deviation over the runs, and never zero.
    pub spreads: Vec<f64>,
    /// The usual interval between rows.
    pub period: f64,
}

/// Some rows of a run, simulated from a start of their own.
#[derive(Clone)]
pub struct Window {
    pub run: usize,
    pub rows: Range<usize>,
    pub start: Vec<f64>,
    /// Where the start was at first. A weak pull towards that holds what the rows leave open.
    pub anchor: Vec<f64>,
}

#[derive(Clone)]
pub struct Fit {
    pub unknowns: Vec<Unknown>,
    pub windows: Vec<Window>,
    /// How far each state may be from its anchor.
    pub slack: Vec<f64>,
    pub stepping: Stepping,
    pub timing: Timing,
    /// The size of each sensor's residuals.
    pub noise: Vec<f64>,
    /// Twice the negative log-likelihood, but for a constant. It compares fits to the same rows.
    pub deviance: f64,
}

impl Unknown {
    pub fn free(guess: f64) -> Self {
        Self { value: guess, guess, is_ratio: false, bounds: [f64::NEG_INFINITY, f64::INFINITY] }
    }

    /// A guess outside the bounds moves to the nearer one, or to their middle if that is 0.
    pub fn bound(&mut self, [low, high]: [f64; 2]) {
        let nearest = self.guess.clamp(low, high);
        let inside = if (high - low).is_finite() { (low + high) / 2.0 } else { -self.guess };
        let guess = if nearest == 0.0 && self.guess != 0.0 { inside } else { nearest };
        *self = Self { bounds: [low, high], ..Self::free(guess) };
    }

    /// From the guess, in units of [`GUESS_SPREAD`].
    pub fn departure(&self) -> f64 {
        if self.is_ratio { libm::log(self.value / self.guess) / GUESS_SPREAD } else { 0.0 }
    }
}

impl Window {
    pub fn new(run: usize, rows: Range<usize>, start: &[f64]) -> Self {
        Self { run, rows, start: start.to_vec(), anchor: start.to_vec() }
    }
}

impl Fit {
    pub fn values(&self) -> Vec<f64> {
        self.unknowns.iter().map(|unknown| unknown.value).collect()
    }

    pub fn rows(&self) -> usize {
        self.windows.iter().map(|window| window.rows.len()).sum()
    }

    /// About `rows` of it, spread over the runs.
    pub fn sample(&self, rows: usize) -> Self {
        let count = (self.windows.len() * rows).div_ceil(self.rows()).min(self.windows.len());
        let chosen = (0..count).map(|at| &self.windows[(2 * at + 1) * self.windows.len() / (2 * count)]);
        let cut = |window: &Window| Window {
            rows: window.rows.start..window.rows.end.min(window.rows.start + rows),
            ..window.clone()
        };
        Self { windows: chosen.map(cut).collect(), ..self.clone() }
    }
}

impl<'a> Problem<'a> {
    pub fn new(plant: &'a Plant, runs: &'a [Run], hints: &'a [Hint]) -> Self {
        let spread = |sensor: usize| {
            let [mean, spread] = moments(runs.iter().flat_map(|run| &run.readings[sensor]).copied());
            [spread, mean.abs()].into_iter().find(|&size| size > 0.0).unwrap_or(1.0)
        };
        Self { plant, runs, hints, spreads: (0..plant.sensors()).map(spread).collect(), period: usual_period(runs) }
    }

    pub fn simulator(&self, fit: &Fit) -> Simulator {
        self.plant.simulator(&fit.values(), fit.stepping, fit.timing, self.period)
    }
}

/// The median interval between rows, or the mean if that is longer, as it is where rows come in bursts.
pub fn usual_period(runs: &[Run]) -> f64 {
    let intervals = || runs.iter().flat_map(|run| run.times.windows(2)).map(|pair| pair[1] - pair[0]);
    median(intervals()).max(moments(intervals())[0] / 2.0)
}
