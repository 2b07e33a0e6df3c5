//! The firmware as a pilot. The host's own f32 build takes every step beside it, to be compared.

mod image;
mod port;
#[cfg(all(test, unix))]
mod tests;

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
pub use image::Image;
use koopman_controller::{Attitude, Controller, Reference, State, StepError};
use koopman_link::design;
use koopman_link::frames::{self, CALIBRATION_NOPS, Receiver, Reply, Request};
pub use port::Port;

use crate::pilots::{Action, Pilot};

/// A request that has had no reply for this long is sent again.
const RESEND: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Default)]
pub struct Measurements {
    /// It also numbers the next request.
    pub steps: u32,
    /// In NOPs: instructions under QEMU, and about cycles on a chip.
    pub total_length: f64,
    pub max_length: u32,
    pub stack_bytes: u32,
    /// From the host's commands, over the rotors' top speed.
    pub max_difference: f32,
}

pub struct Firmware {
    port: Port,
    timeout: Duration,
    twin: Controller<f32>,
    /// rad/s.
    top_speed: f32,
    pub measured: Measurements,
}

impl Firmware {
    pub fn new(port: Port, timeout: Duration) -> Result<Self> {
        let (twin, top_speed) = (design::controller()?, design::vehicle::<f32>().max_speed);
        Ok(Self { port, timeout, twin, top_speed, measured: Measurements::default() })
    }

    fn exchange(&mut self, request: &Request) -> Result<Reply> {
        let (mut frame, mut receiver) = (Vec::new(), Receiver::default());
        frames::send(request.to_words(), |byte| frame.push(byte));
        let deadline = Instant::now() + self.timeout;
        loop {
            self.port.write(&frame)?;
            let resend = deadline.min(Instant::now() + RESEND);
            while let Some(bytes) = self.port.read_until(resend)? {
                let mut replies = bytes.into_iter().filter_map(|byte| receiver.push(byte)).map(Reply::from_words);
                if let Some(reply) = replies.find(|reply| reply.sequence == request.sequence) {
                    return Ok(reply);
                }
            }
            ensure!(Instant::now() < deadline, "no reply in {} s", self.timeout.as_secs_f64());
        }
    }

    fn record(&mut self, Reply { cost, speeds, .. }: &Reply, expected: &[f32]) {
        let length =
            (f64::from(cost.ticks) * f64::from(CALIBRATION_NOPS) / f64::from(cost.calibration_ticks.max(1))).round();
        let difference = |(found, expected): (&f32, &f32)| match (found.is_nan(), expected.is_nan()) {
            (false, false) => (found - expected).abs() / self.top_speed,
            (found, expected) => f32::from(found != expected),
        };
        let so_far = self.measured;
        self.measured = Measurements {
            steps: so_far.steps + 1,
            total_length: so_far.total_length + length,
            max_length: so_far.max_length.max(length as u32),
            stack_bytes: so_far.stack_bytes.max(cost.stack_bytes),
            max_difference: speeds.iter().zip(expected).map(difference).fold(so_far.max_difference, f32::max),
        };
    }
}

impl Pilot for Firmware {
    fn step(&mut self, state: &State<f64>, r: &Reference<f64>, dt: f64) -> Result<Result<Action, StepError>> {
        let Attitude { w, x, y, z } = state.attitude;
        let request = Request {
            sequence: self.measured.steps,
            state: State {
                position: state.position.cast(),
                velocity: state.velocity.cast(),
                attitude: Attitude::from_wxyz([w, x, y, z].map(|part| part as f32)),
                angular_velocity: state.angular_velocity.cast(),
            },
            reference: Reference {
                position: r.position.cast(),
                velocity: r.velocity.cast(),
                acceleration: r.acceleration.cast(),
                jerk: r.jerk.cast(),
                snap: r.snap.cast(),
                yaw: r.yaw as f32,
                yaw_rate: r.yaw_rate as f32,
                yaw_acceleration: r.yaw_acceleration as f32,
            },
            dt: dt as f32,
        };
        let reply = self.exchange(&request);
        let reply =
            reply.with_context(|| format!("the link to {} is dead at step {}", self.port.name, request.sequence))?;
        let own = self.twin.step(&request.state, &request.reference, request.dt);
        self.record(&reply, &frames::speeds_of(&own));
        ensure!(
            own.is_err() || reply.speeds.iter().all(|speed| speed.is_finite()),
            "the firmware refused a valid step"
        );
        // The speeds that fly are the firmware's; the host's copy only says what the reply leaves out.
        Ok(own.map(|own| Action {
            on_ground: None,
            speeds: reply.speeds.map(f64::from),
            saturated: own.saturation.of_rotors(),
            margin: Some(own.margin.into()),
            telemetry: None,
        }))
    }
}
