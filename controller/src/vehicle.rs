//! A multirotor's physical description.

use nalgebra::{Matrix3, Vector3};

use crate::error::{DesignError, not_negative, positive, require};
use crate::float::{Float, all_finite, number};

/// The most rotors that a layout may have.
pub const MAX_ROTORS: usize = 8;

/// Which way a rotor turns, seen from above. The body is pushed the other way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spin {
    /// Yaws the body to the left: a positive torque about body z.
    Clockwise,
    /// Yaws the body to the right.
    Anticlockwise,
}

/// One rotor, whose thrust is along body z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rotor<T> {
    /// m, forward of the centre of mass.
    pub x: T,
    /// m, left of the centre of mass.
    pub y: T,
    /// Which way it turns.
    pub spin: Spin,
}

/// From four to [`MAX_ROTORS`] rotors. Commands come in the same order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout<T> {
    rotors: [Rotor<T>; MAX_ROTORS],
    count: usize,
}

impl<T: Float> Layout<T> {
    /// Any planar layout.
    pub fn new(rotors: &[Rotor<T>]) -> Result<Self, DesignError<T>> {
        require((4..=MAX_ROTORS).contains(&rotors.len()), "rotors", "from 4 to 8 in number")?;
        let mut layout = Self::quad_x(T::zero());
        layout.rotors.iter_mut().zip(rotors).for_each(|(slot, rotor)| *slot = *rotor);
        Ok(Self { count: rotors.len(), ..layout })
    }

    /// Front left, front right, rear right, rear left; the first turns clockwise. `arm` is centre to rotor, in m.
    pub fn quad_x(arm: T) -> Self {
        Self::ring(4, arm, T::frac_pi_4())
    }

    /// Front, right, rear, left; the first turns clockwise.
    pub fn quad_plus(arm: T) -> Self {
        Self::ring(4, arm, T::zero())
    }

    /// Six, from the front left round to the right; the first turns clockwise.
    pub fn hexa(arm: T) -> Self {
        Self::ring(6, arm, T::frac_pi_6())
    }

    fn ring(count: u8, arm: T, mut bearing: T) -> Self {
        let spacing = T::two_pi() / (0..count).fold(T::zero(), |sum, _| sum + T::one());
        let rotors = core::array::from_fn(|index| {
            let (sine, cosine) = bearing.sine_cosine();
            bearing -= spacing;
            Rotor {
                x: arm * cosine,
                y: arm * sine,
                spin: if index % 2 == 0 { Spin::Clockwise } else { Spin::Anticlockwise },
            }
        });
        Self { rotors, count: count.into() }
    }

    /// The rotors, in order.
    pub fn as_slice(&self) -> &[Rotor<T>] {
        &self.rotors[..self.count.min(MAX_ROTORS)]
    }
}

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
    pub fn hummingbird() -> Self {
        let (inertia, rotors) = ([number(3.65e-3), number(3.68e-3), number(7.03e-3)], Layout::quad_x(number(0.17)));
        let drag = Drag { planar: number(0.2233), axial: number(0.4354), quadratic: number(0.005) };
        Self {
            motor_lag: number(0.005),
            drag,
            ..Self::new(number(0.5), inertia, rotors, number(5.57e-6), number(1.36e-7), number(1500.0))
        }
    }

    /// The Crazyflie 2, likewise.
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
