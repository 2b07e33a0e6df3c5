//! The discrete Lyapunov equation, by the doubling of Smith, "Matrix equation XA + BX = C" (1968).

use super::c2d::doubled;
use super::matrix::Matrix;

/// Each doubles the steps that are summed. A mode that decays by 1e-20 in a step has gone after these.
pub const MAX_DOUBLINGS: usize = 72;
/// Once no entry of the transition is larger, what is left of the sum is about the square of this.
pub const DECAYED: f64 = 1e-12;

/// The `p` with `aᵀ p a − p + q = 0`, where `a = I + change`: the sum of `xᵀ q x` over all time is `xᵀ p x`.
/// `None` unless `a` is stable.
pub fn dlyap(change: &Matrix, q: &Matrix) -> Option<Matrix> {
    let (mut change, mut sum) = (change.clone(), q.clone());
    for _ in 0..MAX_DOUBLINGS {
        let a = Matrix::identity(change.nrows()) + &change;
        if !a.is_finite() {
            return None;
        }
        if a.amax() < DECAYED {
            return Some(sum.symmetric_part()).filter(Matrix::is_finite);
        }
        sum += a.transpose() * &sum * &a;
        change = doubled(&change);
    }
    None
}
