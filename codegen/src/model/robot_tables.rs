//! Reads `robot`, which stands for a file's states, inputs and dynamics, and gives defaults for much of the rest.

use std::path::Path;
use std::sync::Arc;

use super::document::Item;
use super::equations::{Chain, Robot};
use super::joints::{Joints, SUFFIXES, legal};
use super::limit_table::Defaults;
use super::limits::MAX_ROBOT_BYTES;
use super::scope::Scope;
use super::tensor::Tensor;
use super::{Limit, decode, one_line, solve};
use crate::error::{Result, Source, Span};
use crate::ir::{Doubles, Factored, Function, Graph, Interval, Value, Variable};
use crate::robot::{Bodies, Inertia, Joint, Kind, Mechanism, Urdf};

/// The vectors of all the positions, all the rates and all the inputs.
const VECTORS: [&str; 3] = ["q", "v", "tau"];
/// A pivot of the mass matrix under this share of its diagonal is zero.
const SINGULAR: f64 = 1e-12;
/// The default box reaches this share of the way to each limit, and at most this far in position.
const BOX_SHARE: f64 = 0.5;
const BOX_REACH: f64 = 1.0;

pub struct Reader<'a> {
    urdf: Arc<Urdf>,
    joints: Joints<'a>,
    bodies: Bodies,
    /// The bodies whose joints have inputs.
    driven: Vec<usize>,
    pub span: Span,
}

/// The file that `item` names, from the model file's own folder.
pub fn load(item: &Item<'_>) -> Result<Arc<Urdf>> {
    let path = Path::new(&item.source.name).parent().unwrap_or(Path::new("")).join(item.string()?.value);
    if !path.is_file() {
        return Err(item
            .error(format!("there is no file {}", path.display()))
            .help("the path is from this file's own folder"));
    }
    parse(&path)
}

pub fn parse(path: &Path) -> Result<Arc<Urdf>> {
    let text = decode::as_it_looks(&decode::read_at_most(path, MAX_ROBOT_BYTES, "robot")?);
    Urdf::parse(Source { name: path.display().to_string(), text }).map(Arc::new)
}

impl<'a> Reader<'a> {
    pub fn new(scope: &mut Scope<'_>, root: &Item<'a>, span: Span, urdf: Arc<Urdf>) -> Result<Self> {
        if let Some((key, item)) =
            ["states", "inputs", "dynamics"].into_iter().find_map(|key| Some((key, root.get(key)?)))
        {
            return Err(item.error(format!("a robot brings its own `{key}`")).help("choose its joints under [joints]"));
        }
        let joints = Joints::read(scope, root, &urdf)?;
        let (bodies, mut driven) = (Bodies::new(&urdf, &joints.locks), Vec::new());
        for (at, body) in bodies.bodies.iter().enumerate() {
            driven.extend(joints.setting(body.joint, "driven").map_or(Ok(true), |flag| flag.flag())?.then_some(at));
        }
        if driven.is_empty() {
            return Err(scope.source.error(&span, "no joint is driven; a model needs at least one input"));
        }
        Ok(Self { urdf, joints, bodies, driven, span })
    }

    pub fn name(&self) -> String {
        if self.urdf.name.contains(char::is_alphanumeric) {
            legal(&format!("_{}", self.urdf.name)).trim_matches('_').to_owned()
        } else {
            "robot".into()
        }
    }

    fn count(&self) -> usize {
        self.bodies.bodies.len()
    }

    fn joint(&self, body: usize) -> &Joint {
        &self.urdf.joints[self.bodies.bodies[body].joint]
    }

    pub fn declare(
        &self,
        scope: &mut Scope<'_>,
        root: &Item<'_>,
        states: &mut Vec<String>,
        inputs: &mut Vec<String>,
    ) -> Result<()> {
        let all: Vec<usize> = (0..self.count()).collect();
        let mut vectors = Vec::new();
        for (suffix, is_input) in SUFFIXES.into_iter().zip([false, false, true]) {
            let (bodies, kind, names) = match is_input {
                true => (&self.driven, Variable::Input as fn(usize) -> Variable, &mut *inputs),
                false => (&all, Variable::State as fn(usize) -> Variable, &mut *states),
            };
            vectors.push(Tensor::from_fn(bodies.len(), 1, |row, _| scope.graph.variable(kind(names.len() + row))));
            for &body in bodies {
                scope.declare(
                    &format!("{}{suffix}", self.joints.names[self.bodies.bodies[body].joint]),
                    &self.span,
                    [1, 1],
                    kind,
                    names,
                )?;
            }
        }
        for (name, vector) in VECTORS.into_iter().zip(vectors) {
            let is_users = ["parameters", "definitions"]
                .iter()
                .any(|table| root.get(table).is_some_and(|table| table.get(name).is_some()));
            if !is_users && ["", "_x", "_y", "_z"].iter().all(|axis| !scope.declares(&format!("{name}{axis}"))) {
                scope.define(name, &self.span, vector)?;
            }
        }
        scope.guesses.extend(self.middles());
        Ok(())
    }

    fn middles(&self) -> impl Iterator<Item = (Variable, f64)> {
        let middle =
            |body: usize| self.joint(body).range.map(|[low, high]| (Variable::State(body), (low + high) / 2.0));
        (0..self.count()).filter_map(middle)
    }

    /// The default: each joint in the middle of its range.
    pub fn operating_point(&self, graph: &mut Graph) -> Vec<(Variable, Value)> {
        self.middles().map(|(state, middle)| (state, graph.float(middle))).collect()
    }

    /// Each state's rate, and what else there is to know of the robot.
    pub fn equations(&self, scope: &mut Scope<'_>, root: &Item<'_>) -> Result<(Vec<Value>, Robot)> {
        let count = self.count();
        let (payloads, states) = (self.payloads(scope, root)?, scope.graph.variables_of(Variable::State, 2 * count));
        let ((positions, rates), accelerations) =
            (states.split_at(count), scope.graph.variables_of(Variable::Slot, count));
        let mechanism = Mechanism::new(&mut scope.graph, &self.urdf, &self.bodies, &payloads, positions);
        let mut matrix = mechanism.mass_matrix(&mut scope.graph);
        let mut right: Vec<Value> = mechanism.inverse_dynamics(&mut scope.graph, rates, &vec![Value::ZERO; count]);
        let mut inverse = mechanism.inverse_dynamics(&mut scope.graph, rates, &accelerations);
        for body in 0..count {
            let joint = self.joint(body);
            let [rotor, damping, friction] =
                [("rotor_inertia", 0.0), ("damping", joint.damping), ("friction", joint.friction)].map(
                    |(key, default)| constant(scope, self.joints.setting(self.bodies.bodies[body].joint, key), default),
                );
            let (graph, rotor) = (&mut scope.graph, rotor?);
            let direction = graph.call(Function::Sign, rates[body]);
            let loss = graph.dot(&[damping?, friction?], &[rates[body], direction]);
            let input = self
                .driven
                .iter()
                .position(|&own| own == body)
                .map_or(Value::ZERO, |at| graph.variable(Variable::Input(at)));
            matrix[body][body] = graph.add(matrix[body][body], rotor);
            right[body] = graph.sum([input, -loss, -right[body]]);
            inverse[body] = graph.dot(&[inverse[body], loss, rotor], &[Value::ONE, Value::ONE, accelerations[body]]);
        }
        self.check_masses(scope, &matrix)?;
        let [matrix, right] = [
            Tensor::from_fn(count, count, |row, column| matrix[row][column]),
            Tensor::from_fn(count, 1, |row, _| right[row]),
        ];
        let solved = solve::solve(scope, &matrix, &right, &self.span)?;
        let robot = Robot {
            urdf: self.urdf.clone(),
            joints: (0..count).map(|body| self.joint(body).name.clone()).collect(),
            top_speeds: (0..count).map(|body| self.joint(body).velocity).collect(),
            inverse: (self.driven.len() == count).then_some(inverse),
            notes: self.notes(),
        };
        Ok(([rates, &solved.parts].concat(), robot))
    }

    fn payloads(&self, scope: &mut Scope<'_>, root: &Item<'_>) -> Result<Vec<(usize, Inertia)>> {
        let mut payloads = Vec::new();
        for (key, table) in root.section("payloads")? {
            let link = self.urdf.links.iter().position(|link| link.name == key.value).ok_or_else(|| {
                let error = scope.source.error(&key.span, format!("the robot has no link `{}`", one_line(&key.value)));
                error.suggest(&key.value, self.urdf.links.iter().map(|link| &*link.name))
            })?;
            table.allow_only(&["mass", "centre", "inertia"])?;
            let mass = constant(scope, Some(table.require("mass", "mass = 0.5")?), 0.0)?;
            let mut parts = |key: &str, sizes: &[usize], shapes: &str| {
                let Some(item) = table.get(key) else { return Ok(vec![Value::ZERO; 3]) };
                let parts = scope.evaluate(&item)?.parts;
                scope.numbers(&item, &parts)?;
                if sizes.contains(&parts.len()) { Ok(parts) } else { Err(item.error(format!("`{key}` is {shapes}"))) }
            };
            let (centre, moments) =
                (parts("centre", &[3], "[x, y, z]")?, parts("inertia", &[3, 9], "three moments, or a matrix")?);
            let entry = |row: usize, column: usize| match moments.len() {
                3 => {
                    if row == column {
                        moments[row]
                    } else {
                        Value::ZERO
                    }
                }
                _ => moments[3 * row.min(column) + row.max(column)],
            };
            let central = Inertia::central(mass, [0, 1, 2].map(|row| [0, 1, 2].map(|column| entry(row, column))));
            payloads.push((link, central.shifted(&mut scope.graph, [centre[0], centre[1], centre[2]])));
        }
        Ok(payloads)
    }

    /// Refuses a joint that moves nothing of its own, from the tips inwards.
    fn check_masses(&self, scope: &Scope<'_>, matrix: &[Vec<Value>]) -> Result<()> {
        let (mut graph, order) = (scope.graph.clone(), (0..self.count()).rev().collect::<Vec<_>>());
        let pivots = Factored::in_order(&mut graph, matrix, order.clone()).pivots();
        for (&body, pivot) in order.iter().zip(pivots) {
            let sizes = graph.evaluate(&[pivot, matrix[body][body]], &mut Doubles, &|variable| scope.guess(variable));
            if !sizes.is_some_and(|sizes| sizes[0].abs() > SINGULAR * sizes[1].abs()) {
                let (joint, link) = (self.joint(body), one_line(&self.urdf.links[self.joint(body).child].name));
                let message = format!(
                    "the joint `{}` moves no inertia of its own, so it has no acceleration",
                    one_line(&joint.name)
                );
                let cure = format!(
                    "give the link `{link}` an <inertial>; or, under a model file's [joints], lock the joint or give it a `rotor_inertia`"
                );
                return Err(self.urdf.error(joint, message).help(cure));
            }
        }
        Ok(())
    }

    fn notes(&self) -> Vec<String> {
        let impossible = self.urdf.links.iter().filter(|link| link.is_impossible());
        let warning = |name: &str| {
            format!(
                "warning: no body has the mass and inertia of the link `{}`. They are used as they stand.",
                one_line(name)
            )
        };
        let squared = "Angles that the robot's file gives within 1e-10 of a right angle are taken as exact.";
        impossible.map(|link| warning(&link.name)).chain(self.bodies.was_squared.then(|| squared.to_owned())).collect()
    }

    /// The default outputs: the driven joints' positions.
    pub fn chains(&self, scope: &mut Scope<'_>, states: &[String]) -> Vec<Chain> {
        let chain = |&body: &usize| {
            let (label, members) = (states[body].clone(), vec![scope.graph.variable(Variable::State(body))]);
            Chain { axis_label: label.clone(), label, span: self.span.clone(), members, eigenvalue: None }
        };
        self.driven.iter().map(chain).collect()
    }

    pub fn angles(&self) -> Vec<usize> {
        (0..self.count()).filter(|&body| self.joint(body).kind == Kind::Continuous).collect()
    }

    /// The defaults of a design: each input's range, and the joints' own. An arm's load is seldom known.
    pub fn design(&self, scope: &mut Scope<'_>, states: &[String], is_arm: bool) -> Defaults {
        let efforts =
            self.driven.iter().map(|&body| self.joint(body).effort.map(|most| Interval { low: -most, high: most }));
        let limit = |body: usize| {
            let value = scope.graph.variable(Variable::State(body));
            Some(Limit { text: states[body].clone(), value, range: self.joint(body).range?, span: self.span.clone() })
        };
        Defaults { ranges: efforts.collect(), limits: (0..self.count()).filter_map(limit).collect(), integral: is_arm }
    }

    /// The default box, of this many states.
    pub fn ranges(&self, scope: &Scope<'_>, states: usize) -> Vec<Option<Interval>> {
        let position = |body: usize| {
            let (centre, [low, high]) =
                (scope.guess(Variable::State(body)), self.joint(body).range.unwrap_or([f64::MIN, f64::MAX]));
            let reach = |room: f64| (BOX_SHARE * room).clamp(0.0, BOX_REACH);
            Interval { low: centre - reach(centre - low), high: centre + reach(high - centre) }
        };
        let rate =
            |body: usize| Interval::around(0.0, self.joint(body).velocity.map_or(BOX_REACH, |top| BOX_SHARE * top));
        let own = (0..self.count()).map(position).chain((0..self.count()).map(rate));
        own.map(Some).chain(std::iter::repeat(None)).take(states).collect()
    }
}

/// Of numbers and parameters, and not negative.
fn constant(scope: &mut Scope<'_>, item: Option<Item<'_>>, default: f64) -> Result<Value> {
    let Some(item) = item else { return Ok(scope.graph.float(default)) };
    let value = scope.scalar(&item)?;
    if scope.numbers(&item, &[value])?[0] < 0.0 { Err(item.error("this is 0 or more")) } else { Ok(value) }
}
