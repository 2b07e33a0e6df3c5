//! How far supplied chains are from the Jordan relation `L_f φ_k = λ φ_k + φ_{k+1}`.

use super::identities::fields;
use crate::derive;
use crate::error::Result;
use crate::ir::{Algebra, Expressions, Field, Interval, Intervals, Value, Variable, gradient};
use crate::model::OperatingPoint;
use crate::optimise::Compiled;

/// Node evaluations spent on bounding all the residuals.
const BUDGET: usize = 4_000_000;
const MAX_SPLITS: usize = 2000;
/// Splitting stops when the two bounds are within this ratio.
const TIGHT: f64 = 1.005;

type Ranges = Vec<Interval>;

/// A line per member; none for derived chains.
pub fn describe(compiled: &Compiled, point: &OperatingPoint) -> Result<Vec<String>> {
    let model = &compiled.system;
    if !model.has_supplied_chains() {
        return Ok(Vec::new());
    }
    let Expressions { graph, roots } = derive::plainly(model, &compiled.lengths)?.residuals();
    let range = |(state, range): (usize, &Option<Interval>)| range.unwrap_or(point.interval(Variable::State(state)));
    let ranges: Option<Ranges> = model.ranges.as_ref().map(|ranges| ranges.iter().enumerate().map(range).collect());
    let members = compiled.lengths.iter().enumerate().flat_map(|(chain, &length)| (0..length).map(move |k| (chain, k)));
    let line = |((chain, member), &root): ((usize, usize), &Value)| {
        let residual = graph.expressions(&[root]);
        format!(
            "chain {chain}, member {member}: {}",
            judge(&residual, &fields(model), ranges.as_ref(), point, BUDGET / roots.len())
        )
    };
    Ok(members.zip(&roots).map(line).collect())
}

fn judge(
    residual: &Expressions,
    fields: &[Field],
    ranges: Option<&Ranges>,
    point: &OperatingPoint,
    budget: usize,
) -> String {
    let Expressions { graph, roots } = residual;
    let vanishes =
        |&field: &Field| graph.evaluate(roots, &mut { field }, &|variable| field.sample(variable)) == Some(vec![0]);
    if fields.iter().all(vanishes) {
        return "the relation holds exactly, at every state".into();
    }
    let Some(ranges) = ranges else {
        let value = graph.evaluate(roots, &mut Intervals, &|variable| point.interval(variable));
        let size = value.map_or(f64::INFINITY, |value| value[0].magnitude());
        return format!(
            "the residual is not identically zero, and is {size:.3e} at the operating point; add a [box] to bound it"
        );
    };
    match bound(residual, ranges, point, budget) {
        // Four digits are printed, so each end is first moved outwards.
        (low, high) if high.is_finite() => {
            format!("the largest residual over the box is between {:.3e} and {:.3e}", low * 0.9995, high * 1.0005)
        }
        (low, _) => {
            format!("the residual reaches {low:.3e} in the box and could not be bounded: it may have a pole there")
        }
    }
}

/// Branch and bound: a value that the size reaches, and one that it never passes.
fn bound(residual: &Expressions, ranges: &Ranges, point: &OperatingPoint, budget: usize) -> (f64, f64) {
    let Expressions { mut graph, roots } = residual.clone();
    let slopes = gradient(&mut graph, roots[0], &(0..ranges.len()).map(Variable::State).collect::<Vec<_>>());
    let enclose = |values: &[Value], ranges: &Ranges| {
        let load = |variable| match variable {
            Variable::State(index) => ranges[index],
            _ => point.interval(variable),
        };
        graph.evaluate(values, &mut Intervals, &load)
    };
    let at_centre =
        |ranges: &Ranges| enclose(&roots, &ranges.iter().map(|range| Interval::point(range.middle())).collect())?.pop();
    // A residual is a small difference of large terms, which plain intervals overstate. The mean value form does not.
    let by_mean_value = |ranges: &Ranges| {
        let offset = |range: &Interval| Intervals.sub(range, &Interval::point(range.middle()));
        let change =
            Intervals.dot(&enclose(&slopes, ranges)?, &ranges.iter().map(offset).collect::<Option<Vec<_>>>()?)?;
        Intervals.add(&at_centre(ranges)?, &change)
    };
    let at_most = |ranges: &Ranges| {
        let Some(plain) = enclose(&roots, ranges) else { return f64::INFINITY };
        plain.into_iter().chain(by_mean_value(ranges)).map(|value| value.magnitude()).fold(f64::INFINITY, f64::min)
    };
    let at_least = |ranges: &Ranges| at_centre(ranges).map_or(0.0, |value| value.low.max(-value.high));
    let read = graph.variables(&roots);
    let mut boxes = vec![(at_most(ranges), ranges.clone())];
    let mut reached = at_least(ranges).max(0.0);
    for _ in 0..(budget / (4 * graph.len())).min(MAX_SPLITS) {
        let Some((limit, widest)) = boxes.last().cloned() else { break };
        let share = |&state: &usize| widest[state].width() / ranges[state].width();
        let varied = |&state: &usize| {
            read.contains(&Variable::State(state)) && ranges[state].low.next_up().next_up() < ranges[state].high
        };
        let axis = (0..ranges.len()).filter(varied).max_by(|a, b| share(a).total_cmp(&share(b)));
        let Some(axis) = axis.filter(|_| limit > TIGHT * reached) else { break };
        boxes.pop();
        for part in widest[axis].halves() {
            let mut half = widest.clone();
            half[axis] = part;
            reached = reached.max(at_least(&half));
            let limit = at_most(&half);
            boxes.insert(boxes.partition_point(|(other, _)| *other < limit), (limit, half));
        }
    }
    (reached, boxes.last().map_or(f64::INFINITY, |(limit, _)| *limit))
}
