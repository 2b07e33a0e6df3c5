//! Vehicle files as people write them.

use koopman_controller::Layout;

use super::file::parse;
use super::*;

const PLAIN: &str = include_str!("../../../tests/files/no_layout.toml");

#[test]
fn letter_case_does_not_matter() {
    let paper = include_str!("../../../vehicles/paper.toml");
    assert_eq!(parse(&paper.to_uppercase()).unwrap().0, load("Paper").unwrap());
    assert_eq!(load("PX4_SIH").unwrap(), load("px4-sih").unwrap());
}

#[test]
fn layouts_have_names() {
    let layouts = [
        ("Octo", Layout::octo(0.25)),
        ("X", Layout::quad_x(0.25)),
        ("quad_x", Layout::quad_x(0.25)),
        ("+", Layout::quad_plus(0.25)),
        ("PX4", Layout::quad_px4(0.25)),
        ("ArduPilot", Layout::quad_px4(0.25)),
        ("Betaflight", Layout::quad_betaflight(0.25)),
        ("betaflight-reversed", Layout::quad_betaflight(0.25).reversed()),
        ("Crazyflie", Layout::quad_crazyflie(0.25)),
    ];
    for (name, layout) in layouts {
        assert_eq!(parse(&format!("{PLAIN}layout = '{name}'")).unwrap().0.rotors, layout, "{name}");
    }
}

#[test]
fn what_was_assumed_is_said() {
    let account = parse(PLAIN).unwrap().1;
    assert!(account.contains("rotors front left, front right, rear right, rear left (the first clockwise)"));
    assert!(account.contains("2.11 times its weight; assumed: an X quadrotor") && account.ends_with("no drag"));
    assert!(!parse(include_str!("../../../vehicles/hexarotor.toml")).unwrap().1.contains("assumed"));
}

#[test]
fn absurd_values_are_refused_with_their_cure() {
    let cases = [
        ("1.37e-7", "0.016", "line 5: `torque_coefficient`", "write 1.37e-7"),
        ("1.37e-7", "1.5e-9", "line 5: `torque_coefficient`", "N·m per (rad/s)²"),
        ("1100", "10504", "line 6: the rotors lift", "rpm, write 1100"),
        ("8.55e-6", "0.11", "line 4: the rotors lift", "N per (rad/s)²"),
        ("8.55e-6", "9.376e-8", "line 1: `mass`", "per rpm², write 8.55e-6"),
        ("2.0", "2000", "line 1: `mass`", "grams, write 2;"),
        ("0.25", "250", "line 2: `inertia`", "lengths in m"),
        ("0.022, 0.022, 0.04", "22, 22, 40", "line 2: `inertia`", "kg·m²"),
        ("1100", "1100\nmotor_lag = 30", "line 7: `motor_lag`", "write 0.03"),
        ("1100", "1100\nlayout = 'y6'", "line 7: `layout` must be one of", "octo"),
    ];
    for (right, wrong, place, cure) in cases {
        let error = parse(&PLAIN.replace(right, wrong)).unwrap_err().to_string();
        assert!(error.starts_with(place) && error.contains(cure), "{error}");
    }
}
