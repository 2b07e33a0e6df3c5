//! `ellipses`: the agile-flight study, against its published results.

use anyhow::Result;
use clap::builder::PossibleValuesParser;
use indicatif::ParallelProgressIterator;
use rayon::prelude::*;

use super::{Verdict, print};
use crate::input::within;
use crate::pilots::Kind;
use crate::report::Table;
use crate::studies::ellipses::{self, CASES, Case, Ellipse, Row, Setup};

#[derive(clap::Args)]
pub struct Flags {
    /// Only these cases [default: all]
    #[arg(long, value_name = "NAME,…", value_delimiter = ',', value_parser = PossibleValuesParser::new(CASES.map(|case| case.name)))]
    case: Vec<String>,
    /// The control law
    #[arg(long, value_name = "NAME", default_value = "default")]
    controller: Kind,
    /// Scale every speed, at the same accelerations
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = within(0.2..=5.0, ""))]
    stretch: f64,
    /// Give the controller an accelerometer and the rotors' speeds
    #[arg(long)]
    instruments: bool,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

fn measure(cases: Vec<&Case>, setup: Setup) -> Result<Vec<(&Case, Row)>> {
    let paths_of = |(index, case): (usize, &&Case)| {
        Ellipse::all(case.feasible, setup.stretch).into_iter().map(move |path| (index, path))
    };
    let planned: Vec<(usize, Ellipse)> = cases.iter().enumerate().flat_map(paths_of).collect();
    let fly = |&(index, path): &(usize, Ellipse)| Ok((index, ellipses::fly(cases[index], &path, setup)?));
    let flown: Vec<_> = planned.par_iter().progress().map(fly).collect::<Result<_>>()?;

    let row = |flights: &[(usize, _)]| {
        let (case, errors): (_, Vec<_>) = (cases[flights[0].0], flights.iter().map(|flight| flight.1).collect());
        (case, Row::of(case, &errors))
    };
    Ok(flown.chunk_by(|a, b| a.0 == b.0).map(row).collect())
}

/// Losing to the paper is an answer and not a failure.
pub fn run(flags: &Flags) -> Verdict {
    let chosen = CASES.iter().filter(|case| flags.case.is_empty() || flags.case.iter().any(|name| name == case.name));
    let setup = Setup { controller: flags.controller, stretch: flags.stretch, instruments: flags.instruments };
    let rows = measure(chosen.collect(), setup)?;

    let feasible = rows.iter().filter(|(case, _)| case.feasible);
    let logarithms: Vec<f64> = feasible.map(|(case, row)| (row.error / case.published).ln()).collect();
    let mean_ratio = (!logarithms.is_empty()).then(|| (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp());

    if flags.json {
        let entry = |(case, row): &(&Case, Row)| {
            let result = serde_json::json!({
                "paths": row.paths, "crashes": row.crashes, "rms_position_error": row.error,
                "published": case.published, "rms_heading_error": row.heading,
            });
            (case.name, result)
        };
        let cases: serde_json::Value = rows.iter().map(entry).collect();
        print(serde_json::json!({ "cases": cases, "mean_ratio": mean_ratio }))?;
        return Ok(true);
    }

    let mut table = Table::new(&["case", "paths", "crashes", "heading", "error", "published", "ratio"]);
    for (case, row) in &rows {
        table.row([
            case.name.to_owned(),
            row.paths.to_string(),
            row.crashes.to_string(),
            format!("{:.1}°", row.heading.to_degrees()),
            format!("{:.3} m", row.error),
            format!("{:.3} m", case.published),
            format!("{:.2}", row.error / case.published),
        ]);
    }
    print(table)?;
    mean_ratio
        .iter()
        .try_for_each(|ratio| print(format_args!("\ngeometric mean of the feasible ratios: {ratio:.2}")))?;
    print("The plant is a rebuild from the text of Sun et al. (2022), not their simulator.")?;
    Ok(true)
}
