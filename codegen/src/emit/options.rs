//! The choices that change what is emitted.

/// What to emit besides the default.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The kernels in C too. A model with a `[design]` table always has them.
    pub c: bool,
    /// Fused multiply-adds: faster on hardware that has them, and much slower elsewhere.
    pub fma: bool,
    /// `Real` for the vectors `f32x8` and `f64x4` of the crate `wide`, to evaluate many states at once.
    pub simd: bool,
}
