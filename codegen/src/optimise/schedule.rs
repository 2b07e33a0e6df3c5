//! Orders a graph's nodes so that slow work starts early, and few values wait in registers.

use std::cmp::Reverse;

use crate::ir::{Expressions, Op, Tier, Value};

/// A value that was read within this many operations is taken to be in a register still.
const RECENT: usize = 12;
/// The users of a more popular value are not searched, which keeps the time linear.
const MAX_USERS: usize = 64;

/// Prepared nodes first, then calls and divisions, then shared values from the inputs up, each with what only it needs.
pub fn schedule(expressions: &Expressions) -> Vec<usize> {
    let Expressions { graph, roots } = expressions;
    let is_live = |value: &Value| graph.tier(*value) == Tier::Live;
    let (live, mut order): (Vec<usize>, Vec<usize>) =
        graph.reachable(roots).into_iter().partition(|&node| is_live(&Value::of_node(node)));
    let operands = |node: usize| graph.op(node).operands().filter(is_live).map(Value::node);
    let mut users = vec![Vec::new(); graph.len()];
    live.iter().for_each(|&node| operands(node).for_each(|operand| users[operand].push(node)));
    let mut unread: Vec<usize> = users.iter().map(Vec::len).collect();
    // A result is wanted to the end.
    roots.iter().for_each(|root| unread[root.node()] += 2);

    let (mut height, mut level) = (vec![0; graph.len()], vec![0; graph.len()]);
    for &node in &live {
        height[node] = operands(node).map(|operand| height[operand] + 1).max().unwrap_or(0);
        level[node] =
            operands(node).map(|operand| level[operand] + usize::from(unread[operand] > 1)).max().unwrap_or(0);
    }
    let urgency = |node: usize| match graph.op(node) {
        Op::Call(..) => 2,
        Op::Reciprocal(_) => 1,
        _ => 0,
    };
    let mut stack: Vec<usize> = live.iter().copied().filter(|&node| unread[node] > 1 || urgency(node) > 0).collect();
    stack.sort_by_key(|&node| (urgency(node), Reverse((level[node], node))));

    // When each node was last computed or read; 0 until it is computed.
    let mut touched = vec![0; graph.len()];
    while let Some(node) = stack.pop() {
        if let Some(operand) = operands(node).filter(|&operand| touched[operand] == 0).max_by_key(|&one| height[one]) {
            stack.extend([node, operand]);
        } else if touched[node] == 0 {
            order.push(node);
            operands(node).chain([node]).for_each(|near| touched[near] = order.len());
            operands(node).for_each(|operand| unread[operand] -= 1);
            if stack.last().is_some_and(|&next| urgency(next) == 2) {
                continue;
            }
            // A last use frees a register, so it does not wait for its turn.
            let is_ending =
                |value: usize| unread[value] == 1 && height[value] > 0 && touched[value] + RECENT >= order.len();
            for near in operands(node).chain([node]).filter(|&near| users[near].len() <= MAX_USERS) {
                let is_ready = |user: usize| touched[user] == 0 && operands(user).all(|operand| touched[operand] > 0);
                stack.extend(users[near].iter().filter(|&&user| is_ready(user) && operands(user).any(is_ending)));
            }
        }
    }
    order
}
