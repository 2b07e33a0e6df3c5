//! How well the logs fix each unknown, and which unknowns they cannot tell apart.
//!
//! The textbook's standard errors take the residuals as independent, and a real rig's are not. So the rows are cut into
//! blocks, and the error is judged by how far the answer would move without each: a block jackknife, to first order.

use std::collections::BTreeMap;

use super::least_squares::weight;
use super::problem::{Fit, Problem};
use crate::fit::plant::dot;
use crate::fit::regression::{Normal, RIDGE, definite_inverse, diagonal_sizes};
use crate::fit::run::Run;
use crate::linear::{Matrix, svd};

/// Blocks, and how many of them make a long one. Whole runs serve as well, if there are this many.
const BLOCKS: usize = 32;
const LONG_BLOCK: usize = 4;
const LEAST_RUNS: usize = 3;
/// Only this share of a block is left out, or one that alone shows an unknown would make its error infinite.
const LEFT_OUT: f64 = 0.8;
/// Here a start's slack is this many times as wide, so that its pull is not taken for knowledge.
const LOOSENED: f64 = 1e4;
/// An unknown whose standard error is over this share of its size is not fixed.
pub const LOOSE: f64 = 1.0 / 3.0;
/// Unknowns are confused if a change of them together shows less than this share as much as their changes apart.
const CONFUSED: f64 = 1e-2;
/// An unknown that moves by less than this share of a held one's change does not go with it.
const UNRELATED: f64 = 2e-3;

#[derive(Clone, PartialEq)]
pub enum Finding {
    /// With its standard error, and its slope against each held unknown that it goes with.
    Fixed { error: f64, slopes: Vec<(usize, f64)> },
    /// It cannot be told apart from others. Their errors are those with this one held.
    Held,
    /// Doubling it would not show in the logs.
    Unseen,
}

impl Finding {
    pub fn error(&self) -> Option<f64> {
        if let Self::Fixed { error, .. } = self { Some(*error) } else { None }
    }

    /// How far each unknown of `other` is from that of `fit`, once its held unknowns are put at the same values.
    pub fn distances(findings: &[Self], fit: &Fit, other: &Fit) -> Vec<f64> {
        let change = |at: usize| other.unknowns[at].value - fit.unknowns[at].value;
        let distance = |(at, finding): (usize, &Self)| match finding {
            Self::Fixed { slopes, .. } => {
                (change(at) - slopes.iter().map(|&(held, slope)| slope * change(held)).sum::<f64>()).abs()
            }
            Self::Held | Self::Unseen => 0.0,
        };
        findings.iter().enumerate().map(distance).collect()
    }
}

/// One term of a least-squares cost.
pub struct Row<'a> {
    /// Its run, and its row there.
    pub place: (usize, usize),
    /// Against what is of no interest, such as a window's start, and then against the unknowns.
    pub slopes: &'a [f64],
    pub residual: f64,
    pub weight: f64,
}

/// Shows some rows to a visitor, as often as it is called.
type Rows<'a> = dyn FnMut(&mut dyn FnMut(Row<'_>)) + 'a;

/// The normal equations of the unknowns alone, by run and by block within it.
pub struct Information {
    blocks: BTreeMap<(usize, usize), Normal>,
    /// By run.
    block_rows: Vec<usize>,
    pub total: Normal,
}

impl Problem<'_> {
    pub fn information(&self, fit: &Fit) -> Information {
        let (mut simulator, width) = (self.simulator(fit), self.plant.states() + fit.unknowns.len());
        let pulls: Vec<f64> = fit.slack.iter().map(|slack| (LOOSENED * slack).powi(-2)).collect();
        let mut information = Information::new(self.runs, fit.unknowns.len());
        for (window, path) in fit.windows.iter().zip(self.paths(fit)) {
            information.add(&pulls, &mut |visit| {
                path.visit_slopes(
                    &mut simulator,
                    (&self.runs[window.run], window),
                    width,
                    &mut |row, sensor, residual, slopes| {
                        let place = (window.run, window.rows.start + row);
                        visit(Row { place, slopes, residual, weight: weight(residual, fit.noise[sensor]) });
                    },
                );
            });
        }
        information
    }
}

impl Information {
    pub fn new(runs: &[Run], unknowns: usize) -> Self {
        let usual = runs.iter().map(Run::rows).sum::<usize>().div_ceil(BLOCKS);
        let block_rows = runs.iter().map(|run| run.rows().div_ceil(run.rows().div_ceil(usual))).collect();
        Self { blocks: BTreeMap::new(), block_rows, total: Normal::new(unknowns) }
    }

    /// Takes in rows, less what their own first few unknowns could hide. Those have these `pulls` to hold them.
    pub fn add(&mut self, pulls: &[f64], rows: &mut Rows<'_>) {
        let (own, count) = (pulls.len(), self.total.size());
        let mut normal = Normal::new(own + count);
        rows(&mut |row| normal.add(row.slopes, row.residual, row.weight));
        let (first, others): (Vec<usize>, Vec<usize>) = ((0..own).collect(), (own..own + count).collect());
        let hiding =
            definite_inverse(&(normal.block(&first, &first) + Matrix::diagonal(pulls))) * normal.block(&first, &others);
        let (mut left, mut touched) = (Vec::new(), BTreeMap::new());
        rows(&mut |Row { place: (run, row), slopes, residual, weight }| {
            left.clear();
            left.extend(
                hiding.as_slice().chunks(own).zip(&slopes[own..]).map(|(moves, slope)| slope - dot(moves, slopes)),
            );
            touched
                .entry((run, row / self.block_rows[run]))
                .or_insert_with(|| Normal::new(count))
                .add(&left, residual, weight);
        });
        for (key, part) in touched {
            self.total = Normal::sum(count, [&self.total, &part]);
            self.blocks.entry(key).and_modify(|block| *block = Normal::sum(count, [&*block, &part])).or_insert(part);
        }
    }

    /// Of the `free` unknowns with the others held: the largest that the textbook or any size of block gives.
    pub fn errors(&self, free: &[usize]) -> Vec<f64> {
        let whole = self.total.solve(free);
        let mut variances: Vec<f64> = (0..free.len()).map(|at| whole.inverse[(at, at)]).collect();
        let keys: Vec<&(usize, usize)> = self.blocks.keys().collect();
        let mut groupings: Vec<Vec<_>> = vec![keys.chunks(1).collect(), keys.chunks(LONG_BLOCK).collect()];
        groupings.push(keys.chunk_by(|a, b| a.0 == b.0).collect());
        for groups in groupings.into_iter().filter(|groups| groups.len() >= LEAST_RUNS) {
            let mut sums = vec![0.0; free.len()];
            for group in &groups {
                let own = Normal::sum(self.total.size(), group.iter().map(|key| &self.blocks[key]));
                let rest = self.total.block(free, free) - own.block(free, free) * LEFT_OUT;
                // Its pull on the answer, from where all the blocks together would put that.
                let pull = Matrix::from_fn(free.len(), 1, |at, _| own.right[free[at]])
                    - own.block(free, free) * Matrix::vector(&whole.coefficients);
                let change = definite_inverse(&rest) * pull;
                sums.iter_mut().zip(change.as_slice()).for_each(|(sum, change)| *sum += change * change);
            }
            let share = 1.0 - 1.0 / groups.len() as f64;
            variances.iter_mut().zip(sums).for_each(|(variance, sum)| *variance = variance.max(share * sum));
        }
        variances.into_iter().map(f64::sqrt).collect()
    }

    pub fn findings(&self, fit: &Fit) -> Vec<Finding> {
        let sizes: Vec<f64> = fit.unknowns.iter().map(|one| one.value.abs().max(one.guess.abs())).collect();
        let is_seen = |&at: &usize| match fit.unknowns[at].is_ratio {
            true => self.total.product(at, at) * sizes[at].powi(2) >= 1.0,
            false => self.total.product(at, at) > 0.0,
        };
        let (mut free, mut held): (Vec<usize>, _) = ((0..sizes.len()).filter(is_seen).collect(), Vec::new());
        while let Some(at) = self.most_confused(&free, &sizes) {
            held.push(free.remove(at));
        }
        held.sort_unstable();
        let mut findings = vec![Finding::Unseen; sizes.len()];
        held.iter().for_each(|&at| findings[at] = Finding::Held);
        let slopes = -&(self.total.solve(&free).inverse * self.total.block(&free, &held));
        for (row, (&at, error)) in free.iter().zip(self.errors(&free)).enumerate() {
            let matters =
                |&(other, slope): &(usize, f64)| (slope * sizes[other]).abs() > error.max(UNRELATED * sizes[at]);
            let all = held.iter().enumerate().map(|(column, &other)| (other, slopes[(row, column)]));
            findings[at] = Finding::Fixed { error, slopes: all.filter(matters).collect() };
        }
        findings
    }

    /// The place in `free` of the unknown that moves most along a direction that leaves two or more of them loose.
    fn most_confused(&self, free: &[usize], sizes: &[f64]) -> Option<usize> {
        let matrix = self.total.block(free, free);
        let units: Vec<f64> = diagonal_sizes(&matrix).iter().map(|size| 1.0 / size).collect();
        let parts = svd(&(matrix.form_in_units(&units) + Matrix::identity(free.len()) * RIDGE))?;
        let (errors, textbook) = (self.errors(free), self.total.solve(free).inverse);
        (0..parts.values.len()).rev().take_while(|&direction| parts.values[direction] < CONFUSED).find_map(
            |direction| {
                let along = |at: usize| parts.v[(at, direction)].abs() * units[at] / parts.values[direction].sqrt();
                let looseness = |at: usize| along(at) / sizes[free[at]] * errors[at] / textbook[(at, at)].sqrt();
                let mut order: Vec<usize> = (0..free.len()).collect();
                order.sort_by(|&a, &b| looseness(b).total_cmp(&looseness(a)));
                // Where the direction does not show at all, rounding alone sets how loose it looks.
                let is_null = parts.values[direction] < RIDGE / CONFUSED;
                (is_null || looseness(*order.get(1)?) > LOOSE).then_some(order[0])
            },
        )
    }
}
