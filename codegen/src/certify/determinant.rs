//! `det B_low` in the finished kernel: a witness that it is not zero, and its sign over the `[box]`.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::ir::{
    Algebra, Duals, Enclosure, Enclosures, Function, Instruction, Interval, Intervals, Program, Runner, Variable,
};
use crate::model::OperatingPoint;
use crate::optimise::Compiled;

/// Interval operations spent on the box.
const BUDGET: usize = 10_000_000;
/// A part of the box is not split below this share of its sides.
const FINEST: f64 = 1e-10;

#[derive(Clone, Debug, PartialEq)]
pub enum Sign {
    /// Proved, with this many parts.
    Kept { is_positive: bool, parts: usize },
    /// At this state, to within rounding.
    Vanishes(Vec<f64>),
    /// It has a pole or a jump, or the model is undefined, at this state.
    Breaks(Vec<f64>),
    /// The share of the box that was proved before the budget ran out.
    Unknown(f64),
}

pub struct Determinant<'a> {
    b_low: Program,
    size: usize,
    point: &'a OperatingPoint,
    weights: &'a [Vec<f64>],
}

impl<'a> Determinant<'a> {
    pub fn new(compiled: &Compiled, point: &'a OperatingPoint, weights: &'a [Vec<f64>]) -> Self {
        let size = compiled.lengths.len();
        Self { b_low: compiled.kernel.keeping(&compiled.kernel.outputs[2 * size..]), size, point, weights }
    }

    fn load(&self, variable: Variable) -> Enclosure {
        match variable {
            Variable::Weight(chain, member) => {
                Enclosure::of_float(self.weights[chain].get(member).copied().unwrap_or(0.0))
            }
            _ => self.point.load(variable),
        }
    }

    fn of<A: Algebra>(
        &self,
        runner: &mut Runner<'_, A::Number>,
        algebra: &mut A,
        load: &dyn Fn(Variable) -> A::Number,
    ) -> Option<A::Number> {
        let rows: Vec<Vec<A::Number>> = runner.run(algebra, load)?.chunks(self.size).map(<[_]>::to_vec).collect();
        algebra.determinant(&rows)
    }

    /// Its value at the operating point, if that is certainly not zero.
    pub fn witness(&self) -> Option<Enclosure> {
        self.of(&mut Runner::new(&self.b_low), &mut Enclosures, &|variable| self.load(variable))
            .filter(Enclosure::excludes_zero)
    }

    /// Splits the box, always where the determinant is smallest. A state with no range stays at the operating point.
    pub fn sign_over(&self, ranges: &[Option<Interval>]) -> Sign {
        let is_read = |state: usize| self.b_low.loads().any(|variable| variable == Variable::State(state));
        let range = |(state, range): (usize, &Option<Interval>)| {
            range.filter(|_| is_read(state)).unwrap_or(self.point.interval(Variable::State(state)))
        };
        let whole: Vec<Interval> = ranges.iter().enumerate().map(range).collect();
        let axes: Vec<usize> =
            (0..whole.len()).filter(|&state| whole[state].width() > FINEST * whole[state].magnitude()).collect();
        let mut search = Search::new(self, &whole);
        let start = centre(&whole);
        let is_positive = match search.at(&start) {
            Some(value) if value.excludes_zero() => value.low > 0.0,
            Some(_) => return Sign::Vanishes(start),
            None => return Sign::Breaks(start),
        };
        let (mut parts, mut queue, mut proved) = (vec![(whole.clone(), 1.0)], BinaryHeap::from([(Reverse(0), 0)]), 0.0);
        while let Some((_, index)) = queue.pop() {
            let (part, share) = std::mem::take(&mut parts[index]);
            if search.spent > BUDGET {
                return Sign::Unknown(proved);
            }
            let Err(effects) = search.excludes_zero(&part, &axes) else {
                proved += share;
                continue;
            };
            let fineness = |&axis: &usize| part[axis].width() / whole[axis].width();
            let effect = |axis: &usize| effects.as_ref().map_or(fineness(axis), |effects| effects[*axis]);
            let open = axes.iter().copied().filter(|axis| fineness(axis) > FINEST && effect(axis) > 0.0);
            let Some(axis) = open.max_by(|a, b| effect(a).total_cmp(&effect(b))) else {
                return search.locate(centre(&part), &start);
            };
            for range in part[axis].halves() {
                let mut half = part.clone();
                half[axis] = range;
                match search
                    .at(&centre(&half))
                    .filter(|value| value.excludes_zero() && (value.low > 0.0) == is_positive)
                {
                    Some(value) => queue.push((Reverse(value.magnitude().to_bits()), parts.len())),
                    None => return search.bisect(start, centre(&half), is_positive),
                }
                parts.push((half, share / 2.0));
            }
        }
        Sign::Kept { is_positive, parts: parts.len().div_ceil(2) }
    }
}

fn centre(part: &[Interval]) -> Vec<f64> {
    part.iter().map(|range| range.middle()).collect()
}

struct Search<'a> {
    determinant: &'a Determinant<'a>,
    plain: Runner<'a, Interval>,
    /// Absent if the determinant may jump, which the mean value theorem does not allow.
    sloped: Option<Runner<'a, [Interval; 2]>>,
    fixed: rustc_hash::FxHashMap<Variable, Interval>,
    /// Each state's size in the box.
    scales: Vec<f64>,
    price: usize,
    spent: usize,
}

impl<'a> Search<'a> {
    fn new(determinant: &'a Determinant<'a>, whole: &[Interval]) -> Self {
        let (program, size) = (&determinant.b_low, determinant.size);
        let jumps =
            |one: &Instruction| matches!(one, Instruction::Call(Function::Sign | Function::Step | Function::Atan2, ..));
        Self {
            determinant,
            plain: Runner::new(program),
            sloped: (!program.instructions.iter().any(jumps)).then(|| Runner::new(program)),
            fixed: program.loads().map(|variable| (variable, determinant.load(variable).bounds())).collect(),
            price: program.instructions.len() + (size << size) + 20,
            scales: whole.iter().map(|range| range.magnitude()).collect(),
            spent: 0,
        }
    }

    fn over(&mut self, part: &[Interval]) -> Option<Interval> {
        self.spent += self.price;
        let load = |variable| if let Variable::State(state) = variable { part[state] } else { self.fixed[&variable] };
        self.determinant.of(&mut self.plain, &mut Intervals, &load)
    }

    fn at(&mut self, state: &[f64]) -> Option<Interval> {
        self.over(&state.iter().copied().map(Interval::point).collect::<Vec<_>>())
    }

    /// If it cannot tell, it gives how much each state adds to the doubt, where that is known.
    fn excludes_zero(&mut self, part: &[Interval], axes: &[usize]) -> Result<(), Option<Vec<f64>>> {
        if self.over(part).ok_or(None)?.excludes_zero() {
            return Ok(());
        }
        let middle = |(state, range): (usize, &Interval)| {
            if axes.contains(&state) { Interval::point(range.middle()) } else { *range }
        };
        let mut value = self.over(&part.iter().enumerate().map(middle).collect::<Vec<_>>()).ok_or(None)?;
        let mut effects = vec![0.0; part.len()];
        for &axis in axes {
            self.spent += 3 * self.price;
            let load = |variable| match variable {
                Variable::State(state) => [part[state], Interval::point(f64::from(u8::from(state == axis)))],
                _ => [self.fixed[&variable], Interval::ZERO],
            };
            let [_, slope] =
                self.determinant.of(self.sloped.as_mut().ok_or(None)?, &mut Duals(Intervals), &load).ok_or(None)?;
            let offset = Intervals.sub(&part[axis], &Interval::point(part[axis].middle())).ok_or(None)?;
            let change = Intervals.mul(&slope, &offset).ok_or(None)?;
            (value, effects[axis]) = (Intervals.add(&value, &change).ok_or(None)?, change.magnitude());
        }
        if value.excludes_zero() { Ok(()) } else { Err(Some(effects)) }
    }

    /// Closes in on the place where the sign at `good` is lost.
    fn bisect(&mut self, start: Vec<f64>, mut bad: Vec<f64>, is_positive: bool) -> Sign {
        let mut good = start.clone();
        for _ in 0..60 {
            let between: Vec<f64> = good.iter().zip(&bad).map(|(a, b)| a / 2.0 + b / 2.0).collect();
            let keeps =
                self.at(&between).is_some_and(|value| value.excludes_zero() && (value.low > 0.0) == is_positive);
            *if keeps { &mut good } else { &mut bad } = between;
        }
        self.locate(good, &start)
    }

    /// Tells a zero from a break by the size there, beside that at `start`.
    fn locate(&mut self, state: Vec<f64>, start: &[f64]) -> Sign {
        let is_small = self
            .at(&state)
            .zip(self.at(start))
            .is_some_and(|(here, there)| here.magnitude() < 1e-4 * there.magnitude());
        // The search stops a hair short of a zero that lies at zero.
        let state = state
            .iter()
            .zip(&self.scales)
            .map(|(&value, scale)| if value.abs() < 1e-8 * scale { 0.0 } else { value })
            .collect();
        if is_small { Sign::Vanishes(state) } else { Sign::Breaks(state) }
    }
}
