//! The functions that a graph can call, and their values in `f64`.

use num_traits::{Signed, Zero};

pub type Rational = num_rational::BigRational;

/// A negative power in a slope is taken as 0 under the first of these arguments, or over the second of these values.
pub const FADE_SINGLE: [f64; 2] = [1e-24, 1e30];
/// The same in `f64`.
pub const FADE_DOUBLE: [f64; 2] = [1e-100, 1e200];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Function {
    Sin,
    Cos,
    Tan,
    Exp,
    Log,
    Sqrt,
    Tanh,
    Atan,
    Asin,
    Acos,
    Sinh,
    Cosh,
    Abs,
    Sign,
    /// 0 below zero, 1 above, and ½ at it.
    Step,
    /// `max(x, 0)`, as a shift that cancels wherever it is used, so its slope is taken as zero.
    Excess,
    /// `x`, or 0 if that is not finite.
    Finite,
    /// `x^(−k/2)` for this odd `k`, in the slopes of a square root. It fades to 0 where it would be infinite.
    InverseRoot(u8),
    Atan2,
    Min,
    Max,
    /// The exponent does not depend on the state.
    Pow,
    /// `Pow` in a slope, where it fades as `InverseRoot` does.
    PowSlope,
    /// The nearest whole number, with ties to the even one. Only laws and simulations call it.
    Rint,
}

impl Function {
    /// Whether it takes a few instructions, and no maths library.
    pub fn only_selects(self) -> bool {
        matches!(self, Self::Abs | Self::Sign | Self::Step | Self::Excess | Self::Finite | Self::Min | Self::Max)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Tan => "tan",
            Self::Exp => "exp",
            Self::Log => "log",
            Self::Sqrt => "sqrt",
            Self::Tanh => "tanh",
            Self::Atan => "atan",
            Self::Asin => "asin",
            Self::Acos => "acos",
            Self::Sinh => "sinh",
            Self::Cosh => "cosh",
            Self::Abs => "abs",
            Self::Sign => "sign",
            Self::Step => "heaviside",
            Self::Excess => "excess",
            Self::Finite => "finite",
            Self::InverseRoot(_) => "inverse_root",
            Self::Atan2 => "atan2",
            Self::Min => "min",
            Self::Max => "max",
            Self::Pow => "pow",
            Self::PowSlope => "pow_slope",
            Self::Rint => "rint",
        }
    }

    /// The function that `name` gives. An inverse root is of the first degree.
    pub fn named(name: &str) -> Option<Self> {
        use Function::*;
        let smooth = [Sin, Cos, Tan, Exp, Log, Sqrt, Tanh, Atan, Asin, Acos, Sinh, Cosh];
        let others = [Abs, Sign, Step, Excess, Finite, InverseRoot(1), Atan2, Min, Max, Pow, PowSlope, Rint];
        smooth.into_iter().chain(others).find(|function| function.name() == name)
    }

    /// How many arguments it reads. A call carries two, and one that is not read is zero.
    pub fn arity(self) -> usize {
        if matches!(self, Self::Atan2 | Self::Min | Self::Max | Self::Pow | Self::PowSlope) { 2 } else { 1 }
    }

    /// `Some(true)` if `F(−x) = −F(x)`, and `Some(false)` if `F(−x) = F(x)`.
    pub fn is_odd(self) -> Option<bool> {
        match self {
            Self::Sin | Self::Tan | Self::Tanh | Self::Atan | Self::Asin | Self::Sinh | Self::Sign => Some(true),
            Self::Cos | Self::Cosh | Self::Abs => Some(false),
            _ => None,
        }
    }

    /// The value at 0 or 1, where it is itself 0 or 1.
    pub fn exact_value(self, at_one: bool) -> Option<i64> {
        match (self, at_one) {
            _ if self.arity() == 2 => None,
            (Self::Cos | Self::Exp | Self::Cosh, false) => Some(1),
            (Self::Log | Self::Acos | Self::Step, false) => None,
            (_, false) | (Self::Log | Self::Acos, true) => Some(0),
            (Self::Sqrt | Self::Abs | Self::Sign | Self::Step | Self::Excess | Self::InverseRoot(_), true) => Some(1),
            _ => None,
        }
    }

    /// The exact value of a function that only compares and selects.
    pub fn piecewise_value(self, x: &Rational, y: &Rational) -> Option<Rational> {
        Some(match self {
            Self::Abs => x.abs(),
            Self::Sign => x.signum(),
            Self::Step => (x.signum() + Rational::from_integer(1.into())) / Rational::from_integer(2.into()),
            Self::Excess => x.clone().max(Rational::zero()),
            Self::Finite => x.clone(),
            Self::Min => x.min(y).clone(),
            Self::Max => x.max(y).clone(),
            _ => return None,
        })
    }

    /// As the emitted code computes it in `f64`.
    pub fn apply(self, x: f64, y: f64) -> f64 {
        self.apply_fading(x, y, FADE_DOUBLE)
    }

    pub fn apply_fading(self, x: f64, y: f64, [tiny, huge]: [f64; 2]) -> f64 {
        let faded = |value: f64| if x.abs() < tiny || value.abs() > huge { 0.0 } else { value };
        let sign = f64::from(i8::from(x > 0.0) - i8::from(x < 0.0));
        match self {
            Self::Sin => libm::sin(x),
            Self::Cos => libm::cos(x),
            Self::Tan => libm::tan(x),
            Self::Exp => libm::exp(x),
            Self::Log => libm::log(x),
            Self::Sqrt => x.sqrt(),
            Self::Tanh => libm::tanh(x),
            Self::Atan => libm::atan(x),
            Self::Asin => libm::asin(x),
            Self::Acos => libm::acos(x),
            Self::Sinh => libm::sinh(x),
            Self::Cosh => libm::cosh(x),
            Self::Abs => x.abs(),
            Self::Sign => sign,
            Self::Rint => libm::rint(x),
            Self::Step => 0.5 + 0.5 * sign,
            Self::Excess if x < 0.0 => 0.0,
            Self::Finite if !x.is_finite() => 0.0,
            Self::InverseRoot(halves) => faded((0..halves / 2).fold(1.0 / x.sqrt(), |value, _| value / x)),
            Self::Atan2 => libm::atan2(x, y),
            Self::Min if x > y => y,
            Self::Max if x < y => y,
            Self::PowSlope if y < 0.0 => faded(libm::pow(x, y)),
            Self::Pow | Self::PowSlope => libm::pow(x, y),
            Self::Excess | Self::Finite | Self::Min | Self::Max => x,
        }
    }
}
