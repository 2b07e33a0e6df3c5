//! `campaign`: many seeded random flights, on all cores.

use std::time::Instant;

use anyhow::Result;
use indicatif::ParallelProgressIterator;
use rand::RngExt;
use rayon::prelude::*;

use super::{Verdict, print, print_summary};
use crate::flight::{Flight, Logging, Scenario};
use crate::input::units::metres;
use crate::input::vehicle;
use crate::pilots::{Kind, Preset, Through, ThroughFlags};
use crate::terminal;
use crate::trajectory::{self, Trajectory};
use crate::world::{Effects, Faults, Stream, random};

#[derive(clap::Args)]
pub struct Flags {
    /// How many flights
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = clap::value_parser!(u64).range(1..=1_000_000))]
    flights: u64,
    /// The first flight's seed; the others follow on
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// One vehicle [default: the built-in ones, at random]
    #[arg(long, value_name = "NAME|FILE")]
    vehicle: Option<String>,
    /// One trajectory [default: the built-in ones, at random]
    #[arg(long, value_name = "NAME|FILE")]
    trajectory: Option<String>,
    /// The control law
    #[arg(long, value_name = "NAME", default_value = "default")]
    controller: Kind,
    /// The gains (default and geometric controllers)
    #[arg(long, value_name = "NAME", default_value = "default")]
    tuning: Preset,
    /// Worker threads; the results do not depend on it [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    faults: Faults,
    #[command(flatten)]
    autopilot: ThroughFlags,
}

fn load_all<T>(given: Option<&str>, built_in: &[&str], load: fn(&str) -> Result<T>) -> Result<Vec<(String, T)>> {
    let names = given.map_or(built_in.to_vec(), |name| vec![name]);
    names.into_iter().map(|name| Ok((shell_word(name), load(name)?))).collect()
}

fn shell_word(text: &str) -> String {
    let plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "-_./".contains(c));
    if plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// The flight, and the flags of `fly` that choose its controller.
fn fly_one(flags: &Flags, scenario: &Scenario) -> Result<(Flight, String)> {
    let tuning = if flags.tuning == Preset::Outdoor { " --tuning outdoor" } else { "" };
    let Some(through) = flags.autopilot.words() else {
        let flight = scenario.fly_as(flags.controller, Logging::Off)?;
        return Ok((flight, format!("--controller {}{tuning}", flags.controller)));
    };
    let (link_rate, link_delay) = flags.autopilot.timing(scenario.effects.rate);
    let behind = scenario.tuning_for(link_rate, link_delay)?;
    let mut pilot = Through::new(&scenario.vehicle, &behind, flags.autopilot, scenario.effects.rate)?;
    Ok((scenario.fly(&mut pilot, Logging::Off)?, format!("{through}{tuning}")))
}

pub fn run(flags: &Flags) -> Verdict {
    let vehicles = load_all(flags.vehicle.as_deref(), &vehicle::NAMES, vehicle::load)?;
    let trajectories = load_all(flags.trajectory.as_deref(), &trajectory::NAMES, Trajectory::load)?;
    let fly = |index: usize| -> Result<(Flight, String)> {
        let seed = flags.seed.wrapping_add(index as u64);
        let mut draws = random(seed, Stream::Choices);
        let (vehicle_name, vehicle) = &vehicles[draws.random_range(0..vehicles.len())];
        let (trajectory_name, trajectory) = &trajectories[draws.random_range(0..trajectories.len())];
        // Round numbers, so that the replay command is short and exact.
        let (tenths, delay) = (f64::from(draws.random_range(0..=50)), f64::from(draws.random_range(0..=100)) / 1e4);
        let effects = Effects {
            wind: tenths / 10.0,
            gusts: tenths / 50.0,
            delay,
            mismatch: 0.2,
            faults: flags.faults,
            seed,
            ..Effects::REALISTIC
        };
        let max_tilt = trajectory::is_agile(trajectory_name).then_some(std::f64::consts::PI);
        let scenario =
            Scenario { max_tilt, preset: flags.tuning, ..Scenario::new(*vehicle, trajectory.clone(), effects) };
        let (flight, pilot) = fly_one(flags, &scenario)?;
        Ok((flight, format!("cargo sim fly --vehicle {vehicle_name} --trajectory {trajectory_name} {pilot} {effects}")))
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(flags.threads.unwrap_or(0).into()).build()?;
    let started = Instant::now();
    let flights: Vec<(Flight, String)> =
        pool.install(|| (0..flags.flights as usize).into_par_iter().progress().map(fly).collect::<Result<_>>())?;
    let (elapsed, flown) =
        (started.elapsed().as_secs_f64(), flights.iter().map(|(flight, _)| flight.duration).sum::<f64>());

    let replays: Vec<&String> =
        flights.iter().filter(|(flight, _)| flight.lost.is_some()).map(|(_, replay)| replay).collect();
    let mut errors: Vec<f64> =
        flights.iter().filter(|(flight, _)| flight.lost.is_none()).map(|(flight, _)| flight.rms_error).collect();
    errors.sort_by(f64::total_cmp);
    let (median, worst) = (errors.get(errors.len() / 2), errors.last());
    let backed_off = flights.iter().filter(|(flight, _)| flight.back_offs() > 0).count();
    if flags.json {
        print(serde_json::json!({
            "flights": flights.len(), "lost": replays.len(), "backed_off": backed_off, "median_rms_position_error": median, "worst_rms_position_error": worst, "replay": replays,
        }))?;
    } else {
        let mut summary = vec![
            ("flights", flights.len().to_string()),
            ("lost", replays.len().to_string()),
            ("backed off", backed_off.to_string()),
        ];
        summary.extend(
            median
                .zip(worst)
                .map(|(&median, &worst)| ("RMS error", format!("median {}, worst {}", metres(median), metres(worst)))),
        );
        print_summary(&summary)?;
        replays.iter().try_for_each(|replay| print(format_args!("replay: {replay}")))?;
        terminal::note(format_args!("flew {flown:.0} s in {elapsed:.1} s on {} thread(s)", pool.current_num_threads()));
    }
    Ok(replays.is_empty())
}
