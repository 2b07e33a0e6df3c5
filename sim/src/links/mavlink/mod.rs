//! The autopilot's side of PX4's HIL protocol: a state comes in, and controls go out.

mod autopilot;
mod cadence;
#[cfg(test)]
mod mock;
mod profile;
mod stream;
#[cfg(test)]
mod tests;

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
pub use autopilot::fly;
use koopman_controller::State;
use mavlink::dialects::common::{
    COMMAND_LONG_DATA, HEARTBEAT_DATA, HIL_ACTUATOR_CONTROLS_DATA, HIL_STATE_QUATERNION_DATA, HilActuatorControlsFlags,
    MavAutopilot, MavCmd, MavMessage, MavModeFlag, MavState, MavType,
};
pub use profile::Profile;
use stream::Stream;

const HIL_STATE_QUATERNION: f32 = 115.0;
/// µs: shorter than any step, so that every step has a state.
const STATE_INTERVAL: f32 = 1.0;
const HEARTBEAT_PERIOD: Duration = Duration::from_millis(250);
/// A simulator in lockstep waits for ever for the answer to a state that came damaged. After this long it gets one.
const SILENCE: Duration = Duration::from_millis(200);
/// jMAVSim reads this in the heartbeat alone. The controls carry it too, as PX4's do.
const ARMED: MavModeFlag = MavModeFlag::MAV_MODE_FLAG_SAFETY_ARMED;

pub struct Simulator {
    stream: Stream,
    profile: Profile,
    timeout: Duration,
    next_heartbeat: Instant,
    /// The first state, which is the origin.
    home: Option<HIL_STATE_QUATERNION_DATA>,
    /// µs: of the last state, of the last step that we have heard of, and of the last that we have answered.
    state_time: Option<u64>,
    clock: Option<u64>,
    answered: Option<u64>,
    /// The stream's count at the last answer.
    stray_bytes: usize,
    controls: [f32; 16],
    mode: MavModeFlag,
}

impl Simulator {
    pub fn connect(address: SocketAddr, profile: Profile, timeout: Duration) -> Result<Self> {
        let (stream, next_heartbeat) = (Stream::connect(address, timeout)?, Instant::now());
        Ok(Self {
            stream,
            profile,
            timeout,
            next_heartbeat,
            home: None,
            state_time: None,
            clock: None,
            answered: None,
            stray_bytes: 0,
            controls: [0.0; 16],
            mode: ARMED,
        })
    }

    /// The next new state, from where the first was, and the seconds since the first.
    pub fn next_state(&mut self) -> Result<(f64, State<f64>)> {
        self.wait_for_state().context("the link to the simulator is dead")
    }

    fn wait_for_state(&mut self) -> Result<(f64, State<f64>)> {
        let (deadline, mut answer_anyway) = (Instant::now() + self.timeout, Instant::now() + SILENCE);
        let mut last_resort = Some(deadline - self.timeout / 2).filter(|_| !self.profile.queues_controls());
        let mut newest = None;
        loop {
            self.announce()?;
            // States that queued up while we were held up get one answer, or every later answer would be late.
            let until = if newest.is_some() { Instant::now() } else { answer_anyway.min(deadline) };
            match self.stream.receive(until)? {
                // A repeated or late state has been answered already.
                Some(MavMessage::HIL_STATE_QUATERNION(state)) if Some(state.time_usec) > self.state_time => {
                    let home = self.home.get_or_insert_with(|| state.clone());
                    (self.state_time, self.clock) = (Some(state.time_usec), Some(state.time_usec));
                    newest = Some(((state.time_usec - home.time_usec) as f64 * 1e-6, self.profile.state(&state, home)));
                }
                Some(MavMessage::HIL_SENSOR(sensor)) => self.clock = self.clock.max(Some(sensor.time_usec)),
                None if newest.is_some() => break,
                _ => {}
            }
            if Instant::now() >= deadline {
                break;
            }
            if Instant::now() >= answer_anyway && newest.is_none() {
                answer_anyway = Instant::now() + SILENCE;
                // Silence alone is a pause as a rule, and each spare answer would advance jMAVSim's clock.
                if self.has_missed_a_state() || last_resort.take_if(|due| Instant::now() >= *due).is_some() {
                    self.repeat_controls()?;
                }
            }
        }
        let timeout = self.timeout.as_secs_f64();
        newest.with_context(|| format!("no new HIL_STATE_QUATERNION came in {timeout} s (see --timeout)"))
    }

    fn has_missed_a_state(&self) -> bool {
        let damaged = self.stream.stray_bytes > self.stray_bytes;
        self.answered < self.clock || damaged && !self.profile.queues_controls()
    }

    fn announce(&mut self) -> Result<()> {
        if Instant::now() < self.next_heartbeat {
            return Ok(());
        }
        self.next_heartbeat = Instant::now() + HEARTBEAT_PERIOD;
        self.stream.send(&MavMessage::HEARTBEAT(HEARTBEAT_DATA {
            mavtype: MavType::MAV_TYPE_QUADROTOR,
            autopilot: MavAutopilot::MAV_AUTOPILOT_GENERIC,
            base_mode: self.mode | MavModeFlag::MAV_MODE_FLAG_HIL_ENABLED,
            system_status: MavState::MAV_STATE_ACTIVE,
            mavlink_version: 3,
            custom_mode: 0,
        }))?;
        if self.home.is_some() {
            return Ok(());
        }
        self.stream.send(&MavMessage::COMMAND_LONG(COMMAND_LONG_DATA {
            command: MavCmd::MAV_CMD_SET_MESSAGE_INTERVAL,
            param1: HIL_STATE_QUATERNION,
            param2: STATE_INTERVAL,
            ..Default::default()
        }))
    }

    /// Answers the last state, with each rotor's share of its top speed.
    pub fn command(&mut self, shares: impl IntoIterator<Item = f64>) -> Result<()> {
        self.controls.iter_mut().zip(shares).for_each(|(control, share)| *control = self.profile.control(share) as f32);
        self.repeat_controls()
    }

    /// Stops the rotors. It also answers the last state, so that a simulator in lockstep can finish its step.
    pub fn disarm(&mut self) -> Result<()> {
        (self.mode, self.next_heartbeat) = (MavModeFlag::empty(), Instant::now());
        self.announce()?;
        self.command([0.0; 16])
    }

    fn repeat_controls(&mut self) -> Result<()> {
        let Some(time_usec) = self.clock else { return Ok(()) };
        (self.answered, self.stray_bytes) = (self.clock, self.stream.stray_bytes);
        self.stream.send(&MavMessage::HIL_ACTUATOR_CONTROLS(HIL_ACTUATOR_CONTROLS_DATA {
            time_usec,
            controls: self.controls,
            mode: self.mode,
            flags: HilActuatorControlsFlags::HIL_ACTUATOR_CONTROLS_FLAGS_LOCKSTEP,
        }))
    }
}
