//! The smooth path through waypoints that keeps near the straight legs between them.
//!
//! Least snap alone swings far out where a long leg meets a short one. A leg that strays gets tension, which
//! slows the path at both its ends. In the limit it stops there and is straight, so there is always an answer.

use nalgebra::Vector4;

use super::spline::{self, Rates, Waypoint};
use super::{Piece, Point};

/// The corridor's reach, over the shortest of a leg and its two neighbours.
const SHARE: f64 = 0.25;
/// A leg is bounded by the hull of its Bézier points, after it has been halved this many times.
const HALVINGS: u32 = 3;
/// Of the reach, so that rounding cannot take the path past it.
const MARGIN: f64 = 0.99;
/// It begins to tell against snap at about this value.
const LEAST_TENSION: f64 = 1e6;
const ROUNDS: u32 = 24;

/// `reach` is in m, and takes the place of the usual share. The heading keeps to that share of its own turns.
pub fn through(points: &[Point], reach: Option<f64>) -> Vec<Piece> {
    let part = |mask: Vector4<f64>| -> Vec<Waypoint> {
        let masked =
            |point: &Point| Waypoint { time: point.time, point: point.value.component_mul(&mask), stop: false };
        points.iter().map(masked).collect()
    };
    let mut pieces = confine(&part(Vector4::new(1.0, 1.0, 1.0, 0.0)), reach);
    let turns = confine(&part(Vector4::w()), None);

    for (piece, turn) in pieces.iter_mut().zip(turns) {
        piece.coefficients.iter_mut().zip(turn.coefficients).for_each(|(own, turn)| own.w = turn.w);
    }
    pieces
}

/// A pause is no leg, so the legs on its two sides are neighbours.
fn reaches(waypoints: &[Waypoint]) -> Vec<f64> {
    let lengths: Vec<f64> = waypoints.windows(2).map(|pair| (pair[1].point - pair[0].point).norm()).collect();
    let legs: Vec<usize> = (0..lengths.len()).filter(|&leg| lengths[leg] > 0.0).collect();

    let mut reaches = vec![0.0; lengths.len()];
    for (place, &leg) in legs.iter().enumerate() {
        let near = &legs[place.saturating_sub(1)..legs.len().min(place + 2)];
        reaches[leg] = SHARE * near.iter().map(|&leg| lengths[leg]).fold(f64::INFINITY, f64::min);
    }
    reaches
}

/// From the piece's start.
fn bezier_points(piece: &Piece) -> [Vector4<f64>; 8] {
    const BINOMIALS: [f64; 8] = [1.0, 7.0, 21.0, 35.0, 35.0, 21.0, 7.0, 1.0];
    let scaled = |power: usize| piece.coefficients[power] * piece.duration.powi(power as i32) / BINOMIALS[power];
    let mut points = std::array::from_fn(scaled);
    points[0] = Vector4::zeros();
    for pass in 1..8 {
        (pass..8).rev().for_each(|index| points[index] += points[index - 1]);
    }
    points
}

/// Visits, in order, points whose hull holds the curve.
fn visit_hull(mut points: [Vector4<f64>; 8], halvings: u32, visit: &mut impl FnMut(Vector4<f64>)) {
    if halvings == 0 {
        return points.into_iter().for_each(visit);
    }
    let mut first_half = points;
    for (pass, point) in first_half.iter_mut().enumerate().skip(1) {
        (0..8 - pass).for_each(|index| points[index] = (points[index] + points[index + 1]) / 2.0);
        *point = points[0];
    }
    visit_hull(first_half, halvings - 1, visit);
    visit_hull(points, halvings - 1, visit);
}

/// At least as far as the piece gets from its leg, or doubles back along it.
fn excursion(piece: &Piece, travel: Vector4<f64>) -> f64 {
    let length = travel.norm();
    let direction = travel / length;
    let (mut furthest, mut worst) = (0.0_f64, 0.0_f64);
    visit_hull(bezier_points(piece), HALVINGS, &mut |offset| {
        let along = offset.dot(&direction).clamp(0.0, length);
        furthest = furthest.max(along);
        worst = worst.max((offset - direction * along).norm()).max(furthest - along);
    });
    worst
}

fn confine(waypoints: &[Waypoint], reach: Option<f64>) -> Vec<Piece> {
    let legs = waypoints.len() - 1;
    let reaches = reach.map_or_else(|| reaches(waypoints), |reach| vec![reach; legs]);
    // Over 1, the leg strays.
    let excess = |rates: &[Rates], leg: usize| {
        if rates[leg] == Rates::zeros() && rates[leg + 1] == Rates::zeros() {
            return 0.0;
        }
        let travel = waypoints[leg + 1].point - waypoints[leg].point;
        excursion(&spline::piece(waypoints, rates, leg), travel) / (MARGIN * reaches[leg])
    };

    let mut tensions = vec![0.0; legs];
    let (mut rates, mut straying) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        rates = spline::rates(waypoints, &tensions);
        straying.clear();
        for (leg, tension) in tensions.iter_mut().enumerate() {
            let excess = excess(&rates, leg);
            if excess > 1.0 {
                *tension = (*tension * (2.0 * excess).min(100.0)).max(LEAST_TENSION);
                straying.push(leg);
            }
        }
        if straying.is_empty() {
            break;
        }
    }

    // What tension has not settled, stopping does. That changes only the legs on each side.
    while let Some(leg) = straying.pop() {
        if excess(&rates, leg) > 1.0 {
            rates[leg..=leg + 1].fill(Rates::zeros());
            straying.extend([leg.saturating_sub(1), (leg + 1).min(legs - 1)]);
        }
    }
    (0..legs).map(|leg| spline::piece(waypoints, &rates, leg)).collect()
}
