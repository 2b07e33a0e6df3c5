//! One axis of a hovering multirotor, linearised.

use nalgebra::{Vector2, Vector3};

use crate::state::{Attitude, State, Wrench};
use crate::vehicle::Vehicle;

#[derive(Clone, Copy, PartialEq)]
pub enum Axis {
    Roll,
    Pitch,
    Yaw,
    Thrust,
}

impl Axis {
    /// The body axis that it turns about.
    pub fn turn(self) -> Option<usize> {
        match self {
            Self::Roll => Some(0),
            Self::Pitch => Some(1),
            Self::Yaw => Some(2),
            Self::Thrust => None,
        }
    }

    /// The direction in which it moves the vehicle.
    fn travel(self) -> Vector3<f64> {
        match self {
            Self::Roll => -Vector3::y(),
            Self::Pitch => Vector3::x(),
            Self::Yaw => Vector3::zeros(),
            Self::Thrust => Vector3::z(),
        }
    }

    /// From an angle and a position, each with its rate.
    pub fn state(self, rotation: Vector2<f64>, translation: Vector2<f64>) -> State<f64> {
        let about = self.turn().map_or(Vector3::zeros(), |axis| Vector3::ith(axis, 1.0));
        State {
            position: self.travel() * translation.x,
            velocity: self.travel() * translation.y,
            attitude: Attitude::level().turned(about * (rotation.x / 2.0)),
            angular_velocity: about * rotation.y,
        }
    }

    /// The part of a command that acts on this axis, in rad/s² or m/s².
    pub fn effort(self, vehicle: &Vehicle<f64>, wrench: Wrench<f64>) -> f64 {
        let turning = vehicle.inertia.try_inverse().unwrap_or_default() * wrench.torque;
        self.turn().map_or(wrench.thrust / vehicle.mass - vehicle.gravity, |axis| turning[axis])
    }
}

pub struct Plant {
    axis: Axis,
    /// What the rotors give now.
    effort: f64,
    /// The angle and its rate.
    pub rotation: Vector2<f64>,
    /// The position and its rate.
    pub translation: Vector2<f64>,
    /// s.
    step: f64,
    /// What is left of a gap between the command and the effort: after a step, and in the mean over it.
    left: [f64; 2],
    gravity: f64,
    /// 1/s.
    damping: f64,
}

impl Plant {
    pub fn new(vehicle: &Vehicle<f64>, axis: Axis, step: f64) -> Self {
        let lags = step / vehicle.motor_lag;
        let drag = if axis == Axis::Thrust { vehicle.drag.axial } else { vehicle.drag.planar };
        Self {
            axis,
            effort: 0.0,
            rotation: Vector2::zeros(),
            translation: Vector2::zeros(),
            step,
            left: [libm::exp(-lags), -libm::expm1(-lags) / lags],
            gravity: vehicle.gravity,
            damping: drag / vehicle.mass,
        }
    }

    /// One step, with `push` added to the acceleration that the thrust gives. Returns the mean of that sum.
    pub fn advance(&mut self, command: f64, push: f64) -> f64 {
        let gap = self.effort - command;
        self.effort = command + gap * self.left[0];
        let mean_effort = command + gap * self.left[1];

        let acceleration = push
            + match self.axis {
                Axis::Thrust => mean_effort,
                _ => self.gravity * integrate(&mut self.rotation, mean_effort, self.step),
            };
        let drag = self.damping * (self.translation.y + acceleration * self.step / 2.0);
        integrate(&mut self.translation, acceleration - drag, self.step);
        acceleration
    }
}

/// Moves a value and its rate on, and returns the value's mean on the way.
fn integrate(motion: &mut Vector2<f64>, acceleration: f64, step: f64) -> f64 {
    let mean = motion.x + (motion.y / 2.0 + acceleration * step / 6.0) * step;
    *motion += Vector2::new(motion.y + acceleration * step / 2.0, acceleration) * step;
    mean
}
