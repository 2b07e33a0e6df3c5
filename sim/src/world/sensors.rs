//! What the controller is shown of the truth: late, and with white noise.

use std::collections::VecDeque;

use koopman_controller::State;
use nalgebra::Quaternion;
use rand_chacha::ChaCha8Rng;

use super::{Effects, Motion, Stream, normal_vector, random};

/// Standard deviations at a noise scale of 1: m, m/s, rad, rad/s.
const NOISE: [f64; 4] = [0.005, 0.02, 0.005, 0.02];

pub struct Sensors {
    /// The newest first.
    history: VecDeque<Motion>,
    /// In control periods.
    delay: f64,
    noise: f64,
    generator: ChaCha8Rng,
}

impl Sensors {
    pub fn new(effects: &Effects) -> Self {
        Self {
            history: VecDeque::new(),
            delay: effects.delay * effects.rate,
            noise: effects.noise,
            generator: random(effects.seed, Stream::Noise),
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
        seen.state()
    }
}
