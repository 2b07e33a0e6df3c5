//! The inertia tensor, at a third of the cost where the body's axes are its principal ones.

use nalgebra::{Matrix3, Vector3};

use crate::error::DesignError;
use crate::float::Float;

#[derive(Clone, Debug)]
struct Symmetric<T: Float> {
    diagonal: Vector3<T>,
    /// The entries yz, xz and xy.
    products: Vector3<T>,
}

impl<T: Float> Symmetric<T> {
    fn new(matrix: &Matrix3<T>) -> Self {
        Self { diagonal: matrix.diagonal(), products: Vector3::new(matrix.m23, matrix.m13, matrix.m12) }
    }

    #[inline(always)]
    fn times(&self, vector: &Vector3<T>, is_diagonal: bool) -> Vector3<T> {
        let along = self.diagonal.component_mul(vector);
        if is_diagonal {
            return along;
        }
        let ([x, y, z], [yz, xz, xy]) = ((*vector).into(), self.products.into());
        along + Vector3::new(xy * y + xz * z, xy * x + yz * z, xz * x + yz * y)
    }
}

#[derive(Clone, Debug)]
pub struct Inertia<T: Float> {
    tensor: Symmetric<T>,
    inverse: Symmetric<T>,
    is_diagonal: bool,
}

impl<T: Float> Inertia<T> {
    pub fn new(tensor: Matrix3<T>) -> Result<Self, DesignError<T>> {
        let inverse = tensor.try_inverse().ok_or(DesignError::Invalid { name: "inertia", rule: "invertible" })?;
        let (tensor, inverse) = (Symmetric::new(&tensor), Symmetric::new(&inverse));
        Ok(Self { is_diagonal: tensor.products == Vector3::zeros(), tensor, inverse })
    }

    /// N·m, for an angular acceleration.
    #[inline(always)]
    pub fn torque(&self, acceleration: &Vector3<T>) -> Vector3<T> {
        self.tensor.times(acceleration, self.is_diagonal)
    }

    /// rad/s²: what a torque gives, and what the body's own rate gives.
    #[inline(always)]
    pub fn accelerations(&self, torque: &Vector3<T>, rate: &Vector3<T>) -> [Vector3<T>; 2] {
        if self.is_diagonal { self.solve(torque, rate, true) } else { self.solve(torque, rate, false) }
    }

    #[inline(always)]
    fn solve(&self, torque: &Vector3<T>, rate: &Vector3<T>, is_diagonal: bool) -> [Vector3<T>; 2] {
        let gyroscopic = self.tensor.times(rate, is_diagonal).cross(rate);
        [self.inverse.times(torque, is_diagonal), self.inverse.times(&gyroscopic, is_diagonal)]
    }
}
