//! Puts a log in order: stamps that repeat or swap, and the glitches of a tracker.

use anyhow::{Result, bail, ensure};
use nalgebra::{Vector3, Vector4};

use crate::trajectory::Point;
use koopman_tables::statistics::median;

/// s: a stamp may be this much earlier than the one before it, as when packets overtake each other.
const MAX_DISORDER: f64 = 0.25;
/// m: no smaller jump counts as one.
const LEAST_JUMP: f64 = 0.05;
/// A jump is this many times the steps round it.
const JUMP_STEPS: f64 = 6.0;
/// A sample is compared with this many on each side, so a glitch may last as many.
const NEIGHBOURS: usize = 5;
const MOST_VEHICLES: usize = 16;

fn typical_step(points: &[Point], apart: usize) -> f64 {
    median(points.iter().zip(points.iter().skip(apart)).map(|(from, to)| from.distance(to)))
}

fn is_jump(distance: f64, step: f64) -> bool {
    distance > LEAST_JUMP + JUMP_STEPS * step
}

/// Rows that take turns between vehicles are nearer to a later row than to the next.
pub fn check_one_vehicle(points: &[Point]) -> Result<()> {
    let step = typical_step(points, 1);
    let tried = 2..=MOST_VEHICLES.min(points.len() / 4);
    let stays_apart = |&count: &usize| {
        // So does a lap that takes a whole number of rows, but its own steps are smooth.
        let turns =
            points.windows(3).map(|three| (three[0].value - three[1].value * 2.0 + three[2].value).xyz().norm());
        is_jump(step, typical_step(points, count))
            && (count <= 3 || median(turns) > step || points[0].time == points[1].time)
    };
    if let Some(count) = tried.into_iter().find(stays_apart) {
        bail!(
            "line {}: the rows take turns between {count} places, as if from several vehicles; \
             name the column that tells them apart with --columns id=NAME and choose one with --id, \
             or give --read-as waypoints",
            points[1].line
        );
    }
    Ok(())
}

pub fn sort(points: &mut [Point]) -> Result<()> {
    let mut latest = points[0].time;
    for point in points.iter() {
        ensure!(
            point.time >= latest - MAX_DISORDER,
            "line {}: time must rise, but goes back by {:.3} s; if the file holds several flights, split it",
            point.line,
            latest - point.time
        );
        latest = latest.max(point.time);
    }
    points.sort_by(|a, b| a.time.total_cmp(&b.time));
    Ok(())
}

/// Replaces the rows of one stamp by their mean.
pub fn merge_repeats(points: &[Point]) -> Vec<Point> {
    let mean = |rows: &[Point]| {
        let sum: Vector4<f64> = rows.iter().map(|point| point.value).sum();
        Point { value: sum / rows.len() as f64, ..rows[0] }
    };
    points.chunk_by(|a, b| a.time == b.time).map(mean).collect()
}

/// Drops runs at exactly the origin that the path jumps to or from: some trackers write that when they see nothing.
pub fn without_dropouts(points: &[Point]) -> Vec<Point> {
    let at_origin = |point: &Point| point.value.xyz() == Vector3::zeros();
    let runs: Vec<&[Point]> = points.chunk_by(|a, b| at_origin(a) == at_origin(b)).collect();

    let leaps =
        |edge: &Point, near: &[Point]| is_jump(edge.value.xyz().norm(), typical_step(near, 1)) && near.len() > 1;
    let is_dropout = |index: usize| {
        let before = index.checked_sub(1).map(|index| runs[index]);
        let arrives =
            before.is_some_and(|run| leaps(&run[run.len() - 1], &run[run.len().saturating_sub(NEIGHBOURS)..]));
        let leaves = runs.get(index + 1).is_some_and(|run| leaps(&run[0], &run[..run.len().min(NEIGHBOURS)]));
        at_origin(&runs[index][0]) && (arrives || leaves)
    };
    (0..runs.len()).filter(|&index| !is_dropout(index)).flat_map(|index| runs[index]).copied().collect()
}

/// Drops samples far from the median of their neighbours, which a path that keeps its direction never is.
pub fn without_spikes(points: &[Point]) -> Vec<Point> {
    let is_spike = |index: usize| {
        let reach = NEIGHBOURS.min(index).min(points.len() - 1 - index);
        let near = &points[index - reach..=index + reach];
        let middle = Vector3::from_fn(|axis, _| median(near.iter().map(|point| point.value[axis])));
        let distance = (points[index].value.xyz() - middle).norm();
        distance > LEAST_JUMP && is_jump(distance, typical_step(near, 1))
    };
    (0..points.len()).filter(|&index| !is_spike(index)).map(|index| points[index]).collect()
}
