//! A multirotor with its rotors' lag, in drag, wind and gusts, and perhaps over a floor.

use std::f64::consts::TAU;

use koopman_controller::{Drag, MAX_ROTORS, Spin, Vehicle};
use nalgebra::{Matrix3, Vector3};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::floor::Floor;
use super::{Body, Effects, Load, Motion, Stream, normal_vector, random};

/// s: the longest integration step.
const MAX_STEP: f64 = 2e-3;
/// s: likewise, where stiff legs may touch a floor.
const MAX_CONTACT_STEP: f64 = 2e-4;
/// s: how long a gust lasts.
const GUST_TIME: f64 = 1.0;

/// Air forces that do not depend on the rotors' speed.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Hull {
    /// N per m/s, along each body axis.
    pub drag: Vector3<f64>,
    /// N along body z, per (m/s)² in the rotors' plane.
    pub lift: f64,
}

pub struct Plant {
    pub motion: Motion,
    /// rad/s.
    pub speeds: [f64; MAX_ROTORS],
    /// A load that the controller is not told of, such as an offset payload.
    pub extra: Load,
    pub hull: Hull,
    floor: Option<Floor>,
    /// The floor's push in the last step.
    support: Load,
    mass: f64,
    vehicle: Vehicle<f64>,
    body: Body,
    hover_speed: f64,
    substeps: u32,
    step: f64,
    /// What is left of a rotor's speed error after half a step.
    half_step_decay: f64,
    wind: Vector3<f64>,
    gust: Vector3<f64>,
    gust_size: f64,
    generator: ChaCha8Rng,
}

impl Plant {
    /// The rotors start at the speed that would carry the nominal weight.
    pub fn new(vehicle: &Vehicle<f64>, effects: &Effects, motion: Motion) -> Self {
        let mut draws = random(effects.seed, Stream::Mismatch);
        let mut factor = || 1.0 + effects.mismatch * draws.random_range(-1.0..=1.0);
        let (mass, stretch) =
            (vehicle.mass * factor(), Matrix3::from_diagonal(&Vector3::from_fn(|_, _| factor().sqrt())));
        let mut generator = random(effects.seed, Stream::Wind);
        let (sine, cosine) = generator.random_range(0.0..TAU).sin_cos();
        let hover_speed =
            (vehicle.mass * vehicle.gravity / vehicle.thrust_coefficient / vehicle.rotors.as_slice().len() as f64)
                .sqrt();
        let mut plant = Self {
            motion,
            speeds: [hover_speed; MAX_ROTORS],
            extra: Load::default(),
            hull: Hull::default(),
            floor: effects.floor.then(|| Floor::under(vehicle)),
            support: Load::default(),
            mass,
            vehicle: *vehicle,
            body: Body::new(
                mass,
                stretch * vehicle.inertia * stretch * effects.faults.inertia.unwrap_or(1.0),
                vehicle.gravity,
            ),
            hover_speed,
            substeps: 0,
            step: 0.0,
            half_step_decay: 0.0,
            wind: Vector3::new(cosine, sine, 0.0) * effects.wind,
            gust: Vector3::zeros(),
            gust_size: effects.gusts,
            generator,
        };
        plant.set_period(1.0 / effects.rate);
        plant
    }

    /// s that each later `advance` takes.
    pub fn set_period(&mut self, period: f64) {
        let longest = if self.floor.is_some() { MAX_CONTACT_STEP } else { MAX_STEP };
        let substeps = (period / longest - 1e-9).ceil().max(1.0);
        (self.substeps, self.step) = (substeps as u32, period / substeps);
        self.half_step_decay = (-self.step / 2.0 / self.vehicle.motor_lag).exp();
    }

    /// rad/s.
    pub fn rotor_speeds(&self) -> &[f64] {
        &self.speeds[..self.vehicle.rotors.as_slice().len()]
    }

    /// m/s², body frame: what an accelerometer reads.
    pub fn specific_force(&self) -> Vector3<f64> {
        let (load, speed_ratio) = self.rotor_load();
        (load.force + self.support.force + self.air_force(&self.motion, speed_ratio)) / self.mass
    }

    #[inline(always)]
    fn air_force(&self, motion: &Motion, speed_ratio: f64) -> Vector3<f64> {
        let drag = self.vehicle.drag;
        let airspeed = motion.rotation().inverse() * (motion.velocity - (self.wind + self.gust));
        let linear = Vector3::new(drag.planar, drag.planar, drag.axial) * speed_ratio + self.hull.drag;
        let lift = Vector3::z() * (self.hull.lift * airspeed.xy().norm_squared());
        lift - linear.component_mul(&airspeed) - airspeed * (drag.quadratic * airspeed.norm())
    }

    /// The rotors' load, and their mean speed over hover speed.
    #[inline(always)]
    fn rotor_load(&self) -> (Load, f64) {
        let (rotors, mut load, mut total_speed) = (self.vehicle.rotors.as_slice(), self.extra, 0.0);
        for (rotor, speed) in rotors.iter().zip(self.speeds) {
            let (thrust, reaction) =
                (self.vehicle.thrust_coefficient * speed * speed, self.vehicle.torque_coefficient * speed * speed);
            load.force.z += thrust;
            load.torque += Vector3::new(
                rotor.y * thrust,
                -rotor.x * thrust,
                if rotor.spin == Spin::Clockwise { reaction } else { -reaction },
            );
            total_speed += speed;
        }
        (load, total_speed / (self.hover_speed * rotors.len() as f64))
    }

    #[inline]
    fn spin_towards(&mut self, commands: &[f64], decay: f64) -> (Load, f64) {
        for (speed, command) in self.speeds.iter_mut().zip(commands) {
            let command = command.clamp(self.vehicle.min_speed, self.vehicle.max_speed);
            *speed = command + (*speed - command) * decay;
        }
        self.rotor_load()
    }

    /// One control period, with these speeds commanded throughout.
    pub fn advance(&mut self, commands: &[f64]) {
        if self.gust_size > 0.0 {
            let kept = 1.0 / (1.0 + self.step * f64::from(self.substeps) / GUST_TIME);
            self.gust =
                self.gust * kept + normal_vector(&mut self.generator) * (self.gust_size * (1.0 - kept * kept).sqrt());
        }
        let decay = self.half_step_decay;
        let has_air = self.vehicle.drag != Drag::none() || self.hull != Hull::default();
        for _ in 0..self.substeps {
            // The lag is linear, so the speeds at each stage are exact.
            let rotors = if self.vehicle.motor_lag > 0.0 {
                [self.rotor_load(), self.spin_towards(commands, decay), self.spin_towards(commands, decay)]
            } else {
                [self.spin_towards(commands, 0.0); 3]
            };
            if let Some(floor) = &mut self.floor {
                self.support = floor.push(&self.motion, self.step);
            }
            self.motion = self.body.advance(&self.motion, self.step, |stage, motion| {
                let (mut load, speed_ratio) = rotors[stage];
                load.force += self.support.force;
                load.torque += self.support.torque;
                if has_air {
                    load.force += self.air_force(motion, speed_ratio);
                }
                load
            });
        }
    }
}
