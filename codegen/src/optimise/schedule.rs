//! Orders a graph's nodes so that few values are live at once.

use crate::ir::{Expressions, Tier, Value};

/// Prepared nodes first. The rest go depth first from the roots, except that a
/// node which is the last to need a value runs as soon as it can, to free it.
pub fn schedule(expressions: &Expressions) -> Vec<usize> {
    let Expressions { graph, roots } = expressions;
    let (live, mut order): (Vec<usize>, Vec<usize>) =
        graph.reachable(roots).into_iter().partition(|&node| graph.tier(Value::of_node(node)) == Tier::Live);
    let operands =
        |node: usize| graph.op(node).operands().filter(|&operand| graph.tier(operand) == Tier::Live).map(Value::node);
    let mut users = vec![Vec::new(); graph.len()];
    let mut height = vec![0; graph.len()];
    for &node in &live {
        operands(node).for_each(|operand| users[operand].push(node));
        height[node] = operands(node).map(|operand| height[operand] + 1).max().unwrap_or(0);
    }
    let mode = std::env::var("SCHED").unwrap_or_default();
    if mode == "level" {
        let mut live = live;
        live.sort_by_key(|&node| height[node]);
        order.extend(live);
        return order;
    }
    let mut uses_left: Vec<usize> = users.iter().map(Vec::len).collect();
    let mut done = vec![false; graph.len()];
    let mut stack: Vec<usize> =
        roots.iter().rev().filter(|&&root| graph.tier(root) == Tier::Live).map(|root| root.node()).collect();
    while let Some(node) = stack.pop() {
        if done[node] {
            continue;
        }
        if let Some(operand) = operands(node).filter(|&operand| !done[operand]).max_by_key(|&operand| height[operand]) {
            stack.extend([node, operand]);
            continue;
        }
        done[node] = true;
        order.push(node);
        operands(node).for_each(|operand| uses_left[operand] -= 1);
        if mode == "dfs" {
            continue;
        }
        let frees_a_value = |&user: &usize| {
            !done[user]
                && operands(user).all(|operand| done[operand])
                && operands(user).any(|operand| uses_left[operand] == 1)
        };
        for value in operands(node).filter(|&operand| uses_left[operand] == 1).chain([node]) {
            stack.extend(users[value].iter().copied().filter(frees_a_value));
        }
    }
    order
}
