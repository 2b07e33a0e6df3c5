//! What the sensors can see: which modes, which loads, and how large each reading is.

use std::f64::consts::TAU;

use crate::design::problem::Problem;
use crate::design::refusals;
use crate::error::Result;
use crate::ir::{Graph, Value, Variable};
use crate::linear::{Matrix, Uncontrollable};

/// Starts at which the readings are sized, and their seed.
const SAMPLES: usize = 32;
const SEED: u64 = 0x5e45;
/// Before anything is measured, a load may be worth this share of an input's half-span.
const USUAL_LOAD: f64 = 0.1;
/// Readings that differ by less than this share of their size are the same.
const SAME: f64 = 1e-6;

#[derive(Clone)]
pub struct Sensing {
    /// What each sensor reads. `Variable::Slot(k)` is the load on the rate of state `k`, which an accelerometer feels.
    pub reads: Vec<Value>,
    /// By sensor: how far it moves over the box, and the change that is a whole turn if it reads an angle.
    pub sizes: Vec<f64>,
    pub periods: Vec<Option<f64>>,
    /// The states whose rates have a constant load that is estimated, each with the load's usual size.
    pub loads: Vec<(usize, f64)>,
    /// The angles of which no sensor counts the turns.
    pub free_angles: Vec<usize>,
    /// One over the time constant in which the noise is counted.
    pub speed: f64,
    /// Of each load at the start, over the square of its usual size.
    pub first_load_variance: f64,
}

impl Sensing {
    /// `slowest` is the loop's slowest rate of decay. It fails if a mode that does not decay is hidden.
    pub fn new(graph: &mut Graph, problem: &Problem<'_>, slowest: f64) -> Result<Self> {
        let (dynamics, estimated) = (&problem.model.dynamics, problem.estimated());
        let loadable = if problem.goals.integral { loadable(graph, problem) } else { Vec::new() };
        let mut loaded = |&state: &usize| {
            let load = graph.variable(Variable::Slot(state));
            (dynamics[state], graph.add(dynamics[state], load))
        };
        let pairs: Vec<(Value, Value)> = loadable.iter().map(&mut loaded).collect();
        let reads = graph.replace(&problem.sensed(), &pairs);

        let known = [reads.clone(), known_constants(graph, problem)].concat();
        let hidden = |loads: &[usize]| {
            let by: Vec<Variable> = estimated
                .iter()
                .copied()
                .map(Variable::State)
                .chain(loads.iter().copied().map(Variable::Slot))
                .collect();
            let rates: Vec<Value> = estimated.iter().map(|&state| dynamics[state]).collect();
            let own = problem.slopes(graph, &rates, &by[..estimated.len()], problem.origin())?;
            let pushed =
                Matrix::from_fn(own.nrows(), loads.len(), |row, load| f64::from(estimated[row] == loads[load]));
            let motion = own.beside(&pushed).above(&Matrix::zeros(loads.len(), by.len()));
            let view = problem.slopes(graph, &known, &by, problem.origin())?;
            Some(Uncontrollable::of(&motion.transpose(), &view.transpose()))
        };
        let unseen = hidden(&[]).ok_or_else(|| refusals::undefined_sensor(problem))?;
        if let Some(&mode) = unseen.modes.first().filter(|mode| mode.re >= 0.0) {
            let states: Vec<usize> = unseen.states_showing(mode).into_iter().map(|at| estimated[at]).collect();
            return Err(refusals::hidden_mode(problem, mode, &states));
        }
        let mut loads = Vec::new();
        for state in loadable {
            loads.push(state);
            if hidden(&loads).is_none_or(|more| more.modes.len() > unseen.modes.len()) {
                loads.pop();
            }
        }

        let sizes = sizes(graph, problem).ok_or_else(|| refusals::undefined_sensor(problem))?;
        let periods = problem
            .sensed()
            .into_iter()
            .map(|reads| problem.period_among(graph, reads, &problem.model.rig.angles))
            .collect();
        let loads = loads.into_iter().map(|state| (state, usual_load(graph, problem, state, slowest))).collect();
        let mut sensing =
            Self { reads, sizes, periods, loads, free_angles: Vec::new(), speed: slowest, first_load_variance: 1.0 };
        let is_free = |&angle: &usize| !sensing.counts_turns(graph, problem, angle);
        sensing.free_angles = problem.wrapping_angles().into_iter().filter(is_free).collect();
        Ok(sensing)
    }

    fn counts_turns(&self, graph: &Graph, problem: &Problem<'_>, angle: usize) -> bool {
        let mut states = problem.points(SEED, 1).remove(0);
        let before = problem.numbers(graph, &self.reads, [&states, &problem.trim]).unwrap_or_default();
        states[angle] += TAU;
        let after = problem.numbers(graph, &self.reads, [&states, &problem.trim]).unwrap_or_default();
        (0..before.len().min(after.len())).any(|sensor| {
            let change = after[sensor] - before[sensor];
            let whole = self.periods[sensor].map_or(0.0, |period| period * (change / period).round());
            (change - whole).abs() > SAME * self.sizes[sensor]
        })
    }
}

/// The states whose rates may be wrong, and first those that the inputs drive. A rate that is only another state is exact.
fn loadable(graph: &Graph, problem: &Problem<'_>) -> Vec<usize> {
    let dynamics = &problem.model.dynamics;
    let is_exact = |state: usize| {
        let is_attitude = problem.model.rig.quaternions.iter().any(|group| group.contains(&state));
        is_attitude || problem.is_position(state)
    };
    let is_driven = |state: usize| graph.reads_inputs(&[dynamics[state]]);
    let mut states: Vec<usize> = problem.moving().into_iter().filter(|&state| !is_exact(state)).collect();
    states.sort_by_key(|&state| !is_driven(state));
    states
}

/// What needs no sensor, since it never changes: a total, or a quaternion's length.
fn known_constants(graph: &mut Graph, problem: &Problem<'_>) -> Vec<Value> {
    let conserved =
        problem.rest().into_iter().flat_map(|rest| &rest.conserved).filter(|one| one.constant_state().is_none());
    let mut values: Vec<Value> = conserved.map(|one| one.value(graph)).collect();
    for group in &problem.model.rig.quaternions {
        let parts = group.map(|state| graph.variable(Variable::State(state)));
        values.push(graph.dot(&parts, &parts));
    }
    values
}

/// `None` if a sensor is not defined at the operating point.
fn sizes(graph: &Graph, problem: &Problem<'_>) -> Option<Vec<f64>> {
    let (reads, units) = (problem.sensed(), [&problem.widths[..], &problem.spans].concat());
    let usual = problem.numbers(graph, &reads, problem.origin()).filter(|all| all.iter().all(|one| one.is_finite()))?;
    let by: Vec<Variable> =
        (0..problem.states()).map(Variable::State).chain((0..problem.inputs()).map(Variable::Input)).collect();
    let slopes = problem.slopes(graph, &reads, &by, problem.origin())?.in_units(&vec![1.0; reads.len()], &units);
    let points = problem.points(SEED, SAMPLES);
    let samples: Vec<Vec<f64>> =
        points.iter().filter_map(|at| problem.numbers(graph, &reads, [at, &problem.trim])).collect();
    let size = |sensor: usize| {
        let furthest = samples.iter().map(|sample| (sample[sensor] - usual[sensor]).abs()).fold(0.0, f64::max);
        // A reading that is flat at the operating point, as a cosine is, still moves further off.
        Some(slopes.row(sensor).norm().max(furthest / 2.0)).filter(|size| size.is_normal()).unwrap_or(1.0)
    };
    Some((0..reads.len()).map(size).collect())
}

/// What the inputs and the tolerances could do to a state's rate, or else what the loop itself does to it.
fn usual_load(graph: &Graph, problem: &Problem<'_>, state: usize, slowest: f64) -> f64 {
    let mut causes: Vec<(Variable, f64)> =
        problem.spans.iter().enumerate().map(|(input, span)| (Variable::Input(input), USUAL_LOAD * span)).collect();
    for tolerance in &problem.model.rig.tolerances {
        let own = |&at: &usize| (Variable::Parameter(at), tolerance.share * problem.parameters[at]);
        causes.extend(tolerance.parameters.iter().map(own));
    }
    let (by, sizes): (Vec<Variable>, Vec<f64>) = causes.into_iter().unzip();
    let slopes = problem.slopes(graph, &[problem.model.dynamics[state]], &by, problem.origin());
    let caused = slopes.map_or(0.0, |slopes| slopes.in_units(&[1.0], &sizes).norm());
    caused.max(USUAL_LOAD * slowest * problem.widths[state])
}
