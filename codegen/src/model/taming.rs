//! Rewrites exponentials that would overflow inside a value that does not, as in a steep sigmoid.
//!
//! A sum of exponentials is held as `factor · exp(exponent)`, with the largest exponent taken out. Under a
//! division, root or logarithm that part cancels or turns small, so neither the value nor any slope overflows.

use crate::ir::{Function, Graph, Op, Rational, Tier, Value};

/// `exp` of this is large enough to saturate any function of it, and its square still fits `f32`.
const SATURATED: i64 = 44;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Form {
    Product,
    /// It holds a sum whose largest exponent was taken out.
    Shifted,
    /// It divides by such a sum.
    Tamed,
}

#[derive(Clone, Copy)]
struct Scaled {
    /// The value itself, as it is best computed.
    whole: Value,
    factor: Value,
    exponent: Value,
    form: Form,
}

impl Scaled {
    fn plain(whole: Value) -> Self {
        Self { whole, factor: whole, exponent: Value::ZERO, form: Form::Product }
    }

    fn tamed(graph: &mut Graph, factor: Value, exponent: Value) -> Self {
        Self { whole: times_exp(graph, factor, exponent), factor, exponent, form: Form::Tamed }
    }
}

fn times_exp(graph: &mut Graph, factor: Value, exponent: Value) -> Value {
    let growth = graph.call(Function::Exp, exponent);
    graph.mul(factor, growth)
}

/// The same values, to be computed safely.
pub fn tame(graph: &mut Graph, roots: &[Value]) -> Vec<Value> {
    let mut scaled = vec![Scaled::plain(Value::ZERO); graph.len()];
    let mut images = vec![Value::ZERO; graph.len()];
    for node in graph.reachable(roots) {
        let op = graph.op(node);
        let whole = graph.rebuild(op, &images).unwrap_or(Value::of_node(node));
        let of = |value: Value| {
            let Scaled { whole, factor, .. } = scaled[value.node()];
            let [whole, factor] = [whole, factor].map(|part| part.negated_if(value.is_negated()));
            Scaled { whole, factor, ..scaled[value.node()] }
        };
        let has_exponent = op.operands().any(|operand| !of(operand).exponent.is_zero());
        scaled[node] = match op {
            _ if graph.tier(whole) != Tier::Live => Scaled::plain(whole),
            Op::Add(a, b) if has_exponent => sum(graph, whole, [of(a), of(b)]),
            Op::Mul(a, b) if has_exponent => product(graph, whole, of(a), of(b)),
            Op::Reciprocal(a) if has_exponent => {
                let (a, factor) = (of(a), graph.reciprocal(of(a).factor));
                let form = if a.form == Form::Product { a.form } else { Form::Tamed };
                Scaled { form, ..Scaled::tamed(graph, factor, -a.exponent) }
            }
            Op::Call(function, [a, b]) => call(graph, whole, function, of(a), of(b).whole),
            _ => Scaled::plain(whole),
        };
        images[node] = scaled[node].whole;
    }
    roots.iter().map(|root| root.image(&images)).collect()
}

fn sum(graph: &mut Graph, whole: Value, terms: [Scaled; 2]) -> Scaled {
    let [a, b] = terms.map(|term| if term.form == Form::Tamed { Scaled::plain(term.whole) } else { term });
    if a.exponent == b.exponent {
        let form = if a.form > b.form { a.form } else { b.form };
        return Scaled { whole, factor: graph.add(a.factor, b.factor), exponent: a.exponent, form };
    }
    let [a, b] = if a.exponent.is_zero() { [b, a] } else { [a, b] };
    let lead = graph.sub(a.exponent, b.exponent);
    let excess = graph.call(Function::Excess, lead);
    let shortfall = graph.sub(lead, excess);
    let parts = [times_exp(graph, a.factor, shortfall), times_exp(graph, b.factor, -excess)];
    Scaled { whole, factor: graph.sum(parts), exponent: graph.add(b.exponent, excess), form: Form::Shifted }
}

fn product(graph: &mut Graph, whole: Value, a: Scaled, b: Scaled) -> Scaled {
    let (factor, exponent) = (graph.mul(a.factor, b.factor), graph.add(a.exponent, b.exponent));
    let form = if a.form > b.form { a.form } else { b.form };
    if form != Form::Shifted && !a.exponent.is_zero() && !b.exponent.is_zero() {
        return Scaled { form, ..Scaled::tamed(graph, factor, exponent) };
    }
    Scaled { whole, factor, exponent, form }
}

fn call(graph: &mut Graph, whole: Value, function: Function, a: Scaled, b: Value) -> Scaled {
    let half = graph.constant(Rational::new(1.into(), 2.into()));
    let is_bounded = a.exponent.is_zero() || a.form == Form::Tamed;
    match function {
        Function::Exp | Function::Tanh if !is_bounded && a.form == Form::Product => {
            let cap = graph.integer(SATURATED);
            let capped = graph.call_with(Function::Min, a.exponent, cap);
            let argument = times_exp(graph, a.factor, capped);
            let whole = graph.call(function, argument);
            call(graph, whole, function, Scaled::plain(argument), b)
        }
        Function::Exp => Scaled { whole, factor: Value::ONE, exponent: a.whole, form: Form::Product },
        Function::Cosh | Function::Sinh => {
            let term = |exponent| Scaled { whole, factor: half, exponent, form: Form::Product };
            let cosh = sum(graph, whole, [term(a.whole), term(-a.whole)]);
            // Not a difference of exponentials, which would lose a small argument's digits.
            let ratio = if function == Function::Sinh { graph.call(Function::Tanh, a.whole) } else { Value::ONE };
            Scaled { factor: graph.mul(ratio, cosh.factor), ..cosh }
        }
        Function::Log if !a.exponent.is_zero() => {
            let logarithm = graph.call(function, a.factor);
            Scaled::plain(graph.add(logarithm, a.exponent))
        }
        Function::Sqrt | Function::Pow if !is_bounded => {
            let exponent = graph.mul(a.exponent, if function == Function::Sqrt { half } else { b });
            let factor = graph.call_with(function, a.factor, b);
            Scaled { form: a.form, ..Scaled::tamed(graph, factor, exponent) }
        }
        _ => Scaled::plain(whole),
    }
}
