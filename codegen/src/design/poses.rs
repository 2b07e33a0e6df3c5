//! Which states are angles, whether the file says so or not, and where the plant hangs at rest.

use std::f64::consts::{PI, TAU};

use super::problem::Problem;
use crate::ir::Variable;
use crate::linear::{Matrix, eigenvalues, magnitude};

/// Starts at which a pose's two forms are compared, and their seed.
const SAMPLES: usize = 8;
const SEED: u64 = 0x7a26;
/// Rates that differ by less than this share of the largest, in half-widths, are the same.
const SAME: f64 = 1e-4;
/// A box that reaches this many radians from the equilibrium goes all the way round.
const ROUND: f64 = 3.1;
/// The most angles that are turned over in the search for a pose that hangs.
const TURNED: usize = 4;

impl Problem<'_> {
    /// A state whose rate is not `sign(state)` times what it was, once `change` has been made to the states.
    pub fn changed_rate(&self, change: &dyn Fn(&mut [f64]), sign: &dyn Fn(usize) -> f64) -> Option<usize> {
        let inputs = self.inputs_off_trim();
        let rates = |states: &[f64]| self.numbers(&self.model.graph, &self.model.dynamics, [states, &inputs]);
        self.points(SEED, SAMPLES).into_iter().find_map(|mut states| {
            let before = rates(&states)?;
            change(&mut states);
            let after = rates(&states)?;
            let largest = before.iter().zip(&self.widths).map(|(rate, width)| rate.abs() / width).fold(0.0, f64::max);
            let differs = |&at: &usize| (after[at] - sign(at) * before[at]).abs() > SAME * largest * self.widths[at];
            (0..self.states()).find(differs)
        })
    }

    /// Whether the file lists it under `angles`, or the equations read it and are the same on every turn of it.
    pub fn is_angle(&self, state: usize) -> bool {
        let matters = |by: f64| self.changed_rate(&|states| states[state] += by, &|_| 1.0).is_some();
        self.model.rig.angles.contains(&state) || (matters(1.0) && !matters(TAU))
    }

    /// On an unstable plant, the angles that no output reads.
    pub fn balanced_angles(&self) -> Vec<usize> {
        let read = self.model.graph.variables(&self.model.outputs());
        let is_balanced = |&state: &usize| !read.contains(&Variable::State(state)) && self.is_angle(state);
        self.moving().into_iter().filter(|_| self.growth().is_some()).filter(is_balanced).collect()
    }

    /// As offsets: a start in the box with some angles turned over, at which the plant rests and is not unstable.
    pub fn hanging(&self) -> Option<Vec<f64>> {
        let is_round = |&state: &usize| self.range(state).magnitude() >= ROUND && self.is_angle(state);
        let round: Vec<usize> = self.moving().into_iter().filter(is_round).take(TURNED).collect();
        let turned = |which: usize| {
            let mut offsets = vec![0.0; self.states()];
            for (_, &state) in round.iter().enumerate().filter(|(bit, _)| which >> bit & 1 == 1) {
                offsets[state] = if self.range(state).high >= ROUND { PI } else { -PI };
            }
            offsets
        };
        (1..1 << round.len()).map(turned).find(|offsets| self.hangs_at(offsets) == Some(true))
    }

    fn hangs_at(&self, offsets: &[f64]) -> Option<bool> {
        let states: Vec<f64> = self.centre.iter().zip(offsets).map(|(centre, offset)| centre + offset).collect();
        let (graph, rates) = (&self.model.graph, &self.model.dynamics[..self.states()]);
        let by: Vec<Variable> = (0..self.states()).map(Variable::State).collect();
        let poles = eigenvalues(&self.slopes(graph, rates, &by, [&states, &self.trim])?)?;
        let motion = Matrix::vector(&self.numbers(graph, rates, [&states, &self.trim])?).in_units(&self.widths, &[1.0]);
        let least = SAME * poles.iter().copied().map(magnitude).fold(0.0, f64::max);
        Some(motion.amax() < least && poles.iter().all(|pole| pole.re < least))
    }
}
