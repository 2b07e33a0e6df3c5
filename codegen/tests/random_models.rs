//! Seeded random models, with constants from 1e-12 to 1e12, compiled and compared with a tree that differentiates itself.
//!
//! `KOOPMAN_BATCHES=40 cargo test --test random_models` runs a long batch.

mod common;
#[path = "random_models/tree.rs"]
mod tree;

use std::fmt::Write;
use std::fs;

use common::{cargo, run_c, scratch, stdout};
use koopman_codegen::{Model, Options, Order, generate_with};
use tree::{Dice, Tree};

const MODELS: u64 = 25;
const WEIGHTS: [f64; 3] = [0.5, -2.0, 1.25];

struct Case {
    text: String,
    /// `upsilon`, `drift`, `b_low` and the remainder.
    expected: [Tree; 4],
    states: Vec<[f64; 3]>,
}

fn case(seed: u64) -> Case {
    let mut dice = Dice(seed);
    let field = [2, 2, 1].map(|depth| Tree::random(&mut dice, depth + seed as usize % 2));
    let gains = [Tree::Number(0.0), Tree::Number(0.0), Tree::random(&mut dice, 1)];
    let head = Tree::binary('+', Tree::State(2), Tree::random(&mut dice, 1));
    let states: Vec<[f64; 3]> = (0..4).map(|_| [(); 3].map(|()| 0.3 + dice.uniform())).collect();
    let text = format!(
        "name = 'm{seed}'\nstates = ['x[3]']\ninputs = ['u']\noutputs = ['{head}']\noperating_point.x = {:?}\n\
         dynamics.x = '[{}, {}, {} + u*{}]'",
        states[0], field[0], field[1], field[2], gains[2]
    );
    let members: Vec<Tree> = std::iter::successors(Some(head), |member| Some(member.along(&field))).take(4).collect();
    let weighed = |members: &[Tree], weights: &[f64]| {
        Tree::sum(
            members
                .iter()
                .zip(weights)
                .map(|(member, &weight)| Tree::binary('*', Tree::Number(weight), member.clone())),
        )
    };
    let upsilon = weighed(&members[..3], &WEIGHTS);
    let expected = [
        upsilon.clone(),
        weighed(&members[1..3], &WEIGHTS),
        upsilon.along(&gains),
        weighed(&members[3..], &WEIGHTS[2..]),
    ];
    Case { text, expected, states }
}

/// The tree's value, if it has one, and how far errors of 1e-12 in each of its operations move it.
fn reference(tree: &Tree, state: &[f64; 3]) -> Option<(f64, f64)> {
    let value = tree.value(state, &mut || 1.0);
    let noisy = |seed: u64| {
        let mut dice = Dice(seed);
        (tree.value(state, &mut || 1.0 + 2e-12 * (dice.uniform() - 0.5)) - value).abs()
    };
    let spreads: Vec<f64> = (0..8).map(noisy).collect();
    spreads
        .iter()
        .all(|spread| spread.is_finite())
        .then(|| (value, spreads.iter().sum::<f64>() + 1e-12 * value.abs() + 1e-200))
}

fn batch(first_seed: u64) -> usize {
    let folder = scratch("random_models");
    let mut options = Options::default();
    options.c = true;
    let (mut cases, mut rust, mut c) = (Vec::new(), [String::new(), String::new()], [String::new(), String::new()]);
    for seed in first_seed..first_seed + MODELS {
        let case = case(seed);
        fs::write(folder.join("last.toml"), &case.text).unwrap();
        let generated = match Model::from_text("m.toml", &case.text)
            .and_then(|model| generate_with(&model, &Order::All(3), &options))
        {
            Ok(generated) => generated,
            Err(error) if error.to_string().contains("fault in the generator") => panic!("{}\n{error}", case.text),
            Err(_) => continue,
        };
        generated.write_module(folder.join(format!("src/m{seed}.rs"))).unwrap();
        generated.write_crate(folder.join(format!("m{seed}"))).unwrap();
        writeln!(rust[0], "pub mod m{seed};").unwrap();
        writeln!(c[0], "#include \"m{seed}/c/m{seed}.c\"").unwrap();
        for state in &case.states {
            let list = format!("{state:?}").replace('[', "{").replace(']', "}");
            writeln!(rust[1], "show!(m{seed}, {state:?});").unwrap();
            writeln!(c[1], "{{ const double x[] = {list}; SHOW(m{seed}) }}").unwrap();
        }
        cases.push(case);
    }
    let fill =
        |template: &str, [modules, calls]: &[String; 2]| template.replace("MODULES", modules).replace("CALLS", calls);
    fs::write(folder.join("src/main.rs"), fill(include_str!("random_models/main.rs.in"), &rust)).unwrap();
    fs::write(folder.join("main.c"), fill(include_str!("random_models/main.c.in"), &c)).unwrap();
    fs::write(
        folder.join("Cargo.toml"),
        "[package]\nname = 'm'\nedition = '2021'\n[dependencies]\nlibm = '0.2'\n[workspace]",
    )
    .unwrap();

    let mut compared = 0;
    for printed in [stdout(cargo(&folder, "run -q")), run_c(&folder, "main.c")] {
        let mut found = printed.split_whitespace().map(|word| word.parse().unwrap_or(f64::NAN));
        for (case, state) in cases.iter().flat_map(|case| case.states.iter().map(move |state| (case, state))) {
            let references = case.expected.each_ref().map(|tree| reference(tree, state));
            for (output, (reference, found)) in references.iter().zip(&mut found).enumerate() {
                let Some((value, tolerance)) = reference.filter(|_| references.iter().all(Option::is_some)) else {
                    continue;
                };
                assert!(
                    (found - value).abs() <= tolerance,
                    "{}\noutput {output} at {state:?}: {found:e}, not {value:e} ± {tolerance:e}",
                    case.text
                );
                compared += usize::from(tolerance < 1e-6 * value.abs());
            }
        }
    }
    compared
}

#[test]
fn compiled_rust_and_c_agree_with_an_independent_evaluation() {
    let batches = std::env::var("KOOPMAN_BATCHES").map_or(1, |count| count.parse().unwrap());
    let compared: usize = (0..batches).map(|at| batch(at * MODELS)).sum();
    println!("{compared} values were compared to six digits or more");
    assert!(compared as u64 > 8 * MODELS * batches, "{compared}");
}
