//! The ways in which the world departs from the model, and their flags.

use std::fmt;

use koopman_controller::{Drag, Vehicle};

use super::estimate::Faults;
use crate::input::within;

/// With saturation off, the rotors may turn this many times faster.
const UNSATURATED_SPEED: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Effects {
    pub motor_lag: bool,
    pub saturation: bool,
    pub drag: bool,
    pub wind: f64,
    pub gusts: f64,
    pub noise: f64,
    pub delay: f64,
    pub rate: f64,
    pub mismatch: f64,
    pub floor: bool,
    /// Hz, or zero for a state that is measured whole.
    pub mocap: f64,
    pub mocap_noise: f64,
    pub instruments: bool,
    pub faults: Faults,
    pub seed: u64,
}

impl Effects {
    pub const IDEAL: Self = Self {
        motor_lag: false,
        saturation: true,
        drag: false,
        wind: 0.0,
        gusts: 0.0,
        noise: 0.0,
        delay: 0.0,
        rate: 1000.0,
        mismatch: 0.0,
        floor: false,
        mocap: 0.0,
        mocap_noise: 0.001,
        instruments: false,
        faults: Faults::NONE,
        seed: 0,
    };
    pub const REALISTIC: Self = Self {
        motor_lag: true,
        drag: true,
        wind: 3.0,
        gusts: 0.5,
        noise: 1.0,
        delay: 0.005,
        rate: 500.0,
        mismatch: 0.1,
        ..Self::IDEAL
    };

    /// The vehicle without what is switched off: both what flies and what the controller is told.
    pub fn applied_to(&self, mut vehicle: Vehicle<f64>) -> Vehicle<f64> {
        if !self.motor_lag {
            vehicle.motor_lag = 0.0;
        }
        if !self.saturation {
            (vehicle.min_speed, vehicle.max_speed) = (0.0, vehicle.max_speed * UNSATURATED_SPEED);
        }
        if !self.drag {
            vehicle.drag = Drag::none();
        }
        vehicle
    }
}

/// As the flags that give it.
impl fmt::Display for Effects {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "--rate {}", self.rate)?;
        let switches = [
            (self.motor_lag, "--motor-lag"),
            (!self.saturation, "--saturation=false"),
            (self.drag, "--drag"),
            (self.floor, "--floor"),
            (self.instruments, "--instruments"),
        ];
        switches.iter().filter(|(on, _)| *on).try_for_each(|(_, flag)| write!(formatter, " {flag}"))?;
        let sizes = [
            ("wind", self.wind),
            ("gusts", self.gusts),
            ("noise", self.noise),
            ("delay", self.delay),
            ("mismatch", self.mismatch),
        ];
        sizes
            .iter()
            .filter(|(_, size)| *size > 0.0)
            .try_for_each(|(flag, size)| write!(formatter, " --{flag} {size}"))?;
        if self.mocap > 0.0 {
            write!(formatter, " --mocap {} --mocap-noise {}", self.mocap, self.mocap_noise)?;
        }
        write!(formatter, "{} --seed {}", self.faults, self.seed)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Effects (the plant is ideal without them)", allow_negative_numbers = true)]
pub struct EffectFlags {
    /// Start from: motor lag, drag, 3 m/s wind, 0.5 m/s gusts, noise, 5 ms delay, 500 Hz, 10% mismatch
    #[arg(long)]
    realistic: bool,
    /// Rotors follow their commands with the vehicle's time constant
    #[arg(long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
    motor_lag: Option<bool>,
    /// Rotors keep to the vehicle's range of speeds [default: true]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
    saturation: Option<bool>,
    /// The vehicle's drag; wind and gusts switch it on, as they act through it
    #[arg(long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
    drag: Option<bool>,
    /// Steady wind, from a seeded direction
    #[arg(long, value_name = "M/S", value_parser = within(0.0..=50.0, " m/s"))]
    wind: Option<f64>,
    /// The standard deviation of gusts on each axis
    #[arg(long, value_name = "M/S", value_parser = within(0.0..=20.0, " m/s"))]
    gusts: Option<f64>,
    /// Sensor noise, in multiples of 5 mm, 2 cm/s, 5 mrad and 0.02 rad/s
    #[arg(long, value_name = "SCALE", num_args = 0..=1, default_missing_value = "1", value_parser = within(0.0..=100.0, ""))]
    noise: Option<f64>,
    /// The age of the state that the controller gets
    #[arg(long, value_name = "SECONDS", value_parser = within(0.0..=0.25, " s"))]
    delay: Option<f64>,
    /// The control loop's rate [default: 1000]
    #[arg(long, value_name = "HZ", value_parser = within(20.0..=10_000.0, " Hz"))]
    rate: Option<f64>,
    /// The true mass and inertia are off by up to this fraction
    #[arg(long, value_name = "FRACTION", value_parser = within(0.0..=0.9, ""))]
    mismatch: Option<f64>,
    /// A floor at z = 0: the flight takes off from it, and lands on it
    #[arg(long)]
    floor: bool,
    /// Sample the position at this rate, and take the velocity from its differences
    #[arg(long, value_name = "HZ", num_args = 0..=1, default_missing_value = "100", value_parser = within(5.0..=10_000.0, " Hz"))]
    mocap: Option<f64>,
    /// The noise in each such sample [default: 0.001]
    #[arg(long, value_name = "METRES", requires = "mocap", value_parser = within(0.0..=1.0, " m"))]
    mocap_noise: Option<f64>,
    /// Give the controller an accelerometer and the rotors' speeds
    #[arg(long)]
    instruments: bool,
    /// Fixes every random draw
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    faults: Faults,
}

impl EffectFlags {
    pub fn resolve(&self) -> Effects {
        let base = if self.realistic { Effects::REALISTIC } else { Effects::IDEAL };
        let (wind, gusts) = (self.wind.unwrap_or(base.wind), self.gusts.unwrap_or(base.gusts));
        Effects {
            motor_lag: self.motor_lag.unwrap_or(base.motor_lag),
            saturation: self.saturation.unwrap_or(base.saturation),
            drag: self.drag.unwrap_or(base.drag || wind + gusts > 0.0),
            wind,
            gusts,
            noise: self.noise.unwrap_or(base.noise),
            delay: self.delay.unwrap_or(base.delay),
            rate: self.rate.unwrap_or(base.rate),
            mismatch: self.mismatch.unwrap_or(base.mismatch),
            floor: self.floor,
            mocap: self.mocap.unwrap_or(base.mocap),
            mocap_noise: self.mocap_noise.unwrap_or(base.mocap_noise),
            instruments: self.instruments,
            faults: self.faults,
            seed: self.seed,
        }
    }
}
