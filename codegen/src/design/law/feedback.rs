//! Feedback on the states' error from their reference, with the gain that was designed for that reference.

use super::equations::Equations;
use super::far::Far;
use super::reference::{Effort, Reference};
use super::shaping::{Target, governed};
use super::step::Step;
use crate::analyse::Condition;
use crate::design::local::{Curve, Gains, Schedule};
use crate::ir::{Value, Variable};
use crate::linear::Matrix;
use crate::simulate::on_turn_of;

/// The far feedback is tuned at the operating point. Where the gain changes with a target, it fades out between these
/// distances from there, in the output's half-widths.
const FADE: [f64; 2] = [0.25, 0.75];

/// An output within this many half-widths of its goal has the gain of that goal.
const ARRIVED: f64 = 0.1;

#[derive(Clone)]
pub struct StateFeedback<'a> {
    pub gains: &'a Gains,
    pub schedule: &'a Schedule,
    pub equations: &'a Equations,
    pub effort: Effort,
    /// While tuning chooses the gain: by rows, a factor on each scheduled entry, and what is then added to it.
    pub adjustments: Vec<[Value; 2]>,
    /// With none, it is linear.
    pub far: Option<Far>,
}

impl StateFeedback<'_> {
    /// The inputs before their limits, and the reference.
    pub fn demand(&self, step: &mut Step<'_>, target: &Target, disturbance: &[Value]) -> (Vec<Value>, Reference) {
        let reference = Reference::new(step, (self.equations, self.schedule, self.effort), target, disturbance);
        let (problem, states) = (step.problem, step.states.clone());
        let goals: Vec<Value> = target.iter().map(|row| row[0]).collect();
        let (presence, midway) =
            (self.presence(step, &goals), if step.is_holding { goals.clone() } else { self.midway(step, &goals) });

        let graph = step.graph();
        let aligned = problem.aligned(graph, &states, &reference.states);
        let errors = graph.minus(&aligned, &reference.states);
        let (errors, mut gain) =
            (graph.in_units(&errors, &problem.widths), self.schedule.gain(graph, &midway, &states));
        let scheduled = gain.clone();
        for (entry, &[factor, offset]) in gain.iter_mut().zip(&self.adjustments) {
            *entry = graph.dot(&[*entry, offset], &[factor, Value::ONE]);
        }
        let mut changes: Vec<Value> = gain.chunks(states.len()).map(|row| -graph.dot(row, &errors)).collect();
        if let Some(far) = &self.far {
            let far = far.with(graph, &|variable| match variable {
                Variable::State(state) => errors.get(state).copied(),
                Variable::Slot(entry) => scheduled.get(entry).copied(),
                _ => None,
            });
            let share = graph.mul(presence, far.share);
            for (change, far) in changes.iter_mut().zip(far.changes) {
                *change = far.map_or(*change, |far| graph.towards(*change, share, far));
            }
        }
        let changes = graph.out_of_units(&changes, &problem.spans);
        (graph.plus(&reference.inputs, &changes), reference)
    }

    /// What turns the scheduled gain into `wanted` at the operating point, and scales its changes elsewhere to suit.
    pub fn adjustments_to(&self, wanted: &Matrix) -> Vec<[f64; 2]> {
        let gain = &self.gains.gain;
        let of_row = |row: usize| {
            let factor =
                Some(wanted.row(row).norm() / gain.row(row).norm()).filter(|ratio| ratio.is_finite()).unwrap_or(1.0);
            (0..gain.ncols()).map(move |column| [factor, wanted[(row, column)] - factor * gain[(row, column)]])
        };
        (0..gain.nrows()).flat_map(of_row).collect()
    }

    /// Where the gain is scheduled. On the way to a distant goal that is halfway there, where the plant's slopes are
    /// nearest to their mean over the error.
    fn midway(&self, step: &mut Step<'_>, goals: &[Value]) -> Vec<Value> {
        let (problem, outputs, mut midway) = (step.problem, step.outputs(), goals.to_vec());
        for output in self.scheduled_outputs() {
            let cell = step.circuit.cell(problem.holding[output]);
            let lead = step.graph().float(ARRIVED * problem.output_widths[output]);
            let (period, holding) = (step.period_of(output), step.graph().float(problem.holding[output]));
            let before = on_turn_of(step.graph(), cell, outputs[output], period);
            let come = governed(step.graph(), goals[output], before, [outputs[output], lead]);
            step.circuit.set(&[cell], &[come]);
            let both = step.graph().add(come, goals[output]);
            let middle = step.graph().times(0.5, both);
            midway[output] = on_turn_of(step.graph(), middle, holding, period);
        }
        midway
    }

    fn scheduled_outputs(&self) -> impl Iterator<Item = usize> {
        let output = |curve: &Curve| if let Condition::Output(output) = curve.condition { Some(output) } else { None };
        self.schedule.coverage.curves.iter().filter_map(output)
    }

    /// How much of the far feedback there is at these goals, from 0 to 1.
    fn presence(&self, step: &mut Step<'_>, goals: &[Value]) -> Value {
        let (problem, mut offsets) = (step.problem, Vec::new());
        for output in self.scheduled_outputs() {
            let (period, graph) = (step.period_of(output), step.graph());
            let holding = graph.float(problem.holding[output]);
            let goal = on_turn_of(graph, goals[output], holding, period);
            let offset = graph.sub(goal, holding);
            offsets.push(graph.times(1.0 / problem.output_widths[output], offset));
        }
        if offsets.is_empty() {
            return Value::ONE;
        }
        let graph = step.graph();
        let (distance, gone) = (graph.largest(&offsets), graph.float(FADE[1]));
        let left = graph.sub(gone, distance);
        let share = graph.times(1.0 / (FADE[1] - FADE[0]), left);
        graph.between(share, 0.0, 1.0)
    }
}
