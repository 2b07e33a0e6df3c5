//! One file for each subcommand: its flags, and what it prints.

pub mod campaign;
pub mod compare;
pub mod fly;
pub mod hil;
pub mod mavlink;
pub mod paper;
pub mod replay;
pub mod validate;

use std::io::Write;

use anyhow::Result;
use koopman_controller::Tuning;

use crate::flight::{Flight, Logging, Scenario};
use crate::input::vehicle;
use crate::pilots::{self, Kind, PAPER_GAIN, PAPER_POLE, Paper};
use crate::trajectory::PathFlags;
use crate::world::EffectFlags;

/// Whether every check passed.
pub type Verdict = Result<bool>;

/// A reader that has gone, such as `head`, is no error.
pub fn print(text: impl std::fmt::Display) {
    let _ = writeln!(std::io::stdout(), "{text}");
}

pub fn print_summary(lines: &[(&str, String)]) {
    lines.iter().for_each(|(label, value)| print(format_args!("{label:<18}{value}")));
}

#[derive(clap::Args)]
pub struct ScenarioFlags {
    /// paper, hummingbird, crazyflie, hexarotor, px4-sih, jmavsim, or a TOML file
    #[arg(long, value_name = "NAME|FILE", default_value = "paper")]
    vehicle: String,
    /// square, circle, figure-eight, helix, step, or a file of waypoints, samples or polynomial pieces
    #[arg(long, value_name = "NAME|FILE", default_value = "square")]
    trajectory: String,
    /// Switch off the estimate of force and torque (default and geometric controllers)
    #[arg(long)]
    no_estimate: bool,
    /// Tell the controller the delay, so that it predicts across it (likewise)
    #[arg(long)]
    known_delay: bool,
    #[command(flatten)]
    path: PathFlags,
    #[command(flatten)]
    effects: EffectFlags,
}

impl ScenarioFlags {
    fn load(&self) -> Result<Scenario> {
        let vehicle = vehicle::load(&self.vehicle)?;
        Ok(Scenario::new(vehicle, self.path.load(&self.trajectory, &vehicle)?, self.effects.resolve()))
    }

    fn fly(&self, scenario: &Scenario, kind: Kind, logging: Logging) -> Result<Flight> {
        let delay = if self.known_delay { scenario.effects.delay } else { 0.0 };
        let mut tuning = Tuning::for_vehicle_with_delay(&scenario.vehicle, scenario.effects.rate, delay)?;
        if self.no_estimate {
            (tuning.force_bandwidth, tuning.torque_bandwidth) = (0.0, 0.0);
        }
        let mut flight = scenario.fly(pilots::build(kind, &scenario.vehicle, &tuning)?.as_mut(), logging)?;
        if let (Some(why), Kind::Paper) = (&mut flight.lost, kind) {
            let altitude = Paper::new(&scenario.vehicle, PAPER_POLE, PAPER_GAIN)?.law.singular_altitude();
            *why += &format!(" (this law's singular altitude is {altitude:.2} m, and it flies only near the origin)");
        }
        Ok(flight)
    }

    fn summary(&self, scenario: &Scenario) -> Vec<(&'static str, String)> {
        let effects = scenario.effects;
        let ideal =
            effects == crate::world::Effects { seed: effects.seed, rate: effects.rate, ..crate::world::Effects::IDEAL };
        let plant = if ideal { format!("ideal, at {} Hz; try --realistic", effects.rate) } else { effects.to_string() };
        vec![("vehicle", self.vehicle.clone()), ("trajectory", self.trajectory.clone()), ("plant", plant)]
    }
}
