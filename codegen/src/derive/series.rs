//! Power series in time of every value along a flow, by Taylor recurrences.
//!
//! A product costs one convolution per term, so `n` terms cost about `n²`.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::ir::{Graph, Op, Rational, Tier, Value, Variable, call_slope};

/// What term `k` of a series holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scaling {
    /// The `k`-th derivative over `k!`: products need no binomials.
    Taylor,
    /// The `k`-th derivative: integration needs no division.
    Derivative,
}

impl Scaling {
    /// Term `k - 1` of a rate, over term `k` of its integral.
    pub fn step(self, k: usize) -> i64 {
        if self == Self::Taylor { k as i64 } else { 1 }
    }

    /// The `k`-th derivative, over term `k`.
    pub fn factor(self, k: usize) -> i64 {
        (1..=k).map(|j| self.step(j)).product()
    }

    /// The multiplier of `a[j] * b[k - j]` in term `k` of a product.
    pub fn multiplier(self, k: usize, j: usize) -> i64 {
        if self == Self::Taylor { 1 } else { binomial(k, j) }
    }
}

pub fn binomial(n: usize, k: usize) -> i64 {
    (0..k).fold(1, |product, j| product * (n - j) as i64 / (j + 1) as i64)
}

/// `variable' = rate`, from `initial`.
pub struct Equation {
    pub variable: Variable,
    pub initial: Value,
    pub rate: Value,
}

impl Equation {
    /// The flow of a vector field, from a general state.
    pub fn of_field(graph: &mut Graph, field: &[Value]) -> Vec<Self> {
        let equation = |(state, &rate): (usize, &Value)| {
            let variable = Variable::State(state);
            Self { variable, initial: graph.variable(variable), rate }
        };
        field.iter().enumerate().map(equation).collect()
    }
}

/// For each of `roots`, itself and its derivatives along `field`: `count` values in all.
pub fn lie_derivatives(graph: &mut Graph, field: &[Value], roots: &[Value], count: usize) -> Vec<Vec<Value>> {
    let system = Equation::of_field(graph, field);
    let series = Series::expand(graph, Scaling::Derivative, &system, roots, count);
    roots.iter().map(|&root| series.terms(root)).collect()
}

pub struct Series {
    scaling: Scaling,
    /// By term, then by node.
    terms: Vec<Vec<Value>>,
}

impl Series {
    /// Terms `0..count` of `roots` and of the system's variables.
    pub fn expand(graph: &mut Graph, scaling: Scaling, system: &[Equation], roots: &[Value], count: usize) -> Self {
        let mut roots = roots.to_vec();
        for equation in system {
            roots.extend([graph.variable(equation.variable), equation.rate]);
        }
        let (nodes, slopes) = close_under_slopes(graph, roots, count);
        let system: FxHashMap<Variable, &Equation> =
            system.iter().map(|equation| (equation.variable, equation)).collect();
        let mut series = Self { scaling, terms: vec![vec![Value::ZERO; graph.len()]; count] };
        for &(node, _) in &nodes {
            series.terms[0][node] = match graph.op(node) {
                Op::Variable(variable) => system.get(&variable).map(|equation| equation.initial),
                op => graph.rebuild(op, &series.terms[0]),
            }
            .unwrap_or(Value::of_node(node));
        }
        for k in 1..count {
            for &(node, _) in nodes.iter().filter(|&&(_, needed)| k < needed) {
                let value = Value::of_node(node);
                series.terms[k][node] = match graph.op(node) {
                    _ if graph.tier(value) != Tier::Live => Value::ZERO,
                    Op::Variable(variable) => {
                        let rate =
                            system.get(&variable).map_or(Value::ZERO, |equation| series.term(equation.rate, k - 1));
                        series.integrate(graph, rate, k)
                    }
                    Op::Add(a, b) => graph.add(series.term(a, k), series.term(b, k)),
                    Op::Mul(a, b) => series.product(graph, value, a, b, k),
                    Op::Reciprocal(a) => series.quotient(graph, value, Value::ZERO, a, k),
                    Op::Call(..) => {
                        let paths = slopes[&node].iter().map(|&(a, slope)| series.composition(graph, slope, a, k));
                        let paths: Vec<Value> = paths.collect();
                        graph.sum(paths)
                    }
                    Op::Constant(_) | Op::Pi => Value::ZERO,
                };
            }
        }
        series
    }

    pub fn term(&self, value: Value, k: usize) -> Value {
        value.image(&self.terms[k])
    }

    pub fn terms(&self, value: Value) -> Vec<Value> {
        self.first_terms(value, self.terms.len())
    }

    fn first_terms(&self, value: Value, count: usize) -> Vec<Value> {
        (0..count).map(|k| self.term(value, k)).collect()
    }

    fn integrate(&self, graph: &mut Graph, rate: Value, k: usize) -> Value {
        graph.scale(Rational::new(1.into(), self.scaling.step(k).into()), rate)
    }

    fn product(&self, graph: &mut Graph, result: Value, a: Value, b: Value, k: usize) -> Value {
        for (numerator, factor) in [(a, b), (b, a)] {
            // A quotient costs one convolution; a reciprocal and a product cost two.
            if let (Op::Reciprocal(denominator), Tier::Live) = (graph.op(factor.node()), graph.tier(numerator)) {
                let denominator = denominator.negated_if(factor.is_negated());
                return self.quotient(graph, result, self.term(numerator, k), denominator, k);
            }
        }
        self.convolve(graph, &self.first_terms(a, k + 1), &self.first_terms(b, k + 1), k)
    }

    /// Solves `numerator = result * denominator` for term `k` of `result`.
    fn quotient(&self, graph: &mut Graph, result: Value, numerator_term: Value, denominator: Value, k: usize) -> Value {
        let known = self.convolve(graph, &self.first_terms(result, k), &self.first_terms(denominator, k + 1), k);
        let rest = graph.sub(numerator_term, known);
        graph.div(rest, self.term(denominator, 0))
    }

    /// From `F(a)' = slope * a'`.
    fn composition(&self, graph: &mut Graph, slope: Value, a: Value, k: usize) -> Value {
        let rates: Vec<Value> = (1..=k)
            .map(|j| graph.scale(Rational::from_integer(self.scaling.step(j).into()), self.term(a, j)))
            .collect();
        let rate = self.convolve(graph, &rates, &self.first_terms(slope, k), k - 1);
        self.integrate(graph, rate, k)
    }

    /// Term `k` of a product, with equal multipliers applied once. `a` may stop short.
    fn convolve(&self, graph: &mut Graph, a: &[Value], b: &[Value], k: usize) -> Value {
        let mut products: Vec<(Value, i64)> = Vec::new();
        for (j, &a) in a.iter().enumerate() {
            let (product, multiplier) = (graph.mul(a, b[k - j]), self.scaling.multiplier(k, j));
            match products.iter_mut().find(|(seen, _)| *seen == product) {
                Some((_, total)) => *total += multiplier,
                None => products.push((product, multiplier)),
            }
        }
        products.sort_by_key(|&(_, multiplier)| multiplier);
        let (multipliers, sums): (Vec<Value>, Vec<Value>) = products
            .chunk_by(|a, b| a.1 == b.1)
            .map(|group| (graph.integer(group[0].1), graph.sum(group.iter().map(|&(product, _)| product))))
            .unzip();
        graph.dot(&multipliers, &sums)
    }
}

/// By call: each argument that moves, with the slope by it.
type Slopes = FxHashMap<usize, Vec<(Value, Value)>>;

/// The nodes that `roots` need, counting each call's slope (a sine needs its cosine), and how many terms of each.
///
/// A slope needs one term fewer than its call, which ends the chain of a power's slopes.
fn close_under_slopes(graph: &mut Graph, mut roots: Vec<Value>, count: usize) -> (Vec<(usize, usize)>, Slopes) {
    let (mut needed, mut slopes) = (BTreeMap::new(), Slopes::default());
    for terms in (1..=count).rev() {
        for node in graph.reachable(&std::mem::take(&mut roots)) {
            if needed.contains_key(&node) {
                continue;
            }
            needed.insert(node, terms);
            let Op::Call(function, arguments) = graph.op(node) else { continue };
            let mut paths = Vec::new();
            for which in (0..function.arity()).filter(|_| terms > 1) {
                if graph.tier(arguments[which]) == Tier::Live {
                    paths.push((arguments[which], call_slope(graph, function, which, arguments, Value::of_node(node))));
                }
            }
            roots.extend(paths.iter().map(|&(_, slope)| slope));
            slopes.insert(node, paths);
        }
    }
    (needed.into_iter().collect(), slopes)
}
