//! A graph that can be rewritten in place, and knows what each rewrite costs.
//!
//! Nodes count their users, so work that a rewrite orphans is seen at once, and
//! are found by fingerprint, so work that already exists is reused for nothing.

use rustc_hash::FxHashMap;

use super::estimate::Estimate;
use crate::ir::{Expressions, Field, Graph, Op, Sample, Tier, Value};

/// Room between the ranks of a node and its operands, for new nodes to fill.
const RANK_GAP: i32 = 64;
/// A rewrite is refused if showing it free of cycles would visit more nodes.
const CYCLE_CHECK_VISITS: u32 = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Add,
    Mul,
    /// Any other node, which keeps its place and meaning from the source graph.
    Opaque,
}

#[derive(Clone, Copy)]
pub struct Node {
    pub kind: Kind,
    /// Unused operands are zero.
    pub operands: [Value; 2],
    pub users: u32,
    /// Computed at every call, so it costs one.
    pub live: bool,
    /// Whether its entry in the network's estimates is filled in.
    estimated: bool,
    fingerprint: u64,
    /// Above the ranks of its operands.
    rank: i32,
}

pub struct Network<'s> {
    source: &'s Expressions,
    field: Field,
    nodes: Vec<Node>,
    estimates: Vec<Estimate>,
    /// How many times its old error a rewritten value may have.
    tolerance: f64,
    by_fingerprint: FxHashMap<u64, u32>,
    vacant: Vec<u32>,
    /// Values that the rewrite under way has made or found.
    held: Vec<Value>,
    cost: i64,
    settled_cost: i64,
}

impl<'s> Network<'s> {
    pub fn new(source: &'s Expressions, probes: [&Sample; 2], tolerance: f64) -> Self {
        let (graph, field) = (&source.graph, source.graph.field());
        let mut nodes: Vec<Node> = Vec::with_capacity(graph.len());
        for index in 0..graph.len() {
            let (op, value) = (graph.op(index), Value::of_node(index));
            let mut operands = [Value::ZERO; 2];
            operands.iter_mut().zip(op.operands()).for_each(|(slot, operand)| *slot = operand);
            let rank = op.operands().map(|operand| nodes[operand.node()].rank + RANK_GAP).max().unwrap_or(0);
            let kind = match op {
                Op::Add(a, b) if is_offset(graph, a, b) || is_offset(graph, b, a) => Kind::Opaque,
                Op::Add(..) => Kind::Add,
                Op::Mul(..) => Kind::Mul,
                _ => Kind::Opaque,
            };
            // Leaves hold themselves, so they are never freed.
            let users = u32::from(op.operands().next().is_none());
            nodes.push(Node {
                kind,
                operands,
                users,
                live: graph.tier(value) == Tier::Live,
                estimated: true,
                fingerprint: graph.fingerprint(value),
                rank,
            });
        }
        source.roots.iter().for_each(|root| nodes[root.node()].users += 1);
        for index in graph.reachable(&source.roots) {
            if graph.op(index).operands().next().is_some() {
                nodes[index].operands.into_iter().for_each(|operand| nodes[operand.node()].users += 1);
            }
        }
        let (used, vacant): (Vec<u32>, Vec<u32>) =
            (0..nodes.len() as u32).partition(|&index| nodes[index as usize].users > 0);
        let by_fingerprint =
            used.into_iter().map(|index| (field.unsigned(nodes[index as usize].fingerprint), index)).collect();
        let (estimates, held) = (Estimate::of_graph(graph, probes), Vec::new());
        Self { source, field, nodes, estimates, tolerance, by_fingerprint, vacant, held, cost: 0, settled_cost: 0 }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    pub fn node(&self, value: Value) -> &Node {
        &self.nodes[value.node()]
    }

    /// The operands of a sum or product, with the value's sign pushed into them.
    #[inline]
    pub fn signed_operands(&self, value: Value) -> [Value; 2] {
        let &Node { kind, operands: [a, b], .. } = self.node(value);
        [a.negated_if(value.is_negated()), b.negated_if(value.is_negated() && kind == Kind::Add)]
    }

    #[inline]
    fn fingerprint(&self, value: Value) -> u64 {
        let fingerprint = self.node(value).fingerprint;
        if value.is_negated() { self.field.negative(fingerprint) } else { fingerprint }
    }

    /// Finds or makes `a + b` or `a * b`, for the rewrite under way.
    #[inline]
    pub fn make(&mut self, kind: Kind, a: Value, b: Value) -> Value {
        let identity = if kind == Kind::Add { Value::ZERO } else { Value::ONE };
        if a == identity || b == identity {
            return if a == identity { b } else { a };
        }
        let (left, right) = (self.fingerprint(a), self.fingerprint(b));
        let fingerprint = if kind == Kind::Add { self.field.sum(left, right) } else { self.field.product(left, right) };
        let next = self.vacant.last().map_or(self.nodes.len() as u32, |&index| index);
        let index = *self.by_fingerprint.entry(self.field.unsigned(fingerprint)).or_insert(next) as usize;
        if index == next as usize {
            let (left, right) = (self.node(a), self.node(b));
            let (live, rank) = (left.live || right.live, left.rank.max(right.rank) + 1);
            let node = Node { kind, operands: [a, b], users: 0, live, estimated: false, fingerprint, rank };
            match self.vacant.pop() {
                Some(_) => self.nodes[index] = node,
                None => self.nodes.push(node),
            }
            self.nodes[a.node()].users += 1;
            self.nodes[b.node()].users += 1;
            self.cost += i64::from(live);
        }
        let value = Value::of_node(index).negated_if(self.nodes[index].fingerprint != fingerprint);
        self.nodes[index].users += 1;
        self.held.push(value);
        value
    }

    /// Ends a rewrite: redefines `target` as the equal `kind(operands)`, if that
    /// makes no cycle, keeps its accuracy and adds at most `allowance` operations.
    #[inline]
    pub fn propose(&mut self, target: Value, kind: Kind, operands: [Value; 2], allowance: i64) {
        let Node { operands: old, rank, .. } = *self.node(target);
        operands.iter().for_each(|operand| self.nodes[operand.node()].users += 1);
        while let Some(held) = self.held.pop() {
            self.release(held);
        }
        let added = self.cost - self.settled_cost;
        let affordable = added <= allowance || {
            let saved = self.unuse(old[0]) + self.unuse(old[1]);
            old.into_iter().for_each(|operand| self.reuse(operand));
            added - saved <= allowance
        };
        let mut visits = CYCLE_CHECK_VISITS;
        let accepted = affordable
            && operands.iter().all(|&operand| self.can_sink(operand, rank, target, &mut visits))
            && !self.estimate_of(kind, operands).exceeds(&self.estimate(target), self.tolerance);
        if accepted {
            operands.into_iter().for_each(|operand| self.sink(operand, rank));
            (self.nodes[target.node()].kind, self.nodes[target.node()].operands) = (kind, operands);
        }
        (if accepted { old } else { operands }).into_iter().for_each(|operand| self.release(operand));
        self.settled_cost = self.cost;
    }

    /// A rewritten node keeps its first estimate, so small losses cannot add up.
    fn estimate(&mut self, value: Value) -> Estimate {
        let Node { kind, operands, estimated, .. } = *self.node(value);
        if !estimated {
            self.estimates.resize(self.nodes.len(), Estimate::default());
            self.estimates[value.node()] = self.estimate_of(kind, operands);
            self.nodes[value.node()].estimated = true;
        }
        self.estimates[value.node()].negated_if(value.is_negated())
    }

    fn estimate_of(&mut self, kind: Kind, [a, b]: [Value; 2]) -> Estimate {
        let (a, b) = (self.estimate(a), self.estimate(b));
        if kind == Kind::Add { Estimate::sum(a, b) } else { Estimate::product(a, b) }
    }

    fn release(&mut self, value: Value) {
        let node = &mut self.nodes[value.node()];
        node.users -= 1;
        if node.users == 0 {
            let Node { operands, live, fingerprint, .. } = *node;
            self.by_fingerprint.remove(&self.field.unsigned(fingerprint));
            self.vacant.push(value.node() as u32);
            self.cost -= i64::from(live);
            operands.into_iter().for_each(|operand| self.release(operand));
        }
    }

    /// What `release` would save. `reuse` undoes it.
    fn unuse(&mut self, value: Value) -> i64 {
        let node = &mut self.nodes[value.node()];
        node.users -= 1;
        let Node { operands: [a, b], live, users, .. } = *node;
        if users == 0 { i64::from(live) + self.unuse(a) + self.unuse(b) } else { 0 }
    }

    fn reuse(&mut self, value: Value) {
        let node = &mut self.nodes[value.node()];
        node.users += 1;
        if node.users == 1 {
            node.operands.into_iter().for_each(|operand| self.reuse(operand));
        }
    }

    /// Whether `value` can be ranked below `ceiling` without meeting `target`.
    fn can_sink(&self, value: Value, ceiling: i32, target: Value, visits: &mut u32) -> bool {
        let node = self.node(value);
        if node.rank < ceiling || value.is_zero() {
            return true;
        }
        *visits = visits.saturating_sub(1);
        *visits > 0
            && value.node() != target.node()
            && node.operands.iter().all(|&operand| self.can_sink(operand, ceiling - 1, target, visits))
    }

    fn sink(&mut self, value: Value, ceiling: i32) {
        let node = &mut self.nodes[value.node()];
        if node.rank >= ceiling && !value.is_zero() {
            node.rank = ceiling - 1;
            node.operands.into_iter().for_each(|operand| self.sink(operand, ceiling - 1));
        }
    }

    pub fn to_expressions(&self) -> Expressions {
        let mut order: Vec<usize> = (0..self.nodes.len()).filter(|&index| self.nodes[index].users > 0).collect();
        order.sort_by_key(|&index| self.nodes[index].rank);
        let mut graph = Graph::new(self.field);
        let mut images = vec![Value::ZERO; self.nodes.len()];
        for index in order {
            let [a, b] = self.nodes[index].operands.map(|operand| operand.image(&images));
            images[index] = match self.nodes[index].kind {
                Kind::Add => graph.add(a, b),
                Kind::Mul => graph.mul(a, b),
                Kind::Opaque => graph.import(&self.source.graph, index, &images),
            };
        }
        Expressions { graph, roots: self.source.roots.iter().map(|root| root.image(&images)).collect() }
    }
}

/// As in `x − rest`, which is exact where it is small, and no longer so once it is multiplied out.
fn is_offset(graph: &Graph, variable: Value, offset: Value) -> bool {
    let is_live = |value| graph.tier(value) == Tier::Live;
    matches!(graph.op(variable.node()), Op::Variable(_)) && is_live(variable) && !is_live(offset)
}
