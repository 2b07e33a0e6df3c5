//! Each proof fails on a planted fault.

use std::sync::LazyLock;

use super::*;
use crate::analyse::{Order, regularise};
use crate::emit::{Code, Options, single_file, stand_alone_crate};
use crate::ir::Instruction;
use crate::model::{Model, System};
use crate::progress::Progress;

fn compile(model: &Model, lengths: &[usize]) -> Compiled {
    Compiled::new(&System::affine(model), lengths, &Progress::silent()).unwrap()
}

static QUADROTOR: LazyLock<Compiled> = LazyLock::new(|| compile(&Model::built_in("quadrotor").unwrap(), &[4; 4]));

/// Changes one operator, if there is one of two operands at `at`.
fn plant(program: &mut Program, at: usize) -> bool {
    program.instructions[at] = match program.instructions[at] {
        Instruction::Add(a, b) => Instruction::Sub(a, b),
        Instruction::Sub(a, b) | Instruction::Mul(a, b) | Instruction::Div(a, b) => Instruction::Add(a, b),
        _ => return false,
    };
    true
}

#[test]
fn any_one_wrong_operation_in_any_program_is_caught() {
    identities::prove(&QUADROTOR).unwrap();
    let programs: [fn(&mut Compiled) -> &mut Program; 6] = [
        |compiled| &mut compiled.kernel,
        |compiled| &mut compiled.remainder,
        |compiled| &mut compiled.lift,
        |compiled| &mut compiled.dynamics,
        |compiled| &mut compiled.specialisations[1].kernel,
        |compiled| compiled.specialisations[0].solve.as_mut().unwrap(),
    ];
    for (which, program) in programs.into_iter().enumerate() {
        for at in 0..program(&mut QUADROTOR.clone()).instructions.len() {
            let mut faulty = QUADROTOR.clone();
            assert!(!plant(program(&mut faulty), at) || identities::prove(&faulty).is_err(), "{which}, {at}");
        }
    }
}

#[test]
fn a_body_that_is_not_the_papers_fails_its_recursions() {
    let text = include_str!("../../models/rigid_body.toml").replace("- g0 +", "+ g0 +");
    let error = identities::prove(&compile(&Model::from_text("body.toml", &text).unwrap(), &[3; 6])).unwrap_err();
    assert!(error.to_string().contains("do not follow the paper's rigid-body recursions"), "{error}");
}

#[cfg(feature = "symbolica")]
#[test]
fn symbolica_proves_the_kernel_by_expansion_and_catches_a_fault() {
    let text = closed_forms::derive(&QUADROTOR).unwrap();
    assert_eq!(text.matches(": by expansion.").count(), 2, "{text}");
    let mut faulty = QUADROTOR.clone();
    assert!((0..faulty.kernel.instructions.len()).rev().any(|at| plant(&mut faulty.kernel, at)));
    assert!(closed_forms::derive(&faulty).unwrap_err().to_string().contains("could not prove"));
}

#[test]
fn a_determinant_that_vanishes_through_an_identity_is_not_certified() {
    let certifies = |gain: &str| {
        let text = format!(
            "name = 'm'\nstates = ['x']\ninputs = ['u']\noutputs = ['x']\ndynamics.x = '({gain})*u'\noperating_point.x = 0.7"
        );
        let model = Model::from_text("m.toml", &text).unwrap();
        regularise(&model, &Order::All(2), None).is_ok()
    };
    for zero in [
        "sin(x)^2 + cos(x)^2 - 1",
        "sin(2*x) - 2*sin(x)*cos(x)",
        "exp(log(x)) - x",
        "tan(atan(x)) - x",
        "sqrt(x)^2 - x",
        "sin(pi)",
        "tanh(x)*(exp(2*x) + 1) - exp(2*x) + 1",
    ] {
        assert!(!certifies(zero), "{zero}");
        assert!(certifies(&format!("{zero} + 1e-6")), "{zero}");
    }
}

#[test]
fn fitted_chains_are_measured_against_the_jordan_relation() {
    let fit = |text: &str| {
        let model = Model::from_text("fit.toml", text).unwrap();
        fit::describe(&compile(&model, &[1]), &OperatingPoint::of(&model).unwrap()).unwrap().remove(0)
    };
    let fitted = include_str!("../../models/slow_manifold.toml");
    // The residual is 0.002 x2 − 0.002196 x1 − 0.004462 x1², largest at (1, −1).
    let line = fit(fitted);
    let bounds: Vec<f64> = line.split(' ').filter_map(|word| word.parse().ok()).collect();
    assert!(bounds[0] <= 0.008658 && 0.008658 <= bounds[1] && bounds[1] < 1.01 * bounds[0], "{line}");
    let exact = fitted.replace("0.998", "1").replace("[[0.002, 1.0, -0.831]]", "[[0, 1, '-5/6']]");
    assert!(fit(&exact).ends_with("holds exactly, at every state"));
    // A coefficient whose digits are a prime vanishes modulo that prime, but putting it in draws other primes.
    let aimed = include_str!("../../tests/models/prime.toml");
    let drawn = fields(&Model::from_text("fit.toml", aimed).unwrap()).map(|field| field.prime().to_string());
    for digits in drawn.iter().map(String::as_str).chain(["9223372036854775783"]) {
        assert!(fit(&aimed.replace("9.223372036854775783", &format!("0.{digits}"))).contains("largest residual"));
    }
}

#[test]
fn a_fault_in_the_printer_is_caught() {
    let model = Model::built_in("two_link_arm").unwrap();
    let compiled = compile(&model, &[3, 3]);
    let subject = Subject { compiled: &compiled, law: None };
    for fma in [false, true] {
        let options = Options { c: true, fma, simd: false };
        let code = Code::new(&model, &compiled, None, &options).unwrap();
        let (rust, c) =
            (single_file(&code).unwrap(), stand_alone_crate(&code).unwrap().texts["c/two_link_arm.c"].clone());
        let holds = |is_c: bool, text: &str| {
            if is_c { subject.prove_c("two_link_arm", text) } else { subject.prove_rust(text, &|_| None) }.is_ok()
        };
        assert!(holds(false, &rust) && holds(true, &c));
        let faults = [
            (" - ", " + "),
            (" / ", " * "),
            ("(q2)", "(q1)"),
            ("prepared[2]", "prepared[3]"),
            ("(-", "("),
            ("(2.0)", "(2.0000000000000004)"),
        ];
        let in_rust = [
            (".0 ", ".1 "),
            ("[q1, q2", "[q2, q1"),
            ("Parameters { m1, m2", "Parameters { m1: m2, m2: m1"),
            ("values[1]", "values[2]"),
            ("drift: [", "upsilon: ["),
        ];
        let in_c =
            [(".sin", ".cos"), ("b_low[1] =", "b_low[2] ="), ("weights[3]", "weights[2]"), ("state[1]", "state[0]")];
        for (is_c, text, start, own) in
            [(false, &rust, "mod kernel {", &in_rust[..]), (true, &c, "_kernel_prepare(", &in_c)]
        {
            let (start, mut planted) = (text.find(start).unwrap(), 0);
            for (right, wrong) in faults.iter().chain(own) {
                for (at, _) in text[start..].match_indices(right).take(3) {
                    let faulty = format!("{}{wrong}{}", &text[..start + at], &text[start + at + right.len()..]);
                    let line = text[..start + at].rsplit('\n').next().unwrap().trim_start();
                    assert!(
                        line.starts_with("//") || line.starts_with("pub ") || !holds(is_c, &faulty),
                        "{line}{wrong}"
                    );
                    planted += 1;
                }
            }
            assert!(planted > 15, "{planted}");
        }
    }
}

#[test]
fn a_fault_in_a_batch_of_sines_is_caught() {
    let text = "name = 'm'\nstates = ['a', 'b', 'c']\ninputs = ['u']\noutputs = ['a']\n\
                dynamics = { a = 'u + sin(a)*cos(b)', b = 'sin(b)*cos(c)', c = 'sin(c)*cos(a)' }";
    let model = Model::from_text("m.toml", text).unwrap();
    let (compiled, options) = (compile(&model, &[1]), Options { c: true, fma: false, simd: false });
    let c = &stand_alone_crate(&Code::new(&model, &compiled, None, &options).unwrap()).unwrap().texts["c/m.c"];
    let holds = |text: &str| Subject { compiled: &compiled, law: None }.prove_c("m", text).is_ok();
    assert!(holds(c));
    for (right, wrong) in
        [("each[1]", "each[0]"), ("each_sin_cos_of(3", "each_sin_cos_of(2"), ("rate[1] =", "rate[3] =")]
    {
        assert!(c.contains(right) && !holds(&c.replace(right, wrong)), "{wrong}");
    }
}

#[test]
fn the_determinants_sign_is_proved_or_its_zero_found() {
    let sign = |gain: &str| {
        let text = format!(
            "name = 'm'\nstates = ['x', 'y']\ninputs = ['u']\noutputs = ['x']\ndynamics = {{ x = '({gain})*u', y = 'x' }}\n\
             box = {{ x = [-2, 2], y = [-1, 1] }}"
        );
        certify(&compile(&Model::from_text("m.toml", &text).unwrap(), &[1]), &[vec![1.0]]).unwrap().sign.unwrap().1
    };
    assert!(matches!(sign("x^2 - 2*x*y + y^2 + 0.01"), Sign::Kept { is_positive: true, parts: 1 }));
    assert!(matches!(sign("cosh(x) - x*y"), Sign::Kept { is_positive: true, parts: 2.. }));
    assert!(matches!(sign("cos(x)"), Sign::Vanishes(at) if at[0].cos().abs() < 1e-9));
    // A dip that is narrow, and one that only touches zero.
    assert!(
        matches!(sign("1 - 2*exp(-1e6*((x - 1.3)^2 + (y - 0.2)^2))"), Sign::Vanishes(at) if (at[0] - 1.3).abs() < 1e-3)
    );
    assert!(matches!(sign("(x - 0.7)^2"), Sign::Vanishes(at) if (at[0] - 0.7).abs() < 1e-6));
    assert!(matches!(sign("1/(x - 0.7)"), Sign::Breaks(at) if (at[0] - 0.7).abs() < 1e-6));
    assert!(matches!(sign("sin(1e5*x*y) - sin(1e5*x*y + 1e-9) + 1e-8"), Sign::Unknown(_)));
}

#[test]
fn the_rounding_figure_shows_where_f32_is_not_enough() {
    let rounding = |rate: &str| {
        let text = format!("name = 'm'\nstates = ['x']\ninputs = ['u']\noutputs = ['x']\ndynamics.x = 'u + {rate}'");
        certify(&compile(&Model::from_text("m.toml", &text).unwrap(), &[1]), &[vec![1.0]]).unwrap().rounding[1].1
    };
    let ([plain, _], [single, double]) = (rounding("sqrt(2 + x)"), rounding("sqrt(1e6 + x) - sqrt(1e6 - x)"));
    assert!(plain < 1e-6 && single > 1e-2 && (1e-12..1e-8).contains(&double), "{plain} {single} {double}");
}
