//! Paths, and the files that they come from.

mod logs;
mod samples;
mod waypoints;

use clap::Parser;
use rand::RngExt;

use std::f64::consts::TAU;

use anyhow::Result;
use koopman_controller::Reference;
use nalgebra::Vector3;

use super::*;
use crate::world::{Stream, random};

const WAYPOINTS: &str = "t,x,y,z,yaw\n0,0,0,1,0\n2,1.5,0,1,0.5\n3.5,2,1.25,2,0\n4.5,2,1.25,2,0\n7,0,0,1,0\n";

fn load(bytes: impl AsRef<[u8]>) -> Result<Trajectory> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("path.csv"), bytes).unwrap();
    let path = Trajectory::load(folder.path().join("path.csv").to_str().unwrap())?;
    Ok(Trajectory::new(path.pieces))
}

#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    path: PathFlags,
}

/// The path, and the line that says how it was read.
fn read(text: &str, flags: &str) -> Result<(Trajectory, String)> {
    let flags = Arguments::parse_from(["fly"].into_iter().chain(flags.split_whitespace())).path;
    let (pieces, account) = load::from_text(text, &flags, None)?;
    Ok((Trajectory::new(pieces), account))
}

fn refusal(text: &str, flags: &str) -> String {
    format!("{:#}", read(text, flags).unwrap_err())
}

fn derivatives(path: &Trajectory, time: f64) -> [Vector3<f64>; 5] {
    let Reference { position, velocity, acceleration, jerk, snap, .. } = path.at(time);
    [position, velocity, acceleration, jerk, snap]
}

#[test]
fn waypoints_are_met_smoothly_and_a_repeat_is_a_pause() {
    let path = load(WAYPOINTS).unwrap();
    assert_eq!((path.at(2.0).position, path.at(2.0).yaw), (Vector3::new(1.5, 0.0, 1.0), 0.5));
    assert_eq!(path.at(4.0), Reference::hold(Vector3::new(2.0, 1.25, 2.0), 0.0));

    // Where the corridor does not bind, even snap is continuous at a waypoint that is flown through.
    for (path, orders) in [(read(WAYPOINTS, "--corridor 10").unwrap().0, 5), (path, 4)] {
        let [before, after] = [2.0 - 1e-9, 2.0].map(|time| derivatives(&path, time));
        assert!(before[1].norm() > 0.5 && (0..orders).all(|order| (before[order] - after[order]).norm() < 1e-6));
    }
}

#[test]
fn each_derivative_is_that_of_the_one_before() {
    for path in NAMES.map(|name| Trajectory::load(name).unwrap()) {
        for time in (0..100).map(|step| 0.013 + 0.1 * f64::from(step)) {
            let [before, now, after] = [time - 1e-5, time, time + 1e-5].map(|time| derivatives(&path, time));
            assert!(
                (0..4).all(|order| ((after[order] - before[order]) / 2e-5 - now[order + 1]).norm() < 1e-4),
                "{time}"
            );
        }
    }
}

#[test]
fn a_spreadsheets_file_gives_the_same_path() {
    let european = WAYPOINTS.replace(',', ";").replace('.', ",");
    let texts = [
        format!("\u{feff}{}", WAYPOINTS.replace('\n', "\r\n")),
        format!("Flight plan 2026;;;;\n;;;;\n{european};;;;\n"),
        WAYPOINTS.replace('\n', ",\n\n").to_uppercase(),
        WAYPOINTS.replace(',', "\t"),
        WAYPOINTS.replace("t,x,y,z,yaw\n", ""),
        WAYPOINTS.replace("t,x,y,z,yaw", "# Time (s), x (m), y (m), z (m), yaw (rad)"),
    ];
    let utf16: Vec<u8> = format!("\u{feff}{european}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in texts.map(String::into_bytes).into_iter().chain([utf16]) {
        assert_eq!(load(&bytes).unwrap(), load(WAYPOINTS).unwrap(), "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn polynomial_pieces_are_read_with_any_header() {
    let header: String =
        ["x", "y", "z", "yaw"].iter().flat_map(|axis| (0..8).map(move |power| format!("{axis}^{power},"))).collect();
    let row = format!("2,1,0,3,{}0,0.5,0,0,0,0,0,0,\n", "0,".repeat(21));
    for top in [String::new(), format!("Duration,{header}\n"), format!("# duration,{header}\n")] {
        let path = load(top + &row).unwrap();
        assert_eq!((path.duration(), path.at(1.0).position, path.at(1.0).yaw_rate), (2.0, Vector3::x() * 4.0, 0.5));
    }
}

#[test]
fn bad_files_name_the_place_and_the_cause() {
    let long: String = (0..100_001).map(|row| format!("{row}e-2,0,0,1\n")).collect();
    let cases = [
        (WAYPOINTS.replace("1.5,", "1.5m,"), "line 3, column 2: `1.5m` is not a finite number"),
        (WAYPOINTS.replace("1.5,", "NaN,"), "line 3, column 2: `NaN` is not a finite number"),
        (WAYPOINTS.replace("1.5,", ","), "line 3, column 2: a number is missing"),
        (WAYPOINTS.replace("3.5,", "#REF!,"), "line 4, column 1: `#REF!` is not a finite number"),
        (WAYPOINTS.replace("yaw\n", "yaw\na,b,c,d,e\n"), "line 2: expected numbers or units below the header"),
        (WAYPOINTS.replace("3.5,", "1,"), "line 4: time must rise"),
        (WAYPOINTS.replace('.', ","), "line 3: 7 cells, but line 1 has 5"),
        (WAYPOINTS.replace(",z,", ",height,"), "line 1: the header has no column `z`"),
        (WAYPOINTS.replace("7,", "7000,"), "the limit is 3600 s"),
        (long, "limit of 100000 rows"),
        (String::new(), "found no row of numbers"),
    ];
    for (text, expected) in cases {
        let error = format!("{:#}", load(text).unwrap_err());
        assert!(error.contains("path.csv: ") && error.contains(expected), "{error}");
    }
}

#[test]
fn mutated_files_never_panic() {
    let pieces = [",", ";", "\n", "\"", "#", "-", "e300", "1e-9", "x^0", "é", " ", "0", "\t", "duration"];
    let (mut draws, mut accepted) = (random(0, Stream::Choices), 0);
    for _ in 0..5000 {
        let mut text: Vec<&str> = WAYPOINTS.split_inclusive(|_| true).collect();
        for _ in 0..draws.random_range(1..4) {
            let at = draws.random_range(0..text.len());
            text[at] = pieces[draws.random_range(0..pieces.len())];
        }
        if let Ok((path, _)) = read(&text.concat(), "") {
            assert!(path.at(1.0).snap.iter().all(|value| value.is_finite()));
            accepted += 1;
        }
    }
    assert!((100..4900).contains(&accepted), "{accepted}");
}

#[test]
fn a_path_in_map_coordinates_is_flown_about_its_first_point() {
    let piece = |x: f64| format!("1,{x}{0},5247000{0},410{0},0{0}\n", ",0".repeat(7));
    let log: String =
        (0..40).map(|row| format!("{},{},5247000,410\n", row as f64 / 10.0, 465e3 + row as f64 / 9.75)).collect();
    let texts = [
        "east,north,up\n465000,5247000,410\n465004,5247000,410\n".to_owned(),
        format!("t,x,y,z\n-0.1,0,0,0\n{log}"),
        piece(465_000.0) + &piece(465_004.0),
    ];
    for text in texts {
        let (pieces, account) = load::from_text(&text, &PathFlags::default(), None).unwrap();
        let path = Trajectory::new(pieces);
        let [start, end] = [0.0, path.duration()].map(|time| path.at(time).position);
        assert!(start.norm() < 1e-3 && (end.x - 4.0).abs() < 1e-3, "{start} {end}");
        assert!(account.contains("about its first point, 465000.000, 5247000.000, 410.000"), "{account}");
    }
    let apart = load::from_text("x,y,z\n0,5e6,0\n0,7e6,0\n", &PathFlags::default(), None).unwrap_err();
    assert!(apart.to_string().contains("line 3"), "{apart}");
}

#[test]
fn a_step_in_speed_is_named_and_slowing_as_advised_tracks_it() {
    let piece = |duration: f64, x: f64, speed: f64| Piece {
        duration,
        coefficients: std::array::from_fn(|power| {
            nalgebra::Vector4::x() * [x, speed].get(power).unwrap_or(&0.0).to_owned()
        }),
    };
    let pieces = [piece(1.0, 0.0, 0.0), piece(1.0, 0.0, 2.0), piece(1.0, 2.0, 8.0), piece(1.0, 10.0, 3.0)];
    let vehicle = crate::input::vehicle::load("crazyflie").unwrap();
    let excess = demand::Capability::of(&vehicle).unwrap().excess(&pieces).unwrap();
    assert!(excess.to_string().contains("6.0 m/s (it can follow 1.0) where piece 3 starts"), "{excess}");

    let is_tracked = |factor: f64| {
        let path = Trajectory::new(pieces.iter().map(|piece| piece.slowed(factor)).collect());
        let scenario = crate::flight::Scenario::new(vehicle, path, crate::world::Effects::REALISTIC);
        scenario.fly_as(crate::pilots::Kind::Default, crate::flight::Logging::Off).unwrap().lost.is_none()
    };
    assert!(!is_tracked(1.0) && is_tracked(excess.slowing.unwrap()));
}
