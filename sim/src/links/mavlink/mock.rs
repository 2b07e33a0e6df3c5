//! jMAVSim's side of the link, on loopback and round our plant. It does what that program was seen to do:
//!
//! - In lockstep, every `HIL_ACTUATOR_CONTROLS` advances the clock by a step, whatever its stamp, even in a pause.
//! - The vehicle starts on the floor, facing north.
//! - The first two states may be two steps apart.
//! - Latitude and longitude carry noise.
//! - A heartbeat without the armed bit stops the rotors. The mode in the controls is ignored.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use koopman_controller::{State, Vehicle};
use mavlink::MavHeader;
use mavlink::dialects::common::{HIL_SENSOR_DATA, HIL_STATE_QUATERNION_DATA, MavMessage};
use nalgebra::{Quaternion, Vector3};

use super::stream::take_message;
use crate::world::{Effects, Motion, Plant, Stream, normal_vector, random};

/// µs.
pub const STEP: u64 = 4000;
/// m.
const GPS_NOISE: f64 = 0.0095;

pub fn frame(message: MavMessage) -> Vec<u8> {
    let mut bytes = Vec::new();
    mavlink::write_v2_msg(&mut bytes, MavHeader::default(), &message).unwrap();
    bytes
}

/// From the definitions, and not from `Profile`.
pub fn state_frame(motion: &Motion, time_usec: u64) -> Vec<u8> {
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

/// Nothing once the socket has closed or, if it does not block, is empty.
pub fn receive(socket: &mut TcpStream, unread: &mut Vec<u8>) -> Option<MavMessage> {
    loop {
        if let Some((message, _)) = take_message(unread) {
            return Some(message);
        }
        let mut buffer = [0; 512];
        let count = socket.read(&mut buffer).ok().filter(|&count| count > 0)?;
        unread.extend(&buffer[..count]);
    }
}

#[derive(Clone, Copy)]
pub struct Behaviour {
    /// µs from each state to the next, by the state's number from 1.
    pub interval: fn(u64) -> u64,
    /// Without it, controls do not move the clock, and take effect a step late.
    pub lockstep: bool,
    /// The state after which it pauses, and for how long.
    pub pause: Option<(u64, Duration)>,
    /// Gets the state's number, its bytes, and those of an earlier state.
    pub tamper: fn(u64, &mut Vec<u8>, &[u8]),
}

pub const USUAL: Behaviour = Behaviour {
    interval: |number| if number == 1 { 2 * STEP } else { STEP },
    lockstep: true,
    pause: None,
    tamper: |_, _, _| (),
};

/// The plant's own account.
#[derive(Default)]
pub struct Record {
    pub positions: Vec<Vector3<f64>>,
    /// Controls beyond one for each state.
    pub spare_controls: u64,
    /// m/s: the fastest that it met the floor.
    pub hardest_contact: f64,
    pub armed: bool,
}

struct Mock {
    socket: TcpStream,
    unread: Vec<u8>,
    controls: [f32; 16],
    streaming: bool,
    record: Record,
}

impl Mock {
    /// Whether the next message was controls; nothing if there is none.
    fn handle(&mut self) -> Option<bool> {
        match receive(&mut self.socket, &mut self.unread)? {
            MavMessage::HEARTBEAT(beat) => self.record.armed = beat.base_mode.bits() & 128 != 0,
            MavMessage::COMMAND_LONG(ask) => self.streaming |= (ask.command as u32, ask.param1) == (511, 115.0),
            MavMessage::HIL_ACTUATOR_CONTROLS(answer) => {
                self.controls = answer.controls;
                return Some(true);
            }
            _ => {}
        }
        Some(false)
    }

    /// Waits for controls, and gives how many more stood behind them.
    fn read_controls(&mut self) -> Option<u64> {
        while !self.handle()? {}
        self.socket.set_nonblocking(true).unwrap();
        let spare = std::iter::from_fn(|| self.handle()).map(u64::from).sum();
        self.socket.set_nonblocking(false).unwrap();
        Some(spare)
    }

    /// jMAVSim's floor stops the vehicle dead.
    fn stop_at_floor(&mut self, motion: &mut Motion, before: &Motion) {
        if motion.position.z <= 0.0 && motion.velocity.z <= 0.0 {
            self.record.hardest_contact = self.record.hardest_contact.max(before.velocity.norm());
            let position = before.position.xy().push(0.0);
            *motion = Motion { attitude: before.attitude, ..State::at_rest(position).into() };
        }
    }
}

/// Runs until the autopilot hangs up.
pub fn run(socket: TcpStream, vehicle: &Vehicle<f64>, behaviour: Behaviour) -> Record {
    socket.set_nodelay(true).unwrap();
    let mut mock =
        Mock { socket, unread: Vec::new(), controls: [0.0; 16], streaming: false, record: Record::default() };
    while !(mock.streaming && mock.record.armed) {
        mock.handle().unwrap();
    }

    let mut plant = Plant::new(vehicle, &Effects::IDEAL, State::at_rest(Vector3::zeros()).into());
    plant.speeds.fill(0.0);
    plant.motion.attitude = Quaternion::new(1.0, 0.0, 0.0, 1.0).normalize();
    let (mut time_usec, mut earlier, mut noise) = (7_000_000, Vec::new(), random(1, Stream::Noise));
    for number in 1.. {
        let mut seen = plant.motion;
        seen.position += normal_vector(&mut noise).xy().push(0.0) * GPS_NOISE;
        let sensor = frame(MavMessage::HIL_SENSOR(HIL_SENSOR_DATA { time_usec, ..Default::default() }));
        let mut bytes = [sensor, state_frame(&seen, time_usec)].concat();
        if number % 100 == 1 {
            earlier = bytes.clone();
        }
        (behaviour.tamper)(number, &mut bytes, &earlier);
        bytes.chunks(50).for_each(|part| drop(mock.socket.write_all(part)));

        if let Some((_, length)) = behaviour.pause.filter(|&(after, _)| after == number) {
            std::thread::sleep(length);
        }
        // It waits even without lockstep, so that a busy machine cannot change the result.
        let stale = mock.controls;
        let Some(spare) = mock.read_controls() else { break };
        mock.record.spare_controls += spare;

        let (controls, extra) = if behaviour.lockstep { (mock.controls, spare * STEP) } else { (stale, 0) };
        let (interval, before) = ((behaviour.interval)(number) + extra, plant.motion);
        let top_speed = if mock.record.armed { vehicle.max_speed } else { 0.0 };
        plant.set_period(interval as f64 * 1e-6);
        plant.advance(&controls.map(|thrust| f64::from(thrust).sqrt() * top_speed));
        mock.stop_at_floor(&mut plant.motion, &before);

        time_usec += interval;
        mock.record.positions.push(plant.motion.position);
    }
    mock.record
}
