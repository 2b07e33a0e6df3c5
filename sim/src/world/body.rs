//! Newton's and Euler's equations in the world frame, by the classical Runge–Kutta method.

use koopman_controller::State;
use nalgebra::{Matrix3, Quaternion, UnitQuaternion, Vector3};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::normal_vector;

#[derive(Clone, Copy, Debug)]
pub struct Motion {
    pub position: Vector3<f64>,
    pub velocity: Vector3<f64>,
    /// Body to world; of unit length between steps.
    pub attitude: Quaternion<f64>,
    /// Body frame.
    pub angular_velocity: Vector3<f64>,
}

impl Motion {
    /// At any attitude, and within these distances, speeds and rates.
    pub fn random(generator: &mut ChaCha8Rng, [distance, speed, rate]: [f64; 3]) -> Self {
        let attitude = Quaternion::from_parts(normal_vector(generator).x, normal_vector(generator)).normalize();
        let mut within = |limit: f64| normal_vector(generator).normalize() * limit * generator.random::<f64>().cbrt();
        Self { position: within(distance), velocity: within(speed), attitude, angular_velocity: within(rate) }
    }

    pub fn rotation(&self) -> UnitQuaternion<f64> {
        UnitQuaternion::new_unchecked(self.attitude)
    }

    pub fn state(&self) -> State<f64> {
        State {
            position: self.position,
            velocity: self.velocity,
            attitude: self.rotation().into(),
            angular_velocity: self.angular_velocity,
        }
    }

    #[inline]
    pub fn plus(&self, rate: &Self, time: f64) -> Self {
        Self {
            position: self.position + rate.position * time,
            velocity: self.velocity + rate.velocity * time,
            attitude: self.attitude + rate.attitude * time,
            angular_velocity: self.angular_velocity + rate.angular_velocity * time,
        }
    }
}

impl From<State<f64>> for Motion {
    fn from(State { position, velocity, attitude, angular_velocity }: State<f64>) -> Self {
        Self { position, velocity, attitude: attitude.to_unit_quaternion().into_inner(), angular_velocity }
    }
}

/// Everything that acts but gravity, in the body frame.
#[derive(Clone, Copy, Debug, Default)]
pub struct Load {
    pub force: Vector3<f64>,
    pub torque: Vector3<f64>,
}

#[derive(Clone, Debug)]
pub struct Body {
    inverse_mass: f64,
    inertia: Matrix3<f64>,
    inverse_inertia: Matrix3<f64>,
    gravity: f64,
}

impl Body {
    pub fn new(mass: f64, inertia: Matrix3<f64>, gravity: f64) -> Self {
        Self { inverse_mass: 1.0 / mass, inertia, inverse_inertia: inertia.try_inverse().unwrap_or_default(), gravity }
    }

    #[inline(always)]
    fn rate(&self, motion: &Motion, load: Load) -> Motion {
        let spin = motion.angular_velocity;
        Motion {
            position: motion.velocity,
            velocity: motion.rotation() * (load.force * self.inverse_mass) - Vector3::z() * self.gravity,
            attitude: motion.attitude * Quaternion::from_imag(spin * 0.5),
            angular_velocity: self.inverse_inertia * (load.torque - spin.cross(&(self.inertia * spin))),
        }
    }

    /// `load` is asked for at the start (0), the middle (1) and the end (2) of the step.
    #[inline]
    pub fn advance(&self, from: &Motion, dt: f64, load: impl Fn(usize, &Motion) -> Load) -> Motion {
        let (mut next, mut probe) = (*from, *from);
        for (stage, weight, reach) in
            [(0, 1.0 / 6.0, 0.5), (1, 1.0 / 3.0, 0.5), (1, 1.0 / 3.0, 1.0), (2, 1.0 / 6.0, 0.0)]
        {
            let rate = self.rate(&probe, load(stage, &probe));
            (next, probe) = (next.plus(&rate, dt * weight), from.plus(&rate, dt * reach));
        }
        // One Newton step towards unit length is exact to rounding this near it, and needs no square root.
        Motion { attitude: next.attitude * (1.5 - 0.5 * next.attitude.norm_squared()), ..next }
    }
}
