//! Vectors, limits and choices on a graph: what a control law or a simulation is built from.

use super::{Doubles, Function, Graph, Value, Variable};

impl Graph {
    pub fn floats(&mut self, values: &[f64]) -> Vec<Value> {
        values.iter().map(|&value| self.float(value)).collect()
    }

    pub fn variables_of(&mut self, kind: impl Fn(usize) -> Variable, count: usize) -> Vec<Value> {
        (0..count).map(|at| self.variable(kind(at))).collect()
    }

    /// Its value, if it reads no variable.
    pub fn number(&self, value: Value) -> Option<f64> {
        let is_fixed = self.variables(&[value]).is_empty();
        is_fixed.then(|| self.evaluate(&[value], &mut Doubles, &|_| 0.0)).flatten().map(|numbers| numbers[0])
    }

    pub fn times(&mut self, factor: f64, value: Value) -> Value {
        let factor = self.float(factor);
        self.mul(factor, value)
    }

    pub fn plus(&mut self, a: &[Value], b: &[Value]) -> Vec<Value> {
        a.iter().zip(b).map(|(&a, &b)| self.add(a, b)).collect()
    }

    pub fn minus(&mut self, a: &[Value], b: &[Value]) -> Vec<Value> {
        a.iter().zip(b).map(|(&a, &b)| self.sub(a, b)).collect()
    }

    /// `start + step · direction`.
    pub fn advanced(&mut self, start: &[Value], step: Value, direction: &[Value]) -> Vec<Value> {
        let change: Vec<Value> = direction.iter().map(|&part| self.mul(step, part)).collect();
        self.plus(start, &change)
    }

    /// Each value, counted in its own unit.
    pub fn in_units(&mut self, values: &[Value], units: &[f64]) -> Vec<Value> {
        values.iter().zip(units).map(|(&value, unit)| self.times(1.0 / unit, value)).collect()
    }

    /// Undoes `in_units`.
    pub fn out_of_units(&mut self, values: &[Value], units: &[f64]) -> Vec<Value> {
        values.iter().zip(units).map(|(&value, &unit)| self.times(unit, value)).collect()
    }

    /// `rows⁻¹ right`, by Gauss's elimination with no exchange of rows. `guarded` is given each row's number and its
    /// pivot, and says what to divide by.
    pub fn solve_in_order(
        &mut self,
        mut rows: Vec<Vec<Value>>,
        mut right: Vec<Value>,
        guarded: &mut dyn FnMut(&mut Self, usize, Value) -> Value,
    ) -> Vec<Value> {
        for step in 0..rows.len() {
            rows[step][step] = guarded(self, step, rows[step][step]);
            for row in step + 1..rows.len() {
                let share = -self.div(rows[row][step], rows[step][step]);
                rows[row] = self.advanced(&rows[row], share, &rows[step]);
                right[row] = self.dot(&[right[row], right[step]], &[Value::ONE, share]);
            }
        }
        for step in (0..rows.len()).rev() {
            let known = self.dot(&rows[step][step + 1..], &right[step + 1..]);
            let rest = self.sub(right[step], known);
            right[step] = self.div(rest, rows[step][step]);
        }
        right
    }

    /// It passes on a NaN in `a`, as `lesser` does.
    pub fn greater(&mut self, a: Value, b: Value) -> Value {
        self.call_with(Function::Max, a, b)
    }

    pub fn lesser(&mut self, a: Value, b: Value) -> Value {
        self.call_with(Function::Min, a, b)
    }

    pub fn between(&mut self, value: Value, low: f64, high: f64) -> Value {
        let (low, high) = (self.float(low), self.float(high));
        self.clamp(value, low, high)
    }

    /// `value`, less the whole number of periods that brings it nearest to zero.
    pub fn wrapped(&mut self, value: Value, period: f64) -> Value {
        let excess = self.quantised(value, period);
        self.sub(value, excess)
    }

    /// The multiple of `step` that is nearest to `value`.
    pub fn quantised(&mut self, value: Value, step: f64) -> Value {
        let steps = self.times(1.0 / step, value);
        let whole = self.call(Function::Rint, steps);
        self.times(step, whole)
    }

    pub fn reads_inputs(&self, values: &[Value]) -> bool {
        self.variables(values).iter().any(|variable| matches!(variable, Variable::Input(_)))
    }

    /// The largest size among `values`.
    pub fn largest(&mut self, values: &[Value]) -> Value {
        let sizes: Vec<Value> = values.iter().map(|&value| self.call(Function::Abs, value)).collect();
        sizes.into_iter().reduce(|a, b| self.greater(a, b)).unwrap_or(Value::ZERO)
    }

    /// 1 if `value` is over `threshold`, and otherwise 0.
    pub fn is_over(&mut self, value: Value, threshold: f64) -> Value {
        let threshold = self.float(threshold);
        let lead = self.sub(value, threshold);
        let sign = self.call(Function::Sign, lead);
        self.greater(sign, Value::ZERO)
    }

    /// 1 if every value is zero, and otherwise 0.
    pub fn are_zero(&mut self, values: &[Value]) -> Value {
        let size = self.largest(values);
        let is_any = self.call(Function::Sign, size);
        self.sub(Value::ONE, is_any)
    }

    /// 1 if every value is finite, and otherwise 0.
    pub fn are_finite(&mut self, values: &[Value]) -> Value {
        let sizes: Vec<Value> = values.iter().map(|&value| self.call(Function::Abs, value)).collect();
        let positive = self.sum(sizes.into_iter().chain([Value::ONE]));
        let unless_lost = self.call(Function::Finite, positive);
        self.call(Function::Sign, unless_lost)
    }

    /// `from`, moved a `share` of the way to `to`. Where `to` is not finite it stays at `from`.
    pub fn towards(&mut self, from: Value, share: Value, to: Value) -> Value {
        let way = self.sub(to, from);
        let way = self.call(Function::Finite, way);
        self.dot(&[from, share], &[Value::ONE, way])
    }
}
