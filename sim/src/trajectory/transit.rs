//! The flights before and after a path: from the floor to its start, and from its end to the floor, which is z = 0.

use koopman_controller::State;
use nalgebra::{UnitQuaternion, Vector4};

use super::demand::probes;
use super::spline::{self, Rates, Waypoint};
use super::{Piece, Trajectory, heading_error};
use crate::terminal;

/// s: a leg from rest to rest takes this long, and a second more for each metre.
const LEG_TIME: f64 = 3.0;
/// s at rest before the path.
const SETTLING_TIME: f64 = 1.0;
/// m.
const ALREADY_THERE: f64 = 0.05;
/// m: the least height at which to fly across.
const CROSSING_HEIGHT: f64 = 0.5;
/// m/s² on average, in reaching a path's first speed and in losing its last.
const RUN_UP_ACCELERATION: f64 = 1.5;
/// m/s or m/s²: a path with less is at rest.
const STILL: f64 = 0.01;
/// A landing sinks at this many m/s from that many m up, and gives up after so many seconds.
const SINK_SPEED: f64 = 0.2;
const SINK_HEIGHT: f64 = 0.1;
pub const SINK_TIME: f64 = 3.0;
/// m: a path touches the floor within this, and may slide that far along it in taking off and landing.
const TOUCHING: f64 = 0.02;
const MOST_SLIDE: f64 = 0.25;
/// m: a path that would hit the floor is raised until its lowest point is here.
const RAISED_HEIGHT: f64 = 1.0;
/// A vehicle waits for this many s before it takes off, on a reference that many m below the floor.
const WAITING_TIME: f64 = 2.0;
const WAITING_DEPTH: f64 = 0.1;

/// A point, with its velocity, acceleration and jerk.
type Knot = (Vector4<f64>, Rates);

fn at_rest(point: Vector4<f64>) -> Knot {
    (point, Rates::zeros())
}

fn join(from: Knot, to: Knot, duration: f64) -> Piece {
    let ends = [(0.0, from.0), (duration, to.0)].map(|(time, point)| Waypoint { time, point, stop: false });
    spline::piece(&ends, &[from.1, to.1], 0)
}

fn at_height(point: Vector4<f64>, z: f64) -> Vector4<f64> {
    Vector4::new(point.x, point.y, z, point.w)
}

/// Where to be at rest before (`sense` −1) or after (+1) one end of a path, and the piece between, if it moves there.
fn run_up([point, velocity, acceleration, jerk, _]: [Vector4<f64>; 5], sense: f64) -> (Vector4<f64>, Option<Piece>) {
    if velocity.norm().max(acceleration.norm()) < STILL {
        return (point, None);
    }
    let duration = (velocity.norm() / RUN_UP_ACCELERATION).max(1.0);
    let ahead = sense * duration;
    let mut rest = point + velocity * ahead / 2.0 + acceleration * ahead.powi(2) / 10.0;
    rest.z = rest.z.max(point.z.min(CROSSING_HEIGHT));

    let moving = (point, Rates::from_rows(&[velocity, acceleration, jerk].map(|rate| rate.transpose())));
    let (from, to) = if sense < 0.0 { (at_rest(rest), moving) } else { (moving, at_rest(rest)) };
    (rest, Some(join(from, to, duration)))
}

impl Trajectory {
    /// A whole flight, from the floor below this path's start.
    pub fn with_take_off_and_landing(self) -> Self {
        let path = self.clear_of_floor();
        let (rest, _) = run_up(path.pieces[0].derivatives(0.0), -1.0);
        let mut standing = State::at_rest(at_height(rest, 0.0).xyz());
        standing.attitude = UnitQuaternion::from_euler_angles(0.0, 0.0, rest.w).into();

        let waiting = vec![Piece::hold(WAITING_TIME, at_height(rest, -WAITING_DEPTH))];
        let (before, after) = (path.take_off(&standing), path.landing());
        Self { notes: path.notes, ..Self::new([waiting, before.pieces, path.pieces, after.pieces].concat()) }
    }

    /// From where a vehicle stands to this path's first point, at its first speed.
    pub fn take_off(&self, state: &State<f64>) -> Self {
        let (rest, run_up) = run_up(self.pieces[0].derivatives(0.0), -1.0);
        let turn = Some(heading_error(state.attitude, rest.w)).filter(|turn| turn.is_finite()).unwrap_or(0.0);
        let start = state.position.push(rest.w + turn);

        // A path that takes off by itself must not be made to hover on the floor first.
        let travel = rest - start;
        if travel.xyz().norm() < ALREADY_THERE && run_up.is_none() {
            return Self::new(vec![Piece::hold(SETTLING_TIME / 4.0, start)]);
        }

        let mut corners = vec![start, rest];
        if travel.xy().norm() > travel.z.max(MOST_SLIDE) {
            let height = start.z + CROSSING_HEIGHT;
            corners = vec![start, at_height(start, height), at_height(rest, rest.z.max(height)), rest];
            corners.dedup();
        }

        let leg = |pair: &[Vector4<f64>]| {
            join(at_rest(pair[0]), at_rest(pair[1]), LEG_TIME + (pair[1] - pair[0]).xyz().norm())
        };
        let legs = corners.windows(2).map(leg);
        Self::new(legs.chain([Piece::hold(SETTLING_TIME, rest)]).chain(run_up).collect())
    }

    /// From this path's end, straight down. Its last [`SINK_TIME`] goes on through the floor, until stopped.
    pub fn landing(&self) -> Self {
        let last = &self.pieces[self.pieces.len() - 1];
        let (rest, braking) = run_up(last.derivatives(last.duration), 1.0);

        // From lower than this, reaching the sink speed would take a hop.
        let low = at_height(rest, SINK_HEIGHT.min(rest.z - SINK_SPEED));
        let mut sink = Piece::hold(SINK_TIME, low);
        sink.coefficients[1].z = -SINK_SPEED;
        let mut sinking = at_rest(low);
        sinking.1[(0, 2)] = -SINK_SPEED;

        let descent = join(at_rest(rest), sinking, 2.0 + rest.z - low.z);
        Self::new(braking.into_iter().chain([descent, sink]).collect())
    }

    /// Raises a path that would go through the floor or slide along it, and says so on standard error.
    pub fn clear_of_floor(mut self) -> Self {
        let points = self.pieces.iter().flat_map(probes).map(|(_, derivatives)| derivatives[0]);
        let (mut lowest, mut touched, mut slides) = (f64::INFINITY, None, false);
        for point in points {
            lowest = lowest.min(point.z);
            touched = (point.z < TOUCHING).then(|| touched.unwrap_or(point.xy()));
            slides |= touched.is_some_and(|first| (point.xy() - first).norm() > MOST_SLIDE);
        }
        if lowest >= -TOUCHING && !slides {
            return self;
        }

        let rise = RAISED_HEIGHT - lowest;
        terminal::note(format_args!(
            "the path would hit the floor at z = 0, so it is raised by {rise:.2} m; choose a height with --offset"
        ));
        self.notes.raised = rise;
        self.shifted(Vector4::z().xyz() * rise)
    }
}
