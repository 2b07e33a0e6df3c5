//! The default controller on a companion computer, flying through an autopilot's own loop: proportional, and perhaps slewing.

use std::collections::VecDeque;

use anyhow::{Result, ensure};
use koopman_controller::{
    Allocator, Controller, Diagnostics, InnerLoop, Reference, State, StepError, Targets, Tuning, Vehicle, Wrench,
};
use nalgebra::{Matrix3, UnitQuaternion, Vector3};

use super::{Action, Pilot, measurements};
use crate::input::within;
use crate::world::Readings;

/// Where it slews: the limit in yaw over that in roll and pitch, and the gain in 1/s on its attitude. Both are ArduCopter's.
const YAW_SLEW_SHARE: f64 = 270.0 / 1100.0;
const HOLDING_GAIN: f64 = 4.5;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Mode {
    /// Thrust and body rates
    Rates,
    /// Thrust and attitude
    Attitude,
}

#[derive(Clone, Copy, clap::Args)]
#[command(next_help_heading = "An autopilot's inner loop")]
pub struct ThroughFlags {
    /// Send these to an inner loop that runs at --rate, and do not command the rotors
    #[arg(long, value_name = "TARGETS", conflicts_with = "controller")]
    pub through: Option<Mode>,
    /// The loop accelerates at the rate's error over this
    #[arg(long, value_name = "SECONDS", default_value = "0.05", requires = "through", value_parser = within(1e-3..=10.0, " s"))]
    rate_lag: f64,
    /// It sets its rate to the attitude's error over this
    #[arg(long, value_name = "SECONDS", default_value = "0.15", requires = "through", value_parser = within(1e-3..=10.0, " s"))]
    attitude_lag: f64,
    /// How often targets are sent, at least; they are a whole number of the loop's steps apart
    #[arg(long, value_name = "HZ", default_value = "100", requires = "through", value_parser = within(20.0..=1e5, " Hz"))]
    link_rate: f64,
    /// How long they take to arrive; the controller is told it
    #[arg(long, value_name = "SECONDS", default_value = "0.01", requires = "through", value_parser = within(0.0..=0.2, " s"))]
    link_delay: f64,
    /// As ArduCopter does, it slews the rates at this in roll and pitch and a quarter of it in yaw, and holds their integral;
    /// the controller is told the limits
    #[arg(long, value_name = "DEG/S²", num_args = 0..=1, default_missing_value = "1100", requires = "through", value_parser = within(50.0..=1e5, " deg/s²"))]
    slew: Option<f64>,
}

impl ThroughFlags {
    /// Of the loop's steps, from one target to the next.
    fn steps_apart(&self, loop_rate: f64) -> u64 {
        (loop_rate / self.link_rate + 1e-9).floor().max(1.0) as u64
    }

    /// The controller's own rate in Hz, and the delay that the link adds in s.
    pub fn timing(&self, loop_rate: f64) -> (f64, f64) {
        (loop_rate / self.steps_apart(loop_rate) as f64, self.link_delay)
    }

    pub fn describe(&self, loop_rate: f64) -> Option<String> {
        let targets = match self.through? {
            Mode::Rates => format!("rates (lag {} s)", self.rate_lag),
            Mode::Attitude => format!("attitude (lags {} and {} s)", self.rate_lag, self.attitude_lag),
        };
        let slewed = self.slew.map_or(String::new(), |slew| format!(", slewed at {slew}°/s²"));
        Some(format!(
            "thrust and {targets}{slewed}, at {:.0} Hz and {} s late",
            self.timing(loop_rate).0,
            self.link_delay
        ))
    }

    /// The flags that give it, if there is a loop.
    pub fn words(&self) -> Option<String> {
        let Self { rate_lag, attitude_lag, link_rate, link_delay, .. } = self;
        let mode = match self.through? {
            Mode::Rates => "rates".to_owned(),
            Mode::Attitude => format!("attitude --attitude-lag {attitude_lag}"),
        };
        let slew = self.slew.map_or(String::new(), |slew| format!(" --slew {slew}"));
        Some(format!("--through {mode} --rate-lag {rate_lag} --link-rate {link_rate} --link-delay {link_delay}{slew}"))
    }

    /// rad/s².
    fn limits(&self) -> Vector3<f64> {
        Vector3::new(1.0, 1.0, YAW_SLEW_SHARE) * self.slew.unwrap_or(f64::INFINITY).to_radians()
    }

    /// As the controller is told it.
    pub fn inner_loop(&self, loop_rate: f64) -> Result<InnerLoop<f64>> {
        let inner = match self.through {
            Some(Mode::Attitude) => InnerLoop::attitude([self.rate_lag; 3], [self.attitude_lag; 3], loop_rate)?,
            _ => InnerLoop::rates([self.rate_lag; 3], loop_rate)?,
        };
        Ok(inner.with_acceleration_limit(self.limits().into())?)
    }
}

/// The targets act when they arrive, so they are made for the reference as it will be then.
fn later(now: &Reference<f64>, delay: f64) -> Reference<f64> {
    let rates = [now.position, now.velocity, now.acceleration, now.jerk, now.snap];
    let ahead =
        |order: usize| (order..4).rev().fold(now.snap, |sum, own| rates[own] + sum * delay / (own - order + 1) as f64);
    let [position, velocity, acceleration, jerk] = std::array::from_fn(ahead);

    let yaw_rate = now.yaw_rate + now.yaw_acceleration * delay;
    let yaw = now.yaw + (now.yaw_rate + yaw_rate) / 2.0 * delay;
    Reference { position, velocity, acceleration, jerk, yaw, yaw_rate, ..*now }
}

pub struct Through {
    flags: ThroughFlags,
    controller: Controller<f64>,
    inner: InnerLoop<f64>,
    allocator: Allocator<f64>,
    inertia: Matrix3<f64>,
    /// The rates as slewed, and the attitude that is their integral.
    slewed: Option<(Vector3<f64>, UnitQuaternion<f64>)>,
    step: u64,
    steps_apart: u64,
    delay_steps: u64,
    /// Each with the step at which it arrives. The first is in force.
    sent: VecDeque<(u64, Targets<f64>)>,
}

impl Through {
    /// `tuning` is for [`ThroughFlags::timing`].
    pub fn new(vehicle: &Vehicle<f64>, tuning: &Tuning<f64>, flags: ThroughFlags, loop_rate: f64) -> Result<Self> {
        ensure!(flags.rate_lag * loop_rate >= 1.0, "--rate-lag must be at least one period of --rate");
        Ok(Self {
            flags,
            controller: Controller::new(vehicle, tuning)?,
            inner: flags.inner_loop(loop_rate)?,
            slewed: None,
            allocator: Allocator::new(vehicle)?,
            inertia: vehicle.inertia,
            step: 0,
            steps_apart: flags.steps_apart(loop_rate),
            delay_steps: (flags.link_delay * loop_rate).round() as u64,
            sent: VecDeque::new(),
        })
    }

    /// The autopilot's side.
    fn follow(&mut self, targets: &Targets<f64>, state: &State<f64>, dt: f64) -> Wrench<f64> {
        let attitude = state.attitude.to_unit_quaternion();
        let error_to = |aim: UnitQuaternion<f64>| {
            let error = attitude.inverse() * aim;
            error.imag() * (2.0 * error.w.signum())
        };
        let mut rates = targets.body_rates;
        if self.inner.follows_attitude() {
            rates = error_to(targets.attitude.to_unit_quaternion()) / self.flags.attitude_lag;
        }
        if self.flags.slew.is_some() {
            let (slewed, aim) = self.slewed.get_or_insert((state.angular_velocity, attitude));
            *slewed += (rates - *slewed).zip_map(&(self.flags.limits() * dt), |change, most| change.clamp(-most, most));
            // A loop that follows attitude holds one already, and one that has landed lets go of it.
            let holds = !self.inner.follows_attitude() && !self.controller.on_ground();
            *aim = if holds { *aim * UnitQuaternion::new(*slewed * dt) } else { attitude };
            rates = *slewed + error_to(*aim) * HOLDING_GAIN;
        }
        Wrench { thrust: targets.thrust, torque: self.inertia * (rates - state.angular_velocity) / self.flags.rate_lag }
    }

    fn act(
        &mut self,
        state: &State<f64>,
        readings: Option<&Readings>,
        reference: &Reference<f64>,
        dt: f64,
    ) -> Result<Action, StepError> {
        if self.step.is_multiple_of(self.steps_apart) {
            let (setpoint, period) = (later(reference, self.flags.link_delay).into(), dt * self.steps_apart as f64);
            let targets = self.controller.step_outer(&self.inner, state, &setpoint, &measurements(readings), period)?;
            self.sent.push_back((self.step + self.delay_steps, targets));
        }
        while self.sent.get(1).is_some_and(|&(arrival, _)| arrival <= self.step) {
            self.sent.pop_front();
        }
        self.step += 1;

        let targets = self.sent[0].1;
        let wrench = self.follow(&targets, state, dt);
        let action = Action::from(self.allocator.allocate(wrench)?);
        Ok(Action {
            saturated: action.saturated || targets.command.saturation.of_rotors(),
            on_ground: Some(self.controller.on_ground()),
            margin: Some(targets.command.margin),
            telemetry: Some(targets.command.telemetry),
            ..action
        })
    }
}

impl Pilot for Through {
    fn step(&mut self, state: &State<f64>, reference: &Reference<f64>, dt: f64) -> Result<Result<Action, StepError>> {
        self.step_with(state, None, reference, dt)
    }

    fn step_with(
        &mut self,
        state: &State<f64>,
        readings: Option<&Readings>,
        reference: &Reference<f64>,
        dt: f64,
    ) -> Result<Result<Action, StepError>> {
        Ok(self.act(state, readings, reference, dt))
    }

    fn count_resets(&mut self, counter: u8) {
        self.controller.set_reset_counter(counter);
    }

    fn diagnostics(&self) -> Option<Diagnostics<f64>> {
        Some(self.controller.diagnostics())
    }
}
