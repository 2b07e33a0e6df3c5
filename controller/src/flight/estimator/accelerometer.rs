//! An accelerometer finds a force sooner than the velocity can. What the two disagree on for long is its bias.

use nalgebra::Vector3;

use crate::float::{Float, kept, number};

/// How many times faster a force is found with it.
const SPEEDUP: f64 = 2.5;
/// The bandwidth at which its readings are smoothed, over that.
const FELT_SMOOTHING: f64 = 2.0;
/// The share of each of its findings that is put down to its bias.
const BIAS_SHARE: f64 = 0.3;

/// Per unit mass, in the world frame.
#[derive(Clone, Copy, Debug)]
pub struct Accelerometer<T: Float> {
    /// What it reads that is not there.
    bias: Vector3<T>,
    /// What it reads beyond all that is known, smoothed.
    surprise: Vector3<T>,
}

impl<T: Float> Accelerometer<T> {
    #[inline(always)]
    pub fn blank() -> Self {
        Self { bias: Vector3::zeros(), surprise: Vector3::zeros() }
    }

    /// What to add to the force estimate, given the part of a reading that it and the model leave `unexplained`.
    #[inline(always)]
    pub fn correction(&mut self, unexplained: Vector3<T>, force_bandwidth: T, dt: T) -> Vector3<T> {
        let bandwidth = force_bandwidth * number(SPEEDUP);
        let fresh = unexplained - self.bias;
        self.surprise = fresh + (self.surprise - fresh) * kept(bandwidth * number(FELT_SMOOTHING), dt);

        let found = self.surprise * ((T::one() - kept(bandwidth, dt)) * number(1.0 / (1.0 + BIAS_SHARE)));
        self.bias += found * number::<T>(BIAS_SHARE);
        found
    }
}
