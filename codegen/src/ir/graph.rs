//! The expression graph.
//!
//! Operands precede their users, signs live on the edges, and each value
//! stands once: a new node is looked up by its fingerprint, so `a*(b + c)`
//! finds an existing `a*b + a*c`.

use std::ops::Neg;

use num_traits::{One, Signed, Zero};
use rustc_hash::FxHashMap;

use super::{Field, Function, Rational};

/// Constants larger than this stay unfolded, which bounds the cost of a fold.
const MAX_FOLDED_BITS: u64 = 512;

/// A node and a sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(u32);

impl Value {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(2);

    #[inline]
    pub fn of_node(node: usize) -> Self {
        Self(node as u32 * 2)
    }

    #[inline]
    pub fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    #[inline]
    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    #[inline]
    pub fn is_zero(self) -> bool {
        self == Self::ZERO
    }

    #[inline]
    pub fn negated_if(self, negate: bool) -> Self {
        Self(self.0 ^ u32::from(negate && !self.is_zero()))
    }

    /// What this value becomes when each node is replaced by `images[node]`.
    #[inline]
    pub fn image(self, images: &[Value]) -> Self {
        images[self.node()].negated_if(self.is_negated())
    }
}

impl Neg for Value {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        self.negated_if(true)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Variable {
    State(usize),
    Input(usize),
    Parameter(usize),
    /// Chain, then member.
    Weight(usize, usize),
    /// A pass's own unknown: a tangent, or an entry of a linear system.
    Slot(usize),
    Port(Port),
}

/// What a control law reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Port {
    /// A measured state, by its place in the array that a step is given.
    Reading(usize),
    /// A measured quantity that no input moves, by its place in that same array.
    Signal(usize),
    /// Output, then derivative.
    Target(usize, usize),
    TimeStep,
    Memory(usize),
    /// A number that tuning has yet to choose.
    Knob(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    /// An index into the graph's non-negative constants.
    Constant(usize),
    Pi,
    Variable(Variable),
    Add(Value, Value),
    Mul(Value, Value),
    Reciprocal(Value),
    /// A function of one argument has zero as its second.
    Call(Function, [Value; 2]),
}

impl Op {
    #[inline]
    pub fn operands(self) -> impl Iterator<Item = Value> {
        let (operands, count) = match self {
            Self::Add(a, b) | Self::Mul(a, b) => ([a, b], 2),
            Self::Call(function, arguments) => (arguments, function.arity()),
            Self::Reciprocal(a) => ([a, a], 1),
            Self::Constant(_) | Self::Pi | Self::Variable(_) => ([Value::ZERO; 2], 0),
        };
        operands.into_iter().take(count)
    }
}

/// When a value is computed. Only `Live` work counts as cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tier {
    Constant,
    /// Once, from parameters and weights.
    Prepared,
    /// At every call.
    Live,
}

#[derive(Clone, Debug)]
struct Node {
    op: Op,
    tier: Tier,
    fingerprint: u64,
}

#[derive(Clone, Debug)]
pub struct Graph {
    field: Field,
    nodes: Vec<Node>,
    constants: Vec<Rational>,
    by_fingerprint: FxHashMap<u64, usize>,
}

/// Some values, with a graph of their own.
#[derive(Clone, Debug)]
pub struct Expressions {
    pub graph: Graph,
    pub roots: Vec<Value>,
}

impl Expressions {
    pub fn cost(&self) -> usize {
        self.graph.cost(&self.roots)
    }

    pub fn fingerprints(&self) -> Vec<u64> {
        self.roots.iter().map(|&root| self.graph.fingerprint(root)).collect()
    }
}

impl Graph {
    pub fn new(field: Field) -> Self {
        let mut graph = Self { field, nodes: Vec::new(), constants: Vec::new(), by_fingerprint: FxHashMap::default() };
        graph.constant(Rational::zero());
        graph.constant(Rational::one());
        graph
    }

    /// Where its fingerprints lie.
    pub fn field(&self) -> Field {
        self.field
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    pub fn op(&self, node: usize) -> Op {
        self.nodes[node].op
    }

    #[inline]
    pub fn tier(&self, value: Value) -> Tier {
        self.nodes[value.node()].tier
    }

    #[inline]
    pub fn fingerprint(&self, value: Value) -> u64 {
        let fingerprint = self.nodes[value.node()].fingerprint;
        if value.is_negated() { self.field.negative(fingerprint) } else { fingerprint }
    }

    pub fn as_constant(&self, value: Value) -> Option<Rational> {
        let Op::Constant(index) = self.op(value.node()) else { return None };
        let size = self.constants[index].clone();
        Some(if value.is_negated() { -size } else { size })
    }

    pub fn constant(&mut self, value: Rational) -> Value {
        let size = value.abs();
        let fingerprint = self.field.of_rational(&size).unwrap_or_else(|| self.field.sample(size.to_string()));
        let before = self.len();
        let result = self.intern(Op::Constant(self.constants.len()), Tier::Constant, fingerprint);
        if self.len() > before {
            self.constants.push(size);
        }
        result.negated_if(value.is_negative())
    }

    pub fn integer(&mut self, value: i64) -> Value {
        self.constant(Rational::from_integer(value.into()))
    }

    /// Exactly this number, or zero if it is not finite.
    pub fn float(&mut self, value: f64) -> Value {
        self.constant(Rational::from_float(value).unwrap_or_default())
    }

    pub fn pi(&mut self) -> Value {
        self.intern(Op::Pi, Tier::Prepared, self.field.sample("pi"))
    }

    pub fn variable(&mut self, variable: Variable) -> Value {
        let prepared = matches!(variable, Variable::Parameter(_) | Variable::Weight(..));
        let tier = if prepared { Tier::Prepared } else { Tier::Live };
        self.intern(Op::Variable(variable), tier, self.field.sample(variable))
    }

    pub fn add(&mut self, a: Value, b: Value) -> Value {
        if let Some((a, b)) = self.foldable(a, b) {
            return self.constant(a + b);
        }
        let fingerprint = self.field.sum(self.fingerprint(a), self.fingerprint(b));
        self.intern(Op::Add(a, b), self.result_tier(a, b), fingerprint)
    }

    pub fn sub(&mut self, a: Value, b: Value) -> Value {
        self.add(a, -b)
    }

    pub fn mul(&mut self, a: Value, b: Value) -> Value {
        if let Some((a, b)) = self.foldable(a, b) {
            return self.constant(a * b);
        }
        let fingerprint = self.field.product(self.fingerprint(a), self.fingerprint(b));
        self.intern(Op::Mul(a, b), self.result_tier(a, b), fingerprint)
    }

    /// The reciprocal of zero is a node like any other; evaluating it fails.
    pub fn reciprocal(&mut self, a: Value) -> Value {
        if let Some(constant) = self.as_constant(a).filter(|constant| !constant.is_zero()) {
            return self.constant(constant.recip());
        }
        let fingerprint = self.field.inverse(self.fingerprint(a)).unwrap_or_else(|| self.field.sample("1/0"));
        self.intern(Op::Reciprocal(a), self.result_tier(a, a), fingerprint)
    }

    pub fn div(&mut self, a: Value, b: Value) -> Value {
        let reciprocal = self.reciprocal(b);
        self.mul(a, reciprocal)
    }

    pub fn call(&mut self, function: Function, a: Value) -> Value {
        self.call_with(function, a, Value::ZERO)
    }

    /// A function of one argument ignores `b`.
    pub fn call_with(&mut self, function: Function, a: Value, b: Value) -> Value {
        if let Some(odd) = function.is_odd().filter(|_| a.is_negated()) {
            return self.call(function, -a).negated_if(odd);
        }
        let b = if function.arity() == 2 { b } else { Value::ZERO };
        let fingerprint = self.field.of_call(function, [self.fingerprint(a), self.fingerprint(b)]);
        self.intern(Op::Call(function, [a, b]), self.result_tier(a, b), fingerprint)
    }

    /// `value`, kept between two others.
    pub fn clamp(&mut self, value: Value, low: Value, high: Value) -> Value {
        let raised = self.call_with(Function::Max, value, low);
        self.call_with(Function::Min, raised, high)
    }

    pub fn scale(&mut self, factor: Rational, a: Value) -> Value {
        let factor = self.constant(factor);
        self.mul(factor, a)
    }

    pub fn sum(&mut self, terms: impl IntoIterator<Item = Value>) -> Value {
        terms.into_iter().fold(Value::ZERO, |sum, term| self.add(sum, term))
    }

    pub fn dot(&mut self, a: &[Value], b: &[Value]) -> Value {
        let products: Vec<Value> = a.iter().zip(b).map(|(&a, &b)| self.mul(a, b)).collect();
        self.sum(products)
    }

    pub fn cross(&mut self, a: [Value; 3], b: [Value; 3]) -> [Value; 3] {
        [(1, 2), (2, 0), (0, 1)].map(|(j, k)| self.dot(&[a[j], -a[k]], &[b[k], b[j]]))
    }

    /// Builds `op` here, with its operands replaced by their `images`.
    /// `None` for a leaf, which has no operands.
    pub fn rebuild(&mut self, op: Op, images: &[Value]) -> Option<Value> {
        Some(match op {
            Op::Add(a, b) => self.add(a.image(images), b.image(images)),
            Op::Mul(a, b) => self.mul(a.image(images), b.image(images)),
            Op::Reciprocal(a) => self.reciprocal(a.image(images)),
            Op::Call(function, [a, b]) => self.call_with(function, a.image(images), b.image(images)),
            Op::Constant(_) | Op::Pi | Op::Variable(_) => return None,
        })
    }

    /// Copies a node of another graph, whose operands are already at `images`.
    pub fn import(&mut self, source: &Graph, node: usize, images: &[Value]) -> Value {
        match source.op(node) {
            Op::Constant(index) => self.constant(source.constants[index].clone()),
            Op::Pi => self.pi(),
            Op::Variable(variable) => self.variable(variable),
            op => self.rebuild(op, images).unwrap_or(Value::ZERO),
        }
    }

    /// Copies another graph's roots into this one.
    pub fn append(&mut self, Expressions { graph, roots }: &Expressions) -> Vec<Value> {
        let mut images = vec![Value::ZERO; graph.len()];
        for node in graph.reachable(roots) {
            images[node] = self.import(graph, node, &images);
        }
        roots.iter().map(|root| root.image(&images)).collect()
    }

    /// `roots`, rebuilt with the second of each pair in place of the first. Leaves and prepared values stay.
    pub fn replace(&mut self, roots: &[Value], pairs: &[(Value, Value)]) -> Vec<Value> {
        let mut images = vec![Value::ZERO; self.len()];
        for node in self.reachable(roots) {
            let (own, op) = (Value::of_node(node), self.op(node));
            let is_work = self.tier(own) == Tier::Live && op.operands().next().is_some();
            images[node] = match pairs.iter().find(|(old, _)| old.node() == node && is_work) {
                Some((old, new)) => new.negated_if(old.is_negated()),
                None => self.rebuild(op, &images).unwrap_or(own),
            };
        }
        roots.iter().map(|root| root.image(&images)).collect()
    }

    /// A new graph with only what `roots` need, and with `fixed` variables folded away.
    pub fn extract(&self, roots: &[Value], fixed: &dyn Fn(Variable) -> Option<Rational>) -> Expressions {
        let mut graph = Graph::new(self.field);
        let mut images = vec![Value::ZERO; self.len()];
        for node in self.reachable(roots) {
            let constant = match self.op(node) {
                Op::Variable(variable) => fixed(variable),
                _ => None,
            };
            images[node] = match constant {
                Some(value) => graph.constant(value),
                None => graph.import(self, node, &images),
            };
        }
        Expressions { graph, roots: roots.iter().map(|root| root.image(&images)).collect() }
    }

    /// A new graph with only what `roots` need.
    pub fn expressions(&self, roots: &[Value]) -> Expressions {
        self.extract(roots, &|_| None)
    }

    /// The nodes that `roots` need, operands first.
    pub fn reachable(&self, roots: &[Value]) -> Vec<usize> {
        let end = roots.iter().map(|root| root.node() + 1).max().unwrap_or(0);
        let mut needed = vec![false; end];
        roots.iter().for_each(|root| needed[root.node()] = true);
        for node in (0..end).rev() {
            if needed[node] {
                self.op(node).operands().for_each(|operand| needed[operand.node()] = true);
            }
        }
        (0..end).filter(|&node| needed[node]).collect()
    }

    /// The variables that `roots` read.
    pub fn variables(&self, roots: &[Value]) -> Vec<Variable> {
        let as_variable = |node| match self.op(node) {
            Op::Variable(variable) => Some(variable),
            _ => None,
        };
        self.reachable(roots).into_iter().filter_map(as_variable).collect()
    }

    /// The operations that `roots` need at every call.
    pub fn cost(&self, roots: &[Value]) -> usize {
        let is_work = |node: &Node| node.tier == Tier::Live && !matches!(node.op, Op::Variable(_));
        self.reachable(roots).into_iter().filter(|&node| is_work(&self.nodes[node])).count()
    }

    fn foldable(&self, a: Value, b: Value) -> Option<(Rational, Rational)> {
        if self.tier(a).max(self.tier(b)) != Tier::Constant {
            return None;
        }
        let small = |value: &Rational| value.numer().bits() + value.denom().bits() <= MAX_FOLDED_BITS;
        self.as_constant(a).filter(small).zip(self.as_constant(b).filter(small))
    }

    fn result_tier(&self, a: Value, b: Value) -> Tier {
        self.tier(a).max(self.tier(b)).max(Tier::Prepared)
    }

    fn intern(&mut self, op: Op, tier: Tier, fingerprint: u64) -> Value {
        let key = self.field.unsigned(fingerprint);
        // A twin that is computed later than this node would be is superseded.
        if let Some(&twin) = self.by_fingerprint.get(&key).filter(|&&twin| self.nodes[twin].tier <= tier) {
            return Value::of_node(twin).negated_if(self.nodes[twin].fingerprint != fingerprint);
        }
        self.by_fingerprint.insert(key, self.nodes.len());
        self.nodes.push(Node { op, tier, fingerprint });
        Value::of_node(self.nodes.len() - 1)
    }
}
