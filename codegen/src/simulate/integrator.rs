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
/// A law's own model takes one step of the midpoint rule for up to this many time constants, and steps of Runge and Kutta's
/// of up to the next many each.
const LEAN_MIDPOINT: f64 = 0.25;
const LEAN_PART: f64 = 1.0;
/// It is stiff if that would take more steps than the first of these, and never takes more than the second.
const LEAN_PARTS: [usize; 2] = [4, 32];

#[derive(Clone)]
enum Method {
    Midpoint,
    RungeKutta,
    /// With the rates' slopes by each state, by rows.
    Rosenbrock(Vec<Vec<Value>>),
}

/// Its values are in terms of the states, the time and the inputs. The time is one more state, with rate 1.
pub struct Integrator {
    rates: Vec<Value>,
    method: Method,
    /// Steps in a period.
    pub parts: usize,
}

/// The modes of some rates: at the centre, and then at some starts.
struct Modes {
    rates: Vec<Value>,
    jacobian: Vec<Vec<Value>>,
    found: Vec<Vec<Pole>>,
    period: f64,
}

impl Modes {
    fn new(graph: &mut Graph, frame: &Frame<'_>, rates: &[Value], period: f64) -> Self {
        let rates = [rates, &[Value::ONE]].concat();
        let jacobian = jacobian(graph, &rates);
        Self { found: modes(graph, frame, &jacobian), rates, jacobian, period }
    }

    /// The most time constants in a period: at the centre, and anywhere. A mode that is gone by then may be left out.
    fn fastest(&self, with_gone: bool) -> [f64; 2] {
        let is_followed = |mode: &&Pole| with_gone || mode.re * self.period > -GONE;
        let fastest =
            |modes: &Vec<Pole>| modes.iter().filter(is_followed).map(|&mode| magnitude(mode)).fold(0.0, f64::max);
        [fastest(&self.found[0]), self.found.iter().map(fastest).fold(0.0, f64::max)].map(|speed| speed * self.period)
    }
}

impl Integrator {
    /// For a plant. `rates` are those of the file's states.
    pub fn new(graph: &mut Graph, frame: &Frame<'_>, rates: &[Value], period: f64, least_parts: usize) -> Self {
        let modes = Modes::new(graph, frame, rates, period);
        let [explicit, implicit] = [true, false].map(|with_gone| {
            let [centre, anywhere] = modes.fastest(with_gone);
            ((anywhere / LONGEST_PART).max(PARTS_PER_TIME_CONSTANT * centre).ceil() as usize).max(least_parts)
        });
        let implicit = implicit.clamp(IMPLICIT_PARTS[0], IMPLICIT_PARTS[1]);
        match explicit > MAX_EXPLICIT_PARTS.max(implicit) {
            true => Self { rates: modes.rates, method: Method::Rosenbrock(modes.jacobian), parts: implicit },
            false => Self { rates: modes.rates, method: Method::RungeKutta, parts: explicit },
        }
    }

    /// For a law's own model, where each operation costs flash and time, and feedback forgives a percent.
    pub fn lean(graph: &mut Graph, frame: &Frame<'_>, rates: &[Value], period: f64) -> Self {
        let modes = Modes::new(graph, frame, rates, period);
        let [explicit, implicit] = [true, false].map(|with_gone| {
            let [centre, anywhere] = modes.fastest(with_gone);
            centre.max(anywhere / LONGEST_PART)
        });
        let parts = |time_constants: f64| ((time_constants / LEAN_PART).ceil() as usize).clamp(1, LEAN_PARTS[1]);
        let (method, parts) = match explicit {
            ..=LEAN_MIDPOINT => (Method::Midpoint, 1),
            _ if explicit / LEAN_PART <= LEAN_PARTS[0].max(parts(implicit)) as f64 => {
                (Method::RungeKutta, parts(explicit))
            }
            _ => (Method::Rosenbrock(modes.jacobian), parts(implicit)),
        };
        Self { rates: modes.rates, method, parts }
    }

    /// One step of the explicit rule or of the stiff one, for a caller that chooses the steps by their error.
    pub fn single(graph: &mut Graph, rates: &[Value], is_stiff: bool) -> Self {
        let rates = [rates, &[Value::ONE]].concat();
        let method = if is_stiff { Method::Rosenbrock(jacobian(graph, &rates)) } else { Method::RungeKutta };
        Self { rates, method, parts: 1 }
    }

    /// The same rule for `v' = slopes · v + inputs`, which carries a small error along. `slopes` is by rows.
    pub fn linear(&self, graph: &mut Graph, slopes: &[Vec<Value>]) -> Self {
        let [errors, pushes] = [Variable::State, Variable::Input].map(|kind| graph.variables_of(kind, slopes.len()));
        let own: Vec<Value> = slopes.iter().map(|row| graph.dot(row, &errors)).collect();
        let method = if self.is_stiff() { Method::Rosenbrock(slopes.to_vec()) } else { self.method.clone() };
        Self { rates: graph.plus(&own, &pushes), method, parts: self.parts }
    }

    pub fn is_stiff(&self) -> bool {
        matches!(self.method, Method::Rosenbrock(_))
    }

    /// How far the states and the time move in one of its steps.
    pub fn change(&self, graph: &mut Graph, states: &[Value], inputs: &[Value], step: Value) -> Vec<Value> {
        match &self.method {
            Method::Midpoint => self.explicit(graph, &[(0.0, 0), (0.5, 1)], [states, inputs], step),
            Method::RungeKutta => {
                self.explicit(graph, &[(0.0, 1), (0.5, 2), (0.5, 2), (1.0, 1)], [states, inputs], step)
            }
            Method::Rosenbrock(jacobian) => self.rosenbrock(graph, jacobian, [states, inputs], step),
        }
    }

    /// The states and the time after `duration`, which is about a period or less.
    pub fn after(&self, graph: &mut Graph, states: &[Value], inputs: &[Value], duration: Value) -> Vec<Value> {
        let step = graph.times(1.0 / self.parts as f64, duration);
        (0..self.parts).fold(states.to_vec(), |states, _| {
            let change = self.change(graph, &states, inputs, step);
            graph.plus(&states, &change)
        })
    }

    /// By stage: how far along the last stage's slopes its own are taken, and their weight.
    fn explicit(
        &self,
        graph: &mut Graph,
        stages: &[(f64, i64)],
        [states, inputs]: [&[Value]; 2],
        step: Value,
    ) -> Vec<Value> {
        let still = vec![Value::ZERO; states.len()];
        let (mut slopes, mut total) = (still.clone(), still.clone());
        for &(ahead, weight) in stages {
            let (ahead, weight) = (graph.times(ahead, step), graph.integer(weight));
            let trial = graph.advanced(states, ahead, &slopes);
            slopes = at(graph, &self.rates, &trial, inputs);
            total = graph.advanced(&total, weight, &slopes);
        }
        let weights = graph.integer(stages.iter().map(|(_, weight)| weight).sum());
        let share = graph.div(step, weights);
        graph.advanced(&still, share, &total)
    }

    fn rosenbrock(
        &self,
        graph: &mut Graph,
        jacobian: &[Vec<Value>],
        [states, inputs]: [&[Value]; 2],
        step: Value,
    ) -> Vec<Value> {
        // By stage: the earlier stages' shares in where the rates are taken, and in what is added to them.
        const STAGES: [[&[f64]; 2]; 4] =
            [[&[], &[]], [&[0.0], &[4.0]], [&[2.0, 0.0], &[1.0, -1.0]], [&[2.0, 0.0, 1.0], &[1.0, -1.0, -8.0 / 3.0]]];
        const WEIGHTS: [f64; 4] = [2.0, 0.0, 1.0, 1.0];

        let (half_step, still) = (graph.times(0.5, step), vec![Value::ZERO; states.len()]);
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
