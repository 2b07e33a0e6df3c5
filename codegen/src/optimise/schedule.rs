//! Orders a graph's nodes so that few values are live at once.

use crate::ir::{Expressions, Tier, Value};

/// Prepared nodes first. The rest go depth first from the roots, and the deeper operand before the other.
pub fn schedule(expressions: &Expressions) -> Vec<usize> {
    let Expressions { graph, roots } = expressions;
    let is_live = |value: &Value| graph.tier(*value) == Tier::Live;
    let (live, mut order): (Vec<usize>, Vec<usize>) =
        graph.reachable(roots).into_iter().partition(|&node| is_live(&Value::of_node(node)));
    let operands = |node: usize| graph.op(node).operands().filter(is_live).map(Value::node);
    let mut height = vec![0; graph.len()];
    for node in live {
        height[node] = operands(node).map(|operand| height[operand] + 1).max().unwrap_or(0);
    }
    let mut done = vec![false; graph.len()];
    let mut stack: Vec<usize> = roots.iter().rev().copied().filter(is_live).map(Value::node).collect();
    while let Some(node) = stack.pop() {
        match operands(node).filter(|&operand| !done[operand]).max_by_key(|&operand| height[operand]) {
            Some(operand) => stack.extend([node, operand]),
            None if std::mem::replace(&mut done[node], true) => {}
            None => order.push(node),
        }
    }
    order
}
