//! The ways of deriving agree with each other, on seeded random models.

use super::*;
use crate::ir::{Algebra, Expressions, Field, Random, Variable};
use crate::model::Model;

fn field() -> Field {
    Field::drawn("derive", 0)
}

fn values(expressions: Expressions) -> Vec<u64> {
    expressions.graph.evaluate(&expressions.roots, &mut field(), &|variable| field().sample(variable)).unwrap()
}

fn random_term(random: &mut Random, depth: usize) -> String {
    const LEAVES: [&str; 7] = ["a", "b", "s_x", "s_y", "w_z", "k", "0.3"];
    const FUNCTIONS: [&str; 12] =
        ["sin", "cos", "tan", "exp", "log", "sqrt", "tanh", "atan", "asin", "sinh", "cosh", "abs"];
    if depth == 0 {
        return LEAVES[random.below(LEAVES.len())].into();
    }
    let [left, right] = [(); 2].map(|()| random_term(random, depth - 1));
    match random.below(5) {
        0 => format!("{}(2 + {left})", FUNCTIONS[random.below(FUNCTIONS.len())]),
        1 => format!("{left}/(7 + {right})"),
        2 => format!("({left} - {right})"),
        _ => format!("{left}*{right}"),
    }
}

#[test]
fn every_way_gives_the_same_values() {
    let mut turning_models = 0;
    for seed in 0..40 {
        let mut random = Random::new(seed);
        let [a, b, c, d, e, f] = [2, 2, 1, 1, 1, 1].map(|depth| random_term(&mut random, depth));
        let text = format!(
            "name = 'random'\nstates = ['a', 'b', 's[3]', 'w[3]']\ninputs = ['u', 'v']\noutputs = ['a + {f}', 's_x*b']\n\
             parameters.k = 2\n[dynamics]\na = '{a} + u*{c}'\nb = '{b} - v'\ns = 'cross(s, w) + [0, b, k]'\n\
             w = '[u, {d}, v*{e}]'"
        );
        let model = System::affine(&Model::from_text("random.toml", &text).unwrap());
        let mut ways = every_way(&model, &[4, 3]).unwrap();
        turning_models += usize::from(ways.len() == 8);
        let all: Vec<_> =
            ways.iter_mut().map(|way| [way.kernel(None), way.lift(), way.remainder()].map(values)).collect();
        assert!(all.len() >= 6 && all.iter().all(|one| *one == all[0]), "{text}");
    }
    assert!(turning_models > 30, "{turning_models}");
}

#[test]
fn the_unrolled_solve_inverts_any_pattern_of_zeros() {
    let (mut random, mut field, mut solved) = (Random::new(1), field(), 0);
    for size in (0..400).map(|trial| 1 + trial % 5) {
        let pattern: Vec<Vec<bool>> = (0..size).map(|_| (0..size).map(|_| random.below(2) == 0).collect()).collect();
        let slot = move |index| field.sample(Variable::Slot(index));
        let entry = |row: usize, column: usize| if pattern[row][column] { slot(row * size + column) } else { 0 };
        let matrix: Vec<Vec<u64>> = (0..size).map(|row| (0..size).map(|column| entry(row, column)).collect()).collect();
        let determinant = field.determinant(&matrix).unwrap();
        let Some(solution) = unrolled_solve(&pattern, field).map(values) else {
            assert!(determinant == 0 || size > MAX_BLOCK, "{pattern:?}");
            continue;
        };
        assert_eq!(solution[size], determinant);
        assert!((0..size).all(|row| field.dot(&matrix[row], &solution) == Some(slot(size * size + row))));
        solved += 1;
    }
    assert!(solved > 100, "{solved}");
}
