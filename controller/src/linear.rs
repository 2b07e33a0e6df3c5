//! The paper's section III: linear systems in Jordan form, with one block for each input.
//!
//! `N` is the number of states and `M` of inputs; `M = 1` is the SIMO case.

use nalgebra::{Complex, Const, SMatrix, SVector};

use crate::design::{Poles, Spectrum, eigenvalues, from_roots, require_stable};
use crate::error::{DesignError, require};
use crate::float::{Float, all_finite, number};

/// `β`, the first member's weight first: the coefficients of `Π (s − pole)`.
///
/// A chain of `N` members takes `N − 1` poles, which may repeat or come in conjugate pairs.
pub fn weights_from_poles<T: Float, const N: usize>(poles: &[Complex<T>]) -> Result<[T; N], DesignError<T>> {
    let mut weights = [T::zero(); N];
    fill_weights(poles, &mut weights).map(|()| weights)
}

fn fill_weights<T: Float>(poles: &[Complex<T>], weights: &mut [T]) -> Result<(), DesignError<T>> {
    if poles.len() + 1 != weights.len() {
        return Err(DesignError::Size { name: "poles", expected: weights.len().saturating_sub(1), found: poles.len() });
    }
    from_roots(poles, weights)?;
    require_stable(poles, T::zero())
}

/// `x' = A x + B u`, where `A` is Jordan blocks with eigenvalue zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct JordanSystem<T: Float, const N: usize, const M: usize> {
    lengths: [usize; M],
    a: SMatrix<T, N, N>,
    b: SMatrix<T, N, M>,
}

impl<T: Float, const N: usize, const M: usize> JordanSystem<T, N, M> {
    /// `lengths` are the blocks' sizes, in order.
    pub fn new(lengths: [usize; M], b: SMatrix<T, N, M>) -> Result<Self, DesignError<T>> {
        require(M > 0 && !lengths.contains(&0), "lengths", "at least 1 each")?;
        require(all_finite(&b), "B", "finite")?;
        match lengths.into_iter().fold(0, usize::saturating_add) {
            found if found != N => return Err(DesignError::Size { name: "states in the blocks", expected: N, found }),
            _ => {}
        }
        let mut a = SMatrix::zeros();
        blocks(lengths).flat_map(|block| block.skip(1)).for_each(|column| a[(column - 1, column)] = T::one());
        Ok(Self { lengths, a, b })
    }

    /// `A`.
    pub fn a(&self) -> &SMatrix<T, N, N> {
        &self.a
    }

    /// `B`.
    pub fn b(&self) -> &SMatrix<T, N, M> {
        &self.b
    }

    /// The eigenvalues of `A − B K`.
    pub fn closed_loop_poles(&self, feedback: &SMatrix<T, M, N>) -> Result<Poles<T, N>, DesignError<T>>
    where
        Const<N>: Spectrum<N>,
    {
        eigenvalues(&(self.a - self.b * feedback))
    }

    /// Reduces each block to one approximate eigenfunction, from one pole fewer than its length.
    pub fn reduce(&self, poles: [&[Complex<T>]; M]) -> Result<ReducedSystem<T, N, M>, DesignError<T>> {
        let mut rows = [[T::zero(); N]; M];
        for ((row, poles), block) in rows.iter_mut().zip(poles).zip(blocks(self.lengths)) {
            fill_weights(poles, &mut row[block])?;
        }
        let weights = SMatrix::<T, N, M>::from(rows).transpose();
        // Against the sizes that went into each row, so that a cancellation counts as zero.
        let noise = weights.abs() * self.b.abs() * (T::default_epsilon() * number(16.0));
        let inverse = (weights * self.b)
            .try_inverse()
            .filter(|inverse| (inverse.abs() * noise).iter().all(|&entry| entry < T::one()));
        Ok(ReducedSystem { system: *self, weights, inverse: inverse.ok_or(DesignError::Singular)? })
    }
}

fn blocks<const M: usize>(lengths: [usize; M]) -> impl Iterator<Item = core::ops::Range<usize>> {
    lengths.into_iter().scan(0, |start, length| Some(core::mem::replace(start, *start + length)..*start))
}

/// A [`JordanSystem`] with its weights: `φ* = βᵀx`, and `φ*' = βᵀA x + B_low u`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ReducedSystem<T: Float, const N: usize, const M: usize> {
    system: JordanSystem<T, N, M>,
    weights: SMatrix<T, M, N>,
    inverse: SMatrix<T, M, M>,
}

impl<T: Float, const N: usize, const M: usize> ReducedSystem<T, N, M> {
    /// `βᵀ`.
    pub fn weights(&self) -> &SMatrix<T, M, N> {
        &self.weights
    }

    /// `βᵀB`.
    pub fn b_low(&self) -> SMatrix<T, M, M> {
        self.weights * self.system.b
    }

    /// The matrix whose rows are `βᵀAⁱ`, block by block, and the Jordan system that those combinations obey.
    pub fn transformed_chain(&self) -> (SMatrix<T, N, N>, JordanSystem<T, N, M>) {
        let mut transform = SMatrix::<T, N, N>::zeros();
        for (chain, block) in blocks(self.system.lengths).enumerate() {
            let mut row = self.weights.row(chain).into_owned();
            for member in block {
                transform.set_row(member, &row);
                row *= self.system.a;
            }
        }
        (transform, JordanSystem { b: transform * self.system.b, ..self.system })
    }

    /// `k = −B_low⁻¹ λ*`, for `u = −k φ*`, which gives each `φ*` about the eigenvalue `λ*`.
    pub fn gain(&self, eigenvalues: [T; M]) -> SMatrix<T, M, M> {
        -self.inverse * SMatrix::from_diagonal(&eigenvalues.into())
    }

    /// `K = k βᵀ`, for `u = −K x`. Refuses eigenvalues too slow to outweigh the drift.
    pub fn feedback(&self, eigenvalues: [T; M]) -> Result<SMatrix<T, M, N>, DesignError<T>>
    where
        Const<N>: Spectrum<N>,
    {
        let feedback = self.gain(eigenvalues) * self.weights;
        require_stable(&self.system.closed_loop_poles(&feedback)?, T::zero()).map(|()| feedback)
    }

    /// The paper's `V = ½ |φ*|²`. It is only semidefinite in `x`, so its decay alone does not prove stability.
    pub fn lyapunov(&self, state: &SVector<T, N>) -> T {
        (self.weights * state).norm_squared() * number(0.5)
    }

    /// `V'` under `input`.
    pub fn lyapunov_rate(&self, state: &SVector<T, N>, input: &SVector<T, M>) -> T {
        (self.weights * state).dot(&(self.weights * (self.system.a * state + self.system.b * input)))
    }

    /// `|βᵀA x| / |βᵀB u|`: the paper's condition holds while this is small. It is 0 with no drift.
    pub fn drift_ratio(&self, state: &SVector<T, N>, input: &SVector<T, M>) -> T {
        let drift = (self.weights * self.system.a * state).norm();
        if drift == T::zero() { drift } else { drift / (self.b_low() * input).norm() }
    }
}
