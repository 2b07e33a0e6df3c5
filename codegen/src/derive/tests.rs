//! The ways of deriving agree with each other, and each saves work where it applies.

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

fn system(text: &str) -> System {
    System::affine(&Model::from_text("model.toml", text).unwrap())
}

/// The cost of the cheapest kernel, once each way has been checked against the plain one.
fn cheapest_of(mut ways: Vec<Chains<'_>>, model: &System, lengths: &[usize]) -> usize {
    let all_values = |way: &mut Chains<'_>| [way.kernel(None), way.lift(), way.remainder()].map(values);
    let plain = all_values(&mut plainly(model, lengths).unwrap());
    assert!(ways.iter_mut().all(|way| all_values(way) == plain), "{}", model.source.text);
    ways.iter_mut().map(|way| way.kernel(None).cost()).min().unwrap()
}

#[test]
fn an_attitude_is_found_however_it_is_written() {
    let angles = include_str!("../../tests/models/euler_quadrotor.toml");
    let quaternion = include_str!("../../models/world_quadrotor.toml").replace("2*atan2(q[3], q[0])", "q[3]");
    for text in [angles, &quaternion] {
        // With the thrust as a state, the unforced flow reads the attitude.
        let text = text.split("[design]").next().unwrap().replace("\"w[3]\"]", "\"w[3]\", \"thrust\"]");
        let model = system(&text.replace("[\"thrust\",", "[\"u\",").replace("[dynamics]", "[dynamics]\nthrust = 'u'"));
        let (flow, lengths) = (Flow::of(&model).without_tangents(), [6; 4]);
        let closed = closure::closed(&flow, &|same| same).unwrap();
        let [open, closed] =
            [flow, closed].map(|flow| cheapest_of(ways_from(&model, flow, &lengths), &model, &lengths));
        assert!(closed < open, "{closed} against {open}");
    }
    let cart = system(include_str!("../../models/cart_pole.toml"));
    assert!(closure::closed(&Flow::of(&cart), &|same| same).is_none());
}

#[test]
fn turning_and_momentum_each_save_work_on_a_free_body() {
    let (model, lengths) = (system(include_str!("../../models/quadrotor.toml")), [8; 4]);
    let mut flow = Flow::of(&model);
    let spin = Spin::find(&mut flow.graph, &flow.unforced);
    let costs = [Coordinates::States, Coordinates::Turning, Coordinates::Momentum].map(|coordinates| {
        let expansion = Expansion::Linearised(Scaling::Taylor, coordinates);
        let chains = Chains::derive(&model, flow.clone(), &lengths, expansion, spin.as_ref()).unwrap();
        cheapest_of([Sweep::Forward, Sweep::Reverse].map(|sweep| chains.clone().swept(sweep)).into(), &model, &lengths)
    });
    assert!(costs[2] < costs[1] && costs[1] < costs[0], "{costs:?}");
}

#[test]
fn a_mass_matrix_is_cheaper_to_differentiate_unsolved() {
    let model = system(
        "name = 'arm'\nstates = ['q[3]', 'w[3]']\ninputs = ['u[3]']\noutputs = ['q']\n[definitions]\n\
         M = '[[5 + cos(q_y), cos(q_z), cos(q_y + q_z)], [cos(q_z), 4 + cos(q_z), sin(q_y)], [cos(q_y + q_z), sin(q_y), 3]]'\n\
         [dynamics]\nq = 'w'\nw = 'solve(M, u - [w_y*w_z, sin(q_x), w_x^2])'",
    );
    let (flows, lengths) = ([Flow::of(&model), Flow::implicit(&model).unwrap()], [5; 3]);
    let [solved, unsolved] = flows.map(|flow| cheapest_of(ways_from(&model, flow, &lengths), &model, &lengths));
    assert!(unsolved < solved, "{unsolved} against {solved}");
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
        let model = system(&text);
        let ways = every_way(&model, &[4, 3], &|same| same);
        assert!(ways.len() >= 15, "{text}");
        turning_models += usize::from(ways.len() > 15);
        cheapest_of(ways, &model, &[4, 3]);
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
