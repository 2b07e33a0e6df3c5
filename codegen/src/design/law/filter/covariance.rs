//! A Kalman filter's covariance, as the factors of `U D Uᵀ`.
//!
//! A fine encoder shrinks a variance by 1e9 in one step, which `P − K H P` cannot do in `f32`. The factors can, and no
//! rounding makes them indefinite. The updates are Bierman's and Thornton's (Bierman, "Factorization Methods for Discrete
//! Sequential Estimation", 1977).

use crate::ir::{Function, Graph, Value};

/// A direction, with the variance along it. A covariance is a sum of such parts.
pub type Part = (Vec<Value>, Value);

pub struct Covariance {
    /// Column `j` of `U`, with entry `j` of `D`. It is 1 at error `order[j]`, and 0 at those that follow in that order.
    pub parts: Vec<Part>,
    /// A sensor sees no part before the first error that it reads, so one that reads only late errors costs little.
    pub order: Vec<usize>,
}

/// What one sensor sees of a covariance.
pub struct View {
    /// By part: how much of its direction is seen, and that times its variance.
    seen: Vec<Value>,
    weighted: Vec<Value>,
    /// Of the reading, without its own noise.
    pub variance: Value,
}

impl Covariance {
    /// The numbers that `from_cells` takes, for errors that are independent.
    pub fn first_cells(order: &[usize], variances: &[f64]) -> Vec<f64> {
        order.iter().enumerate().flat_map(|(at, &error)| [vec![0.0; at], vec![variances[error]]].concat()).collect()
    }

    /// Column by column, with `D` in the place of `U`'s diagonal.
    pub fn from_cells(order: &[usize], cells: &[Value]) -> Self {
        let part = |at: usize| {
            let (own, mut column) = (&cells[at * (at + 1) / 2..], vec![Value::ZERO; order.len()]);
            order[..at].iter().zip(own).for_each(|(&error, &entry)| column[error] = entry);
            column[order[at]] = Value::ONE;
            (column, own[at])
        };
        Self { parts: (0..order.len()).map(part).collect(), order: order.to_vec() }
    }

    pub fn cells(&self) -> Vec<Value> {
        let mut cells = Vec::new();
        for (at, (column, variance)) in self.parts.iter().enumerate() {
            cells.extend(self.order[..at].iter().map(|&error| column[error]).chain([*variance]));
        }
        cells
    }

    /// The sum of any `parts`, by weighted Gram–Schmidt. No entry of `D` comes out over `most`.
    pub fn of_parts(graph: &mut Graph, order: &[usize], parts: &[Part], most: f64) -> Self {
        let weights: Vec<Value> = parts.iter().map(|(_, variance)| *variance).collect();
        let mut rows: Vec<Vec<Value>> =
            order.iter().map(|&error| parts.iter().map(|(column, _)| column[error]).collect()).collect();
        let (mut factors, most) = (Vec::new(), graph.float(most));
        while let Some(last) = rows.pop() {
            let weighted: Vec<Value> =
                last.iter().zip(&weights).map(|(&entry, &weight)| graph.mul(entry, weight)).collect();
            let (variance, mut column) = (graph.dot(&weighted, &last), vec![Value::ZERO; order.len()]);
            column[order[rows.len()]] = Value::ONE;
            for (row, &error) in rows.iter_mut().zip(order) {
                let shared = graph.dot(row, &weighted);
                // The graph cannot see through this call. If it could, it might find an equal form of the next variance
                // that is not a sum of squares, and that cancels.
                let ratio = graph.div(shared, variance);
                column[error] = graph.call(Function::Finite, ratio);
                *row = graph.advanced(row, -column[error], &last);
            }
            factors.insert(0, (column, graph.lesser(variance, most)));
        }
        Self { parts: factors, order: order.to_vec() }
    }

    /// `slopes` are the reading's, by each error.
    pub fn view(&self, graph: &mut Graph, slopes: &[Value]) -> View {
        let seen: Vec<Value> = self.parts.iter().map(|(column, _)| graph.dot(column, slopes)).collect();
        let weighted: Vec<Value> =
            self.parts.iter().zip(&seen).map(|((_, variance), &seen)| graph.mul(*variance, seen)).collect();
        View { variance: graph.dot(&seen, &weighted), seen, weighted }
    }

    /// Takes in a reading whose own variance is `noise`, and gives the Kalman gain. If `is_taken` is 0, nothing changes.
    pub fn update(&mut self, graph: &mut Graph, view: &View, noise: Value, is_taken: Value) -> Vec<Value> {
        let (mut gain, mut total) = (vec![Value::ZERO; self.parts.len()], noise);
        for (at, (column, variance)) in self.parts.iter_mut().enumerate() {
            let (seen, weighted, before) = (view.seen[at], graph.mul(is_taken, view.weighted[at]), total);
            total = graph.dot(&[before, seen], &[Value::ONE, weighted]);
            let (kept, pull) = (graph.div(before, total), graph.div(seen, before));
            let next_gain = graph.advanced(&gain, weighted, column);
            *variance = graph.mul(*variance, kept);
            *column = graph.advanced(column, -pull, &gain);
            gain = next_gain;
        }
        gain.into_iter().map(|entry| graph.div(entry, total)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::{Doubles, Field, Singles, Variable};
    use crate::linear::Matrix;

    /// One step of a double integrator with a noisy rate, and a reading of `x + v/2`. It gives the cells, then the gain.
    fn step(graph: &mut Graph, order: &[usize], noise: f64) -> Vec<Value> {
        let mut parts = Covariance::from_cells(order, &graph.variables_of(Variable::Slot, 3)).parts;
        let motion = Matrix::from_rows(2, 2, &[1.0, 0.01, 0.0, 1.0]);
        parts.iter_mut().for_each(|(column, _)| *column = motion.apply(graph, column));
        parts.push((vec![Value::ZERO, Value::ONE], graph.float(noise)));
        let (mut covariance, slopes) = (Covariance::of_parts(graph, order, &parts, 1e9), graph.floats(&[1.0, 0.5]));
        let (view, noise) = (covariance.view(graph, &slopes), graph.float(noise));
        let gain = covariance.update(graph, &view, noise, Value::ONE);
        [covariance.cells(), gain].concat()
    }

    fn slot(variable: Variable) -> usize {
        if let Variable::Slot(at) = variable { at } else { unreachable!() }
    }

    #[test]
    fn it_agrees_with_the_textbook_equations_in_either_order() {
        agrees_with_the_textbook([0, 1]);
        agrees_with_the_textbook([1, 0]);
    }

    fn agrees_with_the_textbook(order: [usize; 2]) {
        let mut graph = Graph::new(Field::drawn("covariance", 0));
        let (roots, mut cells) = (step(&mut graph, &order, 0.1), Covariance::first_cells(&order, &[2.0, 3.0]));
        let (motion, view) = (Matrix::from_rows(2, 2, &[1.0, 0.01, 0.0, 1.0]), Matrix::vector(&[1.0, 0.5]));
        let mut right = Matrix::diagonal(&[2.0, 3.0]);
        for _ in 0..20 {
            cells = graph.evaluate(&roots, &mut Doubles, &|variable| cells[slot(variable)]).unwrap();
            right = &motion * &right * motion.transpose() + Matrix::diagonal(&[0.0, 0.1]);
            let gain = &right * &view / (view.dot(&(&right * &view)) + 0.1);
            right = &right - &gain * view.transpose() * &right;
            let upper = Matrix::from_rows(2, 2, &[1.0, cells[1], 0.0, 1.0]);
            let found = &upper * Matrix::diagonal(&[cells[0], cells[2]]) * upper.transpose();
            let found = Matrix::from_fn(2, 2, |row, column| found[(order[row], order[column])]);
            assert!((found - &right).amax() < 1e-12 && (Matrix::vector(&cells[3..]) - gain).amax() < 1e-12);
        }
    }

    #[test]
    fn in_single_precision_it_keeps_its_digits_where_a_variance_falls_by_1e12() {
        keeps_its_digits([0, 1]);
        keeps_its_digits([1, 0]);
    }

    fn keeps_its_digits(order: [usize; 2]) {
        let mut graph = Graph::new(Field::drawn("covariance", 0));
        let roots = step(&mut graph, &order, 1e-12);
        let (mut double, mut single) = (vec![1.0, 0.0, 1.0], vec![1.0_f32, 0.0, 1.0]);
        for _ in 0..200 {
            double = graph.evaluate(&roots, &mut Doubles, &|variable| double[slot(variable)]).unwrap();
            single = graph.evaluate(&roots, &mut Singles, &|variable| single[slot(variable)]).unwrap();
            let is_near =
                double.iter().zip(&single).all(|(right, &found)| (f64::from(found) / right - 1.0).abs() < 1e-2);
            assert!(is_near, "{single:?}, not {double:?}");
        }
    }
}
