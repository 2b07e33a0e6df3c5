//! The variants of the reduced-order law.

/// How much of `Υ'` the law cancels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compensation {
    /// Nothing: the paper's main law, which needs a high gain.
    None,
    /// The drift: the law of the paper's appendix.
    Drift,
    /// The drift and the remainder, so that `Υ`'s error decays exactly as `k` says.
    Exact,
}
