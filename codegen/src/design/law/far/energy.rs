//! Finds an energy in the equations: an eigenfunction for the eigenvalue 0 of the motion without its friction.
//!
//! It is sought among sums of *terms*: a shape of the positions, times 1 or a product of two speeds. A sum whose rate is
//! zero at every sample is conserved. Kaiser, Kutz and Brunton (2021) steer such an eigenfunction for a swing-up.

use super::builder::Builder;
use crate::ir::{Differentiator, Function, Op, Random, Value, Variable, substitute};
use crate::linear::{Matrix, svd};

/// With more terms than this, none is sought.
const MAX_TERMS: usize = 420;
/// The samples reach this many half-widths, so that a sine cannot pass for a polynomial. There are two for each term.
const REACH: f64 = 4.0;
const SEED: u64 = 0xe4e6;
/// A column that is new by less than this share is a sum of the others. A part of that sum under the next is rounding.
const DEPENDENT: f64 = 1e-8;
const NEGLIGIBLE: f64 = 1e-6;

impl Builder<'_> {
    /// Zero at the equilibrium. `None` if nothing of this form is conserved.
    pub fn energy(&mut self) -> Option<Value> {
        let problem = self.problem;
        let (positions, speeds): (Vec<usize>, Vec<usize>) =
            problem.moving().into_iter().partition(|&state| problem.is_position(state));
        let terms =
            Some(self.terms(&positions, &speeds)).filter(|terms| !positions.is_empty() && terms.len() <= MAX_TERMS)?;
        let mut random = Random::new(SEED);
        let mut error =
            |state| if problem.model.is_signal(state) { 0.0 } else { REACH * (2.0 * random.uniform() - 1.0) };
        let samples: Vec<Vec<f64>> =
            (0..2 * terms.len()).map(|_| (0..problem.states()).map(&mut error).collect()).collect();

        let repeats = dependencies(&self.columns(&terms, &samples)?);
        // The first term is 1, which is conserved and of no use.
        let terms: Vec<Value> = terms
            .into_iter()
            .zip(repeats)
            .skip(1)
            .filter_map(|(term, repeat)| repeat.is_none().then_some(term))
            .collect();
        let field = self.without_friction(&speeds);
        let rates = Differentiator::along(&field).apply(self.graph, &terms);
        let conserved = dependencies(&self.columns(&rates, &samples)?).into_iter().flatten();
        let conserved: Vec<Value> = conserved.map(|weights| weights.transpose().apply(self.graph, &terms)[0]).collect();
        let energy = self.own_energy(&conserved, &self.free_speeds(&positions, &speeds))?;
        let at_rest = self.evaluate(&[energy], &[vec![0.0; problem.states()]]).first()?[0];
        let at_rest = self.graph.float(at_rest);
        Some(self.graph.sub(energy, at_rest))
    }

    /// The plainest first.
    fn terms(&mut self, positions: &[usize], speeds: &[usize]) -> Vec<Value> {
        let (graph, mut atoms) = (&mut *self.graph, Vec::new());
        for node in graph.reachable(&self.field) {
            let Op::Call(Function::Sin | Function::Cos, [angle, _]) = graph.op(node) else { continue };
            let waves = [Function::Cos, Function::Sin].map(|wave| graph.call(wave, angle));
            if !atoms.contains(&waves[0]) {
                atoms.extend(waves);
            }
        }
        atoms.extend(positions.iter().map(|&state| self.errors[state]));
        let mut products = |factors: &[Value]| {
            let pairs = (0..factors.len()).flat_map(|first| (0..=first).map(move |second| [first, second]));
            pairs.map(|[first, second]| graph.mul(factors[first], factors[second])).collect::<Vec<_>>()
        };
        let shapes = [vec![Value::ONE], atoms.clone(), products(&atoms)].concat();
        let squares =
            [vec![Value::ONE], products(&speeds.iter().map(|&state| self.errors[state]).collect::<Vec<_>>())].concat();
        let pairs = shapes.iter().flat_map(|&shape| squares.iter().map(move |&square| [shape, square]));
        pairs.take(MAX_TERMS + 1).map(|[shape, square]| graph.mul(shape, square)).collect()
    }

    /// Friction, and a motor's back-EMF, are the part of an acceleration that changes sign with the speeds.
    fn without_friction(&mut self, speeds: &[usize]) -> Vec<Value> {
        let (errors, mut field) = (&self.errors, self.field.clone());
        let reversed = substitute(self.graph, &field, &|variable| match variable {
            Variable::State(state) if speeds.contains(&state) => Some(-errors[state]),
            _ => None,
        });
        for &state in speeds {
            let both = self.graph.add(field[state], reversed[state]);
            field[state] = self.graph.times(0.5, both);
        }
        field
    }

    /// A column for each value. `None` if the model is undefined at too many of the samples.
    fn columns(&self, values: &[Value], samples: &[Vec<f64>]) -> Option<Matrix> {
        let rows = Some(self.evaluate(values, samples)).filter(|rows| 2 * rows.len() > samples.len())?;
        Some(Matrix::from_fn(rows.len(), values.len(), |row, column| rows[row][column]))
    }

    /// The speeds of what the equations do not read the position of: a cart, or a wheel.
    fn free_speeds(&self, positions: &[usize], speeds: &[usize]) -> Vec<usize> {
        let (dynamics, read) = (&self.problem.model.dynamics, self.graph.variables(&self.field));
        let is_placed = |speed: usize| {
            let is_its =
                |&position: &usize| self.graph.op(dynamics[position].node()) == Op::Variable(Variable::State(speed));
            positions.iter().copied().filter(is_its).any(|position| read.contains(&Variable::State(position)))
        };
        speeds.iter().copied().filter(|&speed| !is_placed(speed)).collect()
    }

    /// The square of a cart's momentum is conserved too. The sum that depends least on such `free` speeds is the pendulum's
    /// own energy, which is the one that takes some swings to change.
    fn own_energy(&mut self, conserved: &[Value], free: &[usize]) -> Option<Value> {
        if free.is_empty() || conserved.len() < 2 {
            return conserved.first().copied();
        }
        let values = self.columns(conserved, &self.fallen)?;
        let values =
            &values - Matrix::from_fn(values.nrows(), values.nrows(), |_, _| 1.0 / values.nrows() as f64) * &values;
        let whitening = (values.transpose() * &values).cholesky()?.transpose().inverse()?;
        let mut moved = Matrix::zeros(0, conserved.len());
        for &speed in free {
            let slopes = Differentiator::by(Variable::State(speed)).apply(self.graph, conserved);
            moved = moved.above(&(self.columns(&slopes, &self.fallen)? * &whitening));
        }
        // The identity keeps the least singular value from being left out as zero.
        let directions = svd(&moved.above(&(Matrix::identity(conserved.len()) * moved.norm())))?.v;
        let weights = whitening * directions.column(directions.ncols().checked_sub(1)?);
        Some(weights.transpose().apply(self.graph, conserved)[0])
    }
}

/// By column: if it is a sum of those before it, the weights with which they and it add up to zero. By Gram and Schmidt.
fn dependencies(columns: &Matrix) -> Vec<Option<Matrix>> {
    let sizes: Vec<f64> = (0..columns.ncols()).map(|at| columns.column(at).norm()).collect();
    // Each with the weights that make it.
    let mut basis: Vec<[Matrix; 2]> = Vec::new();
    let dependency = |at: usize| {
        let (mut left, mut weights) =
            (columns.column(at), Matrix::from_fn(sizes.len(), 1, |row, _| f64::from(row == at)));
        // Twice, so that rounding leaves nothing along the basis.
        for [direction, its_weights] in basis.iter().chain(&basis) {
            let along = direction.dot(&left);
            (left, weights) = (left - direction * along, weights - its_weights * along);
        }
        if left.norm() > DEPENDENT * sizes[at] {
            basis.push([&left / left.norm(), weights / left.norm()]);
            return None;
        }
        let counts = |row: usize| row == at || weights[row].abs() * sizes[row] > NEGLIGIBLE * sizes[at];
        Some(Matrix::from_fn(sizes.len(), 1, |row, _| if counts(row) { weights[row] } else { 0.0 }))
    };
    (0..sizes.len()).map(dependency).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analyse::Findings;
    use crate::design::local::Gains;
    use crate::design::problem::Problem;
    use crate::model::Model;
    use crate::simulate::Frame;

    /// The widest share by which the energy that is found, at its best scale, differs from `right` in the box.
    fn error(name: &str, right: fn(&[f64]) -> f64) -> Option<f64> {
        let model = Model::built_in(name).unwrap();
        let (findings, mut graph) = (Findings::of(&model).unwrap(), model.graph.clone());
        let frame = Frame::new(&model, model.goals.as_ref().unwrap(), findings.equilibrium.as_ref()).unwrap();
        let problem = Problem { frame, square: &model, findings: &findings };
        let gains = Gains::new(&problem, problem.rest().unwrap()).unwrap();
        let mut builder = Builder::new(&mut graph, &problem, &gains);
        let energy = builder.energy()?;
        let found = Matrix::vector(&builder.evaluate(&[energy], &builder.starts).concat());
        let right =
            |errors: &Vec<f64>| right(&errors.iter().zip(&problem.widths).map(|(e, w)| e * w).collect::<Vec<_>>());
        let right = Matrix::vector(&builder.starts.iter().map(right).collect::<Vec<_>>());
        Some((&found * (found.dot(&right) / found.norm_squared()) - &right).amax() / right.amax())
    }

    #[test]
    fn the_energy_is_the_textbooks_and_a_plant_with_none_gets_none() {
        let pendubot = |x: &[f64]| {
            let (inner, cross) = (0.1043 + 0.041 * x[1].cos(), 0.0244 + 0.0205 * x[1].cos());
            let kinetic = inner * x[2] * x[2] / 2.0 + cross * x[2] * x[3] + 0.0122 * x[3] * x[3];
            kinetic + 9.81 * (0.42126 * (x[0].cos() - 1.0) + 0.1063 * ((x[0] + x[1]).cos() - 1.0))
        };
        assert!(error("pendubot", pendubot).unwrap() < 1e-6);
        // Through its friction, and without what the cart's momentum holds.
        let pendulum = |x: &[f64]| {
            let link = 0.23 * 0.33 * x[1].cos();
            (0.0079 + 0.23 * 0.33 * 0.33 - link * link / 1.17) * x[3] * x[3] / 2.0
                + 0.23 * 9.81 * 0.33 * (x[1].cos() - 1.0)
        };
        assert!(error("swing_up", pendulum).unwrap() < 1e-6 && error("swing_up", |x| x[3] * x[3]).unwrap() > 0.5);
        assert_eq!(error("reactor", |x| x[0]), None);
    }
}
