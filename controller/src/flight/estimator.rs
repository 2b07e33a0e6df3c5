//! The rigid-body model, and observers of the force and torque that it does not explain.
//!
//! Both are critically damped, and stable for any time step. The force observer also
//! tracks the force's rate, since drag changes as fast as the vehicle turns.

use nalgebra::{Matrix3, Vector3};

use super::{Allocator, Tuning};
use crate::error::DesignError;
use crate::float::{Float, bounded, length, number};
use crate::state::{State, Wrench};
use crate::vehicle::{Drag, Vehicle};

/// The largest force estimate, over the weight.
const MAX_FORCE: f64 = 1.0;

/// What is remembered between steps. Forces are per unit mass, in the world frame.
#[derive(Clone, Debug)]
pub struct Estimate<T: Float> {
    velocity: Vector3<T>,
    force: Vector3<T>,
    force_rate: Vector3<T>,
    momentum: Vector3<T>,
    torque: Vector3<T>,
    axis: Vector3<T>,
    /// The rotors' wrench, as old as the measured state.
    delayed: Wrench<T>,
}

/// Everything but the rotors that acts on the vehicle now. Forces are per unit mass.
pub struct Loads<T: Float> {
    /// World frame, with gravity.
    pub force: Vector3<T>,
    /// The estimated part of that force's rate.
    pub force_rate: Vector3<T>,
    /// 1/s: the drag's part of it is this, times minus the acceleration.
    pub damping: T,
    /// Along body z, where thrust cancels it without a tilt.
    pub axial_force: T,
    /// Body frame, with the gyroscopic torque.
    pub torque: Vector3<T>,
}

#[derive(Clone, Debug)]
pub struct Estimator<T: Float> {
    mass: T,
    inverse_mass: T,
    gravity: T,
    inertia: Matrix3<T>,
    inverse_inertia: Matrix3<T>,
    /// Per unit mass; `axial` is its excess over `planar`.
    drag: Drag<T>,
    force_bandwidth: T,
    torque_bandwidth: T,
    delay: T,
    max_force: T,
    max_torque: Vector3<T>,
}

impl<T: Float> Estimator<T> {
    pub fn new(vehicle: &Vehicle<T>, tuning: &Tuning<T>, allocator: &Allocator<T>) -> Result<Self, DesignError<T>> {
        let (Vehicle { mass, inertia, gravity, .. }, Drag { planar, axial, quadratic }) = (*vehicle, vehicle.drag);
        Ok(Self {
            mass,
            inverse_mass: T::one() / mass,
            gravity,
            inertia,
            inverse_inertia: inertia
                .try_inverse()
                .ok_or(DesignError::Invalid { name: "inertia", rule: "invertible" })?,
            drag: Drag { planar: planar / mass, axial: (axial - planar) / mass, quadratic: quadratic / mass },
            force_bandwidth: tuning.force_bandwidth,
            torque_bandwidth: tuning.torque_bandwidth,
            delay: tuning.feedback_delay,
            max_force: gravity * number(MAX_FORCE),
            max_torque: allocator.torque_authority(),
        })
    }

    pub fn disturbance(&self, estimate: &Estimate<T>) -> (Vector3<T>, Vector3<T>) {
        (estimate.force * self.mass, estimate.torque)
    }

    /// `wrench` is the rotors' mean over the last `dt`.
    #[inline(always)]
    pub fn update(
        &self,
        last: Option<&Estimate<T>>,
        state: &State<T>,
        wrench: Wrench<T>,
        dt: T,
    ) -> (Estimate<T>, Loads<T>) {
        let (axis, zero) = (state.attitude.matrix().column(2).into_owned(), Vector3::zeros());
        let momentum = self.inertia * state.angular_velocity;
        let gyroscopic = momentum.cross(&state.angular_velocity);
        let damping = self.drag.planar + self.drag.quadratic * length(&state.velocity);
        let axial_force = -self.drag.axial * axis.dot(&state.velocity);
        let mut known_force = state.velocity * -damping;
        known_force.z -= self.gravity;

        let mut next = Estimate {
            velocity: state.velocity,
            force: zero,
            force_rate: zero,
            momentum,
            torque: zero,
            axis,
            delayed: wrench,
        };
        if let Some(last) = last {
            next.delayed = last.delayed.towards(wrench, dt / (dt + self.delay));
            let thrust = (axis + last.axis) * ((next.delayed.thrust * self.inverse_mass + axial_force) * number(0.5));
            self.observe_force(last, &mut next, thrust + known_force, dt);
            self.observe_torque(last, &mut next, gyroscopic, dt);
        }
        let loads = Loads {
            force: known_force + next.force,
            force_rate: next.force_rate,
            damping,
            axial_force,
            torque: gyroscopic + next.torque,
        };
        (next, loads)
    }

    /// `next.velocity` comes in as the measurement.
    #[inline(always)]
    fn observe_force(&self, last: &Estimate<T>, next: &mut Estimate<T>, modelled: Vector3<T>, dt: T) {
        let memory = T::one() / (T::one() + self.force_bandwidth * dt);
        let pole = self.force_bandwidth * memory;
        let force = last.force + last.force_rate * dt;
        let surprise = next.velocity - last.velocity - (modelled + force) * dt;
        next.velocity -= surprise * (memory * memory * memory);
        next.force = force + surprise * (pole * pole * dt * (number::<T>(2.0) * memory + T::one()));
        next.force_rate = last.force_rate + surprise * (pole * pole * pole * dt);
        let size_squared = next.force.dot(&next.force);
        if size_squared > self.max_force * self.max_force {
            // Out of range, as on the ground or after a glitch: hold, and keep no backlog.
            (next.force, next.force_rate) = (next.force * (self.max_force / size_squared.root()), Vector3::zeros());
            next.velocity += surprise * (memory * memory * memory);
        }
    }

    /// `next.momentum` comes in as the measurement.
    #[inline(always)]
    fn observe_torque(&self, last: &Estimate<T>, next: &mut Estimate<T>, gyroscopic: Vector3<T>, dt: T) {
        let memory = T::one() / (T::one() + self.torque_bandwidth * dt);
        let pole = self.torque_bandwidth * memory;
        let surprise = next.momentum - last.momentum - (next.delayed.torque + gyroscopic + last.torque) * dt;
        next.momentum -= surprise * (memory * memory);
        next.torque = (last.torque + surprise * (pole * pole * dt)).zip_map(&self.max_torque, bounded);
    }

    /// Linear (world) and angular (body), on average from the measurement until the rotors reach `wrench`.
    #[inline(always)]
    pub fn accelerations(&self, estimate: &Estimate<T>, loads: &Loads<T>, wrench: Wrench<T>) -> [Vector3<T>; 2] {
        let Wrench { thrust, torque } = estimate.delayed.towards(wrench, number(0.5));
        [
            estimate.axis * (thrust * self.inverse_mass + loads.axial_force) + loads.force,
            self.inverse_inertia * (torque + loads.torque),
        ]
    }

    /// What the rotors must give for these accelerations.
    #[inline(always)]
    pub fn wrench_for(&self, specific_thrust: T, angular_acceleration: Vector3<T>, loads: &Loads<T>) -> Wrench<T> {
        Wrench {
            thrust: (specific_thrust - loads.axial_force) * self.mass,
            torque: self.inertia * angular_acceleration - loads.torque,
        }
    }
}
