//! Gain scheduling: the gain and the equilibrium as functions of the targets and the signals.
//!
//! The design is done at many equilibria, and fitted. The plainest fit that is near enough is kept.

use rayon::prelude::*;

use super::fit::Domain;
use super::gains::{Gains, Rule};
use super::surface::{Design, FittedGain, Surface, along};
use super::sweep::{Designer, Point, Sweep};
use crate::analyse::{Condition, Equilibrium, Family, Member};
use crate::design::problem::Problem;
use crate::error::{Error, Result};
use crate::ir::{Graph, Value, Variable, substitute};
use crate::linear::Matrix;
use crate::model::OperatingPoint;
use crate::threads;

/// The error that the manual promises.
const PROMISED: f64 = 0.05;
/// A range that is wider than was asked for is not worth more error than this.
const WIDE: f64 = 0.02;
/// With more signals than this, each is taken to its ends alone.
const CORNER_SIGNALS: usize = 4;

/// Some signals, by their places among the states, with their values; and the equilibrium there.
pub type Corner = (Vec<(usize, f64)>, Member);

pub struct Schedule {
    /// The values below are in terms of `Variable::Slot(k)`, for the value of condition `k`.
    conditions: Vec<Condition>,
    /// By rows.
    gain: Vec<Value>,
    /// The states, and then the inputs that are not spare.
    equilibrium: Vec<Value>,
    /// The extremes of the signals' ranges.
    pub corners: Vec<Corner>,
    pub coverage: Coverage,
}

/// How far, and how well, the gain follows.
#[derive(Clone)]
pub struct Coverage {
    /// For each condition that the gain depends on.
    pub curves: Vec<Curve>,
    /// The largest error in any entry of the gain, over the largest entry of its row.
    pub error: f64,
    /// The signals in whose ranges there are values with no design, with the part that has one.
    pub cut_short: Vec<(usize, [f64; 2])>,
}

/// The gain along one condition, with the others as at the operating point.
#[derive(Clone)]
pub struct Curve {
    pub condition: Condition,
    pub is_circle: bool,
    /// Rising values, each with the design's gain and the fitted one, in the file's units.
    pub points: Vec<(f64, [Matrix; 2])>,
    /// How far each entry strays from the operating point's, over the largest entry of its row there.
    pub changes: Matrix,
}

impl Coverage {
    pub fn is_as_promised(&self) -> bool {
        self.error <= PROMISED
    }
}

impl Schedule {
    pub fn new(graph: &mut Graph, problem: &Problem<'_>, rest: &Equilibrium, gains: &Gains) -> Result<Self> {
        let points = [OperatingPoint::of(problem.square)?, OperatingPoint::of(problem.model)?];
        let family = Family::new((problem.square, &points[0]), (problem.model, &points[1]), rest);
        let of_free = |all: &[f64]| problem.free_inputs().iter().map(|&input| all[input]).collect::<Vec<_>>();
        let values = [problem.centre.clone(), of_free(&problem.trim)].concat();
        let mut designer = Designer {
            family: family.ok_or_else(|| Error::internal("the model is undefined at its own operating point"))?,
            rule: Rule::Afresh,
            origin: Point { member: Member { values, linear: rest.linear.clone() }, gain: gains.gain.clone() },
            units: [problem.widths.clone(), of_free(&problem.spans)].concat(),
            problem,
            gains,
        };
        let mut tried: Vec<Self> = Vec::new();
        for &rule in Rule::all(problem) {
            if !tried
                .iter()
                .any(|schedule| schedule.coverage.is_as_promised() && schedule.coverage.cut_short.is_empty())
            {
                designer.rule = rule;
                tried.extend(threads::shared(|| Self::candidates(graph, &designer)));
            }
        }
        let faults = |schedule: &Self| (schedule.coverage.cut_short.len(), schedule.coverage.error.to_bits());
        tried.into_iter().min_by_key(faults).ok_or_else(|| Error::internal("no schedule was tried"))
    }

    /// Over ever narrower ranges, down to the box alone, until one is near enough.
    fn candidates(graph: &mut Graph, designer: &Designer<'_>) -> Vec<Self> {
        let (outputs, signals) = (0..designer.problem.outputs(), designer.problem.signals().into_iter());
        let conditions: Vec<Condition> = outputs.map(Condition::Output).chain(signals.map(Condition::Signal)).collect();
        let sweeps: Vec<Sweep> = conditions.par_iter().map(|&condition| designer.sweep(condition)).collect();
        let fitted: Vec<usize> =
            (0..sweeps.len()).into_par_iter().filter(|&at| designer.matters(&sweeps, at)).collect();
        let widened = |(at, sweep): (usize, &Sweep)| fitted.contains(&at).then(|| designer.widened(sweep)).flatten();
        let wider: Vec<Option<Sweep>> = sweeps.par_iter().enumerate().map(widened).collect();
        let with = |is_taken: fn(&&Sweep) -> bool| {
            let chosen =
                |(wider, own): (&Option<Sweep>, &Sweep)| wider.as_ref().filter(is_taken).unwrap_or(own).clone();
            (wider.iter().flatten().filter(is_taken).count(), wider.iter().zip(&sweeps).map(chosen).collect::<Vec<_>>())
        };
        let mut ranges = vec![with(|_| true), with(|sweep| matches!(sweep.domain, Domain::Circle)), with(|_| false)];
        ranges.dedup_by_key(|(widened, _)| *widened);

        let (corners, mut tried) = (corners(designer, &sweeps), Vec::new());
        for (widened, sweeps) in &ranges {
            let surface = Surface::new(graph, designer, sweeps, &fitted);
            let equilibrium = surface.equilibrium(graph);
            for is_direct in [true, false] {
                let gain =
                    if is_direct { Some(surface.gain(graph)) } else { surface.gain_by_its_effect(graph, &equilibrium) };
                let Some(gain) = gain else { continue };
                let read = graph.variables(&gain.entries);
                let curves = fitted.iter().filter(|&&at| read.contains(&Variable::Slot(at)));
                let curves = curves.map(|&at| Curve::new(designer, sweeps, at, &gain)).collect();
                let cut_short = cut_short(designer.problem, sweeps);
                let coverage = Coverage { curves, error: surface.error(&gain), cut_short };
                let (is_enough, equilibrium) =
                    (coverage.error <= if *widened > 0 { WIDE } else { PROMISED }, equilibrium.clone());
                tried.push(Self {
                    conditions: conditions.clone(),
                    gain: gain.entries,
                    equilibrium,
                    corners: corners.clone(),
                    coverage,
                });
                if is_enough {
                    return tried;
                }
            }
        }
        tried
    }

    /// By rows. `states` gives the signals.
    pub fn gain(&self, graph: &mut Graph, targets: &[Value], states: &[Value]) -> Vec<Value> {
        self.at(graph, &self.gain, targets, states)
    }

    /// To about 1% within the ranges: the states, and then the inputs that are not spare.
    pub fn equilibrium(&self, graph: &mut Graph, targets: &[Value], states: &[Value]) -> Vec<Value> {
        self.at(graph, &self.equilibrium, targets, states)
    }

    fn at(&self, graph: &mut Graph, values: &[Value], targets: &[Value], states: &[Value]) -> Vec<Value> {
        substitute(graph, values, &|variable| match variable {
            Variable::Slot(at) => self.conditions.get(at).map(|&condition| match condition {
                Condition::Output(output) => targets[output],
                Condition::Signal(state) => states[state],
            }),
            _ => None,
        })
    }
}

impl Curve {
    fn new(designer: &Designer<'_>, sweeps: &[Sweep], which: usize, fitted: &FittedGain) -> Self {
        let (problem, origin, sweep) = (designer.problem, &designer.origin.gain, &sweeps[which]);
        let in_file_units = |gain: Matrix| gain.out_of_units(&problem.spans, &problem.widths);
        let pair = |(values, point): Design| (values[which], [point.gain, fitted.at(&values)].map(in_file_units));
        let sizes = origin.row_sizes();
        let change = |row: usize, column: usize| {
            let strayed =
                sweep.points.iter().map(|(_, point)| (point.gain[(row, column)] - origin[(row, column)]).abs());
            strayed.fold(0.0, f64::max) / sizes[row]
        };
        Self {
            condition: sweep.condition,
            is_circle: matches!(sweep.domain, Domain::Circle),
            points: along(sweeps, which).map(pair).collect(),
            changes: Matrix::from_fn(origin.nrows(), origin.ncols(), change),
        }
    }
}

/// Of each signal that the box gives a range: its place among the sweeps and among the states, and its ends.
fn ranges<'a>(problem: &'a Problem<'_>, sweeps: &'a [Sweep]) -> impl Iterator<Item = (usize, usize, [f64; 2])> + 'a {
    sweeps.iter().enumerate().filter_map(|(at, sweep)| match sweep.condition {
        Condition::Signal(state) if problem.range(state).width() > 0.0 => {
            Some((at, state, [0, sweep.points.len() - 1].map(|end| sweep.points[end].0)))
        }
        _ => None,
    })
}

fn cut_short(problem: &Problem<'_>, sweeps: &[Sweep]) -> Vec<(usize, [f64; 2])> {
    ranges(problem, sweeps).filter(|&(at, ..)| sweeps[at].is_cut_short).map(|(_, state, ends)| (state, ends)).collect()
}

fn corners(designer: &Designer<'_>, sweeps: &[Sweep]) -> Vec<Corner> {
    let signals: Vec<_> = ranges(designer.problem, sweeps).collect();
    let corner = |moved: &[(usize, usize, [f64; 2])], ends: usize| {
        let (mut values, mut named): (Vec<f64>, _) = (sweeps.iter().map(|sweep| sweep.centre).collect(), Vec::new());
        for (bit, &(at, state, range)) in moved.iter().enumerate() {
            values[at] = range[ends >> bit & 1];
            named.push((state, values[at]));
        }
        Some((named, designer.design_among(sweeps, &values)?.member))
    };
    let together = signals.chunks(if signals.len() > CORNER_SIGNALS { 1 } else { CORNER_SIGNALS });
    together.flat_map(|moved| (0..1 << moved.len()).filter_map(move |ends| corner(moved, ends))).collect()
}
