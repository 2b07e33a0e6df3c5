//! A finished fit, whichever way its equations came, and what it makes of other runs.

use std::sync::Arc;

use super::estimate::{Basis, Finding, Finished, Fit, Hint, Problem, Scope};
use super::excitation;
use super::plant::Plant;
use super::run::{Run, Timing, moments};
use crate::error::Result;
use crate::progress::Progress;

pub struct Fitted {
    pub plant: Arc<Plant>,
    pub hints: Vec<Hint>,
    pub fit: Fit,
    pub findings: Vec<Finding>,
    pub basis: Basis,
    /// With no equations: each unknown's place in the dictionary.
    pub places: Vec<usize>,
}

/// Runs beside their simulations, with the unknowns held.
pub struct Comparison {
    pub runs: Vec<Run>,
    /// Reading less simulation, by run and by sensor. It is NaN where there is no reading, or the simulation was lost.
    pub residuals: Vec<Vec<Vec<f64>>>,
    /// The time for which the simulation usually runs from one start, and whether that is every run whole.
    pub horizon: f64,
    pub is_whole: bool,
    /// Rows at which it was lost.
    pub lost: usize,
}

impl Fitted {
    /// Finishes a `fit` to `runs`, with the one of `timings` that suits them.
    pub fn new(
        plant: Arc<Plant>,
        hints: &[Hint],
        runs: &[Run],
        fit: Fit,
        timings: &[Timing],
        inputs: &[(usize, String)],
    ) -> Result<Self> {
        let problem = Problem::new(&plant, runs, hints);
        let followed: usize = problem.paths(&fit).iter().map(|path| path.followed).sum();
        if 2 * followed < fit.rows() {
            let error = excitation::refusal(
                runs,
                "the equations overflow or are undefined along most of this, at every guess tried",
            );
            return Err(error.help("check the columns' units and signs, and that the guesses are of the right size"));
        }
        excitation::check_independent(runs, &problem.tracks(&fit), inputs)?;
        let Finished { fit, findings, basis } = problem.finish(fit, timings);
        Ok(Self { hints: hints.to_vec(), plant, fit, findings, basis, places: Vec::new() })
    }

    pub fn compare(&self, runs: Vec<Run>) -> Comparison {
        let (problem, sensors) = (Problem::new(&self.plant, &runs, &self.hints), self.plant.sensors());
        let fit = problem.simulate(&self.fit.unknowns, self.fit.timing, Scope::Starts, &Progress::silent());
        let (mut residuals, mut lost) = (vec![vec![Vec::new(); sensors]; runs.len()], 0);
        for (window, path) in fit.windows.iter().zip(problem.paths(&fit)) {
            for (sensor, series) in residuals[window.run].iter_mut().enumerate() {
                series.extend(path.residuals.iter().skip(sensor).step_by(sensors).take(path.followed));
                series.resize(window.rows.end, f64::NAN);
            }
            lost += window.rows.len() - path.followed;
        }
        let (horizon, is_whole) =
            (problem.period * fit.rows() as f64 / fit.windows.len() as f64, fit.windows.len() == runs.len());
        Comparison { runs, residuals, horizon, is_whole, lost }
    }
}

impl Comparison {
    /// A sensor's root mean square residual, and its own standard deviation, over some of the runs. `None` if they lack it.
    pub fn error(&self, sensor: usize, runs: std::ops::Range<usize>) -> Option<[f64; 2]> {
        let mut residuals = self.residuals[runs.clone()].iter().flat_map(|run| &run[sensor]).copied();
        let [mean, spread] = moments(residuals.clone());
        let readings = self.runs[runs].iter().flat_map(|run| &run.readings[sensor]).copied();
        residuals.any(|residual| !residual.is_nan()).then(|| [libm::hypot(mean, spread), moments(readings)[1]])
    }
}

/// What `fit` does that depends on whether there were equations.
pub trait Method: Sync {
    /// The inputs whose effect is not known already, with their names.
    fn inputs_in_doubt(&self) -> Vec<(usize, String)>;

    fn fit(&self, runs: &[Run], progress: &Progress) -> Result<Fitted>;

    fn describe(&self, fitted: &Fitted, runs: &[Run]) -> Result<Description>;
}

pub struct Description {
    pub name: String,
    /// The model file, which ends in `\n`, and the line ends to write it with.
    pub file: String,
    pub line_end: &'static str,
    /// What was found, under its headings.
    pub table: Vec<Vec<String>>,
    pub notes: Vec<String>,
}
