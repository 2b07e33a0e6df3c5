//! A running bound on each value's rounding error, quick enough to consult at every rewrite.

use crate::ir::{Algebra, Doubles, Graph, Op, Sample, Value};

/// At two probes: the value, and the error that rounding may have put in it, in units of the last place.
#[derive(Clone, Copy, Default)]
pub struct Estimate {
    values: [f64; 2],
    errors: [f64; 2],
}

impl Estimate {
    // These run at every rewrite, so they are written out: a closure would not be inlined in every build.
    #[inline]
    fn rounded(values: [f64; 2], carried: [f64; 2]) -> Self {
        Self { values, errors: [carried[0] + values[0].abs(), carried[1] + values[1].abs()] }
    }

    #[inline]
    pub fn negated_if(self, negate: bool) -> Self {
        if negate { Self { values: [-self.values[0], -self.values[1]], ..self } } else { self }
    }

    #[inline]
    pub fn sum(Self { values: a, errors: in_a }: Self, Self { values: b, errors: in_b }: Self) -> Self {
        Self::rounded([a[0] + b[0], a[1] + b[1]], [in_a[0] + in_b[0], in_a[1] + in_b[1]])
    }

    #[inline]
    pub fn product(Self { values: a, errors: in_a }: Self, Self { values: b, errors: in_b }: Self) -> Self {
        let carried = [in_a[0] * b[0].abs() + in_b[0] * a[0].abs(), in_a[1] * b[1].abs() + in_b[1] * a[1].abs()];
        Self::rounded([a[0] * b[0], a[1] * b[1]], carried)
    }

    #[inline]
    pub fn reciprocal(Self { values: a, errors }: Self) -> Self {
        Self::rounded([1.0 / a[0], 1.0 / a[1]], [errors[0] / (a[0] * a[0]), errors[1] / (a[1] * a[1])])
    }

    /// A probe at which the model is undefined has no say.
    #[inline]
    pub fn exceeds(&self, other: &Self, factor: f64) -> bool {
        self.errors[0] > factor * other.errors[0] || self.errors[1] > factor * other.errors[1]
    }

    /// One for each node.
    pub fn of_graph(graph: &Graph, probes: [&Sample; 2]) -> Vec<Self> {
        let mut estimates: Vec<Self> = Vec::with_capacity(graph.len());
        for node in 0..graph.len() {
            let of = |value: Value| estimates[value.node()].negated_if(value.is_negated());
            let constant = |value: Option<f64>| Self::rounded([value.unwrap_or(f64::NAN); 2], [0.0; 2]);
            estimates.push(match graph.op(node) {
                Op::Constant(_) => constant(graph.as_constant(Value::of_node(node)).and_then(|c| Doubles.constant(&c))),
                Op::Pi => constant(Doubles.pi()),
                Op::Variable(variable) => Self { values: probes.map(|probe| probe.load(variable)), errors: [0.0; 2] },
                Op::Add(a, b) => Self::sum(of(a), of(b)),
                Op::Mul(a, b) => Self::product(of(a), of(b)),
                Op::Reciprocal(a) => Self::reciprocal(of(a)),
                Op::Call(function, [a, b]) => {
                    let (a, b) = (of(a), of(b));
                    let values = [0, 1].map(|at| function.apply(a.values[at], b.values[at]));
                    let carried = [0, 1].map(|at| {
                        let slope = Doubles.slope(function, 0, [&a.values[at], &b.values[at], &values[at]]);
                        slope.unwrap_or(0.0).abs() * a.errors[at]
                    });
                    Self::rounded(values, carried)
                }
            });
        }
        estimates
    }
}
