//! The link against a mock on loopback, which wraps our plant. CI also flies RotorPy's own.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use mavlink::MavHeader;
use mavlink::dialects::common::HIL_SENSOR_DATA;
use nalgebra::{Quaternion, Vector3};

use super::*;
use crate::commands::mavlink::fly;
use crate::flight::Flight;
use crate::input::vehicle;
use crate::trajectory::Trajectory;
use crate::world::{Effects, Motion, Plant};

const STEP_MICROSECONDS: u64 = 4000;
const PATIENT: Duration = Duration::from_secs(60);

fn frame(message: MavMessage) -> Vec<u8> {
    let mut bytes = Vec::new();
    mavlink::write_v2_msg(&mut bytes, MavHeader::default(), &message).unwrap();
    bytes
}

/// As jMAVSim writes it, from the definitions and not from `Profile`.
fn jmavsim_state(motion: &Motion, time_usec: u64) -> Vec<u8> {
    let (p, v, w, half) = (motion.position, motion.velocity, motion.angular_velocity, 0.5_f64.sqrt());
    let q = Quaternion::new(0.0, half, half, 0.0) * motion.attitude * Quaternion::new(0.0, 1.0, 0.0, 0.0);
    frame(MavMessage::HIL_STATE_QUATERNION(HIL_STATE_QUATERNION_DATA {
        time_usec,
        attitude_quaternion: [q.w, q.i, q.j, q.k].map(|part| part as f32),
        rollspeed: w.x as f32,
        pitchspeed: -w.y as f32,
        yawspeed: -w.z as f32,
        lat: ((60.0 + (p.y / 6.371e6).to_degrees()) * 1e7) as i32,
        lon: ((8.5 + (p.x / 6.371e6 / 0.5).to_degrees()) * 1e7) as i32,
        alt: (-p.z * 1e3) as i32,
        vx: (v.y * 100.0) as i16,
        vy: (v.x * 100.0) as i16,
        vz: (-v.z * 100.0) as i16,
        ..Default::default()
    }))
}

fn receive(socket: &mut TcpStream, unread: &mut Vec<u8>) -> Option<MavMessage> {
    loop {
        if let Some(message) = stream::take_message(unread) {
            return Some(message);
        }
        let mut buffer = [0; 512];
        let count = socket.read(&mut buffer).ok().filter(|&count| count > 0)?;
        unread.extend(&buffer[..count]);
    }
}

/// `tamper` gets the step's number, its bytes, and those of an earlier step.
fn fly_mock(profile: Profile, tamper: fn(u64, &mut Vec<u8>, &[u8])) -> (Flight, f64) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, vehicle) = (listener.local_addr().unwrap(), vehicle::load("jmavsim").unwrap());
    let mock = std::thread::spawn(move || {
        let (mut socket, mut unread) = (listener.accept().unwrap().0, Vec::new());
        socket.set_nodelay(true).unwrap();
        assert!(
            matches!(receive(&mut socket, &mut unread), Some(MavMessage::HEARTBEAT(beat)) if beat.base_mode.bits() & 128 != 0)
        );
        assert!(
            matches!(receive(&mut socket, &mut unread), Some(MavMessage::COMMAND_LONG(ask)) if (ask.command as u32, ask.param1) == (511, 115.0))
        );
        let effects = Effects { rate: 1e6 / STEP_MICROSECONDS as f64, ..Effects::IDEAL };
        let mut plant = Plant::new(&vehicle, &effects, State::at_rest(Vector3::zeros()).into());
        let (mut earlier, mut reach) = (Vec::new(), 0.0_f64);
        for step in 1.. {
            let time_usec = 7_000_000 + step * STEP_MICROSECONDS;
            let sensor = frame(MavMessage::HIL_SENSOR(HIL_SENSOR_DATA { time_usec, ..Default::default() }));
            let mut bytes = [sensor, jmavsim_state(&plant.motion, time_usec)].concat();
            if step % 100 == 1 {
                earlier = bytes.clone();
            }
            tamper(step, &mut bytes, &earlier);
            bytes.chunks(50).for_each(|part| drop(socket.write_all(part)));
            let answer = std::iter::from_fn(|| receive(&mut socket, &mut unread)).find_map(|message| match message {
                MavMessage::HIL_ACTUATOR_CONTROLS(answer) if answer.time_usec == time_usec => Some(answer),
                _ => None,
            });
            let Some(answer) = answer else { break };
            assert_eq!((answer.mode.bits(), answer.flags.bits()), (128, 1));
            plant.advance(&answer.controls.map(|thrust| f64::from(thrust).sqrt() * vehicle.max_speed));
            reach = reach.max(plant.motion.position.sum());
        }
        reach
    });
    let mut simulator = Simulator::connect(address, profile, PATIENT).unwrap();
    let flight = fly(&mut simulator, &vehicle, &Trajectory::load("square").unwrap()).unwrap();
    drop(simulator);
    (flight, mock.join().unwrap())
}

#[test]
fn the_square_is_flown_through_damaged_frames() {
    let (flight, reach) = fly_mock(Profile::Jmavsim, |step, bytes, earlier| {
        let state_start = 12 + usize::from(bytes[1]);
        match (step % 1000, step % 50) {
            (510, _) => bytes[state_start + 20] ^= 1,
            (810, _) => bytes[state_start + 1] = 250,
            (_, 3) => bytes[1] = 255,
            (_, 7) => *bytes = bytes.repeat(2),
            (_, 11) => bytes.extend(earlier),
            (_, 13) => drop(bytes.splice(..0, [0xfd, 2, 0, 0, 0, 1, 1, 0xee, 0xee, 0xee, 1, 2, 3, 4])),
            (_, 17) => drop(bytes.splice(..0, [0xfe, 0xfd].repeat(200))),
            _ => {}
        }
    });
    assert!(flight.lost.is_none() && flight.rms_error < 0.05, "{:?}", flight.summary());
    // The far corner is 2 m east, 2 m north and 1 m up, by the plant's own account.
    assert!((reach - 5.0).abs() < 0.1, "{reach}");
}

#[test]
fn the_wrong_profile_loses_the_flight() {
    assert_eq!(fly_mock(Profile::Rotorpy, |_, _, _| ()).0.outcome(), "lost");
}

#[test]
fn dead_links_end_with_their_cause() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let connect = |timeout| Simulator::connect(listener.local_addr().unwrap(), Profile::Rotorpy, timeout).unwrap();
    let (mut silent, _kept) = (connect(Duration::from_millis(300)), listener.accept().unwrap());
    let error = format!("{:#}", silent.next_state().unwrap_err());
    assert!(error.ends_with("is dead: no new HIL_STATE_QUATERNION came in 0.3 s"), "{error}");

    let (mut closed, (other_end, _)) = (connect(PATIENT), listener.accept().unwrap());
    other_end.shutdown(std::net::Shutdown::Write).unwrap();
    assert!(format!("{:#}", closed.next_state().unwrap_err()).ends_with("the simulator closed the connection"));
}

#[test]
fn a_backlog_gets_one_answer_and_a_pause_gets_no_more() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut simulator = Simulator::connect(listener.local_addr().unwrap(), Profile::Rotorpy, PATIENT).unwrap();
    let (mut socket, still) = (listener.accept().unwrap().0, State::at_rest(Vector3::zeros()).into());
    socket.write_all(&[0, 4000, 8000].map(|time| jmavsim_state(&still, time)).concat()).unwrap();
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
