//! How wrong the filter takes its model to be: its process noise, which tuning chooses.

use crate::design::problem::Problem;
use crate::ir::{Differentiator, Graph, Value, Variable};

/// Where tuning starts, for each kind of number below.
const USUAL_INPUT: f64 = 0.03;
const USUAL_STATE: f64 = 0.03;
const USUAL_TOLERANCE: f64 = 1.0;
const USUAL_DRIFT: f64 = 0.1;

/// Each number is a standard deviation.
#[derive(Clone)]
pub struct Noise {
    /// Of each input at each step, in half-spans.
    pub input: Value,
    /// By state: of its rate at each step, in half-widths for each of the loop's time constants.
    pub states: Vec<Value>,
    /// Of the parameters at each step, in tolerances. Their effect grows with the motion, so the filter is quick when it
    /// has to be, and quiet at rest.
    pub tolerance: Value,
    /// By state: how far its load drifts in one time constant, in usual loads.
    pub drifts: Vec<Value>,
    /// By sensor that feels an input or an uncertain parameter: its model's error, in tolerances and in its own noise.
    pub sensors: Vec<Value>,
}

impl Noise {
    pub fn usual(graph: &mut Graph, problem: &Problem<'_>) -> Self {
        Self {
            input: graph.float(USUAL_INPUT),
            states: vec![graph.float(USUAL_STATE); problem.states()],
            tolerance: graph.float(USUAL_TOLERANCE),
            drifts: vec![graph.float(USUAL_DRIFT); problem.states()],
            sensors: vec![Value::ONE; problem.model.rig.sensors.len()],
        }
    }

    /// Those that make the filter faster as they grow, and then the sensors'.
    pub fn numbers(&mut self) -> [Vec<&mut Value>; 2] {
        let process =
            [&mut self.input, &mut self.tolerance].into_iter().chain(&mut self.states).chain(&mut self.drifts);
        [process.collect(), self.sensors.iter_mut().collect()]
    }
}

/// The variance that the tolerances give each of `values`, which are in the model's terms, in these units.
pub fn variances_by_tolerances(
    graph: &mut Graph,
    problem: &Problem<'_>,
    values: &[Value],
    units: &[f64],
) -> Vec<Value> {
    let mut variances = vec![Value::ZERO; values.len()];
    for tolerance in &problem.model.rig.tolerances {
        // An even spread over ±1 has this standard deviation.
        let spread = tolerance.share / 3.0_f64.sqrt();
        let along = |&at: &usize| (Variable::Parameter(at), graph.float(spread * problem.parameters[at]));
        let effects =
            Differentiator::new(tolerance.parameters.iter().map(along).collect::<Vec<_>>()).apply(graph, values);
        for (variance, effect) in variances.iter_mut().zip(graph.in_units(&effects, units)) {
            *variance = graph.dot(&[*variance, effect], &[Value::ONE, effect]);
        }
    }
    variances
}
