//! A running bound on each value's rounding error, quick enough to consult at every rewrite.

use crate::ir::{Algebra, Doubles, Graph, Op, Sample, Value};

/// At two probes: the value, and the error that rounding may have put in it, in units of the last place.
#[derive(Clone, Copy, Default)]
pub struct Estimate {
    values: [f64; 2],
    errors: [f64; 2],
}

impl Estimate {
    #[inline]
    fn rounded(values: [f64; 2], carried: impl Fn(usize) -> f64) -> Self {
        Self { values, errors: [0, 1].map(|probe| carried(probe) + values[probe].abs()) }
    }

    #[inline]
    pub fn negated_if(self, negate: bool) -> Self {
        if negate { Self { values: self.values.map(|value| -value), ..self } } else { self }
    }

    #[inline]
    pub fn sum(a: Self, b: Self) -> Self {
        Self::rounded([0, 1].map(|at| a.values[at] + b.values[at]), |at| a.errors[at] + b.errors[at])
    }

    #[inline]
    pub fn product(a: Self, b: Self) -> Self {
        let carried = |at: usize| a.errors[at] * b.values[at].abs() + b.errors[at] * a.values[at].abs();
        Self::rounded([0, 1].map(|at| a.values[at] * b.values[at]), carried)
    }

    /// A probe at which the model is undefined has no say.
    #[inline]
    pub fn exceeds(&self, other: &Self, factor: f64) -> bool {
        (0..2).any(|probe| self.errors[probe] > factor * other.errors[probe])
    }

    /// One for each node.
    pub fn of_graph(graph: &Graph, probes: [&Sample; 2]) -> Vec<Self> {
        let mut estimates: Vec<Self> = Vec::with_capacity(graph.len());
        for node in 0..graph.len() {
            let of = |value: Value| estimates[value.node()].negated_if(value.is_negated());
            let constant = |value: Option<f64>| Self::rounded([value.unwrap_or(f64::NAN); 2], |_| 0.0);
            estimates.push(match graph.op(node) {
                Op::Constant(_) => constant(graph.as_constant(Value::of_node(node)).and_then(|c| Doubles.constant(&c))),
                Op::Pi => constant(Doubles.pi()),
                Op::Variable(variable) => Self { values: probes.map(|probe| probe.load(variable)), errors: [0.0; 2] },
                Op::Add(a, b) => Self::sum(of(a), of(b)),
                Op::Mul(a, b) => Self::product(of(a), of(b)),
                Op::Reciprocal(a) => {
                    let Self { values, errors } = of(a);
                    Self::rounded(values.map(f64::recip), |at| errors[at] / (values[at] * values[at]))
                }
                Op::Call(function, [a, b]) => {
                    let (a, b) = (of(a), of(b));
                    let values = [0, 1].map(|at| function.apply(a.values[at], b.values[at]));
                    Self::rounded(values, |at| {
                        let slope = Doubles.slope(function, 0, [&a.values[at], &b.values[at], &values[at]]);
                        slope.unwrap_or(0.0).abs() * a.errors[at]
                    })
                }
            });
        }
        estimates
    }
}
