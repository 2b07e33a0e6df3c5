//! What the rotors give, summed here from the geometry.

use koopman_controller::nalgebra::{Vector3, Vector4};
use koopman_controller::*;

/// Torque and then thrust, and what was given up.
fn delivered(rotors: Layout<f64>, thrust: f64, torque: [f64; 3]) -> (Vector4<f64>, [bool; 3]) {
    let vehicle = Vehicle::new(1.0, [0.01, 0.01, 0.02], rotors, 1e-5, 2e-7, 800.0);
    let command = Allocator::new(&vehicle).unwrap().allocate(Wrench { thrust, torque: torque.into() }).unwrap();
    assert!(command.speeds().iter().all(|speed| (0.0..=800.0).contains(speed)));
    let each = rotors.as_slice().iter().zip(command.thrusts()).map(|(rotor, force)| {
        let reaction = Vector3::z() * if rotor.spin == Spin::Clockwise { 0.02 } else { -0.02 };
        (Vector3::new(rotor.x, rotor.y, 0.0).cross(&Vector3::z()) + reaction).push(1.0) * force
    });
    let total: Vector4<f64> = each.sum();
    assert!((total - command.torque.push(command.thrust)).norm() < 1e-9);
    (total, [command.saturation.yaw, command.saturation.thrust, command.saturation.roll_pitch])
}

fn layouts() -> [Layout<f64>; 4] {
    let off_centre: Vec<_> =
        Layout::quad_x(0.2).as_slice().iter().map(|&rotor| Rotor { x: rotor.x + 0.03, ..rotor }).collect();
    [Layout::quad_x(0.2), Layout::quad_plus(0.2), Layout::hexa(0.2), Layout::new(&off_centre).unwrap()]
}

#[test]
fn a_wrench_within_reach_is_exact() {
    for layout in layouts() {
        let (total, given_up) = delivered(layout, 11.0, [0.1, -0.2, 0.03]);
        assert!((total - Vector4::new(0.1, -0.2, 0.03, 11.0)).norm() < 1e-9 && given_up == [false; 3]);
    }
}

#[test]
fn yaw_is_given_up_first_and_roll_and_pitch_last() {
    for layout in layouts() {
        let (total, given_up) = delivered(layout, 11.0, [0.1, -0.2, 5.0]);
        assert!((total.remove_row(2) - Vector3::new(0.1, -0.2, 11.0)).norm() < 1e-9);
        assert!(total.z > 0.05 && given_up == [true, false, false]);
        for thrust in [-5.0, 100.0] {
            let (total, given_up) = delivered(layout, thrust, [0.1, -0.2, 0.0]);
            assert!((total.xyz() - Vector3::new(0.1, -0.2, 0.0)).norm() < 1e-9 && given_up == [false, true, false]);
        }
        let (total, given_up) = delivered(layout, 11.0, [10.0, -20.0, 0.0]);
        assert!(total.x > 0.3 && (total.y + 2.0 * total.x).abs() < 1e-9 && given_up[2]);
    }
}
