//! The private functions that straight-line C calls.

use crate::emit::Syntax;
use crate::emit::elementary::{self, Elementary, PRECISIONS, Precision};
use crate::emit::syntax::fill;
use crate::ir::Program;

const PAIR: &str = "
typedef struct {
    ${name}_real sin, cos;
} ${name}_pair;
";

const WAVE: &str = "\
/* Within two units in the last place of 1. */
static inline ${name}_pair ${name}_sin_cos_of(${name}_real x) {
    ${name}_pair pair;
    if (fabs${f}(x) > ${reach}${f}) {
        pair.sin = sin${f}(x), pair.cos = cos${f}(x);
        return pair;
    }
    const ${name}_real shifted = x * K(0.6366197723675814) + ${shift}${f};
    ${bits} quadrant, first, second;
    memcpy(&quadrant, &shifted, sizeof x);
    const ${name}_real turns = K((int32_t)(quadrant${bias}));
    ${reduced}
    memcpy(&first, &sine, sizeof x);
    memcpy(&second, &cosine, sizeof x);
    const ${bits} swap = (first ^ second) & (0 - (quadrant & 1));
    first ^= swap ^ ((quadrant & 2) << ${sign_shift});
    second ^= swap ^ (((quadrant + 1) & 2) << ${sign_shift});
    memcpy(&pair.sin, &first, sizeof x);
    memcpy(&pair.cos, &second, sizeof x);
    return pair;
}
";

const FUSED: &str = "\
static inline ${name}_real ${name}_mul_add_of(${name}_real x, ${name}_real y, ${name}_real z) {
    return fma${f}(x, y, z);
}
";

/// Once for `float`, and once for `double`. They are macros' equals, so one that goes unused is no fault.
pub fn print<'p>(programs: impl Iterator<Item = &'p Program>, name: &str, syntax: &Syntax) -> String {
    let functions = elementary::used(programs, |_, _| false);
    let has_waves = functions.iter().any(|one| one.is_wave());
    let mut templates: Vec<String> = functions.iter().map(|one| template(one)).collect();
    templates.splice(..0, has_waves.then(|| WAVE.to_owned()));
    templates.extend(syntax.fused.then(|| FUSED.to_owned()));
    if templates.is_empty() {
        return String::new();
    }
    let [single, double] = PRECISIONS.each_ref().map(|precision| in_precision(&templates.join("\n"), name, precision));
    let pair = if has_waves { fill(PAIR, &[("name", name)]) } else { String::new() };
    let upper = name.to_uppercase();
    format!(
        "{pair}\n#if defined(__clang__)\n#pragma clang diagnostic ignored \"-Wunused-function\"\n#endif\n#ifdef {upper}_SINGLE\n{single}#else\n{double}#endif"
    )
}

fn template(one: &Elementary) -> String {
    let typed = |&argument: &&str| format!("{} {argument}", if argument == "halves" { "int" } else { "${name}_real" });
    let arguments: Vec<String> = one.arguments().iter().map(typed).collect();
    let from_library = format!("return {}${{f}}({});", one.function.name(), one.arguments().join(", "));
    let body = if one.c.is_empty() { &from_library } else { one.c }.replace('\n', "\n    ");
    format!(
        "static inline ${{name}}_real ${{name}}_{}_of({}) {{\n    {body}\n}}\n",
        one.function.name(),
        arguments.join(", ")
    )
}

fn in_precision(template: &str, name: &str, precision: &Precision) -> String {
    let is_single = precision.float == "f32";
    let [tiny, huge] = precision.fade.map(|limit| format!("{limit:e}{}", precision.suffix));
    let values: [(&str, &str); 11] = [
        ("name", name),
        ("NAME", &name.to_uppercase()),
        ("f", precision.suffix),
        ("tiny", &tiny),
        ("huge", &huge),
        ("reach", precision.reach),
        ("shift", precision.shift),
        ("bits", if is_single { "uint32_t" } else { "uint64_t" }),
        ("bias", if is_single { " - 0x4b400000u" } else { "" }),
        ("sign_shift", if is_single { "30" } else { "62" }),
        ("reduced", &precision.reduced_wave(&format!("const {name}_real"), precision.suffix)),
    ];
    fill(&template.replace("K(", "${NAME}_C("), &values)
}
