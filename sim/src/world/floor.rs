//! A level floor with dry friction. A vehicle that stands on it has its centre at z = 0.

use koopman_controller::Vehicle;
use nalgebra::{Vector2, Vector3};

use super::{Load, Motion};

/// m: how far the legs give under the weight.
const SAG: f64 = 0.002;
/// Of the bounce on the legs.
const DAMPING_RATIO: f64 = 0.4;
const FRICTION: f64 = 0.7;
/// Each foot is this far out towards its rotor, and this far below it, over the longest arm.
const STANCE: f64 = 0.7;
const LEG: f64 = 0.4;

/// A point of the vehicle that can touch.
struct Pad {
    /// m, body frame.
    place: Vector3<f64>,
    /// m: how far it has been dragged from where it grips.
    stretch: Vector2<f64>,
}

pub struct Floor {
    pads: Vec<Pad>,
    /// m, of the surface.
    height: f64,
    /// N/m and N per m/s, of each pad.
    stiffness: f64,
    damping: f64,
}

impl Floor {
    /// The feet touch it, and so do the rotors of a vehicle that has tipped over.
    pub fn under(vehicle: &Vehicle<f64>) -> Self {
        let rotors = vehicle.rotors.as_slice();
        let leg = LEG * rotors.iter().map(|rotor| rotor.x.hypot(rotor.y)).fold(0.0, f64::max);
        let places = rotors.iter().flat_map(|rotor| {
            [Vector3::new(rotor.x * STANCE, rotor.y * STANCE, -leg), Vector3::new(rotor.x, rotor.y, 0.0)]
        });

        let share = vehicle.mass / rotors.len() as f64;
        let stiffness = share * vehicle.gravity / SAG;
        Self {
            pads: places.map(|place| Pad { place, stretch: Vector2::zeros() }).collect(),
            height: SAG - leg,
            stiffness,
            damping: 2.0 * DAMPING_RATIO * (stiffness * share).sqrt(),
        }
    }

    /// Its push over the next `dt`.
    pub fn push(&mut self, motion: &Motion, dt: f64) -> Load {
        let (rotation, mut load) = (motion.rotation(), Load::default());
        for pad in &mut self.pads {
            let depth = self.height - (motion.position + rotation * pad.place).z;
            if depth <= 0.0 {
                pad.stretch = Vector2::zeros();
                continue;
            }
            let velocity = motion.velocity + rotation * motion.angular_velocity.cross(&pad.place);
            let normal = (self.stiffness * depth - self.damping * velocity.z).max(0.0);

            // The grip is a spring, which slips once it pulls harder than friction holds.
            let most = FRICTION * normal;
            pad.stretch = (pad.stretch + velocity.xy() * dt).cap_magnitude(most / self.stiffness);
            let grip = -(pad.stretch * self.stiffness + velocity.xy() * self.damping).cap_magnitude(most);

            let force = rotation.inverse() * grip.push(normal);
            load.force += force;
            load.torque += pad.place.cross(&force);
        }
        load
    }
}
