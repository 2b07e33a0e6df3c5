//! Every pass, on seeded random graphs. Values are compared in a field that no pass uses.

use super::network::Network;
use super::*;
use crate::ir::{Function, Graph, Instruction, ProofField, Random, Tier, Value, Variable};

const SEEDS: std::ops::Range<u64> = 0..150;

fn random_graph(seed: u64) -> Expressions {
    let (mut random, mut graph) = (Random::new(seed), Graph::default());
    let mut values = vec![graph.integer(2), graph.integer(-3), graph.pi(), Value::ONE];
    values.extend((0..4).map(Variable::State).chain((0..3).map(Variable::Parameter)).map(|leaf| graph.variable(leaf)));
    for _ in 0..10 + random.below(90) {
        let [a, b] = [(); 2].map(|()| values[random.below(values.len())].negated_if(random.below(3) == 0));
        let value = match random.below(20) {
            0..8 => graph.add(a, b),
            8..17 => graph.mul(a, b),
            17..19 => graph.div(a, b),
            _ => graph.call(Function::ALL[random.below(8)], a),
        };
        if graph.evaluate(&[value], &mut ProofField::default(), ProofField::sample).is_some() {
            values.push(value);
        }
    }
    let roots = (0..8).map(|back| values[values.len() - 1 - back].negated_if(back % 3 == 0)).collect();
    Expressions { graph, roots }
}

fn values(expressions: &Expressions) -> Vec<u64> {
    expressions.graph.evaluate(&expressions.roots, &mut ProofField::default(), ProofField::sample).unwrap()
}

#[test]
fn annealing_keeps_values_and_never_adds_work() {
    let mut saved = 0;
    for start in SEEDS.map(random_graph) {
        let end = anneal::anneal(&start, 20_000);
        assert_eq!(values(&end), values(&start));
        saved += start.cost().checked_sub(end.cost()).unwrap();
    }
    assert!(saved > 100, "{saved}");
}

#[test]
fn the_network_and_extraction_keep_values() {
    for start in SEEDS.map(random_graph) {
        assert_eq!(values(&Network::new(&start).to_expressions()), values(&start));
        assert_eq!(values(&start.graph.extract(&start.roots, |_| None)), values(&start));
    }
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
        for program in [lower(&start), optimise(vec![start.clone()], Effort::LIGHT)] {
            assert_eq!(program.evaluate(&mut ProofField::default(), ProofField::sample).unwrap(), values(&start));
            let prepared = &program.instructions[..program.prepared];
            assert!(!prepared.iter().any(|instruction| matches!(instruction, Instruction::Load(Variable::State(_)))));
        }
    }
}

#[test]
fn a_known_best_form_is_found() {
    // a x y + b x y + x z is x ((a + b) y + z), and a + b is prepared.
    let mut graph = Graph::default();
    let [x, y, z] = [0, 1, 2].map(|index| graph.variable(Variable::State(index)));
    let [ax, bx] = [0, 1].map(|index| {
        let parameter = graph.variable(Variable::Parameter(index));
        graph.mul(parameter, x)
    });
    let roots = vec![graph.dot(&[ax, z, bx], &[y, x, y])];
    assert_eq!(graph.cost(&roots), 7);
    assert_eq!(optimise(vec![Expressions { graph, roots }], Effort::THOROUGH).operations(), 3);
}
