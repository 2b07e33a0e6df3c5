//! One file for each subcommand: its flags, and what it prints.

pub mod campaign;
pub mod compare;
pub mod ellipses;
pub mod fly;
pub mod hil;
pub mod mavlink;
pub mod paper;
pub mod replay;
pub mod validate;

use anyhow::Result;
use koopman_controller::{Margins, Tuning};

use crate::flight::{Flight, Logging, Scenario};
use crate::input::{vehicle, within};
use crate::pilots::{self, Kind, PAPER_GAIN, PAPER_POLE, Paper, Preset};
use crate::terminal::print;
use crate::trajectory::{PathFlags, is_agile};
use crate::world::{EffectFlags, Sensors};

/// Whether every check passed.
pub type Verdict = Result<bool>;

pub fn print_summary(lines: &[(&str, String)]) -> Result<()> {
    lines.iter().try_for_each(|(label, value)| print(format_args!("{label:<18}{value}")))
}

#[derive(clap::Args)]
pub struct ScenarioFlags {
    /// paper, hummingbird, crazyflie, hexarotor, px4-sih, jmavsim, or a TOML file
    #[arg(long, value_name = "NAME|FILE", default_value = "paper")]
    vehicle: String,
    /// square, circle, figure-eight, helix, step, loop, fast-ellipse, or a file of waypoints, samples or polynomial pieces
    #[arg(long, value_name = "NAME|FILE", default_value = "square")]
    trajectory: String,
    /// The gains (default and geometric controllers)
    #[arg(long, value_name = "NAME", default_value = "default")]
    tuning: Preset,
    /// Switch off the estimate of force and torque (likewise)
    #[arg(long)]
    no_estimate: bool,
    /// Tell the controller the delay, so that it predicts across it (likewise)
    #[arg(long)]
    known_delay: bool,
    /// Tell the controller the sensors' noise, so that its filters and gains suit it (likewise)
    #[arg(long)]
    known_noise: bool,
    /// Tell the controller --fix-rate and --fix-delay, so that its predictor and gains suit them (likewise)
    #[arg(long)]
    known_fixes: bool,
    /// The largest tilt that it may demand (likewise) [default: 60, or 180 for loop and fast-ellipse]
    #[arg(long, value_name = "DEGREES", value_parser = within(1.0..=180.0, " degrees"))]
    max_tilt: Option<f64>,
    #[command(flatten)]
    path: PathFlags,
    #[command(flatten)]
    effects: EffectFlags,
}

impl ScenarioFlags {
    fn load(&self) -> Result<Scenario> {
        let vehicle = vehicle::load(&self.vehicle)?;
        let max_tilt = self.max_tilt.or(is_agile(&self.trajectory).then_some(180.0)).map(f64::to_radians);
        let trajectory = self.path.load_within(&self.trajectory, &vehicle, max_tilt)?;
        Ok(Scenario { max_tilt, preset: self.tuning, ..Scenario::new(vehicle, trajectory, self.effects.resolve()) })
    }

    /// For a controller that steps at `rate`, behind a link that adds `link_delay`.
    fn tuning(&self, scenario: &Scenario, rate: f64, link_delay: f64) -> Result<Tuning<f64>> {
        let delay = if self.known_delay { scenario.effects.delay } else { 0.0 };
        let mut tuning = scenario.tuning_for(rate, delay + link_delay)?;
        if self.known_noise || self.known_fixes {
            let (effects, faults) = (&scenario.effects, scenario.effects.faults);
            let noise = if self.known_noise { Sensors::declared(effects) } else { tuning.noise };
            let mut sensors = koopman_controller::Sensors::new(noise);
            if self.known_fixes {
                (sensors.fix_rate, sensors.fix_delay) = (faults.fix_rate.unwrap_or(0.0), faults.fix_delay);
            }
            tuning.declare(&scenario.vehicle, &sensors)?;
        }
        if self.no_estimate {
            (tuning.force_bandwidth, tuning.torque_bandwidth) = (0.0, 0.0);
        }
        Ok(tuning)
    }

    /// Of the vehicle as the controller is told it. In hover the geometric law is the default law.
    fn margins(&self, scenario: &Scenario, kind: Kind) -> Result<Option<Margins<f64>>> {
        if !matches!(kind, Kind::Default | Kind::Geometric) {
            return Ok(None);
        }
        Ok(Some(Margins::of(&scenario.vehicle, &self.tuning(scenario, scenario.effects.rate, 0.0)?)?))
    }

    fn fly(&self, scenario: &Scenario, kind: Kind, logging: Logging) -> Result<Flight> {
        let tuning = self.tuning(scenario, scenario.effects.rate, 0.0)?;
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
        let tuning = if self.tuning == Preset::Outdoor { "outdoor" } else { "default" };
        vec![
            ("tuning", tuning.into()),
            ("vehicle", self.vehicle.clone()),
            ("trajectory", self.trajectory.clone()),
            ("plant", plant),
        ]
    }
}
