//! Designs along each target and each signal, to find which of them the gain or the equilibrium depends on, and how far.

use std::f64::consts::{PI, TAU};

use super::fit::Domain;
use super::gains::{Gains, Rule};
use crate::analyse::{Condition, Family, Member};
use crate::design::problem::Problem;
use crate::ir::Interval;
use crate::linear::Matrix;

/// Designs on each side of the operating point.
const STEPS: usize = 16;
/// A target may lie outside the box, so its sweep is tried this many times as far.
const BEYOND: f64 = 4.0;
/// A gain or an equilibrium that changes by under this share has not changed.
const SAME: f64 = 1e-4;
/// A target's range ends where the gain is this many times the operating point's: the inputs are losing their hold.
const MAX_GROWTH: f64 = 12.0;
/// To see whether one matters only with others, every condition is also moved this many steps of its sweep at once.
const GENERAL_STEPS: usize = 5;

/// The design at one equilibrium.
#[derive(Clone)]
pub struct Point {
    pub member: Member,
    pub gain: Matrix,
}

/// The designs along one condition, with the others as at the operating point.
#[derive(Clone)]
pub struct Sweep {
    pub condition: Condition,
    pub centre: f64,
    pub domain: Domain,
    /// By rising value. The operating point is among them.
    pub points: Vec<(f64, Point)>,
    /// Whether a signal's range holds values for which there is no design.
    pub is_cut_short: bool,
}

pub struct Designer<'a> {
    pub problem: &'a Problem<'a>,
    pub gains: &'a Gains,
    pub family: Family<'a>,
    pub rule: Rule,
    pub origin: Point,
    /// Of each value of a member.
    pub units: Vec<f64>,
}

/// Of its gain. One that does not reach the limits at the edge of the box is small, however it changes.
fn size(point: &Point) -> f64 {
    point.gain.norm().max(1.0)
}

impl Sweep {
    /// How the equilibrium moves with the condition, from one end to the other.
    pub fn slope(&self) -> Matrix {
        let ((low, first), (high, last)) = (&self.points[0], &self.points[self.points.len() - 1]);
        let change = Matrix::vector(&last.member.values) - Matrix::vector(&first.member.values);
        if high > low { change / (high - low) } else { change }
    }

    fn nearest(&self, value: f64) -> &(f64, Point) {
        let distance = |point: &&(f64, Point)| (point.0 - value).abs();
        self.points.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(&self.points[0])
    }
}

impl Designer<'_> {
    fn design(&self, conditions: &[(Condition, f64)], start: &Matrix) -> Option<Point> {
        let member = self.family.member(conditions, start.as_slice())?;
        let same = [&member.linear, &self.origin.member.linear].map(|linear| linear.system_matrix());
        let gain = if same[0] == same[1] {
            self.origin.gain.clone()
        } else {
            self.gains.elsewhere(self.problem, &member.linear, self.rule)?
        };
        Some(Point { member, gain })
    }

    /// With a value for each of `sweeps`. Their own equilibria, added up, say where to look for it.
    pub fn design_among(&self, sweeps: &[Sweep], values: &[f64]) -> Option<Point> {
        let origin = Matrix::vector(&self.origin.member.values);
        let shift = |(sweep, &value): (&Sweep, &f64)| Matrix::vector(&sweep.nearest(value).1.member.values) - &origin;
        let start = sweeps.iter().zip(values).map(shift).fold(origin.clone(), |sum, shift| sum + shift);
        let conditions: Vec<_> = sweeps.iter().map(|sweep| sweep.condition).zip(values.iter().copied()).collect();
        let largest = sweeps.iter().flat_map(|sweep| &sweep.points).map(|(_, point)| size(point)).fold(0.0, f64::max);
        self.design(&conditions, &start).filter(|point| point.gain.norm() <= MAX_GROWTH * largest)
    }

    /// Over the signal's range, or over what the box makes of the output.
    pub fn sweep(&self, condition: Condition) -> Sweep {
        let problem = self.problem;
        let (centre, range) = match condition {
            Condition::Signal(state) if problem.range(state).width() > 0.0 => {
                (problem.centre[state], problem.range(state))
            }
            Condition::Signal(state) => (problem.centre[state], Interval::around(0.0, problem.widths[state])),
            Condition::Output(output) => {
                let slopes = self.origin.member.linear.c.row(output);
                let end = |pick: fn(f64, f64) -> f64| {
                    let share = |state: usize| {
                        pick(slopes[state] * problem.range(state).low, slopes[state] * problem.range(state).high)
                    };
                    pick((0..problem.states()).map(share).sum(), pick(-1.0, 1.0) * problem.output_widths[output])
                };
                (problem.holding[output], Interval { low: end(f64::min), high: end(f64::max) })
            }
        };
        self.sweep_between(condition, centre, [range.low.min(0.0), range.high.max(0.0)], true)
    }

    /// Over a whole turn, or for a target well beyond the box. `None` if it can go no further.
    pub fn widened(&self, sweep: &Sweep) -> Option<Sweep> {
        let ends = |sweep: &Sweep| [0, sweep.points.len() - 1].map(|at| sweep.points[at].0 - sweep.centre);
        let beyond = || {
            let wide = self.sweep_between(sweep.condition, sweep.centre, ends(sweep).map(|end| BEYOND * end), true);
            let is_target = matches!(sweep.condition, Condition::Output(_));
            (is_target
                && wide.points.len() > STEPS
                && ends(&wide)[0] <= ends(sweep)[0]
                && ends(&wide)[1] >= ends(sweep)[1])
                .then_some(wide)
        };
        self.round_the_circle(sweep).or_else(beyond)
    }

    /// `None` unless the condition is an angle, and has a design all the way round.
    fn round_the_circle(&self, sweep: &Sweep) -> Option<Sweep> {
        let start = Matrix::vector(&self.origin.member.values) + sweep.slope() * TAU;
        let turned = self.design(&[(sweep.condition, sweep.centre + TAU)], &start)?;
        let whole = self
            .has_same_gain(&turned, &self.origin)
            .then(|| self.sweep_between(sweep.condition, sweep.centre, [-PI, PI], false))?;
        let [first, last] = [whole.points.first()?, whole.points.last()?].map(|(_, point)| point);
        let slopes = [first, last].map(|point| point.member.linear.system_matrix());
        let is_closed = self.has_same_gain(first, last) && (&slopes[0] - &slopes[1]).amax() <= SAME * slopes[0].amax();
        (whole.points.len() == 2 * STEPS + 1 && is_closed).then_some(Sweep { domain: Domain::Circle, ..whole })
    }

    /// `ends` are offsets from `centre`. A target's sweep stops early where the design fails or, if it `heeds_limits`,
    /// once the inputs cannot hold it.
    fn sweep_between(&self, condition: Condition, centre: f64, ends: [f64; 2], heeds_limits: bool) -> Sweep {
        let (mut points, mut is_cut_short) = (vec![(centre, self.origin.clone())], false);
        let is_target = matches!(condition, Condition::Output(_));
        for end in ends.into_iter().filter(|&end| end != 0.0) {
            let mut last = self.origin.clone();
            for step in 1..=STEPS {
                let value = centre + end * step as f64 / STEPS as f64;
                let is_near = |next: &Point| {
                    let has_jumped = (&next.gain - &last.gain).norm() > size(next).min(size(&last));
                    !has_jumped && size(next) <= MAX_GROWTH * size(&self.origin)
                };
                let next = self.design(&[(condition, value)], &Matrix::vector(&last.member.values));
                let Some(next) = next.filter(|next| !is_target || is_near(next)) else {
                    is_cut_short |= !is_target;
                    break;
                };
                points.push((value, next.clone()));
                if is_target && heeds_limits && !self.is_within_limits(&next.member) {
                    break;
                }
                last = next;
            }
        }
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let domain = Domain::Bounded(Interval { low: points[0].0, high: points[points.len() - 1].0 });
        Sweep { condition, centre, domain, points, is_cut_short }
    }

    fn is_within_limits(&self, member: &Member) -> bool {
        let inputs = self.problem.square.all_inputs(&member.values[self.problem.states()..]);
        self.problem.goals.limits.iter().zip(inputs).all(|(limits, input)| (limits.low..=limits.high).contains(&input))
    }

    fn has_same_gain(&self, one: &Point, other: &Point) -> bool {
        (&one.gain - &other.gain).amax() <= SAME * self.origin.gain.amax()
    }

    /// Whether moving this one of `sweeps` changes the gain, or bends the equilibrium's line: alone, or with the others moved.
    pub fn matters(&self, sweeps: &[Sweep], which: usize) -> bool {
        let (own, slope) = (&sweeps[which], sweeps[which].slope());
        let differ = |from: &Point, to: &Point, moved: f64| {
            let bend = Matrix::vector(&to.member.values) - Matrix::vector(&from.member.values) - &slope * moved;
            !self.has_same_gain(from, to) || bend.in_units(&self.units, &[1.0]).amax() > SAME
        };
        let general = |sweep: &Sweep| {
            let centre = sweep.points.partition_point(|(value, _)| *value < sweep.centre);
            let above = sweep.points.get(centre + GENERAL_STEPS);
            above.unwrap_or(&sweep.points[centre.saturating_sub(GENERAL_STEPS)]).0
        };
        let with_others = || {
            let mut values: Vec<f64> = sweeps.iter().map(general).collect();
            let (to, moved) = (self.design_among(sweeps, &values)?, values[which] - own.centre);
            values[which] = own.centre;
            Some(differ(&self.design_among(sweeps, &values)?, &to, moved))
        };
        own.points.iter().any(|(value, point)| differ(&self.origin, point, value - own.centre))
            || with_others() == Some(true)
    }
}
