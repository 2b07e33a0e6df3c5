//! Regroups long sums and products so that what is ready last is taken in last. The count stays the same.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::network::is_offset;
use crate::ir::{Expressions, Graph, Op, Tier, Value};

/// Operations that a processor can have under way for each cycle of waiting. With more, waiting is not the limit.
const OPERATIONS_PER_CYCLE: usize = 4;

/// Roughly, in cycles.
fn latency(op: Op) -> usize {
    match op {
        Op::Add(..) | Op::Mul(..) => 3,
        Op::Reciprocal(_) => 11,
        Op::Call(..) => 40,
        Op::Constant(_) | Op::Pi | Op::Variable(_) => 0,
    }
}

/// Extends `ready` to every node: when its value is known.
fn time(graph: &Graph, ready: &mut Vec<usize>) {
    for node in ready.len()..graph.len() {
        let start = graph.op(node).operands().map(|operand| ready[operand.node()]).max().unwrap_or(0);
        ready.push(if graph.tier(Value::of_node(node)) == Tier::Live { start + latency(graph.op(node)) } else { 0 });
    }
}

/// The cycles from the inputs to the last result, with no limit on parallel work.
pub fn depth(Expressions { graph, roots }: &Expressions) -> usize {
    let mut ready = Vec::new();
    time(graph, &mut ready);
    roots.iter().map(|root| ready[root.node()]).max().unwrap_or(0)
}

/// `None` where the work is so broad that its depth does not matter.
pub fn balanced(source: &Expressions) -> Option<Expressions> {
    if source.cost() > OPERATIONS_PER_CYCLE * depth(source) {
        return None;
    }
    let (old, nodes) = (&source.graph, source.graph.reachable(&source.roots));
    let kind = |node: usize| match old.op(node) {
        _ if old.tier(Value::of_node(node)) != Tier::Live => None,
        Op::Add(a, b) if !is_offset(old, a, b) && !is_offset(old, b, a) => Some(true),
        Op::Mul(..) => Some(false),
        _ => None,
    };
    // A node is inner if its one user is of its own kind.
    let mut uses = vec![0; old.len()];
    source.roots.iter().for_each(|root| uses[root.node()] += 2);
    for &node in &nodes {
        let is_alike = |operand: Value| kind(node).is_some() && kind(operand.node()) == kind(node);
        old.op(node).operands().for_each(|operand| uses[operand.node()] += if is_alike(operand) { 1 } else { 2 });
    }

    let (mut graph, mut images, mut ready) = (Graph::new(old.field()), vec![Value::ZERO; old.len()], Vec::new());
    for node in nodes.into_iter().filter(|&node| uses[node] > 1) {
        let Some(is_sum) = kind(node) else {
            images[node] = graph.import(old, node, &images);
            continue;
        };
        time(&graph, &mut ready);
        let (mut open, mut parts): (Vec<Value>, _) = (old.op(node).operands().collect(), BinaryHeap::new());
        while let Some(value) = open.pop() {
            if uses[value.node()] > 1 {
                parts.push(Reverse((ready[value.image(&images).node()], value.image(&images))));
                continue;
            }
            let signed =
                |(side, operand): (usize, Value)| operand.negated_if(value.is_negated() && (is_sum || side == 0));
            open.extend(old.op(value.node()).operands().enumerate().map(signed));
        }
        while let Some(Reverse((_, first))) = parts.pop() {
            images[node] = first;
            if let Some(Reverse((_, second))) = parts.pop() {
                let joined = if is_sum { graph.add(first, second) } else { graph.mul(first, second) };
                time(&graph, &mut ready);
                parts.push(Reverse((ready[joined.node()], joined)));
            }
        }
    }
    Some(Expressions { graph, roots: source.roots.iter().map(|root| root.image(&images)).collect() })
}
