//! A model file as something to fit: which of its names the logs hold, and which of its parameters are unknown.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::fit::estimate::{Hint, Unknown};
use crate::fit::logs::{Channel, Log, Roles, Wanted};
use crate::fit::plant::{Equations, Plant};
use crate::fit::request::Request;
use crate::ir::{Doubles, FADE_DOUBLE, Function, Graph, Interval, Op, Value, Variable};
use crate::model::{Model, OperatingPoint};

/// Rates that differ by less than this share are the same.
const ROUNDING: f64 = 1e-9;

/// Each channel's value in the model's graph. The inputs come first.
pub struct Channels {
    pub wanted: Wanted,
    values: Vec<Value>,
}

pub struct Subject {
    pub plant: Arc<Plant>,
    pub hints: Vec<Hint>,
    pub unknowns: Vec<Unknown>,
    /// For each unknown, the parameters that it is: one, or a symmetric matrix's two.
    pub parameters: Vec<Vec<usize>>,
    /// The file's own, all of them.
    pub defaults: Vec<f64>,
    /// The states that have no column.
    pub hidden: Vec<usize>,
}

fn variable(model: &Model, variable: Variable) -> Value {
    model.graph.clone().variable(variable)
}

impl Channels {
    pub fn of(model: &Model) -> Self {
        let mut all = Self {
            wanted: Wanted { rate: model.goals.as_ref().map(|goals| goals.rate), ..Wanted::default() },
            values: Vec::new(),
        };
        let states: Vec<Value> = (0..model.own_states()).map(|at| variable(model, Variable::State(at))).collect();
        let mut add = |name: &String, value: Value, is_required: bool, range: Option<Interval>| {
            let state = states.iter().position(|&state| state == value);
            let range = range.or(state.and_then(|state| model.ranges.as_ref()?[state]));
            let is_angle = state.is_some_and(|state| model.rig.angles.contains(&state));
            let is_no_angle = state.is_some_and(|state| changes_with_a_turn(model, state));
            let (alias, size) = (model.axis_name(name), range.map(|range| range.magnitude()));
            all.wanted.channels.push(Channel { name: name.clone(), alias, is_required, is_angle, is_no_angle, size });
            all.values.push(value);
        };
        for (at, name) in model.inputs.iter().enumerate() {
            add(name, variable(model, Variable::Input(at)), true, model.goals.as_ref().map(|goals| goals.limits[at]));
        }
        model.rig.sensors.iter().for_each(|sensor| add(&sensor.name, sensor.reads, false, None));
        for (name, &state) in model.states.iter().zip(&states) {
            if model.rig.sensors.iter().all(|sensor| sensor.name != *name) {
                add(name, state, false, None);
            }
        }
        let channels = |group: &[usize; 4]| {
            let found = group.iter().map(|&state| all.values.iter().position(|&value| value == states[state]));
            found.collect::<Option<Vec<usize>>>()?.try_into().ok()
        };
        all.wanted.quaternions = model.rig.quaternions.iter().filter_map(channels).collect();
        all
    }

    /// A state with no rate of its own drives the plant if it has a column, and otherwise is a constant to be found.
    pub fn roles(&self, model: &Model, logs: &[Log]) -> Result<Roles> {
        let inputs = model.inputs.len();
        let signals: Vec<Value> = (0..model.own_states())
            .filter(|&at| model.is_signal(at))
            .map(|at| variable(model, Variable::State(at)))
            .collect();
        let found = (inputs..self.values.len()).filter(|&at| logs.iter().any(|log| log.series[at].is_some()));
        let (signals, readings): (Vec<usize>, Vec<usize>) =
            found.partition(|&at| at >= inputs + model.rig.sensors.len() && signals.contains(&self.values[at]));
        if readings.is_empty() {
            let lack = logs[0].lacks(&self.wanted.channels[inputs].name);
            return Err(Error::new(format!("{}: no state or sensor has a column: {lack}", logs[0].name)));
        }
        Ok(Roles { drives: (0..inputs).chain(signals).collect(), inputs, readings })
    }
}

impl Subject {
    pub fn new(model: &Model, channels: &Channels, roles: &Roles, request: &Request) -> Result<Self> {
        let point = OperatingPoint::of(model)?;
        let defaults: Vec<f64> = (0..model.parameters.len()).map(|at| point.number(Variable::Parameter(at))).collect();
        let place_among = |among: &[usize], own: Variable| {
            let own = variable(model, own);
            among.iter().position(|&channel| channels.values[channel] == own)
        };
        let states: Vec<usize> =
            (0..model.own_states()).filter(|&at| place_among(&roles.drives, Variable::State(at)).is_none()).collect();
        let rates = states.iter().map(|&state| model.dynamics[state]);
        let roots: Vec<Value> = rates.chain(roles.readings.iter().map(|&at| channels.values[at])).collect();
        let (unknowns, parameters) = unknowns(model, &defaults, &model.graph.variables(&roots), request)?;

        let mut graph = Graph::new(model.graph.field());
        let mut image = |own: Variable| match (own, place_among(&roles.drives, own)) {
            (_, Some(drive)) => graph.variable(Variable::Input(drive)),
            (Variable::Parameter(at), _) => match parameters.iter().position(|group| group.contains(&at)) {
                Some(unknown) => graph.variable(Variable::Parameter(unknown)),
                None => graph.float(defaults[at]),
            },
            // The time is none of the file's own states, and follows them.
            _ => graph.variable(Variable::State(
                states.iter().position(|&at| own == Variable::State(at)).unwrap_or(states.len()),
            )),
        };
        let images: std::collections::BTreeMap<Variable, Value> =
            model.graph.variables(&roots).into_iter().map(|own| (own, image(own))).collect();
        let mut rates = model.graph.evaluate(&roots, &mut graph, &|own| images[&own]).unwrap_or_default();
        rates = with_free_exponents(&mut graph, &rates);
        let reads = rates.split_off(states.len());

        let hint = |&state: &usize| {
            let own = Variable::State(state);
            Hint {
                sensor: place_among(&roles.readings, own),
                centre: point.number(own),
                half_width: point.half_width(model, own),
            }
        };
        let hints: Vec<Hint> = states.iter().map(hint).collect();
        let hidden =
            states.iter().zip(&hints).filter(|(_, hint)| hint.sensor.is_none()).map(|(&state, _)| state).collect();
        let equations = Equations { graph, rates, reads, drives: roles.drives.len(), unknowns: unknowns.len() };
        Ok(Self { plant: Arc::new(Plant::new(equations)), hints, unknowns, parameters, defaults, hidden })
    }
}

/// The generator takes an exponent as constant, so a power has no slope against it. As `exp(b log a)` it has.
fn with_free_exponents(graph: &mut Graph, values: &[Value]) -> Vec<Value> {
    let mut images = vec![Value::ZERO; graph.len()];
    for node in graph.reachable(values) {
        images[node] = match graph.op(node) {
            Op::Call(Function::Pow, [base, exponent]) if graph.number(exponent).is_none() => {
                let least = graph.float(FADE_DOUBLE[0]);
                let base = graph.greater(base.image(&images), least);
                let logarithm = graph.call(Function::Log, base);
                let product = graph.mul(exponent.image(&images), logarithm);
                graph.call(Function::Exp, product)
            }
            op => graph.rebuild(op, &images).unwrap_or(Value::of_node(node)),
        };
    }
    values.iter().map(|value| value.image(&images)).collect()
}

/// Whether a whole turn of a state changes the rates, so that it cannot be an angle.
fn changes_with_a_turn(model: &Model, state: usize) -> bool {
    let Ok(point) = OperatingPoint::of(model).map(|point| point.nearby(model, 0)) else { return false };
    let [here, turned] = [0.0, std::f64::consts::TAU].map(|turn| {
        let load = |own| point.number(own) + if own == Variable::State(state) { turn } else { 0.0 };
        model.graph.evaluate(&model.dynamics, &mut Doubles, &load).unwrap_or_default()
    });
    here.iter().zip(turned).any(|(here, turned)| (here - turned).abs() > ROUNDING * here.abs())
}

/// Each key of `[parameters]`, with the places of its parts, and its columns.
pub fn parameter_keys(model: &Model) -> impl Iterator<Item = (&String, std::ops::Range<usize>, usize)> {
    model.parameter_shapes.iter().scan(0, |end, (key, [rows, columns])| {
        *end += rows * columns;
        Some((key, *end - rows * columns..*end, *columns))
    })
}

/// The parameters that `name` stands for: a key, or one part.
fn named(model: &Model, flag: &str, name: &str) -> Result<Vec<usize>> {
    let whole = parameter_keys(model).find(|(key, ..)| *key == name).map(|(_, parts, _)| parts.collect());
    let part = model.parameters.iter().position(|own| own == name || model.axis_name(own) == name);
    whole.or(part.map(|at| vec![at])).ok_or_else(|| {
        let message = format!("{flag}: {} has no parameter `{}`", model.source.name, name.escape_debug());
        Error::new(message).suggest(name, model.parameters.iter().map(String::as_str))
    })
}

/// Those that the equations `read`, and that are not fixed. A vector or a matrix keeps its symmetry, and its zeros unless it has nothing else.
fn unknowns(
    model: &Model,
    defaults: &[f64],
    read: &[Variable],
    request: &Request,
) -> Result<(Vec<Unknown>, Vec<Vec<usize>>)> {
    let fixed = request.fix.iter().map(|name| named(model, "--fix", name.trim())).collect::<Result<Vec<_>>>()?.concat();
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for (_, parts, columns) in parameter_keys(model) {
        let mirror = |at: usize| parts.start + (at - parts.start) % columns * columns + (at - parts.start) / columns;
        let is_symmetric =
            parts.len() == columns * columns && parts.clone().all(|at| defaults[at] == defaults[mirror(at)]);
        for at in parts.clone().filter(|&at| defaults[at] != 0.0 || parts.clone().all(|at| defaults[at] == 0.0)) {
            match is_symmetric.then(|| mirror(at)) {
                Some(twin) if twin < at => {}
                Some(twin) if twin > at => groups.push(vec![at, twin]),
                _ => groups.push(vec![at]),
            }
        }
    }
    groups.retain(|group| {
        group.iter().any(|&at| read.contains(&Variable::Parameter(at))) && group.iter().all(|at| !fixed.contains(at))
    });
    if groups.is_empty() {
        let error = Error::new(format!("{}: there is nothing to fit", model.source.name));
        return Err(
            error.help("give each uncertain number a name and a guess under [parameters], and leave it out of --fix")
        );
    }

    let mut unknowns: Vec<Unknown> = groups.iter().map(|group| Unknown::free(defaults[group[0]])).collect();
    for (name, bounds) in &request.bounds {
        let parts = named(model, "--bound", name)?;
        let bounded = unknowns.iter_mut().zip(&groups).filter(|(_, group)| group.iter().any(|at| parts.contains(at)));
        bounded.for_each(|(unknown, _)| unknown.bound(*bounds));
    }
    unknowns.iter_mut().for_each(|unknown| unknown.is_ratio = unknown.guess != 0.0);
    Ok((unknowns, groups))
}
