//! From a file's bytes to checked equations.
//!
//! In: text. Out: a [`Model`], which is the file's equations `x' = F(x, u)` as a graph, and from that a
//! [`System`], which is affine in its inputs. Later stages may assume that sizes agree and limits hold.

mod chains;
mod decode;
mod document;
mod expression;
mod functions;
mod goals;
pub mod limits;
pub mod names;
mod point;
mod read;
mod restrictions;
mod scope;
mod solve;
mod system;
mod taming;
mod tensor;
#[cfg(test)]
mod tests;
mod tokens;

use std::path::Path;

pub use goals::{Goals, Tuning};
pub use point::OperatingPoint;
use solve::Solve;
pub use system::System;

use crate::error::{Error, Result, Source, Span};
use crate::ir::{Field, Graph, Interval, Value, Variable};

macro_rules! built_in {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../models/", $name, ".toml")))),*] };
}

pub const BUILT_IN: &[(&str, &str)] = &built_in!(
    "quadrotor",
    "rigid_body",
    "pendulum",
    "planar_quadrotor",
    "two_link_arm",
    "spacecraft",
    "slow_manifold",
    "six_joint_arm",
    "cart_pole",
    "ball_and_beam",
    "furuta",
    "pendubot",
    "maglev",
    "reactor",
    "unicycle",
    "bicycle",
    "world_quadrotor"
);

/// A system's equations, read and checked. `docs/models.md` gives the format.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) source: Source,
    pub(crate) name: String,
    pub(crate) graph: Graph,
    pub(crate) states: Vec<String>,
    pub(crate) inputs: Vec<String>,
    pub(crate) parameters: Vec<String>,
    pub(crate) defaults: Vec<Value>,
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
    pub(crate) operating_point_span: Span,
    pub(crate) inputs_span: Span,
    /// The `[box]`, by state.
    pub(crate) ranges: Option<Vec<Option<Interval>>>,
    /// The `[design]` table.
    pub(crate) goals: Option<Goals>,
    /// The user's own `β`, by chain and member.
    pub(crate) weights: Option<Vec<Vec<f64>>>,
    pub(crate) guards: Vec<Guard>,
    /// The largest whose matrix is definite and moves.
    pub(crate) solve: Option<Solve>,
    pub(crate) specialisations: Vec<Restriction>,
    #[cfg_attr(not(feature = "symbolica"), expect(dead_code))]
    pub(crate) slices: Vec<Restriction>,
    pub(crate) rigid_body: Option<RigidBodyNames>,
}

#[derive(Clone, Debug)]
pub struct Chain {
    pub label: String,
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

/// Something that must hold for the model, or its derivatives, to be defined.
#[derive(Clone, Debug)]
pub struct Guard {
    pub value: Value,
    pub requirement: Requirement,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Requirement {
    /// A denominator.
    Nonzero,
    /// The cosine under a tangent.
    Finite,
    /// The base of a power whose exponent is negative, or moves.
    Positive,
    /// The argument of a logarithm.
    PositiveArgument,
    /// The base of any other fractional power.
    NotNegativeBase,
    /// The argument of a root.
    NotNegative,
    /// `1 − x²`, for the argument of `asin` or `acos`.
    WithinOne,
    /// What a `solve` divides by, which vanishes only with its determinant.
    Invertible,
    /// A pivot that a large `solve` chose at the operating point.
    Pivot,
    /// Where this is zero, `abs`, `sign`, `norm` or `atan2` has no derivative.
    Kink,
    /// Where this is zero, `min` or `max` has none.
    Tie,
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
    /// Reads a model file, in UTF-8, UTF-16 or a Windows code page.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::from_text(&path.display().to_string(), &decode::read_text(path)?)
    }

    /// Reads a model from TOML text. Errors call it `file_name`.
    pub fn from_text(file_name: &str, text: &str) -> Result<Self> {
        if text.len() > 3 * limits::MAX_FILE_BYTES {
            return Err(Error::new(format!("{file_name}: a model is limited to {} bytes", limits::MAX_FILE_BYTES)));
        }
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        let field = Field::drawn(&text, 0);
        read::read(&Source { name: file_name.to_owned(), text }, field)
    }

    /// One of the models that ship with the generator, such as `quadrotor`.
    pub fn built_in(name: &str) -> Result<Self> {
        match BUILT_IN.iter().find(|(known, _)| *known == name.replace('-', "_")) {
            Some((name, text)) => Self::from_text(&format!("{name}.toml"), text),
            None => Err(Error::new(format!("`{name}` is neither a file nor a built-in model"))
                .suggest(name, BUILT_IN.iter().map(|&(name, _)| name))),
        }
    }

    /// The same file, read with another field's fingerprints, so that a chance match in one is not in both.
    pub(crate) fn reread(&self, field: Field) -> Result<Self> {
        read::read(&self.source, field)
    }

    /// With its operating point at these values of its own states and its inputs.
    pub(crate) fn moved_to(&self, states: &[f64], inputs: &[f64]) -> Self {
        let mut model = self.clone();
        let places = model.operating_point.iter_mut().zip(states).chain(model.operating_inputs.iter_mut().zip(inputs));
        places.for_each(|(place, &value)| *place = model.graph.float(value));
        model
    }

    /// How many states the file declares.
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

    pub(crate) fn has_supplied_chains(&self) -> bool {
        self.chains.iter().any(|chain| chain.eigenvalue.is_some())
    }

    pub(crate) fn variable_name(&self, variable: Variable) -> String {
        match variable {
            Variable::State(index) => self.states.get(index).map_or(scope::TIME, String::as_str).to_owned(),
            Variable::Input(index) => self.inputs[index].clone(),
            Variable::Parameter(index) => self.parameters[index].clone(),
            Variable::Weight(chain, member) => format!("β[{chain}][{member}]"),
            Variable::Slot(index) => format!("#{index}"),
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

/// Safe inside a Markdown code span and a Rust comment.
fn one_line(text: &str) -> String {
    let words: Vec<&str> = text.split_whitespace().collect();
    words.join(" ").replace(['`', '|'], "'")
}
