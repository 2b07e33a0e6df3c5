//! Gain scheduling: the gain and the equilibrium as functions of the targets and the signals.
//!
//! The design is done at many equilibria, and fitted. The fit is exact at the operating point, and its error is measured
//! at equilibria that it did not see.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::fit::{Domain, dictionary, sparse_fit};
use super::gains::Gains;
use super::sweep::{Designer, Point, Sweep};
use crate::analyse::{Condition, Equilibrium, Family, Member};
use crate::design::problem::Problem;
use crate::error::{Error, Result};
use crate::ir::{Doubles, Graph, Program, Random, Value, Variable, substitute};
use crate::linear::Matrix;
use crate::model::OperatingPoint;
use crate::threads;

/// A fit aims to have each entry of the gain within this share of itself, and the equilibrium within this of its units.
const TOLERANCE: f64 = 0.01;
/// An entry under this share of its row's largest need only be as near as one of that size.
const SMALL_ENTRY: f64 = 0.03;
/// The error that the manual promises. A fit over whole turns that misses it is tried over the box alone.
const PROMISED: f64 = 0.05;
/// Terms in the whole gain, as far as each entry can have from the first to the second of the next. Each costs two operations.
const TERMS: usize = 1200;
const TERMS_IN_ENTRY: [usize; 2] = [8, 60];
/// Designs for the fit: this many times the square of the number of variables, within the next two bounds.
const DESIGNS: usize = 50;
const MAX_DESIGNS: usize = 800;
/// Over the cube of the number of states.
const MAX_WORK: usize = 1_500_000;
/// One design in this many is kept from the fit, to measure it.
const HELD_OUT: usize = 4;

/// Its values are in terms of `Variable::Slot(k)`, for the value of condition `k`.
pub struct Schedule {
    conditions: Vec<Condition>,
    /// By rows.
    gain: Vec<Value>,
    /// The states, and then the inputs that are not spare.
    equilibrium: Vec<Value>,
    /// For each condition that the gain depends on.
    pub curves: Vec<Curve>,
    /// The largest error in any entry of the gain, over the largest entry of its row.
    pub error: f64,
    /// The equilibria at the ends of each signal's range.
    pub ends: Vec<(usize, f64, Member)>,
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

impl Schedule {
    pub fn new(graph: &mut Graph, problem: &Problem<'_>, rest: &Equilibrium, gains: &Gains) -> Result<Self> {
        let points = [OperatingPoint::of(problem.square)?, OperatingPoint::of(problem.model)?];
        let family = Family::new((problem.square, &points[0]), (problem.model, &points[1]), rest);
        let of_free = |all: &[f64]| problem.free_inputs().iter().map(|&input| all[input]).collect::<Vec<_>>();
        let member =
            Member { values: [problem.centre.clone(), of_free(&problem.trim)].concat(), linear: rest.linear.clone() };
        let designer = Designer {
            family: family.ok_or_else(|| Error::internal("the model is undefined at its own operating point"))?,
            origin: Point { member, gain: gains.gain.clone() },
            units: [problem.widths.clone(), of_free(&problem.spans)].concat(),
            problem,
            gains,
        };
        let outputs = (0..problem.outputs()).map(Condition::Output);
        let conditions: Vec<Condition> = outputs.chain(problem.signals().into_iter().map(Condition::Signal)).collect();
        Ok(threads::shared(|| {
            let sweeps: Vec<Sweep> = conditions.par_iter().map(|&condition| designer.sweep(condition)).collect();
            let fitted: Vec<usize> =
                (0..sweeps.len()).into_par_iter().filter(|&at| designer.matters(&sweeps, at)).collect();
            let widened = |(at, sweep): (usize, &Sweep)| {
                fitted.contains(&at).then(|| designer.round_the_circle(sweep)).flatten().unwrap_or(sweep.clone())
            };
            let turns: Vec<Sweep> = sweeps.par_iter().enumerate().map(widened).collect();
            let whole = Self::fitted(graph, &designer, &turns, &fitted);
            if whole.is_as_promised() || !whole.curves.iter().any(|curve| curve.is_circle) {
                return whole;
            }
            Self::fitted(graph, &designer, &sweeps, &fitted)
        }))
    }

    /// The equilibrium is a line along each of `sweeps`. To that and to the gain it adds a fit over those that are `fitted`.
    fn fitted(graph: &mut Graph, designer: &Designer<'_>, sweeps: &[Sweep], fitted: &[usize]) -> Self {
        let (origin, slots) = (&designer.origin, graph.variables_of(Variable::Slot, sweeps.len()));
        let centres: Vec<f64> = sweeps.iter().map(|sweep| sweep.centre).collect();
        let slopes =
            sweeps.iter().fold(Matrix::zeros(designer.units.len(), 0), |all, sweep| all.beside(&sweep.slope()));
        let (seen, unseen) = samples(designer, sweeps, fitted);
        let variables: Vec<(Domain, Value)> = fitted.iter().map(|&at| (sweeps[at].domain, slots[at])).collect();
        let terms = Terms::new(graph, &variables, &centres, &seen);

        let varies = |entry: (usize, usize)| seen.iter().any(|(_, point)| point.gain[entry] != origin.gain[entry]);
        let entries =
            || (0..origin.gain.nrows()).flat_map(|row| (0..origin.gain.ncols()).map(move |column| (row, column)));
        let most = (TERMS / entries().filter(|&entry| varies(entry)).count().max(1))
            .clamp(TERMS_IN_ENTRY[0], TERMS_IN_ENTRY[1]);
        let of_entry = |entry: (usize, usize)| {
            let wanted = |(_, Point { gain, .. }): &Design| {
                let size = gain[entry].abs().max(SMALL_ENTRY * gain.row_sizes()[entry.0]);
                (gain[entry] - origin.gain[entry], TOLERANCE * size)
            };
            terms.fit(seen.iter().map(wanted), most)
        };
        let fits: Vec<_> = entries().collect::<Vec<_>>().into_par_iter().map(of_entry).collect();
        let gain: Vec<Value> =
            entries().zip(fits).map(|(entry, fit)| terms.sum(graph, origin.gain[entry], &fit)).collect();

        let centre_values = graph.floats(&centres);
        let offsets = graph.minus(&slots, &centre_values);
        let lines = slopes.in_units(&designer.units, &vec![1.0; slots.len()]).transpose().tidy().transpose();
        let lines = lines.out_of_units(&designer.units, &vec![1.0; slots.len()]).apply(graph, &offsets);
        let mut of_value = |at: usize| {
            let bend = |(values, point): &Design| {
                let line = slopes.row(at) * (Matrix::vector(values) - Matrix::vector(&centres));
                (point.member.values[at] - origin.member.values[at] - line[0], TOLERANCE * designer.units[at])
            };
            let bent = terms.sum(graph, origin.member.values[at], &terms.fit(seen.iter().map(bend), most));
            graph.add(bent, lines[at])
        };
        let equilibrium = (0..designer.units.len()).map(&mut of_value).collect();

        let program = Program::literal(&graph.expressions(&gain));
        let gain_at =
            |values: &[f64]| Matrix::from_rows(origin.gain.nrows(), origin.gain.ncols(), &evaluated(&program, values));
        let error_at = |(values, point): &Design| {
            (gain_at(values) - &point.gain).in_units(&point.gain.row_sizes(), &vec![1.0; point.gain.ncols()]).amax()
        };
        let is_scheduled = |&&at: &&usize| graph.variables(&gain).contains(&Variable::Slot(at));
        let curve = |&at: &usize| {
            let pair = |(values, point): Design| {
                (
                    values[at],
                    [point.gain, gain_at(&values)]
                        .map(|gain| gain.out_of_units(&designer.problem.spans, &designer.problem.widths)),
                )
            };
            let sizes = origin.gain.row_sizes();
            let change = |entry: (usize, usize)| {
                sweeps[at]
                    .points
                    .iter()
                    .map(|(_, point)| (point.gain[entry] - origin.gain[entry]).abs() / sizes[entry.0])
                    .fold(0.0, f64::max)
            };
            let changes =
                Matrix::from_fn(origin.gain.nrows(), origin.gain.ncols(), |row, column| change((row, column)));
            let (condition, is_circle) = (sweeps[at].condition, matches!(sweeps[at].domain, Domain::Circle));
            Curve { condition, is_circle, changes, points: along(sweeps, at).map(pair).collect() }
        };
        let signals = || {
            sweeps.iter().filter_map(|sweep| {
                if let Condition::Signal(state) = sweep.condition { Some((state, sweep)) } else { None }
            })
        };
        let ends = |sweep: &Sweep| [sweep.points[0].clone(), sweep.points[sweep.points.len() - 1].clone()];
        let has_range = |&(state, _): &(usize, &Sweep)| designer.problem.range(state).width() > 0.0;
        Self {
            conditions: sweeps.iter().map(|sweep| sweep.condition).collect(),
            curves: fitted.iter().filter(is_scheduled).map(curve).collect(),
            error: unseen.iter().map(error_at).fold(0.0, f64::max),
            ends: signals()
                .filter(has_range)
                .flat_map(|(state, sweep)| ends(sweep).map(|(value, point)| (state, value, point.member)))
                .collect(),
            cut_short: signals()
                .filter(has_range)
                .filter(|(_, sweep)| sweep.is_cut_short)
                .map(|(state, sweep)| (state, ends(sweep).map(|end| end.0)))
                .collect(),
            gain,
            equilibrium,
        }
    }

    pub fn is_as_promised(&self) -> bool {
        self.error <= PROMISED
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

/// A value for each condition, and the design there.
type Design = (Vec<f64>, Point);

fn along(sweeps: &[Sweep], which: usize) -> impl Iterator<Item = Design> {
    sweeps[which].points.iter().map(move |(value, point)| {
        let of_sweep = |(at, sweep): (usize, &Sweep)| if at == which { *value } else { sweep.centre };
        (sweeps.iter().enumerate().map(of_sweep).collect(), point.clone())
    })
}

/// Designs for the fit, and others to measure it.
fn samples(designer: &Designer<'_>, sweeps: &[Sweep], fitted: &[usize]) -> (Vec<Design>, Vec<Design>) {
    let affordable = (MAX_WORK / designer.problem.moving().len().pow(3)).clamp(2 * DESIGNS, MAX_DESIGNS);
    let design = |seed: usize| {
        let mut random = Random::new(Random::keyed(seed));
        let value = |(at, sweep): (usize, &Sweep)| match sweep.domain {
            _ if !fitted.contains(&at) => sweep.centre,
            Domain::Circle => sweep.domain.value_at(sweep.centre, 2.0 * random.uniform() - 1.0),
            // Denser at the ends, where a polynomial strays first.
            Domain::Bounded(_) => sweep.domain.value_at(sweep.centre, libm::cos(PI * random.uniform())),
        };
        let values: Vec<f64> = sweeps.iter().enumerate().map(value).collect();
        designer.design_among(sweeps, &values).map(|point| (values, point))
    };
    let count = (DESIGNS * fitted.len().pow(2)).min(affordable);
    let mut seen: Vec<Design> = (0..count + count / HELD_OUT).into_par_iter().filter_map(design).collect();
    let unseen = seen.split_off(seen.len() - seen.len() / (HELD_OUT + 1));
    seen.extend(fitted.iter().flat_map(|&at| along(sweeps, at)));
    (seen, unseen)
}

fn evaluated(program: &Program, values: &[f64]) -> Vec<f64> {
    let load = |variable| if let Variable::Slot(at) = variable { values[at] } else { 0.0 };
    program.evaluate(&mut Doubles, &load).unwrap_or_default()
}

/// What a fit is made of.
struct Terms {
    values: Vec<Value>,
    at_centre: Vec<f64>,
    /// A row for each design: the terms there, less what they are at the centre.
    table: Matrix,
}

impl Terms {
    fn new(graph: &mut Graph, variables: &[(Domain, Value)], centres: &[f64], designs: &[Design]) -> Self {
        let values = dictionary(graph, variables, designs.len() / 2);
        let program = Program::literal(&graph.expressions(&values));
        let at_centre = evaluated(&program, centres);
        let rows: Vec<Vec<f64>> = designs.iter().map(|(values, _)| evaluated(&program, values)).collect();
        let table = Matrix::from_fn(rows.len(), values.len(), |row, term| rows[row][term] - at_centre[term]);
        Self { values, at_centre, table }
    }

    /// `wanted` gives, for each design, the change from the centre and how near to it the fit should be.
    fn fit(&self, wanted: impl Iterator<Item = (f64, f64)>, most: usize) -> Vec<(usize, f64)> {
        let (changes, tolerances): (Vec<f64>, Vec<f64>) = wanted.unzip();
        sparse_fit(&self.table, &changes, &tolerances, most)
    }

    fn sum(&self, graph: &mut Graph, at_centre: f64, fit: &[(usize, f64)]) -> Value {
        let constant = fit.iter().fold(at_centre, |rest, &(term, weight)| rest - weight * self.at_centre[term]);
        let mut parts = vec![graph.float(constant)];
        parts.extend(fit.iter().map(|&(term, weight)| graph.times(weight, self.values[term])));
        graph.sum(parts)
    }
}
