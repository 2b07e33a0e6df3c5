//! A graph that can be rewritten in place, and knows what each rewrite costs.
//!
//! Nodes count their users, so work that a rewrite orphans is seen at once, and
//! are found by fingerprint, so work that already exists is reused for nothing.
//! Most rewrites are refused, so their nodes are drafts, which no table holds.

mod focus;

use rustc_hash::FxHashMap;

use super::estimate::Estimate;
use crate::ir::{Expressions, Field, Function, Graph, Op, Sample, Tier, Value};

/// The cost of one operation at every call.
pub const OPERATION: i64 = 256;
/// That of one that is done once. Were it free, the prepared values would grow without end.
const PREPARED: i64 = 16;
/// Room between the ranks of a node and its operands, for new nodes to fill.
const RANK_GAP: i32 = 64;
/// A rewrite is refused if showing it free of cycles would visit more nodes.
const CYCLE_CHECK_VISITS: u32 = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Add,
    Mul,
    Reciprocal,
    /// Any other node, which keeps its place and meaning from the source graph.
    Opaque,
}

#[derive(Clone, Copy)]
pub struct Node {
    pub kind: Kind,
    /// Unused operands are zero.
    pub operands: [Value; 2],
    pub users: u32,
    pub tier: Tier,
    /// Prepared, and not zero wherever the source is defined.
    pub is_divisor: bool,
    /// Whether the table of fingerprints holds it.
    listed: bool,
    fingerprint: u64,
    /// Above the ranks of its operands.
    rank: i32,
}

impl Node {
    #[inline]
    pub fn is_live(&self) -> bool {
        self.tier == Tier::Live
    }
}

#[derive(Clone)]
pub struct Network<'s> {
    source: &'s Expressions,
    field: Field,
    nodes: Vec<Node>,
    estimates: Vec<Estimate>,
    /// How many times its old error a rewritten value may have.
    tolerance: f64,
    by_fingerprint: FxHashMap<u64, u32>,
    /// By fingerprint: that of each divisor's inverse.
    inverses: FxHashMap<u64, u64>,
    /// The fingerprints of a sine and its cosine, each by the other.
    partners: FxHashMap<u64, u64>,
    vacant: Vec<u32>,
    /// The nodes that the rewrite under way has made, operands first.
    drafts: Vec<u32>,
    /// The nodes that may be rewritten, with all that rewrites have added since.
    pub focus: Vec<u32>,
    /// By how much the rewrites so far have raised the cost.
    pub rise: i64,
    /// The price of a product of two live values.
    product: i64,
}

impl<'s> Network<'s> {
    pub fn new(source: &'s Expressions, probes: [&Sample; 2], tolerance: f64, product: i64) -> Self {
        let (graph, field) = (&source.graph, source.graph.field());
        let mut nodes: Vec<Node> = Vec::with_capacity(graph.len());
        let mut partners = FxHashMap::default();
        for index in 0..graph.len() {
            let (op, value) = (graph.op(index), Value::of_node(index));
            let mut operands = [Value::ZERO; 2];
            operands.iter_mut().zip(op.operands()).for_each(|(slot, operand)| *slot = operand);
            let rank = op.operands().map(|operand| nodes[operand.node()].rank + RANK_GAP).max().unwrap_or(0);
            let kind = match op {
                Op::Add(a, b) if is_offset(graph, a, b) || is_offset(graph, b, a) => Kind::Opaque,
                Op::Add(..) => Kind::Add,
                Op::Mul(..) => Kind::Mul,
                Op::Reciprocal(_) => Kind::Reciprocal,
                _ => Kind::Opaque,
            };
            let (tier, fingerprint) = (graph.tier(value), graph.fingerprint(value));
            if let Op::Call(function @ (Function::Sin | Function::Cos), [angle, _]) = op {
                let other = if function == Function::Sin { Function::Cos } else { Function::Sin };
                partners.insert(fingerprint, field.of_call(other, [graph.fingerprint(angle), 0]));
            }
            // Leaves hold themselves, so they are never freed.
            let users = u32::from(op.operands().next().is_none());
            let is_divisor = tier == Tier::Constant && !value.is_zero();
            nodes.push(Node { kind, operands, users, tier, is_divisor, listed: true, fingerprint, rank });
        }
        source.roots.iter().for_each(|root| nodes[root.node()].users += 1);
        let reachable = graph.reachable(&source.roots);
        for &index in reachable.iter().rev() {
            let Node { kind, operands, tier, is_divisor, .. } = nodes[index];
            let divides = tier != Tier::Live && (kind == Kind::Reciprocal || (kind == Kind::Mul && is_divisor));
            nodes[index].is_divisor |= divides;
            for operand in operands {
                nodes[operand.node()].users += 1;
                nodes[operand.node()].is_divisor |= divides && !operand.is_zero();
            }
        }
        for index in reachable {
            let [a, b] = nodes[index].operands.map(|operand| nodes[operand.node()].is_divisor);
            nodes[index].is_divisor |= nodes[index].kind == Kind::Mul && a && b;
        }
        let (used, vacant): (Vec<u32>, Vec<u32>) =
            (0..nodes.len() as u32).partition(|&index| nodes[index as usize].users > 0);
        let by_fingerprint =
            used.into_iter().map(|index| (field.unsigned(nodes[index as usize].fingerprint), index)).collect();
        Self {
            source,
            field,
            nodes,
            estimates: Estimate::of_graph(graph, probes),
            tolerance,
            by_fingerprint,
            inverses: FxHashMap::default(),
            partners,
            vacant,
            drafts: Vec::new(),
            focus: Vec::new(),
            rise: 0,
            product,
        }
    }

    /// Of the work at every call.
    pub fn live_price(&self) -> i64 {
        let live = self.nodes.iter().filter(|node| node.users > 0 && node.is_live());
        live.map(|node| self.price(node.kind, node.operands)).sum()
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
    pub fn fingerprint(&self, value: Value) -> u64 {
        let fingerprint = self.node(value).fingerprint;
        if value.is_negated() { self.field.negative(fingerprint) } else { fingerprint }
    }

    #[inline]
    pub fn find(&self, fingerprint: u64) -> Option<Value> {
        let index = *self.by_fingerprint.get(&self.field.unsigned(fingerprint))? as usize;
        Some(Value::of_node(index).negated_if(self.nodes[index].fingerprint != fingerprint))
    }

    /// `a + b` or `a * b`, if that is computed already.
    #[inline]
    pub fn find_result(&self, kind: Kind, a: Value, b: Value) -> Option<Value> {
        self.find(self.result(kind, a, b))
    }

    /// A sine's cosine, or a cosine's sine, if that is computed too.
    #[inline]
    pub fn partner(&self, value: Value) -> Option<Value> {
        self.find(*self.partners.get(&self.node(value).fingerprint)?)
    }

    #[inline]
    fn result(&self, kind: Kind, a: Value, b: Value) -> u64 {
        let (left, right) = (self.fingerprint(a), self.fingerprint(b));
        if kind == Kind::Add { self.field.sum(left, right) } else { self.field.product(left, right) }
    }

    /// Finds or drafts `a + b` or `a * b`, for the rewrite under way.
    #[inline]
    pub fn make(&mut self, kind: Kind, a: Value, b: Value) -> Value {
        let identity = if kind == Kind::Add { Value::ZERO } else { Value::ONE };
        if a == identity || b == identity {
            return if a == identity { b } else { a };
        }
        self.draft(kind, [a, b], self.result(kind, a, b))
    }

    /// Likewise, one over a divisor.
    pub fn invert(&mut self, divisor: Value) -> Value {
        let (field, fingerprint) = (self.field, self.fingerprint(divisor));
        let inverse = *self.inverses.entry(fingerprint).or_insert_with(|| field.inverse(fingerprint).unwrap_or(0));
        self.draft(Kind::Reciprocal, [divisor, Value::ZERO], inverse)
    }

    fn draft(&mut self, kind: Kind, operands: [Value; 2], fingerprint: u64) -> Value {
        if let Some(found) = self.find(fingerprint) {
            return found;
        }
        for &index in &self.drafts {
            let other = self.nodes[index as usize].fingerprint;
            if other == fingerprint || self.field.sum(other, fingerprint) == 0 {
                return Value::of_node(index as usize).negated_if(other != fingerprint);
            }
        }
        let (a, b) = (self.node(operands[0]), self.node(operands[1]));
        let tier = if a.tier as u8 > b.tier as u8 { a.tier } else { b.tier };
        let is_divisor = kind == Kind::Reciprocal || (kind == Kind::Mul && a.is_divisor && b.is_divisor);
        let rank = 1 + if a.rank > b.rank { a.rank } else { b.rank };
        let node = Node { kind, operands, users: 0, tier, is_divisor, listed: false, fingerprint, rank };
        let index = self.vacant.pop().unwrap_or(self.nodes.len() as u32);
        if index as usize == self.nodes.len() {
            self.nodes.push(node);
            self.estimates.push(Estimate::default());
        }
        self.nodes[index as usize] = node;
        self.drafts.push(index);
        Value::of_node(index as usize)
    }

    /// Ends a rewrite: redefines `target` as the equal `kind(operands)`, if that
    /// makes no cycle, keeps its accuracy and costs at most `allowance`.
    pub fn propose(&mut self, target: Value, kind: Kind, new: [Value; 2], allowance: i64) {
        let Node { kind: old_kind, operands: old, rank, .. } = *self.node(target);
        if !((new[0] == old[0] && new[1] == old[1]) || (new[0] == old[1] && new[1] == old[0])) {
            let cost = self.price(kind, new) - self.price(old_kind, old) + self.hold(new[0]) + self.hold(new[1])
                - self.release(old[0])
                - self.release(old[1]);
            let mut visits = CYCLE_CHECK_VISITS;
            if cost <= allowance
                && self.can_sink(new[0], rank, target, &mut visits)
                && self.can_sink(new[1], rank, target, &mut visits)
                && self.keeps_accuracy(target, kind, new)
            {
                (self.nodes[target.node()].kind, self.nodes[target.node()].operands) = (kind, new);
                self.rise += cost;
                for side in 0..2 {
                    self.sink(new[side], rank);
                    self.sweep(old[side]);
                }
            } else {
                let _ = self.hold(old[0]) + self.hold(old[1]) - self.release(new[0]) - self.release(new[1]);
            }
        }
        self.settle();
    }

    /// Lists the drafts that found a user, and frees the rest.
    #[inline]
    pub fn settle(&mut self) {
        while let Some(index) = self.drafts.pop() {
            let node = &mut self.nodes[index as usize];
            node.listed = node.users > 0;
            if node.listed {
                self.by_fingerprint.insert(self.field.unsigned(node.fingerprint), index);
                if node.is_live() {
                    self.focus.push(index);
                }
            } else {
                self.vacant.push(index);
            }
        }
    }

    /// A rewritten node keeps its first estimate, so small losses cannot add up.
    fn keeps_accuracy(&mut self, target: Value, kind: Kind, operands: [Value; 2]) -> bool {
        for at in 0..self.drafts.len() {
            let index = self.drafts[at] as usize;
            if self.nodes[index].users > 0 {
                self.estimates[index] = self.estimate_of(self.nodes[index].kind, self.nodes[index].operands);
            }
        }
        !self.estimate_of(kind, operands).exceeds(&self.estimates[target.node()], self.tolerance)
    }

    #[inline]
    fn estimate_of(&self, kind: Kind, [a, b]: [Value; 2]) -> Estimate {
        let a = self.estimates[a.node()].negated_if(a.is_negated());
        let b = self.estimates[b.node()].negated_if(b.is_negated());
        match kind {
            Kind::Add => Estimate::sum(a, b),
            Kind::Mul => Estimate::product(a, b),
            _ => Estimate::reciprocal(a),
        }
    }

    #[inline]
    fn price(&self, kind: Kind, [a, b]: [Value; 2]) -> i64 {
        match (self.node(a).tier, self.node(b).tier) {
            (Tier::Live, Tier::Live) if kind == Kind::Mul => self.product,
            (Tier::Live, _) | (_, Tier::Live) => OPERATION,
            (Tier::Constant, Tier::Constant) => 0,
            _ => PREPARED,
        }
    }

    /// Gives `value` one more user, and returns what that costs.
    #[inline]
    fn hold(&mut self, value: Value) -> i64 {
        let users = &mut self.nodes[value.node()].users;
        *users += 1;
        if *users == 1 { self.hold_operands(value) } else { 0 }
    }

    fn hold_operands(&mut self, value: Value) -> i64 {
        let Node { kind, operands, .. } = *self.node(value);
        self.price(kind, operands) + self.hold(operands[0]) + self.hold(operands[1])
    }

    /// Undoes `hold`.
    #[inline]
    fn release(&mut self, value: Value) -> i64 {
        let users = &mut self.nodes[value.node()].users;
        *users -= 1;
        if *users == 0 { self.release_operands(value) } else { 0 }
    }

    fn release_operands(&mut self, value: Value) -> i64 {
        let Node { kind, operands, .. } = *self.node(value);
        self.price(kind, operands) + self.release(operands[0]) + self.release(operands[1])
    }

    /// Frees whatever has lost its last user, from `value` down.
    fn sweep(&mut self, value: Value) {
        let node = &mut self.nodes[value.node()];
        if node.users == 0 && node.listed {
            node.listed = false;
            let Node { operands: [a, b], fingerprint, .. } = *node;
            self.by_fingerprint.remove(&self.field.unsigned(fingerprint));
            self.vacant.push(value.node() as u32);
            self.sweep(a);
            self.sweep(b);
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
            && self.can_sink(node.operands[0], ceiling - 1, target, visits)
            && self.can_sink(node.operands[1], ceiling - 1, target, visits)
    }

    fn sink(&mut self, value: Value, ceiling: i32) {
        let node = &mut self.nodes[value.node()];
        if node.rank >= ceiling && !value.is_zero() {
            node.rank = ceiling - 1;
            let [a, b] = node.operands;
            self.sink(a, ceiling - 1);
            self.sink(b, ceiling - 1);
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
                Kind::Reciprocal => graph.reciprocal(a),
                Kind::Opaque => graph.import(&self.source.graph, index, &images),
            };
        }
        graph.expressions(&self.source.roots.iter().map(|root| root.image(&images)).collect::<Vec<_>>())
    }
}

/// As in `x − rest`, which is exact where it is small, and no longer so once it is multiplied out.
pub fn is_offset(graph: &Graph, variable: Value, offset: Value) -> bool {
    let is_live = |value| graph.tier(value) == Tier::Live;
    matches!(graph.op(variable.node()), Op::Variable(_)) && is_live(variable) && !is_live(offset)
}
