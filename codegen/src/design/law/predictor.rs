//! Runs the law's model forward: across the delay, and for the filter from one sample to the next.

use super::jumps::{MEASURED_BAND, softened_signs};
use super::step::Step;
use crate::ir::{Graph, Value, Variable};
use crate::simulate::Integrator;

/// A delay is predicted in at most this many stretches, as far as none then lasts more than the next share of the fastest
/// time constant. The inputs within a stretch count by their mean.
const STRETCHES: usize = 6;
const LONGEST_STRETCH: f64 = 0.25;

pub struct Motion {
    /// In terms of the states and the inputs. The time counts from the sample.
    pub rates: Vec<Value>,
    pub integrator: Integrator,
}

impl Motion {
    /// For stretches of about `period`. `disturbance` is added to the rates.
    pub fn new(step: &mut Step<'_>, disturbance: &[Value], period: f64) -> Self {
        let problem = step.problem;
        let rates = problem.at_defaults(step.graph(), &problem.model.dynamics[..problem.states()]);
        let softened = softened_signs(step.graph(), problem, &rates, MEASURED_BAND, &|variable| variable);
        let (rates, time) = (step.graph().replace(&rates, &softened), step.graph().variable(problem.time()));
        // The clock replaces the time, so something else stands for how far ahead it is.
        let ahead = step.graph().variable(Variable::Slot(0));
        let rates = step.evaluate(&rates, ahead, &|variable| (variable == Variable::Slot(0)).then_some(time));
        let rates = step.graph().plus(&rates, disturbance);
        Self { integrator: Integrator::lean(step.graph(), problem, &rates, period), rates }
    }

    /// The states after each of `stretches` in turn: its inputs, and how long it lasts.
    pub fn after(
        &self,
        graph: &mut Graph,
        states: &[Value],
        start: Value,
        stretches: &[(Vec<Value>, Value)],
    ) -> Vec<Value> {
        let mut moved = [states, &[start]].concat();
        for (inputs, duration) in stretches {
            moved = self.integrator.after(graph, &moved, inputs, *duration);
        }
        moved[..states.len()].to_vec()
    }
}

/// Moves the step's states on to when its own inputs will start to act, under those that are still on their way.
/// `fastest` is the fastest motion of the loop.
pub fn predict(step: &mut Step<'_>, disturbance: &[Value], fastest: f64) {
    let (problem, in_flight) = (step.problem, step.problem.goals.delay.in_flight());
    if in_flight.is_empty() {
        return;
    }
    let allowed = (LONGEST_STRETCH / (fastest * problem.period)) as usize;
    let length = in_flight.len().div_ceil(STRETCHES).min(allowed).max(1);
    let mut stretches = Vec::new();
    for stretch in in_flight.chunks(length) {
        let (steps, mut mean) =
            (stretch.iter().map(|(_, share)| share).sum::<f64>(), vec![Value::ZERO; problem.inputs()]);
        for &(age, share) in stretch {
            let (inputs, weight) = (step.given(age), step.graph().float(share / steps));
            mean = step.graph().advanced(&mean, weight, &inputs);
        }
        stretches.push((mean, step.graph().float(steps * problem.period)));
    }
    let (motion, states) = (Motion::new(step, disturbance, length as f64 * problem.period), step.states.clone());
    step.states = motion.after(step.graph(), &states, Value::ZERO, &stretches);
    step.lead = problem.goals.delay.steps * problem.period;
}
