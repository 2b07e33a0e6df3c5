//! The functions that emitted code calls, as they are written in Rust and in C.

use crate::ir::{Function, Instruction, Program};

/// In `rust` and `c`, `${f}` is the suffix of the single-precision routine, and `K(…)` is a constant.
pub struct Elementary {
    pub function: Function,
    pub about: &'static str,
    pub rust: &'static str,
    pub c: &'static str,
    /// By each argument, from the `f64` values `x`, `y` and `value`.
    pub slopes: [&'static str; 2],
}

const fn own(
    function: Function,
    about: &'static str,
    rust: &'static str,
    c: &'static str,
    slopes: [&'static str; 2],
) -> Elementary {
    Elementary { function, about, rust, c, slopes }
}

/// One that the maths library has under the same name.
const fn library(function: Function, slope: &'static str) -> Elementary {
    own(function, "", "", "", [slope, ""])
}

const ELEMENTARY: [Elementary; 23] = {
    use Function::*;
    [
        own(Sin, "`sin(x)`.", "wave_${float}(x).0", "return ${name}_sin_cos_of(x).sin;", ["::libm::cos(x)", ""]),
        own(Cos, "`cos(x)`.", "wave_${float}(x).1", "return ${name}_sin_cos_of(x).cos;", ["-::libm::sin(x)", ""]),
        library(Tan, "1.0 + value * value"),
        library(Exp, "value"),
        library(Log, "1.0 / x"),
        library(Sqrt, "if x > 0.0 { 0.5 / value } else { 0.0 }"),
        library(Tanh, "1.0 - value * value"),
        library(Atan, "1.0 / (1.0 + x * x)"),
        library(Asin, "1.0 / ::libm::sqrt((1.0 - x) * (1.0 + x))"),
        library(Acos, "-1.0 / ::libm::sqrt((1.0 - x) * (1.0 + x))"),
        library(Sinh, "::libm::cosh(x)"),
        library(Cosh, "::libm::sinh(x)"),
        own(Atan2, "", "", "", ["y / (x * x + y * y)", "-x / (x * x + y * y)"]),
        own(Pow, "", "", "", ["if x == 0.0 && y < 1.0 { 0.0 } else { y * ::libm::pow(x, y - 1.0) }", ""]),
        own(Abs, "`|x|`.", "x.max(-x)", "return fabs${f}(x);", ["if x == 0.0 { 0.0 } else { x / value }", ""]),
        own(
            Sign,
            "−1, 0 or 1.",
            "Self::from(i8::from(x > 0.0) - i8::from(x < 0.0))",
            "return K((x > 0) - (x < 0));",
            ["", ""],
        ),
        own(
            Step,
            "0 below zero, 1 above, and ½ at it.",
            "0.5 * Self::from(i8::from(x > 0.0) + i8::from(x >= 0.0))",
            "return K(0.5) * K((x > 0) + (x >= 0));",
            ["", ""],
        ),
        own(
            Excess,
            "`max(x, 0)`: a shift that cancels, and keeps an exponential in range.",
            "if x < 0.0 { 0.0 } else { x }",
            "return x < 0 ? 0 : x;",
            ["", ""],
        ),
        own(
            Finite,
            "`x`, or 0 if that is not finite.",
            "if x.is_finite() { x } else { 0.0 }",
            "return isfinite(x) ? x : 0;",
            ["1.0", ""],
        ),
        own(
            Min,
            "The lesser.",
            "if x > y { y } else { x }",
            "return x > y ? y : x;",
            ["0.5 + lead(y, x)", "0.5 + lead(x, y)"],
        ),
        own(
            Max,
            "The greater.",
            "if x < y { y } else { x }",
            "return x < y ? y : x;",
            ["0.5 + lead(x, y)", "0.5 + lead(y, x)"],
        ),
        own(
            InverseRoot(1),
            "`x^(−halves/2)` for an odd `halves`, or 0 where that would be infinite.",
            "let value = (0..halves / 2).fold(1.0 / ::libm::sqrt${f}(x), |value, _| value / x);\nif x.max(-x) < ${tiny} || value > ${huge} { 0.0 } else { value }",
            "${name}_real value = 1 / sqrt${f}(x);\nfor (; halves > 1; halves -= 2) value /= x;\nreturn fabs${f}(x) < ${tiny} || value > ${huge} ? 0 : value;",
            ["if value == 0.0 { 0.0 } else { -0.5 * f64::from(halves) * value / x }", ""],
        ),
        own(
            PowSlope,
            "`x^y`, or 0 where that would be infinite.",
            "let value = ::libm::pow${f}(x, y);\nif y < 0.0 && (x.max(-x) < ${tiny} || value > ${huge}) { 0.0 } else { value }",
            "const ${name}_real value = pow${f}(x, y);\nreturn y < 0 && (fabs${f}(x) < ${tiny} || value > ${huge}) ? 0 : value;",
            ["if x == 0.0 { f64::from(u8::from(y == 1.0)) } else { y * value / x }", ""],
        ),
    ]
};

impl Elementary {
    pub fn is_wave(&self) -> bool {
        matches!(self.function, Function::Sin | Function::Cos)
    }

    pub fn needs_library(&self) -> bool {
        self.is_wave() || self.rust.is_empty() || self.rust.contains("libm")
    }

    /// `x`, then `y` or `halves` if it has one.
    pub fn arguments(&self) -> &'static [&'static str] {
        match self.function {
            Function::InverseRoot(_) => &["x", "halves"],
            function => &["x", "y"][..function.arity()],
        }
    }
}

/// Those that `programs` call, and any of `also`.
pub fn used<'p>(
    programs: impl Iterator<Item = &'p Program>,
    also: impl Fn(&[Function], Function) -> bool,
) -> Vec<&'static Elementary> {
    let called = |instruction: &Instruction| match *instruction {
        Instruction::Call(function, ..) => Function::named(function.name()),
        _ => None,
    };
    let mut functions: Vec<Function> = programs.flat_map(|program| &program.instructions).filter_map(called).collect();
    functions.sort();
    functions.dedup();
    ELEMENTARY.iter().filter(|one| functions.contains(&one.function) || also(&functions, one.function)).collect()
}
