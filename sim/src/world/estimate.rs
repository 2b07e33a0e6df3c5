//! The faults of a state estimate outdoors: a wrong heading, slow and late fixes, and jumps.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::fmt;

use koopman_controller::State;
use nalgebra::{UnitQuaternion, Vector3};
use rand::RngExt;

use super::chance::{Stream, random};
use crate::input::within;

/// s, unless a flag says otherwise.
const JUMP_TIME: f64 = 2.0;

/// What a real vehicle and its estimator get wrong, beyond noise. Zero is none.
#[derive(Clone, Copy, Debug, PartialEq, clap::Args)]
#[command(next_help_heading = "Faults of a real vehicle", allow_negative_numbers = true)]
pub struct Faults {
    /// The estimated yaw less the true one
    #[arg(long, value_name = "DEGREES", default_value = "0", hide_default_value = true, value_parser = within(-180.0..=180.0, " degrees"))]
    pub heading_error: f64,
    /// Position and velocity are new only this often, and are held in between
    #[arg(long, value_name = "HZ", value_parser = within(2.0..=10_000.0, " Hz"))]
    pub fix_rate: Option<f64>,
    /// They are this much older than the rest of the state
    #[arg(long, value_name = "SECONDS", default_value = "0", hide_default_value = true, value_parser = within(0.0..=0.5, " s"))]
    pub fix_delay: f64,
    /// The estimated position jumps this far sideways, in a seeded direction, and stays there
    #[arg(long, value_name = "METRES", default_value = "0", hide_default_value = true, value_parser = within(0.0..=1000.0, " m"))]
    pub jump: f64,
    /// When it does [default: 2]
    #[arg(long, value_name = "SECONDS", requires = "jump", value_parser = within(0.01..=3600.0, " s"))]
    pub jump_at: Option<f64>,
    /// Give the controller a counter of such jumps, as PX4 has
    #[arg(long, requires = "jump")]
    pub reset_counter: bool,
    /// The true inertia over the declared
    #[arg(long, value_name = "FACTOR", value_parser = within(0.1..=10.0, ""))]
    pub inertia: Option<f64>,
}

impl Faults {
    pub const NONE: Self = Self {
        heading_error: 0.0,
        fix_rate: None,
        fix_delay: 0.0,
        jump: 0.0,
        jump_at: None,
        reset_counter: false,
        inertia: None,
    };

    pub fn jump_time(&self) -> f64 {
        self.jump_at.unwrap_or(JUMP_TIME)
    }
}

/// As the flags that give them, each after a space.
impl fmt::Display for Faults {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let given = |size: f64| (size != 0.0).then_some(size);
        let sizes = [
            ("heading-error", given(self.heading_error)),
            ("fix-rate", self.fix_rate),
            ("fix-delay", given(self.fix_delay)),
            ("jump", given(self.jump)),
            ("jump-at", self.jump_at),
            ("inertia", self.inertia),
        ];
        for (flag, size) in sizes {
            size.map_or(Ok(()), |size| write!(formatter, " --{flag} {size}"))?;
        }
        formatter.write_str(if self.reset_counter { " --reset-counter" } else { "" })
    }
}

/// Applies the faults to each measured state in turn.
pub struct Estimator {
    faults: Faults,
    loop_rate: f64,
    steps: u64,
    /// Position and velocity, the newest first, back to the fixes' age.
    history: VecDeque<[Vector3<f64>; 2]>,
    /// The fix in force, and its number.
    held: Option<(u64, [Vector3<f64>; 2])>,
    /// m.
    jump: Vector3<f64>,
    has_jumped: bool,
}

impl Estimator {
    pub fn new(faults: Faults, loop_rate: f64, seed: u64) -> Self {
        let (sine, cosine) = random(seed, Stream::Jump).random_range(0.0..TAU).sin_cos();
        let jump = Vector3::new(cosine, sine, 0.0) * faults.jump;
        Self { faults, loop_rate, steps: 0, history: VecDeque::new(), held: None, jump, has_jumped: false }
    }

    /// m: how far the estimate has jumped so far.
    pub fn offset(&self) -> Vector3<f64> {
        if self.has_jumped { self.jump } else { Vector3::zeros() }
    }

    /// Absent if the controller is not given one.
    pub fn reset_counter(&self) -> Option<u8> {
        self.faults.reset_counter.then_some(self.has_jumped.into())
    }

    pub fn estimate(&mut self, mut state: State<f64>) -> State<f64> {
        let (faults, time) = (self.faults, self.steps as f64 / self.loop_rate);
        if faults == Faults::NONE {
            return state;
        }
        self.history.push_front([state.position, state.velocity]);
        self.history.truncate((faults.fix_delay * self.loop_rate).round() as usize + 1);

        let number = faults.fix_rate.map_or(self.steps, |rate| (time * rate + 1e-9) as u64);
        let [position, velocity] = match self.held {
            Some((held, fix)) if held == number => fix,
            _ => {
                self.has_jumped = faults.jump > 0.0 && time >= faults.jump_time();
                self.history[self.history.len() - 1]
            }
        };
        self.held = Some((number, [position, velocity]));
        self.steps += 1;

        let turn = UnitQuaternion::new(Vector3::z() * faults.heading_error.to_radians());
        (state.position, state.velocity) = (position + self.offset(), velocity);
        state.attitude = (turn * state.attitude.to_unit_quaternion()).into();
        state
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_fault_is_as_its_flag_says() {
        let faults = Faults { heading_error: 20.0, fix_rate: Some(10.0), fix_delay: 0.05, jump: 3.0, ..Faults::NONE };
        let mut estimator = Estimator::new(faults, 100.0, 1);
        // The height is the time.
        let seen: Vec<State<f64>> =
            (0..300).map(|step| estimator.estimate(State::at_rest(Vector3::z() * f64::from(step) / 100.0))).collect();

        assert_eq!([109, 110, 119].map(|step| seen[step].position.z), [0.95, 1.05, 1.05]);
        assert!(seen[199].position.xy().norm() == 0.0 && (seen[200].position.xy().norm() - 3.0).abs() < 1e-12);
        assert!((seen[0].attitude.to_unit_quaternion().euler_angles().2.to_degrees() - 20.0).abs() < 1e-9);
    }
}
