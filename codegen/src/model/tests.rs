//! Reading: what expressions mean, and that no text causes a panic.

use super::*;
use crate::ir::{Doubles, Random, Variable};

const PENDULUM: &str = BUILT_IN[2].1;

fn with_rate(expression: &str) -> String {
    format!(
        "name = 'm'\nstates = ['x']\ninputs = ['u']\noutputs = ['x']\n[definitions]\nw = 'cross(v, [0, 0, 1])'\n\
         v = '[x, 1, 3]'\n[dynamics]\nx = 'u + ({expression})'"
    )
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
        ("abs(1 - x) + 2*sign(-x) + 4*min(x, 3) + 8*max(x, 3)", 31.0),
        ("asin(1/x) + 2*acos(1/x) + 3*atan2(x, -1)", 0.5_f64.asin() + 2.0 * 0.5_f64.acos() + 3.0 * x.atan2(-1.0)),
        ("sinh(x) + 2*cosh(x) + 1/(1 + exp(-x))", x.sinh() + 2.0 * x.cosh() + 1.0 / (1.0 + (-x).exp())),
        ("v[0] + 10*v[2] + norm([x, 1, 2, 4])", 37.0),
        ("([[1, x], [3, 4]] @ [5, 6])[1] + transpose([[1, x], [3, 4]])[0][1]", 42.0),
        ("(diag(v) @ [[1, 2], [3, 4], [5, 6]])[2, 1] + v @ v", 32.0),
        ("solve([[0, x], [4, 1]], [6, 11])[0] + solve([[x, 1], [1, 3]], [4, 7])[1]", 4.0),
    ];
    for (expression, expected) in cases {
        let model = Model::from_text("m.toml", &with_rate(expression)).unwrap();
        let found = model
            .graph
            .evaluate(&model.dynamics, &mut Doubles, &|v| if v == Variable::State(0) { x } else { 0.0 })
            .unwrap()[0];
        assert!((found - expected).abs() < 1e-12, "{expression}: {found}");
    }
}

#[test]
fn a_model_may_use_the_languages_words_as_its_own_names() {
    let text = "name = 'm'\nstates = ['t', 'sign']\ninputs = ['max']\noutputs = ['t']\nparameters = { norm = 3, solve = 5 }\n\
                definitions = { abs = 'norm*t', min = 'abs + solve' }\ndynamics = { t = 'sign', sign = 'min + max' }";
    let model = Model::from_text("m.toml", text).unwrap();
    let load = |variable| if let Variable::Parameter(at) = variable { [3.0, 5.0][at] } else { 2.0 };
    assert_eq!(model.graph.evaluate(&model.dynamics, &mut Doubles, &load).unwrap(), [2.0, 13.0]);
    assert_eq!(model.clock, None);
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
    let pieces: Vec<&str> = "( ) [ ] , + - * / ^ ** \" ' = . \n 0 1e38 1e-38 pi θ \u{0} \\u00e9 sin( sqrt(-1) log(0) /0 cross( [3] _x # { } ^64 ^.5 @ [[ ]] [0] [9] solve( diag( norm( min( t abs("
        .split(' ')
        .collect();
    let (mut random, mut accepted) = (Random::new(7), 0);
    for _ in 0..24_000 {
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
        match read.and_then(|model| OperatingPoint::of(&model)) {
            Ok(_) => accepted += 1,
            Err(error) => assert!(error.to_string().starts_with("m.toml:"), "{error}"),
        }
    }
    assert!((2000..18_000).contains(&accepted), "{accepted}");
}
