//! The two number types, and the few operations that a microcontroller needs done with care.

use nalgebra::{RealField, Vector3};

/// `f32` or `f64`.
pub trait Float: RealField + Copy + koopman_generated::Real + Primitive {}

impl Float for f32 {}
impl Float for f64 {}

/// Unnameable outside this crate, which seals [`Float`].
pub trait Primitive: Sized + PartialOrd {
    fn root(self) -> Self;
    /// The sine and cosine, for angles up to 1e6 in size.
    fn sine_cosine(self) -> (Self, Self);
    fn widen(self) -> f64;

    // `f32::max` is a library call on a Cortex-M4; a comparison is not. A NaN in `self` passes through.
    fn at_least(self, low: Self) -> Self {
        if self < low { low } else { self }
    }

    fn at_most(self, high: Self) -> Self {
        if self > high { high } else { self }
    }
}

impl Primitive for f64 {
    fn root(self) -> Self {
        libm::sqrt(self)
    }

    fn sine_cosine(self) -> (Self, Self) {
        libm::sincos(self)
    }

    fn widen(self) -> f64 {
        self
    }
}

impl Primitive for f32 {
    #[inline]
    #[cfg(not(all(target_arch = "arm", target_abi = "eabihf")))]
    fn root(self) -> Self {
        libm::sqrtf(self)
    }

    #[inline]
    #[cfg(all(target_arch = "arm", target_abi = "eabihf"))]
    #[expect(unsafe_code, reason = "`core` has no stable square root, and libm's is a software loop here")]
    fn root(mut self) -> Self {
        // SAFETY: the hard-float ABI guarantees these instructions, and both registers are declared.
        // The value goes by a core register: Rust 1.95 refuses `sreg` operands on a single-precision unit.
        unsafe {
            core::arch::asm!(
                "vmov s15, {0}", "vsqrt.f32 s15, s15", "vmov {0}, s15",
                inout(reg) self, out("s15") _, options(pure, nomem, nostack, preserves_flags),
            );
        }
        self
    }

    /// libm's `sinf` computes in `f64`, which a single-precision unit would emulate.
    #[inline]
    fn sine_cosine(self) -> (Self, Self) {
        // π in two parts; the first is short, so its multiples are exact.
        const PI_PARTS: [f32; 2] = [3.140_625, 9.676_536e-4];
        let half_turns = (self * core::f32::consts::FRAC_1_PI + 0.5_f32.copysign(self)) as i32;
        let x = self - half_turns as f32 * PI_PARTS[0] - half_turns as f32 * PI_PARTS[1];
        let series = |terms: [f32; 6]| terms.into_iter().reduce(|sum, term| sum * (x * x) + term).unwrap_or(0.0);
        let sine = x * series([-1.0 / 39_916_800.0, 1.0 / 362_880.0, -1.0 / 5040.0, 1.0 / 120.0, -1.0 / 6.0, 1.0]);
        let cosine = series([-1.0 / 3_628_800.0, 1.0 / 40_320.0, -1.0 / 720.0, 1.0 / 24.0, -0.5, 1.0]);
        if half_turns % 2 == 0 { (sine, cosine) } else { (-sine, -cosine) }
    }

    fn widen(self) -> f64 {
        self.into()
    }
}

/// A literal in either type.
#[inline(always)]
pub fn number<T: Float>(value: f64) -> T {
    T::constant(value)
}

#[inline(always)]
pub fn length<T: Float>(vector: &Vector3<T>) -> T {
    vector.dot(vector).root()
}

/// `value`, kept within `±limit`.
#[inline(always)]
pub fn bounded<T: Float>(value: T, limit: T) -> T {
    if value.abs() > limit { limit.copysign(value) } else { value }
}

/// As [`bounded`] in half the instructions, but rounded to the precision of `limit`.
#[inline(always)]
pub fn roughly_bounded<T: Float>(value: T, limit: T) -> T {
    ((value + limit).abs() - (value - limit).abs()) * number(0.5)
}

/// `value` or zero, whichever is more, with no comparison.
#[inline(always)]
pub fn positive_part<T: Float>(value: T) -> T {
    (value + value.abs()) * number(0.5)
}

pub fn all_finite<'a, T: Float>(values: impl IntoIterator<Item = &'a T>) -> bool {
    values.into_iter().all(|value| value.is_finite())
}

#[cfg(test)]
mod tests {
    use super::Primitive;

    #[test]
    fn single_precision_sine_and_cosine_match_libm() {
        for step in -20_000..20_000 {
            let angle = step as f32 * 0.0137;
            let ((sine, cosine), exact) = (angle.sine_cosine(), libm::sincos(angle.into()));
            assert!((f64::from(sine) - exact.0).abs() < 1e-6 && (f64::from(cosine) - exact.1).abs() < 1e-6, "{angle}");
        }
    }
}
