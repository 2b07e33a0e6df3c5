//! The simulation study of Sun, Romero, Foehn, Kaufmann and Scaramuzza, "A Comparative Study of Nonlinear MPC and
//! Differential-Flatness-Based Control for Quadrotor Agile Flight" (2022), rebuilt from its text on our plant.
//!
//! The paper gives no flight length, start or rotor inertia: here 15 s, on the reference, and none.

use std::collections::VecDeque;
use std::f64::consts::{FRAC_PI_2, PI};

use anyhow::Result;
use koopman_controller::{Drag, FlatState, Layout, Reference, Rotor, Spin, State, Tuning, Vehicle};
use nalgebra::Vector3;

use crate::pilots::{self, Kind};
use crate::trajectory::heading_error;
use crate::world::{Effects, Hull, Instruments, Load, Plant};

/// Hz.
const RATE: f64 = 300.0;
/// s.
const DURATION: f64 = 15.0;
/// s: when the external force or moment acts.
const PUSHED: std::ops::Range<f64> = 5.0..10.0;
/// m: a flight has crashed when it is this far outside the path's bounds, and then counts as this much error.
const CRASH: f64 = 5.0;
/// m.
const ARM: f64 = 0.14;
const HULL: Hull = Hull { drag: Vector3::new(0.26, 0.28, 0.42), lift: 0.01 };

/// How the true vehicle differs from the one that the controller is told of.
#[derive(Clone, Copy)]
enum Fault {
    None,
    /// A factor on each.
    Drag(f64),
    Mass(f64),
    Thrust(f64),
    /// The centre of mass moves forward by this share of the arm.
    Centre(f64),
    /// N, along world x.
    Force(f64),
    /// N·m, in roll and in pitch.
    Moment(f64),
    /// s, on all but the gyro.
    Latency(f64),
}

pub struct Case {
    pub name: &'static str,
    fault: Fault,
    /// Whether it flies the paths that the paper counts as feasible, or the others.
    pub feasible: bool,
    /// m: the better of NMPC and flatness-based control, each with INDI, in the paper.
    pub published: f64,
}

const fn case(name: &'static str, fault: Fault, published: f64) -> Case {
    Case { name, fault, feasible: true, published }
}

pub const CASES: [Case; 12] = [
    case("nominal", Fault::None, 0.082),
    case("drag-doubled", Fault::Drag(2.0), 0.288),
    case("mass-30", Fault::Mass(0.7), 0.320),
    case("mass+30", Fault::Mass(1.3), 0.686),
    case("thrust-30", Fault::Thrust(0.7), 1.004),
    case("thrust+30", Fault::Thrust(1.3), 0.244),
    case("centre-15", Fault::Centre(0.15), 0.083),
    case("force-10", Fault::Force(10.0), 0.690),
    case("moment-0.2", Fault::Moment(0.2), 0.087),
    case("latency-30", Fault::Latency(0.03), 0.265),
    case("latency-50", Fault::Latency(0.05), 0.694),
    Case { name: "infeasible", fault: Fault::None, feasible: false, published: 0.40 },
];

/// What the study may be rerun with.
#[derive(Clone, Copy)]
pub struct Setup {
    pub controller: Kind,
    /// A factor on every speed.
    pub stretch: f64,
    /// The controller gets an accelerometer and the rotors' speeds.
    pub instruments: bool,
}

#[derive(Clone, Copy)]
pub struct Ellipse {
    vertical: bool,
    /// m.
    semi_axes: [f64; 2],
    /// rad/s.
    pace: f64,
}

impl Ellipse {
    /// The paths of one case, out of 144.
    pub fn all(feasible: bool, stretch: f64) -> Vec<Self> {
        let mut paths = Vec::new();
        for (vertical, flattening) in [false, true].into_iter().flat_map(|plane| [1, 2, 5].map(|n| (plane, n))) {
            for (acceleration, speed) in (1..=6).flat_map(|a| (1..=4).map(move |v| (10 * a, 5 * v))) {
                // The paper's table III.
                let flyable = match (vertical, flattening) {
                    (true, _) => acceleration <= 30,
                    (false, 1) => acceleration <= 40,
                    (false, 2) => acceleration <= 40 && (acceleration <= 20 || speed > 5),
                    (false, _) => acceleration <= 40 && acceleration <= 2 * speed,
                };
                if flyable == feasible {
                    let (acceleration, speed) = (f64::from(acceleration), f64::from(speed) * stretch);
                    let long = speed * speed / acceleration;
                    let semi_axes = [long, long / f64::from(flattening)];
                    paths.push(Self { vertical, semi_axes, pace: acceleration / speed });
                }
            }
        }
        paths
    }

    fn in_plane(&self, along: f64, across: f64) -> Vector3<f64> {
        if self.vertical { Vector3::new(along, 0.0, across) } else { Vector3::new(along, across, 0.0) }
    }

    /// On a level path, the nose points at the centre.
    fn at(&self, time: f64) -> Reference<f64> {
        let ([long, short], pace) = (self.semi_axes, self.pace);
        let [position, velocity, acceleration, jerk, snap] = [0, 1, 2, 3, 4].map(|order| {
            let (sine, cosine) = (pace * time + f64::from(order) * FRAC_PI_2).sin_cos();
            self.in_plane(long * sine, short * cosine) * pace.powi(order)
        });
        let mut reference = Reference { velocity, acceleration, jerk, snap, ..Reference::hold(position, 0.0) };
        if !self.vertical {
            reference.yaw = (-position.y).atan2(-position.x);
            reference.yaw_rate = position.cross(&velocity).z / position.norm_squared();
            reference.yaw_acceleration = -2.0 * reference.yaw_rate * position.dot(&velocity) / position.norm_squared();
        }
        reference
    }

    fn has_crashed(&self, position: Vector3<f64>) -> bool {
        let outside = position.abs() - self.in_plane(self.semi_axes[0], self.semi_axes[1]);
        !outside.iter().all(|&distance| distance < CRASH)
    }
}

/// The paper's vehicle, with its centre of mass `forward` of the rotors' centre.
fn vehicle(forward: f64) -> Result<Vehicle<f64>> {
    let (y, x) = 56.0_f64.to_radians().sin_cos();
    let corners = [(x, y, true), (x, -y, false), (-x, -y, true), (-x, y, false)];
    let rotors = corners.map(|(x, y, clockwise)| Rotor {
        x: x * ARM - forward,
        y: y * ARM,
        spin: if clockwise { Spin::Clockwise } else { Spin::Anticlockwise },
    });
    let (inertia, thrust_coefficient) = ([2.5e-3, 2.1e-3, 4.3e-3], 1.51e-6_f64);
    let top_speed = (8.5 / thrust_coefficient).sqrt();
    let mut vehicle = Vehicle::new(0.75, inertia, Layout::new(&rotors)?, thrust_coefficient, 2.37e-8, top_speed);
    vehicle.motor_lag = 0.03;
    Ok(vehicle)
}

/// The true vehicle, flying the path as the `told` one would.
fn plant(fault: Fault, told: &Vehicle<f64>, path: &Ellipse) -> Result<Plant> {
    let (mut truth, mut hull) = (vehicle(0.0)?, HULL);
    match fault {
        Fault::Drag(factor) => hull = Hull { drag: hull.drag * factor, lift: hull.lift * factor },
        Fault::Mass(factor) => truth.mass *= factor,
        Fault::Thrust(factor) => truth.thrust_coefficient *= factor,
        Fault::Centre(share) => truth = vehicle(share * ARM)?,
        _ => {}
    }

    let (mut first, damping) = (path.at(0.0), told.drag.planar / told.mass);
    first.jerk += first.acceleration * damping;
    first.acceleration += first.velocity * damping;
    let flat = FlatState::of(&first, told.gravity)?;

    let mut plant = Plant::new(&truth, &Effects { rate: RATE, ..Effects::IDEAL }, flat.state.into());
    let speed = (told.mass * flat.specific_thrust / 4.0 / told.thrust_coefficient).sqrt();
    plant.speeds.fill(speed.min(told.max_speed));
    plant.hull = hull;
    Ok(plant)
}

/// RMS errors over one flight that did not crash.
#[derive(Clone, Copy)]
pub struct Errors {
    /// m.
    position: f64,
    /// rad, on a level path.
    heading: Option<f64>,
}

pub fn fly(case: &Case, path: &Ellipse, setup: Setup) -> Result<Option<Errors>> {
    let mut told = vehicle(0.0)?;
    told.drag = Drag { planar: HULL.drag.xy().mean(), axial: HULL.drag.z, quadratic: 0.0 };
    let mut tuning = Tuning::for_vehicle(&told, RATE)?;
    (tuning.limits.max_tilt, tuning.limits.max_approach_speed, tuning.limits.max_turn_rate) = (PI, 20.0, 20.0);
    let mut pilot = pilots::build(setup.controller, &told, &tuning)?;

    let mut plant = plant(case.fault, &told, path)?;
    let delay = if let Fault::Latency(delay) = case.fault { delay } else { 0.0 };
    let mut instruments =
        Instruments::new(&Effects { rate: RATE, delay, instruments: setup.instruments, ..Effects::IDEAL });
    let mut poses = VecDeque::new();

    let (steps, mut squares, mut heading_squares) = (DURATION * RATE, 0.0, 0.0);
    for step in 0..steps as u32 {
        let time = f64::from(step) / RATE;
        let (truth, reference) = (plant.motion.state(), path.at(time));
        if path.has_crashed(truth.position) {
            return Ok(None);
        }
        squares += (truth.position - reference.position).norm_squared();
        heading_squares += heading_error(truth.attitude, reference.yaw).powi(2);

        poses.push_front(truth);
        poses.truncate((delay * RATE).round() as usize + 1);
        let seen = State { angular_velocity: truth.angular_velocity, ..poses[poses.len() - 1] };
        let readings = instruments.read(&plant);
        let Ok(action) = pilot.step_with(&seen, readings.as_ref(), &reference, 1.0 / RATE)? else { return Ok(None) };

        plant.extra = Load::default();
        match case.fault {
            Fault::Force(force) if PUSHED.contains(&time) => {
                plant.extra.force = plant.motion.rotation().inverse() * (Vector3::x() * force);
            }
            Fault::Moment(moment) if PUSHED.contains(&time) => plant.extra.torque = Vector3::new(moment, moment, 0.0),
            _ => {}
        }
        plant.advance(&action.speeds);
    }
    let heading = (!path.vertical).then(|| (heading_squares / steps).sqrt());
    Ok(Some(Errors { position: (squares / steps).sqrt(), heading }))
}

/// One case, over all its paths.
pub struct Row {
    pub paths: usize,
    pub crashes: usize,
    /// m: the mean of each flight's RMS. As in the paper, a crash on an infeasible path is left out.
    pub error: f64,
    /// rad: likewise, over the level paths.
    pub heading: f64,
}

impl Row {
    pub fn of(case: &Case, flights: &[Option<Errors>]) -> Self {
        let mean = |values: Vec<f64>| values.iter().sum::<f64>() / values.len() as f64;
        let counted = |flight: &Option<Errors>| flight.map(|errors| errors.position).or(case.feasible.then_some(CRASH));
        Self {
            paths: flights.len(),
            crashes: flights.iter().filter(|flight| flight.is_none()).count(),
            error: mean(flights.iter().filter_map(counted).collect()),
            heading: mean(flights.iter().flatten().filter_map(|errors| errors.heading).collect()),
        }
    }
}
