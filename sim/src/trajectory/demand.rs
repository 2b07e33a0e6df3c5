//! What a path asks of a vehicle, by differential flatness, against what the vehicle has.

use std::fmt;
use std::mem::discriminant;

use anyhow::Result;
use koopman_controller::{Allocator, FlatState, Limits, Tuning, Vehicle, Wrench};
use nalgebra::{Vector3, Vector4};

use super::{Piece, reference};

/// s between tests, at most; a piece has at least a few.
const PROBE_STEP: f64 = 0.02;
const LEAST_PROBES: f64 = 4.0;
/// The search for a slowing goes up by this factor, and no further than that.
const SLOWING_STEP: f64 = 1.02;
pub const MAX_SLOWING: f64 = 1000.0;
/// A slowing that is advised leaves this factor in hand, for feedback and the rotors' lag.
const RESERVE: f64 = 1.1;
/// Hz: the limits do not depend on it.
const ANY_LOOP_RATE: f64 = 500.0;
/// m/s: a vehicle takes up such a step in velocity within about half a metre, on either tuning.
const SPEED_STEP: f64 = 1.0;
/// m: a vehicle with little thrust to spare is allowed only the step that all of that would take up in this.
const CATCHING_UP: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Need {
    MoreThrust,
    LessThrust,
    Tilt,
    TurnRate,
    TiltingTorque,
    YawTorque,
    /// A step in velocity, where the piece with this number starts.
    SpeedStep(usize),
}

/// A need, with how much is needed and how much there is, in the units that are printed.
type Shortfall = (Need, f64, f64);

pub struct Capability {
    vehicle: Vehicle<f64>,
    allocator: Allocator<f64>,
    pub limits: Limits<f64>,
    /// Over the weight.
    thrust_range: [f64; 2],
}

/// Where a path is beyond a vehicle.
pub struct Excess {
    /// Each need at its worst: when it first arises, and when it is worst.
    worst: Vec<(Shortfall, f64, f64)>,
    /// How many times longer it would have to take.
    pub slowing: Option<f64>,
}

pub fn probes(piece: &Piece) -> impl Iterator<Item = (f64, [Vector4<f64>; 5])> {
    let count = (piece.duration / PROBE_STEP).ceil().max(LEAST_PROBES);
    let times = (0..=count as u32).map(move |probe| piece.duration * f64::from(probe) / count);
    times.map(|time| (time, piece.derivatives(time)))
}

impl Capability {
    pub fn of(vehicle: &Vehicle<f64>) -> Result<Self> {
        let allocator = Allocator::new(vehicle)?;
        let limits = Tuning::for_vehicle(vehicle, ANY_LOOP_RATE)?.limits;

        let weight = vehicle.mass * vehicle.gravity;
        let given = |thrust: f64| allocator.allocate(Wrench { thrust, torque: Vector3::zeros() });
        let least = (given(0.0)?.thrust / weight).max(limits.thrust_floor);
        let most = given(1e6 * weight)?.thrust / weight;
        Ok(Self { vehicle: *vehicle, allocator, limits, thrust_range: [least, most] })
    }

    /// The first thing that is lacking at one moment of a path, flown `slowing` times slower.
    fn shortfall(&self, derivatives: &[Vector4<f64>; 5], slowing: f64) -> Option<Shortfall> {
        let Vehicle { mass, inertia, gravity, drag, .. } = self.vehicle;
        let mut wanted = reference(std::array::from_fn(|order| derivatives[order] / slowing.powi(order as i32)));
        wanted.acceleration += wanted.velocity * (drag.planar + drag.quadratic * wanted.velocity.norm()) / mass;

        let thrust = wanted.acceleration / gravity + Vector3::z();
        let (size, [least, most]) = (thrust.norm(), self.thrust_range);
        if size > most {
            return Some((Need::MoreThrust, size, most));
        }
        if size < least {
            return Some((Need::LessThrust, size, least));
        }

        let tilt = (thrust.z / size).acos();
        if tilt > self.limits.max_tilt {
            return Some((Need::Tilt, tilt.to_degrees(), self.limits.max_tilt.to_degrees()));
        }
        // Straight down has no attitude to test, and its neighbours are tested.
        let flat = FlatState::of(&wanted, gravity).ok()?;
        let rate = flat.state.angular_velocity;
        if rate.norm() > self.limits.max_turn_rate {
            return Some((Need::TurnRate, rate.norm(), self.limits.max_turn_rate));
        }

        let torque = inertia * flat.angular_acceleration + rate.cross(&(inertia * rate));
        let given = self.allocator.allocate(Wrench { thrust: mass * flat.specific_thrust, torque }).ok()?;
        if given.saturation.roll_pitch || given.saturation.thrust {
            return Some((Need::TiltingTorque, flat.angular_acceleration.xy().norm(), 0.0));
        }
        given.saturation.yaw.then(|| (Need::YawTorque, flat.angular_acceleration.z.abs(), 0.0))
    }

    /// The least slowing, from `slowing` on, at which the piece can be flown with `reserve` in hand.
    pub fn slowing_for(&self, piece: &Piece, mut slowing: f64, reserve: f64) -> f64 {
        for (_, derivatives) in probes(piece) {
            while slowing < MAX_SLOWING && self.shortfall(&derivatives, slowing / reserve).is_some() {
                slowing *= SLOWING_STEP;
            }
        }
        slowing
    }

    /// m/s: the largest step in velocity that it can follow.
    fn speed_step(&self) -> f64 {
        let spare = (self.thrust_range[1] - 1.0) * self.vehicle.gravity;
        (2.0 * spare * CATCHING_UP).sqrt().min(SPEED_STEP)
    }

    pub fn excess(&self, pieces: &[Piece]) -> Option<Excess> {
        let mut worst: Vec<(Shortfall, f64, f64)> = Vec::new();
        let (mut start, mut slowing) = (0.0, 1.0_f64);
        for (index, piece) in pieces.iter().enumerate() {
            let before = index.checked_sub(1).map(|before| &pieces[before]);
            let step = before
                .map_or(0.0, |before| (piece.coefficients[1] - before.derivatives(before.duration)[1]).xyz().norm());
            slowing = slowing.max(step / self.speed_step() * RESERVE);
            let at_start =
                (step > self.speed_step()).then(|| (0.0, (Need::SpeedStep(index + 1), step, self.speed_step())));

            let within =
                probes(piece).filter_map(|(time, derivatives)| Some((time, self.shortfall(&derivatives, 1.0)?)));
            for (time, found) in at_start.into_iter().chain(within) {
                let size = |(_, needed, available): Shortfall| (needed - available).abs();
                match worst.iter_mut().find(|(known, ..)| discriminant(&known.0) == discriminant(&found.0)) {
                    Some(known) if size(found) > size(known.0) => (known.0, known.2) = (found, start + time),
                    Some(_) => {}
                    None => worst.push((found, start + time, start + time)),
                }
            }
            start += piece.duration;
        }
        if worst.is_empty() {
            return None;
        }

        let slowing = pieces.iter().fold(slowing, |slowing, piece| self.slowing_for(piece, slowing, RESERVE));
        Some(Excess { worst, slowing: (slowing < MAX_SLOWING).then(|| (slowing * 10.0).ceil() / 10.0) })
    }
}

impl Excess {
    /// For a path that has been slowed already: the flag's value is for the whole.
    pub fn after_slowing(self, factor: f64) -> Self {
        Self { slowing: self.slowing.map(|slowing| (slowing * factor * 100.0 - 1e-6).ceil() / 100.0), ..self }
    }
}

impl fmt::Display for Excess {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let first = self.worst[0].1;
        write!(formatter, "from {first:.2} s the path needs more than the vehicle has:")?;

        for &((need, needed, available), _, time) in &self.worst {
            let what = match need {
                Need::MoreThrust => format!("thrust of {needed:.2} times its weight (it has {available:.2})"),
                Need::LessThrust => format!("thrust of only {needed:.2} of its weight (its least is {available:.2})"),
                Need::Tilt => format!("a tilt of {needed:.0}° (its limit is {available:.0}°)"),
                Need::TurnRate => format!("a turn rate of {needed:.1} rad/s (its limit is {available:.1})"),
                Need::TiltingTorque => format!("torque for {needed:.0} rad/s² in roll and pitch"),
                Need::YawTorque => format!("torque for {needed:.1} rad/s² in yaw"),
                Need::SpeedStep(piece) => {
                    format!(
                        "a step in velocity of {needed:.1} m/s (it can follow {available:.1}) where piece {piece} starts,"
                    )
                }
            };
            write!(formatter, " {what} at {time:.2} s;")?;
        }
        match self.slowing {
            Some(slowing) => write!(formatter, " {slowing} times slower would do (--slow {slowing})"),
            None => write!(formatter, " no slowing up to {MAX_SLOWING} times would do"),
        }
    }
}
