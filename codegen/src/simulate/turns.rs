//! Angles and quaternions, which have many values for one pose.

use std::f64::consts::TAU;

use super::bounded::Bounded;
use super::frame::Frame;
use crate::ir::{Graph, Op, Value, Variable, gradient};

/// A wrapped angle is never further than this from its centre, so it could not meet a limit beyond.
const HALF_TURN: f64 = TAU / 2.0;

impl Frame<'_> {
    /// The same pose as `states`, with each angle on the turn and each quaternion of the sign that is nearest to `near`.
    pub fn aligned(&self, graph: &mut Graph, states: &[Value], near: &[Value]) -> Vec<Value> {
        let mut aligned = states.to_vec();
        for angle in self.wrapping_angles() {
            aligned[angle] = on_turn_of(graph, states[angle], near[angle], Some(TAU));
        }
        for group in &self.model.rig.quaternions {
            let sign = agreement(graph, &group.map(|state| states[state]), &group.map(|state| near[state]));
            group.iter().for_each(|&state| aligned[state] = graph.mul(sign, states[state]));
        }
        aligned
    }

    /// The file's angles, less any with a limit over half a turn away. The turn of that one matters.
    pub fn wrapping_angles(&self) -> Vec<usize> {
        let is_wound = |angle: usize| {
            let is_its = |limit: &&Bounded<'_>| {
                self.model.graph.op(limit.limit.value.node()) == Op::Variable(Variable::State(angle))
            };
            self.limits.iter().filter(is_its).flat_map(Bounded::ends).any(|[_, room]| room.abs() > HALF_TURN)
        };
        self.model.rig.angles.iter().copied().filter(|&angle| !is_wound(angle)).collect()
    }

    /// The change in an output that the law takes for none.
    pub fn period_of(&self, graph: &mut Graph, value: Value) -> Option<f64> {
        self.period_among(graph, value, &self.wrapping_angles())
    }

    /// The change in `value` that is no change of pose, if it is a weighted sum of these `angles`, signals aside.
    pub fn period_among(&self, graph: &mut Graph, value: Value, angles: &[usize]) -> Option<f64> {
        let value = self.at_defaults(graph, &[value])[0];
        let moving: Vec<Variable> = self.moving().into_iter().map(Variable::State).collect();
        let mut period = f64::INFINITY;
        for (state, slope) in self.moving().into_iter().zip(gradient(graph, value, &moving)) {
            if !slope.is_zero() {
                let slope = graph.number(slope).filter(|_| angles.contains(&state))?;
                period = period.min(TAU * slope.abs());
            }
        }
        period.is_normal().then_some(period)
    }
}

/// `value`, moved by whole periods to where it is nearest to `near`. With no period it stays.
pub fn on_turn_of(graph: &mut Graph, value: Value, near: Value, period: Option<f64>) -> Value {
    let Some(period) = period else { return value };
    let lead = graph.sub(value, near);
    let turns = graph.quantised(lead, period);
    graph.sub(value, turns)
}

/// −1 if two vectors point apart, and otherwise 1.
pub fn agreement(graph: &mut Graph, one: &[Value], other: &[Value]) -> Value {
    let product = graph.dot(one, other);
    let is_opposed = graph.is_over(-product, 0.0);
    let flip = graph.times(2.0, is_opposed);
    graph.sub(Value::ONE, flip)
}
