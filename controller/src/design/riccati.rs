//! The paper's Riccati equation for the reduced model, a bank of single integrators.

use nalgebra::SMatrix;

use crate::error::{DesignError, require};
use crate::float::{Float, all_finite, number};

const MAX_ITERATIONS: usize = 200;

/// The LQ gain `k = R⁻¹K`, where `K R⁻¹ K = Q`. For diagonal costs, `k = √(q/r)`.
///
/// `Q` and `R` must be symmetric and positive definite.
pub fn lq_gain<T: Float, const M: usize>(
    q: &SMatrix<T, M, M>,
    r: &SMatrix<T, M, M>,
) -> Result<SMatrix<T, M, M>, DesignError<T>> {
    let tolerance = T::default_epsilon().root();
    for (matrix, name) in [(q, "Q"), (r, "R")] {
        let symmetric = all_finite(matrix) && (matrix - matrix.transpose()).amax() <= tolerance * matrix.amax();
        require(symmetric && matrix.cholesky().is_some(), name, "symmetric and positive definite")?;
    }
    // k² = R⁻¹Q, and Denman and Beavers' iteration finds the root whose eigenvalues are positive.
    let failure = DesignError::NoConvergence("the Riccati equation");
    let (mut root, mut inverse_root) = (r.try_inverse().ok_or(failure)? * q, SMatrix::<T, M, M>::identity());
    for _ in 0..MAX_ITERATIONS {
        let next = (root + inverse_root.try_inverse().ok_or(failure)?) * number::<T>(0.5);
        inverse_root = (inverse_root + root.try_inverse().ok_or(failure)?) * number::<T>(0.5);
        if (0..M).all(|row| (next - root).row(row).amax() <= tolerance * next.row(row).amax()) {
            return Ok(next);
        }
        root = next;
    }
    Err(failure)
}
