//! The rewrites that the annealer tries: the ring's laws, and `sin² + cos² = 1`.
//!
//! With free reuse and free parameter-only work, they are enough to share operand
//! pairs, factor sums and fold constants into prepared values.

use super::network::{Kind, Network, Node};
use crate::ir::{Random, Value};

/// How deep into a product a common factor is sought.
const FACTOR_DEPTH: u32 = 3;

type Definition = (Kind, [Value; 2]);

/// Of one product, and then zeros.
#[derive(Default)]
struct Factors {
    nodes: [u32; 2 << FACTOR_DEPTH],
    count: usize,
}

pub struct Search<'a> {
    pub network: Network<'a>,
    pub random: &'a mut Random,
    /// Random bits that the move under way has not used.
    coins: u64,
}

impl<'a> Search<'a> {
    pub fn new(network: Network<'a>, random: &'a mut Random) -> Self {
        Self { network, random, coins: 0 }
    }

    /// True once in `2^bits` times.
    #[inline]
    fn rarely(&mut self, bits: u32) -> bool {
        self.coins = self.coins.rotate_right(bits);
        self.coins.leading_zeros() >= bits
    }

    #[inline]
    fn shuffled_operands(&mut self, value: Value) -> [Value; 2] {
        let [a, b] = self.network.signed_operands(value);
        if self.rarely(1) { [a, b] } else { [b, a] }
    }

    #[inline]
    fn any_node(&mut self) -> Value {
        Value::of_node(self.random.below(self.network.len()))
    }

    /// One rewrite of one node. `allowances` are equally likely limits on its cost.
    pub fn attempt(&mut self, allowances: &[i64]) {
        let index = self.network.focus[self.random.below(self.network.focus.len())];
        if !self.network.can_change(index) {
            return;
        }
        let target = Value::of_node(index as usize);
        self.coins = self.random.next();
        let [a, b] = self.shuffled_operands(target);
        let kind = self.network.node(target).kind;
        let rewrite = match kind {
            _ if self.rarely(4) => self.sum_of_others(target),
            Kind::Mul if self.network.node(a).kind == Kind::Add && self.rarely(1) => {
                Some((Kind::Add, self.distribute(a, b)))
            }
            Kind::Mul if a.node() == b.node() && self.rarely(1) => {
                self.complement(target).map(|terms| (Kind::Add, terms))
            }
            kind => Some(self.regroup(kind, a, b)),
        };
        match rewrite {
            Some((kind, operands)) => {
                let allowance = allowances[self.random.below(allowances.len())];
                self.network.propose(target, kind, operands, allowance);
            }
            None => self.network.settle(),
        }
    }

    /// The sum of two values that are computed already, however they are related.
    fn sum_of_others(&mut self, target: Value) -> Option<Definition> {
        for _ in 0..8 {
            let other = self.any_node().negated_if(self.rarely(1));
            if self.network.node(other).users > 0
                && !other.is_zero()
                && let Some(rest) = self.network.find_result(Kind::Add, target, -other)
            {
                return Some((Kind::Add, [other, rest]));
            }
        }
        None
    }

    /// A squared sine or cosine, as one less the other's square.
    fn complement(&mut self, square: Value) -> Option<[Value; 2]> {
        let [a, b] = self.network.signed_operands(square);
        if a.node() != b.node() || self.network.node(a).kind != Kind::Opaque {
            return None;
        }
        let partner = self.network.partner(a)?;
        let other = self.network.make(Kind::Mul, partner, partner);
        Some([Value::ONE.negated_if(a != b), other.negated_if(a == b)])
    }

    /// Brings one part of `a` and one of `b` together, and factors them if it can.
    fn regroup(&mut self, kind: Kind, a: Value, b: Value) -> Definition {
        let ([p, rest_of_a], [q, rest_of_b]) = (self.maybe_split(kind, a), self.maybe_split(kind, b));
        let factored = if kind == Kind::Add { self.factor(p, q) } else { None };
        let pair = if let Some(pair) = factored { pair } else { (kind, [p, q]) };
        let rest = self.network.make(kind, rest_of_a, rest_of_b);
        if rest == identity(kind) { pair } else { (kind, [self.network.make(pair.0, pair.1[0], pair.1[1]), rest]) }
    }

    /// `sum * factor`, as two terms.
    fn distribute(&mut self, sum: Value, factor: Value) -> [Value; 2] {
        let [part, rest] = self.split(Kind::Add, sum);
        [self.times(part, factor), self.times(rest, factor)]
    }

    /// A product, in which a prepared factor joins one that is there already.
    fn times(&mut self, a: Value, b: Value) -> Value {
        let (value, factor) = if self.network.node(a).is_live() { (a, b) } else { (b, a) };
        if !self.network.node(factor).is_live()
            && self.network.node(value).is_live()
            && self.network.find_result(Kind::Mul, a, b).is_none()
            && let Some(own) = self.prepared_factor(value, FACTOR_DEPTH)
            && let Some(rest) = self.cofactor(value, own, FACTOR_DEPTH)
        {
            let joint = self.network.make(Kind::Mul, own, factor);
            return self.network.make(Kind::Mul, joint, rest);
        }
        self.network.make(Kind::Mul, a, b)
    }

    /// Of a live product, looking only inside what nothing else uses.
    fn prepared_factor(&self, value: Value, depth: u32) -> Option<Value> {
        let node = self.network.node(value);
        if !node.is_live() {
            return Some(Value::of_node(value.node()));
        }
        if depth == 0 || node.kind != Kind::Mul || (node.users > 1 && depth < FACTOR_DEPTH) {
            return None;
        }
        match self.prepared_factor(node.operands[0], depth - 1) {
            None => self.prepared_factor(node.operands[1], depth - 1),
            found => found,
        }
    }

    /// One term or factor of a sum or product, and the rest.
    fn split(&mut self, kind: Kind, value: Value) -> [Value; 2] {
        let [near, far] = self.shuffled_operands(value);
        let [part, rest] = self.maybe_split(kind, near);
        [part, self.network.make(kind, rest, far)]
    }

    fn maybe_split(&mut self, kind: Kind, value: Value) -> [Value; 2] {
        let node = *self.network.node(value);
        // Opening a node that others use duplicates it, which seldom pays.
        let open = if node.users == 1 { !self.rarely(2) } else { self.rarely(2) };
        if open && node.kind == kind {
            return self.split(kind, value);
        }
        if open && kind == Kind::Add && node.kind == Kind::Mul {
            let [sum, factor] = self.shuffled_operands(value);
            if self.network.node(sum).kind == Kind::Add && self.rarely(1) {
                return self.distribute(sum, factor);
            }
            if let Some([one, square]) = self.complement(sum) {
                return [self.times(square, factor), factor.negated_if(one.is_negated())];
            }
        }
        [value, identity(kind)]
    }

    /// `p + q` as `common * (p/common + q/common)`.
    fn factor(&mut self, p: Value, q: Value) -> Option<Definition> {
        let mut factors = Factors::default();
        self.list_factors(q, FACTOR_DEPTH, &mut factors);
        let Some(common) = self.common_factor(p, &factors, FACTOR_DEPTH) else { return self.factor_by_division(p, q) };
        let (left, right) = (self.cofactor(p, common, FACTOR_DEPTH)?, self.cofactor(q, common, FACTOR_DEPTH)?);
        // x*y + x = x*(y + 1) saves nothing unless y is prepared, and rounds a small y away.
        let has_unit = left.node() == Value::ONE.node() || right.node() == Value::ONE.node();
        if has_unit && (self.network.node(left).is_live() || self.network.node(right).is_live()) {
            return None;
        }
        Some((Kind::Mul, [common, self.network.make(Kind::Add, left, right)]))
    }

    /// `a x + b y` as `a (x + (b/a) y)`, where `a` cannot be zero.
    fn factor_by_division(&mut self, p: Value, q: Value) -> Option<Definition> {
        let common = self.prepared_factor(p, FACTOR_DEPTH)?;
        if !self.network.node(common).is_divisor || !self.network.node(p).is_live() || !self.rarely(1) {
            return None;
        }
        let (left, inverse) = (self.cofactor(p, common, FACTOR_DEPTH)?, self.network.invert(common));
        let right = self.times(q, inverse);
        Some((Kind::Mul, [common, self.network.make(Kind::Add, left, right)]))
    }

    fn list_factors(&self, product: Value, depth: u32, factors: &mut Factors) {
        factors.nodes[factors.count] = product.node() as u32;
        factors.count += 1;
        if let &Node { kind: Kind::Mul, operands: [a, b], .. } = self.network.node(product)
            && depth > 0
        {
            self.list_factors(a, depth - 1, factors);
            self.list_factors(b, depth - 1, factors);
        }
    }

    fn common_factor(&mut self, p: Value, others: &Factors, depth: u32) -> Option<Value> {
        if others.nodes.contains(&(p.node() as u32)) && !p.is_zero() {
            return Some(Value::of_node(p.node()));
        }
        if depth == 0 || self.network.node(p).kind != Kind::Mul {
            return None;
        }
        let [first, second] = self.shuffled_operands(p);
        match self.common_factor(first, others, depth - 1) {
            None => self.common_factor(second, others, depth - 1),
            found => found,
        }
    }

    fn divides(&self, factor: Value, product: Value, depth: u32) -> bool {
        let &Node { kind, operands: [a, b], .. } = self.network.node(product);
        factor.node() == product.node()
            || (depth > 0
                && kind == Kind::Mul
                && (self.divides(factor, a, depth - 1) || self.divides(factor, b, depth - 1)))
    }

    fn cofactor(&mut self, product: Value, factor: Value, depth: u32) -> Option<Value> {
        if product.node() == factor.node() {
            return Some(Value::ONE.negated_if(product.is_negated()));
        }
        let [a, b] = self.network.signed_operands(product);
        let (near, far) = if self.divides(factor, a, depth.checked_sub(1)?) { (a, b) } else { (b, a) };
        let rest = self.cofactor(near, factor, depth - 1)?;
        Some(self.network.make(Kind::Mul, rest, far))
    }
}

#[inline]
fn identity(kind: Kind) -> Value {
    if kind == Kind::Add { Value::ZERO } else { Value::ONE }
}
