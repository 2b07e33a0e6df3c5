//! The two number types, and the few operations that a microcontroller needs done with care.

use nalgebra::{RealField, Vector3};

/// `f32` or `f64`.
pub trait Float: RealField + Copy + koopman_generated::Real + Primitive {}

impl Float for f32 {}
impl Float for f64 {}

/// Unnameable outside this crate, which seals [`Float`].
pub trait Primitive: Sized + PartialOrd {
    /// The square root of the size.
    fn root(self) -> Self;
    /// The sine and cosine, for angles up to 1e6 in size.
    fn sine_cosine(self) -> (Self, Self);
    /// Any two numbers in their ratio, of about unit length, which is cheaper.
    fn tangent_parts(self) -> (Self, Self);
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
        libm::sqrt(self.abs())
    }

    fn sine_cosine(self) -> (Self, Self) {
        libm::sincos(self)
    }

    fn tangent_parts(self) -> (Self, Self) {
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
        libm::sqrtf(self.abs())
    }

    #[inline]
    #[cfg(all(target_arch = "arm", target_abi = "eabihf"))]
    #[expect(unsafe_code, reason = "`core` has no stable square root, and libm's is a software loop here")]
    fn root(self) -> Self {
        // SAFETY: this is its C signature, and Rust's own runtime has it on bare metal.
        // With no sign left to check, the compiler turns the call into one instruction.
        unsafe extern "C" {
            safe fn sqrtf(value: f32) -> f32;
        }
        sqrtf(self.abs())
    }

    /// libm's `sinf` computes in `f64`, which a single-precision unit would emulate.
    #[inline]
    fn sine_cosine(self) -> (Self, Self) {
        let (half_turns, x) = half_turns(self);
        let series = |terms: [f32; 6]| terms.into_iter().reduce(|sum, term| sum * (x * x) + term).unwrap_or(0.0);
        let sine = x * series([-1.0 / 39_916_800.0, 1.0 / 362_880.0, -1.0 / 5040.0, 1.0 / 120.0, -1.0 / 6.0, 1.0]);
        let cosine = series([-1.0 / 3_628_800.0, 1.0 / 40_320.0, -1.0 / 720.0, 1.0 / 24.0, -0.5, 1.0]);
        if half_turns % 2 == 0 { (sine, cosine) } else { (-sine, -cosine) }
    }

    /// Padé's approximant, good to 2e-5 rad.
    #[inline]
    fn tangent_parts(self) -> (Self, Self) {
        let (_, x) = half_turns(self);
        let square = x * x;
        (x * ((square * (1.0 / 945.0) - 1.0 / 9.0) * square + 1.0), (square * (1.0 / 63.0) - 4.0 / 9.0) * square + 1.0)
    }

    fn widen(self) -> f64 {
        self.into()
    }
}

/// The nearest whole number of half turns in an angle, and what is left.
#[inline(always)]
fn half_turns(angle: f32) -> (i32, f32) {
    // π in two parts; the first is short, so its multiples are exact.
    const PI_PARTS: [f32; 2] = [3.140_625, 9.676_536e-4];
    let count = (angle * core::f32::consts::FRAC_1_PI + 0.5_f32.copysign(angle)) as i32;
    (count, angle - count as f32 * PI_PARTS[0] - count as f32 * PI_PARTS[1])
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

/// How much of its memory a first-order filter keeps over one step.
#[inline(always)]
pub fn kept<T: Float>(bandwidth: T, dt: T) -> T {
    T::one() / (T::one() + bandwidth * dt)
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

            let (rise, run) = angle.tangent_parts();
            assert!((f64::from(rise) * exact.1 - f64::from(run) * exact.0).abs() < 2e-5, "{angle}");
            assert!((0.99..1.16).contains(&libm::hypotf(rise, run)), "{angle}");
        }
    }
}
