//! Eigenvalues of fixed-size matrices, and the stability test.

use core::ops::Deref;

use nalgebra::allocator::Allocator;
use nalgebra::{Complex, Const, DefaultAllocator, DimDiff, DimSub, SMatrix, SVector, Schur, U1};

use crate::error::{DesignError, require};
use crate::float::{Float, all_finite, number};

const MAX_SWEEPS: usize = 2000;
const ATTEMPTS: u8 = 6;

/// Up to `N` poles, in 1/s, the least stable first. It is used as a slice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Poles<T, const N: usize> {
    values: [Complex<T>; N],
    count: usize,
}

impl<T, const N: usize> Poles<T, N> {
    pub(crate) fn map<U>(self, convert: impl FnMut(Complex<T>) -> Complex<U>) -> Poles<U, N> {
        Poles { values: self.values.map(convert), count: self.count }
    }
}

impl<T, const N: usize> Deref for Poles<T, N> {
    type Target = [Complex<T>];

    fn deref(&self) -> &[Complex<T>] {
        &self.values[..self.count]
    }
}

/// Holds for every size from 1 to 127. It only gathers the bounds of nalgebra's eigensolver under one name.
pub trait Spectrum<const N: usize> {
    #[doc(hidden)]
    fn try_eigenvalues(matrix: SMatrix<f64, N, N>, tolerance: f64) -> Option<[Complex<f64>; N]>;
}

impl<const N: usize> Spectrum<N> for Const<N>
where
    Self: DimSub<U1>,
    DefaultAllocator: Allocator<Self, DimDiff<Self, U1>> + Allocator<DimDiff<Self, U1>>,
{
    fn try_eigenvalues(matrix: SMatrix<f64, N, N>, tolerance: f64) -> Option<[Complex<f64>; N]> {
        let values: [Complex<f64>; N] =
            Schur::<f64, Self>::try_new(matrix, tolerance, MAX_SWEEPS)?.complex_eigenvalues().into();
        values.iter().all(|value| value.is_finite()).then_some(values)
    }
}

pub fn eigenvalues<T: Float, const N: usize>(matrix: &SMatrix<T, N, N>) -> Result<Poles<T, N>, DesignError<T>>
where
    Const<N>: Spectrum<N>,
{
    require(all_finite(matrix), "the closed loop", "finite")?;
    let mut matrix = matrix.map(T::widen);
    nalgebra::balancing::balance_parlett_reinsch(&mut matrix);
    // The solver can stall on exact zeros and symmetry. A shift and a reflection remove both, and change nothing else.
    let attempt = |attempt: u8| {
        let shift = f64::from(attempt) * 0.37 * (1.0 + matrix.amax());
        let normal = SVector::<f64, N>::from_fn(|row, _| libm::sin((row + 1) as f64 * f64::from(attempt)));
        let mirror = SMatrix::identity()
            - normal.try_normalize(0.0).map_or(SMatrix::zeros(), |unit| unit * unit.transpose() * 2.0);
        let tolerance = f64::EPSILON * f64::from(10_u32.pow(attempt.into()));
        Const::<N>::try_eigenvalues(mirror * matrix * mirror + SMatrix::identity() * shift, tolerance)
            .map(|values| values.map(|value| value - shift))
    };
    let mut values = (0..ATTEMPTS).find_map(attempt).ok_or(DesignError::NoConvergence("the eigenvalue solver"))?;
    values.sort_unstable_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
    Ok(Poles { values: values.map(|value| Complex::new(number(value.re), number(value.im))), count: N })
}

/// The `N − 1` roots of a polynomial with `N` ascending coefficients, the last not zero.
pub fn roots<T: Float, const N: usize>(coefficients: &[T; N]) -> Result<Poles<T, N>, DesignError<T>>
where
    Const<N>: Spectrum<N>,
{
    // The companion matrix has a row to spare. It holds a pole left of all the others, which is then dropped.
    let monic = coefficients.map(|coefficient| coefficient / coefficients[N - 1]);
    let size = |(power, coefficient): (usize, &T)| libm::pow(coefficient.widen().abs(), 1.0 / (N - 1 - power) as f64);
    let beyond = 1.0 + 2.0 * monic[..N - 1].iter().enumerate().map(size).fold(0.0, f64::max);
    let companion = SMatrix::from_fn(|row, column| match (N - 1 - row, N - 1 - column) {
        (0, 0) => number(-beyond),
        (0, _) | (_, 0) => T::zero(),
        (1, _) => -monic[column],
        _ => number(f64::from(column == row + 1)),
    });
    Ok(Poles { count: N - 1, ..eigenvalues(&companion)? })
}

/// Refuses any pole whose real part is not below `limit`.
pub fn require_stable<T: Float>(poles: &[Complex<T>], limit: T) -> Result<(), DesignError<T>> {
    match poles.iter().copied().reduce(|worst, pole| if pole.re > worst.re { pole } else { worst }) {
        Some(pole) if pole.re >= limit || !pole.re.is_finite() => Err(DesignError::Unstable { pole }),
        _ => Ok(()),
    }
}
