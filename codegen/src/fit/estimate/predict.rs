//! Simulates a window, and carries the slopes of its readings along.

use rayon::prelude::*;

use super::problem::{Fit, Problem, Window};
use crate::fit::plant::{Simulator, chain, identity};
use crate::fit::run::Run;

/// A simulation that misses a reading by this many of its spreads is lost. The rest of its window counts as missed by as much.
const LOST: f64 = 1e3;
/// Rows whose slopes are worked out together.
const BATCH: usize = 64;

#[derive(Clone)]
pub struct Path {
    /// Reading less prediction, by row and then by sensor, and NaN where there is no reading.
    pub residuals: Vec<f64>,
    /// Rows before it was lost.
    pub followed: usize,
    /// The arguments of each row's readings, which open with its states, and those of each step.
    pub sensed: Vec<f64>,
    steps: Vec<f64>,
}

impl Problem<'_> {
    pub fn paths(&self, fit: &Fit) -> Vec<Path> {
        let simulator = self.simulator(fit);
        fit.windows.par_iter().map_init(|| simulator.clone(), |own, window| self.predict(own, window)).collect()
    }

    fn predict(&self, simulator: &mut Simulator, window: &Window) -> Path {
        let (run, sensors) = (&self.runs[window.run], self.spreads.len());
        let mut path = Path { residuals: Vec::new(), followed: 0, sensed: Vec::new(), steps: Vec::new() };
        let (mut state, mut predicted) = (window.start.clone(), Vec::new());
        for row in window.rows.clone() {
            predicted.clear();
            simulator.sense(run, row, &state, &mut predicted, &mut path.sensed);
            let residual = |sensor: usize| run.readings[sensor][row] - predicted[sensor];
            // One wild reading is no sign that the simulation is lost, so it is compared with the first as well.
            let is_far = |sensor: usize| {
                let misses = [residual(sensor), run.readings[sensor][0] - predicted[sensor]];
                misses.iter().all(|miss| miss.abs() > LOST * self.spreads[sensor])
            };
            if state.iter().chain(&predicted).any(|value| !value.is_finite()) || (0..sensors).any(is_far) {
                break;
            }
            path.residuals.extend((0..sensors).map(residual));
            path.followed += 1;
            if row + 1 < window.rows.end {
                simulator.advance(run, row, &mut state, &mut path.steps);
            }
        }
        for row in window.rows.clone().skip(path.followed) {
            let missed = |sensor: usize| run.readings[sensor][row] * 0.0 + LOST * self.spreads[sensor];
            path.residuals.extend((0..sensors).map(missed));
        }
        path
    }
}

impl Path {
    /// Shows `visit` each reading's row in the window, its sensor, its residual, and the prediction's slopes against the
    /// start and the unknowns, of which there are `width`. It stops where those are no longer finite.
    pub fn visit_slopes(
        &self,
        simulator: &mut Simulator,
        (run, window): (&Run, &Window),
        width: usize,
        visit: &mut impl FnMut(usize, usize, f64, &[f64]),
    ) {
        let (states, sensors, arguments) = (simulator.states, run.readings.len(), simulator.width());
        let (mut slopes, mut next, mut of_readings) = (identity(states, width), Vec::new(), Vec::new());
        let (mut of_sensors, mut of_steps, mut done) = (Vec::new(), Vec::new(), 0);
        for first in (0..self.followed).step_by(BATCH) {
            let rows = first..self.followed.min(first + BATCH);
            let parts_from =
                |at: usize| if at + 1 < self.followed { simulator.parts(run, window.rows.start + at) } else { 0 };
            let parts: Vec<usize> = rows.clone().map(parts_from).collect();
            let end = done + parts.iter().sum::<usize>() * arguments;
            of_sensors.clear();
            of_steps.clear();
            simulator.read_slopes.map(&self.sensed[rows.start * arguments..rows.end * arguments], &mut of_sensors);
            simulator.step_slopes.map(&self.steps[done..end], &mut of_steps);
            done = end;

            let mut steps = of_steps.chunks(states * width);
            for ((row, parts), outer) in rows.zip(parts).zip(of_sensors.chunks(sensors * width)) {
                chain(outer, &slopes, width, &mut of_readings);
                if !of_readings.iter().map(|slope| slope * slope).sum::<f64>().is_finite() {
                    return;
                }
                let readings = self.residuals[row * sensors..].iter().zip(of_readings.chunks(width)).enumerate();
                for (sensor, (&residual, slopes)) in readings.filter(|(_, (residual, _))| !residual.is_nan()) {
                    visit(row, sensor, residual, slopes);
                }
                for outer in steps.by_ref().take(parts) {
                    chain(outer, &slopes, width, &mut next);
                    std::mem::swap(&mut slopes, &mut next);
                }
            }
        }
    }
}
