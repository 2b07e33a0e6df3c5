//! A fit's states over whole runs, and the plant linearised along them.

use rayon::prelude::*;

use super::problem::{Fit, Hint, Problem};
use crate::fit::plant::{Simulator, chain, dot, identity};
use crate::fit::run::{Run, filled, moments};

/// Rows that are linearised together.
const BATCH: usize = 256;

/// For each run, the states row by row.
pub type Tracks = Vec<Vec<f64>>;

/// One run's, row by row. The last row has no step, and is taken to stay.
#[derive(Default)]
pub struct Linearisation {
    pub readings: Vec<f64>,
    /// The readings' slopes against the states.
    pub sensing: Vec<f64>,
    /// Where each row's states lead, and the slopes of that.
    pub next: Vec<f64>,
    pub transitions: Vec<f64>,
    /// What a unit of each input adds to that, by the trapezoid rule.
    pub pushes: Vec<f64>,
}

impl Problem<'_> {
    /// Each state as it was read or, if it was not, at its centre.
    pub fn first_tracks(&self) -> Tracks {
        let of_run = |run: &Run| {
            let series = |hint: &Hint| {
                let read = hint.sensor.map(|sensor| filled(&run.times, &run.readings[sensor]));
                read.filter(|series| !series[0].is_nan()).unwrap_or(vec![hint.centre; run.rows()])
            };
            let all: Vec<Vec<f64>> = self.hints.iter().map(series).collect();
            (0..run.rows()).flat_map(|row| all.iter().map(move |series| series[row])).collect()
        };
        self.runs.iter().map(of_run).collect()
    }

    /// As the fit simulates them, wherever it is not lost.
    pub fn tracks(&self, fit: &Fit) -> Tracks {
        let (mut tracks, states, width) = (self.first_tracks(), self.plant.states(), self.simulator(fit).width());
        for (window, path) in fit.windows.iter().zip(self.paths(fit)) {
            let rows = tracks[window.run][window.rows.start * states..].chunks_mut(states).take(path.followed);
            rows.zip(path.sensed.chunks(width)).for_each(|(row, sensed)| row.copy_from_slice(&sensed[..states]));
        }
        tracks
    }

    /// Each state's standard deviation along `tracks`.
    pub fn state_spreads(&self, tracks: &Tracks) -> Vec<f64> {
        let states = self.plant.states();
        let spread = |state| moments(tracks.iter().flat_map(|track| track.iter().skip(state).step_by(states)).copied());
        (0..states).map(|state| spread(state)[1]).collect()
    }

    pub fn linearisations(&self, fit: &Fit, tracks: &Tracks) -> Vec<Linearisation> {
        let (simulator, width) = (self.simulator(fit), self.plant.states() + fit.unknowns.len());
        self.runs.par_iter().zip(tracks).map(|(run, track)| linearise(simulator.clone(), run, track, width)).collect()
    }
}

fn linearise(mut simulator: Simulator, run: &Run, track: &[f64], width: usize) -> Linearisation {
    let (mut all, states) = (Linearisation::default(), simulator.states);
    let by_states =
        |slopes: &[f64], into: &mut Vec<f64>| slopes.chunks(width).for_each(|row| into.extend(&row[..states]));
    for (batch, track) in track.chunks(BATCH * states).enumerate() {
        let (mut sensed, mut steps, mut parts) = (Vec::new(), Vec::new(), Vec::new());
        for (row, state) in (batch * BATCH..).zip(track.chunks(states)) {
            simulator.sense(run, row, state, &mut all.readings, &mut sensed);
            let (mut state, before) = (state.to_vec(), steps.len());
            if row + 1 < run.rows() {
                simulator.advance(run, row, &mut state, &mut steps);
            }
            parts.push((steps.len() - before) / simulator.width());
            all.next.extend(state);
        }
        let (mut of_sensors, mut of_steps, mut effects) = (Vec::new(), Vec::new(), Vec::new());
        simulator.effects.map(&sensed, &mut effects);
        simulator.read_slopes.map(&sensed, &mut of_sensors);
        simulator.step_slopes.map(&steps, &mut of_steps);
        by_states(&of_sensors, &mut all.sensing);
        let (mut of_steps, mut next) = (of_steps.chunks(states * width), Vec::new());
        for (at, parts) in parts.into_iter().enumerate() {
            let mut slopes = identity(states, width);
            for outer in of_steps.by_ref().take(parts) {
                chain(outer, &slopes, width, &mut next);
                std::mem::swap(&mut slopes, &mut next);
            }
            by_states(&slopes, &mut all.transitions);
            let row = batch * BATCH + at;
            let interval = run.times.get(row + 1).map_or(0.0, |next| next - run.times[row]);
            for effect in effects[at * run.drives.len() * states..].chunks(states).take(run.inputs) {
                all.pushes.extend(
                    slopes.chunks(width).zip(effect).map(|(line, own)| interval * (own + dot(line, effect)) / 2.0),
                );
            }
        }
    }
    all
}
