//! Writes a value as a sum of monomials with prepared coefficients, where that is less work than it has now.
//!
//! The terms of a series are often short polynomials that were found by a long road, and
//! sines cancel in the open. The annealer's small steps would take very long to see either.

use std::collections::BTreeMap;

use super::network::is_offset;
use crate::ir::{Expressions, Function, Graph, Op, Tier, Value};

/// Its live factors, in order, each as often as its power.
type Monomial = Vec<Value>;
type Polynomial = BTreeMap<Monomial, Value>;

const MAX_DEGREE: usize = 12;
/// A polynomial may cost this much more than what it replaces, as it also frees values that others share.
const BONUS: usize = 3;

struct Expansion {
    /// Holds the coefficients and the factors, and then the result.
    graph: Graph,
    /// A cosine's sine.
    sines: BTreeMap<Value, Value>,
}

/// Values of more than `max_terms` terms are left as they are.
pub fn expanded(source: &Expressions, max_terms: usize) -> Expressions {
    let (old, nodes) = (&source.graph, source.graph.reachable(&source.roots));
    let mut uses = vec![0; old.len()];
    source.roots.iter().for_each(|root| uses[root.node()] += 2);
    nodes.iter().flat_map(|&node| old.op(node).operands()).for_each(|operand| uses[operand.node()] += 1);

    let mut expansion = Expansion { graph: Graph::new(old.field()), sines: BTreeMap::new() };
    let mut images = vec![Value::ZERO; old.len()];
    let mut polynomials: Vec<Option<Polynomial>> = vec![None; old.len()];
    // The work that only this node needs, and whether it has an image yet.
    let (mut own_cost, mut waiting) = (vec![0; old.len()], vec![false; old.len()]);
    for node in nodes {
        let (op, is_live) = (old.op(node), old.tier(Value::of_node(node)) == Tier::Live);
        let signed = |value: Value| {
            let terms = polynomials[value.node()].as_ref()?.iter();
            Some(terms.map(|(monomial, factor)| (monomial.clone(), factor.negated_if(value.is_negated()))).collect())
        };
        let operands = |a: Value, b: Value| Some([signed(a)?, signed(b)?]);
        let found = match op {
            Op::Add(a, b) if is_live && !is_offset(old, a, b) && !is_offset(old, b, a) => {
                operands(a, b).map(|both| expansion.sum(both))
            }
            Op::Mul(a, b) if is_live => operands(a, b).and_then(|both| expansion.product(both, max_terms)),
            _ => {
                op.operands().for_each(|operand| expansion.copy(old, operand.node(), &mut images, &mut waiting));
                images[node] = expansion.graph.import(old, node, &images);
                polynomials[node] = Some(expansion.atom(images[node]));
                continue;
            }
        };
        polynomials[node] = found.filter(|polynomial| polynomial.len() <= max_terms);
        own_cost[node] =
            1 + op.operands().filter(|one| waiting[one.node()]).map(|one| own_cost[one.node()]).sum::<usize>();
        match &polynomials[node] {
            Some(polynomial) if uses[node] > 1 && cost(polynomial) < own_cost[node] + BONUS => {
                images[node] = expansion.build(polynomial)
            }
            _ => waiting[node] = true,
        }
        if uses[node] > 1 {
            expansion.copy(old, node, &mut images, &mut waiting);
        }
    }
    expansion.graph.expressions(&source.roots.iter().map(|root| root.image(&images)).collect::<Vec<_>>())
}

/// Taking monomials as free, since many values share them.
fn cost(polynomial: &Polynomial) -> usize {
    let scaled =
        polynomial.iter().filter(|(monomial, factor)| !monomial.is_empty() && factor.node() != Value::ONE.node());
    scaled.count() + polynomial.len()
}

impl Expansion {
    /// Gives an image to a node that was waiting for one, as it stands.
    fn copy(&mut self, old: &Graph, node: usize, images: &mut [Value], waiting: &mut [bool]) {
        let mut stack = vec![node];
        while let Some(node) = stack.pop().filter(|&node| waiting[node]) {
            match old.op(node).operands().find(|operand| waiting[operand.node()]) {
                Some(operand) => stack.extend([node, operand.node()]),
                None => (images[node], waiting[node]) = (self.graph.import(old, node, images), false),
            }
        }
    }

    fn atom(&mut self, value: Value) -> Polynomial {
        if self.graph.tier(value) != Tier::Live {
            return Polynomial::from([(Vec::new(), value)]);
        }
        let factor = Value::of_node(value.node());
        if let Op::Call(Function::Cos, [angle, _]) = self.graph.op(factor.node()) {
            self.sines.insert(factor, self.graph.call(Function::Sin, angle));
        }
        Polynomial::from([(vec![factor], Value::ONE.negated_if(value.is_negated()))])
    }

    fn add_term(&mut self, sum: &mut Polynomial, mut monomial: Monomial, factor: Value) {
        monomial.sort();
        let square = monomial.windows(2).position(|pair| pair[0] == pair[1] && self.sines.contains_key(&pair[0]));
        if let Some(at) = square {
            let sine = self.sines[&monomial[at]];
            monomial.drain(at..at + 2);
            self.add_term(sum, [&monomial[..], &[sine, sine]].concat(), -factor);
            return self.add_term(sum, monomial, factor);
        }
        let total = sum.remove(&monomial).map_or(factor, |known| self.graph.add(known, factor));
        if !total.is_zero() {
            sum.insert(monomial, total);
        }
    }

    fn sum(&mut self, [mut sum, other]: [Polynomial; 2]) -> Polynomial {
        other.into_iter().for_each(|(monomial, factor)| self.add_term(&mut sum, monomial, factor));
        sum
    }

    fn product(&mut self, [left, right]: [Polynomial; 2], max_terms: usize) -> Option<Polynomial> {
        let degree = |polynomial: &Polynomial| polynomial.keys().map(Vec::len).max().unwrap_or(0);
        if left.len() * right.len() > 4 * max_terms || degree(&left) + degree(&right) > MAX_DEGREE {
            return None;
        }
        let mut product = Polynomial::new();
        for ((a, &first), (b, &second)) in left.iter().flat_map(|one| right.iter().map(move |other| (one, other))) {
            let factor = self.graph.mul(first, second);
            self.add_term(&mut product, [&a[..], b].concat(), factor);
        }
        Some(product)
    }

    fn build(&mut self, polynomial: &Polynomial) -> Value {
        let (mut rests, factors): (Vec<Monomial>, Vec<Value>) = polynomial.clone().into_iter().unzip();
        let mut common = Vec::new();
        for factor in rests.first().cloned().unwrap_or_default() {
            if let Some(places) = rests.iter().map(|rest| rest.binary_search(&factor).ok()).collect::<Option<Vec<_>>>()
            {
                rests.iter_mut().zip(places).for_each(|(rest, at)| _ = rest.remove(at));
                common.push(factor);
            }
        }
        let rests: Vec<Value> = rests.iter().map(|rest| self.monomial(rest)).collect();
        let (sum, common) = (self.graph.dot(&factors, &rests), self.monomial(&common));
        self.graph.mul(common, sum)
    }

    /// Squares first, which other monomials are the likeliest to share.
    fn monomial(&mut self, factors: &[Value]) -> Value {
        let (mut even, mut odd) = (Value::ONE, Value::ONE);
        for pair in factors.chunk_by(|a, b| a == b).flat_map(|power| power.chunks(2)) {
            match *pair {
                [a, b] => {
                    let square = self.graph.mul(a, b);
                    even = self.graph.mul(even, square);
                }
                _ => odd = self.graph.mul(odd, pair[0]),
            }
        }
        self.graph.mul(even, odd)
    }
}
