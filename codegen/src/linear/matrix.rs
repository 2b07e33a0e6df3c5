//! A dense matrix whose arithmetic is the same in every build.
//!
//! With its feature `std`, which any other crate in a build can turn on, nalgebra gives large products to a library
//! that adds in another order, and fuses where the processor can. Emitted code depends on every bit, so this type
//! offers only those parts of nalgebra that have one implementation.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Index, IndexMut, Mul, Neg, Sub};

use nalgebra::{Complex, DMatrix};

use crate::ir::{Graph, Value};

/// An entry under this share of its row's largest is rounding.
const ROUNDING: f64 = 1e-11;

pub type Pole = Complex<f64>;

#[derive(Clone, Debug, PartialEq)]
pub struct Matrix(DMatrix<f64>);

impl Matrix {
    pub fn from_fn(rows: usize, columns: usize, entry: impl FnMut(usize, usize) -> f64) -> Self {
        Self(DMatrix::from_fn(rows, columns, entry))
    }

    /// `entries` runs row by row.
    pub fn from_rows(rows: usize, columns: usize, entries: &[f64]) -> Self {
        Self(DMatrix::from_row_slice(rows, columns, entries))
    }

    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self(DMatrix::zeros(rows, columns))
    }

    pub fn identity(size: usize) -> Self {
        Self(DMatrix::identity(size, size))
    }

    pub fn vector(entries: &[f64]) -> Self {
        Self::from_rows(entries.len(), 1, entries)
    }

    pub fn diagonal(entries: &[f64]) -> Self {
        Self::from_fn(entries.len(), entries.len(), |row, column| if row == column { entries[row] } else { 0.0 })
    }

    pub fn nrows(&self) -> usize {
        self.0.nrows()
    }

    pub fn ncols(&self) -> usize {
        self.0.ncols()
    }

    pub fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }

    /// The entries, column by column.
    pub fn as_slice(&self) -> &[f64] {
        self.0.as_slice()
    }

    /// Two columns, the earlier first.
    pub fn column_pair_mut(&mut self, early: usize, late: usize) -> [&mut [f64]; 2] {
        let rows = self.nrows();
        let (before, after) = self.0.as_mut_slice().split_at_mut(late * rows);
        [&mut before[early * rows..][..rows], &mut after[..rows]]
    }

    pub fn is_finite(&self) -> bool {
        self.as_slice().iter().all(|entry| entry.is_finite())
    }

    pub fn block(&self, start: (usize, usize), shape: (usize, usize)) -> Self {
        Self::from_fn(shape.0, shape.1, |row, column| self[(start.0 + row, start.1 + column)])
    }

    pub fn select(&self, rows: &[usize], columns: &[usize]) -> Self {
        Self::from_fn(rows.len(), columns.len(), |row, column| self[(rows[row], columns[column])])
    }

    pub fn select_rows(&self, rows: &[usize]) -> Self {
        Self::from_fn(rows.len(), self.ncols(), |row, column| self[(rows[row], column)])
    }

    pub fn row(&self, row: usize) -> Self {
        self.select_rows(&[row])
    }

    pub fn column(&self, column: usize) -> Self {
        self.block((0, column), (self.nrows(), 1))
    }

    /// `[self, right]`.
    pub fn beside(&self, right: &Self) -> Self {
        let entries = [self.as_slice(), right.as_slice()].concat();
        Self(DMatrix::from_vec(self.nrows(), self.ncols() + right.ncols(), entries))
    }

    /// `[self; lower]`.
    pub fn above(&self, lower: &Self) -> Self {
        self.transpose().beside(&lower.transpose()).transpose()
    }

    pub fn transpose(&self) -> Self {
        Self(self.0.transpose())
    }

    pub fn symmetric_part(&self) -> Self {
        (self + self.transpose()) * 0.5
    }

    pub fn map(&self, change: impl FnMut(f64) -> f64) -> Self {
        Self(self.0.map(change))
    }

    /// The same map, between quantities that are counted in these units.
    pub fn in_units(&self, rows: &[f64], columns: &[f64]) -> Self {
        Self::from_fn(self.nrows(), self.ncols(), |row, column| self[(row, column)] * columns[column] / rows[row])
    }

    /// Undoes `in_units`.
    pub fn out_of_units(&self, rows: &[f64], columns: &[f64]) -> Self {
        Self::from_fn(self.nrows(), self.ncols(), |row, column| self[(row, column)] * rows[row] / columns[column])
    }

    /// The same quadratic form, of a quantity that is counted in these units.
    pub fn form_in_units(&self, units: &[f64]) -> Self {
        Self::from_fn(self.nrows(), self.ncols(), |row, column| self[(row, column)] * units[row] * units[column])
    }

    /// Each row's largest entry, or 1 for a row of zeros: the units in which every row is of size 1.
    pub fn row_sizes(&self) -> Vec<f64> {
        (0..self.nrows()).map(|row| self.row(row).amax()).map(|size| if size > 0.0 { size } else { 1.0 }).collect()
    }

    /// Without the entries that are only rounding, so that no code is emitted for them.
    pub fn tidy(&self) -> Self {
        let sizes = self.row_sizes();
        let kept = |row: usize, entry: f64| if entry.abs() < ROUNDING * sizes[row] { 0.0 } else { entry };
        Self::from_fn(self.nrows(), self.ncols(), |row, column| kept(row, self[(row, column)]))
    }

    /// Its product with a vector of a graph's values.
    pub fn apply(&self, graph: &mut Graph, vector: &[Value]) -> Vec<Value> {
        let mut entry = |row: usize| {
            let factors = graph.floats(self.row(row).as_slice());
            graph.dot(&factors, vector)
        };
        (0..self.nrows()).map(&mut entry).collect()
    }

    pub fn rows(&self) -> Vec<Vec<f64>> {
        (0..self.nrows()).map(|row| self.row(row).as_slice().to_vec()).collect()
    }

    /// The largest absolute value, or 0 if there are no entries.
    pub fn amax(&self) -> f64 {
        self.as_slice().iter().fold(0.0, |largest, entry| largest.max(entry.abs()))
    }

    pub fn dot(&self, other: &Self) -> f64 {
        self.0.dot(&other.0)
    }

    pub fn norm_squared(&self) -> f64 {
        self.0.norm_squared()
    }

    /// Frobenius's.
    pub fn norm(&self) -> f64 {
        self.norm_squared().sqrt()
    }

    pub fn normalize(&self) -> Self {
        self / self.norm()
    }

    /// `self⁻¹ right`, by LU with partial pivoting. `None` if that is not finite.
    pub fn solve(&self, right: &Self) -> Option<Self> {
        if self.nrows() == 0 {
            return Some(right.clone());
        }
        self.0.clone().lu().solve(&right.0).map(Self).filter(Self::is_finite)
    }

    pub fn inverse(&self) -> Option<Self> {
        self.solve(&Self::identity(self.nrows()))
    }

    /// The lower triangular `L` with `L Lᵀ = self`. `None` unless `self` is positive definite.
    pub fn cholesky(&self) -> Option<Self> {
        self.0.clone().cholesky().map(|factor| Self(factor.unpack())).filter(Self::is_finite)
    }

    /// Orthonormal columns at right angles to those of `self`, which must be independent. By Householder's QR.
    pub fn complement(&self) -> Self {
        let (rows, columns) = self.shape();
        let square = Self(self.beside(&Self::identity(rows)).0.qr().q());
        square.block((0, columns), (rows, rows - columns))
    }

    /// A similar matrix with zeros under its subdiagonal, by Householder's reflections.
    pub fn hessenberg(&self) -> Self {
        Self(self.0.clone().hessenberg().unpack_h())
    }

    fn product(&self, right: &Self) -> Self {
        let mut product = DMatrix::zeros(self.nrows(), right.ncols());
        for (mut column, factor) in product.column_iter_mut().zip(right.0.column_iter()) {
            column.gemv(1.0, &self.0, &factor, 0.0);
        }
        Self(product)
    }
}

/// By `(row, column)`, or by place in a vector.
impl<I> Index<I> for Matrix
where
    DMatrix<f64>: Index<I, Output = f64>,
{
    type Output = f64;

    #[inline]
    fn index(&self, at: I) -> &f64 {
        &self.0[at]
    }
}

impl<I> IndexMut<I> for Matrix
where
    DMatrix<f64>: IndexMut<I, Output = f64>,
{
    #[inline]
    fn index_mut(&mut self, at: I) -> &mut f64 {
        &mut self.0[at]
    }
}

/// An operator, for a matrix on the left that is owned or borrowed.
macro_rules! operator {
    ($trait:ident, $method:ident, [$($right:ty),*], $body:expr) => {$(
        impl $trait<$right> for &Matrix {
            type Output = Matrix;

            fn $method(self, right: $right) -> Matrix {
                $body(self, &right)
            }
        }

        impl $trait<$right> for Matrix {
            type Output = Matrix;

            fn $method(self, right: $right) -> Matrix {
                $body(&self, &right)
            }
        }
    )*};
}

operator!(Add, add, [Matrix, &Matrix], |left: &Matrix, right: &Matrix| Matrix(&left.0 + &right.0));
operator!(Sub, sub, [Matrix, &Matrix], |left: &Matrix, right: &Matrix| Matrix(&left.0 - &right.0));
operator!(Mul, mul, [Matrix, &Matrix], Matrix::product);
operator!(Mul, mul, [f64], |left: &Matrix, right: &f64| Matrix(&left.0 * *right));
operator!(Div, div, [f64], |left: &Matrix, right: &f64| Matrix(&left.0 / *right));

impl Neg for &Matrix {
    type Output = Matrix;

    fn neg(self) -> Matrix {
        Matrix(-&self.0)
    }
}

impl AddAssign for Matrix {
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

/// The sum of no matrices has no entries.
impl Sum for Matrix {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.reduce(|sum, term| sum + term).unwrap_or(Self::zeros(0, 0))
    }
}
