//! Times for waypoints that have none.

use anyhow::Result;

use super::demand::Capability;
use super::{MAX_DURATION, Piece, Point, check_duration, corridor};

/// m/s on average, and slower over short legs.
const SPEED: f64 = 1.0;
/// s for a leg of 1 m, and as the root of a shorter one's length.
const SHORT_LEG_TIME: f64 = 1.5;
/// s, for a repeated waypoint.
const PAUSE: f64 = 1.0;
/// The vehicle could fly the result this many times faster.
const RESERVE: f64 = 1.25;
/// Stretching a leg reshapes its neighbours, so it goes in steps of this factor at most.
const MAX_STRETCH: f64 = 1.5;
const ROUNDS: u32 = 8;

fn easy_time(from: &Point, to: &Point) -> f64 {
    let distance = (to.value - from.value).norm();
    if distance < 1e-6 { PAUSE } else { (distance / SPEED).max(SHORT_LEG_TIME * distance.sqrt()) }
}

/// Starts from an easy pace, and gives more time to each leg that is beyond the vehicle.
pub fn plan(mut points: Vec<Point>, reach: Option<f64>, capability: Option<&Capability>) -> Result<Vec<Piece>> {
    let mut spans: Vec<f64> = points.windows(2).map(|pair| easy_time(&pair[0], &pair[1])).collect();
    check_duration(spans.iter().sum())?;

    let mut path = |spans: &[f64]| {
        (1..points.len()).for_each(|index| points[index].time = points[index - 1].time + spans[index - 1]);
        corridor::through(&points, reach)
    };
    let mut pieces = path(&spans);
    let Some(capability) = capability else { return Ok(pieces) };

    for _ in 0..ROUNDS {
        let needs: Vec<f64> = pieces.iter().map(|piece| capability.slowing_for(piece, 1.0, RESERVE)).collect();
        if needs.iter().all(|&need| need == 1.0) {
            return Ok(pieces);
        }
        spans.iter_mut().zip(needs).for_each(|(span, need)| *span *= need.min(MAX_STRETCH));
        if spans.iter().sum::<f64>() > MAX_DURATION {
            break;
        }
        pieces = path(&spans);
    }

    // Slowing the whole keeps its shape, so it settles what is left, as far as the longest duration allows.
    let needed = pieces.iter().fold(1.0, |slowing, piece| capability.slowing_for(piece, slowing, RESERVE));
    let room = 0.999 * MAX_DURATION / pieces.iter().map(|piece| piece.duration).sum::<f64>();
    Ok(pieces.iter().map(|piece| piece.slowed(needed.min(room).max(1.0))).collect())
}
