//! Stability margins of a sampled loop, broken at one input at a time with the others closed.
//!
//! Gain, phase and delay margins are read from the crossings of the Nyquist plot. The disk margin is the balanced one of
//! Seiler, Packard and Gahinet, "An introduction to disk margins" (2020).

use std::f64::consts::{PI, TAU};

use nalgebra::DMatrix;

use super::c2d::Sampled;
use super::eigenvalues::{eigenvalues, magnitude};
use super::matrix::{Matrix, Pole};

/// The frequencies start at this share of the slowest pole's.
const LOWEST: f64 = 1e-3;
/// Frequencies in each factor of ten, for a loop of up to `SMALL` states. The work grows as their cube.
const PER_DECADE: f64 = 40.0;
const SMALL: f64 = 60.0;
/// Halvings of the interval that holds a crossing.
const REFINEMENTS: usize = 12;
/// A pole that grows by less than this in a step, or changes by less, is at rest but for rounding.
const AT_REST: f64 = 1e-11;
/// At an end of the plot, the loop lies on the real axis if it is within this share of it.
const REAL: f64 = 0.02;

/// A plant under a controller that reads its whole state.
pub struct Loop {
    pub plant: Sampled,
    /// The controller's memory, driven by the plant's state.
    pub memory: Sampled,
    /// The inputs are `from_memory · memory + from_state · state`.
    pub from_memory: Matrix,
    pub from_state: Matrix,
}

/// How much may change at one input before the loop is unstable. What has no bound is infinite.
#[derive(Clone, Copy, Debug)]
pub struct Margins {
    /// The least and the greatest factor on the gain.
    pub gain: [f64; 2],
    /// In degrees.
    pub phase: f64,
    pub delay: f64,
    /// The size `α` of the largest disk of changes in gain and phase together, from 0 to 2 where a loop rolls off.
    pub disk: f64,
}

/// At one input.
pub struct Response {
    /// In radians for each unit of time, rising.
    pub frequencies: Vec<f64>,
    /// The loop's transfer `L`. Its sensitivity is `1/(1 + L)`.
    pub transfer: Vec<Pole>,
    pub margins: Margins,
}

impl Margins {
    pub const NONE: Self = Self { gain: [1.0; 2], phase: 0.0, delay: 0.0, disk: 0.0 };

    /// The nearer of the two gain margins.
    pub fn decibels(&self) -> f64 {
        20.0 * libm::log10(self.gain[1].min(1.0 / self.gain[0]))
    }

    /// What holds for both.
    pub fn least(self, other: Self) -> Self {
        Self {
            gain: [self.gain[0].max(other.gain[0]), self.gain[1].min(other.gain[1])],
            phase: self.phase.min(other.phase),
            delay: self.delay.min(other.delay),
            disk: self.disk.min(other.disk),
        }
    }
}

/// By input. A loop that is unstable has no margins. `None` if it is not finite.
pub fn margins(system: &Loop) -> Option<Vec<Response>> {
    let closed = eigenvalues(&system.closed())?;
    let is_stable = closed.iter().all(|change| change.re * (2.0 + change.re) + change.im * change.im < AT_REST);
    let angles = system.angles(&[closed, eigenvalues(&system.plant.change)?].concat());
    let (angles, rows): (Vec<f64>, Vec<Vec<Pole>>) =
        angles.into_iter().filter_map(|angle| Some((angle, system.transfers(angle)?))).unzip();
    let response = |input: usize| {
        let transfer: Vec<Pole> = rows.iter().map(|row| row[input]).collect();
        let plot = Plot { system, input, angles: &angles, transfer: &transfer };
        let margins = if is_stable { plot.margins() } else { Margins::NONE };
        Response { frequencies: angles.iter().map(|angle| angle / system.plant.period).collect(), transfer, margins }
    };
    (!angles.is_empty()).then(|| (0..system.from_state.nrows()).map(response).collect())
}

impl Loop {
    /// The change in one step of the plant's state, and then the memory.
    fn closed(&self) -> Matrix {
        let plant = &self.plant;
        let upper = (&plant.change + &plant.b * &self.from_state).beside(&(&plant.b * &self.from_memory));
        upper.above(&self.memory.b.beside(&self.memory.change))
    }

    /// In radians for each step, up to half a turn. They close in on each pole, so that no resonance slips between two.
    fn angles(&self, changes: &[Pole]) -> Vec<f64> {
        let sizes = changes.iter().map(|&change| magnitude(change)).filter(|&size| size > AT_REST);
        let decades = -libm::log10(LOWEST * sizes.fold(1.0, f64::min) / PI);
        let size = (self.plant.change.nrows() + self.memory.change.nrows()) as f64;
        let count = (decades * PER_DECADE * (SMALL / size).clamp(0.25, 1.0)).ceil();
        let mut angles: Vec<f64> =
            (0..=count as u32).map(|at| PI * libm::exp10(-decades * f64::from(at) / count)).collect();
        for change in changes.iter().filter(|change| change.im > AT_REST) {
            let angle = libm::atan2(change.im, 1.0 + change.re);
            let width = (1.0 - magnitude(change + 1.0)).abs().max(LOWEST * LOWEST * angle);
            let near = [-3.0, -1.0, -0.3, 0.3, 1.0, 3.0].map(|offset| angle + offset * width);
            angles.extend(near.into_iter().filter(|&near| near > angle / 2.0 && near < PI && width < angle / 10.0));
        }
        angles.sort_by(f64::total_cmp);
        angles
    }

    /// `L` at each input.
    fn transfers(&self, angle: f64) -> Option<Vec<Pole>> {
        let change = self.plant.change_of(Pole::new(0.0, angle / self.plant.period));
        let states = resolvent(&self.plant.change, change, &complex(&self.plant.b))?;
        let memory = resolvent(&self.memory.change, change, &(complex(&self.memory.b) * &states))?;
        let returned = complex(&self.from_state) * states + complex(&self.from_memory) * memory;
        let one = DMatrix::identity(returned.nrows(), returned.nrows());
        let sensitivity = (&one - returned).lu().solve(&one)?;
        let transfers: Vec<Pole> = sensitivity.diagonal().iter().map(|own| own.inv() - 1.0).collect();
        transfers.iter().all(|transfer| transfer.is_finite()).then_some(transfers)
    }
}

fn complex(matrix: &Matrix) -> DMatrix<Pole> {
    DMatrix::from_fn(matrix.nrows(), matrix.ncols(), |row, column| matrix[(row, column)].into())
}

/// `(at · I − matrix)⁻¹ right`.
fn resolvent(matrix: &Matrix, at: Pole, right: &DMatrix<Pole>) -> Option<DMatrix<Pole>> {
    if matrix.nrows() == 0 {
        return Some(right.clone());
    }
    (DMatrix::identity(matrix.nrows(), matrix.nrows()) * at - complex(matrix)).lu().solve(right)
}

/// The Nyquist plot at one input.
struct Plot<'a> {
    system: &'a Loop,
    input: usize,
    angles: &'a [f64],
    transfer: &'a [Pole],
}

impl Plot<'_> {
    fn margins(&self) -> Margins {
        let peak = self.transfer.iter().map(|transfer| magnitude((transfer + 1.0).inv() - 0.5)).fold(0.0, f64::max);
        let mut margins =
            Margins { gain: [0.0, f64::INFINITY], phase: f64::INFINITY, delay: f64::INFINITY, disk: 1.0 / peak };
        // A loop that is still growing at the lowest frequency has integrators, and does not start on the axis.
        let (first, last) = (self.transfer[0], self.transfer[self.transfer.len() - 1]);
        let has_levelled =
            self.transfer.get(1).is_some_and(|second| magnitude(second - first) < REAL * magnitude(first));
        let ends = has_levelled.then_some(first).into_iter().chain([last]);
        let on_axis = self.crossings(|transfer| transfer.im).into_iter().map(|(_, transfer)| transfer).chain(ends);
        for transfer in on_axis.filter(|transfer| transfer.im.abs() < -REAL * transfer.re) {
            match -1.0 / transfer.re {
                factor if factor > 1.0 => margins.gain[1] = margins.gain[1].min(factor),
                factor => margins.gain[0] = margins.gain[0].max(factor),
            }
        }
        for (angle, transfer) in self.crossings(|transfer| magnitude(transfer) - 1.0) {
            let lag = PI + libm::atan2(transfer.im, transfer.re);
            margins.phase = margins.phase.min(lag.min(TAU - lag).to_degrees());
            margins.delay = margins.delay.min(lag / angle * self.system.plant.period);
        }
        margins
    }

    /// Each angle at which `measure` changes its sign, with `L` there.
    fn crossings(&self, measure: fn(Pole) -> f64) -> Vec<(f64, Pole)> {
        let is_positive = |transfer: Pole| measure(transfer) > 0.0;
        let refined = |at: usize| {
            let (mut low, mut high, mut found) = (self.angles[at - 1], self.angles[at], self.transfer[at]);
            for _ in 0..REFINEMENTS {
                let middle = (low + high) / 2.0;
                found = self.system.transfers(middle)?[self.input];
                *(if is_positive(found) == is_positive(self.transfer[at]) { &mut high } else { &mut low }) = middle;
            }
            Some(((low + high) / 2.0, found))
        };
        let crosses = |&at: &usize| is_positive(self.transfer[at - 1]) != is_positive(self.transfer[at]);
        (1..self.angles.len()).filter(crosses).filter_map(refined).collect()
    }
}
