//! `mavlink`: the default controller as the autopilot of someone else's simulator.

use std::net::{SocketAddr, ToSocketAddrs};
use std::time::Duration;

use anyhow::{Context, Result};
use koopman_controller::{Controller, StepError, Tuning, Vehicle};

use super::{Verdict, print, print_summary};
use crate::flight::{Flight, Score};
use crate::input::vehicle;
use crate::links::mavlink::{Profile, Simulator};
use crate::links::seconds;
use crate::pilots::Pilot;
use crate::trajectory::{PathFlags, Trajectory};

/// Hz: for the one step before the simulator's own rate shows.
const FIRST_RATE: f64 = 250.0;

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
    /// A name or a CSV file, as for fly; its origin is where the vehicle stands
    #[arg(long, value_name = "NAME|FILE", default_value = "square")]
    trajectory: String,
    /// The link counts as dead after this long with no connection, or no new state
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

fn start(vehicle: &Vehicle<f64>, rate: f64) -> Result<Controller<f64>> {
    let tuning = Tuning::for_vehicle(vehicle, rate).with_context(|| format!("the simulator steps at {rate:.1} Hz"))?;
    let mut controller = Controller::new(vehicle, &tuning)?;
    controller.reset_with_speeds(&vec![0.0; vehicle.rotors.as_slice().len()])?;
    Ok(controller)
}

/// Takes off, and then flies `trajectory`, which alone is scored.
pub fn fly(simulator: &mut Simulator, vehicle: &Vehicle<f64>, trajectory: &Trajectory) -> Result<Flight> {
    let (mut time, mut state) = simulator.next_state()?;
    let take_off = trajectory.approach_from(&state);
    let (mut controller, mut score) = (start(vehicle, FIRST_RATE)?, Score::new(trajectory.allowed_error()));
    let (mut flown, mut steps) = (-1.0 / FIRST_RATE, 0);
    while time <= take_off.duration() + trajectory.duration() {
        if steps == 1 {
            controller = start(vehicle, 1.0 / (time - flown))?;
        }
        let on_path = time - take_off.duration();
        let reference = if on_path < 0.0 { take_off.at(time) } else { trajectory.at(on_path) };
        if on_path >= 0.0 && !score.track(on_path, &state, &reference) {
            break;
        }
        match Pilot::step(&mut controller, &state, &reference, time - flown)? {
            Ok(action) => {
                simulator.command(action.speeds.map(|speed| speed / vehicle.max_speed))?;
                (flown, steps) = (time, steps + 1);
                if on_path >= 0.0 {
                    score.act(&action);
                }
            }
            // One bad state or one long gap does not end a flight.
            Err(refusal) => {
                if refusal == StepError::TimeStep {
                    controller.reset();
                    flown = time;
                }
                simulator.repeat_controls()?;
            }
        }
        (time, state) = simulator.next_state().with_context(|| format!("at {time:.2} s"))?;
    }
    if score.flight.lost.is_none() && score.flight.duration < 0.9 * trajectory.duration() {
        score.flight.lost = Some(format!("the simulator's clock jumped to {time:.2} s"));
    }
    // So that a simulator in lockstep can finish its step.
    simulator.repeat_controls()?;
    Ok(score.finish())
}

pub fn run(flags: &Flags) -> Verdict {
    let vehicle = vehicle::load(flags.vehicle.as_deref().unwrap_or(flags.profile.vehicle()))?;
    let trajectory = flags.path.load(&flags.trajectory, &vehicle)?;
    let flight = fly(&mut Simulator::connect(flags.address, flags.profile, flags.timeout)?, &vehicle, &trajectory)?;
    if flags.json {
        print(flight.to_json())
    } else {
        print_summary(&flight.summary())
    }
    Ok(flight.lost.is_none())
}
