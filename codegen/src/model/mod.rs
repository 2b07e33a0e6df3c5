//! Model files: from bytes to a control-affine system `x' = f(x) + G(x) u`.

mod chains;
mod decode;
mod document;
mod expression;
pub mod limits;
mod read;
mod restrictions;
mod scope;
#[cfg(test)]
mod tests;
mod tokens;

use std::path::Path;

use crate::error::{Error, Result, Source, Span};
use crate::ir::{Graph, Value, Variable};

const BUILT_IN: [(&str, &str); 7] = [
    ("quadrotor", include_str!("../../models/quadrotor.toml")),
    ("rigid_body", include_str!("../../models/rigid_body.toml")),
    ("pendulum", include_str!("../../models/pendulum.toml")),
    ("planar_quadrotor", include_str!("../../models/planar_quadrotor.toml")),
    ("two_link_arm", include_str!("../../models/two_link_arm.toml")),
    ("spacecraft", include_str!("../../models/spacecraft.toml")),
    ("slow_manifold", include_str!("../../models/slow_manifold.toml")),
];

/// A control-affine system, read and checked. `docs/models.md` gives the format.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) source: Source,
    pub(crate) name: String,
    pub(crate) graph: Graph,
    pub(crate) states: Vec<String>,
    pub(crate) inputs: Vec<String>,
    pub(crate) parameters: Vec<String>,
    pub(crate) defaults: Vec<Value>,
    /// `f + G u`, as the file wrote it.
    pub(crate) dynamics: Vec<Value>,
    /// `f`.
    pub(crate) unforced: Vec<Value>,
    /// The columns of `G`, one per input.
    pub(crate) input_fields: Vec<Vec<Value>>,
    pub(crate) chains: Vec<Chain>,
    /// In terms of the parameters.
    pub(crate) operating_point: Vec<Value>,
    pub(crate) operating_point_span: Span,
    pub(crate) inputs_span: Span,
    /// Per state, the range over which supplied chains are judged.
    pub(crate) fit_box: Option<Vec<[Value; 2]>>,
    pub(crate) guards: Vec<Guard>,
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

/// Something that must hold wherever the model is evaluated.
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
    /// The base of a fractional power.
    Positive,
    /// The argument of a root or logarithm.
    PositiveArgument,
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
        read::read(&Source { name: file_name.to_owned(), text })
    }

    /// One of the models that ship with the generator, such as `quadrotor`.
    pub fn built_in(name: &str) -> Result<Self> {
        match BUILT_IN.iter().find(|(known, _)| *known == name.replace('-', "_")) {
            Some((name, text)) => Self::from_text(&format!("{name}.toml"), text),
            None => Err(Error::new(format!("`{name}` is neither a file nor a built-in model"))
                .suggest(name, BUILT_IN.map(|(name, _)| name))),
        }
    }

    pub(crate) fn has_supplied_chains(&self) -> bool {
        self.chains.iter().any(|chain| chain.eigenvalue.is_some())
    }

    pub(crate) fn variable_name(&self, variable: Variable) -> String {
        match variable {
            Variable::State(index) => self.states[index].clone(),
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
