//! Makes states of the functions of an attitude that the equations read.
//!
//! Under small turns, an entry of a rotation matrix changes only into others of its row. As states,
//! those obey `z' = z × ω`, whose series costs less than a quaternion's and then its products'.

use super::Flow;
use super::spin::Spin;
use crate::ir::{Differentiator, Expressions, Function, Graph, Op, Rational, Tier, Value, Variable};

/// A function that has not closed within this many others is left as it was.
const MAX_FUNCTIONS: usize = 16;
/// Functions that differ by up to this power of two are one.
const MAX_DOUBLINGS: i32 = 3;

#[derive(Clone)]
struct Added {
    initial: Value,
    /// In a small turn about each axis.
    slopes: [Value; 3],
    rate: Value,
}

struct Closure {
    graph: Graph,
    omega: [Value; 3],
    turns: [Differentiator; 3],
    first: usize,
    added: Vec<Added>,
}

/// `None` where there is no attitude, or nothing reads one. `simplify` returns an equal of what it is given.
pub fn closed(flow: &Flow, simplify: &dyn Fn(Expressions) -> Expressions) -> Option<Flow> {
    let (mut graph, count) = (flow.graph.clone(), flow.unforced.len());
    let Spin { omega, generators, .. } = Spin::find(&mut graph, &flow.unforced)?;
    let mut only_turns = |state: usize| {
        let rate = graph.dot(&omega, &generators.each_ref().map(|generator| generator[state]));
        rate == flow.unforced[state] && !rate.is_zero() && flow.input_fields.iter().all(|field| field[state].is_zero())
    };
    let attitude: Vec<bool> = (0..count).map(&mut only_turns).collect();
    let turns = generators.each_ref().map(|generator| Differentiator::along(generator));
    let mut closure = Closure { graph, omega, turns, first: count, added: Vec::new() };

    // An angle such as the heading is no polynomial, but its slopes are made of them.
    let (mut outputs, mut rates) = (flow.outputs(), flow.unforced.clone());
    for output in &mut outputs {
        let is_attitude = |variable: &Variable| matches!(*variable, Variable::State(state) if attitude[state]);
        let shape = shapes(&closure.graph, &attitude)[output.node()];
        if shape == Shape::Other && closure.graph.variables(&[*output]).iter().all(is_attitude) {
            // In a copy, where the slopes as first found cannot stand in for their simpler equals.
            let mut copy = closure.graph.clone();
            let slopes = generators.each_ref().map(|turn| Differentiator::along(turn).apply(&mut copy, &[*output])[0]);
            let simple = simplify(copy.expressions(&slopes));
            closure.added.push(Added { initial: *output, slopes: [Value::ZERO; 3], rate: Value::ZERO });
            let slopes = closure.graph.append(&simple);
            rates.push(closure.graph.dot(&omega, &slopes));
            *output = closure.graph.variable(Variable::State(rates.len() - 1));
        }
    }

    let others = (0..rates.len()).filter(|&state| attitude.get(state) != Some(&true));
    let roots: Vec<Value> = others.clone().map(|state| rates[state]).chain(outputs).collect();
    let (angles, mut cut) = (closure.added.len(), closure.cut(&roots, &attitude).into_iter());
    if closure.added.len() == angles {
        return None;
    }
    others.zip(&mut cut).for_each(|(state, rate)| rates[state] = rate);
    rates.extend(closure.added[angles..].iter().map(|added| added.rate));
    let padded = |field: &Vec<Value>| [&field[..], &vec![Value::ZERO; closure.added.len()]].concat();
    let closed = Flow {
        unforced: rates,
        input_fields: flow.input_fields.iter().map(padded).collect(),
        members: cut.map(|output| vec![output]).collect(),
        added_states: closure.added.iter().map(|added| added.initial).collect(),
        graph: closure.graph,
        ..flow.clone()
    };
    Some(closed.pruned())
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Shape {
    Number,
    Linear,
    /// In the attitude's states, and their sines and cosines.
    Polynomial,
    Other,
}

/// By node.
fn shapes(graph: &Graph, attitude: &[bool]) -> Vec<Shape> {
    let mut shapes: Vec<Shape> = Vec::with_capacity(graph.len());
    for node in 0..graph.len() {
        let of = |value: Value| shapes[value.node()];
        shapes.push(match graph.op(node) {
            Op::Constant(_) => Shape::Number,
            Op::Variable(Variable::State(state)) if attitude.get(state) == Some(&true) => Shape::Linear,
            Op::Mul(a, b) if of(a).min(of(b)) == Shape::Linear => of(a).max(of(b)).max(Shape::Polynomial),
            Op::Add(a, b) | Op::Mul(a, b) => of(a).max(of(b)),
            Op::Call(Function::Sin | Function::Cos, [a, _]) if of(a) == Shape::Linear => Shape::Polynomial,
            _ => Shape::Other,
        });
    }
    shapes
}

impl Closure {
    fn slopes(&mut self, function: Value) -> [Value; 3] {
        self.turns.each_mut().map(|turn| turn.apply(&mut self.graph, &[function])[0])
    }

    /// `roots`, with states in place of the largest polynomials that close.
    fn cut(&mut self, roots: &[Value], attitude: &[bool]) -> Vec<Value> {
        let (shapes, nodes) = (shapes(&self.graph, attitude), self.graph.reachable(roots));
        let readers = nodes.iter().filter(|&&node| shapes[node] == Shape::Other);
        let read: Vec<Value> =
            readers.flat_map(|&node| self.graph.op(node).operands()).chain(roots.iter().copied()).collect();
        let mut replaced = Vec::new();
        for function in read.into_iter().filter(|value| shapes[value.node()] == Shape::Polynomial) {
            let (function, before) = (Value::of_node(function.node()), self.added.len());
            match self.in_states(function, before + MAX_FUNCTIONS) {
                Some(value) => replaced.push((function, value)),
                None => self.added.truncate(before),
            }
        }
        self.graph.replace(roots, &replaced)
    }

    fn in_states(&mut self, function: Value, limit: usize) -> Option<Value> {
        if self.graph.tier(function) != Tier::Live {
            return Some(function);
        }
        let slopes = self.slopes(function);
        let factors = (-MAX_DOUBLINGS..=MAX_DOUBLINGS).map(|power| Rational::from_integer(2.into()).pow(power));
        for factor in factors
            .map(|factor| self.graph.constant(factor))
            .collect::<Vec<_>>()
            .into_iter()
            .flat_map(|one| [one, -one])
        {
            let (field, of) = (self.graph.field(), |value| self.graph.fingerprint(value));
            let is_like = |known: &Added| {
                (0..3).all(|axis| field.product(of(factor), of(known.slopes[axis])) == of(slopes[axis]))
            };
            let Some(at) = self.added.iter().position(is_like).filter(|_| slopes != [Value::ZERO; 3]) else { continue };
            // What is left over never changes, as a quaternion's length does not.
            let rest = self.graph.dot(&[Value::ONE, -factor], &[function, self.added[at].initial]);
            let (state, rest) = (self.graph.variable(Variable::State(self.first + at)), self.in_states(rest, limit)?);
            return Some(self.graph.dot(&[factor, Value::ONE], &[state, rest]));
        }
        let known = self.added.iter().position(|known| known.initial == function);
        let at = known.unwrap_or(self.added.len());
        if known.is_none() {
            self.added.push(Added { initial: function, slopes, rate: Value::ZERO });
            let slopes: Vec<Value> = slopes
                .iter()
                .map(|&slope| (at < limit).then(|| self.in_states(slope, limit))?)
                .collect::<Option<_>>()?;
            self.added[at].rate = self.graph.dot(&self.omega, &slopes);
        }
        Some(self.graph.variable(Variable::State(self.first + at)))
    }
}
