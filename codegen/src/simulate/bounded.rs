//! A limit on a state or an expression, and the room that it leaves round the operating point.

use crate::ir::{Doubles, Graph, Random, Value, Variable};
use crate::model::{Limit, Model, OperatingPoint};

/// A value that is not negative at this many random points, out to these many half-widths, is a square or a length.
const SAMPLES: usize = 64;
const REACHES: [f64; 2] = [1.0, 1e6];

pub struct Bounded<'m> {
    pub limit: &'m Limit,
    /// The file's, less a lower end that the value cannot pass anyway.
    pub range: [f64; 2],
    /// The value at the operating point.
    pub usual: f64,
    /// Signals do not count.
    pub reads_states: bool,
}

impl<'m> Bounded<'m> {
    pub fn new(model: &Model, point: &OperatingPoint, limit: &'m Limit) -> Self {
        let value_at = |load: &dyn Fn(Variable) -> f64| {
            model.graph.evaluate(&[limit.value], &mut Doubles, load).map_or(f64::NAN, |values| values[0])
        };
        let is_negative_at = |sample: usize| {
            let drawn = |variable: Variable| {
                let share = 2.0 * Random::new(Random::keyed((sample, variable))).uniform() - 1.0;
                let reach = if matches!(variable, Variable::Parameter(_)) { 0.0 } else { REACHES[sample % 2] };
                point.number(variable) + reach * share * point.half_width(model, variable)
            };
            value_at(&drawn) < 0.0
        };
        let is_idle = limit.range[0] <= 0.0 && !(0..SAMPLES).any(is_negative_at);
        let moves =
            |variable| matches!(variable, Variable::State(at) if at < model.own_states() && !model.is_signal(at));
        Self {
            limit,
            range: [if is_idle { f64::NEG_INFINITY } else { limit.range[0] }, limit.range[1]],
            usual: value_at(&|variable| point.number(variable)),
            reads_states: model.graph.variables(&[limit.value]).into_iter().any(moves),
        }
    }

    /// Each end that is finite, with the way from the usual value to it. That is the end's *room*, and has a sign.
    pub fn ends(&self) -> impl Iterator<Item = [f64; 2]> {
        self.range.into_iter().filter(|end| end.is_finite()).map(|end| [end, end - self.usual])
    }

    /// By end: how far `value` is past it, over its room. It is −1 at the operating point.
    pub fn excesses(&self, graph: &mut Graph, value: Value) -> Vec<Value> {
        let excess = |[end, room]: [f64; 2]| {
            let end = graph.float(end);
            let past = graph.sub(value, end);
            graph.times(1.0 / room, past)
        };
        self.ends().map(excess).collect()
    }
}
