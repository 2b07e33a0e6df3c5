//! Simulated annealing over the ring's laws: regroup, factor, distribute.
//!
//! These three moves, with free reuse and free parameter-only work, are enough to
//! share operand pairs, factor sums and fold constants into prepared values. The
//! budget is a count of moves, never a time, so the result is reproducible.

use super::Standard;
use super::network::{Kind, Network};
use crate::ir::{Expressions, Random, Value};

const STAGES: usize = 16;
/// The chance of accepting one extra operation, in the first and last warm stages.
const UPHILL_CHANCE: [f64; 2] = [0.02, 0.006];
/// Moves per operation from which those chances apply in full.
const FULL_HEAT_MOVES: usize = 12_000;
/// How deep into a product a common factor is sought.
const FACTOR_DEPTH: u32 = 3;
/// How many times its estimated error one rewrite may give a value, until a stage fails the measurement.
const TOLERANCE: f64 = 8.0;

pub fn anneal(start: &Expressions, moves: usize, standard: &Standard<'_>) -> Expressions {
    let (mut random, mut tolerance) = (Random::new(moves as u64), TOLERANCE);
    let (mut best, mut current) = (start.clone(), start.clone());
    // A short search stays cool: it would not have the time to undo what heat does.
    let patience = (moves as f64 / (FULL_HEAT_MOVES * start.cost().max(1)) as f64).clamp(1e-3, 1.0);
    let [first, last] = UPHILL_CHANCE.map(|chance| chance * patience);
    for stage in 0..STAGES {
        let warm = first * libm::pow(last / first, stage as f64 / (STAGES - 2) as f64);
        let chance = if stage + 1 == STAGES { 0.0 } else { warm };
        let mut search = Search { network: Network::new(&current, standard.probes, tolerance), random: &mut random };
        (0..moves / STAGES).for_each(|_| search.attempt(chance));
        let result = search.network.to_expressions();
        if !standard.is_met_by(&result) {
            tolerance = 1.0 + (tolerance - 1.0) * 0.7;
            continue;
        }
        current = result;
        if current.cost() <= best.cost() {
            best = current.clone();
        }
    }
    best
}

struct Search<'a> {
    network: Network<'a>,
    random: &'a mut Random,
}

type Definition = (Kind, [Value; 2]);

impl Search<'_> {
    fn one_in(&mut self, odds: usize) -> bool {
        self.random.below(odds) == 0
    }

    fn shuffled_operands(&mut self, value: Value) -> [Value; 2] {
        let [a, b] = self.network.signed_operands(value);
        if self.one_in(2) { [a, b] } else { [b, a] }
    }

    fn attempt(&mut self, uphill_chance: f64) {
        let target = Value::of_node(self.random.below(self.network.len()));
        let node = *self.network.node(target);
        if node.users == 0 || !node.live || node.kind == Kind::Opaque {
            return;
        }
        let [a, b] = self.shuffled_operands(target);
        let (kind, operands) = match node.kind {
            Kind::Mul if self.network.node(a).kind == Kind::Add && self.one_in(2) => (Kind::Add, self.distribute(a, b)),
            kind => self.regroup(kind, a, b),
        };
        let (mut allowance, mut threshold, draw) = (0, uphill_chance, self.random.next() as f64 / u64::MAX as f64);
        while draw < threshold {
            (allowance, threshold) = (allowance + 1, threshold * uphill_chance);
        }
        self.network.propose(target, kind, operands, allowance);
    }

    /// Brings one part of `a` and one of `b` together, and factors them if it can.
    fn regroup(&mut self, kind: Kind, a: Value, b: Value) -> Definition {
        let ([p, rest_of_a], [q, rest_of_b]) = (self.maybe_split(kind, a), self.maybe_split(kind, b));
        let pair = if kind == Kind::Add { self.factor(p, q) } else { None }.unwrap_or((kind, [p, q]));
        let rest = self.network.make(kind, rest_of_a, rest_of_b);
        if rest == identity(kind) { pair } else { (kind, [self.network.make(pair.0, pair.1[0], pair.1[1]), rest]) }
    }

    /// `sum * factor`, as two terms.
    fn distribute(&mut self, sum: Value, factor: Value) -> [Value; 2] {
        self.split(Kind::Add, sum).map(|part| self.network.make(Kind::Mul, part, factor))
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
        let open = if node.users == 1 { !self.one_in(4) } else { self.one_in(4) };
        if open && node.kind == kind {
            return self.split(kind, value);
        }
        if open && (kind, node.kind) == (Kind::Add, Kind::Mul) {
            let [sum, factor] = self.shuffled_operands(value);
            if self.network.node(sum).kind == Kind::Add && self.one_in(3) {
                return self.distribute(sum, factor);
            }
        }
        [value, identity(kind)]
    }

    /// `p + q` as `common * (p/common + q/common)`.
    fn factor(&mut self, p: Value, q: Value) -> Option<Definition> {
        let common = self.common_factor(p, q, FACTOR_DEPTH)?;
        let cofactors = [self.cofactor(p, common, FACTOR_DEPTH)?, self.cofactor(q, common, FACTOR_DEPTH)?];
        // x*y + x = x*(y + 1) saves nothing unless y is prepared, and rounds a small y away.
        let has_unit = cofactors.iter().any(|cofactor| cofactor.node() == Value::ONE.node());
        if has_unit && cofactors.iter().any(|&cofactor| self.network.node(cofactor).live) {
            return None;
        }
        Some((Kind::Mul, [common, self.network.make(Kind::Add, cofactors[0], cofactors[1])]))
    }

    fn common_factor(&mut self, p: Value, q: Value, depth: u32) -> Option<Value> {
        if self.divides(p, q, FACTOR_DEPTH) {
            return Some(Value::of_node(p.node()));
        }
        if depth == 0 || self.network.node(p).kind != Kind::Mul {
            return None;
        }
        self.shuffled_operands(p).into_iter().find_map(|part| self.common_factor(part, q, depth - 1))
    }

    fn divides(&self, factor: Value, product: Value, depth: u32) -> bool {
        let node = self.network.node(product);
        factor.node() == product.node()
            || (depth > 0
                && node.kind == Kind::Mul
                && node.operands.iter().any(|&part| self.divides(factor, part, depth - 1)))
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

fn identity(kind: Kind) -> Value {
    if kind == Kind::Add { Value::ZERO } else { Value::ONE }
}
