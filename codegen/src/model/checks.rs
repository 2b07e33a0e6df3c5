//! Reads the user's own tests of a design: `[scenarios.NAME]` and `[checks]`.

use super::document::{Item, Text};
use super::limits::{MAX_BOUNDS, MAX_SCENARIO_STEPS, MAX_SCENARIOS};
use super::scope::Scope;
use super::{Bound, Check, Figure, Scenario, expression, one_line};
use crate::error::Result;
use crate::ir::{Value, Variable};

/// With its key, and the most that it can be.
const FIGURES: [(Figure, &str, f64); 5] = [
    (Figure::GainMargin, "gain_margin_db", f64::INFINITY),
    (Figure::PhaseMargin, "phase_margin", 180.0),
    (Figure::DelayMargin, "delay_margin", f64::INFINITY),
    (Figure::DiskMargin, "disk_margin", 2.0),
    (Figure::Recovered, "recovered", 1.0),
];

const ALWAYS: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// What a scenario is read against.
pub struct Setting<'a> {
    pub dynamics: &'a [Value],
    pub outputs: &'a [String],
    pub rate: f64,
    pub start_time: f64,
}

pub fn read_checks(scope: &mut Scope<'_>, table: &Item<'_>) -> Result<Vec<Check>> {
    table.allow_only(&FIGURES.map(|(_, key, _)| key))?;
    let mut checks = Vec::new();
    for (figure, key, most) in FIGURES {
        let Some(item) = table.get(key) else { continue };
        let least = scope.number(&item)?;
        if !(0.0..=most).contains(&least) {
            let range = if most.is_finite() { format!("from 0 to {most}") } else { "0 or more".into() };
            return Err(item.error(format!("`{key}` is {range}")));
        }
        checks.push(Check { figure, key, least, span: item.span() });
    }
    Ok(checks)
}

pub fn read_scenarios(scope: &mut Scope<'_>, table: &Item<'_>, setting: &Setting<'_>) -> Result<Vec<Scenario>> {
    if table.is_list() {
        return Err(table.error("each scenario is a table with a name").help("write [scenarios.NAME]"));
    }
    let entries = table.entries()?;
    if let Some((name, _)) = entries.get(MAX_SCENARIOS) {
        return Err(scope.source.error(&name.span, format!("a model is limited to {MAX_SCENARIOS} scenarios")));
    }
    scope.aside(|scope| entries.iter().map(|(name, table)| read_scenario(scope, name, table, setting)).collect())
}

fn read_scenario(scope: &mut Scope<'_>, name: &Text, table: &Item<'_>, setting: &Setting<'_>) -> Result<Scenario> {
    table.allow_only(&["duration", "start", "targets", "signals", "loads", "parameters", "limits"])?;
    let item = table.require("duration", "duration = 5")?;
    let duration = scope.number(&item)?;
    if !(1.0..=MAX_SCENARIO_STEPS).contains(&(duration * setting.rate).round()) {
        return Err(item.error(format!("a scenario lasts from 1 to {MAX_SCENARIO_STEPS} steps of the controller")));
    }
    let is_state = |variable| matches!(variable, Variable::State(at) if at < setting.dynamics.len());
    let is_signal =
        |variable| matches!(variable, Variable::State(at) if setting.dynamics.get(at) == Some(&Value::ZERO));
    let mut entries =
        |key: &str, kind: &str, wanted: &dyn Fn(Variable) -> bool| scope.entries(table.section(key)?, kind, wanted);
    let mut fixed = entries("start", "a state", &is_state)?;
    fixed.extend(entries("parameters", "a parameter", &|variable| matches!(variable, Variable::Parameter(_)))?);
    let mut driven = entries("signals", "a signal", &is_signal)?;
    driven.extend(entries("loads", "an input", &|variable| matches!(variable, Variable::Input(_)))?);

    let (mut changes, mut drives) = (Vec::new(), Vec::new());
    for entry in fixed {
        changes.push((entry.variable, scope.numbers(&entry.item, &[entry.value])?[0]));
    }
    for entry in driven {
        require_of_time(scope, &entry.item, &[entry.value])?;
        drives.push((entry.variable, entry.value));
    }
    let mut bounds = Vec::new();
    for (key, item) in table.section("limits")? {
        bounds.extend(read_bounds(scope, &key, &item, [setting.start_time, setting.start_time + duration])?);
        if bounds.len() > MAX_BOUNDS {
            return Err(item.error(format!("a scenario is limited to {MAX_BOUNDS} limits")));
        }
    }
    let targets = table.get("targets").map(|list| read_targets(scope, &list, setting.outputs)).transpose()?;
    Ok(Scenario { name: one_line(&name.value), span: name.span.clone(), duration, changes, drives, targets, bounds })
}

fn require_of_time(scope: &Scope<'_>, item: &Item<'_>, values: &[Value]) -> Result<()> {
    let is_allowed = |variable| match variable {
        Variable::State(at) => Some(at) == scope.clock,
        other => matches!(other, Variable::Parameter(_)),
    };
    match scope.graph.variables(values).into_iter().all(is_allowed) {
        true => Ok(()),
        false => Err(item.error("this may use numbers, parameters and the time `t` only")),
    }
}

fn read_targets(scope: &mut Scope<'_>, list: &Item<'_>, outputs: &[String]) -> Result<Vec<Value>> {
    let help = format!("give a list, with an expression in `t` for each of: {}", outputs.join(", "));
    if list.is_table() {
        return Err(list.error("`targets` is a list, in the order of the outputs").help(help));
    }
    let targets = scope.evaluate(list)?.parts;
    if targets.len() != outputs.len() {
        let message = format!("there are {} target(s) here, and {} output(s)", targets.len(), outputs.len());
        return Err(list.error(message).help(help));
    }
    require_of_time(scope, list, &targets)?;
    Ok(targets)
}

/// `item` is `[low, high]`, or `{ min, max, from, until }`, or a list of such tables. They hold for each part of a vector.
fn read_bounds(scope: &mut Scope<'_>, key: &Text, item: &Item<'_>, whole: [f64; 2]) -> Result<Vec<Bound>> {
    let (watched, text) = (expression::parse(scope, key)?, one_line(&key.value));
    let tables = item.list().ok().filter(|items| items.first().is_some_and(Item::is_table)).unwrap_or(vec![*item]);
    let mut bounds = Vec::new();
    for item in tables {
        let [range, times] = read_window(scope, &item, whole)?;
        for (part, &value) in watched.parts.iter().enumerate() {
            let text = if watched.len() == 1 { text.clone() } else { format!("({text})[{part}]") };
            bounds.push(Bound { text, span: item.span(), value, range, times });
        }
    }
    Ok(bounds)
}

/// The range that is allowed, and the times between which it holds.
fn read_window(scope: &mut Scope<'_>, item: &Item<'_>, [start, end]: [f64; 2]) -> Result<[[f64; 2]; 2]> {
    let misshapen = || {
        let error = item.error("a limit is [low, high], or a table with `min`, `max` or both");
        error.help("for example: { min = -1, max = 1, from = 0.5, until = 2 }")
    };
    let [range, times] = if item.is_table() {
        item.allow_only(&["min", "max", "from", "until"])?;
        item.get("min").or(item.get("max")).ok_or_else(misshapen)?;
        let mut number = |key: &str, default: f64| item.get(key).map_or(Ok(default), |item| scope.number(&item));
        let range = [number("min", f64::NEG_INFINITY)?, number("max", f64::INFINITY)?];
        [range, [number("from", ALWAYS[0])?, number("until", ALWAYS[1])?]]
    } else {
        let ends = scope.evaluate(item)?.parts;
        [scope.numbers(item, &ends)?.try_into().map_err(|_| misshapen())?, ALWAYS]
    };
    if range[0] > range[1] {
        return Err(item.error("the lower limit is over the upper one"));
    }
    if times[0].max(start) > times[1].min(end) {
        return Err(item.error(format!("this limit holds at no time of the run, which lasts from {start} to {end}")));
    }
    Ok([range, times])
}
