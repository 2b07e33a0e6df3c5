//! `fly`: one flight.

use std::path::PathBuf;

use anyhow::Result;
use koopman_controller::Margins;

use super::{ScenarioFlags, Verdict, print, print_summary};
use crate::flight::{Flight, Logging, Scenario};
use crate::pilots::{Kind, Through, ThroughFlags};
use crate::report;

#[derive(clap::Args)]
pub struct Flags {
    /// The control law
    #[arg(long, value_name = "NAME", default_value = "default")]
    controller: Kind,
    /// Write log.csv and report.html to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    scenario: ScenarioFlags,
    #[command(flatten)]
    autopilot: ThroughFlags,
}

fn fly(flags: &Flags, scenario: &Scenario) -> Result<Flight> {
    let logging = if flags.out.is_some() { Logging::On } else { Logging::Off };
    if flags.autopilot.through.is_none() {
        return flags.scenario.fly(scenario, flags.controller, logging);
    }
    let (rate, link_delay) = flags.autopilot.timing(scenario.effects.rate);
    let tuning = flags.scenario.tuning(scenario, rate, link_delay)?;
    scenario.fly(&mut Through::new(&scenario.vehicle, &tuning, flags.autopilot, scenario.effects.rate)?, logging)
}

fn margins(flags: &Flags, scenario: &Scenario) -> Result<Option<Margins<f64>>> {
    if flags.autopilot.through.is_none() {
        return flags.scenario.margins(scenario, flags.controller);
    }
    let (link_rate, link_delay) = flags.autopilot.timing(scenario.effects.rate);
    let tuning = flags.scenario.tuning(scenario, link_rate, link_delay)?;
    Ok(Some(Margins::behind(&scenario.vehicle, &tuning, &flags.autopilot.inner_loop(scenario.effects.rate)?)?))
}

/// A lost flight is an answer and not a failure.
pub fn run(flags: &Flags) -> Verdict {
    let scenario = flags.scenario.load()?;
    let flight = Flight { margins: margins(flags, &scenario)?, ..fly(flags, &scenario)? };
    let notes = &scenario.trajectory.notes;
    let mut summary =
        [vec![("controller", flags.controller.to_string())], flags.scenario.summary(&scenario), flight.summary()]
            .concat();
    summary.splice(1..1, flags.autopilot.describe(scenario.effects.rate).map(|targets| ("sends", targets)));
    if let Some(directory) = &flags.out {
        let rotors = scenario.vehicle.rotors.as_slice().len();
        let mut page = report::Page::new("Flight report");
        let told = [("read as", &notes.reading), ("warning", &notes.warning)];
        let told = told.into_iter().filter_map(|(label, note)| Some((label, note.clone()?)));
        page.facts(&summary.iter().cloned().chain(told).collect::<Vec<_>>());
        report::flight_figures(&mut page, &flight.log, rotors)?;
        report::write(directory, &[("log.csv", report::log(&flight.log, rotors)?), ("report.html", page.finish())])?;
        summary.push(("report", directory.join("report.html").display().to_string()));
    }
    if flags.json {
        print(flight.to_json())?;
    } else {
        print_summary(&summary)?;
    }
    Ok(true)
}
