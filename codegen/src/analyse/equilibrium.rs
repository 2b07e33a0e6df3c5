//! The state and inputs at which the model rests, with its outputs as they are at the operating point.

use super::linear::Linear;
use super::matrices::{self, Matrix, block, in_units};
use crate::ir::{Doubles, Duals, Interval, Intervals, Program, Random, Runner, Variable};
use crate::model::{Model, OperatingPoint};

const MAX_STEPS: usize = 200;
/// Other starts, for when the operating point leads nowhere.
const RESTARTS: usize = 12;
/// An equilibrium must lie within this share of each value.
const ACCURACY: f64 = 1e-10;

#[derive(Clone, Debug)]
pub struct Equilibrium {
    /// The file's own states, then its inputs.
    pub values: Vec<f64>,
    pub outputs: Vec<f64>,
    pub linear: Linear,
}

impl Equilibrium {
    /// `None` if there is none near the operating point.
    pub fn find(model: &Model, point: &OperatingPoint) -> Option<Self> {
        let search = Search::new(model, point)?;
        let mut found: Vec<Vec<f64>> = search.descend(search.guess.clone()).into_iter().collect();
        if !found.iter().any(|values| search.is_within_limits(values)) {
            found.extend((0..RESTARTS).filter_map(|trial| search.descend(search.restart(trial))));
        }
        let distance = |values: &Vec<f64>| {
            let steps = (0..values.len()).map(|at| ((values[at] - search.guess[at]) / search.units[at]).powi(2));
            // In f32, mirror images tie, and the first wins.
            (!search.is_within_limits(values), (steps.sum::<f64>() as f32).to_bits())
        };
        let values = found.into_iter().min_by_key(distance)?;
        let linear = search.linearise(&values)?;
        // A vehicle that steers only while it moves can also park, but that is not the point that was asked for.
        let is_parked = search.outputs_move() && linear.balanced().zeros().is_none();
        (!is_parked).then(|| Self { values, outputs: search.goal[model.own_states()..].to_vec(), linear })
    }

    pub fn states(&self) -> &[f64] {
        &self.values[..self.linear.a.nrows()]
    }

    pub fn inputs(&self) -> &[f64] {
        &self.values[self.linear.a.nrows()..]
    }
}

struct Search<'m> {
    model: &'m Model,
    point: &'m OperatingPoint,
    /// The rates, then the outputs.
    program: Program,
    goal: Vec<f64>,
    unknowns: Vec<Variable>,
    guess: Vec<f64>,
    units: Vec<f64>,
}

impl<'m> Search<'m> {
    fn new(model: &'m Model, point: &'m OperatingPoint) -> Option<Self> {
        let states = model.own_states();
        let program =
            Program::literal(&model.graph.expressions(&[&model.dynamics[..states], &model.outputs()].concat()));
        let mut goal = program.evaluate(&mut Doubles, &|variable| point.number(variable))?;
        goal[..states].fill(0.0);
        let unknowns: Vec<Variable> =
            (0..states).map(Variable::State).chain((0..model.inputs.len()).map(Variable::Input)).collect();
        let guess = unknowns.iter().map(|&unknown| point.number(unknown)).collect();
        let units = unknowns.iter().map(|&unknown| point.half_width(model, unknown)).collect();
        Some(Self { model, point, program, goal, unknowns, guess, units })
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
        Some(matrices::column(&found) - matrices::column(&self.goal)).filter(matrices::is_finite)
    }

    fn slopes(&self, values: &[f64]) -> Option<Matrix> {
        let (mut runner, mut entries) = (Runner::new(&self.program), Vec::new());
        for &unknown in &self.unknowns {
            let load = |variable| [self.number(values, variable), f64::from(u8::from(variable == unknown))];
            entries.extend(runner.run(&mut Duals(Doubles), &load)?.into_iter().map(|[_, slope]| slope));
        }
        Some(Matrix::from_vec(self.goal.len(), self.unknowns.len(), entries)).filter(matrices::is_finite)
    }

    /// Gauss and Newton's method, with the shortest step where several would do.
    fn descend(&self, mut values: Vec<f64>) -> Option<Vec<f64>> {
        for _ in 0..MAX_STEPS {
            let slopes = in_units(&self.slopes(&values)?, &vec![1.0; self.goal.len()], &self.units);
            let sizes: Vec<f64> =
                slopes.row_iter().map(|row| if row.amax() > 0.0 { row.amax() } else { 1.0 }).collect();
            let weighed = |values: &[f64]| Some(in_units(&self.misses(values)?, &sizes, &[1.0]));
            let misses = weighed(&values)?;
            let step = matrices::least_squares(&in_units(&slopes, &sizes, &vec![1.0; values.len()]), &misses, 1e-14)?;
            let moved = |share: f64| -> Vec<f64> {
                (0..values.len()).map(|at| values[at] - share * step[at] * self.units[at]).collect()
            };
            let improves = |trial: &Vec<f64>| weighed(trial).is_some_and(|new| new.norm() < misses.norm());
            // Among rounding errors a good step need not look better.
            let next = if step.amax() < 1e-9 {
                Some(moved(1.0))
            } else {
                (0..30).map(|k| moved(libm::scalbn(1.0, -k))).find(improves)
            };
            let has_settled = |next: &Vec<f64>| {
                (0..next.len())
                    .all(|at| (next[at] - values[at]).abs() <= 1e-15 * next[at].abs() + 1e-25 * self.units[at])
            };
            match next.filter(|next| !has_settled(next)) {
                Some(next) => values = next,
                None => break,
            }
        }
        self.tidied(values)
    }

    /// With each value that is its guess or zero, but for rounding, made so. `None` if the model does not rest there.
    fn tidied(&self, values: Vec<f64>) -> Option<Vec<f64>> {
        let within = |reach: f64| -> Vec<f64> {
            let round = |at: usize| {
                [self.guess[at], 0.0].into_iter().find(|to| (values[at] - to).abs() < reach * self.units[at])
            };
            (0..values.len()).map(|at| round(at).unwrap_or(values[at])).collect()
        };
        [1e-7, 1e-11, 1e-15, 0.0].map(within).into_iter().find(|values| self.rests_at(values))
    }

    fn rests_at(&self, values: &[f64]) -> bool {
        if self.misses(values).is_some_and(|misses| misses.amax() == 0.0) {
            return true;
        }
        let found = self.program.evaluate(&mut Intervals, &|variable| self.enclosure(values, variable, 1e-24));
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

    fn is_within_limits(&self, values: &[f64]) -> bool {
        let mut limits =
            self.model.goals.iter().flat_map(|goals| &goals.limits).zip(&values[self.model.own_states()..]);
        limits.all(|(limits, input)| (limits.low..=limits.high).contains(input))
    }

    fn outputs_move(&self) -> bool {
        let states = self.model.own_states();
        let Some((slopes, rates)) = self.slopes(&self.guess).zip(self.misses(&self.guess)) else { return false };
        (block(&slopes, (states, 0), (self.model.inputs.len(), states)) * block(&rates, (0, 0), (states, 1))).amax()
            > 0.0
    }

    /// A slope that is zero but for rounding, such as `sin(π)`, is made zero.
    fn linearise(&self, values: &[f64]) -> Option<Linear> {
        let mut slopes = self.slopes(values)?;
        for (column, &unknown) in self.unknowns.iter().enumerate() {
            let load = |variable| {
                [self.enclosure(values, variable, 0.0), Interval::point(f64::from(u8::from(variable == unknown)))]
            };
            let enclosed = self.program.evaluate(&mut Duals(Intervals), &load).unwrap_or_default();
            for (row, _) in enclosed.iter().enumerate().filter(|(_, [_, slope])| slope.low < 0.0 && slope.high > 0.0) {
                slopes[(row, column)] = 0.0;
            }
        }
        let (states, inputs) = (self.model.own_states(), self.model.inputs.len());
        Some(Linear {
            a: block(&slopes, (0, 0), (states, states)),
            b: block(&slopes, (0, states), (states, inputs)),
            c: block(&slopes, (states, 0), (inputs, states)),
        })
    }
}
