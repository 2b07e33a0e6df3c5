//! What the far feedback's layer sees: the errors, the energy and the chains' members, each of a size near 1.

use super::builder::Builder;
use super::chains::ChainLaw;
use crate::ir::{Differentiator, Function, Value};

/// Each is clipped at this many times its typical size.
const CLIP: f64 = 3.0;
/// The pump is at its strongest once the energy's error, and its slope by the input, are this share of their typical sizes.
const PUMP_BAND: f64 = 0.3;
/// A value and its mirror image are the same if they differ by less than this share.
const SAME: f64 = 1e-6;

pub struct Features {
    /// The errors, with each angle's sine too.
    pub errors: Vec<Value>,
    /// By input: what moves the energy towards its value at the equilibrium.
    pub pumps: Vec<Value>,
    /// Those, and all the others.
    pub all: Vec<Value>,
    /// By feature, whether it changes sign with the errors. Only for a plant that is its own mirror image.
    pub are_odd: Option<Vec<bool>>,
}

impl Builder<'_> {
    pub fn features(&mut self, chains: &[ChainLaw]) -> Features {
        let (problem, mut errors, mut others) = (self.problem, Vec::new(), Vec::new());
        for state in problem.moving() {
            errors.push(self.errors[state]);
            if problem.is_angle(state) {
                let angle = self.graph.times(problem.widths[state], self.errors[state]);
                let [sine, cosine] = [Function::Sin, Function::Cos].map(|wave| self.graph.call(wave, angle));
                errors.push(sine);
                others.push(self.graph.sub(Value::ONE, cosine));
            }
        }
        let (energy, mut pumps) = (problem.goals.search.has_energy.then(|| self.energy()).flatten(), Vec::new());
        for input in 0..energy.map_or(0, |_| problem.inputs()) {
            let slope = Differentiator::along(&self.input_fields[input]).apply(self.graph, energy.as_slice());
            let [error, push] =
                [energy.unwrap_or(Value::ZERO), slope[0]].map(|value| self.sized(value, true, PUMP_BAND, 1.0));
            pumps.push(self.graph.mul(-error, push));
            others.extend(slope);
        }
        let errors: Vec<Value> = errors.into_iter().map(|value| self.sized(value, true, 1.0, CLIP)).collect();
        let mut all = [errors.clone(), pumps.clone()].concat();
        all.extend(others.into_iter().chain(energy).map(|value| self.sized(value, true, 1.0, CLIP)));
        all.extend(chains.iter().flat_map(|chain| &chain.members).map(|&value| self.sized(value, false, 1.0, CLIP)));
        all.retain(|feature| !feature.is_zero());

        let are_odd = self.is_own_mirror_image().then(|| all.iter().map(|&feature| self.is_odd(feature)).collect());
        let mut are_odd: Option<Vec<bool>> = are_odd.flatten();
        for chain in chains {
            all.push(self.graph.between(chain.demand, -1.0, 1.0));
            are_odd.iter_mut().for_each(|flags| flags.push(true));
        }
        Features { errors, pumps, all, are_odd }
    }

    /// `value` over `share` of its typical size, in the box or after a fall, and clipped.
    fn sized(&mut self, value: Value, has_fallen: bool, share: f64, clip: f64) -> Value {
        let typical =
            self.typical(value, &self.starts).max(if has_fallen { self.typical(value, &self.fallen) } else { 0.0 });
        let scaled =
            if typical.is_normal() { self.graph.times(1.0 / (share * typical), value) } else { return Value::ZERO };
        self.graph.between(scaled, -clip, clip)
    }

    /// `None` if it is neither odd nor even.
    fn is_odd(&self, value: Value) -> Option<bool> {
        let mirrored: Vec<Vec<f64>> =
            self.starts.iter().map(|errors| errors.iter().map(|error| -error).collect()).collect();
        let [own, image] = [&self.starts, &mirrored].map(|samples| self.evaluate(&[value], samples).concat());
        let size = own.iter().fold(0.0, |largest: f64, one| largest.max(one.abs()));
        let holds = |sign: f64| {
            own.len() == image.len()
                && own.iter().zip(&image).all(|(own, image)| (own - sign * image).abs() <= SAME * size)
        };
        [true, false].into_iter().find(|&is_odd| holds(if is_odd { -1.0 } else { 1.0 }))
    }

    /// Whether opposite errors, under opposite inputs, move in opposite ways and meet the same limits.
    fn is_own_mirror_image(&self) -> bool {
        let (problem, mut gains) = (self.problem, self.input_fields.iter().flatten());
        let is_middle = |[low, high]: [f64; 2], usual: f64| (low + high - 2.0 * usual).abs() < SAME * (high - low);
        self.field.iter().all(|&rate| self.is_odd(rate) == Some(true))
            && gains.all(|&gain| gain.is_zero() || self.is_odd(gain) == Some(false))
            && problem
                .goals
                .limits
                .iter()
                .zip(&problem.trim)
                .all(|(range, &trim)| is_middle([range.low, range.high], trim))
            && problem.limits.iter().all(|limit| is_middle(limit.range, limit.usual))
    }
}
