//! How far supplied chains are from the Jordan relation `L_f φ_k = λ φ_k + φ_{k+1}`.

use super::OperatingPoint;
use super::identities::POINTS;
use crate::compile::Compiled;
use crate::derive;
use crate::error::Result;
use crate::ir::{Algebra, Enclosure, Enclosures, Expressions, ProofField, Value, Variable, gradient};
use crate::model::Model;

/// Node evaluations spent on bounding all the residuals.
const BUDGET: usize = 4_000_000;
const MAX_SPLITS: usize = 2000;
/// Splitting stops when the two bounds are within this ratio.
const TIGHT: f64 = 1.005;

type Ranges = Vec<(f64, f64)>;

/// A line per member; none for derived chains.
pub fn describe(compiled: &Compiled, point: &OperatingPoint) -> Result<Vec<String>> {
    let model = &compiled.model;
    if !model.has_supplied_chains() {
        return Ok(Vec::new());
    }
    let Expressions { graph, roots } = derive::plainly(model, &compiled.lengths)?.residuals();
    let ranges = read_box(model, point)?;
    let members = compiled.lengths.iter().enumerate().flat_map(|(chain, &length)| (0..length).map(move |k| (chain, k)));
    let line = |((chain, member), &root): ((usize, usize), &Value)| {
        let residual = graph.extract(&[root], |_| None);
        format!("chain {chain}, member {member}: {}", judge(&residual, ranges.as_ref(), point, BUDGET / roots.len()))
    };
    Ok(members.zip(&roots).map(line).collect())
}

fn read_box(model: &Model, point: &OperatingPoint) -> Result<Option<Ranges>> {
    let Some(ranges) = &model.fit_box else { return Ok(None) };
    let ends = point.evaluate(model, ranges.as_flattened(), "the box")?;
    let hull = |ends: &[Enclosure]| {
        let ((a, b), (c, d)) = (ends[0].bounds(), ends[1].bounds());
        (a.min(c), b.max(d))
    };
    Ok(Some(ends.chunks(2).map(hull).collect()))
}

fn judge(residual: &Expressions, ranges: Option<&Ranges>, point: &OperatingPoint, budget: usize) -> String {
    let Expressions { graph, roots } = residual;
    let vanishes = |trial: usize| {
        graph.evaluate(roots, &mut ProofField::default(), |variable| ProofField::sample((trial, variable)))
            == Some(vec![0])
    };
    if (0..POINTS).all(vanishes) {
        return "the relation holds exactly, at every state".into();
    }
    let Some(ranges) = ranges else {
        let value = graph.evaluate(roots, &mut Enclosures, |variable| point.load(variable));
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
            Variable::State(index) => Enclosure::Between(ranges[index].0, ranges[index].1),
            _ => point.load(variable),
        };
        graph.evaluate(values, &mut Enclosures, load)
    };
    let middle = |&(low, high): &(f64, f64)| low / 2.0 + high / 2.0;
    let at_centre =
        |ranges: &Ranges| enclose(&roots, &ranges.iter().map(|range| (middle(range), middle(range))).collect())?.pop();
    // A residual is a small difference of large terms, which plain intervals overstate. The mean value form does not.
    let by_mean_value = |ranges: &Ranges| {
        let offset = |range: &(f64, f64)| {
            Enclosure::Between((range.0 - middle(range)).next_down(), (range.1 - middle(range)).next_up())
        };
        let change = Enclosures.dot(&enclose(&slopes, ranges)?, &ranges.iter().map(offset).collect::<Vec<_>>())?;
        Enclosures.add(&at_centre(ranges)?, &change)
    };
    let at_most = |ranges: &Ranges| {
        let Some(plain) = enclose(&roots, ranges) else { return f64::INFINITY };
        plain.into_iter().chain(by_mean_value(ranges)).map(|value| value.magnitude()).fold(f64::INFINITY, f64::min)
    };
    let at_least =
        |ranges: &Ranges| at_centre(ranges).map(|value| value.bounds()).map_or(0.0, |(low, high)| low.max(-high));
    let read = graph.variables(&roots);
    let mut boxes = vec![(at_most(ranges), ranges.clone())];
    let mut reached = at_least(ranges).max(0.0);
    for _ in 0..(budget / (4 * graph.len())).min(MAX_SPLITS) {
        let Some((limit, widest)) = boxes.last().cloned() else { break };
        let share = |&state: &usize| (widest[state].1 - widest[state].0) / (ranges[state].1 - ranges[state].0);
        let varied = |&state: &usize| {
            read.contains(&Variable::State(state)) && ranges[state].0.next_up().next_up() < ranges[state].1
        };
        let axis = (0..ranges.len()).filter(varied).max_by(|a, b| share(a).total_cmp(&share(b)));
        let Some(axis) = axis.filter(|_| limit > TIGHT * reached) else { break };
        boxes.pop();
        for part in [(widest[axis].0, middle(&widest[axis])), (middle(&widest[axis]), widest[axis].1)] {
            let mut half = widest.clone();
            half[axis] = part;
            reached = reached.max(at_least(&half));
            let limit = at_most(&half);
            boxes.insert(boxes.partition_point(|(other, _)| *other < limit), (limit, half));
        }
    }
    (reached, boxes.last().map_or(f64::INFINITY, |(limit, _)| *limit))
}
