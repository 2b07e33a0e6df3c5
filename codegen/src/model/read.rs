//! Reads a model file's sections, in the order in which they depend on each other.

use super::document::{self, Item, Text};
use super::limits::{MAX_INPUTS, MAX_NAME_CHARS, MAX_PARAMETERS, MAX_STATES};
use super::scope::Scope;
use super::tokens::continues_name;
use super::{Model, RigidBodyNames, chains, restrictions};
use crate::error::{Result, Source, Span};
use crate::ir::{Differentiator, Graph, Value, Variable, substitute};

const KEYS: [&str; 13] = [
    "name",
    "states",
    "inputs",
    "outputs",
    "parameters",
    "definitions",
    "dynamics",
    "operating_point",
    "chains",
    "box",
    "specialisations",
    "slices",
    "check_paper_recursions",
];

pub fn read(source: &Source) -> Result<Model> {
    let document = document::parse(source)?;
    let root = Item { source, value: &document };
    root.allow_only(&KEYS)?;
    let name = read_name(&root.require("name", "name = \"pendulum\"")?)?;

    let mut scope = Scope::new(source);
    let states_item = root.require("states", "states = [\"theta\", \"omega\"]")?;
    let inputs_item = root.require("inputs", "inputs = [\"torque\"]")?;
    let states = declare_list(&mut scope, &states_item, Variable::State, MAX_STATES, "states")?;
    let inputs = declare_list(&mut scope, &inputs_item, Variable::Input, MAX_INPUTS, "inputs")?;
    let (parameters, defaults) = read_parameters(&mut scope, &root)?;
    scope.define_all(root.section("definitions")?)?;

    let table = root.require("dynamics", "a [dynamics] table with theta = \"omega\"")?;
    let (dynamics, spans) = read_dynamics(&mut scope, &table, &states)?;
    let (unforced, input_fields) = split_affine(&mut scope, &dynamics, &spans, &inputs)?;
    let chains = chains::read_chains(&mut scope, &root, inputs.len())?;
    let is_parameter = |variable| matches!(variable, Variable::Parameter(_));
    let mut operating_point = vec![Value::ZERO; states.len()];
    for (state, value, item) in read_by_state(&mut scope, root.section("operating_point")?)? {
        scope.restrict(&item, &[value], is_parameter, "an operating point may use numbers and parameters only")?;
        operating_point[state] = value;
    }

    Ok(Model {
        source: source.clone(),
        fit_box: chains::read_box(&mut scope, &root, &operating_point)?,
        specialisations: restrictions::read(&mut scope, root.section("specialisations")?, chains.len())?,
        slices: restrictions::read(&mut scope, root.section("slices")?, chains.len())?,
        rigid_body: read_rigid_body_names(&mut scope, &root)?,
        operating_point_span: root.get("operating_point").unwrap_or(states_item).span(),
        inputs_span: inputs_item.span(),
        graph: scope.graph,
        guards: scope.guards,
        name,
        states,
        inputs,
        parameters,
        defaults,
        dynamics,
        unforced,
        input_fields,
        chains,
        operating_point,
    })
}

fn read_name(item: &Item<'_>) -> Result<String> {
    let name = item.string()?.value;
    let allowed = |c: char| continues_name(c) || " -.".contains(c);
    if name.trim().is_empty() || name.chars().count() > MAX_NAME_CHARS || !name.chars().all(allowed) {
        let rule = format!("a model's name is 1 to {MAX_NAME_CHARS} letters, digits, spaces, `_`, `-` or `.`");
        return Err(item.error(rule).help("it names the emitted crate"));
    }
    Ok(name.trim().to_owned())
}

/// `"v[3]"` declares a vector.
fn declare_list(
    scope: &mut Scope<'_>,
    list: &Item<'_>,
    kind: fn(usize) -> Variable,
    limit: usize,
    noun: &str,
) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for item in list.list()? {
        let text = item.string()?;
        let (name, width) = text.value.trim().strip_suffix("[3]").map_or((text.value.trim(), 1), |name| (name, 3));
        scope.declare(name, &text.span, width, kind, &mut names)?;
        if names.len() > limit {
            return Err(item.error(format!("a model is limited to {limit} {noun}")));
        }
    }
    if names.is_empty() {
        return Err(list.error(format!("`{noun}` is empty; a model needs at least one")));
    }
    Ok(names)
}

fn read_parameters(scope: &mut Scope<'_>, root: &Item<'_>) -> Result<(Vec<String>, Vec<Value>)> {
    let (mut names, mut defaults) = (Vec::new(), Vec::new());
    for (name, item) in root.section("parameters")? {
        let default = scope.evaluate(&item)?;
        scope.restrict(
            &item,
            &default,
            |_| false,
            "a default is a constant; a derived quantity goes under [definitions]",
        )?;
        scope.declare(&name.value, &name.span, default.len(), Variable::Parameter, &mut names)?;
        defaults.extend(default);
        if names.len() > MAX_PARAMETERS {
            return Err(item.error(format!("a model is limited to {MAX_PARAMETERS} parameters")));
        }
    }
    Ok((names, defaults))
}

/// A table keyed by states, as one entry per scalar state.
fn read_by_state<'a>(scope: &mut Scope<'_>, entries: Vec<(Text, Item<'a>)>) -> Result<Vec<(usize, Value, Item<'a>)>> {
    let mut values: Vec<(usize, Value, Item<'a>)> = Vec::new();
    for (name, item) in entries {
        let states = scope.states(&name)?;
        if values.iter().any(|(state, ..)| states.contains(state)) {
            return Err(scope
                .source
                .error(&name.span, format!("`{}` is given twice, as a vector and by component", name.value)));
        }
        let value = scope.evaluate_for(&name, states.len(), &item)?;
        values.extend(states.into_iter().zip(value).map(|(state, value)| (state, value, item)));
    }
    Ok(values)
}

fn read_dynamics(scope: &mut Scope<'_>, table: &Item<'_>, states: &[String]) -> Result<(Vec<Value>, Vec<Span>)> {
    let equations = read_by_state(scope, table.entries()?)?;
    let equation_of = |(index, name): (usize, &String)| match equations.iter().find(|(state, ..)| *state == index) {
        Some((_, rate, item)) => Ok((*rate, item.span())),
        None => Err(table
            .error(format!("missing equation for the state `{name}`"))
            .help(format!("add its time derivative: {name} = \"…\""))),
    };
    states.iter().enumerate().map(equation_of).collect()
}

fn at_zero_input(graph: &mut Graph, values: &[Value]) -> Vec<Value> {
    substitute(graph, values, |variable| matches!(variable, Variable::Input(_)).then_some(Value::ZERO))
}

/// `f` and the columns of `G`.
fn split_affine(
    scope: &mut Scope<'_>,
    dynamics: &[Value],
    spans: &[Span],
    inputs: &[String],
) -> Result<(Vec<Value>, Vec<Vec<Value>>)> {
    let not_affine = |span: &Span, input: usize| {
        let input = &inputs[input];
        scope.source.error(span, format!("the equation is not affine in the input `{input}`")).help(format!(
            "each term may hold one input, to the first power; or make `{input}` a state, and its rate the input"
        ))
    };
    let graph = &mut scope.graph;
    // An input under a division or root would be undefined at u = 0, even where it cancels.
    let guarded: Vec<Value> = scope.guards.iter().map(|guard| guard.value).collect();
    for ((guard, value), unforced) in scope.guards.iter().zip(&guarded).zip(at_zero_input(graph, &guarded)) {
        if *value != unforced
            && let Some(Variable::Input(input)) =
                graph.variables(&[*value]).into_iter().find(|v| matches!(v, Variable::Input(_)))
        {
            return Err(not_affine(&guard.span, input));
        }
    }
    let mut fields = Vec::new();
    for input in 0..inputs.len() {
        let slopes = Differentiator::by(Variable::Input(input)).apply(graph, dynamics);
        let field = at_zero_input(graph, &slopes);
        if let Some(state) =
            (0..dynamics.len()).find(|&state| graph.fingerprint(slopes[state]) != graph.fingerprint(field[state]))
        {
            return Err(not_affine(&spans[state], input));
        }
        fields.push(field);
    }
    Ok((at_zero_input(graph, dynamics), fields))
}

fn read_rigid_body_names(scope: &mut Scope<'_>, root: &Item<'_>) -> Result<Option<RigidBodyNames>> {
    let Some(item) = root.get("check_paper_recursions") else { return Ok(None) };
    if !item.flag()? {
        return Ok(None);
    }
    let mut vectors = [[Value::ZERO; 3]; 5];
    for (vector, name) in vectors.iter_mut().zip(["nu", "p0", "v0", "g0", "J"]) {
        let found = scope.look_up(name, &item.span()).ok().and_then(|value| value.try_into().ok());
        *vector = found.ok_or_else(|| item.error(format!("the paper's recursions need a vector named `{name}`")))?;
    }
    Ok(Some(RigidBodyNames { span: item.span(), vectors }))
}
