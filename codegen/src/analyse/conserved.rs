//! Quantities that no input can change: a constant state, a total, a length such as gravity's or a quaternion's, or the
//! angle between two such vectors, as in a rotation matrix.
//!
//! Each is a weighted sum of states, or of products of two, whose rate is zero at every one of many random points.

use crate::ir::{Doubles, Graph, Program, Random, Runner, Value, Variable};
use crate::linear::{Matrix, Subspace};
use crate::model::{Model, OperatingPoint};

/// How far the points lie from the operating point, in half-widths. A dead band hides a rate from near ones, and a
/// limit or a root's domain from far ones.
const REACHES: [f64; 4] = [1.0, 0.1, 5.0, 1e-3];
/// Points beyond twice the number of terms, which rule out a chance relation.
const SPARE_POINTS: usize = 16;
/// Products are tried among at most this many states, since the work grows as the sixth power: two rotation matrices.
const MAX_FACTORS: usize = 18;

/// A state, or its product with another.
type Term = (usize, Option<usize>);

#[derive(Clone, Debug)]
pub struct Conserved {
    terms: Vec<(f64, Term)>,
}

impl Conserved {
    pub fn find(model: &Model, point: &OperatingPoint) -> Vec<Self> {
        let among = |terms: Vec<Term>| Self::among(model, point, &terms).unwrap_or_default();
        // A rate that is written as zero needs no points, which a narrow domain may not offer.
        let (fixed, others): (Vec<Term>, Vec<Term>) =
            (0..model.own_states()).map(|state| (state, None)).partition(|&(state, _)| model.dynamics[state].is_zero());
        let sums: Vec<Self> =
            fixed.into_iter().map(|term| Self { terms: vec![(1.0, term)] }).chain(among(others)).collect();
        let is_constant = |state: &usize| sums.iter().any(|sum| sum.constant_state() == Some(*state));
        let moving = || (0..model.own_states()).filter(|state| !is_constant(state));
        let mut quadratics = among(moving().map(|state| (state, Some(state))).collect());
        // Vectors that keep their lengths may keep their angles too.
        let factors: Vec<usize> =
            moving().filter(|&state| quadratics.iter().any(|length| length.reads(state))).collect();
        if factors.len() <= MAX_FACTORS {
            let products =
                factors.iter().flat_map(|&a| factors.iter().filter(move |&&b| b >= a).map(move |&b| (a, Some(b))));
            quadratics = among(products.collect());
        }
        sums.into_iter().chain(quadratics).collect()
    }

    /// `weights` has one for each state.
    pub fn sum(weights: &Matrix) -> Self {
        Self::new(weights, &(0..weights.as_slice().len()).map(|state| (state, None)).collect::<Vec<_>>())
    }

    fn new(weights: &Matrix, terms: &[Term]) -> Self {
        let all = weights.as_slice().iter().copied().zip(terms.iter().copied());
        Self { terms: all.filter(|&(weight, _)| weight != 0.0).collect() }
    }

    /// A basis of those that can be made from these terms.
    fn among(model: &Model, point: &OperatingPoint, terms: &[Term]) -> Option<Vec<Self>> {
        let (states, rates) = samples(model, point, 2 * terms.len() + SPARE_POINTS)?;
        let rate_of_term = |at: usize, term: usize| match terms[term] {
            (state, None) => rates[(at, state)],
            (a, Some(b)) => rates[(at, a)] * states[(at, b)] + states[(at, a)] * rates[(at, b)],
        };
        let null = Subspace::null_space(&Matrix::from_fn(rates.nrows(), terms.len(), rate_of_term));
        Some((0..null.dimension()).map(|at| Self::new(&null.basis().column(at), terms)).collect())
    }

    pub fn reads(&self, state: usize) -> bool {
        self.terms.iter().any(|&(_, (first, second))| first == state || second == Some(state))
    }

    pub fn is_quadratic(&self) -> bool {
        self.terms.iter().any(|(_, (_, second))| second.is_some())
    }

    /// The one state that it is, if its rate is simply zero.
    pub fn constant_state(&self) -> Option<usize> {
        if let [(_, (state, None))] = self.terms[..] { Some(state) } else { None }
    }

    pub fn value(&self, graph: &mut Graph) -> Value {
        let mut term = |&(weight, (first, second)): &(f64, Term)| {
            let weight = graph.float(weight);
            std::iter::once(first).chain(second).fold(weight, |product, state| {
                let factor = graph.variable(Variable::State(state));
                graph.mul(product, factor)
            })
        };
        let terms: Vec<Value> = self.terms.iter().map(&mut term).collect();
        graph.sum(terms)
    }
}

/// States and their rates, a row for each of the `wanted` points. `None` if the model is defined at too few.
fn samples(model: &Model, point: &OperatingPoint, wanted: usize) -> Option<(Matrix, Matrix)> {
    let count = model.own_states();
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
