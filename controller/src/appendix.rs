//! The paper's appendix: pole placement and PID, seen through eigenfunctions.

use nalgebra::{Complex, Const, SMatrix};

use crate::design::{Poles, Spectrum, cubic_roots, from_roots, require_stable, roots};
use crate::error::{DesignError, require};
use crate::float::Float;
use crate::linear::JordanSystem;

/// `u = −ki ∫p − kp p − kd p'`, on a double integrator.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pid<T> {
    /// 1/s².
    pub kp: T,
    /// 1/s³.
    pub ki: T,
    /// 1/s.
    pub kd: T,
}

impl<T: Float> Pid<T> {
    /// From three stable poles: all real, or one and a conjugate pair.
    pub fn from_poles(poles: [Complex<T>; 3]) -> Result<Self, DesignError<T>> {
        let [ki, kp, kd, _] = crate::linear::weights_from_poles(&poles)?;
        Ok(Self { kp, ki, kd })
    }

    /// The closed loop's poles, stable or not; a real one first.
    pub fn poles(&self) -> [Complex<T>; 3] {
        cubic_roots([self.ki, self.kp, self.kd])
    }
}

/// `V`: row `i` holds the ascending coefficients of `Π (s − pole)` over the other poles, so `φ = V x`.
pub fn eigenfunction_matrix<T: Float, const N: usize>(poles: &[Complex<T>; N]) -> SMatrix<Complex<T>, N, N> {
    let mut matrix = SMatrix::<Complex<T>, N, N>::zeros();
    for (own, mut row) in matrix.row_iter_mut().enumerate() {
        row[0] = T::one().into();
        for (_, pole) in poles.iter().enumerate().filter(|&(other, _)| other != own) {
            let mut below = Complex::from(T::zero());
            row.iter_mut().for_each(|coefficient| (below, *coefficient) = (*coefficient, below - pole * *coefficient));
        }
    }
    matrix
}

/// `K = B†(A − V⁻¹ΛV)`, for `u = −K x`.
///
/// It places the poles only when the input enters the last state alone, as in a chain of integrators.
/// For any other `B` it is the least-squares fit: check it with [`JordanSystem::closed_loop_poles`].
pub fn diagonalising_gain<T: Float, const N: usize>(
    system: &JordanSystem<T, N, 1>,
    poles: &[Complex<T>; N],
) -> Result<SMatrix<T, 1, N>, DesignError<T>> {
    // Only to check that they are finite and paired.
    from_roots(poles, &mut [])?;
    require_stable(poles, T::zero())?;
    for (at, &pole) in poles.iter().enumerate() {
        if poles[..at].iter().any(|other| (other - pole).norm_sqr() <= T::default_epsilon() * pole.norm_sqr()) {
            return Err(DesignError::RepeatedPole { pole });
        }
    }
    let (v, b) = (eigenfunction_matrix(poles), system.b());
    require(b.norm_squared() > T::zero(), "B", "not zero")?;
    let inverse = v.try_inverse().ok_or(DesignError::NoConvergence("inverting the eigenfunction matrix"))?;
    let closed_loop = (inverse * SMatrix::from_diagonal(&(*poles).into()) * v).map(|entry| entry.re);
    Ok(b.transpose() * (system.a() - closed_loop) / b.norm_squared())
}

/// `K = (βᵀA − λ βᵀ) / βᵀB`, which makes `βᵀx` an exact eigenfunction with eigenvalue `λ`. `β` comes from `others`.
///
/// That places `λ` for any `B`. The rest of the poles are [`unplaced_poles`].
pub fn one_eigenfunction_gain<T: Float, const N: usize>(
    system: &JordanSystem<T, N, 1>,
    eigenvalue: T,
    others: &[Complex<T>],
) -> Result<SMatrix<T, 1, N>, DesignError<T>> {
    require_stable(&[eigenvalue.into()], T::zero())?;
    let reduced = system.reduce([others])?;
    Ok((reduced.weights() * system.a() - reduced.weights() * eigenvalue) / reduced.b_low().x)
}

/// The roots of `Σ (βᵀAⁱB) s^(N−1−i)`. They are `others` for a chain of integrators, and can be unstable otherwise.
pub fn unplaced_poles<T: Float, const N: usize>(
    system: &JordanSystem<T, N, 1>,
    others: &[Complex<T>],
) -> Result<Poles<T, N>, DesignError<T>>
where
    Const<N>: Spectrum<N>,
{
    let (_, transformed) = system.reduce([others])?.transformed_chain();
    roots(&core::array::from_fn(|power| transformed.b()[N - 1 - power]))
}
