//! Reads what a controller must keep within: `limits`, `slew` and `delay`.

use super::document::{Item, Text};
use super::limits::{MAX_IN_FLIGHT, MAX_LIMITS};
use super::scope::Scope;
use super::{Delay, Limit, expression, one_line};
use crate::error::Result;
use crate::ir::{Interval, Op, Value, Variable};

/// A delay within this many steps of a whole number of them is that number, but for how it was typed.
const WHOLE: f64 = 1e-3;

/// What a design has where its file is silent.
#[derive(Default)]
pub struct Defaults {
    /// By input.
    pub ranges: Vec<Option<Interval>>,
    pub limits: Vec<Limit>,
    pub integral: bool,
}

/// Each input's range, and the limits on everything else.
pub fn read_limits(
    scope: &mut Scope<'_>,
    design: &Item<'_>,
    inputs: &[String],
    usual: Defaults,
) -> Result<(Vec<Interval>, Vec<Limit>)> {
    let (mut ranges, mut limits, table) = (usual.ranges, Vec::new(), design.get("limits").unwrap_or(*design));
    for (key, item) in design.section("limits")? {
        let values = expression::parse(scope, &key)?.parts;
        let Some(own) = values.iter().map(|&value| as_input(scope, value)).collect::<Option<Vec<usize>>>() else {
            limits.extend(read_limit(scope, &key, &item, &values)?);
            if limits.len() > MAX_LIMITS {
                return Err(
                    item.error(format!("a design is limited to {MAX_LIMITS} limits besides its inputs' ranges"))
                );
            }
            continue;
        };
        for (input, ends) in own.into_iter().zip(scope.ranges(&key, &item, values.len())?) {
            let [low, high] = ordered(&item, &inputs[input], &scope.numbers(&item, &ends)?)?;
            ranges[input] = Some(Interval { low, high });
        }
    }
    let kept: Vec<Limit> =
        usual.limits.into_iter().filter(|usual| limits.iter().all(|own| own.value != usual.value)).collect();
    limits.extend(kept);
    let required = |(range, name): (Option<Interval>, &String)| {
        range.ok_or_else(|| {
            table
                .error(format!("the input `{name}` has no limits"))
                .help(format!("add, for example: limits = {{ {} = [-1, 1] }}", name.split('[').next().unwrap_or(name)))
        })
    };
    Ok((ranges.into_iter().zip(inputs).map(required).collect::<Result<_>>()?, limits))
}

fn as_input(scope: &Scope<'_>, value: Value) -> Option<usize> {
    match scope.graph.op(value.node()) {
        Op::Variable(Variable::Input(input)) if !value.is_negated() => Some(input),
        _ => None,
    }
}

fn ordered(item: &Item<'_>, name: &str, ends: &[f64]) -> Result<[f64; 2]> {
    match *ends {
        [low, high] if low < high => Ok([low, high]),
        _ => Err(item.error(format!("the limits of `{name}` are [low, high], with low under high"))),
    }
}

/// One for each of `values`, which are the parts of `key`.
fn read_limit(scope: &mut Scope<'_>, key: &Text, item: &Item<'_>, values: &[Value]) -> Result<Vec<Limit>> {
    let text = one_line(&key.value);
    let ranges = match open_range(scope, item)? {
        Some(range) => vec![range.to_vec(); values.len()],
        None => {
            let ranges = scope.ranges(key, item, values.len())?;
            ranges.iter().map(|ends| scope.numbers(item, ends)).collect::<Result<_>>()?
        }
    };
    let mut limits = Vec::new();
    for (part, (&value, range)) in values.iter().zip(ranges).enumerate() {
        let is_name = text.chars().all(|c| c.is_alphanumeric() || c == '_');
        let text = match values.len() {
            1 => text.clone(),
            _ if is_name => format!("{text}[{part}]"),
            _ => format!("({text})[{part}]"),
        };
        limits.push(Limit { range: ordered(item, &text, &range)?, text, value, span: item.span() });
    }
    Ok(limits)
}

/// A table of `min` and `max`, or a pair that has `inf` in it.
fn open_range(scope: &mut Scope<'_>, item: &Item<'_>) -> Result<Option<[f64; 2]>> {
    let ends = match item.list().as_deref() {
        Ok(&[low, high]) if low.infinity().or(high.infinity()).is_some() => [Some(low), Some(high)],
        _ if item.is_table() => item.allow_only(&["min", "max"]).map(|()| [item.get("min"), item.get("max")])?,
        _ => return Ok(None),
    };
    if ends.iter().all(Option::is_none) {
        return Err(item.error("this limit has no ends").help("give it a `min` or a `max`"));
    }
    let mut number = |end: Option<Item<'_>>, open: f64| match end {
        Some(end) => end.infinity().map_or_else(|| scope.number(&end), Ok),
        None => Ok(open),
    };
    Ok(Some([number(ends[0], f64::NEG_INFINITY)?, number(ends[1], f64::INFINITY)?]))
}

/// By input. `item` is a table by name, or one number for all.
pub fn read_slews(scope: &mut Scope<'_>, item: &Item<'_>, inputs: usize) -> Result<Vec<Option<f64>>> {
    if !item.is_table() {
        return Ok(vec![Some(scope.positive(item, "slew")?); inputs]);
    }
    let mut slews = vec![None; inputs];
    for (key, item) in item.entries()? {
        let variables = scope.variables(&key, "an input", &|variable| matches!(variable, Variable::Input(_)))?;
        let given = scope.evaluate(&item)?;
        let rates = scope.numbers(&item, &given.parts)?;
        if rates.iter().any(|&rate| rate <= 0.0) || ![1, variables.len()].contains(&rates.len()) {
            let help = "it is the most that the input may change in a unit of time, either way";
            return Err(item.error("a `slew` is one positive number, or one for each part of a vector").help(help));
        }
        for (variable, &rate) in variables.into_iter().zip(rates.iter().cycle()) {
            let Variable::Input(input) = variable else { continue };
            slews[input] = Some(rate);
        }
    }
    Ok(slews)
}

pub fn read_delay(scope: &mut Scope<'_>, item: &Item<'_>, rate: f64, inputs: usize) -> Result<Delay> {
    let steps = scope.number(item)? * rate;
    let steps = if (steps - steps.round()).abs() < WHOLE { steps.round() } else { steps };
    let most = MAX_IN_FLIGHT / inputs;
    match steps {
        ..0.0 => Err(item.error("`delay` is 0 or more")),
        _ if steps > most as f64 => {
            let message =
                format!("this delay is {} steps long, and with {inputs} input(s) the most is {most}", steps.ceil());
            Err(item.error(message).help("it is a time, not a count of steps; for a long one, lower `rate`"))
        }
        _ => Ok(Delay { steps }),
    }
}
