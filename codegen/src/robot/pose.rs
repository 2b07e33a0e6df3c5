//! Where one frame lies in another.

use nalgebra::{Matrix3, Vector3};

/// A cosine this near to 0 or 1 is that, but for how its angle was typed. Any further, and the dynamics would move by 1e-8.
const ROUNDED: f64 = 1e-10;
/// What arithmetic alone leaves of a zero, in a cosine or in metres.
const RESIDUE: f64 = 1e-14;

#[derive(Clone, Copy, Debug)]
pub struct Pose {
    pub rotation: Matrix3<f64>,
    pub position: Vector3<f64>,
}

impl Pose {
    pub fn identity() -> Self {
        Self::shift(Vector3::zeros())
    }

    pub fn shift(position: Vector3<f64>) -> Self {
        Self { rotation: Matrix3::identity(), position }
    }

    /// About a unit `axis`, by Rodrigues's formula.
    pub fn turn(axis: Vector3<f64>, angle: f64) -> Self {
        let cross = axis.cross_matrix();
        let rotation = Matrix3::identity() + cross * libm::sin(angle) + cross * cross * (1.0 - libm::cos(angle));
        Self { rotation, position: Vector3::zeros() }
    }

    /// A turn that takes z to a unit `axis`. It only exchanges coordinates if that is one of them.
    pub fn z_along(axis: Vector3<f64>) -> Self {
        let other = if axis.x.abs() < 0.9 { Vector3::x() } else { Vector3::y() };
        let x = (other - axis * axis.dot(&other)).normalize();
        Self { rotation: Matrix3::from_columns(&[x, axis.cross(&x), axis]), position: Vector3::zeros() }
    }

    /// `inner` is given in this frame.
    pub fn then(&self, inner: &Self) -> Self {
        Self { rotation: self.rotation * inner.rotation, position: self.position + self.rotation * inner.position }
    }

    pub fn inverse(&self) -> Self {
        Self { rotation: self.rotation.transpose(), position: -(self.rotation.transpose() * self.position) }
    }

    pub fn z(&self) -> Vector3<f64> {
        self.rotation.column(2).into()
    }

    /// With its right angles exact, so that they cost nothing. Also whether one of them had been rounded.
    pub fn squared(&self) -> (Self, bool) {
        let mut rotation = self.rotation.map(|cosine| if cosine.abs() < ROUNDED { 0.0 } else { cosine });
        let was_rounded = (rotation - self.rotation).amax() > RESIDUE;
        rotation.apply(|cosine| *cosine = if 1.0 - cosine.abs() < RESIDUE { cosine.signum() } else { *cosine });
        let position = self.position.map(|metres| if metres.abs() < RESIDUE { 0.0 } else { metres });
        (Self { rotation, position }, was_rounded)
    }
}
