//! Solves for states and inputs at which every rate is zero, and linearises the model there.

use super::conserved::Conserved;
use crate::ir::{Doubles, Duals, Interval, Intervals, Program, Random, Runner, Variable};
use crate::linear::{Matrix, StateSpace, lstsq, svd};
use crate::model::{Model, OperatingPoint};

/// Enough for a root that is repeated, where a step only halves the error.
const MAX_STEPS: usize = 200;
/// A step that does not help is halved this many times.
const MAX_HALVINGS: i32 = 30;
/// Other starts, for when the operating point leads nowhere.
const RESTARTS: usize = 12;
/// An equilibrium must lie within this share of each value.
const ACCURACY: f64 = 1e-10;
/// A value that should be zero has no size of its own, so it must be within this share of its half-width.
const ZERO: f64 = 1e-24;
/// A direction in which the equations change by under this share of the most is left alone.
const FLAT: f64 = 1e-14;
/// Under this many half-widths a step is among rounding errors, where a good one need not look better.
const TINY_STEP: f64 = 1e-9;
/// A value within one of these shares of a half-width of its guess, or of zero, is made so if the model still rests.
const TIDYING: [f64; 4] = [1e-7, 1e-11, 1e-15, 0.0];

/// The unknowns are the file's own states, and then its inputs.
#[derive(Clone)]
pub struct Trim<'m> {
    model: &'m Model,
    point: &'m OperatingPoint,
    /// The rates, the outputs, and then the conserved quantities.
    program: Program,
    goal: Vec<f64>,
    unknowns: Vec<Variable>,
    guess: Vec<f64>,
    units: Vec<f64>,
    /// Those that keep their guesses.
    held: Vec<Variable>,
}

impl<'m> Trim<'m> {
    /// The outputs and the `kept` quantities are to stay as they are at the operating point.
    pub fn new(model: &'m Model, point: &'m OperatingPoint, kept: &[&Conserved]) -> Option<Self> {
        let (states, mut graph) = (model.own_states(), model.graph.clone());
        let quantities: Vec<_> = kept.iter().map(|one| one.value(&mut graph)).collect();
        let roots = [&model.dynamics[..states], &model.outputs(), &quantities].concat();
        let program = Program::literal(&graph.expressions(&roots));
        let mut goal = program.evaluate(&mut Doubles, &|variable| point.number(variable))?;
        goal[..states].fill(0.0);
        let unknowns: Vec<Variable> =
            (0..states).map(Variable::State).chain((0..model.inputs.len()).map(Variable::Input)).collect();
        let guess = unknowns.iter().map(|&unknown| point.number(unknown)).collect();
        let units = unknowns.iter().map(|&unknown| point.half_width(model, unknown)).collect();
        let held = kept.iter().filter_map(|one| one.constant_state()).map(Variable::State).collect();
        Some(Self { model, point, program, goal, unknowns, guess, units, held })
    }

    pub fn holding(mut self, more: &[Variable]) -> Self {
        self.held.extend(more);
        self
    }

    pub fn holding_signals(self) -> Self {
        let signals = (0..self.model.own_states()).filter(|&state| self.model.is_signal(state));
        let signals: Vec<Variable> = signals.map(Variable::State).collect();
        self.holding(&signals)
    }

    /// With nothing held at its guess, so that `aim` can move a constant.
    pub fn released(self) -> Self {
        Self { held: Vec::new(), ..self }
    }

    /// Asks another value of one of the kept quantities.
    pub fn aim(&mut self, kept: usize, value: f64) {
        let first = self.first_kept();
        self.goal[first + kept] = value;
    }

    pub fn aim_output(&mut self, output: usize, value: f64) {
        self.goal[self.model.own_states() + output] = value;
    }

    pub fn hold_at(&mut self, state: usize, value: f64) {
        self.guess[state] = value;
        self.held.push(Variable::State(state));
    }

    /// Asks of every kept quantity the value that it has at these states.
    pub fn keep_as_at(&mut self, states: &[f64]) {
        let (values, first) = ([states, &self.guess[states.len()..]].concat(), self.first_kept());
        if let Some(found) = self.program.evaluate(&mut Doubles, &|variable| self.number(&values, variable)) {
            self.goal[first..].copy_from_slice(&found[first..]);
        }
    }

    /// The operating point.
    pub fn guess(&self) -> &[f64] {
        &self.guess
    }

    fn first_kept(&self) -> usize {
        self.model.own_states() + self.model.chains.len()
    }

    /// Their values at the operating point.
    pub fn outputs(&self) -> &[f64] {
        &self.goal[self.model.own_states()..self.first_kept()]
    }

    /// The solution nearest to the operating point, within the inputs' limits if one is.
    pub fn nearest(&self) -> Option<Vec<f64>> {
        let mut found: Vec<Vec<f64>> = self.descend(&self.guess).into_iter().collect();
        if !found.iter().any(|values| self.is_within_limits(values)) {
            found.extend((0..RESTARTS).filter_map(|trial| self.descend(&self.restart(trial))));
        }
        let distance = |values: &Vec<f64>| {
            let steps = (0..values.len()).map(|at| ((values[at] - self.guess[at]) / self.units[at]).powi(2));
            // In f32, mirror images tie, and the first wins.
            (!self.is_within_limits(values), (steps.sum::<f64>() as f32).to_bits())
        };
        found.into_iter().min_by_key(distance)
    }

    /// Gauss and Newton's method, with the shortest step where several would do.
    pub fn descend(&self, start: &[f64]) -> Option<Vec<f64>> {
        let is_held = |at: usize| self.held.contains(&self.unknowns[at]);
        let strides: Vec<f64> = (0..start.len()).map(|at| if is_held(at) { 0.0 } else { self.units[at] }).collect();
        let mut values: Vec<f64> =
            (0..start.len()).map(|at| if is_held(at) { self.guess[at] } else { start[at] }).collect();
        for _ in 0..MAX_STEPS {
            let slopes = self.slopes(&values)?;
            let sizes = slopes.in_units(&vec![1.0; self.goal.len()], &strides).row_sizes();
            let weighed = |values: &[f64]| Some(self.misses(values)?.in_units(&sizes, &[1.0]));
            let misses = weighed(&values)?;
            let step = gauss_newton_step(&slopes.in_units(&sizes, &strides), &misses)?;
            let moved = |share: f64| -> Vec<f64> {
                (0..values.len()).map(|at| values[at] - share * step[at] * strides[at]).collect()
            };
            let improves = |trial: &Vec<f64>| {
                step.amax() < TINY_STEP || weighed(trial).is_some_and(|new| new.norm() < misses.norm())
            };
            let has_settled = |next: &Vec<f64>| {
                let rounding = |at: usize| 4.0 * f64::EPSILON * next[at].abs() + 0.1 * ZERO * self.units[at];
                (0..next.len()).all(|at| (next[at] - values[at]).abs() <= rounding(at))
            };
            let next = (0..MAX_HALVINGS).map(|halvings| moved(libm::scalbn(1.0, -halvings))).find(improves);
            match next.filter(|next| !has_settled(next)) {
                Some(next) => values = next,
                None => break,
            }
        }
        self.tidied(values)
    }

    pub fn is_within_limits(&self, values: &[f64]) -> bool {
        let mut limits =
            self.model.goals.iter().flat_map(|goals| &goals.limits).zip(&values[self.model.own_states()..]);
        limits.all(|(limits, input)| (limits.low..=limits.high).contains(input))
    }

    /// Whether they are moving at the operating point.
    pub fn outputs_move(&self) -> bool {
        let states = self.model.own_states();
        let Some((slopes, rates)) = self.slopes(&self.guess).zip(self.misses(&self.guess)) else { return false };
        (slopes.block((states, 0), (self.model.chains.len(), states)) * rates.block((0, 0), (states, 1))).amax() > 0.0
    }

    /// The linearisation, and the gradients of the kept quantities by rows.
    ///
    /// A slope that is zero but for rounding, such as `sin(π)`, is made zero.
    pub fn linearise(&self, values: &[f64]) -> Option<(StateSpace, Matrix)> {
        let mut slopes = self.slopes(values)?;
        for (column, &unknown) in self.unknowns.iter().enumerate() {
            let load =
                |variable| [self.enclosure(values, variable, 0.0), Interval::point(f64::from(variable == unknown))];
            let enclosed = self.program.evaluate(&mut Duals(Intervals), &load).unwrap_or_default();
            for (row, _) in enclosed.iter().enumerate().filter(|(_, [_, slope])| slope.low < 0.0 && slope.high > 0.0) {
                slopes[(row, column)] = 0.0;
            }
        }
        let (states, inputs) = (self.model.own_states(), self.model.inputs.len());
        let linear = StateSpace {
            a: slopes.block((0, 0), (states, states)),
            b: slopes.block((0, states), (states, inputs)),
            c: slopes.block((states, 0), (self.model.chains.len(), states)),
        };
        Some((linear, slopes.block((self.first_kept(), 0), (slopes.nrows() - self.first_kept(), states))))
    }

    fn position(&self, variable: Variable) -> Option<usize> {
        self.unknowns.iter().position(|&unknown| unknown == variable)
    }

    fn number(&self, values: &[f64], variable: Variable) -> f64 {
        self.position(variable).map_or_else(|| self.point.number(variable), |at| values[at])
    }

    fn enclosure(&self, values: &[f64], variable: Variable, slack: f64) -> Interval {
        let around = |at: usize| Interval::around(values[at], ACCURACY * values[at].abs() + slack * self.units[at]);
        self.position(variable).map_or_else(|| self.point.interval(variable), around)
    }

    fn misses(&self, values: &[f64]) -> Option<Matrix> {
        let found = self.program.evaluate(&mut Doubles, &|variable| self.number(values, variable))?;
        Some(Matrix::vector(&found) - Matrix::vector(&self.goal)).filter(Matrix::is_finite)
    }

    fn slopes(&self, values: &[f64]) -> Option<Matrix> {
        let (mut runner, mut entries) = (Runner::new(&self.program), Vec::new());
        for &unknown in &self.unknowns {
            let load = |variable| [self.number(values, variable), f64::from(variable == unknown)];
            entries.extend(runner.run(&mut Duals(Doubles), &load)?.into_iter().map(|[_, slope]| slope));
        }
        Some(Matrix::from_rows(self.unknowns.len(), self.goal.len(), &entries).transpose()).filter(Matrix::is_finite)
    }

    /// With each value that is its guess or zero, but for rounding, made so. `None` if the model does not rest there.
    fn tidied(&self, values: Vec<f64>) -> Option<Vec<f64>> {
        let within = |reach: f64| -> Vec<f64> {
            let round = |at: usize| {
                [self.guess[at], 0.0].into_iter().find(|to| (values[at] - to).abs() < reach * self.units[at])
            };
            (0..values.len()).map(|at| round(at).unwrap_or(values[at])).collect()
        };
        TIDYING.map(within).into_iter().find(|values| self.rests_at(values))
    }

    fn rests_at(&self, values: &[f64]) -> bool {
        if self.misses(values).is_some_and(|misses| misses.amax() == 0.0) {
            return true;
        }
        let found = self.program.evaluate(&mut Intervals, &|variable| self.enclosure(values, variable, ZERO));
        found.is_some_and(|found| {
            found.iter().zip(&self.goal).all(|(found, goal)| (found.low..=found.high).contains(goal))
        })
    }

    /// First the inputs alone move, up and then down; later the states too.
    fn restart(&self, trial: usize) -> Vec<f64> {
        let mut random = Random::new(trial as u64);
        let mut shift = |unknown: Variable| match (unknown, trial) {
            (Variable::State(_), 0 | 2) => 0.0,
            (_, 0 | 1) => 0.5,
            (_, 2 | 3) => -0.5,
            _ => (2.0 * random.uniform() - 1.0) * if trial < 8 { 1.0 } else { 10.0 },
        };
        (0..self.guess.len()).map(|at| self.guess[at] + shift(self.unknowns[at]) * self.units[at]).collect()
    }
}

/// Where only one step fits, the units of the unknowns have no say, so one that is 1e15 half-widths off is still found.
fn gauss_newton_step(slopes: &Matrix, misses: &Matrix) -> Option<Matrix> {
    let (sizes, ones) = (slopes.transpose().row_sizes(), vec![1.0; slopes.nrows()]);
    let (even, moving) =
        (slopes.out_of_units(&ones, &sizes), (0..sizes.len()).filter(|&at| slopes.column(at).amax() > 0.0));
    if svd(&even)?.rank(FLAT) == moving.count() {
        return Some(lstsq(&even, misses, FLAT)?.in_units(&sizes, &[1.0]));
    }
    lstsq(slopes, misses, FLAT)
}
