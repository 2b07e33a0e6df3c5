//! Where the equations are defined.

use crate::error::Span;
use crate::ir::Value;

/// Something that must hold for the model, or its derivatives, to be defined.
#[derive(Clone, Debug)]
pub struct Guard {
    pub value: Value,
    pub requirement: Requirement,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Requirement {
    /// A denominator.
    Nonzero,
    /// The cosine under a tangent.
    Finite,
    /// The base of a power whose exponent is negative, or moves.
    Positive,
    /// The argument of a logarithm.
    PositiveArgument,
    /// The base of any other fractional power.
    NotNegativeBase,
    /// The argument of a root.
    NotNegative,
    /// `1 − x²`, for the argument of `asin` or `acos`.
    WithinOne,
    /// What a `solve` divides by, which vanishes only with its determinant.
    Invertible,
    /// A pivot that a large `solve` chose at the operating point.
    Pivot,
    /// Where this is zero, `abs`, `sign`, `norm` or `atan2` has no derivative.
    Kink,
    /// Where this is zero, `min` or `max` has none.
    Tie,
}
