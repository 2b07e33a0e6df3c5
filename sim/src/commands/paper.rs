//! `paper`: its figures redrawn, a verdict on each claim, and the effect of order.

use std::path::PathBuf;

use anyhow::Result;

use super::{Verdict, print};
use crate::flight::{Logging, Scenario};
use crate::input::units::metres;
use crate::pilots::Kind;
use crate::report::{self, Page, Plot, Table};
use crate::studies::{claims, orders};
use crate::terminal;
use crate::world::Effects;

const ORDERS: [usize; 5] = [4, 5, 6, 7, 8];

#[derive(clap::Args)]
pub struct Flags {
    /// Write report.html to this folder
    #[arg(long, value_name = "DIR", default_value = "target/paper")]
    out: PathBuf,
    /// Leave out the cost against order, which builds and runs the generator
    #[arg(long)]
    no_cost: bool,
}

pub fn run(flags: &Flags) -> Verdict {
    let mut page = Page::new("The paper's claims, measured");
    for claim in claims::all()?.into_iter().chain([claims::local_bound()?]) {
        print(format_args!("{}: {}.\n  {}\n", claim.statement, claim.verdict, claim.evidence))?;
        page.heading(&format!("{}: {}", claim.statement, claim.verdict));
        page.paragraph(&claim.evidence);
    }
    let flights = [
        ("The square in simulation", Effects::IDEAL),
        ("With noise and 10 ms of delay, in place of the hardware experiment", claims::NOISY_AND_LATE),
    ];
    for (title, effects) in flights {
        page.heading(title);
        report::flight_figures(&mut page, &claims::square(effects)?.fly_as(Kind::Paper, Logging::On)?.log, 4)?;
    }
    page.heading("Choosing the order");
    order_study(&mut page, !flags.no_cost)?;
    report::write(&flags.out, &[("report.html", page.finish())])?;
    print(format_args!("\nfigures: {}", flags.out.join("report.html").display()))?;
    Ok(true)
}

fn order_study(page: &mut Page, with_cost: bool) -> Result<()> {
    let scenario = Scenario::load("paper", "figure-eight", Effects::REALISTIC)?;
    let mut table =
        Table::new(&["order", "prediction error", "tracking error", "with higher weights", "kernel operations"]);
    let [mut predictions, mut tracking, mut extended_tracking, mut costs]: [Vec<(f64, f64)>; 4] = Default::default();
    for order in ORDERS {
        let prediction = orders::prediction_error(&scenario, order)?;
        let (flight, extended) =
            (orders::fly_at_order(&scenario, order, false)?, orders::fly_at_order(&scenario, order, true)?);
        let cost = with_cost
            .then(|| terminal::note(format_args!("generating order {order}…")))
            .map(|()| orders::kernel_operations(order))
            .transpose()?;
        table.row([
            order.to_string(),
            metres(prediction),
            flight.cell(),
            extended.cell(),
            cost.map_or("not run".into(), |cost| cost.to_string()),
        ]);
        let at = order as f64;
        predictions.push((at, prediction * 1e3));
        tracking.push((at, flight.rms_error * 1e3));
        extended_tracking.push((at, extended.rms_error * 1e3));
        costs.extend(cost.map(|cost| (at, cost as f64)));
    }
    let method = format!(
        "On the figure eight: the lifted model's RMS error {} s ahead, and the default law's with --realistic.",
        orders::HORIZON
    );
    print(format_args!("{method}\n{table}"))?;
    page.paragraph(&method);
    page.table(&table);
    let mut figures = vec![
        Plot::new("Prediction error", "order", "mm").line("lifted model", predictions).draw()?,
        Plot::new("Tracking error", "order", "mm")
            .with_zero()
            .line("default weights", tracking)
            .line("with higher weights", extended_tracking)
            .draw()?,
    ];
    figures
        .extend(with_cost.then(|| Plot::new("Cost", "order", "operations").line("kernel", costs).draw()).transpose()?);
    page.figures(&figures);
    Ok(())
}
