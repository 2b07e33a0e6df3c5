//! A multirotor's physical description.

mod layout;

pub use layout::{Layout, MAX_ROTORS, Rotor, Spin};
use nalgebra::{Matrix3, Vector3};

use crate::error::{DesignError, not_negative, positive, require};
use crate::float::{Float, all_finite, number};

/// The air's force on the vehicle, fed forward. With zeros, the estimator takes it all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Drag<T> {
    /// N per m/s, in the rotors' plane.
    pub planar: T,
    /// N per m/s, along the rotors' axis.
    pub axial: T,
    /// N per (m/s)², in any direction.
    pub quadratic: T,
}

impl<T: Float> Drag<T> {
    /// No feed-forward.
    pub fn none() -> Self {
        Self { planar: T::zero(), axial: T::zero(), quadratic: T::zero() }
    }
}

/// A multirotor. Start from [`Vehicle::new`] or a preset, and set the fields that you know.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Vehicle<T: Float> {
    /// kg.
    pub mass: T,
    /// kg·m², body frame, about the centre of mass; products of inertia are allowed.
    pub inertia: Matrix3<T>,
    /// Where the rotors are.
    pub rotors: Layout<T>,
    /// One rotor's thrust, in N per (rad/s)².
    pub thrust_coefficient: T,
    /// One rotor's reaction torque, in N·m per (rad/s)².
    pub torque_coefficient: T,
    /// rad/s.
    pub min_speed: T,
    /// rad/s.
    pub max_speed: T,
    /// s: the time constant of a rotor's speed. Zero turns its compensation off.
    pub motor_lag: T,
    /// Drag to feed forward.
    pub drag: Drag<T>,
    /// m/s².
    pub gravity: T,
}

impl<T: Float> Vehicle<T> {
    /// With principal inertia, no motor lag, no drag and g = 9.81. Units are those of the fields.
    pub fn new(
        mass: T,
        inertia: [T; 3],
        rotors: Layout<T>,
        thrust_coefficient: T,
        torque_coefficient: T,
        max_speed: T,
    ) -> Self {
        let (inertia, zero) = (Matrix3::from_diagonal(&Vector3::from(inertia)), T::zero());
        let (drag, gravity) = (Drag::none(), number(9.81));
        Self {
            mass,
            inertia,
            rotors,
            thrust_coefficient,
            torque_coefficient,
            min_speed: zero,
            max_speed,
            motor_lag: zero,
            drag,
            gravity,
        }
    }

    /// The AscTec Hummingbird, with the values in RotorPy's vehicle file; its drag is taken at hover speed.
    ///
    /// Its rotors are in the order of [`Layout::quad_x`].
    pub fn hummingbird() -> Self {
        let (inertia, rotors) = ([number(3.65e-3), number(3.68e-3), number(7.03e-3)], Layout::quad_x(number(0.17)));
        let drag = Drag { planar: number(0.2233), axial: number(0.4354), quadratic: number(0.005) };
        Self {
            motor_lag: number(0.005),
            drag,
            ..Self::new(number(0.5), inertia, rotors, number(5.57e-6), number(1.36e-7), number(1500.0))
        }
    }

    /// The Crazyflie 2, likewise. For the real one's motors M1 to M4, set `rotors` to [`Layout::quad_crazyflie`].
    pub fn crazyflie() -> Self {
        let (inertia, rotors) = ([number(1.43e-5), number(1.43e-5), number(2.89e-5)], Layout::quad_x(number(0.043)));
        let drag = Drag { planar: number(7.333e-3), axial: number(5.403e-3), quadratic: T::zero() };
        Self {
            motor_lag: number(0.072),
            drag,
            ..Self::new(number(0.03), inertia, rotors, number(2.3e-8), number(7.8e-10), number(2500.0))
        }
    }

    /// Checks each field's range. [`crate::Allocator::new`] also checks that it can hover and steer.
    pub fn validate(&self) -> Result<(), DesignError<T>> {
        positive(self.mass, "mass")?;
        positive(self.gravity, "gravity")?;
        positive(self.thrust_coefficient, "thrust_coefficient")?;
        positive(self.torque_coefficient, "torque_coefficient")?;
        not_negative(self.min_speed, "min_speed")?;
        require(
            self.max_speed > self.min_speed && self.max_speed.is_finite(),
            "max_speed",
            "finite, and above min_speed",
        )?;
        not_negative(self.motor_lag, "motor_lag")?;
        [self.drag.planar, self.drag.axial, self.drag.quadratic]
            .into_iter()
            .try_for_each(|part| not_negative(part, "drag"))?;
        require(
            self.rotors.as_slice().iter().all(|rotor| all_finite([&rotor.x, &rotor.y])),
            "rotors",
            "at finite positions",
        )?;

        let j = self.inertia / self.inertia.trace().abs();
        let symmetric = [j.m12 - j.m21, j.m13 - j.m31, j.m23 - j.m32].iter().all(|gap| gap.abs() <= number(1e-6));
        let minors = [j.m11, j.m11 * j.m22 - j.m12 * j.m21, j.column(0).dot(&j.column(1).cross(&j.column(2)))];
        require(
            symmetric && minors.iter().all(|&minor| minor > T::zero()),
            "inertia",
            "symmetric and positive definite",
        )
    }
}
