//! Seeded random draws.

use nalgebra::Vector3;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// Each effect draws from its own stream, so that switching one does not change another.
#[derive(Clone, Copy)]
pub enum Stream {
    Mismatch,
    Wind,
    Noise,
    Choices,
    Instruments,
    MotionCapture,
    Jump,
}

pub fn random(seed: u64, stream: Stream) -> ChaCha8Rng {
    let mut generator = ChaCha8Rng::seed_from_u64(seed);
    generator.set_stream(stream as u64);
    generator
}

pub fn normal_vector(generator: &mut ChaCha8Rng) -> Vector3<f64> {
    Vector3::new(generator.sample(StandardNormal), generator.sample(StandardNormal), generator.sample(StandardNormal))
}
