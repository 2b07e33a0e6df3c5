//! `mavlink`: the default controller as the autopilot of someone else's simulator.

use std::net::{SocketAddr, ToSocketAddrs};
use std::time::Duration;

use super::{Verdict, print, print_summary};
use crate::input::vehicle;
use crate::links::mavlink::{Profile, Simulator, fly};
use crate::links::seconds;
use crate::trajectory::PathFlags;

#[derive(clap::Args)]
pub struct Flags {
    /// Which simulator it is
    #[arg(long, value_name = "NAME")]
    profile: Profile,
    /// Where it listens, by TCP
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:4560", value_parser = address)]
    address: SocketAddr,
    /// A name or a TOML file, with rotors in the order of the controls [default: the profile's]
    #[arg(long, value_name = "NAME|FILE")]
    vehicle: Option<String>,
    /// A name or a CSV file, as for fly; its origin is on the floor, where the vehicle stands
    #[arg(long, value_name = "NAME|FILE", default_value = "square")]
    trajectory: String,
    /// The link counts as dead after this long with no connection, or no new state; a pause counts
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    timeout: Duration,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    path: PathFlags,
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let first = text.to_socket_addrs().ok().and_then(|found| found.min());
    first.ok_or("expected a known host and a port, such as 127.0.0.1:4560".into())
}

pub fn run(flags: &Flags) -> Verdict {
    let vehicle = vehicle::load(flags.vehicle.as_deref().unwrap_or(flags.profile.vehicle()))?;
    let trajectory = flags.path.load(&flags.trajectory, &vehicle)?.clear_of_floor();
    let sortie = fly(&mut Simulator::connect(flags.address, flags.profile, flags.timeout)?, &vehicle, &trajectory)?;

    if flags.json {
        let mut result = sortie.flight.to_json();
        result["landed"] = sortie.landed.into();
        result["loop_rate"] = sortie.loop_rate.into();
        print(result)?;
    } else {
        let mut summary = sortie.flight.summary();
        summary.extend(sortie.loop_rate.map(|rate| ("loop rate", format!("{rate:.0} Hz"))));
        summary.push(("landed", if sortie.landed { "yes" } else { "no" }.into()));
        print_summary(&summary)?;
    }
    Ok(sortie.flight.lost.is_none())
}
