//! The language's functions and powers, and what each needs of its arguments.

use num_traits::{Signed, ToPrimitive};

use super::limits::MAX_EXPONENT;
use super::scope::Scope;
use super::tensor::Tensor;
use super::{Requirement, solve};
use crate::error::{Result, Span};
use crate::ir::{Function, Graph, Rational, Tier, Value};

const OF_ONE: [&str; 16] = [
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "log", "ln", "sqrt", "abs", "sign",
    "step",
];
/// With what each takes.
const OTHERS: [(&str, &str); 9] = [
    ("atan2", "y and x, of one size"),
    ("min", "two or more values of one size, or one vector"),
    ("max", "two or more values of one size, or one vector"),
    ("dot", "two vectors of one size"),
    ("cross", "two vectors of 3"),
    ("norm", "one vector"),
    ("diag", "a vector, some scalars, or a square matrix"),
    ("transpose", "one vector or matrix"),
    ("solve", "a square matrix, and a vector or matrix with as many rows"),
];
/// What other languages call the same thing. A near spelling is no guide: `asinh` is not `sinh`.
const ELSEWHERE: [(&str, &str); 9] = [
    ("sine", "sin"),
    ("cosine", "cos"),
    ("tangent", "tan"),
    ("fabs", "abs"),
    ("sgn", "sign"),
    ("signum", "sign"),
    ("heaviside", "step"),
    ("minimum", "min"),
    ("maximum", "max"),
];
const RECIPES: [(&[&str], &str); 6] = [
    (&["inv", "inverse"], "write A⁻¹ b as solve(A, b)"),
    (&["pow", "power"], "write a power as x^y"),
    (&["sat", "clip", "clamp"], "write it as min(max(x, low), high)"),
    (&["log10", "log2"], "write it as log(x)/log(base)"),
    (&["hypot"], "write it as norm([x, y])"),
    (&["eye"], "write it as diag([1, 1, 1])"),
];

pub fn require_known(scope: &Scope<'_>, name: &str, span: &Span) -> Result<()> {
    let known: Vec<&str> = OF_ONE.into_iter().chain(OTHERS.map(|(name, _)| name)).collect();
    if known.contains(&name) {
        return Ok(());
    }
    let typed = name.to_lowercase().replacen("arc", "a", 1);
    let letters = |word: &str| {
        let mut letters: Vec<char> = word.chars().collect();
        letters.sort_unstable();
        letters
    };
    let is_slip_for = |word: &&str| {
        let is_distinctive = ["transpose", "solve", "cross"].contains(word);
        letters(word) == letters(&typed) || (is_distinctive && strsim::damerau_levenshtein(word, &typed) == 1)
    };
    let alias = ELSEWHERE.into_iter().find(|&(other, _)| other == typed).map(|(_, ours)| ours);
    let recipe = RECIPES.into_iter().find(|(names, _)| names.contains(&typed.as_str()));
    let help = match (alias.or(known.iter().copied().find(is_slip_for)), recipe) {
        _ if scope.declares(name) => {
            format!("`{name}` is a value: write {name}*(…) to multiply, or {name}[0] for a part")
        }
        (Some(same), _) => format!("did you mean `{same}`?"),
        (None, Some((_, recipe))) => recipe.to_owned(),
        (None, None) => format!("the functions are: {}", known.join(", ")),
    };
    Err(scope.source.error(span, format!("unknown function `{name}`")).help(help))
}

pub fn call(scope: &mut Scope<'_>, name: &str, arguments: &[Tensor], span: &Span) -> Result<Tensor> {
    let function = Function::named(if name == "ln" { "log" } else { name });
    let result = match (name, function, arguments) {
        (_, Some(function), [x]) if function.arity() == 1 => Some(x.map(|x| of_one(scope, function, x, span))),
        ("step", _, [x]) => Some(x.map(|x| unit_step(scope, x, span))),
        ("min" | "max", Some(function), [x]) if x.len() > 1 && x.is_flat() => {
            x.parts.iter().copied().reduce(|a, b| of_two(scope, function, a, b, span)).map(Tensor::scalar)
        }
        ("min" | "max", Some(function), [first, rest @ ..]) if !rest.is_empty() => rest
            .iter()
            .try_fold(first.clone(), |so_far, next| so_far.zip(next, |a, b| of_two(scope, function, a, b, span))),
        ("atan2", Some(function), [y, x]) => y.zip(x, |y, x| of_two(scope, function, y, x, span)),
        ("dot", _, [a, b]) if a.is_flat() && b.is_flat() && a.len() == b.len() => {
            Some(Tensor::scalar(scope.graph.dot(&a.parts, &b.parts)))
        }
        ("cross", _, [a, b]) => {
            let pair = a.parts[..].try_into().ok().zip(b.parts[..].try_into().ok());
            pair.map(|(a, b)| Tensor::vector(scope.graph.cross(a, b).to_vec()))
        }
        ("norm", _, [x]) if x.is_flat() => Some(Tensor::scalar(norm(scope, &x.parts, span))),
        ("transpose", _, [x]) => Some(x.transposed()),
        ("diag", _, [x]) if x.is_flat() => Some(diagonal(&x.parts)),
        ("diag", _, [x]) if x.rows == x.columns => Some(Tensor::from_fn(x.rows, 1, |at, _| x.at(at, at))),
        ("diag", _, scalars) => scalars.iter().map(Tensor::as_scalar).collect::<Option<Vec<_>>>().map(|x| diagonal(&x)),
        ("solve", _, [matrix, right]) if matrix.rows == matrix.columns && matrix.rows == right.rows => {
            Some(solve::solve(scope, matrix, right, span)?)
        }
        _ => None,
    };
    result.ok_or_else(|| {
        let wanted = OTHERS.into_iter().find(|&(other, _)| other == name).map_or("one value", |(_, wanted)| wanted);
        let given: Vec<String> = arguments.iter().take(4).map(Tensor::describe).collect();
        scope.source.error(span, format!("`{name}` takes {wanted}, but is given {}", given.join(" and ")))
    })
}

/// 0 below zero, and 1 from there on.
fn unit_step(scope: &mut Scope<'_>, x: Value, span: &Span) -> Value {
    let sign = of_one(scope, Function::Sign, x, span);
    let graph = &mut scope.graph;
    let (raised, square, half) = (graph.add(sign, Value::ONE), graph.mul(sign, sign), graph.float(0.5));
    let excess = graph.add(sign, square);
    graph.dot(&[raised, excess], &[Value::ONE, -half])
}

fn diagonal(parts: &[Value]) -> Tensor {
    Tensor::from_fn(parts.len(), parts.len(), |row, column| if row == column { parts[row] } else { Value::ZERO })
}

fn norm(scope: &mut Scope<'_>, parts: &[Value], span: &Span) -> Value {
    if let [part] = *parts {
        return of_one(scope, Function::Abs, part, span);
    }
    let square = scope.graph.dot(parts, parts);
    scope.guard(&[square], Requirement::Kink, span);
    scope.graph.call(Function::Sqrt, square)
}

fn of_one(scope: &mut Scope<'_>, function: Function, x: Value, span: &Span) -> Value {
    let graph = &mut scope.graph;
    let guard = match function {
        Function::Log => Some((x, Requirement::PositiveArgument)),
        Function::Sqrt => Some((x, Requirement::NotNegative)),
        Function::Tan => Some((graph.call(Function::Cos, x), Requirement::Finite)),
        Function::Asin | Function::Acos => {
            Some((graph.dot(&[Value::ONE, x], &[Value::ONE, -x]), Requirement::WithinOne))
        }
        Function::Abs | Function::Sign => Some((x, Requirement::Kink)),
        _ => None,
    };
    if let Some((value, requirement)) = guard {
        scope.guard(&[value], requirement, span);
    }
    folded(&mut scope.graph, function, x, x)
}

fn of_two(scope: &mut Scope<'_>, function: Function, a: Value, b: Value, span: &Span) -> Value {
    let (value, requirement) = match function {
        Function::Atan2 => (scope.graph.dot(&[a, b], &[a, b]), Requirement::Kink),
        _ => (scope.graph.sub(a, b), Requirement::Tie),
    };
    scope.guard(&[value], requirement, span);
    folded(&mut scope.graph, function, a, b)
}

fn folded(graph: &mut Graph, function: Function, a: Value, b: Value) -> Value {
    let constants = graph.as_constant(a).zip(graph.as_constant(b));
    match constants.and_then(|(a, b)| function.piecewise_value(&a, &b)) {
        Some(exact) => graph.constant(exact),
        None => graph.call_with(function, a, b),
    }
}

/// `span` is the base's.
pub fn power(scope: &mut Scope<'_>, base: Value, exponent: Value, span: &Span) -> Result<Value> {
    let graph = &mut scope.graph;
    let constant = graph.as_constant(exponent);
    if constant.as_ref().is_some_and(|constant| constant.abs() > Rational::from_integer(MAX_EXPONENT.into())) {
        return Err(scope.source.error(span, format!("an exponent is limited to ±{MAX_EXPONENT}")));
    }
    let is_negative = constant.as_ref().is_some_and(Signed::is_negative);
    let halves = constant.map(|constant| &constant + &constant).filter(Rational::is_integer).and_then(|h| h.to_i64());
    let fractional = if is_negative { Requirement::Positive } else { Requirement::NotNegativeBase };
    let (value, requirement) = match halves {
        Some(halves) => {
            let mut size = whole_power(graph, base, halves.unsigned_abs() / 2);
            let has_root = halves % 2 != 0;
            if has_root {
                let root = graph.call(Function::Sqrt, base);
                size = graph.mul(size, root);
            }
            let value = if is_negative { graph.reciprocal(size) } else { size };
            (value, if has_root { Some(fractional) } else { is_negative.then_some(Requirement::Nonzero) })
        }
        None if graph.tier(exponent) == Tier::Live => {
            let logarithm = graph.call(Function::Log, base);
            let scaled = graph.mul(exponent, logarithm);
            (graph.call(Function::Exp, scaled), Some(Requirement::Positive))
        }
        None => (graph.call_with(Function::Pow, base, exponent), Some(fractional)),
    };
    if let Some(requirement) = requirement {
        scope.guard(&[base], requirement, span);
    }
    Ok(value)
}

fn whole_power(graph: &mut Graph, base: Value, exponent: u64) -> Value {
    if exponent == 0 {
        return Value::ONE;
    }
    let half = whole_power(graph, base, exponent / 2);
    let square = graph.mul(half, half);
    if exponent % 2 == 1 { graph.mul(square, base) } else { square }
}
