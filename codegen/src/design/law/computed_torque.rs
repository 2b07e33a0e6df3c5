//! Feedback along the chains of a robot whose every joint is driven.
//!
//! Each joint's error asks for an acceleration, and the inverse dynamics give the efforts, so no matrix is inverted. Near
//! its target a joint has the poles that were asked for. Further off, it goes no faster than it can brake, with the effort
//! that gravity leaves: a *proximate time-optimal servo* (Workman, 1987). The same braking curve stops it at its limits.

use super::jumps::{MEASURED_BAND, softened_signs};
use super::limits::Barrier;
use super::shaping::advanced;
use super::step::Step;
use crate::design::problem::Problem;
use crate::ir::{Differentiator, Function, Graph, Port, Value, Variable, substitute};
use crate::linear::{Pole, poly};
use crate::simulate::on_turn_of;

/// Poses at which the spare effort is measured, and their seed.
const SAMPLES: usize = 32;
const SEED: u64 = 0xa53;
/// Of an input's half-span: the least that is taken as spare.
const LEAST_SPARE: f64 = 0.1;
/// Of the spare effort: the most that one joint's feedback takes, so that others may move too.
const ONE_JOINT: f64 = 0.5;
/// Of that feedback's acceleration: what braking counts on, and how much more a target's own may be.
const BRAKING: f64 = 0.5;
const FEED_FORWARD: f64 = 8.0;
/// A joint's target: its position, rate and acceleration, and one more for the middle of the step.
pub const JOINT_DERIVATIVES: usize = 4;

#[derive(Clone)]
pub struct ComputedTorque {
    /// The efforts, in the states and with `Variable::Slot(k)` for the acceleration of joint `k`.
    inverse: Vec<Value>,
    /// By joint.
    pub poles: Vec<Vec<Pole>>,
    accelerations: Vec<f64>,
}

/// What the observer is told of a step.
pub struct Commanded {
    /// By joint: the accelerations that the model was to have, and whether the inputs were those that give them.
    accelerations: Vec<Value>,
    was_obeyed: Value,
}

impl ComputedTorque {
    pub fn new(graph: &mut Graph, problem: &Problem<'_>, inverse: &[Value], poles: Vec<Vec<Pole>>) -> Self {
        let joints = inverse.len();
        let mut values =
            substitute(graph, inverse, &|variable| matches!(variable, Variable::Slot(_)).then_some(Value::ZERO));
        (0..joints).for_each(|joint| values.extend(Differentiator::by(Variable::Slot(joint)).apply(graph, inverse)));
        let mut accelerations = vec![f64::INFINITY; joints];
        for mut pose in problem.points(SEED, SAMPLES).into_iter().chain([problem.centre.clone()]) {
            pose[joints..2 * joints].fill(0.0);
            let Some(numbers) = problem.numbers(graph, &values, [&pose, &problem.trim]) else { continue };
            let (gravity, columns) = numbers.split_at(joints);
            for (most, column) in accelerations.iter_mut().zip(columns.chunks(joints)) {
                for (input, limits) in problem.goals.limits.iter().enumerate() {
                    let spare = (limits.high - gravity[input])
                        .min(gravity[input] - limits.low)
                        .max(LEAST_SPARE * problem.spans[input]);
                    *most = most.min(ONE_JOINT * spare / column[input].abs());
                }
            }
        }
        Self { inverse: inverse.to_vec(), poles, accelerations }
    }

    /// The time that the slowest joint takes to move by its half-width.
    pub fn travel_time(&self, problem: &Problem<'_>) -> f64 {
        let time = |(joint, most): (usize, &f64)| {
            let (width, top) = (problem.widths[joint], top_speed(problem, joint).unwrap_or(f64::INFINITY));
            width / top + (2.0 * width / (BRAKING * most)).sqrt()
        };
        self.accelerations.iter().enumerate().map(time).fold(0.0, f64::max)
    }

    /// The joint whose position a limit holds, if it is one.
    pub fn joint_of(problem: &Problem<'_>, limit: usize) -> Option<usize> {
        problem.model.outputs().iter().position(|&output| output == problem.limits[limit].limit.value)
    }

    /// The inputs before their limits, and the accelerations that they give the model.
    pub fn demand(&self, step: &mut Step<'_>, barriers: &[(usize, Barrier)], disturbance: &[Value]) -> [Vec<Value>; 2] {
        let (problem, joints, half_step, mut midway) =
            (step.problem, self.inverse.len(), step.half_step(), step.states.clone());
        let (last, mut wanted) = (step.circuit.cells(&vec![0.0; joints]), Vec::new());
        for joint in 0..joints {
            // Everything is taken at the middle of the step, where the last acceleration would put it.
            let (period, lead, graph) = (step.period_of(joint), step.lead, step.graph());
            let rate = graph.add(midway[joints + joint], disturbance[joint]);
            let own = graph.advanced(&[midway[joint], rate], half_step, &[rate, last[joint]]);
            (midway[joint], midway[joints + joint]) = (own[0], graph.sub(own[1], disturbance[joint]));
            let given: Vec<Value> = (0..JOINT_DERIVATIVES).map(|k| graph.port(Port::Target(joint, k))).collect();
            let lead = graph.float(lead);
            let given = advanced(graph, &given, lead);
            let mut target = graph.advanced(&given, half_step, &given[1..]);
            let barrier = barriers.iter().find(|(at, _)| Self::joint_of(problem, *at) == Some(joint));
            // An angle goes the short way round, unless a limit may stand in that way.
            let turn = if barrier.is_some() { graph.float(problem.centre[joint]) } else { own[0] };
            target[0] = on_turn_of(graph, target[0], turn, period);
            wanted.push(self.acceleration(graph, problem, joint, [own[0], own[1]], &target, barrier));
        }
        step.circuit.set(&last, &wanted);

        let graph = step.graph();
        let modelled = graph.minus(&wanted, &disturbance[joints..]);
        let inverse = problem.at_defaults(graph, &self.inverse);
        let softened = softened_signs(graph, problem, &inverse, MEASURED_BAND, &|variable| variable);
        let inverse = graph.replace(&inverse, &softened);
        let inputs = step.evaluate(&inverse, half_step, &|variable| match variable {
            Variable::State(state) => midway.get(state).copied(),
            Variable::Slot(joint) => modelled.get(joint).copied(),
            _ => None,
        });
        [inputs, modelled]
    }

    fn acceleration(
        &self,
        graph: &mut Graph,
        problem: &Problem<'_>,
        joint: usize,
        [position, rate]: [Value; 2],
        target: &[Value],
        barrier: Option<&(usize, Barrier)>,
    ) -> Value {
        let (gains, most) = (poly(&self.poles[joint]), self.accelerations[joint]);
        let (slope, braking) = (gains[0] / gains[1], BRAKING * most);
        let goal =
            barrier.map_or(target[0], |(at, own)| Barrier::inside(graph, &problem.limits[*at], target[0], own.margin));

        // The approach is `slope · error` nearby, and `√(2 · braking · error)` far off.
        let error = graph.sub(goal, position);
        let (size, nearby) = (graph.call(Function::Abs, error), graph.float(1.0 / (slope * slope)));
        let far = graph.times(0.5 / braking, size);
        let both = graph.add(nearby, far);
        let root = graph.call(Function::Sqrt, both);
        let mut approach = graph.div(error, root);
        if let Some(top) = top_speed(problem, joint) {
            approach = graph.between(approach, -top, top);
        }
        let mut speed = graph.add(target[1], approach);
        for (margin, [end, room]) in
            barrier.iter().flat_map(|(at, own)| problem.limits[*at].ends().map(|end| (own.margin, end)))
        {
            // Towards this end: `√(2 · braking · distance + knee²) − knee`, which has the same slope nearby.
            let (side, knee) = (room.signum(), braking / slope);
            let (whole, lost) = (
                graph.float(2.0 * braking * side * end + knee * knee),
                graph.times(2.0 * braking * room.abs(), margin),
            );
            let (whole, used) = (graph.sub(whole, lost), graph.times(2.0 * braking, position).negated_if(side < 0.0));
            let (square, floor, knee) = (graph.sub(whole, used), graph.float(0.0), graph.float(knee));
            let square = graph.greater(square, floor);
            let root = graph.call(Function::Sqrt, square);
            let fastest = graph.sub(root, knee);
            speed = if side > 0.0 { graph.lesser(speed, fastest) } else { graph.greater(speed, -fastest) };
        }

        // The bounds are on the sum, so that at a limit the feedback can undo the target's own acceleration.
        let (lag, own) = (graph.sub(speed, rate), graph.between(target[2], -FEED_FORWARD * most, FEED_FORWARD * most));
        let feedback = graph.times(gains[1], lag);
        let (sum, most) = (graph.add(own, feedback), graph.float(most));
        let [low, high] = [graph.lesser(own, Value::ZERO), graph.greater(own, Value::ZERO)];
        let (low, high) = (graph.sub(low, most), graph.add(high, most));
        graph.clamp(sum, low, high)
    }
}

fn top_speed(problem: &Problem<'_>, joint: usize) -> Option<f64> {
    problem.model.robot.as_ref()?.top_speeds[joint]
}

impl Commanded {
    /// Integral action for a law that knows the accelerations that it asked for, and so need not work them out again.
    /// Gives what the equations leave out of each state's rate. That stands still after a step in which an input was limited.
    pub fn observe(step: &mut Step<'_>, speed: f64) -> (Self, Vec<Value>) {
        let (joints, elapsed) = (step.problem.outputs(), step.elapsed);
        let rates = step.states[joints..2 * joints].to_vec();
        let [before, estimates, accelerations] = [(); 3].map(|()| step.circuit.cells(&vec![0.0; joints]));
        let was_obeyed = step.circuit.cell(0.0);
        let mut disturbance = vec![Value::ZERO; step.states.len()];
        let (widths, graph) = (&step.problem.widths, step.graph());
        let lag = graph.float(1.0 / speed);
        let lag = graph.add(lag, elapsed);
        let gain = graph.div(was_obeyed, lag);
        for joint in 0..joints {
            let (moved, expected) =
                (graph.sub(rates[joint], before[joint]), graph.add(accelerations[joint], estimates[joint]));
            let innovation = graph.dot(&[moved, expected], &[Value::ONE, -elapsed]);
            // One wild sample must not be believed for long.
            let innovation = graph.between(innovation, -widths[joints + joint], widths[joints + joint]);
            disturbance[joints + joint] = graph.dot(&[estimates[joint], gain], &[Value::ONE, innovation]);
        }
        step.circuit.set(&before, &rates);
        step.circuit.set(&estimates, &disturbance[joints..]);
        (Self { accelerations, was_obeyed }, disturbance)
    }

    pub fn record(&self, step: &mut Step<'_>, accelerations: &[Value], [demanded, applied]: [&[Value]; 2]) {
        let refused = step.graph().minus(demanded, applied);
        let is_obeyed = step.graph().are_zero(&refused);
        step.circuit.set(&self.accelerations, accelerations);
        step.circuit.set(&[self.was_obeyed], &[is_obeyed]);
    }
}
