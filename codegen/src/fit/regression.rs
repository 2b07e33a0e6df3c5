//! Linear least squares by the normal equations, whose size does not grow with the rows, and the choice of few terms.

use crate::linear::Matrix;

/// Added to a diagonal of ones, so that terms which repeat each other still have a solution.
pub const RIDGE: f64 = 1e-12;
/// A term of which the others leave less than this share adds nothing but rounding.
const REDUNDANT: f64 = 1e-9;

/// Sums over rows of `terms · termsᵀ`, of `terms · target` and of `target²`.
#[derive(Clone)]
pub struct Normal {
    /// By rows. Only the upper triangle is kept.
    products: Vec<f64>,
    pub right: Vec<f64>,
    pub total: f64,
}

/// The least-squares solution on some of the terms.
pub struct Solution {
    pub terms: Vec<usize>,
    pub coefficients: Vec<f64>,
    /// Of those terms' products.
    pub inverse: Matrix,
    /// The sum of squares that is left.
    pub residual: f64,
}

impl Normal {
    pub fn new(size: usize) -> Self {
        Self { products: vec![0.0; size * size], right: vec![0.0; size], total: 0.0 }
    }

    pub fn size(&self) -> usize {
        self.right.len()
    }

    pub fn add(&mut self, terms: &[f64], target: f64, weight: f64) {
        let size = self.size();
        for row in (0..size).filter(|&row| terms[row] != 0.0) {
            let (weighted, others) = (weight * terms[row], &terms[row..size]);
            let products = &mut self.products[row * size + row..][..others.len()];
            (0..others.len()).for_each(|at| products[at] += weighted * others[at]);
            self.right[row] += weighted * target;
        }
        self.total += weight * target * target;
    }

    /// With `share` of another's rows as well.
    pub fn plus(mut self, share: f64, other: &Self) -> Self {
        let (sums, others) =
            (self.products.iter_mut().chain(&mut self.right), other.products.iter().chain(&other.right));
        sums.zip(others).for_each(|(sum, other)| *sum += share * other);
        self.total += share * other.total;
        self
    }

    pub fn sum<'a>(size: usize, parts: impl IntoIterator<Item = &'a Self>) -> Self {
        parts.into_iter().fold(Self::new(size), |sum, part| sum.plus(1.0, part))
    }

    pub fn product(&self, one: usize, other: usize) -> f64 {
        self.products[one.min(other) * self.size() + one.max(other)]
    }

    pub fn block(&self, rows: &[usize], columns: &[usize]) -> Matrix {
        Matrix::from_fn(rows.len(), columns.len(), |row, column| self.product(rows[row], columns[column]))
    }

    /// The same rows, with `terms · coefficients` added to each target.
    pub fn shifted(mut self, coefficients: &[f64]) -> Self {
        let all: Vec<usize> = (0..self.size()).collect();
        let negated: Vec<f64> = coefficients.iter().map(|coefficient| -coefficient).collect();
        self.total = self.residual(&all, &negated);
        let change = self.block(&all, &all) * Matrix::vector(coefficients);
        self.right.iter_mut().zip(change.as_slice()).for_each(|(right, change)| *right += change);
        self
    }

    /// The sum of squares that these coefficients leave.
    pub fn residual(&self, terms: &[usize], coefficients: &[f64]) -> f64 {
        let (coefficients, right) = (Matrix::vector(coefficients), self.right_of(terms));
        self.total - 2.0 * coefficients.dot(&right) + coefficients.dot(&(self.block(terms, terms) * &coefficients))
    }

    fn right_of(&self, terms: &[usize]) -> Matrix {
        Matrix::from_fn(terms.len(), 1, |row, _| self.right[terms[row]])
    }

    pub fn solve(&self, terms: &[usize]) -> Solution {
        let inverse = definite_inverse(&self.block(terms, terms));
        let coefficients = (&inverse * self.right_of(terms)).as_slice().to_vec();
        Solution { residual: self.residual(terms, &coefficients), terms: terms.to_vec(), coefficients, inverse }
    }

    /// Without the term that is missed least.
    pub fn with_one_fewer(&self, solution: &Solution) -> Option<Solution> {
        let loss = |&at: &usize| solution.coefficients[at].powi(2) / solution.inverse[(at, at)];
        let least = (0..solution.terms.len()).min_by(|a, b| loss(a).total_cmp(&loss(b)))?;
        Some(self.solve(&without(&solution.terms, least)))
    }

    /// With the term that helps most, less its price.
    pub fn with_one_more(&self, solution: &Solution, prices: &[f64]) -> Option<Solution> {
        let coefficients = Matrix::vector(&solution.coefficients);
        let gain = |term: usize| {
            let shared = self.block(&solution.terms, &[term]);
            let novelty = self.product(term, term) - shared.dot(&(&solution.inverse * &shared));
            let is_new = novelty > REDUNDANT * self.product(term, term);
            is_new.then(|| (term, (self.right[term] - shared.dot(&coefficients)).powi(2) / novelty - prices[term]))
        };
        let others = (0..self.size()).filter(|term| !solution.terms.contains(term));
        let (best, _) = others.filter_map(gain).min_by(|a, b| b.1.total_cmp(&a.1))?;
        let mut terms = [&solution.terms[..], &[best]].concat();
        terms.sort_unstable();
        Some(self.solve(&terms))
    }

    /// Adds, drops and exchanges terms while that lowers the residual plus the terms' `prices`.
    pub fn stepwise(&self, start: &[usize], prices: &[f64]) -> Solution {
        let score =
            |solution: &Solution| solution.residual + solution.terms.iter().map(|&term| prices[term]).sum::<f64>();
        let mut best = self.solve(start);
        loop {
            let exchanged = |at: usize| self.with_one_more(&self.solve(&without(&best.terms, at)), prices);
            let mut moves: Vec<Solution> = (0..best.terms.len()).filter_map(exchanged).collect();
            moves.extend(self.with_one_fewer(&best));
            moves.extend(self.with_one_more(&best, prices));
            // One new term may stand for two old ones, which is a gain only once both have gone.
            let shrunk: Vec<Solution> = moves.iter().filter_map(|one| self.with_one_fewer(one)).collect();
            let next = moves.into_iter().chain(shrunk).min_by(|a, b| score(a).total_cmp(&score(b)));
            match next.filter(|next| next.terms != best.terms && score(next) < score(&best)) {
                Some(next) => best = next,
                None => return best,
            }
        }
    }
}

fn without(terms: &[usize], at: usize) -> Vec<usize> {
    [&terms[..at], &terms[at + 1..]].concat()
}

/// The root of each diagonal entry, or 1 where that is zero.
pub fn diagonal_sizes(matrix: &Matrix) -> Vec<f64> {
    (0..matrix.nrows()).map(|at| matrix[(at, at)].sqrt()).map(|size| if size > 0.0 { size } else { 1.0 }).collect()
}

/// Of a positive semi-definite matrix, whatever its rows' units. It is zero for a matrix that is not finite.
pub fn definite_inverse(matrix: &Matrix) -> Matrix {
    let (size, units) = (matrix.nrows(), diagonal_sizes(matrix).iter().map(|size| 1.0 / size).collect::<Vec<_>>());
    let inverse = (matrix.form_in_units(&units) + Matrix::identity(size) * RIDGE).inverse();
    inverse.map_or(Matrix::zeros(size, size), |inverse| inverse.form_in_units(&units))
}
