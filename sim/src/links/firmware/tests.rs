//! The link over a pseudo-terminal, against a stand-in for the board. CI flies the real firmware.

use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;

use serialport::{SerialPort, TTYPort};

use super::*;
use crate::flight::{Flight, Logging, Scenario};
use crate::trajectory::Trajectory;
use crate::world::Effects;

/// `tamper` gets each reply's number and bytes.
fn fly_against_board(offset: f32, timeout: f64, tamper: fn(u32, &mut Vec<u8>)) -> Result<(Flight, Measurements)> {
    let (mut board, host) = TTYPort::pair().unwrap();
    board.set_timeout(Duration::from_secs(30)).unwrap();
    let port = Port::device(&host.name().unwrap(), 0)?;
    std::thread::spawn(move || {
        let (_open, mut controller) = (host, design::controller().unwrap());
        let (mut receiver, mut reply, mut sent, mut byte) = (Receiver::default(), Reply::default(), 0, [0]);
        while board.read_exact(&mut byte).is_ok() {
            let Some(request) = receiver.push(byte[0]).map(Request::from_words) else { continue };
            if sent == 0 || request.sequence != reply.sequence {
                let speeds = frames::speeds_of(&controller.step(&request.state, &request.reference, request.dt));
                (reply.sequence, reply.speeds) = (request.sequence, speeds.map(|speed| speed + offset));
            }
            let mut bytes = Vec::new();
            frames::send(reply.to_words(), |byte| bytes.push(byte));
            sent += 1;
            tamper(sent, &mut bytes);
            bytes.chunks(7).for_each(|part| drop(board.write_all(part)));
        }
    });
    let effects = Effects { rate: design::LOOP_RATE.into(), noise: 1.0, ..Effects::IDEAL };
    let scenario = Scenario::new(design::vehicle(), Trajectory::hover(Default::default(), 0.4), effects);
    let mut firmware = Firmware::new(port, Duration::from_secs_f64(timeout))?;
    Ok((scenario.fly(&mut firmware, Logging::Off)?, firmware.measured))
}

#[test]
fn damaged_replies_change_nothing() {
    let (clean, _) = fly_against_board(0.0, 60.0, |_, _| ()).unwrap();
    let (damaged, measured) = fly_against_board(0.0, 60.0, |number, bytes| match number % 40 {
        3 => bytes[20] ^= 4,
        9 => bytes.truncate(11),
        15 => bytes.clear(),
        21 => *bytes = bytes.repeat(3),
        27 => *bytes = [b"Kpm1 noise", &bytes[..]].concat(),
        _ => (),
    })
    .unwrap();
    assert_eq!((damaged.outcome(), damaged.rms_error), ("tracked", clean.rms_error));
    assert_eq!((measured.steps, measured.max_difference), (101, 0.0));
}

#[test]
fn a_board_that_computes_otherwise_shows() {
    let (_, measured) = fly_against_board(1.5, 60.0, |_, _| ()).unwrap();
    assert!((measured.max_difference - 1e-3).abs() < 1e-6);
}

#[test]
fn a_silent_board_is_an_error() {
    let error = format!("{:#}", fly_against_board(0.0, 0.3, |_, bytes| bytes.clear()).err().unwrap());
    assert!(error.ends_with("is dead at step 0: no reply in 0.3 s"), "{error}");
}

#[test]
fn the_emulator_ends_with_its_port() {
    let folder = tempfile::tempdir().unwrap();
    let program = folder.path().join("qemu");
    std::fs::write(&program, "#!/bin/sh\necho $$\nexec sleep 600\n").unwrap();
    std::fs::set_permissions(&program, PermissionsExt::from_mode(0o755)).unwrap();
    let mut port = Port::emulator(&program, &program).unwrap();
    let id = String::from_utf8(port.read_until(Instant::now() + Duration::from_secs(60)).unwrap().unwrap()).unwrap();
    let is_running =
        || std::process::Command::new("sh").arg("-c").arg(format!("kill -0 {id}")).output().unwrap().status.success();
    assert!(is_running());
    drop(port);
    assert!(!is_running());
}

#[test]
fn forbidden_routines_are_told_from_allowed_ones() {
    for name in ["__aeabi_dmul", "__aeabi_f2d", "__aeabi_d2f", "__adddf3", "__extendsfdf2"] {
        assert!(image::is_double_routine(name), "{name}");
    }
    assert!(image::is_panic_path("_ZN4core9panicking18panic_bounds_check17h"));
    for name in ["__aeabi_memcpy4", "__aeabi_uidiv", "__addsf3", "DefaultHandler"] {
        assert!(!image::is_double_routine(name) && !image::is_panic_path(name), "{name}");
    }
}
