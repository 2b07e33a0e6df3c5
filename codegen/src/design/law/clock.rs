//! The time, for equations that read it.
//!
//! In `f32` a time of one day is known to 8 ms, which is no use for a sine at 50 Hz. So each frequency has a phase of its
//! own, which is kept within half a turn of zero and to twice the precision.

use std::f64::consts::TAU;

use crate::design::problem::Problem;
use crate::ir::{Accumulator, Circuit, Function, Graph, Value, Variable, split, substitute};

/// A time step within this share of the period is the period: a few roundings in `f32`.
const ROUNDING: f64 = 4e-7;
/// Two frequencies within this share of each other are one.
const SAME: f64 = 1e-13;

pub struct Clock {
    variable: Variable,
    time: Accumulator,
    /// Each frequency, in turns for a unit of time, with its phase in turns.
    phases: Vec<(f64, Accumulator)>,
}

/// Where a clock is in the memory. Each sum takes two cells: a number that `f32` holds exactly, and the rest.
#[derive(Clone)]
pub struct ClockCells {
    pub time: usize,
    /// With each one's frequency, in turns for a unit of time.
    pub phases: Vec<(usize, f64)>,
}

impl Clock {
    /// `None` if the equations do not read the time.
    pub fn new(circuit: &mut Circuit<'_>, problem: &Problem<'_>, dt: Value) -> Option<Self> {
        let variable = Variable::State(problem.model.clock?);
        let mut clock = Self { variable, time: circuit.accumulator(problem.start_time), phases: Vec::new() };
        let equations = problem.at_defaults(circuit.graph, &problem.model.equations());
        for wave in circuit.graph.waves(&equations, variable) {
            let frequency = wave.frequency.abs() / TAU;
            if clock.phase(frequency).is_none() {
                clock.phases.push((frequency, circuit.accumulator(within_a_turn(frequency * problem.start_time))));
            }
        }
        let slip = slip(circuit.graph, dt, problem.period);
        let next = advanced(circuit.graph, &clock.time, problem.period, slip);
        clock.time.store(circuit, next);
        for (frequency, phase) in &clock.phases {
            let graph = &mut *circuit.graph;
            let slip = graph.times(*frequency, slip);
            let [turns, dropped] = advanced(graph, phase, within_a_turn(frequency * problem.period), slip);
            let (is_ahead, is_behind) = (graph.is_over(turns, 0.5), graph.is_over(-turns, 0.5));
            let wrapped = graph.sum([turns, -is_ahead, is_behind]);
            phase.store(circuit, [wrapped, dropped]);
        }
        Some(clock)
    }

    fn phase(&self, frequency: f64) -> Option<&Accumulator> {
        self.phases.iter().find(|(own, _)| (own - frequency).abs() <= SAME * frequency).map(|(_, phase)| phase)
    }

    /// `values`, which are at the default parameters, a time `ahead` from now.
    pub fn at(&self, graph: &mut Graph, values: &[Value], ahead: Value) -> Vec<Value> {
        let at_time = |graph: &mut Graph, values: &[Value], time: Value| {
            substitute(graph, values, &|variable| (variable == self.variable).then_some(time))
        };
        let mut pairs = Vec::new();
        for wave in graph.waves(values, self.variable) {
            let Some(phase) = self.phase(wave.frequency.abs() / TAU) else { continue };
            let turns = graph.add(phase.sum, phase.dropped);
            let rates = graph.floats(&[TAU.copysign(wave.frequency), wave.frequency]);
            let (moved, start) = (graph.dot(&rates, &[turns, ahead]), at_time(graph, &[wave.angle], Value::ZERO)[0]);
            let angle = graph.add(start, moved);
            pairs.push((wave.call, graph.call(wave.function, angle)));
        }
        let (values, time) = (graph.replace(values, &pairs), graph.sum([self.time.dropped, ahead, self.time.sum]));
        at_time(graph, &values, time)
    }

    pub fn cells(&self) -> ClockCells {
        let phases = self.phases.iter().map(|(frequency, phase)| (phase.cell, *frequency)).collect();
        ClockCells { time: self.time.cell, phases }
    }
}

fn within_a_turn(turns: f64) -> f64 {
    turns - turns.round()
}

/// How much longer `dt` is than the period, or exactly zero if that is only rounding.
fn slip(graph: &mut Graph, dt: Value, period: f64) -> Value {
    let nominal = graph.float(period);
    let excess = graph.sub(dt, nominal);
    let size = graph.call(Function::Abs, excess);
    let is_real = graph.is_over(size, ROUNDING * period);
    graph.mul(is_real, excess)
}

fn advanced(graph: &mut Graph, sum: &Accumulator, in_a_period: f64, slip: Value) -> [Value; 2] {
    let [large, small] = split(in_a_period).map(|part| graph.float(part));
    let small = graph.add(small, slip);
    sum.plus_exactly(graph, large, small)
}
