//! Vectors and choices on a graph: what a control law is wired from.

use crate::ir::{Function, Graph, Value, Variable};
use crate::linear::Matrix;

impl Graph {
    pub(super) fn floats(&mut self, values: &[f64]) -> Vec<Value> {
        values.iter().map(|&value| self.float(value)).collect()
    }

    pub(super) fn variables_of(&mut self, kind: impl Fn(usize) -> Variable, count: usize) -> Vec<Value> {
        (0..count).map(|at| self.variable(kind(at))).collect()
    }

    pub(super) fn times(&mut self, factor: f64, value: Value) -> Value {
        let factor = self.float(factor);
        self.mul(factor, value)
    }

    pub(super) fn apply(&mut self, matrix: &Matrix, vector: &[Value]) -> Vec<Value> {
        let mut entry = |row: usize| {
            let terms: Vec<Value> =
                vector.iter().enumerate().map(|(at, &value)| self.times(matrix[(row, at)], value)).collect();
            self.sum(terms)
        };
        (0..matrix.nrows()).map(&mut entry).collect()
    }

    pub(super) fn plus(&mut self, a: &[Value], b: &[Value]) -> Vec<Value> {
        a.iter().zip(b).map(|(&a, &b)| self.add(a, b)).collect()
    }

    pub(super) fn minus(&mut self, a: &[Value], b: &[Value]) -> Vec<Value> {
        a.iter().zip(b).map(|(&a, &b)| self.sub(a, b)).collect()
    }

    /// `start + step · direction`.
    pub(super) fn advanced(&mut self, start: &[Value], step: Value, direction: &[Value]) -> Vec<Value> {
        let change: Vec<Value> = direction.iter().map(|&part| self.mul(step, part)).collect();
        self.plus(start, &change)
    }

    pub(super) fn greater(&mut self, a: Value, b: Value) -> Value {
        self.call_with(Function::Max, a, b)
    }

    pub(super) fn lesser(&mut self, a: Value, b: Value) -> Value {
        self.call_with(Function::Min, a, b)
    }

    pub(super) fn between(&mut self, value: Value, low: f64, high: f64) -> Value {
        let (low, high) = (self.float(low), self.float(high));
        self.clamp(value, low, high)
    }

    /// The largest size among `values`, each in its own unit.
    pub(super) fn largest(&mut self, values: &[Value], units: &[f64]) -> Value {
        let mut size = |(&value, unit): (&Value, &f64)| {
            let size = self.call(Function::Abs, value);
            self.times(1.0 / unit, size)
        };
        let sizes: Vec<Value> = values.iter().zip(units).map(&mut size).collect();
        sizes.into_iter().reduce(|a, b| self.greater(a, b)).unwrap_or(Value::ZERO)
    }

    /// 1 if `value` is over `threshold`, and otherwise 0.
    pub(super) fn is_over(&mut self, value: Value, threshold: f64) -> Value {
        let threshold = self.float(threshold);
        let lead = self.sub(value, threshold);
        let sign = self.call(Function::Sign, lead);
        self.greater(sign, Value::ZERO)
    }

    /// `chosen` where `share` is 1, and `other` where it is 0. A side that is not finite counts as 0.
    pub(super) fn mix(&mut self, share: Value, chosen: Value, other: Value) -> Value {
        let sides = [chosen, other].map(|side| self.call(Function::Finite, side));
        let rest = self.sub(Value::ONE, share);
        self.dot(&[share, rest], &sides)
    }
}
