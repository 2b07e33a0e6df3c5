//! A smooth function of a few variables, as a short sum of products of Chebyshev's polynomials and of harmonics.
//!
//! The terms are chosen one at a time, by the orthogonal least squares of Chen, Billings and Luo (1989).

use std::f64::consts::PI;

use crate::ir::{Function, Graph, Interval, Value};
use crate::linear::{Matrix, lstsq};

/// A positive range whose ends differ by more than this factor is taken by ratios, as a speed's or a mass's must be.
const WIDE: f64 = 2.5;
const MAX_DEGREE: usize = 16;
/// A term that is new by less than this share adds only rounding.
const DEPENDENT: f64 = 1e-4;

/// The range of one variable.
#[derive(Clone, Copy)]
pub enum Domain {
    /// Outside it the function keeps its value at the nearer end.
    Bounded(Interval),
    /// An angle, on any turn.
    Circle,
}

impl Domain {
    /// The value at a `place` from −1 to 1. A circle lies round `centre`.
    pub fn value_at(self, centre: f64, place: f64) -> f64 {
        match (self, self.pivot()) {
            (Self::Circle, _) => centre + PI * place,
            (Self::Bounded(range), None) => range.middle() + place * range.width() / 2.0,
            (Self::Bounded(range), Some(pivot)) => {
                let ratio = place * (range.high - pivot) / (range.high + pivot);
                pivot * (1.0 + ratio) / (1.0 - ratio)
            }
        }
    }

    /// The geometric mean of a wide range. `(x − pivot)/(x + pivot)` then serves as a logarithm, for one division.
    fn pivot(self) -> Option<f64> {
        let Self::Bounded(Interval { low, high }) = self else { return None };
        let is_wide = low * high > 0.0 && (high / low).max(low / high) > WIDE;
        is_wide.then(|| (low * high).sqrt().copysign(low))
    }

    /// Its functions of `value`, each with its degree. The first is 1.
    fn functions(self, graph: &mut Graph, value: Value) -> Vec<(usize, Value)> {
        let Self::Bounded(range) = self else {
            let (cosine, sine) = (graph.call(Function::Cos, value), graph.call(Function::Sin, value));
            let cosines = recurrence(graph, cosine, [Value::ONE, cosine]).into_iter().enumerate();
            return cosines
                .chain(recurrence(graph, cosine, [Value::ZERO, sine]).into_iter().enumerate().skip(1))
                .collect();
        };
        let within = graph.between(value, range.low, range.high);
        let middle = graph.float(self.pivot().unwrap_or(range.middle()));
        let offset = graph.sub(within, middle);
        let place = match self.pivot() {
            None => graph.times(2.0 / range.width(), offset),
            Some(pivot) => {
                let sum = graph.add(within, middle);
                let ratio = graph.div(offset, sum);
                graph.times((range.high + pivot) / (range.high - pivot), ratio)
            }
        };
        recurrence(graph, place, [Value::ONE, place]).into_iter().enumerate().collect()
    }
}

/// `next = 2 cosine · last − the one before`, which Chebyshev's polynomials and both kinds of harmonic obey.
fn recurrence(graph: &mut Graph, cosine: Value, first: [Value; 2]) -> Vec<Value> {
    let (twice, mut terms) = (graph.add(cosine, cosine), first.to_vec());
    for k in 2..=MAX_DEGREE {
        let product = graph.mul(twice, terms[k - 1]);
        terms.push(graph.sub(product, terms[k - 2]));
    }
    terms
}

/// Every product of one function of each variable, up to the highest total degree that gives at most `most`.
pub fn dictionary(graph: &mut Graph, variables: &[(Domain, Value)], most: usize) -> Vec<Value> {
    let functions: Vec<_> = variables.iter().map(|&(domain, value)| domain.functions(graph, value)).collect();
    let mut best = Vec::new();
    for highest in 1..=MAX_DEGREE {
        let mut products = vec![(0, Value::ONE)];
        for own in &functions {
            let pairs = products.iter().flat_map(|&before| own.iter().map(move |&next| (before, next)));
            let allowed = pairs.filter(|((before, _), (next, _))| before + next <= highest);
            products = allowed.map(|((before, a), (next, b))| (before + next, graph.mul(a, b))).collect();
        }
        if products.len() > most && highest > 1 {
            break;
        }
        products.sort_by_key(|&(degree, _)| degree);
        best = products.into_iter().skip(1).map(|(_, product)| product).collect();
    }
    best
}

/// Some columns of `terms`, with their weights, whose sum is within `tolerances` of `wanted` at every row if `most` can be.
pub fn sparse_fit(terms: &Matrix, wanted: &[f64], tolerances: &[f64], most: usize) -> Vec<(usize, f64)> {
    let weighed = terms.in_units(tolerances, &vec![1.0; terms.ncols()]);
    let right = Matrix::vector(wanted).in_units(tolerances, &[1.0]);
    if right.amax() <= 1.0 {
        return Vec::new();
    }
    // Each column is kept at right angles to those already chosen.
    let mut columns: Vec<Matrix> = (0..terms.ncols()).map(|column| weighed.column(column)).collect();
    let sizes: Vec<f64> = columns.iter().map(Matrix::norm).collect();
    let (mut chosen, mut residual) = (Vec::new(), right.clone());
    while residual.amax() > 1.0 && chosen.len() < most {
        let merit = |at: usize| {
            Some(columns[at].norm())
                .filter(|&norm| norm > DEPENDENT * sizes[at])
                .map(|norm| (at, columns[at].dot(&residual).abs() / norm))
        };
        let Some((best, _)) = (0..columns.len()).rev().filter_map(merit).max_by(|a, b| a.1.total_cmp(&b.1)) else {
            break;
        };
        let direction = columns[best].normalize();
        for other in columns.iter_mut().chain([&mut residual]) {
            *other += &direction * -direction.dot(other);
        }
        chosen.push(best);
    }
    let rows: Vec<usize> = (0..terms.nrows()).collect();
    let weights = lstsq(&weighed.select(&rows, &chosen), &right, 0.0);
    weights.map_or(Vec::new(), |weights| chosen.into_iter().zip(weights.as_slice().iter().copied()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::{Doubles, Field, Random, Variable};

    #[test]
    fn a_function_of_an_angle_and_a_wide_range_is_fitted_between_its_points_and_on_other_turns() {
        let (mut graph, mut random) = (Graph::new(Field::drawn("fit", 0)), Random::new(1));
        let domains = [Domain::Circle, Domain::Bounded(Interval { low: 1.0, high: 50.0 })];
        let variables: Vec<_> = domains.into_iter().zip(graph.variables_of(Variable::State, 2)).collect();
        let terms = [vec![Value::ONE], dictionary(&mut graph, &variables, 150)].concat();
        let right = |[angle, speed]: [f64; 2]| (2.0 + (2.0 * angle).sin()) / speed.sqrt();
        let row = |point: [f64; 2]| {
            graph.evaluate(&terms, &mut Doubles, &|v| point[usize::from(v == Variable::State(1))]).unwrap()
        };
        let points: Vec<[f64; 2]> =
            (0..400).map(|_| domains.map(|own| own.value_at(0.0, 2.0 * random.uniform() - 1.0))).collect();
        let table =
            Matrix::from_rows(400, terms.len(), &points.iter().flat_map(|&point| row(point)).collect::<Vec<_>>());
        let wanted: Vec<f64> = points.iter().map(|&point| right(point)).collect();
        let fit = sparse_fit(&table, &wanted, &wanted.iter().map(|value| 0.01 * value).collect::<Vec<_>>(), 40);
        let found = |point| fit.iter().map(|&(term, weight)| weight * row(point)[term]).sum::<f64>();
        for point in [[0.3, 1.0], [40.0, 7.0], [-9.0, 50.0]] {
            assert!((found(point) / right(point) - 1.0).abs() < 0.02 && fit.len() < 20, "{point:?} {}", fit.len());
        }
        assert_eq!(found([1.0, 500.0]), found([1.0, 50.0]));
    }
}
