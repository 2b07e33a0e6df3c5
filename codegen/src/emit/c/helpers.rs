//! The private functions that straight-line C calls.

use crate::emit::Syntax;
use crate::emit::elementary::{self, Elementary};
use crate::emit::precision::{PRECISIONS, Precision};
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
    ${name}_real sign;
    ${bits} count;
    const ${name}_real shifted = x * K(0.3183098861837907) + ${shift};
    memcpy(&count, &shifted, sizeof x);
    count -= ${lowest}u;
    if (count > ${span}) {
        pair.sin = sin${f}(x), pair.cos = cos${f}(x);
        return pair;
    }
    /* From the bits, since -ffast-math would cancel the shift. */
    const ${name}_real half_turns = K((int32_t)count - ${reach});
    count = (count << ${sign_shift}) | ${one}u;
    memcpy(&sign, &count, sizeof x);
    ${reduced}
    pair.sin = sine, pair.cos = cosine;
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
    let mut keys = precision.keys(&format!("const {name}_real"), precision.suffix);
    let bits = if precision.is_single() { "uint32_t" } else { "uint64_t" };
    keys.extend([("name", name.into()), ("NAME", name.to_uppercase()), ("bits", bits.into())]);
    let values: Vec<(&str, &str)> = keys.iter().map(|(key, value)| (*key, value.as_str())).collect();
    fill(&template.replace("K(", "${NAME}_C("), &values)
}
