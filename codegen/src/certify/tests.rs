//! Each proof fails on a planted fault.

use std::sync::LazyLock;

use super::*;
use crate::ir::{Instruction, Program};
use crate::model::Model;

fn compile(model: &Model, lengths: &[usize]) -> Compiled {
    Compiled::new(model, lengths.to_vec(), OperatingPoint::of(model).unwrap().rounded(model).unwrap()).unwrap()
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
        prove_regular(&model, &[2], &OperatingPoint::of(&model).unwrap()).is_ok()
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
}
