//! What the controller is shown of the truth: late, with white noise, and perhaps as sampled positions.

use std::collections::VecDeque;

use koopman_controller::{Noise, State};
use nalgebra::{Quaternion, Vector3};
use rand_chacha::ChaCha8Rng;

use super::{Effects, Motion, Plant, Stream, normal_vector, random};

/// Standard deviations at a noise scale of 1: m, m/s, rad, rad/s.
const NOISE: [f64; 4] = [0.005, 0.02, 0.005, 0.02];

/// Likewise for an accelerometer, in m/s², and its bias.
const ACCELEROMETER_NOISE: f64 = 0.3;
const ACCELEROMETER_BIAS: f64 = 0.1;
/// Likewise for a rotor's speed, as a share of it.
const SPEED_NOISE: f64 = 0.005;

/// Positions at a rate of their own, each held until the next, and the velocity between the last two.
struct MotionCapture {
    /// Control periods between samples, and since the last.
    interval: f64,
    waited: f64,
    /// Control periods until the next.
    due: f64,
    loop_rate: f64,
    noise: f64,
    /// Position and velocity.
    held: Option<[Vector3<f64>; 2]>,
    generator: ChaCha8Rng,
}

impl MotionCapture {
    fn new(effects: &Effects) -> Self {
        Self {
            interval: (effects.rate / effects.mocap).max(1.0),
            waited: 0.0,
            due: 0.0,
            loop_rate: effects.rate,
            noise: effects.mocap_noise,
            held: None,
            generator: random(effects.seed, Stream::MotionCapture),
        }
    }

    fn measure(&mut self, truth: &Motion) -> [Vector3<f64>; 2] {
        let seen = match self.held {
            Some(held) if self.due > 1e-9 => held,
            last => {
                let position = truth.position + normal_vector(&mut self.generator) * self.noise;
                let velocity =
                    last.map_or(truth.velocity, |[last, _]| (position - last) * self.loop_rate / self.waited);
                (self.due, self.waited) = (self.due + self.interval, 0.0);
                [position, velocity]
            }
        };
        (self.held, self.due, self.waited) = (Some(seen), self.due - 1.0, self.waited + 1.0);
        seen
    }
}

pub struct Sensors {
    /// The newest first.
    history: VecDeque<Motion>,
    /// In control periods.
    delay: f64,
    noise: f64,
    generator: ChaCha8Rng,
    mocap: Option<MotionCapture>,
}

impl Sensors {
    /// The noise that they have, as a user would declare it.
    pub fn declared(effects: &Effects) -> Noise<f64> {
        let [mut position, mut velocity, attitude, rate] = NOISE.map(|size| size * effects.noise);
        if effects.mocap > 0.0 {
            position = effects.mocap_noise;
            velocity = position * std::f64::consts::SQRT_2 * effects.mocap.min(effects.rate);
        }
        Noise::new(position, velocity, attitude, rate)
    }

    pub fn new(effects: &Effects) -> Self {
        Self {
            history: VecDeque::new(),
            delay: effects.delay * effects.rate,
            noise: effects.noise,
            generator: random(effects.seed, Stream::Noise),
            mocap: (effects.mocap > 0.0).then(|| MotionCapture::new(effects)),
        }
    }

    /// Called once in each control period.
    pub fn measure(&mut self, truth: &Motion) -> State<f64> {
        let mut seen = *truth;
        if self.delay > 0.0 {
            let whole = self.delay as usize;
            self.history.push_front(*truth);
            self.history.truncate(whole + 2);
            let [newer, older] = [whole, whole + 1].map(|age| self.history[age.min(self.history.len() - 1)]);
            seen = newer.plus(&older.plus(&newer, -1.0), self.delay.fract());
        }
        let captured = self.mocap.as_mut().map(|mocap| mocap.measure(&seen));
        if self.noise > 0.0 {
            let [position, velocity, angle, rate] =
                NOISE.map(|size| normal_vector(&mut self.generator) * (size * self.noise));
            seen = seen.plus(
                &Motion {
                    position,
                    velocity,
                    attitude: seen.attitude * Quaternion::from_imag(angle * 0.5),
                    angular_velocity: rate,
                },
                1.0,
            );
            seen.attitude *= 1.0 / seen.attitude.norm();
        }
        if let Some([position, velocity]) = captured {
            (seen.position, seen.velocity) = (position, velocity);
        }
        seen.state()
    }
}

pub struct Readings {
    /// m/s², body frame, as old as the state.
    pub specific_force: Vector3<f64>,
    /// rad/s.
    pub rotor_speeds: Vec<f64>,
}

/// An accelerometer and the rotors' speeds, on a vehicle that has them.
pub struct Instruments {
    fitted: bool,
    /// The newest first, back to the state's age.
    history: VecDeque<Vector3<f64>>,
    depth: usize,
    noise: f64,
    bias: Vector3<f64>,
    generator: ChaCha8Rng,
}

impl Instruments {
    pub fn new(effects: &Effects) -> Self {
        let mut generator = random(effects.seed, Stream::Instruments);
        Self {
            fitted: effects.instruments,
            history: VecDeque::new(),
            depth: (effects.delay * effects.rate).round() as usize + 1,
            noise: effects.noise,
            bias: normal_vector(&mut generator) * (ACCELEROMETER_BIAS * effects.noise),
            generator,
        }
    }

    /// Called once in each control period.
    pub fn read(&mut self, plant: &Plant) -> Option<Readings> {
        if !self.fitted {
            return None;
        }
        self.history.push_front(plant.specific_force());
        self.history.truncate(self.depth);

        let mut noise = |size: f64| normal_vector(&mut self.generator) * (size * self.noise);
        let specific_force = self.history.back()? + self.bias + noise(ACCELEROMETER_NOISE);
        let speeds = plant.rotor_speeds().iter().map(|speed| (speed * (1.0 + noise(SPEED_NOISE).x)).max(0.0));
        Some(Readings { specific_force, rotor_speeds: speeds.collect() })
    }
}
