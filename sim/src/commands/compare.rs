//! `compare`: every controller on one scenario.

use std::path::PathBuf;

use anyhow::Result;
use clap::ValueEnum;

use super::{ScenarioFlags, Verdict, print, print_summary};
use crate::flight::{Flight, Logging};
use crate::input::units::metres;
use crate::pilots::Kind;
use crate::report::{self, Plot, Table};

#[derive(clap::Args)]
pub struct Flags {
    /// Write report.html to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print one JSON object, with a result for each controller
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    scenario: ScenarioFlags,
}

pub fn run(flags: &Flags) -> Verdict {
    let (scenario, logging) = (flags.scenario.load()?, if flags.out.is_some() { Logging::On } else { Logging::Off });
    let fly = |&kind: &Kind| {
        let margins = flags.scenario.margins(&scenario, kind)?;
        Ok((kind, Flight { margins, ..flags.scenario.fly(&scenario, kind, logging)? }))
    };
    let flights: Vec<(Kind, Flight)> = Kind::value_variants().iter().map(fly).collect::<Result<_>>()?;
    let mut table = Table::new(&["controller", "outcome", "flown", "RMS error", "largest error", "saturated"]);
    for (kind, flight) in &flights {
        let (flown, saturated) =
            (format!("{:.1} s", flight.duration), format!("{:.1}%", 100.0 * flight.saturated_share));
        table.row([
            kind.to_string(),
            flight.outcome().into(),
            flown,
            metres(flight.rms_error),
            metres(flight.max_error),
            saturated,
        ]);
    }
    if let Some(directory) = &flags.out {
        let mut plot = Plot::new("Position error", "time (s)", "m");
        for (kind, flight) in &flights {
            plot.line(
                &kind.to_string(),
                flight
                    .log
                    .iter()
                    .map(|sample| (sample.time, (sample.motion.position - sample.reference.position).norm())),
            );
        }
        let mut page = report::Page::new("Controllers compared");
        page.facts(&flags.scenario.summary(&scenario));
        page.table(&table);
        page.figures(&[plot.draw()?]);
        report::write(directory, &[("report.html", page.finish())])?;
    }
    if flags.json {
        print(
            flights.iter().map(|(kind, flight)| (kind.to_string(), flight.to_json())).collect::<serde_json::Value>(),
        )?;
    } else {
        print_summary(&flags.scenario.summary(&scenario))?;
        print(format_args!("\n{table}"))?;
    }
    Ok(true)
}
