//! Headings in a file: whether they can be radians, and which way round each turn goes.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_3, PI, TAU};

use crate::trajectory::{Point, whole_turns};
use koopman_tables::statistics::quantile;

/// rad: π may be written as 3.14.
const ROUNDING: f64 = 0.01;
const FEW_DEGREES: f64 = 10.0;
/// rad/s: a log that keeps up a faster turn is more likely in degrees.
const FASTEST_TURN: f64 = 3.5;
/// s over which that is measured, so that noise does not count.
const TURN_WINDOW: f64 = 0.25;

fn turns(points: &[Point]) -> impl Iterator<Item = f64> {
    points.windows(2).map(|pair| pair[1].value.w - pair[0].value.w)
}

fn is_long(turn: f64) -> bool {
    turn.abs() > PI + ROUNDING
}

fn short_way(turn: f64) -> f64 {
    if is_long(turn) { turn - whole_turns(turn) } else { turn }
}

/// A point whose heading, taken as radians, suggests degrees.
pub fn suspect(points: &[Point], measured: bool) -> Option<&Point> {
    // Nobody types a few degrees, or decimals of them, for a waypoint.
    let is_few_turns = |angle: f64| angle.abs() < FEW_DEGREES || angle.abs() < 2.0 * TAU && angle.fract() != 0.0;
    if !measured && points.iter().all(|point| is_few_turns(point.value.w)) {
        return None;
    }

    let beyond_a_turn = |point: &&Point| point.value.w.abs() > TAU + ROUNDING;
    let first_beyond = points.iter().find(beyond_a_turn)?;
    let is_quarter_turns = |angle: f64| (angle - (angle / FRAC_PI_2).round() * FRAC_PI_2).abs() < ROUNDING;
    let starts_beyond = first_beyond.line == points[0].line && !is_quarter_turns(first_beyond.value.w);

    let leaps = turns(points).any(|turn| is_long(turn) && !is_quarter_turns(turn));
    let spins = || {
        let rate = |from: &Point| {
            let to = points.get(points.partition_point(|point| point.time < from.time + TURN_WINDOW))?;
            Some((to.value.w - from.value.w).abs() / (to.time - from.time))
        };
        quantile(points.iter().filter_map(rate), 0.95) > FASTEST_TURN
    };
    (starts_beyond || leaps || measured && spins()).then_some(first_beyond)
}

pub fn has_long_turn(points: &[Point]) -> bool {
    turns(points).any(is_long)
}

/// Whether waypoints' headings wrap, as a compass gives them. Otherwise the writer has counted turns.
pub fn is_wrapped(points: &[Point]) -> bool {
    let within = |low: f64, high: f64| points.iter().all(|point| (low..high).contains(&point.value.w));
    let turns: Vec<f64> = turns(points).filter(|&turn| turn != 0.0).collect();
    if turns.iter().any(|turn| turn.abs() > TAU - ROUNDING) {
        return false;
    }

    // From 0 to 270° may be meant. It is a wrap if the short way is very short, or goes on from another turn.
    let crosses_north = |index: usize| {
        let short = short_way(turns[index]);
        let near = &turns[index.saturating_sub(1)..turns.len().min(index + 2)];
        let goes_on = near.iter().any(|&other| !is_long(other) && other * short > 0.0);
        is_long(turns[index]) && (short.abs() < FRAC_PI_3 || goes_on)
    };
    within(-PI - ROUNDING, PI + ROUNDING) || within(0.0, TAU - ROUNDING) && (0..turns.len()).any(crosses_north)
}

/// Makes each turn the short one; a half turn keeps its sense.
pub fn unwrap(points: &mut [Point]) {
    let mut removed = 0.0;
    let mut last = points[0].value.w;
    for point in points {
        let turn = point.value.w - last;
        removed += turn - short_way(turn);
        last = point.value.w;
        point.value.w -= removed;
    }
}
