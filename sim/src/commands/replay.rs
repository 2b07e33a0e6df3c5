//! `replay`: rotor commands through the plant with no controller, to compare it with a log or another simulator.

use std::path::PathBuf;

use anyhow::Context;
use koopman_controller::State;
use nalgebra::Vector3;

use super::{Verdict, print};
use crate::input::speeds::{self, SpeedFlags};
use crate::input::{MAX_TABLE_BYTES, read_text, vehicle};
use crate::terminal;
use crate::world::{EffectFlags, Plant};

#[derive(clap::Args)]
pub struct Flags {
    /// A CSV file with a speed for each rotor, or a log.csv; with no time column, a row lasts one period of --rate
    commands: PathBuf,
    /// A name or a TOML file, as for fly; its rotors start at hover speed
    #[arg(long, value_name = "NAME|FILE", default_value = "paper")]
    vehicle: String,
    #[command(flatten)]
    reading: SpeedFlags,
    #[command(flatten)]
    effects: EffectFlags,
}

pub fn run(flags: &Flags) -> Verdict {
    let effects = flags.effects.resolve();
    let vehicle = effects.applied_to(vehicle::load(&flags.vehicle)?);
    let (text, name) = (read_text(&flags.commands, MAX_TABLE_BYTES)?, flags.commands.display());
    let commands = speeds::parse(&text, &vehicle, effects.rate, &flags.reading).with_context(|| name.to_string())?;
    terminal::note(format_args!("read {name}: {}", commands.account));

    let mut plant = Plant::new(&vehicle, &effects, commands.start.unwrap_or(State::at_rest(Vector3::zeros())).into());
    let mut time = 0.0;
    print("t,x,y,z,qw,qx,qy,qz")?;
    for (speeds, end) in commands.rows {
        if end > time {
            plant.set_period(end - time);
            plant.advance(&speeds);
        }
        time = end;

        let (p, q) = (plant.motion.position, plant.motion.attitude);
        print([time, p.x, p.y, p.z, q.w, q.i, q.j, q.k].map(|value| value.to_string()).join(","))?;
    }
    Ok(true)
}
