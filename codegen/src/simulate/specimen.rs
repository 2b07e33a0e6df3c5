//! What differs from one copy of a rig to the next, and the noise of its sensors.

use super::frame::Frame;
use crate::ir::{Graph, Random, Value};

/// The multipliers and moduli of Wichmann and Hill's generators (1982). Their products are exact in `f32`.
const GENERATORS: [[f64; 2]; 3] = [[171.0, 30269.0], [172.0, 30307.0], [170.0, 30323.0]];
/// Slots for one sensor's noise.
pub const NOISE_SLOTS: usize = GENERATORS.len();

/// The default is the plant of the file.
#[derive(Clone, Default)]
pub struct Specimen {
    /// By tolerance, from −1 to 1.
    pub deviations: Vec<f64>,
    /// Of the sensors' noise.
    pub seed: u64,
    /// Whether the inputs act one step later than the controller was told.
    pub is_late: bool,
    /// The share by which the actuators overdo each change from the trim.
    pub gain_error: f64,
}

impl Specimen {
    /// Anywhere within the tolerances.
    pub fn drawn(frame: &Frame<'_>, random: &mut Random) -> Self {
        let deviations = frame.model.rig.tolerances.iter().map(|_| 2.0 * random.uniform() - 1.0).collect();
        Self { deviations, seed: random.next(), ..Self::default() }
    }

    /// The first values of the generators. None is zero, where it would stay.
    pub fn seeds(&self, count: usize) -> Vec<f64> {
        let mut random = Random::new(self.seed);
        let seed = |[_, modulus]: &[f64; 2]| 1.0 + random.below(*modulus as usize - 1) as f64;
        GENERATORS.iter().cycle().take(count).map(seed).collect()
    }
}

/// Steps one sensor's generators, and gives a draw of variance 1. As a sum of three even ones, it is nearly normal.
pub fn noise(graph: &mut Graph, generators: &mut [Value]) -> Value {
    let mut draws = Vec::new();
    for (generator, [multiplier, modulus]) in generators.iter_mut().zip(GENERATORS) {
        let product = graph.times(multiplier, *generator);
        *generator = graph.wrapped(product, modulus);
        draws.push(graph.times(2.0 / modulus, *generator));
    }
    graph.sum(draws)
}
