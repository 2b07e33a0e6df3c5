//! Between a polynomial's roots and its coefficients, which always ascend from the constant.

use nalgebra::Complex;

use crate::error::{DesignError, require};
use crate::float::{Float, all_finite, number};

/// Writes `Π (s − root)` to the front of `coefficients`, which must be longer than `roots`, and zeroes the rest.
pub fn from_roots<T: Float>(roots: &[Complex<T>], coefficients: &mut [T]) -> Result<(), DesignError<T>> {
    require(roots.iter().all(|root| all_finite([&root.re, &root.im])), "poles", "finite")?;
    let copies = |wanted: Complex<T>| roots.iter().filter(|&&root| root == wanted).count();
    require(roots.iter().all(|&root| copies(root) == copies(root.conj())), "poles", "real, or in conjugate pairs")?;
    coefficients
        .iter_mut()
        .enumerate()
        .for_each(|(power, coefficient)| *coefficient = if power == 0 { T::one() } else { T::zero() });
    for root in roots.iter().filter(|root| root.im >= T::zero()) {
        let factor = if root.im > T::zero() {
            [root.norm_sqr(), -root.re - root.re, T::one()]
        } else {
            [-root.re, T::one(), T::zero()]
        };
        let mut below = [T::zero(); 2];
        for coefficient in coefficients.iter_mut() {
            let own = *coefficient;
            *coefficient = factor[0] * own + factor[1] * below[0] + factor[2] * below[1];
            below = [own, below[0]];
        }
    }
    Ok(())
}

/// The roots of `s³ + c[2] s² + c[1] s + c[0]`. Small enough for firmware, which an eigensolver is not.
pub fn cubic_roots<T: Float>(c: [T; 3]) -> [Complex<T>; 3] {
    // Enough halvings to cross f64's whole range.
    const HALVINGS: usize = 2200;
    let half = number::<T>(0.5);
    let bound = c.iter().fold(T::one(), |bound, coefficient| bound + coefficient.abs());
    let (mut low, mut high) = (-bound, bound);
    for _ in 0..HALVINGS {
        let s = (low + high) * half;
        if !(low < s && s < high) {
            break;
        }
        *(if ((s + c[2]) * s + c[1]) * s + c[0] < T::zero() { &mut low } else { &mut high }) = s;
    }
    let centre = -(c[2] + high) * half;
    let discriminant = centre * centre - (c[1] + high * (c[2] + high));
    let reach = discriminant.abs().root();
    let offset = if discriminant < T::zero() { Complex::new(T::zero(), reach) } else { Complex::new(reach, T::zero()) };
    [Complex::from(high), offset + centre, -offset + centre]
}
