//! The discrete algebraic Riccati equation, and the linear-quadratic regulator.
//!
//! The doubling of Chu, Fan, Lin and Wang ("Structure-preserving algorithms for periodic discrete-time algebraic
//! Riccati equations", 2004) gives a gain that stabilises. Hewer's Newton iteration (1971) goes from any such gain to
//! the stabilising solution, also where an unstable mode costs nothing, and restores the digits that doubling lost.

use nalgebra::DMatrix;
use twofloat::TwoFloat;

use super::c2d::{Sampled, doubled};
use super::lyapunov::{DECAYED, MAX_DOUBLINGS, dlyap};
use super::matrix::Matrix;
use super::state_space::StateSpace;

/// Far from the solution a step only halves the error, so these cover a start that is 1e40 times too dear.
const MAX_NEWTON_STEPS: usize = 150;
/// A step that changes every state's cost by less than this share has converged.
const CONVERGED: f64 = 1e-13;
/// Under this share, a step that is no smaller than the last is rounding.
const ACCEPTABLE: f64 = 1e-6;
/// A step that leaves less than this share of the cost has cancelled too many of its digits.
const CANCELLED: f64 = 1e-8;
/// Where doubling fails on the given weights, it tries a weight on every state, at these multiples of a natural size.
const STAND_IN_WEIGHTS: [f64; 5] = [1.0, 1e-8, 1e8, 1e-16, 1e-32];

/// The gain of `u = −gain x` that minimises the sum of `xᵀ q x + uᵀ r u`, among those that stabilise.
///
/// Every mode that does not decay must be controllable, and each one on the unit circle must show in `q`.
pub fn dlqr(system: &Sampled, q: &Matrix, r: &Matrix) -> Option<Matrix> {
    gain_for(system, r, &dare(system, q, r)?)
}

/// The stabilising `p` of `p = aᵀ p a − aᵀ p b (r + bᵀ p b)⁻¹ bᵀ p a + q`, where `a = I + change`.
pub fn dare(system: &Sampled, q: &Matrix, r: &Matrix) -> Option<Matrix> {
    let units = StateSpace::without_outputs(&system.change, &system.b).balancing_units();
    let (states, inputs) = (&units.states, &units.inputs);
    let (change, b) = (system.change.in_units(states, states), system.b.in_units(states, inputs));
    let (balanced, q, r) = (Sampled { change, b, ..*system }, q.form_in_units(states), r.form_in_units(inputs));

    let authority = &balanced.b * r.solve(&balanced.b.transpose())?;
    // With this weight the loop is about as fast as the plant.
    let natural = units.speed * units.speed / authority.amax();
    let stand_ins = STAND_IN_WEIGHTS.map(|multiple| Matrix::identity(q.nrows()) * (multiple * natural));
    let from_weights = |weights: &Matrix| newton(&balanced, &q, &r, doubling(&balanced.change, &authority, weights)?);
    let cost = std::iter::once(&q).chain(&stand_ins).find_map(from_weights)?;
    Some(cost.form_in_units(&states.iter().map(|unit| 1.0 / unit).collect::<Vec<_>>()))
}

/// The best gain for one step, when `xᵀ cost x` is left to pay after it.
fn gain_for(system: &Sampled, r: &Matrix, cost: &Matrix) -> Option<Matrix> {
    let weighed = system.b.transpose() * cost;
    let hessian = r + &weighed * &system.b;
    // Scaled to a unit diagonal, so that the inputs' units do not choose the pivots.
    let sizes: Vec<f64> = (0..r.nrows()).map(|input| hessian[(input, input)].abs().sqrt()).collect();
    let scale = Matrix::diagonal(&sizes).inverse()?;
    Some(&scale * (&scale * hessian * &scale).solve(&(&scale * (&weighed + &weighed * &system.change)))?)
}

/// Each pass doubles the horizon. `authority` is `b r⁻¹ bᵀ`.
fn doubling(change: &Matrix, authority: &Matrix, q: &Matrix) -> Option<Matrix> {
    let (mut change, mut authority, mut cost) = (change.clone(), authority.clone(), q.clone());
    let one = Matrix::identity(change.nrows());
    for _ in 0..MAX_DOUBLINGS {
        let a = &one + &change;
        if a.amax() < DECAYED {
            return Some(cost);
        }
        let pivot = &one + &authority * &cost;
        let (closed, spread) = (pivot.solve(&a)?, pivot.solve(&authority)?);
        change = doubled(&change) - &a * &authority * &cost * &closed;
        authority = (authority + &a * spread * a.transpose()).symmetric_part();
        cost = (&cost + a.transpose() * &cost * closed).symmetric_part();
    }
    None
}

/// Each step corrects `cost` by the solution of a Lyapunov equation in its residual.
fn newton(system: &Sampled, q: &Matrix, r: &Matrix, mut cost: Matrix) -> Option<Matrix> {
    let (mut last_share, mut largest) = (f64::INFINITY, vec![0.0_f64; cost.nrows()]);
    for _ in 0..MAX_NEWTON_STEPS {
        let gain = gain_for(system, r, &cost)?;
        let step = dlyap(&system.closed_loop(&gain), &residual(system, [q, r], &gain, &cost))?;
        let mut share: f64 = 0.0;
        for (state, largest) in largest.iter_mut().enumerate() {
            let own = cost[(state, state)].abs();
            *largest = largest.max(own);
            // A state whose cost is really zero never settles in relative terms.
            let size = own + f64::EPSILON * f64::EPSILON * *largest + f64::MIN_POSITIVE;
            share = share.max(step[(state, state)].abs() / size);
        }
        if share < CONVERGED || (share < ACCEPTABLE && share >= last_share) {
            return Some(cost);
        }
        let before = cost.amax();
        cost += step;
        if cost.amax() < CANCELLED * before {
            // Doubling can give a gain that stabilises from a cost that is only rounding. The gain's own cost is sound.
            cost = dlyap(&system.closed_loop(&gain), &(q + gain.transpose() * r * &gain))?;
            largest.fill(0.0);
        }
        last_share = share;
    }
    None
}

/// One step's cost under `gain`, and the change in the cost to go. They cancel at the solution, and a large gain
/// magnifies what rounding leaves of them, so they are added up to twice the precision.
fn residual(system: &Sampled, [q, r]: [&Matrix; 2], gain: &Matrix, cost: &Matrix) -> Matrix {
    let widened =
        |matrix: &Matrix| DMatrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| TwoFloat::from(matrix[(i, j)]));
    let [change, b, q, r, gain, cost] = [&system.change, &system.b, q, r, gain, cost].map(widened);
    let closed = change - b * &gain;
    let moved = cost * &closed;
    let sum = q + gain.transpose() * r * &gain + moved.transpose() + &moved + closed.transpose() * &moved;
    Matrix::from_fn(sum.nrows(), sum.ncols(), |i, j| sum[(i, j)].into())
}
