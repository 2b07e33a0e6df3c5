//! The inertia tensor, at a third of the cost where the body's axes are its principal ones.

use nalgebra::{Matrix3, Vector3};

use crate::error::DesignError;
use crate::float::Float;

#[derive(Clone, Debug)]
pub struct Inertia<T: Float> {
    tensor: Matrix3<T>,
    inverse: Matrix3<T>,
    is_diagonal: bool,
}

impl<T: Float> Inertia<T> {
    pub fn new(tensor: Matrix3<T>) -> Result<Self, DesignError<T>> {
        let inverse = tensor.try_inverse().ok_or(DesignError::Invalid { name: "inertia", rule: "invertible" })?;
        Ok(Self { tensor, inverse, is_diagonal: tensor == Matrix3::from_diagonal(&tensor.diagonal()) })
    }

    /// N·m, for an angular acceleration.
    #[inline(always)]
    pub fn torque(&self, acceleration: &Vector3<T>) -> Vector3<T> {
        if self.is_diagonal { by_diagonal(&self.tensor, acceleration) } else { self.tensor * acceleration }
    }

    /// rad/s²: what a torque gives, and what the body's own rate gives.
    #[inline(always)]
    pub fn accelerations(&self, torque: &Vector3<T>, rate: &Vector3<T>) -> [Vector3<T>; 2] {
        if self.is_diagonal {
            let gyroscopic = by_diagonal(&self.tensor, rate).cross(rate);
            [by_diagonal(&self.inverse, torque), by_diagonal(&self.inverse, &gyroscopic)]
        } else {
            [self.inverse * torque, self.inverse * (self.tensor * rate).cross(rate)]
        }
    }
}

#[inline(always)]
fn by_diagonal<T: Float>(matrix: &Matrix3<T>, vector: &Vector3<T>) -> Vector3<T> {
    Vector3::new(matrix.m11 * vector.x, matrix.m22 * vector.y, matrix.m33 * vector.z)
}
