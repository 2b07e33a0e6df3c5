//! The link against a mock on loopback. CI also flies RotorPy's own.

use std::io::Write;
use std::net::TcpListener;

use nalgebra::Vector3;

use super::autopilot::Sortie;
use super::mock::{self, Behaviour, Record, STEP, USUAL, receive, state_frame};
use super::*;
use crate::input::vehicle;
use crate::trajectory::Trajectory;

const PATIENT: Duration = Duration::from_secs(60);

fn square() -> Trajectory {
    Trajectory::load("square").unwrap()
}

fn fly_mock(profile: Profile, path: &Trajectory, behaviour: Behaviour, timeout: Duration) -> (Sortie, Record) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, vehicle) = (listener.local_addr().unwrap(), vehicle::load("jmavsim").unwrap());
    let mock = std::thread::spawn(move || mock::run(listener.accept().unwrap().0, &vehicle, behaviour));

    let mut simulator = Simulator::connect(address, profile, timeout).unwrap();
    let sortie = fly(&mut simulator, &vehicle, path).unwrap();
    drop(simulator);
    (sortie, mock.join().unwrap())
}

/// It must track, land gently, and end disarmed.
fn fly_well(path: &Trajectory, behaviour: Behaviour, timeout: Duration) -> (Sortie, Record) {
    let (sortie, record) = fly_mock(Profile::Jmavsim, path, behaviour, timeout);
    assert!(sortie.flight.lost.is_none() && sortie.flight.rms_error < 0.03, "{:?}", sortie.flight.summary());
    assert!(sortie.landed && !record.armed && record.positions.last().unwrap().z == 0.0);
    assert!(record.hardest_contact < 0.3, "{}", record.hardest_contact);
    (sortie, record)
}

#[test]
fn the_square_is_flown_through_damaged_frames() {
    let tamper = |number: u64, bytes: &mut Vec<u8>, earlier: &[u8]| {
        let state_start = 12 + usize::from(bytes[1]);
        match (number % 2000, number % 50) {
            (510, _) => bytes[state_start + 20] ^= 1,
            (810, _) => bytes[state_start + 1] = 250,
            (1210, _) => bytes.iter_mut().for_each(|byte| *byte ^= 1),
            (_, 3) => bytes[1] = 255,
            (_, 7) => *bytes = bytes.repeat(2),
            (_, 11) => bytes.extend(earlier),
            (_, 13) => drop(bytes.splice(..0, [0xfd, 2, 0, 0, 0, 1, 1, 0xee, 0xee, 0xee, 1, 2, 3, 4])),
            (_, 17) => drop(bytes.splice(..0, [0xfe, 0xfd].repeat(200))),
            _ => {}
        }
    };
    let (_, record) = fly_well(&square(), Behaviour { tamper, ..USUAL }, PATIENT);

    // The far corner is 2 m east, 2 m north and 1 m up, by the plant's own account.
    let reach = record.positions.iter().map(Vector3::sum).fold(0.0, f64::max);
    assert!((reach - 5.0).abs() < 0.1, "{reach}");
}

#[test]
fn neither_a_pause_nor_a_long_first_step_changes_the_clock() {
    let (sortie, record) = fly_well(&square(), Behaviour { pause: Some((1600, 5 * SILENCE)), ..USUAL }, PATIENT);
    assert_eq!(record.spare_controls, 0);
    assert!((sortie.loop_rate.unwrap() - 250.0).abs() < 1e-6);
}

#[test]
fn a_step_that_vanishes_is_answered_before_the_timeout() {
    let tamper = |number: u64, bytes: &mut Vec<u8>, _: &[u8]| bytes.retain(|_| number != 1600);
    fly_well(&square(), Behaviour { tamper, ..USUAL }, Duration::from_secs(6));
}

#[test]
fn a_simulator_without_lockstep_is_flown() {
    // Wall-clock milliseconds: a slow start, jitter, stalls, and the bursts that follow them.
    let jittery = |number: u64| match number % 400 {
        1 => 60_000,
        2..=5 => 1000,
        _ => 3000 + number * number % 7 % 3 * 1000,
    };
    let (sortie, _) = fly_well(&square(), Behaviour { interval: jittery, lockstep: false, ..USUAL }, PATIENT);
    assert!((220.0..380.0).contains(&sortie.loop_rate.unwrap()), "{:?}", sortie.loop_rate);

    let slowing = |number: u64| if number < 100 { STEP / 4 } else { 4 * STEP };
    let (sortie, _) = fly_well(&square(), Behaviour { interval: slowing, lockstep: false, ..USUAL }, PATIENT);
    assert!(sortie.loop_rate.unwrap() < 95.0, "{:?}", sortie.loop_rate);
}

#[test]
fn a_path_on_the_floor_is_raised_and_one_that_moves_gets_a_run_up() {
    assert_eq!(square().clear_of_floor(), square());
    let raised = square().shifted(-Vector3::z()).clear_of_floor();
    assert_eq!((raised.notes.raised, raised.at(5.0)), (1.0, square().at(5.0)));

    let moving = Trajectory::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/files/moving_start.csv")).unwrap();
    fly_well(&moving.clear_of_floor(), USUAL, PATIENT);
    let from_the_floor = Trajectory::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/files/up_across_down.csv"));
    let from_the_floor = from_the_floor.unwrap().clear_of_floor();
    assert_eq!(from_the_floor.notes.raised, 0.0);
    fly_well(&from_the_floor, USUAL, PATIENT);
}

#[test]
fn the_wrong_profile_loses_the_flight() {
    let (sortie, record) = fly_mock(Profile::Rotorpy, &square(), USUAL, PATIENT);
    assert!(sortie.flight.lost.is_some() && !sortie.landed && !record.armed);
}

#[test]
fn dead_links_end_with_their_cause() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let connect = |timeout| Simulator::connect(listener.local_addr().unwrap(), Profile::Rotorpy, timeout).unwrap();
    let (mut silent, _kept) = (connect(Duration::from_millis(300)), listener.accept().unwrap());
    let error = format!("{:#}", silent.next_state().unwrap_err());
    assert!(error.ends_with("is dead: no new HIL_STATE_QUATERNION came in 0.3 s (see --timeout)"), "{error}");

    let (mut closed, (other_end, _)) = (connect(PATIENT), listener.accept().unwrap());
    other_end.shutdown(std::net::Shutdown::Write).unwrap();
    assert!(format!("{:#}", closed.next_state().unwrap_err()).ends_with("the simulator closed the connection"));
}

#[test]
fn a_backlog_gets_one_answer_and_a_pause_gets_no_more() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut simulator = Simulator::connect(listener.local_addr().unwrap(), Profile::Rotorpy, PATIENT).unwrap();
    let (mut socket, still) = (listener.accept().unwrap().0, State::at_rest(Vector3::zeros()).into());
    socket.write_all(&[0, 4000, 8000].map(|time| state_frame(&still, time)).concat()).unwrap();
    assert_eq!(simulator.next_state().unwrap().0, 0.008);
    simulator.command([0.5; 4]).unwrap();
    simulator.timeout = 3 * SILENCE;
    assert!(simulator.next_state().is_err());
    drop(simulator);
    let mut unread = Vec::new();
    let sent = std::iter::from_fn(|| receive(&mut socket, &mut unread));
    assert_eq!(sent.filter(|message| matches!(message, MavMessage::HIL_ACTUATOR_CONTROLS(_))).count(), 1);
}

#[test]
fn longitude_wraps_at_the_date_line() {
    let at = |lon| HIL_STATE_QUATERNION_DATA { lon, ..Default::default() };
    let east = Profile::Rotorpy.state(&at(-1_799_999_950), &at(1_799_999_950)).position.x;
    assert!((east - 1.1132).abs() < 1e-4, "{east}");
}
