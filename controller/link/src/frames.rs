//! The serial protocol.
//!
//! A frame is a marker, a fixed number of words and their CRC-32, all little-endian.

use koopman_controller::nalgebra::Vector3;
use koopman_controller::{Attitude, Command, MAX_ROTORS, Reference, State, StepError};

const MARKER: u32 = u32::from_le_bytes(*b"Kpm1");
static CRC: crc::Crc<u32, crc::NoTable> = crc::Crc::<u32, crc::NoTable>::new(&crc::CRC_32_ISCSI);
const REQUEST_WORDS: usize = 33;
const REPLY_WORDS: usize = 4 + MAX_ROTORS;
/// How many NOPs the firmware times, to give its clock a scale.
pub const CALIBRATION_NOPS: u32 = 500;

/// One step's inputs, from the simulator.
pub struct Request {
    /// It counts the steps; 0 starts a new flight.
    pub sequence: u32,
    /// As measured.
    pub state: State<f32>,
    /// Where to be.
    pub reference: Reference<f32>,
    /// s since the last step.
    pub dt: f32,
}

/// What one step took.
#[derive(Clone, Copy, Default)]
pub struct Cost {
    /// Of the core clock, in the step.
    pub ticks: u32,
    /// In [`CALIBRATION_NOPS`] instructions.
    pub calibration_ticks: u32,
    /// The deepest that it went.
    pub stack_bytes: u32,
}

/// One step's result, from the firmware.
#[derive(Default)]
pub struct Reply {
    /// That of the request.
    pub sequence: u32,
    /// Of the step.
    pub cost: Cost,
    /// rad/s; NaN if the controller refused the step.
    pub speeds: [f32; MAX_ROTORS],
}

/// As a [`Reply`] carries them.
pub fn speeds_of(result: &Result<Command<f32>, StepError>) -> [f32; MAX_ROTORS] {
    let Ok(command) = result else { return [f32::NAN; MAX_ROTORS] };
    core::array::from_fn(|rotor| command.speeds().get(rotor).copied().unwrap_or(0.0))
}

fn gather<const WORDS: usize>(mut words: impl Iterator<Item = u32>) -> [u32; WORDS] {
    core::array::from_fn(|_| words.next().unwrap_or(0))
}

impl Request {
    /// For [`send`].
    pub fn to_words(&self) -> [u32; REQUEST_WORDS] {
        let (Self { state: s, reference: r, .. }, q) = (self, self.state.attitude);
        let vectors =
            [s.position, s.velocity, s.angular_velocity, r.position, r.velocity, r.acceleration, r.jerk, r.snap];
        let scalars = [q.w, q.x, q.y, q.z, r.yaw, r.yaw_rate, r.yaw_acceleration, self.dt];
        gather([self.sequence].into_iter().chain(vectors.iter().flatten().chain(&scalars).map(|value| value.to_bits())))
    }

    /// From a [`Receiver`].
    pub fn from_words([sequence, words @ ..]: [u32; REQUEST_WORDS]) -> Self {
        let [vectors @ .., w, x, y, z, yaw, yaw_rate, yaw_acceleration, dt] = words.map(f32::from_bits);
        let vector = |at: usize| Vector3::new(vectors[3 * at], vectors[3 * at + 1], vectors[3 * at + 2]);
        let attitude = Attitude { w, x, y, z };
        let state = State { position: vector(0), velocity: vector(1), angular_velocity: vector(2), attitude };
        let (position, velocity, acceleration, jerk, snap) = (vector(3), vector(4), vector(5), vector(6), vector(7));
        let reference = Reference { position, velocity, acceleration, jerk, snap, yaw, yaw_rate, yaw_acceleration };
        Self { sequence, state, reference, dt }
    }
}

impl Reply {
    /// For [`send`].
    pub fn to_words(&self) -> [u32; REPLY_WORDS] {
        let Cost { ticks, calibration_ticks, stack_bytes } = self.cost;
        gather([self.sequence, ticks, calibration_ticks, stack_bytes].into_iter().chain(self.speeds.map(f32::to_bits)))
    }

    /// From a [`Receiver`].
    pub fn from_words([sequence, ticks, calibration_ticks, stack_bytes, speeds @ ..]: [u32; REPLY_WORDS]) -> Self {
        Self { sequence, cost: Cost { ticks, calibration_ticks, stack_bytes }, speeds: speeds.map(f32::from_bits) }
    }
}

fn checksum(words: &[u32]) -> u32 {
    let mut digest = CRC.digest();
    words.iter().for_each(|word| digest.update(&word.to_le_bytes()));
    digest.finalize()
}

/// Writes one frame, a byte at a time.
pub fn send<const WORDS: usize>(words: [u32; WORDS], write: impl FnMut(u8)) {
    [MARKER].into_iter().chain(words).chain([checksum(&words)]).flat_map(u32::to_le_bytes).for_each(write);
}

/// The last frame's worth of bytes. It slides by one byte at a time, so damage costs only the frame that it hits.
pub struct Receiver<const WORDS: usize> {
    marker: u32,
    words: [u32; WORDS],
    checksum: u32,
}

impl<const WORDS: usize> Default for Receiver<WORDS> {
    fn default() -> Self {
        Self { marker: 0, words: [0; WORDS], checksum: 0 }
    }
}

impl<const WORDS: usize> Receiver<WORDS> {
    /// A frame's words, if this byte completes one.
    pub fn push(&mut self, mut byte: u8) -> Option<[u32; WORDS]> {
        for word in [&mut self.checksum].into_iter().chain(self.words.iter_mut().rev()).chain([&mut self.marker]) {
            (*word, byte) = (*word >> 8 | u32::from(byte) << 24, *word as u8);
        }
        (self.marker == MARKER && self.checksum == checksum(&self.words)).then_some(self.words)
    }
}
