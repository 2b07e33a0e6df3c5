//! Fits the equilibrium and the gain over the ranges of some sweeps.
//!
//! Each fit is exact at the operating point. Its values are in terms of `Variable::Slot(k)`, for the value of sweep `k`.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::fit::{Domain, dictionary, sparse_fit};
use super::sweep::{Designer, Point, Sweep};
use crate::design::solve::Solver;
use crate::ir::{Differentiator, Doubles, Graph, Program, Random, Value, Variable, substitute};
use crate::linear::{Matrix, lstsq};

/// A fit aims to have each entry of the gain within this share of itself, and the equilibrium within this of its units.
const TOLERANCE: f64 = 0.01;
/// An entry under this share of its row's largest need only be as near as one of that size.
const SMALL_ENTRY: f64 = 0.03;
/// Terms in the whole gain, and the fewest and the most in one entry. Each costs two operations.
const TERMS: usize = 1200;
const TERMS_IN_ENTRY: [usize; 2] = [12, 60];
/// Designs for the fit: this many times the square of the number of variables, and at most the next number.
const DESIGNS: usize = 50;
const MAX_DESIGNS: usize = 800;
/// Their number, times the cube of the number of states, stays under this.
const MAX_WORK: usize = 1_500_000;
/// For this many designs that the fit sees, one more is kept from it, to measure it.
const HELD_OUT: usize = 4;

/// A value for each sweep, and the design there.
pub type Design = (Vec<f64>, Point);

pub struct Surface<'a> {
    designer: &'a Designer<'a>,
    sweeps: &'a [Sweep],
    seen: Vec<Design>,
    unseen: Vec<Design>,
    /// What a fit is made of, and the values of those at the operating point.
    terms: Vec<Value>,
    at_centre: Vec<f64>,
    /// A row for each design that is seen: the terms there, less what they are at the operating point.
    table: Matrix,
}

/// A gain as a function, which can be run.
pub struct FittedGain {
    /// By rows.
    pub entries: Vec<Value>,
    program: Program,
    inputs: usize,
}

impl FittedGain {
    pub fn at(&self, values: &[f64]) -> Matrix {
        Matrix::from_rows(self.inputs, self.entries.len() / self.inputs, &evaluated(&self.program, values))
    }
}

impl<'a> Surface<'a> {
    /// Only the sweeps that are `fitted` vary.
    pub fn new(graph: &mut Graph, designer: &'a Designer<'a>, sweeps: &'a [Sweep], fitted: &[usize]) -> Self {
        let (seen, unseen) = samples(designer, sweeps, fitted);
        let variable = |&at: &usize| (sweeps[at].domain, graph.variable(Variable::Slot(at)));
        let variables: Vec<(Domain, Value)> = fitted.iter().map(variable).collect();
        let terms = dictionary(graph, &variables, seen.len() / 2);
        let program = Program::literal(&graph.expressions(&terms));
        let at_centre = evaluated(&program, &centres(sweeps));
        let rows: Vec<Vec<f64>> = seen.iter().map(|(values, _)| evaluated(&program, values)).collect();
        let table = Matrix::from_fn(rows.len(), terms.len(), |row, term| rows[row][term] - at_centre[term]);
        Self { designer, sweeps, seen, unseen, terms, at_centre, table }
    }

    /// A line along each sweep, which goes on past its ends, and a fit of what bends away from those.
    pub fn equilibrium(&self, graph: &mut Graph) -> Vec<Value> {
        let (origin, units) = (&self.designer.origin.member.values, &self.designer.units);
        let (centres, ones) = (centres(self.sweeps), vec![1.0; self.sweeps.len()]);
        let slopes = self.sweeps.iter().fold(Matrix::zeros(units.len(), 0), |all, sweep| all.beside(&sweep.slope()));
        let slopes = slopes.in_units(units, &ones).transpose().tidy().transpose().out_of_units(units, &ones);
        let (slots, centre_values) = (graph.variables_of(Variable::Slot, centres.len()), graph.floats(&centres));
        let offsets = graph.minus(&slots, &centre_values);
        let lines = slopes.apply(graph, &offsets);
        let mut of_value = |at: usize| {
            let bend = |(values, point): &Design| {
                let line = slopes.row(at) * (Matrix::vector(values) - Matrix::vector(&centres));
                point.member.values[at] - origin[at] - line[0]
            };
            let bends: Vec<f64> = self.seen.iter().map(bend).collect();
            let fit = sparse_fit(&self.table, &bends, &vec![TOLERANCE * units[at]; bends.len()], TERMS_IN_ENTRY[1]);
            let bent = self.sum(graph, origin[at], &fit);
            graph.add(bent, lines[at])
        };
        (0..units.len()).map(&mut of_value).collect()
    }

    /// Each entry is a fit of its own.
    pub fn gain(&self, graph: &mut Graph) -> FittedGain {
        let gains: Vec<Matrix> = self.seen.iter().map(|(_, point)| point.gain.clone()).collect();
        let entries = self.entries(graph, &gains);
        self.runnable(graph, entries)
    }

    /// What is fitted is the gain's effect on the states. The inputs that have that effect at the `equilibrium` are then
    /// solved for. This costs more, but an arm's inertia, for one, need not be fitted. `None` if the inputs act alike.
    pub fn gain_by_its_effect(&self, graph: &mut Graph, equilibrium: &[Value]) -> Option<FittedGain> {
        let (problem, origin) = (self.designer.problem, &self.designer.origin);
        let (states, inputs) = (problem.states(), problem.inputs());
        let scaled = |point: &Point| point.member.linear.b.in_units(&problem.widths, &problem.spans);
        // From a change in the states' rates, to the inputs that come nearest to it at the operating point.
        let inverse =
            lstsq(&scaled(origin), &Matrix::identity(states), 0.0).filter(|_| problem.square.spare.is_none())?.tidy();
        let solver = Solver::new(&(&inverse * scaled(origin)), &vec![1.0; inputs])?;
        let effects: Vec<Matrix> = self.seen.iter().map(|(_, point)| &inverse * scaled(point) * &point.gain).collect();
        let effects = self.entries(graph, &effects);

        let (rates, time) =
            (problem.at_defaults(graph, &problem.model.dynamics[..states]), graph.float(problem.start_time));
        let rates = inverse.out_of_units(&vec![1.0; inputs], &problem.widths).apply(graph, &rates);
        let by_input = |input: usize| {
            let along = [(Variable::Input(input), graph.float(problem.spans[input]))];
            Differentiator::new(along).apply(graph, &rates)
        };
        let strengths = by_rows(&(0..inputs).map(by_input).collect::<Vec<_>>());
        let strengths = substitute(graph, &strengths, &|variable| match variable {
            Variable::State(state) => Some(if state < states { equilibrium[state] } else { time }),
            Variable::Input(input) => Some(equilibrium[states + input]),
            _ => None,
        });
        let column = |state: usize| {
            let effect: Vec<Value> = effects[state..].iter().step_by(states).copied().collect();
            solver.solve(graph, &strengths, &effect)
        };
        let entries = by_rows(&(0..states).map(column).collect::<Vec<_>>());
        Some(self.runnable(graph, entries))
    }

    /// Over every design, seen or not: the largest error in any entry, over the largest entry of its row.
    pub fn error(&self, gain: &FittedGain) -> f64 {
        let error_at = |(values, point): &Design| {
            let errors =
                (gain.at(values) - &point.gain).in_units(&point.gain.row_sizes(), &vec![1.0; point.gain.ncols()]);
            if errors.is_finite() { errors.amax() } else { f64::MAX }
        };
        self.unseen.iter().chain(&self.seen).map(error_at).fold(0.0, f64::max)
    }

    fn runnable(&self, graph: &Graph, entries: Vec<Value>) -> FittedGain {
        let problem = self.designer.problem;
        let is_slot = |variable| matches!(variable, Variable::Slot(at) if at < self.sweeps.len());
        FittedGain { program: problem.program(graph, &entries, &is_slot), inputs: problem.inputs(), entries }
    }

    /// By rows: a matrix that is the gain at the operating point, and `wanted` at the designs that are seen.
    fn entries(&self, graph: &mut Graph, wanted: &[Matrix]) -> Vec<Value> {
        let origin = &self.designer.origin.gain;
        let places: Vec<(usize, usize)> =
            (0..origin.nrows()).flat_map(|row| (0..origin.ncols()).map(move |column| (row, column))).collect();
        let varying =
            places.iter().filter(|&&place| wanted.iter().any(|matrix| matrix[place] != origin[place])).count();
        let most = (TERMS / varying.max(1)).clamp(TERMS_IN_ENTRY[0], TERMS_IN_ENTRY[1]);
        let fit = |&place: &(usize, usize)| {
            let tolerance =
                |matrix: &Matrix| TOLERANCE * matrix[place].abs().max(SMALL_ENTRY * matrix.row_sizes()[place.0]);
            let changes: Vec<f64> = wanted.iter().map(|matrix| matrix[place] - origin[place]).collect();
            sparse_fit(&self.table, &changes, &wanted.iter().map(tolerance).collect::<Vec<_>>(), most)
        };
        let fits: Vec<_> = places.par_iter().map(fit).collect();
        places.iter().zip(fits).map(|(&place, fit)| self.sum(graph, origin[place], &fit)).collect()
    }

    fn sum(&self, graph: &mut Graph, at_centre: f64, fit: &[(usize, f64)]) -> Value {
        let constant = fit.iter().fold(at_centre, |rest, &(term, weight)| rest - weight * self.at_centre[term]);
        let mut parts = vec![graph.float(constant)];
        parts.extend(fit.iter().map(|&(term, weight)| graph.times(weight, self.terms[term])));
        graph.sum(parts)
    }
}

fn centres(sweeps: &[Sweep]) -> Vec<f64> {
    sweeps.iter().map(|sweep| sweep.centre).collect()
}

fn by_rows(columns: &[Vec<Value>]) -> Vec<Value> {
    (0..columns[0].len()).flat_map(|row| columns.iter().map(move |column| column[row])).collect()
}

fn evaluated(program: &Program, values: &[f64]) -> Vec<f64> {
    let load = |variable| if let Variable::Slot(at) = variable { values[at] } else { 0.0 };
    program.evaluate(&mut Doubles, &load).unwrap_or_default()
}

/// The designs of one sweep.
pub fn along(sweeps: &[Sweep], which: usize) -> impl Iterator<Item = Design> {
    sweeps[which].points.iter().map(move |(value, point)| {
        let mut values = centres(sweeps);
        values[which] = *value;
        (values, point.clone())
    })
}

/// Designs for the fit, and others to measure it.
fn samples(designer: &Designer<'_>, sweeps: &[Sweep], fitted: &[usize]) -> (Vec<Design>, Vec<Design>) {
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
    let affordable = (MAX_WORK / designer.problem.moving().len().pow(3)).clamp(2 * DESIGNS, MAX_DESIGNS);
    let count = (DESIGNS * fitted.len().pow(2)).min(affordable);
    let mut seen: Vec<Design> = (0..count + count / HELD_OUT).into_par_iter().filter_map(design).collect();
    let unseen = seen.split_off(seen.len() - seen.len() / (HELD_OUT + 1));
    seen.extend(fitted.iter().flat_map(|&at| along(sweeps, at)));
    (seen, unseen)
}
