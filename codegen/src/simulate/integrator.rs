//! Advances the plant over one period, with its inputs held.
//!
//! By Runge and Kutta's rule where a few steps of it are stable. A stiff plant gets RODAS3 (Sandu and others,
//! "Benchmarking stiff ODE solvers for atmospheric chemistry problems II", 1997): a Rosenbrock method of order 3 that
//! needs no iteration, and under which a mode that is much faster than a step has settled by its end.

use super::frame::Frame;
use crate::ir::{Differentiator, Doubles, Graph, Program, Runner, Value, Variable, substitute};
use crate::linear::{Matrix, Pole, eigenvalues, magnitude};

/// Steps in the time constant of the fastest mode that is followed, at the centre.
const PARTS_PER_TIME_CONSTANT: f64 = 4.0;
/// Elsewhere in the box a step may last this many. Runge and Kutta's rule is unstable past 2.78.
const LONGEST_PART: f64 = 2.0;
/// A plant that needs more explicit steps than this in a period is stiff.
const MAX_EXPLICIT_PARTS: usize = 16;
/// The fewest and the most steps in a period for a stiff plant.
const IMPLICIT_PARTS: [usize; 2] = [3, 400];
/// A mode that decays by this many time constants in a period is gone by the next sample, and need not be followed.
const GONE: f64 = 4.0;
/// Starts at which the modes are looked at, and their seed.
const SAMPLES: usize = 16;
const SEED: u64 = 0x571ff;

/// Its values are in terms of the states, the time and the inputs. The time is one more state, with rate 1.
pub struct Integrator {
    rates: Vec<Value>,
    /// The rates' slopes by each state, by rows. Only for a stiff plant.
    jacobian: Option<Vec<Vec<Value>>>,
    /// Steps in a period.
    pub parts: usize,
    step: f64,
}

impl Integrator {
    /// `rates` are those of the file's states.
    pub fn new(graph: &mut Graph, frame: &Frame<'_>, rates: &[Value], period: f64, least_parts: usize) -> Self {
        let rates = [rates, &[Value::ONE]].concat();
        let jacobian = jacobian(graph, &rates);
        let modes = modes(graph, frame, &jacobian);
        let parts_for = |is_followed: &dyn Fn(Pole) -> bool| {
            let fastest = |modes: &Vec<Pole>| {
                modes.iter().filter(|&&mode| is_followed(mode)).map(|&mode| magnitude(mode)).fold(0.0, f64::max)
            };
            let elsewhere = modes.iter().map(fastest).fold(0.0, f64::max) / LONGEST_PART;
            let needed = period * elsewhere.max(PARTS_PER_TIME_CONSTANT * fastest(&modes[0]));
            (needed.ceil() as usize).max(least_parts)
        };
        let explicit = parts_for(&|_| true);
        let implicit = parts_for(&|mode| mode.re * period > -GONE).clamp(IMPLICIT_PARTS[0], IMPLICIT_PARTS[1]);
        let is_stiff = explicit > MAX_EXPLICIT_PARTS.max(implicit);
        let parts = if is_stiff { implicit } else { explicit };
        Self { rates, jacobian: is_stiff.then_some(jacobian), parts, step: period / parts as f64 }
    }

    pub fn is_stiff(&self) -> bool {
        self.jacobian.is_some()
    }

    /// How far the states and the time move in one of its steps.
    pub fn change(&self, graph: &mut Graph, states: &[Value], inputs: &[Value]) -> Vec<Value> {
        match &self.jacobian {
            None => self.runge_kutta(graph, states, inputs),
            Some(jacobian) => self.rosenbrock(graph, jacobian, states, inputs),
        }
    }

    fn runge_kutta(&self, graph: &mut Graph, states: &[Value], inputs: &[Value]) -> Vec<Value> {
        let still = vec![Value::ZERO; states.len()];
        let (mut slopes, mut total) = (still.clone(), still.clone());
        for (ahead, weight) in [(0.0, 1), (0.5, 2), (0.5, 2), (1.0, 1)] {
            let (ahead, weight) = (graph.float(ahead * self.step), graph.integer(weight));
            let trial = graph.advanced(states, ahead, &slopes);
            slopes = at(graph, &self.rates, &trial, inputs);
            total = graph.advanced(&total, weight, &slopes);
        }
        let sixth = graph.float(self.step / 6.0);
        graph.advanced(&still, sixth, &total)
    }

    fn rosenbrock(&self, graph: &mut Graph, jacobian: &[Vec<Value>], states: &[Value], inputs: &[Value]) -> Vec<Value> {
        // By stage: the earlier stages' shares in where the rates are taken, and in what is added to them.
        const STAGES: [[&[f64]; 2]; 4] =
            [[&[], &[]], [&[0.0], &[4.0]], [&[2.0, 0.0], &[1.0, -1.0]], [&[2.0, 0.0, 1.0], &[1.0, -1.0, -8.0 / 3.0]]];
        const WEIGHTS: [f64; 4] = [2.0, 0.0, 1.0, 1.0];

        let (half_step, still) = (graph.float(self.step / 2.0), vec![Value::ZERO; states.len()]);
        let mut matrix = Vec::new();
        for (row, slopes) in jacobian.iter().enumerate() {
            let (mut one, slopes) = (still.clone(), at(graph, slopes, states, inputs));
            one[row] = Value::ONE;
            matrix.push(graph.advanced(&one, -half_step, &slopes));
        }
        let combined = |graph: &mut Graph, start: &[Value], shares: &[f64], stages: &[Vec<Value>]| {
            let shares = graph.floats(shares);
            shares.iter().zip(stages).fold(start.to_vec(), |sum, (&share, stage)| graph.advanced(&sum, share, stage))
        };
        let mut stages: Vec<Vec<Value>> = Vec::new();
        for [in_place, in_rate] in STAGES {
            let trial = combined(graph, states, in_place, &stages);
            let halves: Vec<f64> = in_rate.iter().map(|share| share / 2.0).collect();
            let (rates, carried) = (at(graph, &self.rates, &trial, inputs), combined(graph, &still, &halves, &stages));
            let right = graph.advanced(&carried, half_step, &rates);
            stages.push(graph.solve_in_order(matrix.clone(), right, &mut |_, _, pivot| pivot));
        }
        combined(graph, &still, &WEIGHTS, &stages)
    }
}

fn at(graph: &mut Graph, values: &[Value], states: &[Value], inputs: &[Value]) -> Vec<Value> {
    substitute(graph, values, &|variable| match variable {
        Variable::State(state) => states.get(state).copied(),
        Variable::Input(input) => inputs.get(input).copied(),
        _ => None,
    })
}

fn jacobian(graph: &mut Graph, rates: &[Value]) -> Vec<Vec<Value>> {
    let by_state = |state| Differentiator::by(Variable::State(state)).apply(graph, rates);
    let columns: Vec<Vec<Value>> = (0..rates.len()).map(by_state).collect();
    (0..rates.len()).map(|row| columns.iter().map(|column| column[row]).collect()).collect()
}

/// At the centre, and then at some starts. A rate that swings with the time counts as a mode at that frequency.
fn modes(graph: &mut Graph, frame: &Frame<'_>, jacobian: &[Vec<Value>]) -> Vec<Vec<Pole>> {
    let waves = graph.waves(&jacobian.concat(), frame.time());
    let program = Program::literal(&graph.expressions(&jacobian.concat()));
    let mut runner = Runner::new(&program);
    let modes_at = |offsets: Vec<f64>| {
        let load = |variable| match variable {
            Variable::State(state) if state < frame.states() => frame.centre[state] + offsets[state],
            Variable::State(_) => frame.start_time,
            Variable::Input(input) => frame.trim[input],
            _ => frame.arbitrary(variable),
        };
        let slopes = runner.run(&mut Doubles, &load);
        let own = slopes.and_then(|slopes| eigenvalues(&Matrix::from_rows(jacobian.len(), jacobian.len(), &slopes)));
        own.into_iter().flatten().chain(waves.iter().map(|wave| Pole::new(0.0, wave.frequency))).collect()
    };
    std::iter::once(vec![0.0; frame.states()]).chain(frame.starts(SEED, SAMPLES)).map(modes_at).collect()
}
