//! Reading: what expressions mean, what errors say, and that no text causes a panic.

use super::*;
use crate::ir::{Floats, Random};
use crate::{Order, generate};

const PENDULUM: &str = BUILT_IN[2].1;

fn with_rate(expression: &str) -> String {
    format!(
        "name = 'm'\nstates = ['x']\ninputs = ['u']\noutputs = ['x']\n[definitions]\nw = 'cross(v, [0, 0, 1])'\n\
         v = '[x, 1, 3]'\n[dynamics]\nx = 'u + ({expression})'"
    )
}

fn refusal(text: &str) -> String {
    Model::from_text("m.toml", text).and_then(|model| generate(&model, &Order::All(2))).err().expect(text).to_string()
}

#[test]
fn expressions_mean_what_engineers_expect() {
    let x = 2.0_f64;
    let cases = [
        ("1 + 2*x - 6/3/x", 4.0),
        ("-x^2", -4.0),
        ("2**x**3", 256.0),
        ("x^-2 + x^0", 1.25),
        ("x^1.5 + x^(1/3)", x.powf(1.5) + x.cbrt()),
        ("1e-3 + .5 + 2.E1", 20.501),
        ("pi*x − π", std::f64::consts::PI),
        ("sin(x) + 2*cos(x) + 3*tan(x) + 4*exp(x)", x.sin() + 2.0 * x.cos() + 3.0 * x.tan() + 4.0 * x.exp()),
        ("log(x) + 2*sqrt(x) + 3*tanh(x) + 4*atan(x)", x.ln() + 2.0 * x.sqrt() + 3.0 * x.tanh() + 4.0 * x.atan()),
        ("dot(v, 2*v) + w_y", 26.0),
    ];
    for (expression, expected) in cases {
        let model = Model::from_text("m.toml", &with_rate(expression)).unwrap();
        let found = model.graph.evaluate(&model.unforced, &mut Floats, |_| x).unwrap()[0];
        assert!((found - expected).abs() < 1e-12, "{expression}: {found}");
    }
}

#[test]
fn errors_give_the_place_the_cause_and_a_fix() {
    let cases = [
        ("sin(theta)", "sin(thta)", "13:27: unknown symbol `thta`", "did you mean `theta`"),
        ("sin(theta)", "sine(theta)", "13:23: unknown function `sine`", "did you mean `sin`"),
        ("[dynamics]", "[dynamic]", "11:2: unknown key `dynamic`", "did you mean `dynamics`"),
        ("theta = \"omega\"\n", "", "11:1: missing equation for the state `theta`", "add its time derivative"),
        ("+ torque/", "+ torque^2/", "13:9: the equation is not affine in the input `torque`", "first power"),
        (
            "outputs = [\"theta\"",
            "outputs = [\"theta\", \"omega\"",
            "5:11: the model has 2 output(s) and 1 input(s)",
            "one output per input",
        ),
        (
            "+ torque/",
            "+ 0*torque/",
            "4:10: at order 2, B_low is singular everywhere: the input `torque`",
            "choose outputs",
        ),
        (
            "+ torque/",
            "+ sin(theta)*torque/",
            "4:10: at order 2, B_low is singular at the operating point",
            "move [operating_point]",
        ),
        (
            "-9.81/length",
            "-9.81/omega",
            "13:16: division by zero: `omega` vanishes at the operating point",
            "change [operating_point]",
        ),
        ("length*sin", "length sin", "13:23: expected an operator", "write 2*x"),
        ("mass = 1.0", "omega = 1.0", "8:1: `omega` is declared twice", "rename one"),
        ("\"omega\"\nomega", "omega\nomega", "12:9: ", "expressions in quotes"),
    ];
    for (right, wrong, place_and_cause, fix) in cases {
        let error = refusal(&PENDULUM.replacen(right, wrong, 1));
        assert!(error.starts_with(&format!("m.toml:{place_and_cause}")) && error.contains(fix), "{wrong}\n{error}");
    }
}

#[test]
fn an_output_that_repeats_another_is_named() {
    let arm = BUILT_IN[4].1.replace("outputs = [\"q1\", \"q2\"]", "outputs = [\"q1\", \"m1\"]");
    assert!(refusal(&arm).contains("singular everywhere: no input moves the Υ of `m1`"));
}

#[test]
fn input_past_a_limit_is_refused() {
    let many_states = (0..65).map(|index| format!("'x{index}'")).collect::<Vec<_>>().join(",");
    let cases = [
        (with_rate(&format!("{}x{}", "(".repeat(50_000), ")".repeat(50_000))), "nesting is limited to 64"),
        (with_rate(&format!("{}x", "-".repeat(50_000))), "nesting is limited to 64"),
        (with_rate("x^65"), "limited to ±64"),
        (with_rate("9^9^9^9"), "limited to ±64"),
        (with_rate("1e999999"), "limited to ±38"),
        (with_rate(&"1".repeat(100_000)), "limited to 64 digits"),
        (with_rate(&(0..9000).map(|k| format!("sin({k}*x)")).collect::<Vec<_>>().join("+")), "10000 distinct"),
        (with_rate("x").replace("['x']", &format!("[{many_states}]")), "limited to 64 states"),
        (with_rate("x").replace("[x, 1, 3]", "w"), "in terms of itself"),
        (" ".repeat(1 << 20), "limited to 262144 bytes"),
    ];
    for (text, limit) in cases {
        let error = refusal(&text);
        assert!(error.contains(limit) && error.len() < 2000, "{limit}\n{error}");
    }
}

#[test]
fn every_encoding_reads_alike() {
    let text =
        PENDULUM.replace("mass =", "\"massé\" =").replace("(mass", "(massé").replace("# m\n", "# mètres, à peu près\n");
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let code_page = encoding_rs::WINDOWS_1252.encode(&text).0.into_owned();
    let folder = tempfile::tempdir().unwrap();
    for bytes in [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&text, u16::to_le_bytes),
        marked.into(),
        code_page,
    ] {
        std::fs::write(folder.path().join("m.toml"), bytes).unwrap();
        assert_eq!(Model::from_file(folder.path().join("m.toml")).unwrap().source.text, text);
    }
}

#[test]
fn mutated_models_never_panic() {
    let pieces: Vec<&str> = "( ) [ ] , + - * / ^ ** \" ' = . \n 0 1e38 1e-38 pi θ \u{0} \\u00e9 sin( sqrt(-1) log(0) /0 cross( [3] _x # { } ^64 ^.5"
        .split(' ')
        .collect();
    let (mut random, mut accepted) = (Random::new(7), 0);
    for _ in 0..20_000 {
        let mut text: Vec<char> = BUILT_IN[random.below(BUILT_IN.len())].1.chars().collect();
        for _ in 0..=random.below(3) {
            let (start, from) = (random.below(text.len()), random.below(text.len()));
            let new: Vec<char> = match random.below(3) {
                0 => text[from..].iter().take(random.below(12)).copied().collect(),
                _ => pieces[random.below(pieces.len())].chars().collect(),
            };
            text.splice(start..(start + random.below(4)).min(text.len()), new);
        }
        let read = Model::from_text("m.toml", &text.iter().collect::<String>());
        match read.and_then(|model| crate::certify::OperatingPoint::of(&model)) {
            Ok(_) => accepted += 1,
            Err(error) => assert!(error.to_string().starts_with("m.toml:"), "{error}"),
        }
    }
    assert!((2000..18_000).contains(&accepted), "{accepted}");
}
