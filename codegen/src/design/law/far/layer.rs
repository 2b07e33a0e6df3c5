//! The far feedback's trained parts: a plain sum of features, and one hidden layer.

use super::builder::{Builder, Scale};
use super::features::Features;
use crate::ir::{Function, Random, Value};

const UNITS: usize = 10;
/// In half-spans: a setting of 1 in the plain sum, and in the layer's result. The first is the pump's opening strength too.
const PLAIN: Scale = Scale::Linear { unit: 0.5 };
const RESULT: Scale = Scale::Linear { unit: 0.5 };
const WEIGHT: Scale = Scale::Linear { unit: 1.0 };
/// A unit's sum has about this spread at first.
const FIRST_SPREAD: f64 = 1.5;

impl Builder<'_> {
    pub fn plain_sum(&mut self, features: &Features, input: usize) -> Value {
        let mut weights: Vec<Value> = features.errors.iter().map(|_| self.knob(PLAIN, [0.0; 4])).collect();
        let pump = features.pumps.get(input);
        weights.extend(pump.map(|_| self.knob(PLAIN, [0.0, 0.0, 0.0, 1.0])));
        self.graph.dot(&weights, &features.errors.iter().chain(pump).copied().collect::<Vec<_>>())
    }

    /// One result for each of `count` inputs. They are zero at first.
    pub fn layer(&mut self, features: &Features, count: usize) -> Vec<Value> {
        let mut random = Random::new(Random::keyed(("layer", self.problem.goals.search.seed)));
        let units: Vec<Value> = (0..UNITS).map(|_| self.unit(features, &mut random)).collect();
        let result = |_| {
            let weights: Vec<Value> = units.iter().map(|_| self.knob(RESULT, [0.0; 4])).collect();
            self.graph.dot(&weights, &units)
        };
        (0..count).map(result).collect()
    }

    /// On a plant that is its own mirror image, a unit answers the errors less their image. So it learns both sides at once.
    fn unit(&mut self, features: &Features, random: &mut Random) -> Value {
        let spread = FIRST_SPREAD / (features.all.len() as f64).sqrt();
        let mut weight = |builder: &mut Self| builder.knob(WEIGHT, [spread * random.normal(); 4]);
        let (mut even, mut odd) = (weight(self), Value::ZERO);
        for (at, &feature) in features.all.iter().enumerate() {
            let sum = if features.are_odd.as_ref().is_some_and(|are_odd| are_odd[at]) { &mut odd } else { &mut even };
            let weight = weight(self);
            *sum = self.graph.dot(&[*sum, weight], &[Value::ONE, feature]);
        }
        if features.are_odd.is_none() {
            return self.squashed(even);
        }
        let sums = [self.graph.add(even, odd), self.graph.sub(even, odd)];
        let [own, image] = sums.map(|sum| self.squashed(sum));
        self.graph.sub(own, image)
    }

    /// `s/(1 + |s|)`
    fn squashed(&mut self, sum: Value) -> Value {
        let size = self.graph.call(Function::Abs, sum);
        let divisor = self.graph.add(Value::ONE, size);
        self.graph.div(sum, divisor)
    }
}
