//! The feedback far from the reference: one family of laws, whose knobs a search sets.
//!
//! It is the sum of a law on the chains' members, a plain sum of the errors and of a pump for the energy, and a hidden
//! layer that sees all of those. It takes over from the linear feedback as that one's cost to go passes a level.

mod builder;
mod chains;
mod energy;
mod features;
mod layer;

pub use builder::Opening;
use builder::{Builder, Knob, Scale};

use super::canonical::heads;
use crate::design::local::Gains;
use crate::design::problem::Problem;
use crate::ir::{Graph, Port, Value, Variable, substitute};
use crate::linear::Matrix;
use crate::model::limits::MAX_ORDER;

/// Chains that would take more operations than this are not lengthened further.
const MAX_CHAIN_COST: usize = 30_000;
/// The linear law alone serves every start within this share of the box.
pub const NEAR: f64 = 1.0 / 50.0;
/// The level, over the least that does so. A pump opens at this setting, since it cannot itself come near.
const LEVEL: Scale = Scale::Exponential { least: 1.0, unit: 3.0 };
const CATCHING: f64 = 1.0;

/// Its values read the errors as states, in half-widths, and the scheduled gain as slots, by rows.
#[derive(Clone)]
pub struct Far {
    /// How far it has taken over from the linear feedback, from 0 to 1.
    pub share: Value,
    /// By input, in half-spans. `None` for one that has no chain.
    pub changes: Vec<Option<Value>>,
}

pub struct Family {
    /// Knob `k` is `Port::Knob(k)`.
    pub far: Far,
    pub knobs: Vec<Knob>,
    /// The knobs from here on are the layer's.
    pub first_of_layer: usize,
    /// The members in its longest chain.
    pub order: usize,
    pub has_energy: bool,
}

impl Family {
    /// With no `order`, the chains have their natural lengths. Its openings have the linear `gain`.
    /// `None` if the linearisation has no usable chains.
    pub fn new(
        graph: &mut Graph,
        problem: &Problem<'_>,
        gains: &Gains,
        order: Option<usize>,
        gain: &Matrix,
    ) -> Option<Self> {
        let heads = heads(&gains.linear.a, &gains.linear.b)?;
        let natural = heads.iter().map(|head| head.length).max()?;
        let mut builder = Builder::new(graph, problem, gains);
        let affordable =
            (MAX_CHAIN_COST / builder.graph.cost(&builder.field).max(1) / (heads.len() + 1)).isqrt().max(1);
        let order =
            if problem.goals.search.has_chains { order.unwrap_or(natural).min(affordable).min(MAX_ORDER) } else { 0 };

        let (share, chains) = (builder.share(), builder.chain_laws(&heads, order, gain));
        let features = builder.features(&chains);
        let sums: Vec<Value> = heads.iter().map(|head| builder.plain_sum(&features, head.input)).collect();
        let (first_of_layer, mut changes) = (builder.knobs.len(), vec![None; problem.inputs()]);
        for (at, result) in builder.layer(&features, heads.len()).into_iter().enumerate() {
            changes[heads[at].input] = Some(builder.graph.sum([chains[at].change, sums[at], result]));
        }
        let has_energy = !features.pumps.is_empty();
        Some(Self { far: Far { share, changes }, knobs: builder.knobs, first_of_layer, order, has_energy })
    }

    /// `settings` may stop short of the layer's, which then stay as they open.
    pub fn weights(&self, settings: &[f64]) -> Vec<f64> {
        let weight = |(at, knob): (usize, &Knob)| knob.weight(settings.get(at).copied().unwrap_or(knob.starts[0]));
        self.knobs.iter().enumerate().map(weight).collect()
    }

    pub fn fixed(&self, graph: &mut Graph, settings: &[f64]) -> Far {
        let weights: Vec<f64> = self.weights(settings).into_iter().map(|weight| f64::from(weight as f32)).collect();
        let weights = graph.floats(&weights);
        self.far.with(graph, &|variable| {
            if let Variable::Port(Port::Knob(at)) = variable { Some(weights[at]) } else { None }
        })
    }
}

impl Far {
    /// With some of its variables replaced.
    pub fn with(&self, graph: &mut Graph, replacement: &dyn Fn(Variable) -> Option<Value>) -> Self {
        let mut replaced = |value: Value| substitute(graph, &[value], replacement)[0];
        Self {
            share: replaced(self.share),
            changes: self.changes.iter().map(|change| change.map(&mut replaced)).collect(),
        }
    }
}

impl Builder<'_> {
    /// The far law's share: none inside a level of the cost to go, and all outside four times that level.
    fn share(&mut self) -> Value {
        let root = &self.gains.root;
        let level =
            self.starts.iter().map(|start| (root * Matrix::vector(start)).norm_squared()).fold(1e-300, f64::max);
        let parts = (root / (NEAR * (1.5 * level).sqrt())).apply(self.graph, &self.errors);
        let cost = self.graph.dot(&parts, &parts);
        let inner = self.knob(LEVEL, [0.0, 0.0, 0.0, CATCHING]);
        let ratio = self.graph.div(cost, inner);
        let excess = self.graph.sub(ratio, Value::ONE);
        let share = self.graph.times(1.0 / 3.0, excess);
        self.graph.between(share, 0.0, 1.0)
    }
}
