//! The paper's section IV: a tumbling body with full force and torque, taken to a position and an attitude.

use koopman_controller::State;
use koopman_controller::nalgebra::{UnitQuaternion, Vector3};
use koopman_controller::rigid_body::{RigidBody, RigidBodyLaw};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let body = RigidBody::<f64> {
        mass: 4.0,
        inertia: [0.1, 0.2, 0.25],
        gravity: 9.81,
        position_poles: [-2.0, -8.0],
        attitude_poles: [-2.0, -8.0],
    };
    let (law, inertia, dt) = (RigidBodyLaw::new(&body)?, Vector3::from(body.inertia), 1e-3);
    let (place, pose) = (Vector3::new(3.0, -2.0, 5.0), UnitQuaternion::from_euler_angles(1.0, -0.5, 2.5));
    let mut state = State { angular_velocity: Vector3::new(6.0, -4.0, 8.0), ..State::at_rest(Vector3::zeros()) };
    for step in 0..=6000 {
        let (effort, attitude) = (law.control(&state, place, pose.into())?, state.attitude.to_unit_quaternion());
        if step % 1000 == 0 {
            println!(
                "t = {} s: {:.5} m and {:.5} rad to go",
                step / 1000,
                (state.position - place).norm(),
                attitude.angle_to(&pose)
            );
        }
        let spin = state.angular_velocity;
        state.position += state.velocity * dt;
        state.velocity += (attitude * effort.force / body.mass - Vector3::z() * body.gravity) * dt;
        state.attitude = (attitude * UnitQuaternion::new(spin * dt)).into();
        state.angular_velocity +=
            (effort.torque - spin.cross(&inertia.component_mul(&spin))).component_div(&inertia) * dt;
    }
    Ok(())
}
