//! Every pass, on seeded random graphs. Values are compared in a field that no pass uses.

use super::network::Network;
use super::*;
use crate::ir::{Field, Function, Graph, Instruction, Interval, Random, Tier, Value, Variable};

const SEEDS: std::ops::Range<u64> = 0..150;

fn field() -> Field {
    Field::drawn("tests", 1)
}

fn samples() -> Samples {
    Samples::new(&[(0.3, Interval::around(0.0, 1.0)); 4], &[], &[1.3, 0.7, 4.1e6])
}

fn random_graph(seed: u64) -> Expressions {
    let (mut random, mut graph) = (Random::new(seed), Graph::new(Field::drawn("tests", 0)));
    let mut values = vec![graph.integer(2), graph.integer(-3), graph.pi(), Value::ONE];
    values.extend((0..4).map(Variable::State).chain((0..3).map(Variable::Parameter)).map(|leaf| graph.variable(leaf)));
    for _ in 0..10 + random.below(90) {
        let [a, b] = [(); 2].map(|()| values[random.below(values.len())].negated_if(random.below(3) == 0));
        let value = match random.below(20) {
            0..8 => graph.add(a, b),
            8..17 => graph.mul(a, b),
            17..19 => graph.div(a, b),
            _ => graph.call_with([Function::Sin, Function::Cos, Function::Atan2, Function::Max][random.below(4)], a, b),
        };
        if graph.evaluate(&[value], &mut field(), &|variable| field().sample(variable)).is_some() {
            values.push(value);
        }
    }
    let roots = (0..8).map(|back| values[values.len() - 1 - back].negated_if(back % 3 == 0)).collect();
    Expressions { graph, roots }
}

fn values(expressions: &Expressions) -> Vec<u64> {
    expressions.graph.evaluate(&expressions.roots, &mut field(), &|variable| field().sample(variable)).unwrap()
}

#[test]
fn annealing_keeps_values_and_never_adds_work() {
    let mut saved = 0;
    for start in SEEDS.map(random_graph) {
        let end = anneal::anneal(&start, 20_000, 0, OPERATION, &Standard::of(&start, &samples()));
        assert_eq!(values(&end), values(&start));
        saved += start.cost().checked_sub(end.cost()).unwrap();
    }
    assert!(saved > 100, "{saved}");
}

#[test]
fn the_network_and_extraction_keep_values() {
    for start in SEEDS.map(random_graph) {
        assert_eq!(values(&Network::new(&start, samples().probes(), 4.0, OPERATION).to_expressions()), values(&start));
        assert_eq!(values(&start.graph.expressions(&start.roots)), values(&start));
    }
}

#[test]
fn expanding_balancing_and_simplifying_keep_values() {
    let mut shallower = 0;
    for start in SEEDS.map(random_graph) {
        assert_eq!(values(&expand::expanded(&start, 16)), values(&start));
        let balanced = balance::balanced(&start).unwrap_or(start.clone());
        assert_eq!(values(&balanced), values(&start));
        shallower += usize::from(balance::depth(&balanced) < balance::depth(&start));
    }
    assert!(shallower > 5, "{shallower}");
    for start in SEEDS.step_by(5).map(random_graph) {
        let simple = simplify::simplified(start.clone(), &samples());
        assert_eq!(values(&simple), values(&start));
    }
}

#[test]
fn a_state_that_cancels_is_not_read() {
    // (y sin x + z)² + (y cos x)² − 2 y z sin x is y² + z².
    let mut graph = Graph::new(Field::drawn("tests", 0));
    let [x, y, z] = [0, 1, 2].map(|index| graph.variable(Variable::State(index)));
    let [across, along] = [Function::Sin, Function::Cos].map(|function| {
        let wave = graph.call(function, x);
        graph.mul(y, wave)
    });
    let (shifted, twice) = (graph.add(across, z), graph.add(z, z));
    let roots = vec![graph.dot(&[shifted, along, -twice], &[shifted, along, across])];
    let simple = simplify::simplified(Expressions { graph, roots }, &samples());
    assert_eq!(simple.graph.variables(&simple.roots), [1, 2].map(Variable::State));
    assert_eq!(simple.cost(), 3);
}

#[test]
fn a_cheaper_derivation_is_dropped_if_it_could_not_be_proved() {
    let mut graph = Graph::new(Field::drawn("tests", 0));
    let x = graph.variable(Variable::State(0));
    let power = graph.call(Function::Exp, x);
    let logarithm = graph.call(Function::Log, power);
    let derivations = [logarithm, x].map(|root| graph.expressions(&[root]));
    let program = optimise(derivations.to_vec(), Effort::LIGHT, &samples());
    assert_eq!(program.evaluate(&mut field(), &|variable| field().sample(variable)).unwrap(), values(&derivations[0]));
}

#[test]
fn a_schedule_has_each_node_once_and_after_its_operands() {
    for expressions in SEEDS.map(random_graph) {
        let (mut order, graph) = (schedule::schedule(&expressions), &expressions.graph);
        for (at, &node) in order.iter().enumerate() {
            assert!(graph.op(node).operands().all(|operand| order[..at].contains(&operand.node())));
        }
        assert!(order.is_sorted_by_key(|&node| graph.tier(Value::of_node(node)) == Tier::Live));
        order.sort();
        assert_eq!(order, graph.reachable(&expressions.roots));
    }
}

#[test]
fn lowering_keeps_values_and_prepares_no_state() {
    for start in SEEDS.map(random_graph) {
        for program in [lower(&start), optimise(vec![start.clone()], Effort::LIGHT, &samples())] {
            assert_eq!(program.evaluate(&mut field(), &|variable| field().sample(variable)).unwrap(), values(&start));
            let prepared = &program.instructions[..program.prepared];
            assert!(!prepared.iter().any(|instruction| matches!(instruction, Instruction::Load(Variable::State(_)))));
        }
    }
}

#[test]
fn a_known_best_form_is_found() {
    // a x y + b x y + x z is x ((a + b) y + z), and a + b is prepared.
    let mut graph = Graph::new(Field::drawn("tests", 0));
    let [x, y, z] = [0, 1, 2].map(|index| graph.variable(Variable::State(index)));
    let [ax, bx] = [0, 1].map(|index| {
        let parameter = graph.variable(Variable::Parameter(index));
        graph.mul(parameter, x)
    });
    let roots = vec![graph.dot(&[ax, z, bx], &[y, x, y])];
    assert_eq!(graph.cost(&roots), 7);
    assert_eq!(optimise(vec![Expressions { graph, roots }], Effort::THOROUGH, &samples()).operations(), 3);
}

#[test]
fn a_form_that_cancels_is_refused() {
    // With x near y, k x − k y loses four digits of k (x − y).
    let samples = Samples::new(&[(1.0, Interval::around(1.0, 1e-4)); 3], &[], &[4.1e6]);
    let form = |expanded: bool| {
        let mut graph = Graph::new(Field::drawn("tests", 0));
        let [x, y, k] = [Variable::State(0), Variable::State(1), Variable::Parameter(0)].map(|v| graph.variable(v));
        let root = if expanded {
            graph.dot(&[k, k], &[x, -y])
        } else {
            let gap = graph.sub(x, y);
            graph.mul(k, gap)
        };
        Expressions { graph, roots: vec![root] }
    };
    let standard = Standard::of(&form(false), &samples);
    assert!(standard.is_met_by(&form(false)) && !standard.is_met_by(&form(true)));
}
