//! Quantities that no input can change: a constant state, a total, or a length such as gravity's or a quaternion's.
//!
//! Each is a weighted sum of the states, or of their squares, whose rate is zero at every one of many random points.

use crate::ir::{Doubles, Graph, Program, Random, Runner, Value, Variable};
use crate::linear::{Matrix, Subspace};
use crate::model::{Model, OperatingPoint};

/// How far the points lie from the operating point, in half-widths. A dead band hides a rate from near ones, and a
/// limit or a root's domain from far ones.
const REACHES: [f64; 4] = [1.0, 0.1, 5.0, 1e-3];
/// Points beyond the number of states, which rule out a chance relation.
const SPARE_POINTS: usize = 16;

pub struct Conserved {
    /// By state.
    weights: Vec<f64>,
    pub of_squares: bool,
}

impl Conserved {
    pub fn find(model: &Model, point: &OperatingPoint) -> Vec<Self> {
        let Some((states, rates)) = samples(model, point) else { return Vec::new() };
        let sums = Self::from_null_space(&rates, false);
        let constants: Vec<usize> = sums.iter().filter_map(Self::constant_state).collect();
        let rates_of_squares =
            Matrix::from_fn(rates.nrows(), rates.ncols(), |at, state| states[(at, state)] * rates[(at, state)]);
        let mut lengths = Self::from_null_space(&rates_of_squares, true);
        lengths.retain(|length| length.states().any(|state| !constants.contains(&state)));
        sums.into_iter().chain(lengths).collect()
    }

    pub fn sum(weights: &Matrix) -> Self {
        Self { weights: weights.as_slice().to_vec(), of_squares: false }
    }

    fn from_null_space(rates: &Matrix, of_squares: bool) -> Vec<Self> {
        let null = Subspace::null_space(rates);
        (0..null.dimension()).map(|at| Self { of_squares, ..Self::sum(&null.basis().column(at)) }).collect()
    }

    pub fn states(&self) -> impl Iterator<Item = usize> {
        (0..self.weights.len()).filter(|&state| self.weights[state] != 0.0)
    }

    /// The one state that it is, if its rate is simply zero.
    pub fn constant_state(&self) -> Option<usize> {
        self.states().next().filter(|_| self.states().count() == 1)
    }

    pub fn value(&self, graph: &mut Graph) -> Value {
        let mut term = |state: usize| {
            let (weight, own) = (graph.float(self.weights[state]), graph.variable(Variable::State(state)));
            let factor = if self.of_squares { graph.mul(own, own) } else { own };
            graph.mul(weight, factor)
        };
        let terms: Vec<Value> = self.states().map(&mut term).collect();
        graph.sum(terms)
    }
}

/// States and their rates, a row for each point. `None` if the model is defined at too few.
fn samples(model: &Model, point: &OperatingPoint) -> Option<(Matrix, Matrix)> {
    let (count, wanted) = (model.own_states(), 2 * model.own_states() + SPARE_POINTS);
    let program = Program::literal(&model.graph.expressions(&model.dynamics[..count]));
    let (mut runner, mut states, mut rates) = (Runner::new(&program), Vec::new(), Vec::new());
    for trial in 0..wanted * REACHES.len() {
        let load = |variable: Variable| {
            let share = 2.0 * Random::new(Random::keyed((trial, variable))).uniform() - 1.0;
            let reach = if matches!(variable, Variable::Parameter(_)) { 0.0 } else { REACHES[trial % REACHES.len()] };
            point.number(variable) + reach * share * point.half_width(model, variable)
        };
        let found = runner.run(&mut Doubles, &load)?;
        if found.iter().all(|rate| rate.is_finite()) {
            states.extend((0..count).map(Variable::State).map(load));
            rates.extend(found);
        }
        if rates.len() == wanted * count {
            return Some((Matrix::from_rows(wanted, count, &states), Matrix::from_rows(wanted, count, &rates)));
        }
    }
    None
}
