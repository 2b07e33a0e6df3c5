//! The `Real` trait, through which one body serves `f32`, `f64`, dual numbers and vectors.

use super::Module;
use crate::emit::Options;
use crate::emit::elementary::{self, Elementary};
use crate::emit::precision::{PRECISIONS, Precision};
use crate::emit::syntax::fill;
use crate::ir::{Function, Program};

const FLOAT: &str = "
impl Real for ${float} {
    #[inline]
    fn constant(value: f64) -> Self {
        ${constant}
    }${methods}
}
";

const WAVE: &str = "
/// The sine and the cosine, within two units in the last place of 1.
#[allow(clippy::approx_constant)]
#[inline(always)]
fn wave_${float}(x: ${float}) -> (${float}, ${float}) {
    #[cold]
    #[inline(never)]
    fn far(x: ${float}) -> (${float}, ${float}) {
        ::libm::sincos${f}(x)
    }
    let shifted = x * core::${float}::consts::FRAC_1_PI + ${shift};
    let count = shifted.to_bits().wrapping_sub(${lowest});
    if count > ${span} {
        return far(x);
    }
    let half_turns = shifted - ${shift};
    let sign = ${float}::from_bits((count << ${sign_shift}) | ${one});
    ${reduced}
    (sine, cosine)
}
";

const LEAD: &str = "
fn lead(x: f64, y: f64) -> f64 {
    0.5 * f64::from(i8::from(x > y) - i8::from(x < y))
}
";

/// The scalar's steps, with only the guard left to each lane.
const VECTOR_INVERSE_ROOT: &str = "\
let value = (0..halves / 2).fold(Self::ONE / x.sqrt(), |value, _| value / x).to_array();
let size = x.abs().to_array();
Self::from(core::array::from_fn::<_, ${lanes}, _>(|at| if size[at] < ${tiny} || value[at] > ${huge} { 0.0 } else { value[at] }))";

const PAIR: &str = "fn sin_cos_of(x: Self) -> (Self, Self)";
const FUSED: &str = "fn mul_add_of(x: Self, y: Self, z: Self) -> Self";

/// The trait's methods for some programs.
pub struct Real<'o> {
    functions: Vec<&'static Elementary>,
    /// Whether `min` is more than a cap on an exponent.
    needs_min: bool,
    options: &'o Options,
}

impl<'o> Real<'o> {
    pub fn new<'p>(programs: impl Iterator<Item = &'p Program>, needs_min: bool, options: &'o Options) -> Self {
        use Function::*;
        // The defaults below are written in these.
        let supports = |used: &[Function], function| match function {
            Exp | Log | Pow => used.contains(&Pow) || used.contains(&PowSlope),
            Sqrt => used.contains(&InverseRoot(1)),
            _ => false,
        };
        Self { functions: elementary::used(programs, supports), needs_min, options }
    }

    pub fn needs_libm(&self) -> bool {
        self.options.fma || self.functions.iter().any(|one| one.needs_library())
    }

    fn waves(&self) -> usize {
        self.functions.iter().filter(|one| one.is_wave()).count()
    }

    pub fn module(&self) -> Module {
        let has_ties = self.functions.iter().any(|one| one.slopes[0].contains("lead"));
        let values: [(&str, &str); 4] = [
            ("declarations", &self.declarations()),
            ("floats", &PRECISIONS.iter().map(|precision| self.float(precision)).collect::<String>()),
            ("duals", &self.functions.iter().map(|one| dual(one)).collect::<String>()),
            ("lead", if has_ties { LEAD } else { "" }),
        ];
        let mut text = fill(include_str!("real.rs.in"), &values);
        if self.options.simd {
            text.extend(PRECISIONS.iter().map(|precision| self.vector(precision)));
        }
        Module { name: "real".into(), summary: "The number types.".into(), text, exports: vec!["Dual", "Real"] }
    }

    /// A method that a user's own number type need not have has a default.
    fn declarations(&self) -> String {
        let mut text = String::new();
        for one in &self.functions {
            let default = match one.function {
                Function::Pow => "Self::exp_of(y * Self::log_of(x))",
                Function::PowSlope => "Self::pow_of(x, y)",
                Function::InverseRoot(_) => {
                    "(0..halves / 2).fold(Self::constant(1.0) / Self::sqrt_of(x), |value, _| value / x)"
                }
                Function::Excess => "let _ = x;\nSelf::constant(0.0)",
                Function::Min if !self.needs_min => "let _ = y;\nx",
                _ => "",
            };
            let call = format!("`{}({})`.", one.function.name(), one.arguments().join(", "));
            let about = format!("/// {}", if one.about.is_empty() { &call } else { one.about });
            text += &if default.is_empty() {
                format!("\n\n{about}\n{};", signature(one))
            } else {
                method(&about, &signature(one), default)
            };
        }
        if self.waves() == 2 {
            text += &method("/// The sine and the cosine.", PAIR, "(Self::sin_of(x), Self::cos_of(x))");
        }
        if self.options.fma {
            text += &method("/// `x * y + z`, rounded once.", FUSED, "x * y + z");
        }
        text
    }

    fn float(&self, precision: &Precision) -> String {
        let keys = precision.keys("let", "");
        let values: Vec<(&str, &str)> = keys.iter().map(|(key, value)| (*key, value.as_str())).collect();
        let mut methods = String::new();
        for one in &self.functions {
            let from_library = format!("::libm::{}${{f}}({})", one.function.name(), one.arguments().join(", "));
            let body = if one.rust.is_empty() { &from_library } else { one.rust };
            methods += &method("#[inline(always)]", &signature(one), &fill(body, &values));
        }
        if self.waves() == 2 {
            methods += &method("#[inline(always)]", PAIR, &format!("wave_{}(x)", precision.float));
        }
        if self.options.fma {
            let body = "#[cfg(feature = \"std\")]\nreturn x.mul_add(y, z);\n#[cfg(not(feature = \"std\"))]\n::libm::fma${f}(x, y, z)";
            methods += &method("#[inline(always)]", FUSED, &fill(body, &values));
        }
        let constant = if precision.is_single() { "value as f32" } else { "value" };
        let wave = if self.waves() > 0 { fill(WAVE, &values) } else { String::new() };
        fill(FLOAT, &[("float", precision.float), ("constant", constant), ("methods", &methods)]) + wave.as_str()
    }

    /// What the crate `wide` has no routine for, that behaves as ours, runs lane by lane.
    fn vector(&self, precision: &Precision) -> String {
        use Function::*;
        let (float, lanes) = (precision.float, if precision.is_single() { "8" } else { "4" });
        let keys = precision.keys("let", "");
        let mut values: Vec<(&str, &str)> = keys.iter().map(|(key, value)| (*key, value.as_str())).collect();
        values.push(("lanes", lanes));
        let mut methods = String::new();
        for one in &self.functions {
            let name = one.function.name();
            let body = match one.function {
                Sin | Cos | Sqrt | Abs | Atan => format!("x.{name}()"),
                Atan2 => "x.atan2(y)".into(),
                InverseRoot(_) => fill(VECTOR_INVERSE_ROOT, &values),
                function if function.arity() == 2 => format!(
                    "let (x, y) = (x.to_array(), y.to_array());\nSelf::from(core::array::from_fn::<_, {lanes}, _>(|at| {float}::{name}_of(x[at], y[at])))"
                ),
                _ => format!("Self::from(x.to_array().map({float}::{name}_of))"),
            };
            methods += &method("#[inline(always)]", &signature(one), &body);
        }
        if self.waves() == 2 {
            methods += &method("#[inline(always)]", PAIR, "x.sin_cos()");
        }
        if self.options.fma {
            methods += &method("#[inline(always)]", FUSED, "x.mul_add(y, z)");
        }
        let constant = format!("Self::splat({float}::constant(value))");
        fill(FLOAT, &[("float", &format!("::wide::{float}x{lanes}")), ("constant", &constant), ("methods", &methods)])
    }
}

fn signature(one: &Elementary) -> String {
    let typed = |&name: &&str| format!("{name}: {}", if name == "halves" { "u8" } else { "Self" });
    format!(
        "fn {}_of({}) -> Self",
        one.function.name(),
        one.arguments().iter().map(typed).collect::<Vec<_>>().join(", ")
    )
}

fn method(heading: &str, signature: &str, body: &str) -> String {
    let text = fill(
        "${heading}\n${signature} {\n    ${body}\n}",
        &[("heading", heading), ("signature", signature), ("body", body)],
    );
    format!("\n\n{}", text.trim_end())
}

fn dual(one: &Elementary) -> String {
    let duals = &["x", "y"][..one.function.arity()];
    let moving = || duals.iter().zip(one.slopes).filter(|(_, slope)| !slope.is_empty());
    let unpack = |(name, slope): (&&str, &str)| match slope {
        "" => format!("let {name} = {name}.value;\n"),
        _ => format!("let [{name}, d{name}] = {name}.parts();\n"),
    };
    let mut body: String = duals.iter().zip(one.slopes).map(unpack).collect();
    body += &format!("let value = f64::{}_of({});\n", one.function.name(), one.arguments().join(", "));
    body.extend(moving().map(|(name, slope)| format!("let by_{name} = {slope};\n")));
    let terms: Vec<String> = moving().map(|(name, _)| format!("Self::chain(by_{name}, d{name})")).collect();
    body += &format!("Self::with_slope(value, {})", if terms.is_empty() { "0.0".into() } else { terms.join(" + ") });
    method("#[inline]", &signature(one), &body)
}
