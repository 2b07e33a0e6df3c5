//! What an expression stands for: a scalar, a vector or a matrix of graph values.

use std::ops::Range;

use crate::ir::{Graph, Value};

pub const AXES: [&str; 3] = ["x", "y", "z"];

/// A vector is one column, and a scalar is one row of one column.
#[derive(Clone, Debug, PartialEq)]
pub struct Tensor {
    pub rows: usize,
    pub columns: usize,
    /// By rows.
    pub parts: Vec<Value>,
}

impl Tensor {
    pub fn scalar(value: Value) -> Self {
        Self::vector(vec![value])
    }

    pub fn vector(parts: Vec<Value>) -> Self {
        Self { rows: parts.len(), columns: 1, parts }
    }

    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> Value) -> Self {
        Self { rows, columns, parts: (0..rows * columns).map(|at| entry(at / columns, at % columns)).collect() }
    }

    /// Scalars make a vector, and vectors of one length make a matrix's rows.
    pub fn stacked(items: &[Self]) -> Result<Self, String> {
        let Some(first) = items.first() else { return Err("a list needs at least one item".into()) };
        if let Some(matrix) = items.iter().find(|item| !item.is_flat()) {
            return Err(format!("a list holds scalars or rows, not {}", matrix.describe()));
        }
        if let Some(other) = items.iter().find(|item| item.len() != first.len()) {
            return Err(format!(
                "the items of a list have one size: here {} and {}",
                first.describe(),
                other.describe()
            ));
        }
        Ok(Self::from_fn(items.len(), first.len(), |row, column| items[row].parts[column]))
    }

    pub fn len(&self) -> usize {
        self.parts.len()
    }

    pub fn at(&self, row: usize, column: usize) -> Value {
        self.parts[row * self.columns + column]
    }

    pub fn as_scalar(&self) -> Option<Value> {
        (self.len() == 1).then(|| self.parts[0])
    }

    /// One row or one column.
    pub fn is_flat(&self) -> bool {
        self.rows == 1 || self.columns == 1
    }

    pub fn has_size_of(&self, other: &Self) -> bool {
        (self.rows, self.columns) == (other.rows, other.columns)
    }

    pub fn describe(&self) -> String {
        match (self.rows, self.columns) {
            (1, 1) => "a scalar".into(),
            (rows, 1) => format!("a vector of {rows}"),
            (rows, columns) => format!("a {rows}×{columns} matrix"),
        }
    }

    /// `v`; `v_x`, `v_y` and `v_z`; `v[0]` and on; or `M[0][0]` and on.
    pub fn part_names(&self, name: &str) -> Vec<String> {
        let part_name = |at: usize| match (self.rows, self.columns) {
            (1, 1) => name.to_owned(),
            (3, 1) => format!("{name}_{}", AXES[at]),
            (_, 1) => format!("{name}[{at}]"),
            (_, columns) => format!("{name}[{}][{}]", at / columns, at % columns),
        };
        (0..self.len()).map(part_name).collect()
    }

    pub fn map(&self, change: impl FnMut(Value) -> Value) -> Self {
        Self { parts: self.parts.iter().copied().map(change).collect(), ..*self }
    }

    /// Part by part. A scalar goes with every part of the other; `None` if the sizes differ otherwise.
    pub fn zip(&self, other: &Self, mut combine: impl FnMut(Value, Value) -> Value) -> Option<Self> {
        let larger = if self.len() == 1 { other } else { self };
        let parts = (0..larger.len()).map(|at| combine(self.parts[at % self.len()], other.parts[at % other.len()]));
        (other.len() == 1 || larger.has_size_of(other)).then(|| Self { parts: parts.collect(), ..*larger })
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |row, column| self.at(column, row))
    }

    pub fn block(&self, rows: Range<usize>, columns: Range<usize>) -> Self {
        Self::from_fn(rows.len(), columns.len(), |row, column| self.at(rows.start + row, columns.start + column))
    }

    pub fn to_rows(&self) -> Vec<Vec<Value>> {
        self.parts.chunks(self.columns).map(<[_]>::to_vec).collect()
    }

    /// `self @ other`. A vector on the left is taken as a row, where only that fits.
    pub fn times(&self, other: &Self, graph: &mut Graph) -> Option<Self> {
        if self.columns != other.rows {
            let fits_as_row = self.columns == 1 && self.rows == other.rows;
            return if fits_as_row { other.transposed().times(self, graph) } else { None };
        }
        let (rows, columns) = (self.to_rows(), other.transposed().to_rows());
        Some(Self::from_fn(self.rows, other.columns, |row, column| graph.dot(&rows[row], &columns[column])))
    }
}
