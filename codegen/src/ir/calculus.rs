//! Differentiation and substitution on a graph.

use rustc_hash::FxHashMap;

use super::{Function, Graph, Op, Rational, Value, Variable};

/// The slope of `result = F(a, b)` by argument `which`.
///
/// At a kink it is the mean of the two sides, and where it would be infinite it is zero.
pub fn call_slope(graph: &mut Graph, function: Function, which: usize, [a, b]: [Value; 2], result: Value) -> Value {
    use Function::*;
    let mut one_plus = |a: Value, b: Value| graph.dot(&[Value::ONE, a], &[Value::ONE, b]);
    match function {
        Tan => one_plus(result, result),
        Tanh => one_plus(result, -result),
        Atan => {
            let denominator = one_plus(a, a);
            graph.reciprocal(denominator)
        }
        Sin => graph.call(Cos, a),
        Cos => -graph.call(Sin, a),
        Sinh => graph.call(Cosh, a),
        Cosh => graph.call(Sinh, a),
        Abs => graph.call(Sign, a),
        Exp => result,
        Log => graph.reciprocal(a),
        Finite => Value::ONE,
        Sign | Step | Excess | Rint => Value::ZERO,
        Sqrt => half_power_slope(graph, a, 1),
        InverseRoot(halves) => half_power_slope(graph, a, -i64::from(halves)),
        Asin | Acos => {
            let (less, more) = (graph.sub(Value::ONE, a), graph.add(Value::ONE, a));
            let gap = graph.mul(less, more);
            graph.call(InverseRoot(1), gap).negated_if(function == Acos)
        }
        Atan2 => {
            let squared_length = graph.dot(&[a, b], &[a, b]);
            let inverse_length = graph.call(InverseRoot(1), squared_length);
            let inverse_square = graph.mul(inverse_length, inverse_length);
            graph.mul([b, -a][which], inverse_square)
        }
        Max | Min => {
            let lead = graph.sub(a, b).negated_if((function == Min) != (which == 1));
            graph.call(Step, lead)
        }
        Pow | PowSlope if which == 1 => Value::ZERO,
        Pow | PowSlope => {
            let lowered = graph.sub(b, Value::ONE);
            let power = graph.call_with(PowSlope, a, lowered);
            graph.mul(b, power)
        }
    }
}

/// Of `x^(halves/2)`.
fn half_power_slope(graph: &mut Graph, x: Value, halves: i64) -> Value {
    let power = graph.call(Function::InverseRoot((2 - halves) as u8), x);
    graph.scale(Rational::new(halves.into(), 2.into()), power)
}

/// Each operand of `node` that `varies`, with the partial derivative by it.
fn partials(graph: &mut Graph, node: usize, varies: impl Fn(Value) -> bool) -> Vec<(Value, Value)> {
    let result = Value::of_node(node);
    let mut partials = match graph.op(node) {
        Op::Add(a, b) => vec![(a, Value::ONE), (b, Value::ONE)],
        Op::Mul(a, b) => vec![(a, b), (b, a)],
        Op::Reciprocal(a) if varies(a) => vec![(a, -graph.mul(result, result))],
        Op::Call(function, arguments) => (0..function.arity())
            .filter(|&which| varies(arguments[which]))
            .map(|which| (arguments[which], call_slope(graph, function, which, arguments, result)))
            .collect(),
        _ => Vec::new(),
    };
    partials.retain(|&(operand, _)| varies(operand));
    partials
}

/// Forward mode: the derivative along one fixed direction.
#[derive(Clone)]
pub struct Differentiator {
    direction: FxHashMap<Variable, Value>,
    derivatives: Vec<Option<Value>>,
}

impl Differentiator {
    pub fn new(direction: impl IntoIterator<Item = (Variable, Value)>) -> Self {
        Self { direction: direction.into_iter().collect(), derivatives: Vec::new() }
    }

    /// Along a vector field over the states.
    pub fn along(field: &[Value]) -> Self {
        Self::new(field.iter().enumerate().map(|(state, &rate)| (Variable::State(state), rate)))
    }

    /// With respect to one variable.
    pub fn by(variable: Variable) -> Self {
        Self::new([(variable, Value::ONE)])
    }

    /// Whether the direction says how `variable` moves.
    pub fn moves(&self, variable: Variable) -> bool {
        self.direction.contains_key(&variable)
    }

    /// Adds variables that nothing differentiated so far has read.
    pub fn extend(&mut self, direction: impl IntoIterator<Item = (Variable, Value)>) {
        self.direction.extend(direction);
    }

    pub fn apply(&mut self, graph: &mut Graph, roots: &[Value]) -> Vec<Value> {
        self.derivatives.resize(graph.len(), None);
        for node in graph.reachable(roots) {
            if self.derivatives[node].is_some() {
                continue;
            }
            let derivative = if let Op::Variable(variable) = graph.op(node) {
                self.direction.get(&variable).copied().unwrap_or(Value::ZERO)
            } else {
                let (rates, slopes): (Vec<Value>, Vec<Value>) = partials(graph, node, |a| !self.of(a).is_zero())
                    .into_iter()
                    .map(|(operand, slope)| (self.of(operand), slope))
                    .unzip();
                graph.dot(&rates, &slopes)
            };
            self.derivatives[node] = Some(derivative);
        }
        roots.iter().map(|&root| self.of(root)).collect()
    }

    fn of(&self, value: Value) -> Value {
        self.derivatives[value.node()].unwrap_or(Value::ZERO).negated_if(value.is_negated())
    }
}

/// Reverse mode: the derivative of `root` by each of `variables`.
pub fn gradient(graph: &mut Graph, root: Value, variables: &[Variable]) -> Vec<Value> {
    let leaves: Vec<Value> = variables.iter().map(|&variable| graph.variable(variable)).collect();
    let nodes = graph.reachable(&[root]);
    let mut varies = vec![false; graph.len()];
    leaves.iter().for_each(|leaf| varies[leaf.node()] = true);
    for &node in &nodes {
        varies[node] |= graph.op(node).operands().any(|operand| varies[operand.node()]);
    }
    let mut adjoints = vec![Value::ZERO; graph.len()];
    adjoints[root.node()] = Value::ONE.negated_if(root.is_negated());
    for &node in nodes.iter().rev() {
        for (operand, slope) in partials(graph, node, |operand| varies[operand.node()]) {
            let share = graph.mul(adjoints[node], slope).negated_if(operand.is_negated());
            adjoints[operand.node()] = graph.add(adjoints[operand.node()], share);
        }
    }
    leaves.iter().map(|leaf| leaf.image(&adjoints)).collect()
}

/// `roots` with some variables replaced, and whatever then folds folded.
pub fn substitute(graph: &mut Graph, roots: &[Value], replacement: &dyn Fn(Variable) -> Option<Value>) -> Vec<Value> {
    let mut images = vec![Value::ZERO; graph.len()];
    for node in graph.reachable(roots) {
        images[node] = match graph.op(node) {
            Op::Variable(variable) => replacement(variable),
            op => graph.rebuild(op, &images),
        }
        .unwrap_or(Value::of_node(node));
    }
    roots.iter().map(|root| root.image(&images)).collect()
}

/// A call of `sin`, `cos` or `tan` whose angle grows at a constant rate.
pub struct Wave {
    pub call: Value,
    pub function: Function,
    pub angle: Value,
    /// In radians for each unit of time.
    pub frequency: f64,
}

impl Graph {
    /// Those that `roots` need.
    pub fn waves(&mut self, roots: &[Value], time: Variable) -> Vec<Wave> {
        let (mut by_time, nodes) = (Differentiator::by(time), self.reachable(roots));
        let wave = |node: usize| {
            let Op::Call(function @ (Function::Sin | Function::Cos | Function::Tan), [angle, _]) = self.op(node) else {
                return None;
            };
            let rate = by_time.apply(self, &[angle])[0];
            let frequency = self.number(rate).filter(|frequency| frequency.is_normal())?;
            Some(Wave { call: Value::of_node(node), function, angle, frequency })
        };
        nodes.into_iter().filter_map(wave).collect()
    }
}
