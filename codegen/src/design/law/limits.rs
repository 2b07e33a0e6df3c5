//! Keeps the inputs within their slews and their joint limits, and the states within theirs.
//!
//! A limit on a state `h` has a chain of its own: `h` and its rates, up to the first that feels the inputs. With `r` such
//! rates, the inputs are chosen to keep `(1 + s/speed)^r h` within the limit. Then `h` is that value behind `r` equal lags,
//! which cannot overshoot. This is an exponential control barrier function (Nguyen and Sreenath, 2016).
//! Every limit is so a bound on a function of the inputs, and the inputs are moved the shortest way that meets it.

use super::step::Step;
use crate::design::problem::Problem;
use crate::design::refusals;
use crate::error::Result;
use crate::ir::{Differentiator, Function, Graph, Value, Variable, substitute};
use crate::simulate::{Bounded, NEAR_LIMIT};

/// The longest chain. It is at most this many members longer than the first that reads an input at all.
const MAX_DEGREE: usize = 6;
const EXTRA_MEMBERS: usize = 2;
/// Starts at which the inputs' hold on a member is measured, and their seed.
const SAMPLES: usize = 16;
const SEED: u64 = 0x11a1;
/// A hold under this share of its usual size is none.
const WEAKEST: f64 = 1e-3;
/// Times that the limits are gone through, where one may undo another or is curved.
const PASSES: usize = 3;
/// Of the room: a limit on the inputs alone is aimed at this far inside, and kept this far inside, for `f32`'s sake.
const AIMED_INSIDE: f64 = 1e-4;
const KEPT_INSIDE: f64 = 1e-5;
/// Where tuning starts: the margin and the standoff.
const USUAL_MARGIN: f64 = 0.03;

#[derive(Clone)]
pub struct Barrier {
    /// In the model's terms, with `Variable::Slot(k)` for the load on the rate of state `k`. Only the last reads the inputs.
    members: Vec<Value>,
    /// How far a half-span of the inputs usually moves the last member.
    hold: f64,
    /// How fast the limit may be approached.
    pub speed: Value,
    /// The share of the room that is kept clear. A target is kept a further `standoff` of it away.
    pub margin: Value,
    pub standoff: Value,
}

impl Barrier {
    /// It fails if no input moves what is limited.
    pub fn new(graph: &mut Graph, problem: &Problem<'_>, bounded: &Bounded<'_>) -> Result<Self> {
        let (members, hold) =
            chain(graph, problem, bounded.limit.value).ok_or_else(|| refusals::unmoved(problem, bounded))?;
        let (degree, room) =
            (members.len() - 1, bounded.ends().map(|[_, room]| room.abs()).fold(f64::INFINITY, f64::min));
        // At this speed, the inputs can just brake what crosses the room.
        let natural = libm::pow(hold / room, 1.0 / degree.max(1) as f64);
        let speed = graph.float((2.0 * natural).min(Self::fastest(problem) / 2.0));
        let margin = graph.float(if bounded.reads_states { USUAL_MARGIN } else { AIMED_INSIDE });
        Ok(Self { members, hold, speed, margin, standoff: graph.float(USUAL_MARGIN) })
    }

    /// A faster barrier would carry its state past the limit within one step. A fast lag stops short by itself.
    fn fastest(problem: &Problem<'_>) -> f64 {
        (1.0 + problem.stiffness()) / problem.period
    }

    /// What tuning may choose, each with the most that it can be.
    pub fn numbers(&mut self, problem: &Problem<'_>) -> [(&mut Value, f64); 3] {
        let most = NEAR_LIMIT / 2.0;
        [(&mut self.speed, Self::fastest(problem)), (&mut self.margin, most), (&mut self.standoff, most)]
    }

    /// For a problem with a longer period.
    pub fn slow_for(&mut self, graph: &mut Graph, problem: &Problem<'_>) {
        let most = graph.float(Self::fastest(problem));
        self.speed = graph.lesser(self.speed, most);
    }

    /// Adds to the margin, which may take the standoff's place too.
    pub fn widen(&mut self, graph: &mut Graph, share: f64) {
        let [margin, standoff] = [self.margin, self.standoff].map(|own| graph.number(own).unwrap_or(0.0));
        let margin = (margin + share).min(NEAR_LIMIT);
        [self.margin, self.standoff] = [margin, standoff.min(NEAR_LIMIT - margin)].map(|own| graph.float(own));
    }

    /// `value`, kept `share` of the room inside each end.
    pub fn inside(graph: &mut Graph, bounded: &Bounded<'_>, value: Value, share: Value) -> Value {
        bounded.ends().fold(value, |value, [end, room]| {
            let (end, clear) = (graph.float(end), graph.times(room, share));
            let end = graph.sub(end, clear);
            if room > 0.0 { graph.lesser(value, end) } else { graph.greater(value, end) }
        })
    }

    /// One step of Newton's method, in half-spans, towards inputs that meet it.
    fn project(
        &self,
        step: &mut Step<'_>,
        bounded: &Bounded<'_>,
        inputs: &[Value],
        disturbance: &[Value],
    ) -> Vec<Value> {
        let (problem, degree, states) = (step.problem, self.members.len() - 1, step.states.clone());
        let slope = |(input, span): (usize, &f64)| {
            let along = [(Variable::Input(input), step.graph().float(span / self.hold))];
            Differentiator::new(along).apply(step.graph(), &self.members[degree..])[0]
        };
        let slopes: Vec<Value> = problem.spans.iter().enumerate().map(slope).collect();
        let values = step.evaluate(&[&self.members[..], &slopes].concat(), Value::ZERO, &|variable| match variable {
            Variable::State(state) => states.get(state).copied(),
            Variable::Input(input) => inputs.get(input).copied(),
            Variable::Slot(state) => disturbance.get(state).copied(),
            _ => None,
        });
        let (graph, (members, slopes)) = (step.graph(), values.split_at(degree + 1));

        let (lag, mut led, mut strength) =
            (graph.reciprocal(self.speed), members.to_vec(), graph.float(1.0 / self.hold));
        for _ in 0..degree {
            led = graph.advanced(&led, lag, &led[1..]);
            strength = graph.mul(strength, self.speed);
        }
        let allowed = Self::inside(graph, bounded, led[0], self.margin);
        let (shortfall, floor) = (graph.sub(allowed, led[0]), graph.float(WEAKEST * WEAKEST));
        let (wanted, hold) = (graph.mul(strength, shortfall), graph.dot(slopes, slopes));
        let hold = graph.greater(hold, floor);
        let (length, direction) = (graph.div(wanted, hold), graph.out_of_units(slopes, &problem.spans));
        graph.advanced(inputs, length, &direction)
    }

    fn is_affine(&self, graph: &mut Graph, inputs: usize) -> bool {
        let last = &self.members[self.members.len() - 1..];
        let slopes: Vec<Value> =
            (0..inputs).flat_map(|at| Differentiator::by(Variable::Input(at)).apply(graph, last)).collect();
        !graph.reads_inputs(&slopes)
    }
}

/// Its members, and the inputs' usual hold on the last. It ends at the first that they hold at the operating point or,
/// with none, at the first that they hold anywhere.
fn chain(graph: &mut Graph, problem: &Problem<'_>, value: Value) -> Option<(Vec<Value>, f64)> {
    let mut field = problem.model.dynamics.clone();
    for state in problem.moving() {
        let load = graph.variable(Variable::Slot(state));
        field[state] = graph.add(field[state], load);
    }
    let (trim, by) = (graph.floats(&problem.trim), (0..problem.inputs()).map(Variable::Input).collect::<Vec<_>>());
    let aside = problem.inputs_off_trim();
    let points = problem.points(SEED, SAMPLES);
    let (mut members, mut first) = (vec![value], None::<(Vec<Value>, f64)>);
    loop {
        let last = members[members.len() - 1];
        let hold_at = |point: [&[f64]; 2]| {
            let slopes = problem.slopes(graph, &[last], &by, point);
            slopes.map_or(0.0, |slopes| slopes.in_units(&[1.0], &problem.spans).norm())
        };
        let (here, usual) =
            (hold_at(problem.origin()), points.iter().map(|at| hold_at([at, &aside])).sum::<f64>() / SAMPLES as f64);
        if here > WEAKEST * usual {
            return Some((members, here.max(usual)));
        }
        first = first.or((usual > 0.0).then(|| (members.clone(), usual)));
        let longest = first
            .as_ref()
            .map_or(MAX_DEGREE + 1, |(own, _)| if own.len() == 1 { 1 } else { own.len() + EXTRA_MEMBERS });
        if members.len() >= longest {
            return first;
        }
        let held = substitute(graph, &[last], &|variable| {
            if let Variable::Input(at) = variable { Some(trim[at]) } else { None }
        });
        members.pop();
        members.extend([held[0], Differentiator::along(&field).apply(graph, &held)[0]]);
    }
}

/// `inputs` are within their own ranges. There is a barrier for each of the problem's limits that is to be kept.
pub fn limited(
    step: &mut Step<'_>,
    barriers: &[(usize, Barrier)],
    inputs: &[Value],
    disturbance: &[Value],
) -> Vec<Value> {
    let problem = step.problem;
    if !problem.needs_true_period() {
        return inputs.to_vec();
    }
    let windows = windows(step);
    let boxed = |graph: &mut Graph, inputs: &[Value]| -> Vec<Value> {
        inputs.iter().zip(&windows).map(|(&input, &[low, high])| graph.clamp(input, low, high)).collect()
    };
    let mut inputs =
        if problem.goals.slews.iter().any(Option::is_some) { boxed(step.graph(), inputs) } else { inputs.to_vec() };
    let (soft, hard): (Vec<&(usize, Barrier)>, Vec<_>) =
        barriers.iter().partition(|(at, _)| problem.limits[*at].reads_states);
    let is_plain = problem.inputs() == 1 && barriers.iter().all(|(_, barrier)| barrier.is_affine(step.graph(), 1));
    for _ in 0..if is_plain { 1 } else { PASSES } {
        // What the actuators cannot do comes last, so that it wins.
        for (at, barrier) in soft.iter().chain(&hard) {
            let moved = barrier.project(step, &problem.limits[*at], &inputs, disturbance);
            inputs = boxed(step.graph(), &moved);
        }
    }
    if hard.is_empty() {
        return inputs;
    }
    let anchor = anchor(step);
    for (at, _) in hard {
        inputs = drawn_back(step, &problem.limits[*at], &inputs, &anchor);
    }
    boxed(step.graph(), &inputs)
}

/// By input: the least and the most that it can be in this step.
fn windows(step: &mut Step<'_>) -> Vec<[Value; 2]> {
    let (goals, last, dt, graph) = (step.problem.goals, step.given(1), step.dt, step.graph());
    let window = |(input, last): (usize, Value)| {
        let [low, high] = [goals.limits[input].low, goals.limits[input].high].map(|end| graph.float(end));
        let Some(slew) = goals.slews[input] else { return [low, high] };
        let most = graph.times(slew, dt);
        let (down, up) = (graph.sub(last, most), graph.add(last, most));
        [graph.greater(down, low), graph.lesser(up, high)]
    };
    last.into_iter().enumerate().map(window).collect()
}

/// Inputs that meet every convex limit: the last ones, moved as far towards the trim as the slews allow.
fn anchor(step: &mut Step<'_>) -> Vec<Value> {
    let (problem, last, dt, graph) = (step.problem, step.given(1), step.dt, step.graph());
    let trim = graph.floats(&problem.trim);
    let (way, mut steps) = (graph.minus(&trim, &last), Value::ONE);
    for (&way, slew) in way.iter().zip(&problem.goals.slews) {
        let Some(slew) = *slew else { continue };
        let (distance, most) = (graph.call(Function::Abs, way), graph.times(slew, dt));
        let needed = graph.div(distance, most);
        steps = graph.greater(steps, needed);
    }
    let share = graph.reciprocal(steps);
    graph.advanced(&last, share, &way)
}

/// Newton's method nears a curved limit from outside. The chord to the `anchor` crosses a convex one on the inside.
fn drawn_back(step: &mut Step<'_>, bounded: &Bounded<'_>, inputs: &[Value], anchor: &[Value]) -> Vec<Value> {
    let states = step.states.clone();
    let values = [inputs, anchor].map(|inputs| step.at(&[bounded.limit.value], &states, inputs, Value::ZERO)[0]);
    let graph = step.graph();
    let [own, anchored] = values.map(|value| bounded.excesses(graph, value));
    let (mut share, inside, tiny) = (Value::ZERO, graph.float(KEPT_INSIDE), graph.float(KEPT_INSIDE * KEPT_INSIDE));
    for (own, anchored) in own.into_iter().zip(anchored) {
        let (past, chord, is_safe) = (graph.add(own, inside), graph.sub(own, anchored), graph.is_over(-anchored, 0.0));
        let chord = graph.greater(chord, tiny);
        let needed = graph.div(past, chord);
        let needed = graph.between(needed, 0.0, 1.0);
        let needed = graph.mul(is_safe, needed);
        share = graph.greater(share, needed);
    }
    let way = graph.minus(anchor, inputs);
    graph.advanced(inputs, share, &way)
}
