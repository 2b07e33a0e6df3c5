//! The emitted C under other people's names, flags, compilers and processors.

mod common;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use common::{answers, generator, numbers, read, refusal, run_c, stdout, with_model};

fn generated(name: &str, text: &str) -> PathBuf {
    let folder = with_model(&format!("portable_c/{name}"), text);
    stdout(generator(&folder, "--model model.toml --c --out ."));
    folder
}

fn compiler(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new("cc");
    command.current_dir(folder).args(arguments.split(' '));
    command
}

#[test]
fn bad_data_gets_its_status_under_fast_math_and_leaves_the_memory_sound() {
    const PROGRAM: &str = r#"
        #include <math.h>
        #include <stdio.h>
        #include <string.h>
        #include "turret.h"
        int main(void) {
            const turret_real good[] = {0.5, 0}, bad[] = {NAN, 0}, huge[] = {0, -INFINITY}, aim[TURRET_DERIVATIVES] = {NAN};
            turret_controller controller, before;
            turret_real input = 7;
            turret_init(&controller);
            before = controller;
            printf("%d ", turret_step(&controller, bad, NULL, 1, &input));
            printf("%d ", turret_step(&controller, huge, NULL, 1, &input));
            printf("%d ", turret_step(&controller, good, aim, 1, &input));
            printf("%d ", turret_step(&controller, good, NULL, NAN, &input));
            printf("%d %g ", memcmp(&before, &controller, sizeof before), (double)input);
            printf("%d\n", turret_step(&controller, good, NULL, 1, &input));
        }"#;
    let folder = generated("fast_math", &answers("turret"));
    fs::write(folder.join("main.c"), PROGRAM).unwrap();
    for flags in ["-ffast-math -DTURRET_SINGLE", "-Ofast", "-ffinite-math-only"] {
        stdout(compiler(&folder, &format!("-O2 {flags} -c c/turret.c")));
        let precision = if flags.contains("SINGLE") { "-DTURRET_SINGLE " } else { "" };
        assert_eq!(
            run_c(&folder, &format!("{precision}-Wno-double-promotion main.c turret.o")),
            "1 1 2 3 0 7 0\n",
            "{flags}"
        );
    }
}

#[test]
fn files_that_disagree_on_the_precision_do_not_link_and_the_plain_names_remain() {
    let folder = generated("precision", &answers("turret"));
    for (library, caller, missing) in
        [("SINGLE", "DOUBLE", "turret_step_in_double"), ("DOUBLE", "SINGLE", "turret_step_in_float")]
    {
        stdout(compiler(&folder, &format!("-DTURRET_{library} -c c/turret.c")));
        assert!(refusal(compiler(&folder, &format!("-DTURRET_{caller} c/example.c turret.o -lm"))).contains(missing));
    }
    const WITHOUT_HEADER: &str = r#"
        #include <stdio.h>
        void turret_init(void *);
        int turret_step(void *, const double *, const double *, double, double *);
        int main(void) {
            double controller[64], state[] = {0.1, 0}, input = 0;
            turret_init(controller);
            printf("%d ", turret_step(controller, state, NULL, 0.005, &input));
            printf("%.3f", input);
        }"#;
    fs::write(folder.join("main.c"), WITHOUT_HEADER).unwrap();
    assert_eq!(run_c(&folder, "main.c turret.o"), "0 -0.369");
}

#[test]
fn no_name_in_a_model_clashes_with_another_or_with_the_systems() {
    let others = ["evaluate", "prepare_2", "a", "a_prepare", "a_evaluate_in_double"]
        .map(|name| format!("[specialisations.{name}]\n"));
    let folder = generated("clash", &(answers("clash") + others.concat().as_str()));
    stdout(compiler(&folder, "-std=c99 -Wall -Wextra -Werror -c c/clash.c"));
    assert!(read(&folder, "c/clash.h").contains("void clash_kernel_a_prepare(clash_kernel_a *self"));

    for (name, stem, example) in [
        ("time", "koopman_time", "example"),
        ("signal", "koopman_signal", "example"),
        ("float", "koopman_float", "example"),
        ("int8", "koopman_int8", "example"),
        ("Example", "Example", "example_main"),
    ] {
        let folder = generated(name, &answers("turret").replace("turret", name));
        fs::write(folder.join("own.c"), "#include <signal.h>\n#include <time.h>\ntime_t now;\nsig_atomic_t flag;\n")
            .unwrap();
        assert!(numbers(&run_c(&folder, &format!("own.c c/{example}.c c/{stem}.c"))).len() > 40, "{name}");
    }
}

#[test]
fn states_may_be_named_as_keywords_macros_and_arguments() {
    let names = ["double", "errno", "NAN", "M_PI", "state", "prepared", "b", "t0", "m_real", "None", "class", "dt"];
    let rates: Vec<String> =
        names.iter().map(|name| format!("{name} = 'input - {name} + 0.1*sin(double)*out'")).collect();
    let text = format!(
        "name = 'm'\nstates = {names:?}\ninputs = ['input']\noutputs = ['double']\nparameters = {{ out = 1, weights = 2 }}\n\
         dynamics = {{ {} }}\ndesign = {{ rate = 50, q = 1, r = 1, limits.input = [-9, 9] }}",
        rates.join(", ")
    );
    let folder = generated("keywords", &text);
    assert!(run_c(&folder, "-D_GNU_SOURCE c/example.c c/m.c").contains("M_PI"));
    let mut check = common::cargo(&folder, "check -q --all-targets");
    check.env("RUSTFLAGS", "-Dwarnings");
    stdout(check);
}

/// The library's headers are read first, and from then on a double is a float, as on AVR.
#[test]
fn a_double_of_32_bits_gives_what_a_float_does() {
    const PROGRAM: &str = r#"
        #include <float.h>
        #include <math.h>
        #include <stdint.h>
        #include <stdio.h>
        #include <string.h>
        static void show(float value) { printf("%.9g\n", (double)value); }
        #ifdef NARROW
        #undef DBL_MANT_DIG
        #define DBL_MANT_DIG 24
        #define double float
        #endif
        #include "m.c"
        int main(void) {
            const m_real state[] = {2.5f, 0.3f}, weights[] = {1, 2, 3};
            m_real upsilon, drift, b_low;
            m_kernel kernel;
            m_kernel_prepare(&kernel, m_default_parameters, weights);
            m_kernel_evaluate(&kernel, state, &upsilon, &drift, &b_low);
            show(upsilon), show(drift), show(b_low);
        }"#;
    let text = "name = 'm'\nstates = ['x', 'v']\ninputs = ['u']\noutputs = ['x']\nweights = [1, 2, 3]\n\
                dynamics = { x = 'v', v = 'u*cos(x) + sin(x) - sqrt(1 + v^2)' }";
    let folder = generated("narrow", text);
    fs::write(folder.join("main.c"), PROGRAM).unwrap();
    let [narrow, single] = ["-DNARROW", "-DM_SINGLE"].map(|flag| numbers(&run_c(&folder, &format!("{flag} main.c"))));
    assert!(narrow == single && narrow.len() == 3, "{narrow:?} {single:?}");
}

/// With seven angles, so that there is a whole batch and a short one.
#[test]
fn batched_sines_have_the_bits_of_single_ones_and_a_result_may_replace_its_argument() {
    const PROGRAM: &str = r#"
        #include <stdio.h>
        #include "m.c"
        enum { STATES = 7 };
        int main(void) {
            const m_real odd[] = {0, -3839, 3841, -4100, 959999, 1e7f, -7.9e7f, 1e30f}, input = 0;
            int wrong = 0;
            m_dynamics dynamics;
            m_dynamics_prepare(&dynamics, m_default_parameters);
            for (int trial = 0; trial < 20000; trial++) {
                m_real state[STATES], right[STATES];
                for (int at = 0; at < STATES; at++) state[at] = (m_real)((trial * 7919 + at * 104729) % 20011 - 10000) / 997;
                if (trial % 3 == 0) state[trial % STATES] = odd[trial % 8];
                for (int at = 0; at < STATES; at++) right[at] = m_sin_of(state[at]) + m_cos_of(state[(at + 1) % STATES]);
                m_dynamics_evaluate(&dynamics, state, &input, state);
                for (int at = 0; at < STATES; at++) wrong += !(fabs((double)(state[at] - right[at])) <= ALLOWED);
            }
            printf("%d", wrong);
        }"#;
    let rates: Vec<String> = (0..7).map(|at| format!("'sin(x[{at}]) + cos(x[{}]) + u'", (at + 1) % 7)).collect();
    let text = format!(
        "name = 'm'\nstates = ['x[7]']\ninputs = ['u']\noutputs = ['x[0]']\ndynamics.x = [{}]",
        rates.join(", ")
    );
    let folder = generated("batches", &text);
    let source = read(&folder, "c/m.c");
    assert!(source.contains("= m_each_sin_cos_of(4, ") && source.contains("= m_each_sin_cos_of(3, "));
    fs::write(folder.join("main.c"), PROGRAM).unwrap();
    for precision in ["-DM_SINGLE", "-DM_DOUBLE"] {
        for flags in ["-O0 -DALLOWED=0", "-O3 -DALLOWED=0", "-U__SSE2__ -DALLOWED=0", "-Ofast -DALLOWED=1e-3"] {
            assert_eq!(run_c(&folder, &format!("{precision} {flags} main.c")), "0", "{precision} {flags}");
        }
    }
    fs::write(folder.join("c/m.c"), source.replace(".cos = cosine[at]", ".cos = cosine[0]")).unwrap();
    let has_vectors = cfg!(any(target_arch = "x86_64", target_arch = "aarch64"));
    assert_eq!(run_c(&folder, "-DALLOWED=0 main.c") != "0", has_vectors);
}

#[cfg(target_arch = "x86_64")]
#[test]
fn nothing_is_fused_where_the_compiler_would_like_to() {
    let folder = generated("fused", &answers("crane"));
    fs::write(folder.join("unguarded.c"), read(&folder, "c/crane.c").replace("#pragma", "// ")).unwrap();
    let is_fused = |file: &str, language: &str| {
        let assembly = stdout(compiler(&folder, &format!("{language} -O3 -mfma -Ic -S -o - {file}")));
        ["vfmadd", "vfmsub", "vfnmadd", "vfnmsub"].iter().any(|instruction| assembly.contains(instruction))
    };
    // C++ is tried where there is a compiler for it.
    let has_cpp = compiler(&folder, "-x c++ -E c/crane.h").output().unwrap().status.success();
    for language in ["-std=gnu99", "-x c++ -std=c++17"].into_iter().take(1 + usize::from(has_cpp)) {
        assert!(!is_fused("c/crane.c", language) && is_fused("unguarded.c", language), "{language}");
    }
}
