//! The part of the far feedback that the chains give.
//!
//! Each input has a chain `φ` whose head is the linearisation's flat output. With `ν` what the members
//! hold beyond their linear parts, and `Δg` the change in their gains from the equilibrium,
//!
//! ```text
//! δu = −(K e + γ·ν) / max(1 + β·Δg, floor)
//! ```
//!
//! where each error `e` is first clipped, and so is the result. This holds both LQR and feedback linearisation.

use super::builder::{Builder, Scale};
use crate::derive::lie_derivatives;
use crate::design::law::canonical::{Head, powers};
use crate::design::local::Gains;
use crate::ir::{Differentiator, Value, Variable};
use crate::linear::{Matrix, lstsq};

/// In half-widths: where an error is clipped at first, and at the least.
const CLIP: Scale = Scale::Exponential { least: 0.02, unit: 3.0 };
const FLOOR: Scale = Scale::Exponential { least: 0.02, unit: 0.2 };
/// In half-spans: where the result is clipped, and the setting at which it leaves the far feedback to the other parts.
const CAP: Scale = Scale::Exponential { least: 0.0, unit: 1.5 };
const SILENT: f64 = -1.7;
/// A part of a member that is under this share of the linear one is only rounding.
const ROUNDING: f64 = 1e-7;

/// One input's.
pub struct ChainLaw {
    /// In half-spans: before it is clipped, and after.
    pub demand: Value,
    pub change: Value,
    /// The members, and each `Δg` that is not zero.
    pub members: Vec<Value>,
}

impl Builder<'_> {
    /// One for each of `heads`, of which the longest has `order` members. They start from the linear `gain`.
    pub fn chain_laws(&mut self, heads: &[Head], order: usize, gain: &Matrix) -> Vec<ChainLaw> {
        let clip = |at: usize| {
            let limit = (!self.problem.model.is_signal(at)).then(|| self.knob(CLIP, [0.0; 4]));
            limit.map_or(Value::ZERO, |limit| self.graph.clamp(self.errors[at], -limit, limit))
        };
        let clipped: Vec<Value> = (0..gain.ncols()).map(clip).collect();
        let natural = heads.iter().map(|head| head.length).max().unwrap_or(0);
        let law = |head: &Head| {
            let linear = self.linear_terms(head.input, &clipped, gain);
            // A shorter chain is as many members longer than its natural length as the longest is.
            self.chain_law(head, heads, (order + head.length).saturating_sub(natural), linear, &gain.row(head.input))
        };
        heads.iter().map(law).collect()
    }

    /// Each weight is the scheduled gain, and a knob.
    fn linear_terms(&mut self, input: usize, clipped: &[Value], start: &Matrix) -> Vec<Value> {
        let (Gains { gain, soft, .. }, mut terms) = (self.gains, Vec::new());
        for (state, &error) in clipped.iter().enumerate().filter(|(_, error)| !error.is_zero()) {
            let unit = start[(input, state)].abs().max(0.1 * start.row(input).norm()).max(ROUNDING);
            let [usual, gentle] = [start, soft].map(|wanted| (wanted[(input, state)] - gain[(input, state)]) / unit);
            let extra = self.knob(Scale::Linear { unit }, [usual, usual, gentle, usual]);
            let scheduled = self.graph.variable(Variable::Slot(input * clipped.len() + state));
            let weight = self.graph.add(scheduled, extra);
            terms.push(self.graph.mul(weight, error));
        }
        terms
    }

    fn chain_law(
        &mut self,
        head: &Head,
        heads: &[Head],
        count: usize,
        mut terms: Vec<Value>,
        gain: &Matrix,
    ) -> ChainLaw {
        let linear = &self.gains.linear;
        let rows = powers(&head.row, &linear.a, count.max(head.length) + 1);
        let first = head.row.apply(self.graph, &self.errors);
        let chain = lie_derivatives(self.graph, &self.field, &first, count + 1).remove(0);
        let member_gains = Differentiator::along(&self.input_fields[head.input]).apply(self.graph, &chain[..count]);
        let input_column = linear.b.column(head.input);
        let gain_of = |member: usize| (&rows[member] * &input_column)[0];
        let exact = linearising(head, heads, &linear.a, gain, gain_of(head.length - 1));

        let (mut divisor, mut members) = (vec![Value::ONE], Vec::new());
        for member in 1..=count {
            let straight = rows[member].apply(self.graph, &self.errors)[0];
            let at_rest = self.graph.float(gain_of(member - 1));
            let [bend, swell] =
                [self.graph.sub(chain[member], straight), self.graph.sub(member_gains[member - 1], at_rest)];
            let sizes = [bend, swell].map(|value| self.typical(value, &self.starts));
            if sizes[0] > ROUNDING * rows[member].norm() {
                let unit = 0.5 * gain.norm() / sizes[0];
                let start = exact.get(member).map_or(0.0, |weight| weight / unit);
                let weight = self.knob(Scale::Linear { unit }, [0.0, start, 0.0, 0.0]);
                terms.push(self.graph.mul(weight, bend));
                members.push(chain[member]);
            }
            if sizes[1] > ROUNDING * rows[member - 1].norm() * input_column.norm() {
                let start = if member == head.length { sizes[1] / gain_of(member - 1) } else { 0.0 };
                let weight = self.knob(Scale::Linear { unit: 1.0 / sizes[1] }, [0.0, start, 0.0, 0.0]);
                divisor.push(self.graph.mul(weight, swell));
                members.push(swell);
            }
        }
        let (floor, cap) = (self.knob(FLOOR, [0.0; 4]), self.knob(CAP, [0.0, 0.0, 0.0, SILENT]));
        let (total, divisor) = (self.graph.sum(terms), self.graph.sum(divisor));
        let divisor = self.graph.greater(divisor, floor);
        let demand = self.graph.div(-total, divisor);
        ChainLaw { demand, change: self.graph.clamp(demand, -cap, cap), members }
    }
}

/// The weights on a chain's members with which the law is feedback linearisation, and to first order `own`.
fn linearising(head: &Head, heads: &[Head], a: &Matrix, own: &Matrix, gain: f64) -> Vec<f64> {
    let others = heads.iter().filter(|other| other.input != head.input);
    let rows: Vec<Matrix> =
        std::iter::once(head).chain(others).flat_map(|head| powers(&head.row, a, head.length)).collect();
    let basis = rows.iter().fold(Matrix::zeros(0, a.ncols()), |all, row| all.above(&row.normalize()));
    let rest = own - &rows[head.length - 1] * a / gain;
    let Some(weights) = lstsq(&basis.transpose(), &rest.transpose(), 0.0) else { return Vec::new() };
    (0..head.length).map(|member| weights[member] / rows[member].norm()).chain([1.0 / gain]).collect()
}
