//! Runs a graph in any number system, and makes a graph one.

use super::{Algebra, Function, Graph, Op, Rational, Value, Variable};

impl Graph {
    /// Runs the graph as it stands, with no pass applied.
    pub fn evaluate<A: Algebra>(
        &self,
        roots: &[Value],
        algebra: &mut A,
        load: &dyn Fn(Variable) -> A::Number,
    ) -> Option<Vec<A::Number>> {
        self.evaluate_each(roots, algebra, load).into_iter().collect()
    }

    /// As `evaluate`, but one undefined root does not hide the others.
    pub fn evaluate_each<A: Algebra>(
        &self,
        roots: &[Value],
        algebra: &mut A,
        load: &dyn Fn(Variable) -> A::Number,
    ) -> Vec<Option<A::Number>> {
        let mut values = vec![None; self.len()];
        for node in self.reachable(roots) {
            values[node] = self.evaluate_node(node, &values, algebra, load);
        }
        roots.iter().map(|&root| signed(algebra, &values, root)).collect()
    }

    fn evaluate_node<A: Algebra>(
        &self,
        node: usize,
        values: &[Option<A::Number>],
        algebra: &mut A,
        load: &dyn Fn(Variable) -> A::Number,
    ) -> Option<A::Number> {
        let op = self.op(node);
        let mut operands = op.operands();
        let Some(first) = operands.next() else {
            return match op {
                Op::Variable(variable) => Some(load(variable)),
                Op::Pi => algebra.pi(),
                _ => algebra.constant(&self.as_constant(Value::of_node(node))?),
            };
        };
        let second = operands.next().unwrap_or(first);
        let (a, b) = (signed(algebra, values, first)?, signed(algebra, values, second)?);
        match op {
            Op::Mul(..) if first == second => algebra.square(&a),
            Op::Mul(..) => algebra.mul(&a, &b),
            Op::Reciprocal(_) => algebra.integer(1).and_then(|one| algebra.div(&one, &a)),
            Op::Call(function, _) => algebra.call(function, &a, &b),
            _ => algebra.add(&a, &b),
        }
    }
}

fn signed<A: Algebra>(algebra: &mut A, values: &[Option<A::Number>], value: Value) -> Option<A::Number> {
    let number = values[value.node()].as_ref()?;
    Some(if value.is_negated() { algebra.neg(number) } else { number.clone() })
}

/// A graph is itself a number system, in which computing something builds it.
impl Algebra for Graph {
    type Number = Value;

    fn constant(&mut self, value: &Rational) -> Option<Value> {
        Some(Graph::constant(self, value.clone()))
    }

    fn pi(&mut self) -> Option<Value> {
        Some(Graph::pi(self))
    }

    fn neg(&mut self, a: &Value) -> Value {
        -*a
    }

    fn add(&mut self, a: &Value, b: &Value) -> Option<Value> {
        Some(Graph::add(self, *a, *b))
    }

    fn mul(&mut self, a: &Value, b: &Value) -> Option<Value> {
        Some(Graph::mul(self, *a, *b))
    }

    fn div(&mut self, a: &Value, b: &Value) -> Option<Value> {
        Some(Graph::div(self, *a, *b))
    }

    fn call(&mut self, function: Function, a: &Value, b: &Value) -> Option<Value> {
        Some(self.call_with(function, *a, *b))
    }
}
