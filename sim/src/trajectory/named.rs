//! The built-in paths. Each starts and ends at rest, about 1 m up.

use std::f64::consts::{PI, TAU};

use nalgebra::Vector4;

use super::Piece;
use super::spline::{Waypoint, through};

pub const NAMES: [&str; 5] = ["square", "circle", "figure-eight", "helix", "step"];
/// These tilt past the default limit, and take about 2.7 times the weight in thrust.
pub const AGILE_NAMES: [&str; 2] = ["loop", "fast-ellipse"];
/// s at rest, before and after.
const REST: f64 = 0.5;
/// s in which a curve reaches its speed.
const RAMP: f64 = 2.0;
const KNOTS_PER_SECOND: f64 = 5.0;

fn canonical(name: &str) -> String {
    name.to_lowercase().replace(['_', ' '], "-")
}

pub fn is_agile(name: &str) -> bool {
    AGILE_NAMES.contains(&canonical(name).as_str())
}

pub fn find(name: &str) -> Option<Vec<Piece>> {
    let point = Vector4::new;
    let moving = match canonical(name).as_str() {
        "square" => {
            let corners = [(0.0, 0.0), (2.0, 0.0), (2.0, 2.0), (0.0, 2.0), (0.0, 0.0)].into_iter().zip(0..);
            through(
                &corners
                    .map(|((x, y), side)| Waypoint {
                        time: 2.5 * f64::from(side),
                        point: point(x, y, 1.0, 0.0),
                        stop: true,
                    })
                    .collect::<Vec<_>>(),
            )
        }
        "circle" => curve(2.0, 4.0, |angle| point(angle.sin(), 1.0 - angle.cos(), 1.0, angle)),
        "figure-eight" | "figure8" | "eight" => {
            curve(2.0, 6.0, |angle| point(2.0 * angle.sin(), (2.0 * angle).sin(), 1.0, 0.0))
        }
        "helix" => curve(3.0, 4.0, |angle| point(angle.sin(), 1.0 - angle.cos(), 1.0 + 0.5 * angle / TAU, 0.0)),
        "loop" => curve(1.0, 2.6, |angle| point(2.4 * angle.sin(), 0.0, 1.0 + 2.4 * (1.0 - angle.cos()), 0.0)),
        "fast-ellipse" => curve(3.0, 3.6, |angle| point(6.0 * angle.sin(), 3.0 * (1.0 - angle.cos()), 1.0, 0.0)),
        "step" => vec![Piece::hold(REST, point(0.0, 0.0, 1.0, 0.0)), Piece::hold(5.0, point(1.0, 0.0, 1.0, 0.0))],
        _ => return None,
    };
    let (first, last) = (moving.first()?, moving.last()?);
    let (start, end) =
        (Piece::hold(REST, first.coefficients[0]), Piece::hold(REST, last.derivatives(last.duration)[0]));
    Some([vec![start], moving, vec![end]].concat())
}

/// `laps` of a closed or rising curve, each of `period` seconds at full speed.
fn curve(laps: f64, period: f64, point: impl Fn(f64) -> Vector4<f64>) -> Vec<Piece> {
    let duration = laps * period + RAMP;
    // The integral of a speed that rises from 0 to 1 with no jump in acceleration or jerk.
    let ramp = |time: f64| match time / RAMP {
        x if x <= 0.0 => 0.0,
        x if x >= 1.0 => time - RAMP / 2.0,
        x => RAMP * (x * x / 2.0 + ((TAU * x).cos() - 1.0) / (4.0 * PI * PI)),
    };
    let waypoint = |knot: u32| {
        let time = f64::from(knot) / KNOTS_PER_SECOND;
        Waypoint { time, point: point(TAU / period * (ramp(time) - ramp(time - duration + RAMP))), stop: false }
    };
    through(&(0..=(duration * KNOTS_PER_SECOND).round() as u32).map(waypoint).collect::<Vec<_>>())
}
