//! Words a fit for the terminal, and draws it on a page.

use super::estimate::Basis;
use super::fitted::{Comparison, Description, Fitted};
use super::run::Run;
use crate::analyse::figure;
use crate::report::charts::{self, BASELINE, GUIDE, OURS};
use crate::report::html;

/// A simulation that misses by this share of a reading's own spread gets a warning.
const POOR: f64 = 0.5;
/// A line is drawn through the ends of this many buckets of rows, and this many runs are drawn.
const BUCKETS: usize = 500;
const DRAWN_RUNS: usize = 12;
/// In pixels: of a reading's chart, and of a residual's or an input's.
const HEIGHTS: [u32; 2] = [220, 140];

pub struct Report<'a> {
    pub description: &'a Description,
    pub fitted: &'a Fitted,
    pub comparison: &'a Comparison,
    /// Which runs those are, and which fit.
    pub trial: &'a str,
    /// How each file was read.
    pub accounts: &'a [String],
    /// Of each sensor over the fitted runs. A test run may have settled, and hardly vary at all.
    pub spreads: Vec<f64>,
    pub sensors: Vec<String>,
    pub drives: Vec<String>,
}

impl Report<'_> {
    pub fn summary(&self) -> String {
        let notes = self.notes().join("\n");
        format!("{}\n{notes}\n\n{}\n{}", aligned(&self.description.table), self.method(), aligned(&self.errors()))
    }

    fn notes(&self) -> Vec<String> {
        let (fit, basis, mut notes) = (&self.fitted.fit, self.fitted.basis, self.description.notes.clone());
        let said = [
            (
                basis == Basis::Prediction,
                "The logs show feedback or disturbances, so the fit ends on a Kalman filter's prediction error.",
            ),
            (
                basis == Basis::SimulationUnderFeedback,
                "The inputs answer the readings, as under feedback. What the equations leave out is more than white noise, so the fit is to simulations, and its errors reach as far as a Kalman filter's answer.",
            ),
            (
                basis == Basis::SimulationFromRest,
                "Each run is taken to start at rest, which the logs do not clearly contradict. The errors reach as far as the answer without that.",
            ),
            (
                fit.timing.is_smooth,
                "The logs fit best with inputs that move smoothly between the rows, and are not held.",
            ),
            (
                fit.timing.feels_own_row,
                "The logs fit best with sensors that feel the input of their own row, and not the one before.",
            ),
        ];
        notes.extend(said.into_iter().filter(|(holds, _)| *holds).map(|(_, note)| note.to_owned()));
        let delay = figure(fit.timing.delay);
        notes.extend((fit.timing.delay > 0.0).then(|| format!("The logs fit best with each input acting {delay} after it is logged. A design's `delay` should count that.")));
        for (sensor, name) in self.sensors.iter().enumerate() {
            let error = self.comparison.error(sensor, 0..self.comparison.runs.len());
            let error = error.map(|[error, spread]| [error, spread.max(self.spreads[sensor])]);
            if let Some([error, spread]) = error.filter(|[error, spread]| *error > POOR * spread) {
                let (error, spread) = (figure(error), figure(spread));
                notes.push(format!("warning: the simulation misses `{name}` by {error}, and it only varies by {spread}. Unless that is its noise, the equations lack something, or a column has another sign or unit."));
            }
        }
        let lost = self.comparison.lost;
        notes.extend(
            (lost > 0)
                .then(|| format!("warning: the simulation overflows on {lost} rows, which the errors leave out.")),
        );
        notes
    }

    fn method(&self) -> String {
        let starts = match self.comparison.is_whole {
            true => "Each run is simulated whole, from the start that suits it best.".to_owned(),
            false => format!(
                "The simulation starts afresh, from the state that suits it best, about every {} units of time.",
                figure(self.comparison.horizon)
            ),
        };
        format!(
            "{} {starts} These are its RMS errors, and their shares of each reading's standard deviation:",
            self.trial
        )
    }

    fn errors(&self) -> Vec<Vec<String>> {
        let row = |(at, run): (usize, &Run)| {
            let cell = |sensor: usize| match self.comparison.error(sensor, at..at + 1) {
                Some([error, spread]) if spread > 0.0 => format!("{} ({:.0}%)", figure(error), 100.0 * error / spread),
                other => other.map_or(String::new(), |[error, _]| figure(error)),
            };
            std::iter::once(run.name.clone()).chain((0..self.sensors.len()).map(cell)).collect()
        };
        let headings =
            std::iter::once("run".to_owned()).chain(self.sensors.iter().map(|name| html::code(name))).collect();
        std::iter::once(headings).chain(self.comparison.runs.iter().enumerate().map(row)).collect()
    }

    pub fn page(&self) -> String {
        let table = |rows: &[Vec<String>]| html::table(&rows[0], rows[1..].iter().cloned());
        let runs = self.comparison.runs.iter().zip(&self.comparison.residuals).take(DRAWN_RUNS);
        let parts = [
            table(&self.description.table),
            html::list(&self.notes()),
            html::element("h2", "Measured beside simulated"),
            html::paragraph(&self.method()),
            table(&self.errors()),
            html::paragraph("Orange is measured, and blue is simulated. A residual is the first less the second."),
            runs.map(|(run, residuals)| self.pictures(run, residuals)).collect(),
            html::element("h2", "How the logs were read"),
            html::list(self.accounts),
            html::folded("The model file", &html::verbatim(&self.description.file)),
        ];
        html::document(&format!("{}: the fit", self.description.name), &parts.concat())
    }

    fn pictures(&self, run: &Run, residuals: &[Vec<f64>]) -> String {
        let (mut parts, line) = (vec![html::element("h3", &run.name)], |series: &[f64]| thinned(&run.times, series));
        for ((name, measured), residuals) in self.sensors.iter().zip(&run.readings).zip(residuals) {
            let simulated: Vec<f64> =
                measured.iter().zip(residuals).map(|(measured, residual)| measured - residual).collect();
            let both = charts::log(&[(BASELINE, line(measured)), (OURS, line(&simulated))], HEIGHTS[0]);
            let left =
                charts::log(&[(GUIDE, charts::level(&line(measured), 0.0)), (OURS, line(residuals))], HEIGHTS[1]);
            parts.extend([
                html::wide_picture(&html::code(name), &both),
                html::wide_picture(&format!("residual of `{name}`"), &left),
            ]);
        }
        for (name, series) in self.drives.iter().zip(&run.drives) {
            parts.push(html::wide_picture(
                &format!("`{name}`, as logged"),
                &charts::log(&[(OURS, line(series))], HEIGHTS[1]),
            ));
        }
        parts.concat()
    }
}

/// The lowest and the highest point of each bucket, so that no peak is lost.
fn thinned(times: &[f64], series: &[f64]) -> Vec<(f64, f64)> {
    let points: Vec<(f64, f64)> =
        times.iter().copied().zip(series.iter().copied()).filter(|point| !point.1.is_nan()).collect();
    let ends = |bucket: &[(f64, f64)]| {
        let by_height = |a: &&(f64, f64), b: &&(f64, f64)| a.1.total_cmp(&b.1);
        let mut ends: Vec<(f64, f64)> =
            [bucket.iter().min_by(by_height), bucket.iter().max_by(by_height)].into_iter().flatten().copied().collect();
        ends.sort_by(|a, b| a.0.total_cmp(&b.0));
        ends
    };
    points.chunks(points.len().div_ceil(BUCKETS).max(1)).flat_map(ends).collect()
}

fn aligned(rows: &[Vec<String>]) -> String {
    let rows: Vec<Vec<String>> =
        rows.iter().map(|row| row.iter().map(|cell| cell.replace('`', "")).collect()).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells: String = row.iter().zip(&widths).map(|(cell, &width)| format!("  {cell:width$}")).collect();
        format!("{}\n", cells.trim_end())
    };
    rows.iter().map(line).collect()
}
