//! The named rotor orders, against each autopilot's own mixer.

use koopman_controller::nalgebra::Vector3;
use koopman_controller::{Allocator, Layout, Vehicle, Wrench};

/// Which rotors speed up to roll right, to pitch the nose down, and to yaw left.
fn mixer(rotors: Layout<f64>) -> [Vec<usize>; 3] {
    let mut vehicle = Vehicle::hummingbird();
    vehicle.rotors = rotors;
    let allocator = Allocator::new(&vehicle).unwrap();
    [Vector3::x(), Vector3::y(), Vector3::z()].map(|axis| {
        let command = allocator.allocate(Wrench { thrust: 4.0, torque: axis * 0.01 }).unwrap();
        let mean = 4.0 / rotors.as_slice().len() as f64;
        (1..).zip(command.thrusts()).filter(|&(_, thrust)| thrust > mean).map(|(number, _)| number).collect()
    })
}

#[test]
fn each_order_has_its_autopilots_mixer() {
    assert_eq!(mixer(Layout::quad_x(0.17)), [[1, 4], [3, 4], [1, 3]]);
    assert_eq!(mixer(Layout::quad_px4(0.17)), [[2, 3], [2, 4], [3, 4]]);
    assert_eq!(mixer(Layout::quad_ardupilot(0.17)), [[2, 3], [2, 4], [3, 4]]);
    assert_eq!(mixer(Layout::quad_betaflight(0.17)), [[3, 4], [1, 3], [1, 4]]);
    assert_eq!(mixer(Layout::quad_betaflight(0.17).reversed()), [[3, 4], [1, 3], [2, 3]]);
    assert_eq!(mixer(Layout::quad_crazyflie(0.17)), [[3, 4], [2, 3], [2, 4]]);
    assert_eq!(mixer(Layout::octo(0.3)), [[1, 6, 7, 8], [4, 5, 6, 7], [1, 3, 5, 7]]);
}
