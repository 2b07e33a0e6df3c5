//! The simulated truth. Nothing in here calls generated code, so it can judge that code.

mod body;
mod effects;
mod floor;
mod plant;
mod sensors;
#[cfg(test)]
mod tests;

pub use body::{Body, Load, Motion};
pub use effects::{EffectFlags, Effects, within};
use nalgebra::Vector3;
pub use plant::{Hull, Plant};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
pub use sensors::{Instruments, Readings, Sensors};

/// Each effect draws from its own stream, so that switching one does not change another.
#[derive(Clone, Copy)]
pub enum Stream {
    Mismatch,
    Wind,
    Noise,
    Choices,
    Instruments,
    MotionCapture,
}

pub fn random(seed: u64, stream: Stream) -> ChaCha8Rng {
    let mut generator = ChaCha8Rng::seed_from_u64(seed);
    generator.set_stream(stream as u64);
    generator
}

pub fn normal_vector(generator: &mut ChaCha8Rng) -> Vector3<f64> {
    Vector3::new(generator.sample(StandardNormal), generator.sample(StandardNormal), generator.sample(StandardNormal))
}
