//! Joins the regulator, the tracker and the observer into one straight-line step.

use super::circuit::{Circuit, Layout, Port, Wired};
use super::gains::Gains;
use super::observer::Observer;
use super::plant::Plant;
use super::regulator::regulate;
use super::tracker::Tracker;
use crate::ir::{Graph, Program, Value};

/// A finished controller.
#[derive(Clone)]
pub struct Law {
    pub layout: Layout,
    /// Gives the inputs, then the next memory.
    pub step: Program,
    /// The memory before the first step.
    pub memory: Vec<f64>,
    /// The outputs at the operating point.
    pub holding: Vec<f64>,
    pub period: f64,
}

impl Law {
    pub fn new(graph: &Graph, plant: &Plant<'_>, wired: &Wired) -> Self {
        let (memory, next): (Vec<f64>, Vec<Value>) = wired.cells.iter().copied().unzip();
        let is_port = |variable| match wired.layout.port(variable) {
            Some(Port::State(at)) => at < plant.states(),
            Some(Port::Memory(at)) => at < memory.len(),
            port => port.is_some(),
        };
        let step = plant.program(graph, &[wired.inputs.clone(), next].concat(), &is_port);
        Self { layout: wired.layout, step, memory, holding: plant.holding.clone(), period: plant.period }
    }
}

#[derive(Clone)]
pub struct Regulating<'a> {
    pub gains: &'a Gains,
    pub feedback: Vec<Value>,
    pub reach: Value,
}

#[derive(Clone)]
pub struct Tracking<'a> {
    pub tracker: &'a Tracker,
    pub polynomials: Vec<Vec<Value>>,
    pub reach: Value,
    /// Beside a regulator it takes the targets that move, and with this also those that stand elsewhere.
    pub takes_steps: bool,
}

/// At least one of the regulator and the tracker is there.
#[derive(Clone)]
pub struct Parts<'a> {
    pub layout: Layout,
    pub regulating: Option<Regulating<'a>>,
    pub tracking: Option<Tracking<'a>>,
    /// How fast the observer converges, if there is integral action.
    pub integral_speed: Option<f64>,
}

impl Parts<'_> {
    pub fn wire(&self, graph: &mut Graph, plant: &Plant<'_>) -> Wired {
        let mut circuit = Circuit::new(graph, plant, self.layout);
        let observer = self.integral_speed.map(|speed| Observer::new(&mut circuit, plant, speed));
        let disturbance =
            observer.as_ref().map_or(vec![Value::ZERO; plant.states()], |observer| observer.disturbance.clone());
        let regulated = self
            .regulating
            .as_ref()
            .map(|part| regulate(&mut circuit, plant, part.gains, &part.feedback, &disturbance, part.reach));
        let tracked = self
            .tracking
            .as_ref()
            .map(|part| (part, part.tracker.demand(&mut circuit, plant, &part.polynomials, &disturbance, part.reach)));
        let asked = match (regulated, &tracked) {
            (Some(regulated), Some((part, demand))) => {
                let share = is_tracking(&mut circuit, plant, part.takes_steps);
                demand
                    .inputs
                    .iter()
                    .zip(regulated)
                    .map(|(&tracked, regulated)| circuit.graph.mix(share, tracked, regulated))
                    .collect()
            }
            (_, Some((_, demand))) => demand.inputs.clone(),
            (regulated, None) => regulated.unwrap_or_default(),
        };
        let inputs = plant.limited(circuit.graph, &asked);
        tracked.iter().for_each(|(part, demand)| part.tracker.record(&mut circuit, demand, &inputs));
        observer.iter().for_each(|observer| observer.record(&mut circuit, &inputs));
        circuit.finish(inputs)
    }
}

/// 1 if the target is one for the tracker, and otherwise 0.
fn is_tracking(circuit: &mut Circuit<'_>, plant: &Plant<'_>, takes_steps: bool) -> Value {
    let graph = &mut *circuit.graph;
    let rates = circuit.target[1..].concat();
    let motion = graph.largest(&rates, &vec![1.0; rates.len()]);
    let moves = graph.is_over(motion, 0.0);
    if !takes_steps {
        return moves;
    }
    let holding = graph.floats(&plant.holding);
    let offsets = graph.minus(&circuit.target[0], &holding);
    let distance = graph.largest(&offsets, &plant.output_widths);
    let is_elsewhere = graph.is_over(distance, 1e-3);
    graph.greater(moves, is_elsewhere)
}
