//! Reads a model file's sections, in the order in which they depend on each other.

use std::sync::Arc;

use super::document::{self, Item};
use super::evaluate::Entry;
use super::limit_table::Defaults;
use super::limits::{MAX_INPUTS, MAX_LENGTH, MAX_NAME_CHARS, MAX_PARAMETERS, MAX_STATES};
use super::robot_tables::{self, Reader};
use super::scope::Scope;
use super::spelling::Spelling;
use super::tokens::continues_name;
use super::{
    Check, Goals, Model, OperatingPoint, Restriction, RigidBodyNames, Scenario, TIME, chains, checks, decode,
    design_table, restrictions, rig_tables, taming,
};
use crate::error::{Result, Source, Span};
use crate::ir::{Doubles, Field, Value, Variable};
use crate::robot::Urdf;

const KEYS: [&str; 25] = [
    "name",
    "robot",
    "joints",
    "payloads",
    "states",
    "signals",
    "inputs",
    "outputs",
    "angles",
    "quaternions",
    "parameters",
    "tolerances",
    "definitions",
    "dynamics",
    "operating_point",
    "chains",
    "weights",
    "sensors",
    "box",
    "design",
    "checks",
    "scenarios",
    "specialisations",
    "slices",
    "check_paper_recursions",
];

/// Equal values are found by their fingerprints in `field`. A `robot` is loaded, unless it is given as `urdf`.
pub fn read(source: &Source, field: Field, urdf: Option<Arc<Urdf>>) -> Result<Model> {
    let document = document::parse(source)?;
    let root = Item { source, value: &document };
    root.allow_only(&KEYS)?;
    let mut scope = Scope::new(source, field, Spelling::of(&root)?);
    let reader = read_robot(&mut scope, &root, urdf)?;
    let name = match reader.as_ref().filter(|_| root.get("name").is_none()) {
        Some(reader) => reader.name(),
        None => read_name(&root.require("name", "name = \"pendulum\"")?)?,
    };

    let (mut states, mut inputs) = (Vec::new(), Vec::new());
    let declared = |key: &str, example: &str| root.get("robot").map_or_else(|| root.require(key, example), Ok);
    let states_item = declared("states", "states = [\"theta\", \"omega\"]")?;
    let inputs_item = declared("inputs", "inputs = [\"torque\"]")?;
    match &reader {
        Some(reader) => reader.declare(&mut scope, &root, &mut states, &mut inputs)?,
        None => declare_list(&mut scope, &states_item, (Variable::State, MAX_STATES, "states"), &mut states)?,
    }
    let first_signal = states.len();
    if let Some(list) = root.get("signals") {
        declare_list(&mut scope, &list, (Variable::State, MAX_STATES, "states and signals"), &mut states)?;
    }
    if reader.is_none() {
        declare_list(&mut scope, &inputs_item, (Variable::Input, MAX_INPUTS, "inputs"), &mut inputs)?;
    }
    let Parameters { names: parameters, defaults, shapes: parameter_shapes } = read_parameters(&mut scope, &root)?;
    scope.clock = Some(states.len());
    guess_operating_point(&mut scope, &root)?;
    scope.define_all(root.section("definitions")?)?;

    let ((mut dynamics, mut equation_spans), mut robot) = match &reader {
        Some(reader) => {
            let (dynamics, robot) = reader.equations(&mut scope, &root)?;
            ((dynamics, vec![reader.span.clone(); first_signal]), Some(robot))
        }
        None => {
            let table = root.require("dynamics", "a [dynamics] table with theta = \"omega\"")?;
            (read_dynamics(&mut scope, &table, &states[..first_signal])?, None)
        }
    };
    dynamics.resize(states.len(), Value::ZERO);
    equation_spans.resize(states.len(), root.get("signals").unwrap_or(states_item).span());
    let chains = match reader.as_ref().filter(|_| root.get("outputs").or(root.get("chains")).is_none()) {
        Some(reader) => reader.chains(&mut scope, &states),
        None => chains::read_chains(&mut scope, &root, inputs.len())?,
    };
    let positions = scope.graph.variables_of(Variable::State, inputs.len());
    if let Some(robot) = robot
        .as_mut()
        .filter(|_| root.get("chains").is_some() || !chains.iter().map(|chain| chain.members[0]).eq(positions))
    {
        robot.inverse = None;
    }
    let mut given: Vec<(Variable, Value)> =
        read_operating_point(&mut scope, &root)?.iter().map(|entry| (entry.variable, entry.value)).collect();
    given.extend(reader.iter().flat_map(|reader| reader.operating_point(&mut scope.graph)));
    let given = |variable| given.iter().find(|(own, _)| *own == variable).map(|&(_, value)| value);
    let usual = match &reader {
        Some(reader) => reader.design(&mut scope, &states, robot.as_ref().is_some_and(|robot| robot.inverse.is_some())),
        None => Defaults { ranges: vec![None; inputs.len()], ..Defaults::default() },
    };
    let read_goals =
        |table| scope.aside(|scope| design_table::read(scope, &table, (&states, first_signal), &inputs, usual));
    let goals = root.get("design").map(read_goals).transpose()?;
    let mut rig = scope.aside(|scope| rig_tables::read(scope, &root, &dynamics, first_signal))?;
    if let Some(reader) = reader.as_ref().filter(|_| root.get("angles").is_none()) {
        (rig.angles, rig.angles_span) = (reader.angles(), reader.span.clone());
    }
    let mut ranges =
        root.get("box").map(|table| design_table::read_box(&mut scope, &table, states.len() + 1)).transpose()?;
    if let Some(reader) =
        reader.as_ref().filter(|_| goals.is_some() && robot.as_ref().is_some_and(|robot| robot.inverse.is_some()))
    {
        let own = ranges.into_iter().flatten().chain(std::iter::repeat(None));
        ranges = Some(
            reader.ranges(&scope, states.len() + 1).into_iter().zip(own).map(|(usual, own)| own.or(usual)).collect(),
        );
    }
    let labels: Vec<String> = chains.iter().map(|chain| chain.label.clone()).collect();
    let (checks, scenarios) = read_tests(&mut scope, &root, goals.as_ref(), &dynamics, &labels)?;

    let mut model = Model {
        source: source.clone(),
        operating_point: (0..=states.len()).map(|at| given(Variable::State(at)).unwrap_or(Value::ZERO)).collect(),
        operating_inputs: (0..inputs.len()).map(|at| given(Variable::Input(at)).unwrap_or(Value::ZERO)).collect(),
        omitted_inputs: (0..inputs.len()).filter(|&at| given(Variable::Input(at)).is_none()).collect(),
        omitted_states: (0..states.len()).filter(|&at| given(Variable::State(at)).is_none()).collect(),
        ranges,
        robot,
        weights: root.get("weights").map(|list| chains::read_weights(&mut scope, &list, chains.len())).transpose()?,
        specialisations: restrictions::read(&mut scope, root.section("specialisations")?, chains.len())?,
        slices: restrictions::read(&mut scope, root.section("slices")?, chains.len())?,
        rigid_body: read_rigid_body_names(&mut scope, &root)?,
        operating_point_span: root.get("operating_point").unwrap_or(states_item).span(),
        box_span: root.get("box").unwrap_or(states_item).span(),
        inputs_span: inputs_item.span(),
        graph: scope.graph,
        guards: scope.guards,
        solve: scope.solve,
        axis_names: scope.axis_names,
        clock: None,
        spare: None,
        goals,
        rig,
        checks,
        scenarios,
        name,
        states,
        inputs,
        parameters,
        defaults,
        parameter_shapes,
        dynamics,
        equation_spans,
        chains,
    };
    let is_taken = |one: &&Restriction| model.goals.is_some() && one.name == "controller";
    if let Some(taken) = model.specialisations.iter().find(is_taken) {
        return Err(source.error(&taken.span, "with a [design], `controller` names the controller's own module"));
    }
    add_clock_if_read(&mut model);
    tame(&mut model);
    fill_omitted_inputs(&mut model);
    Ok(model)
}

fn read_robot<'a>(scope: &mut Scope<'_>, root: &Item<'a>, urdf: Option<Arc<Urdf>>) -> Result<Option<Reader<'a>>> {
    let Some(item) = root.get("robot") else {
        let stray = root.get("joints").or(root.get("payloads"));
        return stray
            .map_or(Ok(None), |table| Err(table.error("this is for a robot").help("add robot = \"FILE.urdf\"")));
    };
    let urdf = urdf.map_or_else(|| robot_tables::load(&item), Ok)?;
    Reader::new(scope, root, item.span(), urdf).map(Some)
}

fn read_name(item: &Item<'_>) -> Result<String> {
    // Escapes may have put back what the file as a whole was cleared of.
    let name = decode::as_it_looks(&item.string()?.value);
    let allowed = |c: char| continues_name(c) || " -.".contains(c);
    if name.trim().is_empty() || name.chars().count() > MAX_NAME_CHARS || !name.chars().all(allowed) {
        let rule = format!("a model's name is 1 to {MAX_NAME_CHARS} letters, digits, spaces, `_`, `-` or `.`");
        return Err(item.error(rule).help("it names the emitted crate"));
    }
    Ok(name.trim().to_owned())
}

/// `"q[4]"` declares a vector.
fn declare_list(
    scope: &mut Scope<'_>,
    list: &Item<'_>,
    (kind, limit, noun): (fn(usize) -> Variable, usize, &str),
    names: &mut Vec<String>,
) -> Result<()> {
    for item in list.list()? {
        let text = item.string()?;
        let sized = text.value.trim().strip_suffix(']').and_then(|rest| rest.split_once('['));
        let (name, length) = sized.unwrap_or((text.value.trim(), "1"));
        let Some(length) = length.trim().parse().ok().filter(|length| (1..=MAX_LENGTH).contains(length)) else {
            return Err(item.error(format!("a vector's length is a whole number from 1 to {MAX_LENGTH}, as in q[4]")));
        };
        scope.declare(name, &text.span, [length, 1], kind, names)?;
        if names.len() > limit {
            return Err(item.error(format!("a model is limited to {limit} {noun}")));
        }
    }
    if names.is_empty() {
        return Err(list.error(format!("`{noun}` is empty; a model needs at least one")));
    }
    Ok(())
}

struct Parameters {
    names: Vec<String>,
    defaults: Vec<Value>,
    shapes: Vec<(String, [usize; 2])>,
}

fn read_parameters(scope: &mut Scope<'_>, root: &Item<'_>) -> Result<Parameters> {
    let (mut names, mut defaults, mut shapes) = (Vec::new(), Vec::new(), Vec::new());
    for (name, item) in root.section("parameters")? {
        let default = scope.evaluate(&item)?;
        let rule = "a default is a constant; a derived quantity goes under [definitions]";
        scope.restrict(&item, &default.parts, |_| false, rule)?;
        if names.len() + default.len() > MAX_PARAMETERS {
            return Err(item.error(format!("a model is limited to {MAX_PARAMETERS} parameters")));
        }
        scope.declare(&name.value, &name.span, [default.rows, default.columns], Variable::Parameter, &mut names)?;
        shapes.push((name.value, [default.rows, default.columns]));
        defaults.extend(default.parts);
    }
    let numbers = scope.graph.evaluate(&defaults, &mut Doubles, &|_| 0.0).unwrap_or_default();
    scope.guesses.extend((0..).map(Variable::Parameter).zip(numbers));
    Ok(Parameters { names, defaults, shapes })
}

fn is_state_or_input(variable: Variable) -> bool {
    matches!(variable, Variable::State(_) | Variable::Input(_))
}

/// `solve` chooses its method by the operating point, which may itself use a definition: such lines wait.
fn guess_operating_point(scope: &mut Scope<'_>, root: &Item<'_>) -> Result<()> {
    for line in root.section("operating_point")?.into_iter().take(MAX_STATES + MAX_INPUTS) {
        for Entry { variable, value, item } in scope.entries(vec![line], "", &is_state_or_input).unwrap_or_default() {
            let number = scope.numbers(&item, &[value]);
            scope.guesses.extend(number.map(|number| (variable, number[0])));
        }
    }
    Ok(())
}

fn read_operating_point<'a>(scope: &mut Scope<'_>, root: &Item<'a>) -> Result<Vec<Entry<'a>>> {
    let entries = scope.entries(root.section("operating_point")?, "a state or an input", &is_state_or_input)?;
    let is_parameter = |variable| matches!(variable, Variable::Parameter(_));
    for Entry { value, item, .. } in &entries {
        scope.restrict(item, &[*value], is_parameter, "an operating point may use numbers and parameters only")?;
    }
    Ok(entries)
}

fn read_dynamics(scope: &mut Scope<'_>, table: &Item<'_>, states: &[String]) -> Result<(Vec<Value>, Vec<Span>)> {
    let is_state = |variable| matches!(variable, Variable::State(index) if index < states.len());
    let equations = scope.entries(table.entries()?, "a state with an equation of its own", &is_state)?;
    let equation_of = |(index, name): (usize, &String)| {
        let equation = equations.iter().find(|equation| equation.variable == Variable::State(index));
        equation.map(|equation| (equation.value, equation.item.span())).ok_or_else(|| {
            let key = if name.contains('[') { format!("\"{name}\"") } else { name.clone() };
            let error = table.error(format!("missing equation for the state `{name}`"));
            error.help(format!("add its time derivative: {key} = \"…\""))
        })
    };
    states.iter().enumerate().map(equation_of).collect()
}

fn read_tests(
    scope: &mut Scope<'_>,
    root: &Item<'_>,
    goals: Option<&Goals>,
    dynamics: &[Value],
    outputs: &[String],
) -> Result<(Vec<Check>, Vec<Scenario>)> {
    let (checks, scenarios) = (root.get("checks"), root.get("scenarios"));
    let Some(goals) = goals else {
        let unused = checks.or(scenarios).map(|table| table.error("this tests a controller, and there is no [design]"));
        return unused.map_or(Ok(Default::default()), Err);
    };
    let setting = checks::Setting { dynamics, outputs, rate: goals.rate, start_time: goals.start_time };
    Ok((
        checks.map(|table| checks::read_checks(scope, &table)).transpose()?.unwrap_or_default(),
        scenarios.map(|table| checks::read_scenarios(scope, &table, &setting)).transpose()?.unwrap_or_default(),
    ))
}

/// Time is one more state, with rate 1.
fn add_clock_if_read(model: &mut Model) {
    let clock = model.states.len();
    if model.graph.variables(&[model.equations(), model.observed()].concat()).contains(&Variable::State(clock)) {
        model.clock = Some(clock);
        model.states.push(TIME.into());
        model.dynamics.push(Value::ONE);
    }
    model.operating_point.truncate(model.states.len());
    model.ranges.iter_mut().for_each(|ranges| ranges.truncate(model.states.len()));
}

fn tame(model: &mut Model) {
    let mut roots = model.equations();
    roots.extend(model.guards.iter().map(|guard| guard.value));
    let tamed = taming::tame(&mut model.graph, &roots);
    let members = model.chains.iter_mut().flat_map(|chain| &mut chain.members);
    let places = model.dynamics.iter_mut().chain(members).chain(model.guards.iter_mut().map(|guard| &mut guard.value));
    places.zip(tamed).for_each(|(place, value)| *place = value);
}

/// An input that the operating point leaves out is 0, unless its limits or the equations rule that out.
fn fill_omitted_inputs(model: &mut Model) {
    for trial in [0.0, 1.0, 0.5, 0.0] {
        for &input in &model.omitted_inputs {
            let limits = model.goals.as_ref().map(|goals| goals.limits[input]);
            let outside = limits.filter(|limits| trial < limits.low || trial > limits.high);
            model.operating_inputs[input] = model.graph.float(outside.map_or(trial, |limits| limits.middle()));
        }
        if model.omitted_inputs.is_empty() || OperatingPoint::of(model).is_ok() {
            return;
        }
    }
}

fn read_rigid_body_names(scope: &mut Scope<'_>, root: &Item<'_>) -> Result<Option<RigidBodyNames>> {
    let Some(item) = root.get("check_paper_recursions") else { return Ok(None) };
    if !item.flag()? {
        return Ok(None);
    }
    let mut vectors = [[Value::ZERO; 3]; 5];
    for (vector, name) in vectors.iter_mut().zip(["nu", "p0", "v0", "g0", "J"]) {
        let found = scope.look_up(name, &item.span()).ok().and_then(|value| value.parts.try_into().ok());
        *vector = found.ok_or_else(|| item.error(format!("the paper's recursions need a vector named `{name}`")))?;
    }
    Ok(Some(RigidBodyNames { span: item.span(), vectors }))
}
