//! What a model file says, once it has been read.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::names::{fields, one_line};
use super::{Check, Goals, Guard, Rig, Scenario, Tuning};
use crate::error::{Source, Span};
use crate::ir::{Graph, Interval, Value, Variable};
use crate::linear::Matrix;
use crate::robot::Urdf;

/// What the equations call the time, unless the model has its own `t`.
pub const TIME: &str = "t";

/// A system's equations, read and checked. `docs/models.md` gives the format.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) source: Source,
    pub(crate) name: String,
    pub(crate) graph: Graph,
    pub(crate) states: Vec<String>,
    pub(crate) inputs: Vec<String>,
    pub(crate) parameters: Vec<String>,
    /// What `axis_name` gives.
    pub(crate) axis_names: BTreeMap<String, String>,
    pub(crate) defaults: Vec<Value>,
    /// Each key of `[parameters]`, with its rows and columns.
    pub(crate) parameter_shapes: Vec<(String, [usize; 2])>,
    /// Each state's rate.
    pub(crate) dynamics: Vec<Value>,
    pub(crate) equation_spans: Vec<Span>,
    /// The state that is time, if the equations read `t`. It follows the file's own states.
    pub(crate) clock: Option<usize>,
    pub(crate) chains: Vec<Chain>,
    /// The states there, in terms of the parameters.
    pub(crate) operating_point: Vec<Value>,
    pub(crate) operating_inputs: Vec<Value>,
    /// Those that the file gave no value there.
    pub(crate) omitted_inputs: Vec<usize>,
    pub(crate) omitted_states: Vec<usize>,
    pub(crate) operating_point_span: Span,
    pub(crate) inputs_span: Span,
    /// The `[box]`, by state.
    pub(crate) ranges: Option<Vec<Option<Interval>>>,
    pub(crate) box_span: Span,
    /// The `[design]` table.
    pub(crate) goals: Option<Goals>,
    pub(crate) rig: Rig,
    pub(crate) checks: Vec<Check>,
    pub(crate) scenarios: Vec<Scenario>,
    /// Only where the file has more inputs than `inputs` holds.
    pub(crate) spare: Option<Spare>,
    /// The user's own `β`, by chain and member.
    pub(crate) weights: Option<Vec<Vec<f64>>>,
    pub(crate) guards: Vec<Guard>,
    /// The largest whose matrix is definite and moves.
    pub(crate) solve: Option<Solve>,
    pub(crate) specialisations: Vec<Restriction>,
    #[cfg_attr(not(feature = "symbolica"), expect(dead_code))]
    pub(crate) slices: Vec<Restriction>,
    pub(crate) rigid_body: Option<RigidBodyNames>,
    pub(crate) robot: Option<Robot>,
}

/// What a model that came from a URDF file knows besides its equations.
#[derive(Clone, Debug)]
pub struct Robot {
    pub urdf: Arc<Urdf>,
    /// Those that move, as that file names them, in the order of the states.
    pub joints: Vec<String>,
    pub top_speeds: Vec<Option<f64>>,
    /// Only if every joint is driven, and the outputs are their positions: the inputs, in the states and with
    /// `Variable::Slot(k)` for the acceleration of joint `k`.
    pub inverse: Option<Vec<Value>>,
    pub notes: Vec<String>,
}

/// The file's inputs, as `offset + matrix · inputs`, of a model that keeps one input for each output.
#[derive(Clone, Debug)]
pub struct Spare {
    pub names: Vec<String>,
    pub values: Vec<Value>,
    pub matrix: Matrix,
    pub offset: Matrix,
    /// Whether they pass through the middle of their limits, and not through idle, so as to have room both ways.
    pub is_centred: bool,
    /// The same in words.
    pub note: String,
}

#[derive(Clone, Debug)]
pub struct Chain {
    pub label: String,
    /// As [`Model::axis_name`].
    pub axis_label: String,
    pub span: Span,
    /// The output alone, when the rest are to be derived from it.
    pub members: Vec<Value>,
    /// Given for supplied chains only; derived ones have eigenvalue 0.
    pub eigenvalue: Option<Value>,
}

impl Chain {
    /// Its length when `order` members are asked for.
    pub fn cut_to(&self, order: usize) -> usize {
        if self.eigenvalue.is_some() { order.min(self.members.len()) } else { order }
    }
}

/// Some states, parameters or weights held fixed.
#[derive(Clone, Debug)]
pub struct Restriction {
    pub name: String,
    pub span: Span,
    /// Each value is a rational constant.
    pub fixed: Vec<(Variable, Value)>,
    /// Per chain, the members whose weights are not zero; all, if absent.
    pub nonzero_weights: Option<Vec<Vec<usize>>>,
}

impl Restriction {
    pub fn value_of(&self, variable: Variable) -> Option<Value> {
        match (variable, &self.nonzero_weights) {
            (Variable::Weight(chain, member), Some(nonzero)) => {
                (!nonzero[chain].contains(&member)).then_some(Value::ZERO)
            }
            _ => self.fixed.iter().find(|(fixed, _)| *fixed == variable).map(|&(_, value)| value),
        }
    }
}

/// The paper's `ν`, `p0`, `v0`, `g0` and `J`, for checking its recursions.
#[derive(Clone, Debug)]
pub struct RigidBodyNames {
    pub span: Span,
    pub vectors: [[Value; 3]; 5],
}

impl Model {
    /// With its operating point at these values of its own states and its inputs.
    pub(crate) fn moved_to(&self, states: &[f64], inputs: &[f64]) -> Self {
        let mut model = self.clone();
        let places = model.operating_point.iter_mut().zip(states).chain(model.operating_inputs.iter_mut().zip(inputs));
        places.for_each(|(place, &value)| *place = model.graph.float(value));
        model
    }

    /// Whether a state is measured and never moves by itself: one of `signals`, or any other whose rate is 0.
    pub(crate) fn is_signal(&self, state: usize) -> bool {
        self.dynamics[state].is_zero()
    }

    /// A robot's, if its design is to use them. Weights ask for LQR, which works on the states.
    pub(crate) fn inverse_dynamics(&self) -> Option<&[Value]> {
        let has_weights = self.goals.as_ref().is_some_and(|goals| matches!(goals.tuning, Tuning::Weights { .. }));
        self.robot.as_ref()?.inverse.as_deref().filter(|_| !has_weights)
    }

    /// Whether there is a `[box]` that holds more than the ranges of signals.
    pub(crate) fn has_starts(&self) -> bool {
        let only_signals = |ranges: &Vec<Option<Interval>>| {
            let mut given = (0..self.own_states()).filter(|&state| ranges[state].is_some()).peekable();
            given.peek().is_some() && given.all(|state| self.is_signal(state))
        };
        self.ranges.as_ref().is_some_and(|ranges| !only_signals(ranges))
    }

    /// The file's inputs, spare ones included, at these values of `inputs`.
    pub(crate) fn all_inputs(&self, inputs: &[f64]) -> Vec<f64> {
        let all = |spare: &Spare| (&spare.offset + &spare.matrix * Matrix::vector(inputs)).as_slice().to_vec();
        self.spare.as_ref().map_or(inputs.to_vec(), all)
    }

    /// How many states the file declares, with its signals.
    pub(crate) fn own_states(&self) -> usize {
        self.equation_spans.len()
    }

    /// Each chain's first member.
    pub(crate) fn outputs(&self) -> Vec<Value> {
        self.chains.iter().map(|chain| chain.members[0]).collect()
    }

    pub(crate) fn labels(&self) -> Vec<String> {
        self.chains.iter().map(|chain| chain.label.clone()).collect()
    }

    /// The dynamics, then every member that the file gives.
    pub(crate) fn equations(&self) -> Vec<Value> {
        self.dynamics.iter().chain(self.chains.iter().flat_map(|chain| &chain.members)).copied().collect()
    }

    /// What the sensors read and the limits hold.
    pub(crate) fn observed(&self) -> Vec<Value> {
        let limits = self.goals.iter().flat_map(|goals| &goals.other_limits);
        self.rig.sensors.iter().map(|sensor| sensor.reads).chain(limits.map(|limit| limit.value)).collect()
    }

    /// The sensors', and then those of the signals that follow them.
    pub(crate) fn reading_names(&self) -> Vec<String> {
        let signals = self.rig.appended.iter().map(|&state| &self.states[state]);
        self.rig.sensors.iter().map(|sensor| &sensor.name).chain(signals).cloned().collect()
    }

    pub(crate) fn has_supplied_chains(&self) -> bool {
        self.chains.iter().any(|chain| chain.eigenvalue.is_some())
    }

    /// A name as programs know it: a 3-vector's parts are `v_x`, `v_y` and `v_z`, however the file writes them.
    pub(crate) fn axis_name(&self, name: &str) -> String {
        self.axis_names.get(name).map_or(name, String::as_str).to_owned()
    }

    /// Of `Parameters`, in emitted Rust.
    pub(crate) fn parameter_fields(&self) -> Vec<String> {
        fields(&self.parameters.iter().map(|name| self.axis_name(name)).collect::<Vec<_>>())
    }

    pub(crate) fn variable_name(&self, variable: Variable) -> String {
        match variable {
            Variable::State(index) => self.states.get(index).map_or(TIME, String::as_str).to_owned(),
            Variable::Input(index) => self.inputs[index].clone(),
            Variable::Parameter(index) => self.parameters[index].clone(),
            Variable::Weight(chain, member) => format!("β[{chain}][{member}]"),
            Variable::Slot(index) => format!("#{index}"),
            Variable::Port(port) => format!("{port:?}"),
        }
    }

    /// What a specialisation or slice holds fixed, in words.
    pub(crate) fn describe(&self, restriction: &Restriction) -> String {
        let equation = |&(variable, value): &(Variable, Value)| {
            format!("`{} = {}`", self.variable_name(variable), self.graph.as_constant(value).unwrap_or_default())
        };
        let mut parts: Vec<String> = restriction.fixed.iter().map(equation).collect();
        parts.extend(restriction.nonzero_weights.iter().map(|kept| format!("all weights zero but `{kept:?}`")));
        if parts.is_empty() { "nothing fixed".into() } else { parts.join(", ") }
    }

    /// The file's own words at `span`, on one line.
    pub(crate) fn quote(&self, span: &Span) -> String {
        one_line(self.source.text.get(span.clone()).unwrap_or_default())
    }
}

/// `matrix · solution = right`, kept because that is cheaper to differentiate than its solution.
#[derive(Clone, Debug)]
pub struct Solve {
    pub matrix: Vec<Vec<Value>>,
    pub right: Vec<Value>,
    pub solution: Vec<Value>,
    /// Of the pivots.
    pub order: Vec<usize>,
}
