//! An estimate can stray to where the plant never goes, such as a level under zero. The equations must bear that.

use crate::ir::{Function, Graph, Op, Value};

/// The least argument of a logarithm or a power. It is a normal number in `f32`.
const TINY: f64 = 1e-30;

/// `roots`, with the argument of each function kept to where that function is defined.
pub fn within_domains(graph: &mut Graph, roots: &[Value]) -> Vec<Value> {
    let mut images = vec![Value::ZERO; graph.len()];
    for node in graph.reachable(roots) {
        let op = graph.op(node);
        images[node] = match op {
            Op::Call(function, arguments) => {
                let [argument, second] = arguments.map(|argument| argument.image(&images));
                let argument = kept(graph, function, argument, second);
                graph.call_with(function, argument, second)
            }
            _ => graph.rebuild(op, &images).unwrap_or(Value::of_node(node)),
        };
    }
    roots.iter().map(|root| root.image(&images)).collect()
}

fn kept(graph: &mut Graph, function: Function, argument: Value, second: Value) -> Value {
    let is_whole_power = graph.number(second).is_some_and(|exponent| exponent.fract() == 0.0);
    match function {
        Function::Sqrt => graph.greater(argument, Value::ZERO),
        Function::Pow if is_whole_power => argument,
        Function::Log | Function::Pow => {
            let least = graph.float(TINY);
            graph.greater(argument, least)
        }
        Function::Asin | Function::Acos => graph.between(argument, -1.0, 1.0),
        _ => argument,
    }
}
