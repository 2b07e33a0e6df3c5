//! The private functions that straight-line C calls.

use super::format::Formatter;
use super::order::{BATCH, may_batch};
use crate::emit::elementary::{arguments, called, is_wave, name_of};
use crate::emit::precision::{PRECISIONS, Precision};
use crate::error::Result;
use crate::ir::{Function, Program};

/// What every processor with vectors has.
const VECTOR_BITS: u32 = 128;

const PAIR: &str = "
typedef struct {
    ${name}_real sin, cos;
} ${name}_pair;
";

const WAVE: &str = "\
#if defined(__GNUC__)
__attribute__((cold, noinline, unused))
#endif
static ${name}_pair ${name}_far_sin_cos_of(${name}_real x) {
    const ${name}_pair pair = {sin${f}(x), cos${f}(x)};
    return pair;
}

/* Within two units in the last place of 1. */
static inline ${name}_pair ${name}_sin_cos_of(${name}_real x) {
    ${name}_pair pair;
    ${name}_real sign;
    ${bits} count;
    const ${name}_real shifted = x * ${NAME}_C(0.3183098861837907) + ${shift};
    memcpy(&count, &shifted, sizeof x);
    count -= ${lowest}u;
    if (count > ${span}) return ${name}_far_sin_cos_of(x);
    /* It is positive. But without `fabs`, -ffast-math would cancel the shift. */
    const ${name}_real half_turns = fabs${f}(shifted) - ${shift};
    count = (count << ${sign_shift}) | ${one}u;
    memcpy(&sign, &count, sizeof x);
    ${reduced}
    pair.sin = sine, pair.cos = cosine;
    return pair;
}
";

const EACH_PAIR: &str = "
typedef struct {
    ${name}_pair each[${batch}];
} ${name}_each_pair;
";

const BATCH_OF_WAVES: &str = "\
/* The same bits, for the first `count` angles: in vectors, where the compiler and the processor have them. */
#if defined(__GNUC__) && (defined(__SSE2__) || defined(__aarch64__)) && FLT_EVAL_METHOD == 0
__attribute__((cold, noinline, unused)) static ${name}_pair ${name}_lone_sin_cos_of(${name}_real x) {
    return ${name}_sin_cos_of(x);
}

__attribute__((always_inline)) ${each_signature} {
    typedef ${name}_real vector __attribute__((vector_size(16)));
    typedef ${bits} words __attribute__((vector_size(16)));
    const ${name}_real angles[${batch}] = {a, b, c, d};
    ${name}_each_pair pairs = {{{0, 0}}};
    if (!(a * a + b * b + (c * c + d * d) < ${near} * ${near})) {
        for (int at = 0; at < count; at++) pairs.each[at] = ${name}_lone_sin_cos_of(angles[at]);
        return pairs;
    }
    for (int first = 0; first < count; first += ${lanes}) {
        const vector x = {${angles}};
        const words shifted = (words)(x * ${NAME}_C(0.3183098861837907) + ${shift});
        /* Through the bits, since -ffast-math would cancel the shift. */
        const vector half_turns = (vector)(shifted << 1 >> 1) - ${shift};
        const vector sign = (vector)((shifted << ${sign_shift}) | ${one}u);
        ${reduced_vectors}
        for (int at = 0; at < ${lanes}; at++) pairs.each[first + at].sin = sine[at], pairs.each[first + at].cos = cosine[at];
    }
    return pairs;
}
#else
${each_signature} {
    const ${name}_real angles[${batch}] = {a, b, c, d};
    ${name}_each_pair pairs = {{{0, 0}}};
    for (int at = 0; at < count; at++) pairs.each[at] = ${name}_sin_cos_of(angles[at]);
    return pairs;
}
#endif
";

const EACH_SIGNATURE: &str = "static inline ${name}_each_pair ${name}_each_sin_cos_of(
    int count, ${name}_real a, ${name}_real b, ${name}_real c, ${name}_real d)";

const FUSED: &str = "\
static inline ${name}_real ${name}_mul_add_of(${name}_real x, ${name}_real y, ${name}_real z) {
    return fma${f}(x, y, z);
}
";

const IS_FINITE: &str = "\
/* From the bits, behind a volatile, since under -ffast-math a compiler assumes the answer. An exponent that is all ones
 * carries into the top bit, so the loop needs no branch. */
static inline int ${name}_all_finite(const ${name}_real *values, int count) {
    const ${name}_real *const volatile hidden = values;
    const ${name}_real *const own = hidden;
    ${bits} carries = 0, word;
    for (int at = 0; at < count; at++) {
        memcpy(&word, own + at, sizeof word);
        carries |= (word & ${infinity}u) + ${least_exponent}u;
    }
    return !(carries >> ${sign_shift});
}

static inline int ${name}_is_finite(${name}_real x) {
#if defined(__GNUC__) && !defined(__clang__) && !__FINITE_MATH_ONLY__
    return __builtin_isfinite(x);
#else
    return ${name}_all_finite(&x, 1);
#endif
}
";

const BOTH_PRECISIONS: &str = "\
${pair}

#if defined(__clang__)
#pragma clang diagnostic ignored \"-Wunused-function\"
#endif
/* On some small processors a double is a float. */
#if defined(${NAME}_SINGLE) || DBL_MANT_DIG == 24
${single}
#else
${double}
#endif
";

/// Once for each precision. They are macros' equals, so one that goes unused is no fault.
pub fn print(format: &Formatter, programs: &[&Program], fused: bool, checks_values: bool) -> Result<String> {
    let (functions, has_batches) = (called(programs.iter().copied()), programs.iter().copied().any(may_batch));
    let has_waves = functions.iter().copied().any(is_wave);
    let mut templates: Vec<String> = Vec::new();
    templates.extend((checks_values || functions.contains(&Function::Finite)).then(|| IS_FINITE.to_owned()));
    templates.extend(has_waves.then(|| WAVE.to_owned()));
    templates.extend(has_batches.then(|| BATCH_OF_WAVES.to_owned()));
    templates.extend(functions.iter().copied().map(template));
    templates.extend(fused.then(|| FUSED.to_owned()));
    if templates.is_empty() {
        return Ok(String::new());
    }
    let [single, double] =
        PRECISIONS.each_ref().map(|precision| in_precision(format, &templates.join("\n"), precision));
    let types = PAIR.repeat(has_waves.into()) + EACH_PAIR.repeat(has_batches.into()).as_str();
    let pair = format.fill(&types, &[("batch", &BATCH.to_string())])?;
    format.fill(BOTH_PRECISIONS, &[("pair", &pair), ("single", &single?), ("double", &double?)])
}

/// `${f}` is the suffix of a single-precision routine.
fn template(function: Function) -> String {
    use Function::*;
    let from_library = format!("return {}${{f}}({});", function.name(), arguments(function).join(", "));
    let body = match function {
        Tan | Exp | Log | Sqrt | Tanh | Atan | Asin | Acos | Sinh | Cosh | Atan2 | Pow | Rint => &from_library,
        Sin => "return ${name}_sin_cos_of(x).sin;",
        Cos => "return ${name}_sin_cos_of(x).cos;",
        Abs => "return fabs${f}(x);",
        Sign => "return ${NAME}_C(x > 0 ? 1 : x < 0 ? -1 : 0);",
        Step => "return ${NAME}_C(0.5) * ${NAME}_C((x > 0) + (x >= 0));",
        Excess => "return x < 0 ? 0 : x;",
        Finite => "return ${name}_is_finite(x) ? x : 0;",
        Min => "return x > y ? y : x;",
        Max => "return x < y ? y : x;",
        InverseRoot(_) => {
            "${name}_real value = 1 / sqrt${f}(x);
    for (; halves > 1; halves -= 2) value /= x;
    return fabs${f}(x) < ${tiny} || value > ${huge} ? 0 : value;"
        }
        PowSlope => {
            "const ${name}_real value = pow${f}(x, y);
    return y < 0 && (fabs${f}(x) < ${tiny} || value > ${huge}) ? 0 : value;"
        }
    };
    let typed = |&argument: &&str| format!("{} {argument}", if argument == "halves" { "int" } else { "${name}_real" });
    let arguments: Vec<String> = arguments(function).iter().map(typed).collect();
    format!(
        "static inline ${{name}}_real ${{name}}_{}({}) {{\n    {body}\n}}\n",
        name_of(function),
        arguments.join(", ")
    )
}

fn in_precision(format: &Formatter, template: &str, precision: &Precision) -> Result<String> {
    let suffix = precision.suffix;
    let (wave, lanes) = (precision.reduced_wave(), (VECTOR_BITS / precision.bits()) as usize);
    let reduced_in = |kind: &str| {
        wave.iter().map(|line| format.declaration(kind, line.name(), line.value())).collect::<Vec<_>>().join("\n")
    };
    let angles: Vec<String> = (0..lanes).map(|lane| format!("angles[first + {lane}]")).collect();
    let values: [(&str, &str); 18] = [
        ("each_signature", &format.fill(EACH_SIGNATURE, &[])?),
        ("batch", &BATCH.to_string()),
        ("lanes", &lanes.to_string()),
        ("angles", &angles.join(", ")),
        ("near", &format!("{:.1}{suffix}", precision.surely_near())),
        ("reduced_vectors", &reduced_in("vector")),
        ("f", suffix),
        ("bits", &format!("uint{}_t", precision.bits())),
        ("tiny", &format!("{:e}{suffix}", precision.fade[0])),
        ("huge", &format!("{:e}{suffix}", precision.fade[1])),
        ("shift", &format!("{:.1}{suffix}", precision.shift)),
        ("lowest", &format!("{:#x}", precision.lowest_count())),
        ("span", &(2 * precision.reach).to_string()),
        ("one", &format!("{:#x}", precision.bits_of(1.0))),
        ("infinity", &format!("{:#x}", precision.bits_of(f64::INFINITY))),
        ("least_exponent", &format!("{:#x}", precision.bits_of(2.0) - precision.bits_of(1.0))),
        ("sign_shift", &(precision.bits() - 1).to_string()),
        ("reduced", &reduced_in(&format!("{}_real", format.name))),
    ];
    format.fill(template, &values)
}
