//! Reference shaping: what is made of the target before the law follows it.
//!
//! A target that moves smoothly, and is near the outputs, passes unchanged. Everything here is made of limits, so it is
//! continuous.

use super::limits::Barrier;
use super::step::Step;
use crate::ir::{Function, Graph, Port, Value};
use crate::simulate::{Bounded, on_turn_of};

/// A derivative is never taken as more than this many allowances, so that its powers cannot overflow.
const MAX_ALLOWANCES: f64 = 1e5;

/// The first target has none before it. It is believed within this many more allowances of what is measured.
const FIRST_ALLOWANCES: f64 = 4.0;

/// A target that is this many half-widths past a limit is taken as standing still.
const FADE: f64 = 0.02;

/// By output, then derivative.
pub type Target = Vec<Vec<Value>>;

/// The target, without outliers, and with each value at most `reach` widths ahead of its output if that is given.
///
/// Each number may move by its allowance in one step. A larger jump is believed once the next sample repeats it, so a
/// single bad sample counts for no more than the allowance, whatever its size. A value may always come to
/// its output, and a derivative to zero.
/// It is then moved on by the delay, and kept within any limit that one of `barriers` holds on its output.
pub fn shaped(
    step: &mut Step<'_>,
    allowances: &[Vec<f64>],
    reach: Option<Value>,
    barriers: &[(usize, Barrier)],
) -> Target {
    let (problem, elapsed) = (step.problem, step.elapsed);
    if step.is_holding {
        let row =
            |(&value, own): (&f64, &Vec<f64>)| step.graph().floats(&[vec![value], vec![0.0; own.len() - 1]].concat());
        return problem.holding.iter().zip(allowances).map(row).collect();
    }
    let (outputs, rates) = (step.outputs(), step.output_rates());
    let mut target = Target::new();
    for (output, allowances) in allowances.iter().enumerate() {
        let mut row = vec![Value::ZERO];
        for (k, &allowance) in allowances.iter().enumerate().skip(1) {
            let given = step.graph().port(Port::Target(output, k));
            let given = step.graph().between(given, -MAX_ALLOWANCES * allowance, MAX_ALLOWANCES * allowance);
            let last = last_sample(step, given, if k == 1 { rates[output] } else { Value::ZERO }, allowance);
            row.push(near(step.graph(), given, &[last, Value::ZERO], allowance));
        }
        let (given, goal) = (step.graph().port(Port::Target(output, 0)), step.circuit.cell(problem.holding[output]));
        let barrier =
            barriers.iter().find(|(at, _)| problem.limits[*at].limit.value == problem.model.outputs()[output]);
        // An angle goes the short way round, unless a limit may stand in that way.
        let (period, holding) = (step.period_of(output), step.graph().float(problem.holding[output]));
        let turn = if barrier.is_some() { holding } else { outputs[output] };
        let given = on_turn_of(step.graph(), given, turn, period);
        let (last, delay) = (last_sample(step, given, outputs[output], allowances[0]), step.lead);
        let graph = step.graph();
        let [last, before] = [last, goal].map(|value| on_turn_of(graph, value, turn, period));
        let expected = graph.advanced(&[last, before], elapsed, &[row[1]; 2]);
        row[0] = near(graph, given, &[expected[0], expected[1], outputs[output]], allowances[0]);
        let delay = graph.float(delay);
        row = advanced(graph, &row, delay);
        if let Some((at, barrier)) = barrier {
            row = stopped(graph, &row, (&problem.limits[*at], barrier), problem.output_widths[output]);
        }
        if let Some(reach) = reach {
            let lead = graph.times(problem.output_widths[output], reach);
            row[0] = governed(graph, row[0], before, [outputs[output], lead]);
        }
        step.circuit.set(&[goal], &row[..1]);
        target.push(row);
    }
    target
}

/// One output's row, with its value short of a limit. Its derivatives fade as the value is held back.
fn stopped(graph: &mut Graph, row: &[Value], (bounded, barrier): (&Bounded<'_>, &Barrier), width: f64) -> Vec<Value> {
    let clear = graph.add(barrier.margin, barrier.standoff);
    let value = Barrier::inside(graph, bounded, row[0], clear);
    let held_back = graph.sub(row[0], value);
    let held_back = graph.call(Function::Abs, held_back);
    let faded = graph.times(1.0 / (FADE * width), held_back);
    let faded = graph.lesser(faded, Value::ONE);
    [vec![value], graph.advanced(&row[1..], -faded, &row[1..])].concat()
}

/// `value`, kept within `lead` of `output`. But it never falls back from where it was `before`, so a value that has been
/// reached stays put, however far the output is pushed from it.
pub fn governed(graph: &mut Graph, value: Value, before: Value, [output, lead]: [Value; 2]) -> Value {
    let (behind, ahead) = (graph.sub(output, lead), graph.add(output, lead));
    let (low, high) = (graph.lesser(before, behind), graph.greater(before, ahead));
    graph.clamp(value, low, high)
}

/// What `given` was at the last step. At the first, it is `given` itself as far as that is near what is `measured`.
fn last_sample(step: &mut Step<'_>, given: Value, measured: Value, allowance: f64) -> Value {
    let (cell, elapsed) = (step.circuit.cell(0.0), step.elapsed);
    step.circuit.set(&[cell], &[given]);
    let graph = step.graph();
    let (believed, started) =
        (near(graph, given, &[measured], FIRST_ALLOWANCES * allowance), graph.call(Function::Sign, elapsed));
    let is_first = graph.sub(Value::ONE, started);
    graph.towards(cell, is_first, believed)
}

/// `value`, kept within `allowance` of the span of some others.
fn near(graph: &mut Graph, value: Value, others: &[Value], allowance: f64) -> Value {
    let widened = |[low, high]: [Value; 2], &next: &Value| [graph.lesser(low, next), graph.greater(high, next)];
    let ([low, high], allowance) = (others[1..].iter().fold([others[0]; 2], widened), graph.float(allowance));
    let (low, high) = (graph.sub(low, allowance), graph.add(high, allowance));
    graph.clamp(value, low, high)
}

/// One output's row of a target, a time `ahead`, by Taylor's series.
pub fn advanced(graph: &mut Graph, row: &[Value], ahead: Value) -> Vec<Value> {
    let mut later = |first: usize| {
        (first..row.len()).rev().fold(Value::ZERO, |tail, k| {
            let share = graph.times(1.0 / (k + 1 - first) as f64, ahead);
            graph.dot(&[row[k], share], &[Value::ONE, tail])
        })
    };
    (0..row.len()).map(&mut later).collect()
}
